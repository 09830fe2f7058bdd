//! What Gaussian elimination needs of its numbers.

use dashu_int::IBig;

use crate::number::Precise;

/// Rows are padded to a multiple of so many numbers.
pub const LANES: usize = 8;

/// Rows that follow each other in memory, of which the first `width` numbers count.
#[derive(Clone, Copy)]
pub struct Shape {
    pub stride: usize,
    pub width: usize,
    /// The rows of the panel.
    pub depth: usize,
}

/// The targets with their factors, unless none of those `counts`. In a small front, that is so for many.
#[inline(always)]
pub fn touched<'a, T>(
    targets: &'a mut [T],
    factors: &'a [T],
    shape: Shape,
    counts: impl Fn(&T) -> bool,
) -> impl Iterator<Item = (&'a mut [T], &'a [T])> {
    let all = targets.chunks_mut(shape.stride).zip(factors.chunks(shape.depth));
    all.filter(move |(_, factors)| factors.iter().any(&counts))
}

pub trait Arithmetic: Sync {
    type Number: Clone + Send + Sync;

    fn zero(&self) -> Self::Number;

    /// At least its modulus, and at most about twice that. A residue has the size 0 or 1.
    fn size(&self, number: &Self::Number) -> f64;

    /// Numbers up to this size may be taken as 0.
    fn negligible(&self) -> f64;

    fn negated(&self, number: &Self::Number) -> Self::Number;
    fn sum(&self, a: &Self::Number, b: &Self::Number) -> Self::Number;
    fn product(&self, a: &Self::Number, b: &Self::Number) -> Self::Number;
    fn reciprocal(&self, number: &Self::Number) -> Self::Number;

    /// Subtracts `factors × panel` from the `targets`. There is a factor for each target and each row of the panel.
    fn subtract_products(
        &self,
        targets: &mut [Self::Number],
        factors: &[Self::Number],
        panel: &[Self::Number],
        shape: Shape,
    );
}

/// An arithmetic that rounds.
pub trait Rounded: Arithmetic {
    /// The most that one step of elimination changes a number by rounding, over the sizes of all the terms in it. A step
    /// divides the rows of a panel by their pivots, and subtracts multiples of them.
    fn unit(&self) -> f64;

    /// The centre of a value, times 2 to a power.
    fn nearest(&self, value: &Precise, power: i64) -> Self::Number;

    /// The real and the imaginary part, each as the sum of two floats.
    fn parts(&self, number: &Self::Number) -> [[f64; 2]; 2];

    fn conjugate(&self, number: &Self::Number) -> Self::Number {
        number.clone()
    }
}

/// A rounded arithmetic of real numbers, from which complex ones can be made.
pub trait Real: Rounded {
    /// An integer times 2 to a power.
    fn dyadic(&self, integer: &IBig, power: i64) -> Self::Number;

    /// Exactly, times 2 to a power.
    fn doubled(&self, number: &Self::Number, times: usize) -> Self::Number;
}

/// What rounded arithmetics neglect, over their unit.
pub const NEGLIGIBLE: f64 = 1e-18;
