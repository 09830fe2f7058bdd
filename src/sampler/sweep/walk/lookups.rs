//! A group of probes for every walker, by table look-up: one cache line for every five or six bits of a state.

use multiversion::multiversion;

use super::super::layout::{GROUP_PROBES, TILE};
use super::super::probes::PASS_BITS;
use super::super::tiles::Tile;

/// Some neighbouring bits of a word, which index one table.
struct BitField {
    lowest: usize,
    width: usize,
    /// Where its table starts in [`FieldTables`].
    start: usize,
}

/// They cover a word, and their tables together fill half of the first-level cache.
const BIT_FIELDS: [BitField; 6] = [
    BitField { lowest: 0, width: 6, start: 0 },
    BitField { lowest: 6, width: 6, start: 64 },
    BitField { lowest: 12, width: 5, start: 128 },
    BitField { lowest: 17, width: 5, start: 160 },
    BitField { lowest: 22, width: 5, start: 192 },
    BitField { lowest: 27, width: 5, start: 224 },
];

pub type FieldTables = [ProbeSums; 256];

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct ProbeSums(pub [i16; GROUP_PROBES]);

impl ProbeSums {
    #[inline(always)]
    fn plus(mut self, other: &Self) -> Self {
        for lane in 0..GROUP_PROBES {
            self.0[lane] = self.0[lane].wrapping_add(other.0[lane]);
        }
        self
    }

    /// Two probes in one word.
    #[inline(always)]
    pub fn pair(&self, index: usize) -> u32 {
        bytemuck::cast_slice::<i16, [u8; 4]>(&self.0).get(index).map_or(0, |&bytes| u32::from_ne_bytes(bytes))
    }
}

/// What each bit of one word adds.
#[derive(Clone)]
pub struct Pass {
    word: usize,
    pub terms: [ProbeSums; PASS_BITS],
}

impl Pass {
    /// Finds it among some in ascending order, or makes it.
    pub fn of_word(passes: &mut Vec<Self>, word: usize) -> &mut Self {
        let place = passes.binary_search_by_key(&word, |pass| pass.word).unwrap_or_else(|place| {
            passes.insert(place, Self { word, terms: Default::default() });
            place
        });
        &mut passes[place]
    }
}

#[derive(Clone, Default)]
pub struct ProbeGroup {
    pub constants: ProbeSums,
    pub passes: Vec<Pass>,
}

impl ProbeGroup {
    /// What adds a term to the probe at this place in its pair's word. A carry out of the lower one changes the
    /// upper one by a unit, which is no more than its rounding.
    pub fn in_pair(term: i16, place: usize) -> u32 {
        (i32::from(term) << (16 - Self::shift(place))) as u32
    }

    /// What brings the probe at this place to the top of its pair's word.
    #[inline(always)]
    pub fn shift(place: usize) -> u32 {
        if place.is_multiple_of(2) == cfg!(target_endian = "little") { 16 } else { 0 }
    }

    /// `bits` holds so many `words` for each tile.
    pub fn evaluate(
        &self,
        bits: &[Tile<u32>],
        words: usize,
        tables: &mut FieldTables,
        sums: &mut [[ProbeSums; TILE]],
    ) {
        sums.as_flattened_mut().fill(self.constants);
        for pass in &self.passes {
            add_pass(&pass.terms, &bits[pass.word..], words, tables, sums);
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2+bmi1+bmi2", "x86_64+avx"))]
fn add_pass(
    terms: &[ProbeSums; PASS_BITS],
    bits: &[Tile<u32>],
    words: usize,
    tables: &mut FieldTables,
    sums: &mut [[ProbeSums; TILE]],
) {
    for BitField { lowest, width, start } in BIT_FIELDS {
        for (bit, term) in terms[lowest..][..width].iter().enumerate() {
            let (without, with) = tables[start..].split_at_mut(1 << bit);
            with.iter_mut().zip(&*without).for_each(|(with, without)| *with = without.plus(term));
        }
    }
    for (sums, Tile(bits)) in sums.iter_mut().zip(bits.iter().step_by(words)) {
        for (sum, &word) in sums.iter_mut().zip(bits) {
            let mut all = *sum;
            for BitField { lowest, width, start } in BIT_FIELDS {
                all = all.plus(&tables[start + (word >> lowest & ((1 << width) - 1)) as usize]);
            }
            *sum = all;
        }
    }
}
