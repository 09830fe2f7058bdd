//! Random matchings, as a stream.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::call::{Call, start_workers, workers_for};
use super::marginals::{provenance, request};
use crate::engine::{Context, WorkerPool};
use crate::error::{Error, Result};
use crate::matchings::{Drawer, Lane, Request, STREAMS};
use crate::matrix::Matrix;
use crate::options::Options;
use crate::plan::Ends;
use crate::report::{Progress, Provenance};

/// Each lane draws about this much work at a time, or one matching.
const BATCH_WORK: f64 = 2e6;

/// So many pairs are drawn in a few milliseconds.
const FEW_PAIRS: u64 = 20_000;

/// Random matchings, each as its pairs (row, column) in the order of the rows, counted from 0. They are made in
/// batches on all threads as they are asked for, so memory does not grow with their number.
pub struct Draws<'a> {
    matrix: &'a Matrix,
    cancel: &'a AtomicBool,
    pool: WorkerPool,
    drawer: Drawer,
    lanes: Vec<Lane>,
    /// Each as the numbers of its entries.
    ready: VecDeque<Vec<u32>>,
    /// Yet to be drawn.
    left: u64,
    provenance: Provenance,
}

/// Draws `count` matchings, each in proportion to the product of its entries. They are exact and independent where
/// that is cheap. Otherwise they come from Markov chains, and [`Draws::provenance`] says so.
///
/// Of the options, it uses `unmatched`, `seed`, `threads`, `pin`, `memory` and `seconds`, the time to prepare in
/// (by default 60). A seed gives the same first draws whatever the count and the threads.
///
/// ```
/// let matrix = permest::Matrix::from_dense(&[[1.0, 1.0, 0.0], [0.0, 1.0, 1.0]])?;
/// for matching in permest::draw(&matrix, 10, &Default::default())? {
///     let pairs = matching?;
///     assert!(pairs[0].1 < pairs[1].1);
/// }
/// # Ok::<(), permest::Error>(())
/// ```
///
/// # Errors
/// A negative or complex entry, a matrix with no matching, or options out of range.
pub fn draw<'a>(matrix: &'a Matrix, count: u64, options: &Options) -> Result<Draws<'a>> {
    static NEVER: AtomicBool = AtomicBool::new(false);
    draw_with(matrix, count, options, &NEVER, |_| {})
}

/// [`draw`] with progress while it prepares, and cancellation. Once `cancel` is set, the draws end in
/// [`Error::Cancelled`].
///
/// # Errors
/// As for [`draw`], and [`Error::Cancelled`].
pub fn draw_with<'a>(
    matrix: &'a Matrix,
    count: u64,
    options: &Options,
    cancel: &'a AtomicBool,
    mut on_progress: impl FnMut(&Progress),
) -> Result<Draws<'a>> {
    matrix.check_nonnegative()?;
    let (mut call, pool) = (Call::new(cancel, &mut on_progress), workers_for(matrix, options)?);
    // Tables are weighed against chains that run to the default error.
    let usual = Ends::new(&Options::default(), None, false);
    let request = request(options, Ends { seconds: options.seconds.or(usual.seconds), ..usual }, &pool);
    let pool = if pool.has_threads() || are_few(matrix, count) { pool } else { start_workers(options)? };
    let widened = options.widened(matrix)?;
    let drawer =
        call.wait_for(&pool, |context| Drawer::new(Request::reduce(&widened, context)?, request, context))?;
    let mut provenance = provenance(
        matrix,
        (drawer.approximate_rows(), drawer.set_aside),
        drawer.doubt(),
        request,
        &pool,
        &call,
    );
    provenance.warnings.extend(drawer.note.clone());
    let lanes =
        (0..STREAMS).take(count.min(STREAMS as u64) as usize).map(|number| drawer.lane(number)).collect();
    Ok(Draws { matrix, cancel, pool, drawer, lanes, ready: VecDeque::new(), left: count, provenance })
}

/// Whether so many draws of a small problem do not repay starting threads.
pub fn are_few(matrix: &Matrix, count: u64) -> bool {
    count.saturating_mul(matrix.rows() as u64) <= FEW_PAIRS
}

impl Draws<'_> {
    /// Whether the draws are exact, and if not, whether they can be believed.
    pub fn provenance(&self) -> &Provenance {
        &self.provenance
    }

    fn draw_a_batch(&mut self) -> Result<()> {
        let size = self.left.min(STREAMS as u64 * (BATCH_WORK / self.drawer.work()).max(1.0) as u64) as usize;
        let work = |context: &Context| {
            context.try_map(self.lanes.iter_mut().enumerate(), |(number, lane)| {
                let own = (number..size).step_by(STREAMS).map(|_| self.drawer.draw(lane, context.stop()));
                own.collect::<Option<VecDeque<_>>>().ok_or(Error::Cancelled)
            })
        };
        let mut by_lane = self.pool.run(work, || !self.cancel.load(Relaxed))?;
        self.ready.extend((0..size).filter_map(|number| by_lane[number % STREAMS].pop_front()));
        self.left -= size as u64;
        Ok(())
    }
}

impl Iterator for Draws<'_> {
    type Item = Result<Vec<(usize, usize)>>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty()
            && self.left > 0
            && let Err(error) = self.draw_a_batch()
        {
            self.left = 0;
            return Some(Err(error));
        }
        let entries = self.ready.pop_front()?.into_iter().map(|index| self.matrix.entries()[index as usize]);
        Some(Ok(entries.map(|entry| (entry.row as usize, entry.col as usize)).collect()))
    }
}
