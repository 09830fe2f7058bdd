//! The one error type of the library.

/// Why a job could not be done. The message names the cause and the way out.
///
/// Messages, warnings and notes quote a field of [`Options`](crate::Options) or
/// [`ReadOptions`](crate::ReadOptions) as `` `name=` `` or `` `name=value` ``.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The matrix cannot be read or used.
    #[error("{0}")]
    Input(String),
    /// An option is out of range, or contradicts another.
    #[error("{0}")]
    Options(String),
    /// The job needs more work or memory than it may take.
    #[error("{0}")]
    OutOfReach(String),
    /// A run file cannot be read, written, resumed or merged.
    #[error("{0}")]
    RunFile(String),
    /// A worker thread could not start, or it panicked.
    #[error("{0}")]
    Worker(String),
    /// The job was cancelled before it had anything to report.
    #[error("interrupted before there was a result")]
    Cancelled,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;
