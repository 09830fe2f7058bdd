//! The generalised Pareto fit to the largest weights, by the method of Zhang and Stephens (2009).

use crate::number::{exp, ln, ln_1p};

/// A tail in which the chance of exceeding the threshold by x is `(1 + shape x / scale)^(−1/shape)`.
/// The variance is infinite from a shape of 0.5, and the mean from 1.
#[derive(Clone, Copy, Debug)]
pub struct Pareto {
    pub shape: f64,
    pub scale: f64,
}

/// Grid points of the posterior mean; more change nothing that matters.
const GRID: usize = 36;

impl Pareto {
    /// Fits positive excesses over a threshold, in descending order.
    pub fn fit(excesses: &[f64]) -> Self {
        let count = excesses.len() as f64;
        let (largest, quartile) = (excesses[0], excesses[excesses.len() * 3 / 4]);
        let shape_at = |theta: f64| excesses.iter().map(|x| ln_1p(-theta * x)).sum::<f64>() / count;
        let grid: [(f64, f64); GRID] = std::array::from_fn(|point| {
            let theta =
                largest.recip() + (1.0 - (GRID as f64 / (point as f64 + 0.5)).sqrt()) / (3.0 * quartile);
            let shape = shape_at(theta);
            (theta, count * (ln(-theta / shape) - shape - 1.0))
        });
        let best = grid.iter().map(|point| point.1).fold(f64::MIN, f64::max);
        let posterior =
            grid.iter().filter(|point| point.1.is_finite()).map(|&(theta, log)| (theta, exp(log - best)));
        let theta = posterior.clone().map(|(theta, p)| theta * p).sum::<f64>()
            / posterior.map(|(_, p)| p).sum::<f64>();
        let shape = shape_at(theta);
        Self { shape, scale: -shape / theta }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fit_recovers_light_and_heavy_tails() {
        for shape in [-0.3, 0.2, 0.9] {
            let quantile = |i: usize| 2.0 * (((i as f64 + 0.5) / 250.0).powf(-shape) - 1.0) / shape;
            let fit = Pareto::fit(&(0..250).map(quantile).collect::<Vec<_>>());
            assert!((fit.shape - shape).abs() < 0.03 && (fit.scale / 2.0 - 1.0).abs() < 0.05, "{fit:?}");
        }
    }
}
