//! Flags that several commands share, and the options that they become.

use permest::{Filtering, Matrix, Method, Options, Order, Scaling, Variant};

use super::choices::{FILTERINGS, ORDERS, SCALINGS, one_of};
use super::input::Input;
use super::output::{Failure, Outcome, tell_notes};

/// A count, which people also write as `1e6`.
pub fn count(text: &str) -> Result<u64, String> {
    let as_float =
        || text.parse::<f64>().ok().filter(|value| value.fract() == 0.0 && (0.0..1e19).contains(value));
    text.parse()
        .ok()
        .or_else(|| as_float().map(|value| value as u64))
        .ok_or_else(|| "expected a whole number, such as 5000 or 1e6".to_owned())
}

/// A size, where a bare K, M, G or T is binary as it is to Slurm.
pub fn size(text: &str) -> Result<u64, String> {
    let config = parse_size::Config::new();
    let config = if text.ends_with(['b', 'B']) { config.with_decimal() } else { config.with_binary() };
    config.parse_size(text).map_err(|_| "expected a size such as 500M or 4G".to_owned())
}

#[derive(clap::Args)]
pub struct UnmatchedFlag {
    /// The column that holds each row's weight for staying unmatched, which any number of rows may take
    /// [possible values: first-column, last-column, or the column's label]
    #[arg(long, value_name = "NAME", conflicts_with = "graph", help_heading = "Input")]
    unmatched: Option<String>,
}

impl UnmatchedFlag {
    /// Reads the matrix, and tells the options which column is meant.
    pub fn load(&self, input: &Input, options: &mut Options) -> Outcome<Matrix> {
        let mut matrix = input.load()?;
        let selected = self.unmatched.as_deref().map(|name| matrix.select_unmatched(name)).transpose();
        // What was taken as labels explains a label that is not found.
        tell_notes(&matrix);
        options.unmatched_column = selected?;
        Ok(matrix)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Method")]
pub struct MethodFlags {
    /// auto, guided, sweep, anneal, bounded, rasmussen, or the paper's fixed_all, adaptive_threshold,
    /// local_threshold, adaptive_tracked or local_tracked [default: auto]
    #[arg(long, value_name = "NAME")]
    method: Option<Method>,

    /// Which vertex a paper method matches next. This and the next five flags start from
    /// local_threshold unless --method names another paper method
    #[arg(long, value_parser = one_of(ORDERS))]
    order: Option<Order>,

    /// A paper method's scaling policy
    #[arg(long, value_name = "POLICY", value_parser = one_of(SCALINGS))]
    sk: Option<Scaling>,

    /// A paper method's filtering policy
    #[arg(long, value_name = "POLICY", value_parser = one_of(FILTERINGS))]
    dm: Option<Filtering>,

    /// Sinkhorn-Knopp iterations before the first trajectory [default: 100]
    #[arg(long, value_name = "K0")]
    outer_iterations: Option<u32>,

    /// The most Sinkhorn-Knopp iterations after a step [default: 10]
    #[arg(long, value_name = "K")]
    inner_iterations: Option<u32>,

    /// The threshold of the filtering policy [default: 0.33]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    theta: Option<f64>,
}

impl MethodFlags {
    pub fn method(&self) -> Outcome<Method> {
        let Self { method, order, sk, dm, outer_iterations, inner_iterations, theta } = *self;
        if (order, sk, dm, outer_iterations, inner_iterations, theta) == Default::default() {
            return Ok(method.unwrap_or_default());
        }
        let mut variant = match method {
            None => Variant::LOCAL_THRESHOLD,
            Some(Method::Paper(variant)) => variant,
            Some(other) => {
                return Err(Failure::Usage(format!(
                    "--order, --sk, --dm, --outer-iterations, --inner-iterations and --theta change a paper method, \
                     and {other} is not one; drop them to use {other}"
                )));
            }
        };
        variant.order = order.unwrap_or(variant.order);
        variant.scaling = sk.unwrap_or(variant.scaling);
        variant.filtering = dm.unwrap_or(variant.filtering);
        variant.outer_iterations = outer_iterations.unwrap_or(variant.outer_iterations);
        variant.inner_iterations = inner_iterations.unwrap_or(variant.inner_iterations);
        variant.theta = theta.unwrap_or(variant.theta);
        Ok(Method::Paper(variant))
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Stopping (at the first one reached; with none, at 1% or 60 seconds)")]
pub struct LimitFlags {
    /// About how long to run, set-up included
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    seconds: Option<f64>,

    /// Independent samples in the whole run
    #[arg(long, value_name = "M", value_parser = count)]
    samples: Option<u64>,

    /// The relative standard error to reach, such as 0.01; only a reliable one counts
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    rse: Option<f64>,

    /// Run until the certified interval has high / low <= (1 + EPS) / (1 - EPS), or say that this is out of reach
    #[arg(long, value_name = "EPS", allow_negative_numbers = true)]
    certify: Option<f64>,

    /// The chance that the certified interval may fail [default: 0.05]
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    delta: Option<f64>,
}

impl LimitFlags {
    pub fn apply(&self, options: &mut Options) {
        (options.seconds, options.samples, options.rse) = (self.seconds, self.samples, self.rse);
        (options.certify, options.delta) = (self.certify, self.delta);
    }
}

/// The machine flags apart from the thread count, of which `scaling` takes a list.
#[derive(clap::Args)]
#[command(next_help_heading = "Machine")]
pub struct PlacementFlags {
    /// Cap on working memory for all workers together, such as 4G [default: half of what the
    /// process may use, and at most 2G of that for the plan's tables]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory: Option<u64>,

    /// Pin each worker to a CPU [default: only when the workers take every allowed CPU]
    #[arg(long, overrides_with = "no_pin")]
    pin: bool,

    /// Never pin workers
    #[arg(long)]
    no_pin: bool,
}

impl PlacementFlags {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.memory = self.memory;
        options.pin = (self.pin || self.no_pin).then_some(self.pin);
        options
    }
}

#[derive(clap::Args)]
pub struct MachineFlags {
    /// Workers [default: every CPU that this process may use]
    #[arg(long, short = 'j', value_name = "N", help_heading = "Machine")]
    pub threads: Option<usize>,

    #[command(flatten)]
    placement: PlacementFlags,
}

impl MachineFlags {
    pub fn options(&self) -> Options {
        let mut options = self.placement.options();
        // Reports name the workers that a large matrix would get, though a small one starts none.
        options.threads = self.threads.or_else(|| std::thread::available_parallelism().ok().map(usize::from));
        options
    }
}
