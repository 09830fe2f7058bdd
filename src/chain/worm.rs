//! The worm: one reversible move on the matchings of a block.
//!
//! A random row gives up its column, which becomes the hole. A row that has just lost an entry proposes
//! one of its others in proportion to their weights, and takes it by Metropolis's rule or else takes the
//! old one back. Whoever held that column moves next, until a free column is taken.

use std::hint::select_unpredictable;

use super::cells::{CELLS_A_GUIDE, Cell, LONG_ROW, SMALLEST_ENTRY, bucket, guides, lay_out};
use crate::balance::Balanced;
use crate::chance::Chance;
use crate::graph::{Block, Matching, NONE};
use crate::number::log2;
use crate::parallel;
use crate::prices::{Counts, Item, cold_share};
use crate::stop::Stop;

/// A row up to this long is searched from end to end, which has no branch to mispredict.
const SHORT_ROW: usize = 16;

/// In [`Worm::run_weighted_by_slack`], a worm starts with at least this probability.
const LEAST_START_PROBABILITY: f64 = 0.1;

/// A trail with more edges than this for each row is cut down to what undoing it needs.
const LONGEST_TRAIL: usize = 24;

/// A few milliseconds of steps.
const STEPS_BETWEEN_STOP_CHECKS: usize = 1 << 16;

/// A block laid out for worms. Each row has one favoured entry, which a `boost` can make heavier.
#[derive(Clone)]
pub struct Worm {
    cells: Vec<Cell>,
    /// The entry in each cell, and the cell of each row's favoured one.
    entries: Vec<f64>,
    firsts: Vec<u32>,
    /// As [`guides`] gives them.
    guides: Vec<u32>,
    /// The weight of leaving each column unused; 1 throughout a square block.
    slack: Vec<f64>,
}

/// A matching, as the edges of one [`Worm`].
#[derive(Clone)]
pub struct State {
    of_row: Vec<u32>,
    of_col: Vec<u32>,
    /// Rows that are not on their favoured entry.
    pub away: u32,
    /// Steps taken so far.
    pub steps: u64,
    /// The edges that the worm under way has displaced, so that it can be undone.
    trail: Vec<u32>,
}

impl State {
    /// Counts a visit to the cell of each matched entry.
    pub fn visit(&self, visits: &mut [u32]) {
        self.of_row.iter().for_each(|&cell| visits[cell as usize] += 1);
    }
}

impl Worm {
    /// Favours the entries of `home`, or else the largest of each row.
    pub fn new(scaled: &Balanced, home: Option<&Matching>, stop: Stop) -> Option<Self> {
        let block = &scaled.block;
        let slack =
            scaled.slack.iter().map(|slack| if block.is_square() { 1.0 } else { slack.max(SMALLEST_ENTRY) });
        let size = block.edges() + block.rows();
        let (mut cells, mut entries) = (vec![Cell::default(); size], vec![0.0; size]);
        let bands = block.bands().zip(block.by_band(&mut cells, 1).zip(block.by_band(&mut entries, 1)));
        let laid_out = parallel::map(bands, |(rows, (mut cells, mut entries))| {
            let mut keys = Vec::new();
            rows.into_iter().try_for_each(|row| {
                let length = 1 + block.span(row).len();
                lay_out(
                    block,
                    row,
                    home,
                    cells.split_off_mut(..length)?,
                    entries.split_off_mut(..length)?,
                    &mut keys,
                );
                stop.check()
            })
        });
        laid_out.into_iter().collect::<Option<()>>()?;
        let firsts: Vec<u32> =
            (0..block.rows()).map(|row| (block.span(row).start + row + 1) as u32).collect();
        let guides = guides(&cells, &firsts);
        Some(Self { cells, entries, firsts, guides, slack: slack.collect() })
    }

    #[inline(always)]
    fn position(&self, edge: u32) -> (usize, usize) {
        let Cell { col, place, .. } = self.cells[edge as usize];
        (self.cells[(edge - place - 1) as usize].col as usize, col as usize)
    }

    pub fn rows(&self) -> usize {
        self.firsts.len()
    }

    pub fn cols(&self) -> usize {
        self.slack.len()
    }

    pub fn bytes(&self) -> u64 {
        ((size_of::<Cell>() + 8) * self.cells.len()
            + 4 * (self.rows() + self.guides.len())
            + 8 * self.slack.len()) as u64
    }

    /// The memory of a state, a matching and the longest trail.
    pub fn workspace_bytes(&self) -> u64 {
        (4 * ((LONGEST_TRAIL + 4) * self.rows() + STEPS_BETWEEN_STOP_CHECKS)) as u64
    }

    /// The counted work of one step, which waits on three dependent loads.
    pub fn step_counts(&self) -> Counts {
        let search =
            log2((self.cells.len() / self.rows()).clamp(SHORT_ROW, LONG_ROW) as f64 / SHORT_ROW as f64);
        Counts::of([
            (Item::WormStep, 1.0),
            (Item::WormSearch, search),
            (Item::WormColdStep, cold_share(self.bytes() as f64)),
        ])
    }

    pub fn step_work(&self) -> f64 {
        self.step_counts().work()
    }

    /// A row's entries as (column, scaled entry), the favoured one first.
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (u32, f64)> + Clone {
        let first = self.firsts[row] as usize;
        (first..first + 1 + self.cells[first - 1].place as usize)
            .map(|edge| (self.cells[edge].col, self.entries[edge]))
    }

    /// One counter for each cell, for [`State::visit`].
    pub fn zeroed_visits(&self) -> Vec<u32> {
        vec![0; self.cells.len()]
    }

    /// The cell of each edge of the block that this was made from.
    pub fn cells_of<W>(&self, block: &Block<W>) -> Vec<u32> {
        let (mut cells, mut by_col) = (Vec::with_capacity(block.edges()), vec![0; block.cols]);
        for (row, &first) in self.firsts.iter().enumerate() {
            self.row(row).zip(first..).for_each(|((col, _), cell)| by_col[col as usize] = cell);
            cells.extend(block.neighbours(row).iter().map(|&col| by_col[col as usize]));
        }
        cells
    }

    pub fn state(&self, matching: &Matching) -> State {
        let mut state = State {
            of_row: Vec::new(),
            of_col: vec![NONE; self.slack.len()],
            away: 0,
            steps: 0,
            trail: Vec::new(),
        };
        for (row, &col) in matching.col_of.iter().enumerate() {
            let place =
                self.row(row).position(|entry| entry.0 == col).expect("a matching uses entries") as u32;
            state.of_row.push(self.firsts[row] + place);
            state.of_col[col as usize] = self.firsts[row] + place;
            state.away += u32::from(place > 0);
        }
        state
    }

    pub fn matching(&self, state: &State) -> Matching {
        let row_of =
            state.of_col.iter().map(|&edge| if edge == NONE { NONE } else { self.position(edge).0 as u32 });
        Matching {
            col_of: state.of_row.iter().map(|&edge| self.cells[edge as usize].col).collect(),
            row_of: row_of.collect(),
        }
    }

    /// The weights of the columns that a state leaves unused.
    pub fn unused(&self, state: &State) -> impl Iterator<Item = f64> {
        state.of_col.iter().zip(&self.slack).filter(|&(&edge, _)| edge == NONE).map(|(_, &slack)| slack)
    }

    /// The factors of a state's weight.
    pub fn factors(&self, state: &State) -> impl Iterator<Item = f64> {
        state.of_row.iter().map(|&edge| self.entries[edge as usize]).chain(self.unused(state))
    }

    /// The column that a row has.
    pub fn column(&self, state: &State, row: usize) -> usize {
        self.cells[state.of_row[row] as usize].col as usize
    }

    /// The place in [`Self::row`] of the entry that a row has.
    pub fn place(&self, state: &State, row: usize) -> usize {
        (state.of_row[row] - self.firsts[row]) as usize
    }

    /// The cell of a row's first entry.
    pub fn first_cell(&self, row: usize) -> usize {
        self.firsts[row] as usize
    }

    pub fn slack(&self) -> &[f64] {
        &self.slack
    }

    /// The columns that the last worm visited. One that was visited often may come only once.
    pub fn visited(&self, state: &State) -> impl Iterator<Item = usize> {
        state.trail.iter().map(|&edge| self.cells[edge as usize].col as usize)
    }

    /// Runs one worm from a random row, with the favoured entries multiplied by `boost`. A worm that needs more than
    /// `cap` steps is undone, which keeps detailed balance, since its reverse is as long.
    #[inline]
    pub fn run(
        &self,
        state: &mut State,
        boost: f64,
        cap: usize,
        chance: &mut impl Chance,
        stop: Stop,
    ) -> Option<u64> {
        self.run_from(chance.index(self.rows()), state, (boost, cap), |_| 1.0, chance, stop)
    }

    /// Runs one worm from a chosen row. That does not keep the law of the matchings.
    pub fn probe(
        &self,
        row: usize,
        state: &mut State,
        cap: usize,
        chance: &mut impl Chance,
        stop: Stop,
    ) -> Option<u64> {
        stop.check()?;
        self.run_from(row, state, (1.0, cap), |_| 1.0, chance, stop)
    }

    /// Runs one worm, with a probability that follows the slack of its hole. In a wide block, a worm
    /// whose hole is seldom unused would most often be rejected at its end, so this wastes less than [`Self::run`].
    pub fn run_weighted_by_slack(
        &self,
        state: &mut State,
        cap: usize,
        chance: &mut impl Chance,
        stop: Stop,
    ) -> Option<u64> {
        let row = chance.index(self.rows());
        self.run_from(row, state, (1.0, cap), |slack| slack.clamp(LEAST_START_PROBABILITY, 1.0), chance, stop)
    }

    /// `start_probability` maps the slack of the hole to the probability that the worm starts. The last Metropolis
    /// test corrects for it. Returns the steps, which are over the cap if that undid the worm.
    #[inline(always)]
    fn run_from(
        &self,
        first_row: usize,
        state: &mut State,
        (boost, cap): (f64, usize),
        start_probability: impl Fn(f64) -> f64,
        chance: &mut impl Chance,
        stop: Stop,
    ) -> Option<u64> {
        let mut old = state.of_row[first_row];
        let (hole, mut away) = (self.position(old).1, state.away);
        let starts = start_probability(self.slack[hole]);
        state.trail.clear();
        if starts < 1.0 && chance.uniform([starts].into_iter(), 1.0) >= starts {
            state.steps += 1;
            return Some(1);
        }
        state.of_col[hole] = NONE;
        let mut steps = 0;
        let closed = loop {
            state.trail.push(old);
            steps += 1;
            let new = self.step(old, boost, chance);
            let (row, col) = self.position(new);
            let holder = state.of_col[col];
            if holder == NONE && col != hole {
                // In a wide block the worm may end elsewhere, and the unused columns change.
                let [given, taken] =
                    [hole, col].map(|col| self.slack[col] / start_probability(self.slack[col]));
                if given < taken && chance.uniform([given].into_iter(), taken) >= given {
                    break false;
                }
            }
            (state.of_col[col], state.of_row[row]) = (new, new);
            away = away + self.cells[new as usize].place.min(1) - self.cells[old as usize].place.min(1);
            if holder == NONE {
                break true;
            }
            if steps >= cap {
                state.trail.push(holder);
                steps += 1;
                break false;
            }
            if steps.is_multiple_of(STEPS_BETWEEN_STOP_CHECKS) {
                stop.check()?;
                self.shorten(&mut state.trail);
            }
            old = holder;
        };
        state.steps += steps as u64;
        if closed {
            state.away = away;
        } else {
            for &edge in state.trail.iter().rev() {
                let (row, col) = self.position(edge);
                (state.of_col[col], state.of_row[row]) = (edge, edge);
            }
        }
        Some(steps as u64)
    }

    /// Undoing a worm needs only the first edge that each row lost.
    #[cold]
    fn shorten(&self, trail: &mut Vec<u32>) {
        if trail.len() > LONGEST_TRAIL * self.rows() {
            let mut is_new = vec![true; self.rows()];
            trail.retain(|&edge| std::mem::take(&mut is_new[self.position(edge).0]));
        }
    }

    /// The entry that a row takes when it has lost `old`.
    #[inline(always)]
    fn step(&self, old: u32, boost: f64, chance: &mut impl Chance) -> u32 {
        let own = self.cells[old as usize].place as usize;
        let first = old as usize - own;
        let head = self.cells[first - 1];
        let row = &self.cells[first..=first + head.place as usize];
        if row.len() == 1 {
            return old;
        }
        // The row without one entry: first without the favoured one too, and then with it.
        let without = |place: usize| {
            let rest = (row[0].after - row[place.max(1) - 1].after) + row[place].after;
            (rest, rest + select_unpredictable(place == 0, 0.0, boost * head.after))
        };
        // The entries lie end to end from the last one back, with `old` cut out and the favoured one last.
        let ((rest, total), below) = (without(own), row[own].after);
        let skipped = row[own.max(1) - 1].after - below;
        let ends = row.iter().map(|cell| if cell.after > below { cell.after - skipped } else { cell.after });
        let point = chance.uniform(ends, total);
        let sought = select_unpredictable(point < below, point, point + skipped);
        let passed = match row.len() {
            ..=SHORT_ROW => row.iter().map(|cell| usize::from(cell.after > sought)).sum(),
            length if length <= LONG_ROW => row.partition_point(|cell| cell.after > sought),
            _ => {
                let guide = &self.guides[first / CELLS_A_GUIDE + bucket(row, sought)..];
                let [from, to] = [guide[1], guide[0]].map(|place| place as usize);
                from + row[from..to].partition_point(|cell| cell.after > sought)
            }
        };
        let proposed = select_unpredictable(point < rest, passed, 0);
        let accepted = chance.uniform([total].into_iter(), without(proposed).1) < total;
        select_unpredictable(accepted, (first + proposed) as u32, old)
    }
}
