//! An exact value with its sign, its phase and its digits, as far as they are proven.

use super::{Estimate, Verdict};
use crate::exact::ACCEPTED_ERROR;
use crate::number::{Ball, Precise, Scalar, TEN_DIGITS, Wide};
use crate::run_file::Factors;

/// Digits shown of an exact value; the first 10 are promised.
pub(super) const EXACT_DIGITS: usize = 12;

/// A bound within the tolerance is a worst case, and leaves so many more digits likely.
const LIKELY_DIGITS: f64 = 3.0;

/// A relative error beyond this leaves nothing known of a value.
const NO_DIGIT: f64 = 0.5;

/// `a` or `a+bi`, from the text of each part's magnitude. A part without one is 0.
fn spelled(value: &Precise, text: impl Fn(usize) -> Option<String>) -> String {
    let real = text(0).map(|text| if value.is_negative(0) { format!("-{text}") } else { text });
    let Some(imaginary) = text(1) else { return real.unwrap_or("0".to_owned()) };
    format!("{}{}{imaginary}i", real.unwrap_or("0".to_owned()), if value.is_negative(1) { '-' } else { '+' })
}

impl Estimate {
    /// Takes the value of factors of which none is sampled.
    pub(crate) fn set_known(&mut self, factors: &Factors) {
        let radius = factors.known * Wide::from(factors.error_bound.unwrap_or(0.0));
        self.set_exact(&factors.known.precise().widened(radius), None, TEN_DIGITS);
        self.error_bound = self.error_bound.filter(|_| factors.error_bound.is_some());
        (self.phase, self.integer) = (None, factors.integer.clone());
        self.largest_matching = Some(factors.largest_matching);
        self.warnings.extend(factors.notes.iter().cloned());
    }

    /// Takes a value that was computed with a bound on its error. An integer has the `digits` of its parts. A
    /// relative error over the `tolerance` makes it unreliable.
    pub(crate) fn set_exact(&mut self, value: &Precise, digits: Option<[String; 2]>, tolerance: f64) {
        let (error, modulus, centre) = (value.relative_error(), value.modulus(), value.rounded().0.centre);
        (self.value, self.verdict, self.estimator) = (value.into(), Verdict::Exact, "exact".to_owned());
        self.rse = Some(0.0);
        self.integer =
            digits.map(|digits| spelled(value, |part| Some(digits[part].clone()).filter(|own| own != "0")));
        (self.log10_bounds, self.log10_interval, self.error_bound) = (None, None, Some(error));
        if error > NO_DIGIT {
            let most = (modulus + value.radius) * Wide::from(1.1);
            return self.set_unknown(format!(
                "no digit can be vouched for: the modulus is at most {}, and the value may be 0",
                most.scientific(2)
            ));
        }
        let sure = (-libm::log10(error)).max(1.0).floor();
        let shown_digits =
            if error > tolerance { sure } else { (sure + LIKELY_DIGITS).min(EXACT_DIGITS as f64) };
        // A part gets the decimal places of the modulus, so one that is lost in the error shows as 0.
        let digits = |size: Wide| shown_digits + size.log10().floor() - modulus.log10().floor();
        let shown = |part: usize| {
            Some(value.magnitude(part)).filter(|&size| size > value.radius && digits(size) >= 1.0)
        };
        self.permanent =
            spelled(value, |part| shown(part).map(|size| size.scientific(digits(size) as usize)));
        self.log10 = (!modulus.is_zero()).then(|| modulus.log10());
        self.phase = self.log10.map(|_| libm::atan2(centre.im + 0.0, centre.re));
        self.log10_interval =
            self.log10.map(|log10| [1.0 - error, 1.0 + error].map(|end| log10 + libm::log10(end)));
        (self.log10_bounds, self.log10_certified) = (self.log10_interval, self.log10_interval);
        if error > tolerance {
            self.verdict = Verdict::Unreliable;
            self.warnings.push(format!("of its digits, only {sure} can be vouched for"));
        }
    }

    /// Takes a value that has few digits or none, but is within an absolute error that the caller accepts.
    pub(crate) fn set_within(&mut self, value: &Precise, atol: f64) {
        if value.relative_error() > NO_DIGIT {
            self.set_exact(&Precise::whole(0), None, 1.0);
            self.value = Ball::from(&Precise::whole(0).widened(value.modulus() + value.radius));
            self.error_bound = None;
        } else {
            self.set_exact(value, None, ACCEPTED_ERROR);
        }
        self.verdict = Verdict::Exact;
        self.warnings
            .push(format!("the terms cancel, and the value is only known to within `atol={atol:e}`"));
    }

    /// Withdraws the value, for a reason.
    pub(crate) fn set_unknown(&mut self, reason: String) {
        (self.permanent, self.verdict) = ("unknown".to_owned(), Verdict::Unreliable);
        (self.log10, self.integer, self.phase, self.rse, self.error_bound) = (None, None, None, None, None);
        (self.log10_bounds, self.log10_interval, self.log10_certified) = (None, None, None);
        self.warnings.insert(0, reason);
    }
}
