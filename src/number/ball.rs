//! A complex float with a 64-bit exponent, and a bound on its error.

use num_complex::Complex64;

use super::{Weight, Wide, power_of_two};

/// One rounding changes a float by at most this share.
pub const ROUNDING: f64 = f64::EPSILON / 2.0;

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
