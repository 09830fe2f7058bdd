//! Linear forms in the bits of a state, in 16-bit integers, evaluated by table look-up.
//!
//! Integer sums do not depend on their order, so tables of any width give the same bits.

use multiversion::multiversion;

use super::generation::Generation;

/// Forms that one look-up serves.
pub const LOOKUP_FORMS: usize = 8;

/// Bits of a state in one pass over the states: their byte tables fill half of the first-level cache.
pub const PASS_BITS: usize = 32;

/// From this many states, tables of whole bytes repay their building.
pub const BYTE_TABLES_FROM: usize = 192;

/// The 16-bit range of a form covers this many standard deviations. A state beyond the range wraps round and gets a
/// wrong score, which costs variance and no bias.
const RANGE_DEVIATIONS: f32 = 6.0;

/// It covers this many times its largest term besides.
const RANGE_LARGEST_TERMS: f32 = 3.0;

pub type FormSums = [i16; LOOKUP_FORMS];

/// `Σ coefficient × (P(used) − [used])` over a state's bits, rounded.
pub struct Form {
    unit: f32,
    when_none_used: i16,
    when_used: Vec<i16>,
}

impl Form {
    /// The form that is `factor` times the sum with these coefficients.
    pub fn new(coefficients: &[f32], used: &[f32], factor: f32) -> Self {
        let (unit, mean, when_used) = quantise(coefficients, used);
        Self { unit: unit * factor, when_none_used: mean as i16, when_used }
    }
}

#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
fn quantise(coefficients: &[f32], used: &[f32]) -> (f32, i64, Vec<i16>) {
    // Adding this leaves the nearest integer in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let chunks = || coefficients.as_chunks::<16>().0.iter().zip(used.as_chunks::<16>().0);
    let (mut variance, mut largest, mut mean) = ([0f32; 16], [0f32; 16], [0f32; 16]);
    for (coefficients, used) in chunks() {
        for lane in 0..16 {
            let square = coefficients[lane] * coefficients[lane];
            variance[lane] += square * used[lane] * (1.0 - used[lane]);
            largest[lane] = if square > largest[lane] { square } else { largest[lane] };
        }
    }
    let spread = variance.iter().sum::<f32>().max(0.0).sqrt();
    let unit = (RANGE_DEVIATIONS * spread
        + RANGE_LARGEST_TERMS * largest.into_iter().fold(1.0, f32::max).sqrt())
        / f32::from(i16::MAX);
    let mut rounded = vec![0; coefficients.len()];
    for ((coefficients, used), rounded) in chunks().zip(rounded.as_chunks_mut::<16>().0) {
        for lane in 0..16 {
            let shifted = ROUNDER - coefficients[lane] / unit;
            rounded[lane] = shifted.to_bits() as i16;
            mean[lane] += (ROUNDER - shifted) * used[lane];
        }
    }
    (unit, mean.iter().map(|&part| f64::from(part)).sum::<f64>().round() as i64, rounded)
}

/// The forms of one step.
#[derive(Clone, Default)]
pub struct Probes {
    pub units: Vec<f32>,
    /// The runs of `PASS_BITS` bits that any form depends on.
    passes: Vec<u32>,
    /// The forms on the empty state, then what each bit of `passes` adds to them. A look-up reads whole
    /// `FormSums`, and what it takes from the next bit lands in lanes that nobody reads.
    terms: Vec<i16>,
}

impl Probes {
    pub fn new(forms: &[Form]) -> Self {
        let Some(first) = forms.first() else { return Self::default() };
        let bits = |pass: u32| pass as usize * PASS_BITS..(pass as usize + 1) * PASS_BITS;
        let matters = |&pass: &u32| forms.iter().any(|form| form.when_used[bits(pass)] != [0; PASS_BITS]);
        let passes: Vec<u32> = (0..(first.when_used.len() / PASS_BITS) as u32).filter(matters).collect();
        let mut terms = vec![0; forms.len() * (1 + PASS_BITS * passes.len()) + LOOKUP_FORMS];
        for (lane, form) in forms.iter().enumerate() {
            let values = passes.iter().flat_map(|&pass| &form.when_used[bits(pass)]);
            terms[lane] = form.when_none_used;
            values.enumerate().for_each(|(bit, &value)| terms[(1 + bit) * forms.len() + lane] = value);
        }
        Self { units: forms.iter().map(|form| form.unit).collect(), passes, terms }
    }

    /// Moves all but the units into a copy.
    pub fn take_terms(&mut self) -> Self {
        std::mem::replace(self, Self { units: self.units.clone(), ..Self::default() })
    }

    /// The forms on the empty state.
    pub fn constants(&self) -> &[i16] {
        &self.terms[..self.units.len()]
    }

    /// Each bit that any form may depend on, with what it adds to them.
    pub fn by_bit(&self) -> impl Iterator<Item = (u32, &[i16])> {
        let slots =
            self.passes.iter().flat_map(|pass| pass * PASS_BITS as u32..(pass + 1) * PASS_BITS as u32);
        slots.zip(self.terms.chunks_exact(self.units.len().max(1)).skip(1))
    }

    pub fn groups(&self) -> usize {
        self.units.len().div_ceil(LOOKUP_FORMS)
    }

    /// Passes over the states that evaluating takes.
    pub fn passes(&self) -> usize {
        self.groups() * self.passes.len()
    }

    pub fn bytes(&self) -> usize {
        2 * self.terms.len() + 4 * (self.units.len() + self.passes.len())
    }

    /// Writes the forms of every state, by group and then state.
    pub fn evaluate(&self, states: &Generation, tables: &mut ByteTables, sums: &mut Vec<FormSums>) {
        sums.clear();
        for group in 0..self.groups() {
            sums.resize(
                (group + 1) * states.stride,
                *self.terms[group * LOOKUP_FORMS..].first_chunk().expect("padded"),
            );
            let sums = &mut sums[group * states.stride..][..states.count];
            for (index, &pass) in self.passes.iter().enumerate() {
                let mut terms = [[0; LOOKUP_FORMS]; PASS_BITS];
                let all = &self.terms[(1 + index * PASS_BITS) * self.units.len() + group * LOOKUP_FORMS..];
                for (bit, term) in terms.iter_mut().enumerate() {
                    term.copy_from_slice(&all[bit * self.units.len()..][..LOOKUP_FORMS]);
                }
                let (plane, shift) = states.plane_of(pass * PASS_BITS as u32);
                add_pass(&terms, plane, shift, tables, sums);
            }
        }
    }
}

/// What each value of each half byte, and of each byte, of one pass adds.
#[repr(align(64))]
pub struct ByteTables {
    nibbles: [[FormSums; 16]; PASS_BITS / 4],
    bytes: [[[FormSums; 16]; 16]; PASS_BITS / 8],
}

impl ByteTables {
    pub fn new() -> Box<Self> {
        Box::new(Self {
            nibbles: [[[0; LOOKUP_FORMS]; 16]; PASS_BITS / 4],
            bytes: [[[[0; LOOKUP_FORMS]; 16]; 16]; PASS_BITS / 8],
        })
    }
}

#[inline(always)]
fn plus(mut a: FormSums, b: &FormSums) -> FormSums {
    for lane in 0..LOOKUP_FORMS {
        a[lane] = a[lane].wrapping_add(b[lane]);
    }
    a
}

#[multiversion(targets("x86_64+avx2", "x86_64+avx"))]
fn add_pass(
    terms: &[FormSums; PASS_BITS],
    plane: &[u64],
    shift: u32,
    tables: &mut ByteTables,
    sums: &mut [FormSums],
) {
    for (bits, table) in terms.as_chunks::<4>().0.iter().zip(&mut tables.nibbles) {
        let low = [[0; LOOKUP_FORMS], bits[0], bits[1], plus(bits[0], &bits[1])];
        let high = [[0; LOOKUP_FORMS], bits[2], bits[3], plus(bits[2], &bits[3])];
        for (value, sum) in table.iter_mut().enumerate() {
            *sum = plus(low[value % 4], &high[value / 4]);
        }
    }
    if sums.len() < BYTE_TABLES_FROM {
        for (sum, &word) in sums.iter_mut().zip(plane) {
            let word = (word >> shift) as usize;
            *sum = (0..PASS_BITS / 4)
                .fold(*sum, |sum, at| plus(sum, &tables.nibbles[at][word >> (4 * at) & 15]));
        }
        return;
    }
    for ([low, high], table) in tables.nibbles.as_chunks::<2>().0.iter().zip(&mut tables.bytes) {
        for (sixteenth, high) in table.iter_mut().zip(high) {
            for (sum, &low) in sixteenth.iter_mut().zip(low) {
                *sum = plus(low, high);
            }
        }
    }
    for (sum, &word) in sums.iter_mut().zip(plane) {
        let word = (word >> shift) as usize;
        *sum = (0..PASS_BITS / 8)
            .fold(*sum, |sum, at| plus(sum, &tables.bytes[at].as_flattened()[word >> (8 * at) & 255]));
    }
}
