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

/// The probes that are moved from the walkers' sums into vector lanes at once.
pub const WINDOW_PROBES: usize = 8;

pub type FieldTables = [ProbeSums; 256];

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct ProbeSums(pub [i16; GROUP_PROBES]);

impl ProbeSums {
    #[inline(always)]
    pub fn plus(mut self, other: &Self) -> Self {
        for lane in 0..GROUP_PROBES {
            self.0[lane] = self.0[lane].wrapping_add(other.0[lane]);
        }
        self
    }

    /// Some probes from the `first` on, two to a word.
    #[inline(always)]
    pub fn window(&self, first: usize) -> [u32; WINDOW_PROBES / 2] {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&self.0[first..][..WINDOW_PROBES]))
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

#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2+bmi1+bmi2", "x86_64+avx"))]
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
