//! The law of a matrix's matchings, block by block: the probability of each pair, and draws.

mod draws;
mod ensemble;
mod marginals;
mod parts;
mod spread;

pub use self::draws::{Drawer, LANES, Lane};
pub use self::marginals::Averages;
pub use self::parts::Request;

#[cfg(test)]
mod tests;
