//! The sum of two values listed at one position.

use super::number::{Detail, EXACT_BELOW, Number};

/// Exact for integers. `None` when the sum is not known because an operand has no `f64`, or when
/// it overflows.
pub(super) fn sum(a: &Number, b: &Number) -> Option<Number> {
    if a.detail == Detail::OutOfRange || b.detail == Detail::OutOfRange {
        return None;
    }
    match [a, b].map(|own| own.detail == Detail::Infinite) {
        [true, true] => return (a == b).then(|| a.clone()),
        [true, false] => return Some(a.clone()),
        [false, true] => return Some(b.clone()),
        [false, false] => {}
    }
    if matches!(a.detail, Detail::Scaled(_)) || matches!(b.detail, Detail::Scaled(_)) {
        return Some(Number::from_wide(a.to_wide()? + b.to_wide()?));
    }
    let value = a.value + b.value;
    if a.detail == Detail::Integer && b.detail == Detail::Integer && value.abs() < EXACT_BELOW {
        return Some(Number { value, detail: Detail::Integer });
    }
    if let (Some(a), Some(b)) = (a.integer(), b.integer()) {
        return Some(Number::from_integer(a + b)).filter(Number::is_integer);
    }
    // A rounded sum that happens to be whole is not known to be an integer.
    let imaginary = a.imaginary() + b.imaginary();
    let detail = if imaginary == 0.0 { Detail::Real } else { Detail::Complex(imaginary) };
    (value.is_finite() && imaginary.is_finite()).then_some(Number { value, detail })
}
