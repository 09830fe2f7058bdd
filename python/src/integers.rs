//! Integers of any size. Long ones go through hexadecimal, since Python limits the decimal digits that it converts.

use dashu_int::{IBig, UBig};
use pyo3::prelude::*;
use pyo3::types::PyInt;

use crate::stop::Stop;

/// So many decimal digits are parsed in about a millisecond.
const DIGITS_AT_ONCE: usize = 1 << 15;

/// `None` for other text, or if stopped. Millions of digits take seconds, so they are joined in steps.
pub fn from_decimal(text: &str, stop: Stop) -> Option<IBig> {
    let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
    digits.iter().all(u8::is_ascii_digit).then_some(())?;
    let parsed = |digits| stop.check().and_then(|()| str::from_utf8(digits).ok()?.parse().ok());
    // The least significant part comes first.
    let mut parts: Vec<UBig> = digits.rchunks(DIGITS_AT_ONCE).map(parsed).collect::<Option<_>>()?;
    let mut base: Option<UBig> = None;
    while parts.len() > 1 {
        let next = base.take().map_or_else(|| UBig::from(10u8).pow(DIGITS_AT_ONCE), |base| base.sqr());
        let base = base.insert(next);
        let joined = |pair: &[UBig]| {
            stop.check()
                .map(|()| pair.get(1).map_or_else(|| pair[0].clone(), |high| high * &*base + &pair[0]))
        };
        parts = parts.chunks(2).map(joined).collect::<Option<_>>()?;
    }
    let magnitude = IBig::from(parts.pop()?);
    Some(if text.starts_with('-') { -magnitude } else { magnitude })
}

pub fn to_python<'py>(python: Python<'py>, integer: &IBig) -> PyResult<Bound<'py, PyAny>> {
    match i64::try_from(integer) {
        Ok(short) => Ok(short.into_pyobject(python)?.into_any()),
        Err(_) => python.get_type::<PyInt>().call1((format!("{integer:x}"), 16)),
    }
}

pub fn from_python(integer: &Bound<'_, PyAny>) -> PyResult<IBig> {
    integer.extract::<i64>().map(IBig::from).or_else(|_| {
        let digits: String = integer.call_method1("__format__", ("x",))?.extract()?;
        IBig::from_str_radix(&digits, 16).map_err(|cause| crate::Error::Input(cause.to_string()).into())
    })
}
