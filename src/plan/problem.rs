//! A matrix as the blocks that a job works on.

use std::f64::consts::LN_10;
use std::sync::Arc;

use super::pruning::{Kept, Pruning};
use super::streams::PilotStreams;
use super::{Scaled, Setup};
use crate::balance::{Bounds, Potentials};
use crate::engine::{Context, require_memory};
use crate::error::{Error, Result};
use crate::exact::Whole;
use crate::graph::{Block, Form};
use crate::lock::Mutex;
use crate::matrix::Matrix;
use crate::number::Wide;
use crate::options::Method;
use crate::reduce::{Lift, Reduced, Split, Support};
use crate::run_file::{BlockName, Factors};

/// The most that splitting, reducing and the first look of the exact solvers hold at once, for each entry.
const BYTES_AN_ENTRY: u64 = 110;

pub(super) const SUBNORMAL: &str =
    "some entries that may count are below 2.2e-308, where a 64-bit float keeps fewer digits";

pub const NOT_BIPARTITE: &str = "only bipartite graphs can be sampled, and this one is not";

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
    /// The entry that it was contracted to, if nothing else is left.
    pub value: Option<Wide>,
}

/// A block without its light entries, which add at most a `share` to its permanent.
pub(super) struct Pruned {
    pub split: Split,
    pub share: f64,
    /// With them.
    pub block: Arc<Block<Wide>>,
    pub scaling: Potentials,
}

/// The permanent is `factor` times the permanents of the `cores`. Matchings need no factor.
pub struct Problem<'a> {
    pub matrix: &'a Matrix,
    pub factor: Wide,
    pub cores: Vec<Arc<Block<Wide>>>,
    pub names: Vec<BlockName>,
    /// For each core, the place in the split of the block that it came from.
    sources: Vec<usize>,
    /// For matchings: one for each core, and then those of the blocks that were contracted to a single entry.
    pub lifts: Vec<Lifted>,
    /// For matchings: the entries of each block that was pruned, and the most that those set aside may hold.
    pub pruned: Vec<(Vec<u32>, f64)>,
    /// Cores that were scaled for a pruning that came to nothing.
    scaled: Mutex<Vec<Scaled>>,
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
        let (cores, names, sources, lifts, pruned, scaled, split, largest_matching, obstacle, first_bounds) =
            Default::default();
        let mut problem = Self {
            matrix,
            factor: Wide::ZERO,
            cores,
            names,
            sources,
            lifts,
            pruned,
            scaled,
            split,
            largest_matching,
            obstacle,
            first_bounds,
        };
        let entry = |index: usize| matrix.weight(index);
        context.meter.begin("matching");
        if matrix.form() == Form::General {
            return problem.of_general_graph(reduction, context);
        }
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
        problem.first_bounds = Some([lower / LN_10, upper / LN_10]);
        match reduction {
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
                let cores = vec![Arc::new(whole.map(|&index| entry(index as usize)))];
                let names = vec![BlockName { entry: Some(0), place: 0 }];
                return Ok(Self { factor: Wide::ONE, cores, names, ..problem });
            }
            _ => drop(support),
        }
        problem.reduced(reduction, context)
    }

    fn of_general_graph(self, reduction: Reduction, context: &Context) -> Result<Self> {
        if let Reduction::Value(method) = reduction
            && !matches!(method, Method::Auto | Method::Bounded)
        {
            return Err(Error::Input(format!("{NOT_BIPARTITE}; use `method=auto`, not {method}")));
        }
        let vertices = self.matrix.rows();
        match Split::of_general_graph(self.matrix, context.stop()).ok_or(Error::Cancelled)? {
            Ok(split) => Self { split, largest_matching: vertices / 2, ..self }.reduced(reduction, context),
            Err(pairs) => {
                let obstacle = format!(
                    "there is no perfect matching: the largest matching covers {} of the {vertices} vertices",
                    2 * pairs
                );
                Ok(Self { largest_matching: pairs, obstacle: Some(obstacle), ..self })
            }
        }
    }

    /// With the cores of its split.
    fn reduced(mut self, reduction: Reduction, context: &Context) -> Result<Self> {
        match reduction {
            Reduction::Value(_) => {
                let entry = |index: usize| self.matrix.weight(index);
                let reduced = Reduced::new(&self.split, entry, context.stop()).ok_or(Error::Cancelled)?;
                self.factor = reduced.factor;
                self.add_cores(reduced.cores.into_iter().zip(reduced.sources));
            }
            Reduction::Matchings => {
                self.add_contracted(0, self.contract_with_lifts(&self.split.blocks, context)?)
            }
        }
        Ok(self)
    }

    /// Whether there is another way than the exact solvers.
    pub fn can_be_sampled(&self) -> bool {
        self.matrix.form() == Form::Bipartite
    }

    fn add_cores(&mut self, cores: impl Iterator<Item = (Block<Wide>, usize)>) {
        for (core, source) in cores {
            let entry = self.split.blocks[source].value.iter().copied().min();
            self.names.push(BlockName { entry, place: self.cores.len() });
            self.cores.push(Arc::new(core));
            self.sources.push(source);
        }
    }

    fn weights(&self, block: &Block<u32>) -> Block<Wide> {
        block.map(|&index| self.matrix.weight(index as usize))
    }

    fn contract_with_lifts(
        &self,
        blocks: &[Block<u32>],
        context: &Context,
    ) -> Result<Vec<(Block<Wide>, Lifted)>> {
        context.try_map(blocks, |block| {
            let (core, lift) = match self.split.form {
                Form::Bipartite => {
                    Lift::contract(&self.weights(block), context.stop()).ok_or(Error::Cancelled)?
                }
                Form::General => (self.weights(block), Lift::identity(block.edges())),
            };
            let value = (core.rows() == 1).then(|| core.value[0]);
            Ok((core, Lifted { entries: block.value.clone(), lift, value }))
        })
    }

    /// Of the blocks of the split from the `first` on.
    fn add_contracted(&mut self, first: usize, all: Vec<(Block<Wide>, Lifted)>) {
        let all = all.into_iter().zip(first..).map(|((core, lifted), source)| ((core, source), lifted));
        let (single, cores): (Vec<_>, Vec<_>) = all.partition(|((core, _), _)| core.rows() == 1);
        let (cores, lifts): (Vec<_>, Vec<_>) = cores.into_iter().unzip();
        self.lifts.splice(self.cores.len()..self.cores.len(), lifts);
        self.lifts.extend(single.into_iter().map(|(_, lifted)| lifted));
        self.add_cores(cores.into_iter());
    }

    /// The block that a core came from.
    pub(super) fn source(&self, place: usize) -> &Block<u32> {
        &self.split.blocks[self.sources[place]]
    }

    /// The parts that a core's block falls into without its light entries, if it can be pruned.
    pub(super) fn prune(
        &self,
        place: usize,
        pruning: Pruning,
        seed: u64,
        context: &Context,
    ) -> Result<Option<Pruned>> {
        let (source, core) = (self.source(place), &self.cores[place]);
        let block = if core.rows() == source.rows() { core.clone() } else { Arc::new(self.weights(source)) };
        let Some((scaled, whole)) = pruning.scale(&block, context)? else { return Ok(None) };
        let streams = PilotStreams([seed, self.number_of(place)]);
        let Some(Kept { edges, share }) = pruning.apply(&scaled, &whole, streams, context)? else {
            self.scaled.lock().extend(Arc::ptr_eq(&scaled.block, core).then_some(scaled));
            return Ok(None);
        };
        let split = Split::of(edges.map(|&edge| source.value[edge as usize]), context.stop());
        context.stop().check().ok_or(Error::Cancelled)?;
        Ok(split.map(|split| Pruned { split, share, block, scaling: scaled.scaling }))
    }

    /// The scaling of a core, or of what is left of one.
    pub fn scale(&self, block: Arc<Block<Wide>>, context: &Context) -> Result<Scaled> {
        let found = self.scaled.lock().extract_if(.., |scaled| Arc::ptr_eq(&scaled.block, &block)).next();
        found.map_or_else(|| Scaled::new(block, context), Ok)
    }

    /// For matchings: prunes the cores at some places. Each that this succeeds for is taken out, and its pieces are added at
    /// the end. Returns the places that were taken out, the last first. If it is stopped, nothing has changed.
    pub fn set_aside(
        &mut self,
        wanted: Vec<(usize, Pruning)>,
        seed: u64,
        context: &Context,
    ) -> Result<Vec<usize>> {
        let pruned = context.try_map(wanted, |(place, pruning)| {
            let Some(Pruned { split, share, .. }) = self.prune(place, pruning, seed, context)? else {
                return Ok(None);
            };
            Ok(Some((place, self.contract_with_lifts(&split.blocks, context)?, split, share)))
        })?;
        let mut places = Vec::new();
        for (place, contracted, split, share) in pruned.into_iter().flatten().rev() {
            let _ = (self.cores.remove(place), self.names.remove(place), self.sources.remove(place));
            self.pruned.push((self.lifts.remove(place).entries, share));
            let first = self.split.blocks.len();
            self.split.singletons.extend(split.singletons);
            self.split.blocks.extend(split.blocks);
            self.add_contracted(first, contracted);
            places.push(place);
        }
        Ok(places)
    }

    /// Refuses if the cores at some places could not be set up for sampling.
    pub fn require_memory_for(&self, places: impl Iterator<Item = usize>, more: u64) -> Result<()> {
        require_memory(
            more + places.map(|place| Setup::bytes(&self.cores[place])).sum::<u64>(),
            "sampling this matrix",
        )
    }

    /// For matchings: what to know of the entries that were kept.
    pub fn note(&self) -> Option<String> {
        let kept = self.lifts.iter().flat_map(|lifted| &lifted.entries);
        (self.subnormals(kept) > 0).then(|| SUBNORMAL.to_owned())
    }

    pub fn share_set_aside(&self) -> f64 {
        self.pruned.iter().fold(0.0, |sum, (_, share)| sum + share)
    }

    /// How many of some entries are too small for a float to keep their digits.
    pub fn subnormals<'e>(&self, entries: impl Iterator<Item = &'e u32>) -> usize {
        entries.filter(|&&index| self.matrix.entries()[index as usize].value.is_subnormal()).count()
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
