//! Elimination in complex numbers, by the kernels of a real arithmetic.

use super::arithmetic::{Arithmetic, NEGLIGIBLE, Real, Rounded, Shape};
use crate::number::{Precise, Wide};

pub struct Complex<A>(pub A);

impl<A: Real> Arithmetic for Complex<A> {
    type Number = [A::Number; 2];

    fn zero(&self) -> Self::Number {
        [self.0.zero(), self.0.zero()]
    }

    fn size(&self, [re, im]: &Self::Number) -> f64 {
        self.0.size(re) + self.0.size(im)
    }

    fn negligible(&self) -> f64 {
        NEGLIGIBLE * self.unit()
    }

    fn negated(&self, [re, im]: &Self::Number) -> Self::Number {
        [self.0.negated(re), self.0.negated(im)]
    }

    fn sum(&self, [a, b]: &Self::Number, [c, d]: &Self::Number) -> Self::Number {
        [self.0.sum(a, c), self.0.sum(b, d)]
    }

    fn product(&self, [a, b]: &Self::Number, [c, d]: &Self::Number) -> Self::Number {
        let real = &self.0;
        [
            real.sum(&real.product(a, c), &real.negated(&real.product(b, d))),
            real.sum(&real.product(a, d), &real.product(b, c)),
        ]
    }

    /// A small number is scaled up first, so that its square keeps its digits.
    fn reciprocal(&self, number: &Self::Number) -> Self::Number {
        let (real, bits) = (&self.0, (-Wide::from(self.size(number)).exponent()).max(0) as usize);
        let [re, im] = number.each_ref().map(|part| real.doubled(part, bits));
        let scale = real.reciprocal(&real.sum(&real.product(&re, &re), &real.product(&im, &im)));
        self.conjugate(&[re, im]).map(|part| real.doubled(&real.product(&part, &scale), bits))
    }

    /// With the parts side by side, (a + bi) × row is a × row + b × (i × row).
    fn subtract_products(
        &self,
        targets: &mut [Self::Number],
        factors: &[Self::Number],
        panel: &[Self::Number],
        Shape { stride, width, depth }: Shape,
    ) {
        let mut rows = Vec::with_capacity(2 * panel.len());
        for row in panel.chunks_exact(stride) {
            rows.extend_from_slice(row);
            rows.extend(row.iter().map(|[re, im]| [self.0.negated(im), re.clone()]));
        }
        let shape = Shape { stride: 2 * stride, width: 2 * width, depth: 2 * depth };
        self.0.subtract_products(
            targets.as_flattened_mut(),
            factors.as_flattened(),
            rows.as_flattened(),
            shape,
        );
    }
}

impl<A: Real> Rounded for Complex<A> {
    /// Each part has twice as many terms, and a reciprocal takes several operations.
    fn unit(&self) -> f64 {
        4.0 * self.0.unit()
    }

    fn nearest(&self, value: &Precise, power: i64) -> Self::Number {
        value.parts.each_ref().map(|part| self.0.dyadic(part, value.exponent + power))
    }

    fn parts(&self, number: &Self::Number) -> [[f64; 2]; 2] {
        number.each_ref().map(|part| self.0.parts(part)[0])
    }

    fn conjugate(&self, [re, im]: &Self::Number) -> Self::Number {
        [re.clone(), self.0.negated(im)]
    }
}
