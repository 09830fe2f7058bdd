//! The heaviest matchings of a block, one after the other.

mod murty;
mod paths;

pub use self::murty::Ranking;
