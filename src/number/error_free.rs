//! Sums and products of floats, with exactly what their rounding loses.

/// Knuth's.
#[inline(always)]
pub fn two_sum(a: f64, b: f64) -> [f64; 2] {
    let sum = a + b;
    let taken = sum - a;
    [sum, (a - (sum - taken)) + (b - taken)]
}

/// Dekker's. It needs no fused multiply-add, and gives the same bits as one.
#[inline(always)]
pub fn two_product(a: f64, b: f64) -> [f64; 2] {
    let halves = |value: f64| {
        let spread = 134_217_729.0 * value;
        let high = spread - (spread - value);
        (high, value - high)
    };
    let ((a_high, a_low), (b_high, b_low), product) = (halves(a), halves(b), a * b);
    [product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low]
}
