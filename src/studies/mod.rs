//! What the paper's studies need besides the estimator. It is a part of the binary, and knows nothing of flags.

pub mod consensus;
pub mod patterns;
