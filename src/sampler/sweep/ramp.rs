//! More states for the rows that add the most variance.
//!
//! The rows of an expander have plenty of free columns until near the end, so most of its variance lies there. On a mesh
//! it lies where the frontier is most constrained. By Neyman's allocation, a row's states should go with the root of its
//! variance over its work.

use crate::sort::sort_by_float;

/// The rows are cut into so many equal stretches, each with a factor on its states.
pub const STRETCHES: usize = 32;

/// The most by which the states grow.
const MOST_GROWTH: f64 = 12.0;

/// An error of the look-ahead shows some time after the states that could have averaged it out. So a stretch goes by its
/// own variance and that of those after it, so many in all.
const WINDOW: usize = 2;

/// One stretch in so many keeps the least number of states.
const LEAST_OF: usize = 4;

#[derive(Clone, Copy)]
pub struct Ramp {
    steps: usize,
    pub factors: [f64; STRETCHES],
}

impl Ramp {
    pub fn flat(steps: usize) -> Self {
        Self { steps, factors: [1.0; STRETCHES] }
    }

    /// For stretches that add so much variance, and take so much work.
    pub fn factors_for(variances: [f64; STRETCHES], works: [f64; STRETCHES]) -> [f64; STRETCHES] {
        let wanted: [f64; STRETCHES] = std::array::from_fn(|stretch| {
            let [variance, work] =
                [variances, works].map(|all| all.iter().skip(stretch).take(WINDOW).sum::<f64>());
            (variance.max(0.0) / work.max(1.0)).sqrt()
        });
        let mut sorted = wanted;
        sort_by_float(&mut sorted, |&own| own);
        let unit = sorted[STRETCHES / LEAST_OF].max(sorted[STRETCHES - 1] / MOST_GROWTH);
        wanted.map(|own| (own / unit).max(1.0))
    }

    pub fn stretch_of(&self, step: usize) -> usize {
        step * STRETCHES / self.steps
    }

    /// The factor on the states of a step.
    pub fn at(&self, step: usize) -> f64 {
        self.factors[self.stretch_of(step)]
    }

    pub fn most(&self) -> f64 {
        self.factors.into_iter().fold(1.0, f64::max)
    }

    pub fn mean(&self) -> f64 {
        self.factors.iter().sum::<f64>() / STRETCHES as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fitted(variance: impl Fn(usize) -> f64) -> Ramp {
        Ramp { steps: 320, factors: Ramp::factors_for(std::array::from_fn(variance), [100.0; STRETCHES]) }
    }

    #[test]
    fn states_go_with_the_root_of_the_variance_and_rise_before_it_does() {
        let ramp = fitted(|stretch| if stretch < 20 { 1.0 } else { 9.0 });
        assert!(ramp.at(0) == 1.0 && ramp.at(195) > 2.0 && (ramp.at(319) - 3.0).abs() < 1e-12);
    }

    #[test]
    fn they_stay_within_their_limits_whatever_the_variances() {
        assert!(fitted(|_| 0.0).most() == 1.0 && fitted(|_| -1.0).most() == 1.0);
        assert!((fitted(|stretch| f64::from(stretch == 31)).most() - MOST_GROWTH).abs() < 1e-12);
    }
}
