//! A block compiled for sweeping: what all workers share.

use super::footprint::Footprint;
use super::step::Step;

#[derive(Clone)]
pub struct Sweep {
    pub(super) steps: Vec<Step>,
    /// 64-bit words in a state.
    pub(super) words: usize,
    pub footprint: Footprint,
}
