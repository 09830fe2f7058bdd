//! The sizes of the batches that the kernels work in. The forecasts of work and memory depend on them too.

/// States that the kernels take at once. Arrays of states are padded to a multiple of this.
pub const TILE: usize = 32;

/// The probes that one look-up of a walker serves. Their 16-bit sums fill a cache line.
pub const GROUP_PROBES: usize = 32;

/// The most rows whose probes walkers look up together. They are resampled only between such segments.
pub const MOST_SEGMENT_ROWS: usize = 8;

/// A training sweep is recorded in parts of about so many bytes, each drawn again from where it began.
pub const RECORD_BYTES: f64 = 16e6;
