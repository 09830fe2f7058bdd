//! The results of a run, and the file that keeps them. docs/clusters.md describes the format.

mod checkpoint;
mod earlier;
mod exact;
mod format;
mod run;

pub use self::checkpoint::Checkpoint;
pub use self::earlier::load_together;
pub use self::exact::ExactRun;
pub use self::format::{holds, load};
pub use self::run::{
    BlockName, BlockRecord, ChainStatus, Factors, Identity, Run, SamplerRecord, SeriesRecord,
};
