//! From weights to an estimate, its interval and the verdict on it.

mod betting;
mod bridge;
mod doubt;
mod histogram;
mod interval;
mod mean;
mod moments;
mod pareto;
pub mod spread;
mod tail;
mod tally;

pub use betting::{ln_samples_for, lower_end, shown_at_least, upper_end};
pub use bridge::bridge;
pub use doubt::{Doubt, MIN_PAIRS, MIN_SAMPLES, RULED_OUT};
pub use interval::{NORMAL_QUANTILE, Uncertain};
pub use mean::{UNSEEN_SHARE, audited_mean, doubt_mean, plain_mean};
pub use moments::Moments;
pub use tail::Tail;
pub use tally::{Tallies, Tally};
