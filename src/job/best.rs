//! The heaviest matchings, as a stream.

use std::sync::atomic::AtomicBool;

use crate::assignment::Ranking;
use crate::engine::require_memory;
use crate::error::{Error, Result};
use crate::graph::Form;
use crate::matchings::no_matching;
use crate::matrix::Matrix;
use crate::number::Wide;
use crate::options::Options;
use crate::reduce::Support;
use crate::report::WeightedMatching;
use crate::stop::Stop;

/// The most that the costs and the search hold for each entry.
const BYTES_AN_ENTRY: u64 = 60;

/// The heaviest matchings, from the heaviest down. Each is found when it is asked for, on the calling thread.
pub struct Best<'a> {
    matrix: &'a Matrix,
    cancel: &'a AtomicBool,
    /// `None` after an error.
    ranking: Option<Ranking>,
    /// The number in the matrix of each edge that is ranked.
    entries: Vec<u32>,
    /// What the ranking may hold before the process is asked for as much again.
    room: u64,
    last_log10: f64,
}

/// The `count` matchings with the largest products of entries, or all if there are fewer, by Murty's method. Those that
/// weigh the same come in a fixed order. Of the options, it uses only `unmatched`.
///
/// ```
/// let matrix = permest::Matrix::from_dense(&[[1.0, 2.0], [5.0, 4.0]])?;
/// let all: Vec<_> = permest::best(&matrix, 5, &Default::default())?.collect::<Result<_, _>>()?;
/// assert_eq!((all.len(), &all[0].pairs[..], all[0].log10_weight), (2, &[(0, 1), (1, 0)][..], 1.0));
/// # Ok::<(), permest::Error>(())
/// ```
///
/// # Errors
/// A negative or complex entry, a matrix with no matching, or a graph that is not bipartite. Memory grows with the
/// matchings listed, and the list ends in [`Error::OutOfReach`] if the process has no more.
pub fn best<'a>(matrix: &'a Matrix, count: u64, options: &Options) -> Result<Best<'a>> {
    static NEVER: AtomicBool = AtomicBool::new(false);
    best_with(matrix, count, options, &NEVER)
}

/// [`best`] with cancellation. Once `cancel` is set, the list ends in [`Error::Cancelled`].
///
/// # Errors
/// As for [`best`], and [`Error::Cancelled`].
pub fn best_with<'a>(
    matrix: &'a Matrix,
    count: u64,
    options: &Options,
    cancel: &'a AtomicBool,
) -> Result<Best<'a>> {
    matrix.check_nonnegative()?;
    options.validate()?;
    if matrix.form() == Form::General {
        let cause = "`best()` ranks the matchings of bipartite graphs only, and this one is not; \
                     `marginals()` and `draw()` take it";
        return Err(Error::Input(cause.to_owned()));
    }
    require_memory(BYTES_AN_ENTRY * matrix.nonzeros() as u64, "ranking the matchings")?;
    let (widened, stop) = (options.widened(matrix)?, Stop(cancel));
    let support = Support::find(&widened, stop).ok_or(Error::Cancelled)?;
    let block = support.map_err(|lack| no_matching(&lack.explain(&widened)))?.supported_edges();
    let costs = block.map(|&entry| -matrix.weight(entry as usize).ln());
    let ranking = Ranking::new(&costs, count, stop).ok_or(Error::Cancelled)?;
    Ok(Best {
        matrix,
        cancel,
        ranking: Some(ranking),
        entries: block.value,
        room: 0,
        last_log10: f64::INFINITY,
    })
}

impl Best<'_> {
    fn advance(&mut self) -> Result<Option<WeightedMatching>> {
        let (Some(ranking), stop) = (&mut self.ranking, Stop(self.cancel)) else { return Ok(None) };
        if ranking.bytes() > self.room {
            self.room = 2 * ranking.bytes();
            require_memory(self.room, "listing more matchings")?;
        }
        let Some(edges) = ranking.next(stop) else {
            return stop.check().map(|()| None).ok_or(Error::Cancelled);
        };
        let mut entries: Vec<usize> =
            edges.into_iter().map(|edge| self.entries[edge as usize] as usize).collect();
        entries.sort_unstable();
        let weight = entries.iter().fold(Wide::ONE, |product, &entry| product * self.matrix.weight(entry));
        // Equal weights can round differently.
        self.last_log10 = self.last_log10.min(weight.log10());
        let entries = entries.into_iter().map(|entry| self.matrix.entries()[entry]);
        let pairs = entries.map(|entry| (entry.row as usize, entry.col as usize)).collect();
        Ok(Some(WeightedMatching { pairs, log10_weight: self.last_log10 }))
    }
}

impl Iterator for Best<'_> {
    type Item = Result<WeightedMatching>;

    fn next(&mut self) -> Option<Self::Item> {
        self.advance().inspect_err(|_| self.ranking = None).transpose()
    }
}
