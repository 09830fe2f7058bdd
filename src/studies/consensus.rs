//! The paper's statistics and tests on five variants with five seeds each.

use permest::Estimate;
use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use statrs::statistics::Statistics;

/// The runs of each variant. This and the next three are the paper's settings.
pub const SEEDS: usize = 5;
const ALPHA: f64 = 0.05;
const LEAST_COUNT: f64 = 1000.0;
const WIDEST_HALF_WIDTH: f64 = 0.1;

/// Differences below this are rounding, which matters only where every sample is the same.
const ROUNDING: f64 = 1e-12;

#[derive(Clone, Serialize)]
pub struct Replicate {
    pub log10: Option<f64>,
    pub rse: Option<f64>,
    pub samples: u64,
    pub positive_samples: u64,
    pub ess: f64,
}

impl From<&Estimate> for Replicate {
    fn from(run: &Estimate) -> Self {
        let positive_samples = (run.p_match.unwrap_or(0.0) * run.samples as f64).round() as u64;
        let rse = run.cv.map(|cv| cv / (run.samples as f64).sqrt());
        Self { log10: run.log10, rse, samples: run.samples, positive_samples, ess: run.ess.unwrap_or(0.0) }
    }
}

pub struct VariantRuns {
    pub method: String,
    pub runs: Vec<Replicate>,
}

#[derive(Serialize)]
pub struct VariantSummary {
    pub method: String,
    pub log10: Option<f64>,
    pub within_run_rse: Option<f64>,
    pub between_seed_rse: Option<f64>,
    pub runs: Vec<Replicate>,
    /// The mean and the larger of its two errors, in units of the largest run.
    #[serde(skip)]
    mean: f64,
    #[serde(skip)]
    error: f64,
}

#[derive(Serialize)]
pub struct Test {
    pub name: &'static str,
    pub requirement: String,
    pub passed: bool,
}

#[derive(Serialize)]
pub struct Consensus {
    pub status: &'static str,
    /// `log10` in scientific notation, which is left to whoever prints it.
    pub permanent: Option<String>,
    pub log10: Option<f64>,
    pub relative_half_width: Option<f64>,
    pub variant_ratio: Option<f64>,
    pub d_max: Option<f64>,
    pub bonferroni: f64,
    pub min_ess: Option<f64>,
    pub tests: Vec<Test>,
    pub variants: Vec<VariantSummary>,
    pub seed: u64,
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

impl VariantSummary {
    fn new(VariantRuns { method, runs }: VariantRuns, unit: f64) -> Self {
        let values: Vec<f64> =
            runs.iter().map(|run| run.log10.map_or(0.0, |log10| 10f64.powf(log10 - unit))).collect();
        let count = runs.len() as f64;
        let mean = (&values).mean();
        let within = runs
            .iter()
            .zip(&values)
            .map(|(run, value)| (run.rse.unwrap_or(0.0) * value).powi(2))
            .sum::<f64>()
            .sqrt()
            / count;
        let between = (&values).std_dev() / count.sqrt();
        let (within_run_rse, between_seed_rse) = (finite(within / mean), finite(between / mean));
        let error = within.max(between).max(ROUNDING * mean);
        Self {
            method,
            log10: finite(unit + mean.log10()),
            within_run_rse,
            between_seed_rse,
            runs,
            mean,
            error,
        }
    }
}

impl Consensus {
    pub fn new(variants: Vec<VariantRuns>, seed: u64) -> Self {
        let runs: Vec<Replicate> = variants.iter().flat_map(|variant| variant.runs.clone()).collect();
        let complete = runs.len() == SEEDS * variants.len();
        let unit = runs.iter().filter_map(|run| run.log10).reduce(f64::max).unwrap_or(0.0);
        let variants: Vec<VariantSummary> = variants
            .into_iter()
            .filter(|variant| !variant.runs.is_empty())
            .map(|variant| VariantSummary::new(variant, unit))
            .collect();
        let means = || variants.iter().map(|variant| variant.mean);
        let mean = means().mean();
        let error =
            variants.iter().map(|variant| variant.error.powi(2)).sum::<f64>().sqrt() / variants.len() as f64;
        let relative_half_width = finite(Normal::standard().inverse_cdf(1.0 - ALPHA / 2.0) * error / mean);

        let pairs =
            variants.iter().enumerate().flat_map(|(index, a)| variants[..index].iter().map(move |b| (a, b)));
        let d_max = pairs
            .clone()
            .map(|(a, b)| (a.mean - b.mean).abs() / a.error.hypot(b.error))
            .reduce(f64::max)
            .and_then(finite);
        let bonferroni = Normal::standard().inverse_cdf(1.0 - ALPHA / (2 * pairs.count().max(1)) as f64);
        let t = StudentsT::new(0.0, 1.0, (SEEDS - 1) as f64)
            .map_or(f64::NAN, |t| t.inverse_cdf(1.0 - ALPHA / 2.0));
        let highest_low =
            variants.iter().map(|variant| variant.mean - t * variant.error).fold(f64::MIN, f64::max);
        let intersect = variants.iter().all(|variant| variant.mean + t * variant.error >= highest_low);

        let test = |name: &'static str, requirement: &str, passed: bool| Test {
            name,
            requirement: requirement.to_owned(),
            passed,
        };
        let every_run_has = |figure: fn(&Replicate) -> f64| runs.iter().all(|run| figure(run) >= LEAST_COUNT);
        let tests = vec![
            test("complete", "all 25 runs are present", complete),
            test("intersection", "the variants' 95% t-intervals have a common point", intersect),
            test("d_max", "D_max is within the Bonferroni value", d_max.is_some_and(|d| d <= bonferroni)),
            test(
                "positive_samples",
                "every run has 1,000 positive trajectories",
                every_run_has(|run| run.positive_samples as f64),
            ),
            test("ess", "every run has an effective sample size of 1,000", every_run_has(|run| run.ess)),
            test(
                "half_width",
                "the half-width is at most 10%",
                relative_half_width.is_some_and(|width| width <= WIDEST_HALF_WIDTH),
            ),
        ];
        let log10 = finite(unit + mean.log10());
        Self {
            status: if tests.iter().all(|test| test.passed) { "provisional" } else { "unresolved" },
            permanent: None,
            log10,
            relative_half_width,
            variant_ratio: finite(Statistics::max(means()) / Statistics::min(means())),
            d_max,
            bonferroni,
            min_ess: runs.iter().map(|run| run.ess).reduce(f64::min),
            tests,
            variants,
            seed,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Five variants whose runs lie at 0.98, 0.99, 1, 1.01 and 1.02 times their centre, near 1e500.
    fn study(centres: [f64; 5], ess: f64) -> Consensus {
        let run = |value: f64| Replicate {
            log10: Some(500.0 + value.log10()),
            rse: Some(0.01),
            samples: 9000,
            positive_samples: 8000,
            ess,
        };
        let variant = |centre: f64| VariantRuns {
            method: String::new(),
            runs: (-2..=2).map(|k| run(centre * (1.0 + 0.01 * f64::from(k)))).collect(),
        };
        Consensus::new(centres.map(variant).into(), 0)
    }

    fn failed(consensus: &Consensus) -> Vec<&str> {
        consensus.tests.iter().filter(|test| !test.passed).map(|test| test.name).collect()
    }

    #[test]
    fn the_figures_match_a_calculation_by_hand() {
        let consensus = study([1.0, 1.0, 1.0, 1.0, 1.02], 2000.0);
        let between = 0.01 * (2.5f64 / 5.0).sqrt();
        assert_eq!(consensus.status, "provisional");
        assert!((consensus.log10.unwrap() - 500.0 - 1.004f64.log10()).abs() < 1e-12);
        assert!((consensus.variants[0].between_seed_rse.unwrap() - between).abs() < 1e-10);
        assert!((consensus.variants[0].within_run_rse.unwrap() - 0.01 / 5f64.sqrt()).abs() < 1e-6);
        assert!((consensus.d_max.unwrap() - 0.02 / between / 1f64.hypot(1.02)).abs() < 1e-8);
        assert!((consensus.relative_half_width.unwrap() - 1.96 * between / 5f64.sqrt()).abs() < 1e-5);
        assert!(
            (consensus.bonferroni - 2.807).abs() < 1e-3
                && (consensus.variant_ratio.unwrap() - 1.02).abs() < 1e-10
        );
    }

    #[test]
    fn each_failure_is_named() {
        assert_eq!(failed(&study([1.0; 5], 999.0)), ["ess"]);
        assert_eq!(failed(&study([1.0, 1.0, 1.0, 1.0, 1.035], 2000.0)), ["d_max"]);
        assert_eq!(failed(&study([1.0, 1.0, 1.0, 1.0, 1.1], 2000.0)), ["intersection", "d_max"]);
        assert_eq!(study([1.0; 5], 999.0).status, "unresolved");
    }
}
