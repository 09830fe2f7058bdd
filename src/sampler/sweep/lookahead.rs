//! The guess at what a state's future is worth, compiled row by row.
//!
//! The guess is `∏ g(j)` over the unused open columns, where `g(j) = Σ a(i,j) m(i→j)` over the rows to
//! come, times the pair terms of [`super::pairs`].

use xxhash_rust::xxh3::xxh3_64;

use super::fit::{Fit, Pilot};
use super::footprint::Footprint;
use super::guess::Guess;
use super::network::Network;
use super::pairs::Pairs;
use super::probes::{Form, Probes};
use super::step::{Choice, Step};
use crate::balance::Beliefs;
use crate::frontier::{Move, Schedule};
use crate::graph::Block;
use crate::number::{Wide, log2};
use crate::stop::Stop;

#[derive(Clone)]
pub struct Sweep {
    pub(super) steps: Vec<Step>,
    /// 64-bit words in a state.
    pub(super) words: usize,
    pub footprint: Footprint,
}

impl Sweep {
    /// With a `pilot`, which must have the same schedule and reach, the guess is fitted to its states.
    pub fn new(
        block: &Block<Wide>,
        beliefs: &Beliefs,
        schedule: &Schedule,
        guess: Guess,
        pilot: Option<Pilot>,
        stop: Stop,
    ) -> Option<Self> {
        let mut fit = pilot.map(|pilot| Fit::new(pilot, block.cols));
        let mut pairs = (guess.reach > 0).then(|| Pairs::new(beliefs, schedule, guess.reach, guess.floor));
        let (places, copies) = Network::places(schedule, guess.reach);
        let first_slot = if copies { places } else { 0 };
        let mut worth: Vec<f64> = beliefs.slack().collect();
        let mut steps: Vec<Step> = Vec::with_capacity(schedule.steps());
        // The probes of the step made last, which can gain more until the row before it is in.
        let mut forms: Vec<Form> = Vec::new();
        for index in (0..schedule.steps()).rev() {
            stop.check()?;
            let moves = schedule.moves(index);
            let choices =
                moves.iter().map(|entry| choice(block, beliefs, entry, first_slot as u32, &mut worth));
            let mut step = Step { row: schedule.order[index], choices: choices.collect(), ..Step::default() };
            if let Some(pairs) = &mut pairs {
                let newcomers = pairs.newcomers(moves);
                if let Some(next) = steps.last_mut() {
                    pairs.make_room(if copies { newcomers.len() } else { 0 }, index, next, &mut forms);
                    next.probes = Probes::new(&forms);
                }
                forms = pairs.add_row(moves, &newcomers, &mut step);
            }
            if let Some(fit) = &mut fit {
                step.probes = Probes::new(&forms);
                fit.correct(index, &mut step, stop)?;
            }
            steps.push(step);
        }
        steps.last_mut().into_iter().for_each(|first| first.probes = Probes::new(&forms));
        steps.reverse();
        let words = first_slot / 64 + schedule.words();
        Some(Self { footprint: Footprint::of(&steps, schedule, words, guess), steps, words })
    }
}

/// An entry with its column terms. `worth` is g without this row on entry, and with it on return.
fn choice(
    block: &Block<Wide>,
    beliefs: &Beliefs,
    entry: &Move,
    first_slot: u32,
    worth: &mut [f64],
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

    let (after, worth) = (worth[col as usize], &mut worth[col as usize]);
    *worth += beliefs.entry(edge) * beliefs.message(edge);
    let if_left = if choice.required { 0.0 } else { log2(after / *worth) };
    choice.by_bit[0] = if_left as f32;
    choice.taken = (log2(beliefs.entry(edge) / *worth) - if_left) as f32;
    choice
}
