//! The law of a block's matchings, each in proportion to its weight, from a backward pass over a solver's work.

use crate::chance::Chance;
use crate::engine::Context;
use crate::number::Wide;

pub enum Law {
    Traceback(Box<dyn Traceback>),
    /// The probability of each edge. A solver that subtracts has only this, and cannot draw.
    Marginals {
        edges: Vec<f64>,
        permanent: Wide,
    },
}

impl<T: Traceback + 'static> From<T> for Law {
    fn from(traceback: T) -> Self {
        Self::Traceback(Box::new(traceback))
    }
}

/// The intermediate sums of a dynamic program, kept for passes backwards over them.
pub trait Traceback: Send + Sync {
    fn permanent(&self) -> Wide;

    /// The probability of each edge, or `None` if stopped.
    fn marginals(&self, context: &Context) -> Option<Vec<f64>>;

    /// Appends the edges of one matching.
    fn draw(&self, pick: &mut Pick, edges: &mut Vec<u32>);
}

type ByScore<'a> = dyn FnMut(&[f64]) -> usize + 'a;

/// The random choices of a draw.
pub struct Pick<'a> {
    choose: Box<ByScore<'a>>,
    scores: Vec<f64>,
}

impl<'a> Pick<'a> {
    pub fn new(chance: &'a mut impl Chance) -> Self {
        let choose = |scores: &[f64]| chance.pick(scores.iter().copied(), scores.iter().sum());
        Self { choose: Box::new(choose), scores: Vec::new() }
    }

    /// One of some options, in proportion to its weight. It empties the list.
    pub fn among<T>(&mut self, options: &mut Vec<(T, Wide)>) -> T {
        let top = options.iter().map(|option| option.1.exponent()).max().unwrap_or(0);
        options.retain(|option| option.1.in_units(top) > 0.0);
        self.scores.clear();
        self.scores.extend(options.iter().map(|option| option.1.in_units(top)));
        let chosen = options.swap_remove(if options.len() > 1 { (self.choose)(&self.scores) } else { 0 }).0;
        options.clear();
        chosen
    }

    pub fn index(&mut self, count: usize) -> usize {
        self.scores.clear();
        self.scores.resize(count, 1.0);
        (self.choose)(&self.scores)
    }
}
