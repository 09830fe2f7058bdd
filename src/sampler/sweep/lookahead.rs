//! The look-ahead: an estimate of the total weight of a state's completions, compiled row by row.
//!
//! It is `∏ g(j)` over the unused open columns, where `g(j) = Σ a(i,j) m(i→j)` over the rows to come, times the pair
//! terms of [`super::pairs`].

use std::f64::consts::LOG2_E;

use xxhash_rust::xxh3::xxh3_64;

use super::compiled::Sweep;
use super::footprint::Footprint;
use super::network::Network;
use super::pairs::Pairs;
use super::probes::{Form, Probes};
use super::settings::LookAheadSettings;
use super::step::{Choice, Step};
use crate::balance::Beliefs;
use crate::frontier::{Move, Schedule};
use crate::graph::Block;
use crate::number::{Wide, log2};
use crate::stop::Stop;

/// Learnt factors also even out the visits to neighbouring columns, which says nothing of the completions. So many
/// rounds of averaging over neighbours leave their large-scale shape.
const SMOOTHING_ROUNDS: usize = 4;

/// The most bits by which they change a score.
const MOST_LEARNT: f64 = 20.0;

impl Sweep {
    /// With the logarithms of `learnt` column factors, each g is divided by its own.
    pub fn new(
        block: &Block<Wide>,
        beliefs: &Beliefs,
        learnt: Option<&[f64]>,
        schedule: &Schedule,
        settings: LookAheadSettings,
        stop: Stop,
    ) -> Option<Self> {
        let mut pairs =
            (settings.reach > 0).then(|| Pairs::new(beliefs, schedule, settings.reach, settings.floor));
        let (places, copies) = Network::places(schedule, settings.reach);
        let first_slot = if copies { places } else { 0 };
        let mut column_terms: Vec<f64> = beliefs.slack().collect();
        let learnt = learnt.map(|factors| smoothed(&beliefs.marginals, factors));
        let mut steps: Vec<Step> = Vec::with_capacity(schedule.steps());
        // The probes of the step made last, which can gain more until the row before it is in.
        let mut forms: Vec<Form> = Vec::new();
        for index in (0..schedule.steps()).rev() {
            stop.check()?;
            let moves = schedule.moves(index);
            let choices =
                moves.iter().map(|entry| choice(block, beliefs, entry, first_slot as u32, &mut column_terms));
            let mut step = Step { row: schedule.order[index], choices: choices.collect(), ..Step::default() };
            if let Some(factors) = &learnt {
                // Every child takes one column, so only their differences count.
                let level = row_mean(&beliefs.marginals, step.row as usize, factors);
                for choice in &mut step.choices {
                    choice.taken += ((factors[choice.col as usize] - level) * LOG2_E)
                        .clamp(-MOST_LEARNT, MOST_LEARNT) as f32;
                }
            }
            if let Some(pairs) = &mut pairs {
                let newcomers = pairs.newcomers(moves);
                if let Some(next) = steps.last_mut() {
                    pairs.make_room(
                        if copies { newcomers.len() } else { 0 },
                        index,
                        next,
                        &mut forms,
                        stop,
                    )?;
                    next.probes = Probes::new(&forms);
                }
                forms = pairs.add_row(moves, &newcomers, &mut step, stop)?;
            }
            steps.push(step);
        }
        steps.last_mut().into_iter().for_each(|first| first.probes = Probes::new(&forms));
        steps.reverse();
        let words = first_slot / 64 + schedule.words();
        Some(Self { footprint: Footprint::of(&steps, schedule, words, settings), steps, words })
    }
}

fn row_mean(marginals: &Block<f64>, row: usize, of_columns: &[f64]) -> f64 {
    marginals.row(row).map(|(col, p)| p * of_columns[col]).sum()
}

/// For a square block.
fn smoothed(marginals: &Block<f64>, of_columns: &[f64]) -> Vec<f64> {
    let by_col = marginals.transposed();
    let means = |block: &Block<f64>, values: &[f64]| -> Vec<f64> {
        (0..block.rows()).map(|row| row_mean(block, row, values)).collect()
    };
    (0..SMOOTHING_ROUNDS).fold(of_columns.to_vec(), |values, _| means(&by_col, &means(marginals, &values)))
}

/// An entry with its column terms. `column_terms` is g without this row on entry, and with it on return.
fn choice(
    block: &Block<Wide>,
    beliefs: &Beliefs,
    entry: &Move,
    first_slot: u32,
    column_terms: &mut [f64],
) -> Choice {
    let (edge, col) = (entry.edge as usize, block.col[entry.edge as usize]);
    let mut choice = Choice::new(col, block.value[edge]);
    choice.required = entry.closes && block.is_square();
    if !entry.is_private() {
        let slot = first_slot + entry.slot;
        *if entry.closes { &mut choice.clears[0] } else { &mut choice.sets[0] } = slot;
        choice.slot = if entry.opens { choice.slot } else { slot };
    }
    // A required column ends up used in every state, so its part of the hash can stay.
    let hash = xxh3_64(&col.to_le_bytes());
    choice.hash = if entry.closes && !choice.required { [0, hash] } else { [hash, 0] };

    let (after, term) = (column_terms[col as usize], &mut column_terms[col as usize]);
    *term += beliefs.entry(edge) * beliefs.message(edge);
    let if_left = if choice.required { 0.0 } else { log2(after / *term) };
    choice.by_bit[0] = if_left as f32;
    choice.taken = (log2(beliefs.entry(edge) / *term) - if_left) as f32;
    choice
}
