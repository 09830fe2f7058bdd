//! News from a running job.

use super::Estimate;

/// Handed to the caller's callback a few times a second, on the calling thread.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The result so far; `None` until sampling has begun.
    pub estimate: Option<&'a Estimate>,
    /// Seconds since the job was called.
    pub elapsed: f64,
    /// A forecast of the seconds to go, if there is one.
    pub seconds_left: Option<f64>,
    /// The share done of an exact computation that is under way.
    pub share_solved: Option<f64>,
    /// The [worst error](super::Marginals::worst_error) so far, of marginals that are being sampled.
    pub worst_error: Option<f64>,
    /// What is being prepared, such as `"scaling"`; `None` while there is only sampling.
    pub phase: Option<&'a str>,
    /// Something that the user should hear now, such as a run file that could not be written.
    pub warning: Option<&'a str>,
}
