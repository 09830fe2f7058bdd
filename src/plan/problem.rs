//! A matrix as the blocks that a job works on.

use std::f64::consts::LN_10;

use crate::balance::Bounds;
use crate::engine::{Context, require_memory};
use crate::error::{Error, Result};
use crate::exact::Whole;
use crate::graph::Block;
use crate::matrix::Matrix;
use crate::number::Wide;
use crate::options::Method;
use crate::reduce::{Lift, Reduced, Split, Support};
use crate::run_file::{BlockName, Factors};

/// The most that splitting, reducing and the first look of the exact solvers hold at once, for each entry.
const BYTES_AN_ENTRY: u64 = 110;

/// What the blocks are for.
#[derive(Clone, Copy)]
pub enum Reduction {
    /// The permanent, by some method. Those of the paper take the matrix whole.
    Value(Method),
    /// Marginals or draws, which need the way back to the entries.
    Matchings,
}

/// The way back from a contracted block to the entries of the matrix.
pub struct Lifted {
    /// The number in the matrix of each edge of the block.
    pub entries: Vec<u32>,
    pub lift: Lift,
}

/// The permanent is `factor` times the permanents of the `cores`.
pub struct Problem<'a> {
    pub matrix: &'a Matrix,
    pub factor: Wide,
    pub cores: Vec<Block<Wide>>,
    pub names: Vec<BlockName>,
    /// For matchings: one for each core, and then those of the blocks that were contracted to a single entry.
    pub lifts: Vec<Lifted>,
    /// The blocks before reduction; none if the permanent is 0.
    pub split: Split,
    pub largest_matching: usize,
    /// Why the permanent is 0, if it is.
    pub obstacle: Option<String>,
    /// As log10: bounds from one pass over the entries, for a run that gets no further.
    pub first_bounds: Option<[f64; 2]>,
}

impl<'a> Problem<'a> {
    pub fn new(matrix: &'a Matrix, reduction: Reduction, context: &Context) -> Result<Self> {
        require_memory(BYTES_AN_ENTRY * matrix.nonzeros() as u64, "reducing and solving this matrix")?;
        let (cores, names, lifts, split, largest_matching, obstacle, first_bounds) = Default::default();
        let mut problem = Self {
            matrix,
            factor: Wide::ZERO,
            cores,
            names,
            lifts,
            split,
            largest_matching,
            obstacle,
            first_bounds,
        };
        let entry = |index: usize| matrix.weight(index);
        context.meter.begin("matching");
        let support = match Support::find(matrix, context.stop()).ok_or(Error::Cancelled)? {
            Ok(support) => support,
            Err(lack) => {
                return Ok(Self {
                    largest_matching: lack.largest_matching,
                    obstacle: Some(lack.explain(matrix)),
                    ..problem
                });
            }
        };
        context.meter.begin("splitting and reducing");
        let Bounds { lower, upper } =
            Bounds::at_a_glance(&support.block, &support.matching, |&index| entry(index as usize));
        (problem.largest_matching, problem.split) = (support.block.rows(), support.split());
        let Reduced { factor, cores, first_entries } = match reduction {
            Reduction::Value(method @ Method::Paper(variant)) if problem.largest_matching > 0 => {
                if matrix.rows() != matrix.cols() {
                    return Err(Error::Input(format!(
                        "{method} needs a square matrix and this one is {}×{}; use `method=auto`, \
                         with no settings of the paper's methods",
                        matrix.rows(),
                        matrix.cols()
                    )));
                }
                let whole = if variant.filters_first() { support.supported_edges() } else { support.block };
                Reduced {
                    factor: Wide::ONE,
                    cores: vec![whole.map(|&index| entry(index as usize))],
                    first_entries: vec![0],
                }
            }
            Reduction::Value(_) => {
                Reduced::new(&problem.split, entry, context.stop()).ok_or(Error::Cancelled)?
            }
            Reduction::Matchings => problem.contract_with_lifts(context)?,
        };
        let name = |(place, entry): (usize, u32)| BlockName { entry: Some(entry), place };
        problem.names = first_entries.into_iter().enumerate().map(name).collect();
        Ok(Self { factor, cores, first_bounds: Some([lower / LN_10, upper / LN_10]), ..problem })
    }

    fn contract_with_lifts(&mut self, context: &Context) -> Result<Reduced<Wide>> {
        let weight = |&index: &u32| self.matrix.weight(index as usize);
        let mut all = context.try_map(&self.split.blocks, |block| {
            let (core, lift) = Lift::contract(&block.map(weight), context.stop()).ok_or(Error::Cancelled)?;
            Ok((core, Lifted { entries: block.value.clone(), lift }))
        })?;
        all.sort_by_key(|(core, _)| core.rows() == 1);
        let (mut cores, lifts): (Vec<_>, Vec<_>) = all.into_iter().unzip();
        let single = cores.split_off(cores.partition_point(|core| core.rows() > 1));
        let factors = self.split.singletons.iter().map(weight).chain(single.iter().map(|core| core.value[0]));
        let factor = factors.fold(Wide::ONE, |product, factor| product * factor);
        let first_entries =
            lifts[..cores.len()].iter().filter_map(|own| own.entries.iter().copied().min()).collect();
        self.lifts = lifts;
        Ok(Reduced { factor, cores, first_entries })
    }

    pub fn whole(&self) -> Whole<'_> {
        Whole { matrix: self.matrix, split: &self.split }
    }

    /// What is known before any block is solved or sampled.
    pub fn factors(&self) -> Factors {
        Factors::known(self.factor, self.largest_matching, self.obstacle.iter().cloned().collect())
    }

    pub fn place_of(&self, name: BlockName) -> Option<usize> {
        let is_there = self.names.get(name.place).is_some_and(|there| there.is(name));
        if is_there { Some(name.place) } else { self.names.iter().position(|other| other.is(name)) }
    }

    /// The number that names a block's streams.
    pub fn number_of(&self, place: usize) -> u64 {
        self.names[place].entry.map_or(u64::MAX, u64::from)
    }
}
