//! An estimate with its uncertainty, and how such estimates combine.

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::Tally;
use crate::number::{Wide, ln_1p};

/// Rounding in a long product leaves about this much, however well the samples agree.
const LEAST_RSE: f64 = 1e-12;

/// Past this many degrees of freedom, Student's t is the normal distribution.
const MOST_FREEDOM: f64 = 1e4;

/// The 97.5% point of the normal distribution.
pub const NORMAL_QUANTILE: f64 = 1.959_963_984_540_054;

/// The same for Student's.
pub fn student_quantile(freedom: f64) -> f64 {
    let distribution = StudentsT::new(0.0, 1.0, if freedom > 1.0 { freedom.min(MOST_FREEDOM) } else { 1.0 });
    distribution.map_or(NORMAL_QUANTILE, |distribution| distribution.inverse_cdf(0.975))
}

/// An estimate. Its moments are those of its unbiased part, relative to its value.
#[derive(Clone, Copy, Debug)]
pub struct Uncertain {
    pub value: Wide,
    /// Infinite while it cannot be estimated.
    variance: f64,
    third_moment: f64,
    /// How uncertain `variance` itself is, as its square over its degrees of freedom.
    variance_error: f64,
    /// The variance of the logarithm of its other part, which comes from bridges.
    log_variance: f64,
}

impl Uncertain {
    pub fn exactly(value: Wide) -> Self {
        Self { value, variance: 0.0, third_moment: 0.0, variance_error: 0.0, log_variance: 0.0 }
    }

    /// A value whose natural logarithm has this standard error.
    pub fn on_log_scale(value: Wide, error: f64) -> Self {
        Self { log_variance: error.max(LEAST_RSE).powi(2), ..Self::exactly(value) }
    }

    /// The mean of some samples.
    pub fn mean_of(tally: &Tally) -> Self {
        let mean = Self::exactly(tally.mean());
        let Some(cv) = tally.cv() else { return Self { variance: f64::INFINITY, ..mean } };
        let (count, moments) = (tally.samples() as f64, tally.weights);
        let variance = cv * cv / count;
        if variance <= LEAST_RSE.powi(2) {
            return mean.at_least(LEAST_RSE);
        }
        // A variance that a few samples dominate has few degrees of freedom.
        let excess = moments.m4 / (moments.m2 * moments.m2) - 1.0 / count;
        let freedom = (2.0 / excess.max(f64::MIN_POSITIVE)).min(count - 1.0);
        let third_moment = moments.m3 / (count * moments.mean).powi(3);
        Self { variance, third_moment, variance_error: variance * variance / freedom, ..mean }
    }

    /// With a further relative error, whose square adds to its own.
    pub fn widened(self, error: f64) -> Self {
        Self { variance: self.variance + error * error, ..self }
    }

    /// With a relative standard error of at least this.
    pub fn at_least(self, rse: f64) -> Self {
        let lacking = (rse * rse - self.variance - self.log_variance).max(0.0);
        match self.log_variance > 0.0 {
            true => Self { log_variance: self.log_variance + lacking, ..self },
            false => Self { variance: self.variance + lacking, ..self },
        }
    }

    /// The product of independent estimates: relative variances combine as ∏(1 + rse²) − 1.
    pub fn times(self, other: Self) -> Self {
        let cross =
            if self.variance == 0.0 || other.variance == 0.0 { 0.0 } else { self.variance * other.variance };
        Self {
            value: self.value * other.value,
            variance: self.variance + other.variance + cross,
            third_moment: self.third_moment + other.third_moment,
            variance_error: self.variance_error + other.variance_error,
            log_variance: self.log_variance + other.log_variance,
        }
    }

    /// The average of independent means of one thing, with weights that were fixed beforehand.
    pub fn average(parts: &[(f64, Self)]) -> Self {
        if let [(_, only)] = parts {
            return *only;
        }
        let total: f64 = parts.iter().map(|(weight, _)| weight).sum();
        let term = |(weight, part): &(f64, Self)| part.value * Wide::from(weight / total);
        let mut average = Self::exactly(parts.iter().map(term).fold(Wide::ZERO, |sum, term| sum + term));
        if average.value.is_zero() {
            return Self { variance: f64::INFINITY, ..average };
        }
        for entry in parts.iter().filter(|(_, part)| !part.value.is_zero()) {
            let share = (term(entry) / average.value).to_f64().max(1e-50);
            average.variance += share.powi(2) * entry.1.variance;
            average.third_moment += share.powi(3) * entry.1.third_moment;
            average.variance_error += share.powi(4) * entry.1.variance_error;
        }
        average
    }

    /// The relative standard error; where that is large, the standard error of the natural logarithm.
    pub fn rse(&self) -> Option<f64> {
        self.variance.is_finite().then(|| (self.variance + self.log_variance).sqrt())
    }

    /// The natural logarithms of the ends of the 95% interval.
    ///
    /// It is Student's interval on a logarithmic scale. The side that the samples are skewed towards
    /// is widened by the first Cornish–Fisher term; the other is never narrowed.
    pub fn ln_interval(&self) -> Option<[f64; 2]> {
        self.rse().filter(|_| !self.value.is_zero())?;
        let mut reaches = [0.0; 2];
        if self.variance > 0.0 {
            let t = student_quantile(self.variance * self.variance / self.variance_error);
            let skewness = (self.third_moment / self.variance.sqrt().powi(3)).clamp(-1.0, 1.0);
            let skew = skewness * (2.0 * t * t + 1.0).min(30.0) / 6.0;
            reaches =
                [t - skew.min(0.0), t + skew.max(0.0)].map(|reach| reach * reach * ln_1p(self.variance));
        }
        let [down, up] = reaches.map(|square| (square + NORMAL_QUANTILE.powi(2) * self.log_variance).sqrt());
        Some([self.value.ln() - down, self.value.ln() + up])
    }

    /// The interval at twice its width, to compare with a proven bound. A bound can be tight, and then one correct
    /// 95% interval in 40 lies wholly past it.
    pub fn ln_reach(&self) -> Option<[f64; 2]> {
        Some(self.ln_interval()?.map(|end| 2.0 * end - self.value.ln()))
    }

    /// The standard errors between two independent estimates of one thing, going by their intervals.
    pub fn distance(&self, other: &Self) -> Option<f64> {
        let (low, high) = if self.value < other.value { (self, other) } else { (other, self) };
        let (up, down) = (low.ln_interval()?[1] - low.value.ln(), high.value.ln() - high.ln_interval()?[0]);
        Some(NORMAL_QUANTILE * (high.value / low.value).ln() / (up * up + down * down).sqrt())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn estimate(value: f64, rse: f64) -> Uncertain {
        Uncertain {
            variance: rse * rse,
            variance_error: rse.powi(4) / 10.0,
            ..Uncertain::exactly(value.into())
        }
    }

    #[test]
    fn relative_variances_of_a_product_compound() {
        let product = estimate(2.0, 0.3).times(estimate(5.0, 0.4)).times(Uncertain::exactly(3.0.into()));
        assert_eq!(product.value.to_f64(), 30.0);
        assert!((product.rse().unwrap().powi(2) - (1.09 * 1.16 - 1.0)).abs() < 1e-15);
    }

    #[test]
    fn an_average_ignores_how_precise_its_parts_claim_to_be() {
        let average = Uncertain::average(&[(1.0, estimate(1.0, 1e-6)), (3.0, estimate(5.0, 0.2))]);
        assert_eq!(average.value.to_f64(), 4.0);
        assert!((average.rse().unwrap() - 0.75 / 4.0).abs() < 1e-9);
    }

    #[test]
    fn few_samples_and_skew_widen_the_interval() {
        let [low, high] = estimate(1.0, 0.01).ln_interval().unwrap();
        assert!((high / 0.01 - 2.228).abs() < 1e-3 && low == -high);
        let skewed = Uncertain { third_moment: 0.3e-6, ..estimate(1.0, 0.01) }.ln_interval().unwrap();
        assert!(skewed[0] == low && skewed[1] > 1.2 * high);
    }
}
