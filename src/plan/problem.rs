//! A matrix as the blocks that a method works on.

use serde::{Deserialize, Serialize};

use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::matrix::Matrix;
use crate::number::Wide;
use crate::options::Method;
use crate::reduce::{Deficiency, Reduced, Split, Support};

/// Names shown when rows cannot all be matched.
const NAMES_SHOWN: usize = 8;

/// Which block of a matrix is meant, in any run of any version.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BlockName {
    /// The number of the first entry of its Dulmage–Mendelsohn block, which no reduction can change. Run
    /// files of version 1 lack it.
    pub entry: Option<u32>,
    /// Its place among the blocks that contracting rows and columns with two entries leaves. Those files
    /// go by this, so any stronger reduction must come after it is counted.
    pub place: usize,
}

impl BlockName {
    pub fn is(self, other: Self) -> bool {
        self.entry.zip(other.entry).map_or(self.place == other.place, |(own, other)| own == other)
    }

    /// For naming streams.
    pub fn number(self) -> u64 {
        self.entry.map_or(u64::MAX, u64::from)
    }
}

/// The permanent is `factor` times the permanents of the `cores`.
pub struct Problem<'a> {
    pub matrix: &'a Matrix,
    pub fingerprint: u128,
    pub factor: Wide,
    pub cores: Vec<Block<Wide>>,
    pub names: Vec<BlockName>,
    /// The blocks before reduction; none if the permanent is 0.
    pub split: Split,
    pub largest_matching: usize,
    /// Why the permanent is 0, if it is.
    pub obstacle: Option<String>,
}

impl<'a> Problem<'a> {
    pub fn new(matrix: &'a Matrix, fingerprint: u128, method: Method, context: &Context) -> Result<Self> {
        let (entry, stop) = (|index: usize| matrix.weight(index), context.stop());
        let mut problem = Self {
            matrix,
            fingerprint,
            factor: Wide::ZERO,
            cores: Vec::new(),
            names: Vec::new(),
            split: Split::default(),
            largest_matching: 0,
            obstacle: None,
        };
        context.meter.begin("matching");
        let support = match Support::find(matrix, stop).ok_or(Error::Cancelled)? {
            Ok(support) => support,
            Err(deficiency) => {
                let obstacle = Some(explain(matrix, &deficiency));
                return Ok(Self { largest_matching: deficiency.largest_matching, obstacle, ..problem });
            }
        };
        context.meter.begin("splitting and reducing");
        (problem.largest_matching, problem.split) = (support.block.rows(), support.split());
        let Reduced { factor, cores, first_entries } = match method {
            Method::Paper(variant) if problem.largest_matching > 0 => {
                if matrix.rows() != matrix.cols() {
                    return Err(Error::Input(format!(
                        "{method} needs a square matrix and this one is {}×{}; use `method=auto`, \
                         with no settings of the paper's methods",
                        matrix.rows(),
                        matrix.cols()
                    )));
                }
                let whole = if variant.filters_first() { support.supported_edges() } else { support.block };
                let cores = vec![whole.map(|&index| entry(index as usize))];
                Reduced { factor: Wide::ONE, cores, first_entries: vec![0] }
            }
            _ => Reduced::new(&problem.split, entry, stop).ok_or(Error::Cancelled)?,
        };
        let name = |(place, entry): (usize, u32)| BlockName { entry: Some(entry), place };
        Ok(Self {
            factor,
            cores,
            names: first_entries.into_iter().enumerate().map(name).collect(),
            ..problem
        })
    }

    pub fn place_of(&self, name: BlockName) -> Option<usize> {
        let is_there = self.names.get(name.place).is_some_and(|there| there.is(name));
        if is_there { Some(name.place) } else { self.names.iter().position(|other| other.is(name)) }
    }
}

pub fn explain(matrix: &Matrix, Deficiency { largest_matching, crowded, transposed }: &Deficiency) -> String {
    let (side, other) = if *transposed { ("column", "row") } else { ("row", "column") };
    let name = |&vertex: &u32| {
        if *transposed { matrix.col_name(vertex as usize) } else { matrix.row_name(vertex as usize) }
    };
    let names = crowded.iter().take(NAMES_SHOWN).map(name).collect::<Vec<_>>().join(", ");
    let witness = match crowded.len() {
        1 => format!("{side} {names} is empty"),
        2 => format!("{side}s {names} have only 1 {other} between them"),
        count if count <= NAMES_SHOWN => {
            format!("{side}s {names} have only {} {other}s between them", count - 1)
        }
        count => format!(
            "{side}s {names} and {} more have only {} {other}s between them",
            count - NAMES_SHOWN,
            count - 1
        ),
    };
    let needed = matrix.rows().min(matrix.cols());
    format!(
        "there is no perfect matching: the largest matching has {largest_matching} of {needed} {side}s, and {witness}"
    )
}
