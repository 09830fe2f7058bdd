//! A complex number of any precision, with a bound on its error. Every other number type fits in it.

use dashu_int::ops::{BitTest, UnsignedAbs};
use dashu_int::{IBig, Sign};
use num_complex::Complex64;

use super::{Ball, Weight, Wide, power_of_two};

/// The true value is within `radius` of `(parts[0] + parts[1] i) × 2^exponent`.
#[derive(Clone, Debug, PartialEq)]
pub struct Precise {
    pub parts: [IBig; 2],
    pub exponent: i64,
    pub radius: Wide,
    /// Results are cut to the most that either operand has. With `None` on both sides they are exact.
    pub precision: Option<usize>,
}

/// A finite float as an odd integer or 0, and a power of 2.
fn dyadic(value: f64) -> (IBig, i64) {
    let wide = Wide::from(value.abs());
    if wide.is_zero() {
        return (IBig::ZERO, i64::MAX);
    }
    let mantissa = wide.in_units(wide.exponent() - 52) as i64;
    let zeros = mantissa.trailing_zeros();
    ((value.signum() as i64 * (mantissa >> zeros)).into(), wide.exponent() - 52 + i64::from(zeros))
}

impl Precise {
    pub fn whole(value: impl Into<IBig>) -> Self {
        Self { parts: [value.into(), IBig::ZERO], exponent: 0, radius: Wide::ZERO, precision: None }
    }

    /// Exactly `value × 2^exponent`.
    pub fn from_floats(value: Complex64, exponent: i64) -> Self {
        let parts = [value.re, value.im].map(dyadic);
        let least = Some(parts[0].1.min(parts[1].1)).filter(|&least| least < i64::MAX);
        let Some(least) = least else { return Self::whole(0) };
        let parts = parts.map(|(odd, own)| if odd.is_zero() { odd } else { odd << (own - least) as usize });
        Self { parts, exponent: exponent + least, ..Self::whole(0) }
    }

    /// With a further error.
    pub fn widened(self, radius: Wide) -> Self {
        Self { radius: self.radius + radius, ..self }
    }

    /// The bits of its longer part.
    pub fn bits(&self) -> usize {
        self.parts[0].bit_len().max(self.parts[1].bit_len())
    }

    pub fn is_zero(&self) -> bool {
        self.parts.iter().all(IBig::is_zero)
    }

    pub fn is_real(&self) -> bool {
        self.parts[1].is_zero()
    }

    /// Of one part.
    pub fn magnitude(&self, part: usize) -> Wide {
        Wide::from(&(&self.parts[part]).unsigned_abs()) * Wide::new(1.0, self.exponent)
    }

    pub fn modulus(&self) -> Wide {
        self.rounded().0.modulus()
    }

    /// The nearest floats with no radius, and whether they are exact.
    pub fn rounded(&self) -> (Ball, bool) {
        let dropped = self.bits().saturating_sub(960);
        let [re, im] = [0, 1].map(|part| (&self.parts[part] >> dropped).to_f64());
        let is_exact = dropped == 0 && re.error_ref().is_none() && im.error_ref().is_none();
        (Ball::new(Complex64::new(re.value(), im.value()), 0.0, self.exponent + dropped as i64), is_exact)
    }

    /// Its parts in units of `2^exponent`, rounded down.
    pub fn in_units(&self, exponent: i64) -> [IBig; 2] {
        let shift = self.exponent - exponent;
        self.parts
            .each_ref()
            .map(|part| if shift >= 0 { part << shift as usize } else { part >> -shift as usize })
    }

    pub fn negated(&self) -> Self {
        Self { parts: self.parts.each_ref().map(|part| -part), ..self.clone() }
    }

    pub fn is_negative(&self, part: usize) -> bool {
        self.parts[part].sign() == Sign::Negative
    }

    /// The radius over the modulus: 0 when exact, and infinite when the value could be 0.
    pub fn relative_error(&self) -> f64 {
        match (self.radius.is_zero(), self.modulus()) {
            (true, _) => 0.0,
            (_, modulus) if modulus <= self.radius => f64::INFINITY,
            (_, modulus) => (self.radius / modulus).to_f64().max(power_of_two(-1000)),
        }
    }

    /// Cut to its precision.
    pub fn trimmed(self) -> Self {
        let dropped = self.precision.map_or(0, |precision| self.bits().saturating_sub(precision));
        if dropped == 0 {
            return self;
        }
        let exponent = self.exponent + dropped as i64;
        let loses = self.parts.iter().any(|part| part.trailing_zeros().is_some_and(|zeros| zeros < dropped));
        let radius = self.radius + Wide::new(1.5 * f64::from(loses), exponent);
        Self { parts: self.in_units(exponent), exponent, radius, ..self }
    }
}

impl From<&Ball> for Precise {
    fn from(ball: &Ball) -> Self {
        Self::from_floats(ball.centre, ball.exponent).widened(Wide::new(ball.radius, ball.exponent))
    }
}

impl From<&Precise> for Ball {
    fn from(precise: &Precise) -> Self {
        let (near, is_exact) = precise.rounded();
        let radius =
            precise.radius + near.modulus() * Wide::from(if is_exact { 0.0 } else { f64::EPSILON / 2.0 });
        let exponent = near.exponent.max(radius.exponent());
        let centre = near.centre * power_of_two(near.exponent - exponent);
        Self::new(centre, radius.in_units(exponent), exponent)
    }
}

impl Weight for Precise {
    const IS_SLOW: bool = true;

    fn one() -> Self {
        Self::whole(1)
    }

    fn plus(&self, other: &Self) -> Self {
        let (radius, precision) = (self.radius + other.radius, self.precision.max(other.precision));
        let (low, high) = if self.exponent <= other.exponent { (self, other) } else { (other, self) };
        if low.is_zero() || high.is_zero() {
            return Self { radius, precision, ..if low.is_zero() { high } else { low }.clone() };
        }
        let [re, im] = high.in_units(low.exponent);
        Self { parts: [re + &low.parts[0], im + &low.parts[1]], exponent: low.exponent, radius, precision }
            .trimmed()
    }

    fn times(&self, other: &Self) -> Self {
        let ([a, b], [c, d]) = (&self.parts, &other.parts);
        let parts =
            if b.is_zero() && d.is_zero() { [a * c, IBig::ZERO] } else { [a * c - b * d, a * d + b * c] };
        let spread = |own: &Self, other: &Self| {
            if own.radius.is_zero() { Wide::ZERO } else { own.radius * other.modulus() }
        };
        let radius = spread(self, other) + spread(other, self) + self.radius * other.radius;
        let precision = self.precision.max(other.precision);
        Self { parts, exponent: self.exponent + other.exponent, radius, precision }.trimmed()
    }
}
