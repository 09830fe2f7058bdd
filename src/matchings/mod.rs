//! The law of a matrix's matchings, block by block: the probability of each pair, and draws.

mod draws;
mod ensemble;
mod marginals;
mod request;

pub use self::draws::{Drawer, Lane, STREAMS};
pub use self::marginals::Averages;
pub use self::request::{Request, no_matching};

#[cfg(test)]
mod tests;
