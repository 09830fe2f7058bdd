//! A complex float with a 64-bit exponent, and a bound on its error.

use num_complex::Complex64;

use super::{Weight, Wide, power_of_two};

/// One rounding changes a float by at most this share.
pub const ROUNDING: f64 = f64::EPSILON / 2.0;

/// More than the roundings of a complex quotient: √5 in the product, two in the squared length, and one in the division.
const QUOTIENT_ROUNDINGS: f64 = 6.0;

/// The disc `(centre ± radius) × 2^exponent`, which holds the true value. The largest of its three floats is
/// in [1, 2), unless all are 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ball {
    pub centre: Complex64,
    pub radius: f64,
    pub exponent: i64,
}

/// For numbers near 1, whose squares cannot overflow.
#[inline(always)]
pub fn length(z: Complex64) -> f64 {
    z.norm_sqr().sqrt()
}

impl Ball {
    #[inline]
    pub fn new(centre: Complex64, radius: f64, exponent: i64) -> Self {
        let largest = centre.re.abs().max(centre.im.abs()).max(radius);
        if largest == 0.0 {
            return Self { centre, radius, exponent: Wide::ZERO.exponent() / 2 };
        }
        let shift = Wide::from(largest).exponent();
        let [first, second] = [shift / 2, shift - shift / 2].map(|half| power_of_two(-half));
        Self { centre: centre * first * second, radius: radius * first * second, exponent: exponent + shift }
    }

    pub fn modulus(&self) -> Wide {
        Wide::new(length(self.centre), self.exponent)
    }

    /// The centre as a plain number, unless it is beyond the range in which a float has all its digits.
    pub fn plain(&self) -> Option<Complex64> {
        let is_zero = self.centre == Complex64::ZERO;
        (is_zero || (-1021..=1023).contains(&self.exponent))
            .then(|| self.centre * power_of_two(self.exponent.min(1023)))
    }

    /// A ball that holds every quotient of the two; `None` if the divisor could be 0.
    pub fn divided_by(&self, divisor: &Self) -> Option<Self> {
        let least = length(divisor.centre) * (1.0 - QUOTIENT_ROUNDINGS * ROUNDING) - divisor.radius;
        (least > 0.0).then(|| {
            let centre = self.centre * divisor.centre.conj() / divisor.centre.norm_sqr();
            let (size, rounding) = (centre.l1_norm(), QUOTIENT_ROUNDINGS * ROUNDING);
            let radius = (self.radius + size * divisor.radius) / least + size * rounding;
            // The radius has roundings of its own, and rests on the rounded quotient.
            Self::new(centre, radius * (1.0 + 2.0 * rounding), self.exponent - divisor.exponent)
        })
    }
}

impl Weight for Ball {
    fn one() -> Self {
        Self { centre: Complex64::ONE, radius: 0.0, exponent: 0 }
    }

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        let [a, b] = [self, other].map(|ball| power_of_two(ball.exponent - exponent));
        let centre = self.centre * a + other.centre * b;
        // The last term covers what falls below the range of a float.
        Self::new(centre, self.radius * a + other.radius * b + ROUNDING * centre.l1_norm() + 1e-300, exponent)
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        let (a, b) = (length(self.centre), length(other.centre));
        // A complex product is off by at most √5 roundings.
        let radius = self.radius * (b + other.radius) + a * (other.radius + 2.25 * ROUNDING * b);
        Self::new(self.centre * other.centre, radius, self.exponent + other.exponent)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::number::Precise;
    use crate::oracle::seeded;

    /// A ball, with an exact point at its centre or on its rim.
    fn balls() -> impl Strategy<Value = (Ball, Precise)> {
        let radius = prop::sample::select(vec![0.0, 1e-16, 1e-6, 0.3]);
        let direction =
            prop::sample::select(vec![Complex64::ONE, -Complex64::ONE, Complex64::I, -Complex64::I]);
        (0.5..2.0, -2.0..2.0, radius, direction, -5000..5000i64).prop_map(
            |(re, im, radius, direction, exponent)| {
                let centre = Complex64::new(re, im);
                let [middle, step] =
                    [centre, direction * radius].map(|part| Precise::from_floats(part, exponent));
                (Ball::new(centre, radius, exponent), middle.plus(&step))
            },
        )
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn a_quotient_holds_that_of_any_two_points((a, x) in balls(), (b, y) in balls()) {
            let quotient = a.divided_by(&b).unwrap();
            let centre = Precise::from_floats(quotient.centre, quotient.exponent);
            let gap = centre.times(&y).plus(&x.negated()).modulus() / y.modulus();
            prop_assert!(gap <= Wide::new(quotient.radius, quotient.exponent));
            prop_assert!(a.radius + b.radius > 0.0 || quotient.radius < 1e-14);
        }
    }

    #[test]
    fn a_ball_that_holds_zero_divides_nothing() {
        for radius in [1.0, 3.0] {
            assert_eq!(Ball::one().divided_by(&Ball::new(Complex64::I, radius, 7)), None);
        }
    }
}
