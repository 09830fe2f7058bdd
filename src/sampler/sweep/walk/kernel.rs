//! One tile of walkers through one segment.
//!
//! A row's children share out whole ticks, so the probability that a weight is divided by is exactly the one
//! that was drawn from. The few ticks that rounding leaves over kill their walker.

use multiversion::multiversion;
use xxhash_rust::xxh3::xxh3_64;

use super::super::generation::{aligned, reserve};
use super::super::layout::{GROUP_PROBES, TILE};
use super::super::tiles::{Tile, lanes, mask, masked, score_tile};
use super::lookups::{ProbeSums, WINDOW_PROBES};
use super::segment::{RowEntries, Segment, SegmentRow};
use crate::chance::Chance;
use crate::graph::Matching;
use crate::number::Wide;
use crate::vectors::keep_iterations_apart;

/// All the ticks of a row. Sums up to twice this are exact in an `f32`.
const ROW_TICK_BITS: u32 = 23;
const ROW_TICKS: u32 = 1 << ROW_TICK_BITS;

/// The limits on the score of a living walker, against a mean of 1. No child's score or share of the ticks then
/// leaves the range of an `f32`.
const LEAST_SCORE: f32 = 1e-18;
const GREATEST_SCORE: f32 = 1e15;

/// Multiplied by one number for each row and tile, these set the lanes' ticks apart.
const LANE_KEYS: [u32; TILE] = {
    let (mut keys, mut lane) = ([0; TILE], 0);
    while lane < TILE {
        let mixed = (lane as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        keys[lane] = ((mixed ^ mixed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32) as u32;
        lane += 1;
    }
    keys
};

/// The walkers of one tile.
pub struct WalkerTile<'a> {
    pub number: usize,
    pub bits: &'a mut [Tile<u32>],
    pub scores: &'a mut [f32; TILE],
    pub weights: &'a mut [Wide; TILE],
    /// The lane that follows a pinned matching.
    pub reference: Option<(usize, &'a Matching)>,
}

#[derive(Default)]
pub struct Scratch {
    probes: Vec<Tile<f32>>,
    used: Vec<Tile<u32>>,
    children: Vec<f32>,
    /// Of a training sweep, for each tile and row: the walkers' scores, and then those of each choice, which are −0 where its
    /// column is used.
    pub record: Option<Vec<Tile<f32>>>,
}

/// `sums` holds the segment's look-ups, for each group a stride apart.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
pub fn walk<C: Chance>(
    segment: &Segment,
    sums: &mut [[ProbeSums; TILE]],
    stride: usize,
    walkers: WalkerTile,
    scratch: &mut Scratch,
    chance: &mut C,
) {
    let WalkerTile { number, bits, scores, weights, reference } = walkers;
    let Scratch { probes, used, children, record } = scratch;
    reserve(probes, GROUP_PROBES * segment.groups.len(), Tile([0.0; TILE]));
    reserve(used, segment.most_choices, Tile([0; TILE]));
    let children = aligned(children, segment.most_choices * TILE).as_chunks_mut().0;
    let (mut entries, mut chances) = ([1f64; TILE], [1f64; TILE]);
    for row in &segment.rows {
        let (step, children) = (&row.step, &mut children[..row.step.choices.len()]);
        for arrival in &step.arrivals {
            let (own, Tile(word)) = (bit(bits, arrival.from), &mut bits[arrival.to as usize / 32]);
            lanes!(s => word[s] |= own[s] & 1 << (arrival.to % 32));
        }
        read_probes(row, sums, stride, probes);
        score_tile(
            step,
            probes,
            #[inline(always)]
            |slot| bit(bits, slot),
            scores,
            used,
            children,
        );
        if let Some(record) = record {
            keep(record, scores, children, used);
        }
        let totals = share_ticks(children);
        let reference_child = reference.map(|(lane, matching)| (lane, step.choice_in(matching)));
        let key = xxh3_64(&(u64::from(step.row) << 32 | number as u64).to_le_bytes()) as u32;
        let (picks, ticks) = choose(children, draw(children, key, reference_child, chance));
        lanes!(s => scores[s] = masked(within_range(totals[s]), mask(ticks[s] > 0.0)));
        lanes!(s => chances[s] *= f64::from(ticks[s] / ROW_TICKS as f32));
        mark(row, &picks, bits);
        if !row.later_terms.is_empty() {
            let (sums, terms) = (&mut sums[(segment.groups.len() - 1) * stride], &row.later_terms[..]);
            lanes!(s => sums[s] = sums[s].plus(&terms[picks[s] as usize]));
        }
        match &row.entries {
            RowEntries::Equal => {}
            RowEntries::Near(ratios) => lanes!(s => entries[s] *= ratios[picks[s] as usize]),
            RowEntries::Far => lanes!(s => weights[s] *= step.choices[picks[s] as usize].entry),
        }
    }
    lanes!(s => entries[s] /= chances[s]);
    lanes!(s => weights[s] = if scores[s] > 0.0 { weights[s].times_scaled(segment.scale, entries[s]) } else { Wide::ZERO });
}

#[inline(never)]
fn keep(record: &mut Vec<Tile<f32>>, scores: &[f32; TILE], children: &[[f32; TILE]], used: &[Tile<u32>]) {
    record.push(Tile(*scores));
    record.extend(children.iter().zip(used).map(|(&(mut own), Tile(used))| {
        lanes!(s => own[s] = f32::from_bits(own[s].to_bits() | used[s] << 31));
        Tile(own)
    }));
}

#[inline(always)]
pub fn within_range(score: f32) -> f32 {
    let score = if score > LEAST_SCORE { score } else { LEAST_SCORE };
    if score < GREATEST_SCORE { score } else { GREATEST_SCORE }
}

/// A slot's bit in each lane, as a mask.
#[inline(always)]
fn bit(bits: &[Tile<u32>], slot: u32) -> [u32; TILE] {
    let (Tile(word), own, mut masks) = (&bits[slot as usize / 32], 1 << (slot % 32), [0; TILE]);
    lanes!(s => masks[s] = mask(word[s] & own == own));
    masks
}

/// Moves the row's probes into the lanes, as floats.
#[inline(always)]
fn read_probes(row: &SegmentRow, sums: &[[ProbeSums; TILE]], stride: usize, probes: &mut [Tile<f32>]) {
    let windows = row.step.probes.units.chunks(WINDOW_PROBES).zip(probes.chunks_mut(WINDOW_PROBES));
    for (place, (units, probes)) in (row.first_probe..).step_by(WINDOW_PROBES).zip(windows) {
        let (sums, place) = (&sums[place / GROUP_PROBES * stride], place % GROUP_PROBES);
        let first = place.min(GROUP_PROBES - WINDOW_PROBES);
        let (Tile(by_walker), mut pairs) =
            (&mut Tile([[0; WINDOW_PROBES / 2]; TILE]), [Tile([0; TILE]); WINDOW_PROBES / 2]);
        lanes!(s => by_walker[s] = sums[s].window(first));
        lanes!(s => [pairs[0].0[s], pairs[1].0[s], pairs[2].0[s], pairs[3].0[s]] = by_walker[s]);
        for ((place, probe), &unit) in (place - first..).zip(probes).zip(units) {
            let shift = if place.is_multiple_of(2) == cfg!(target_endian = "little") { 16 } else { 0 };
            let (Tile(pair), mut values) = (&pairs[place / 2], [0f32; TILE]);
            lanes!(s => values[s] = ((pair[s] << shift) as i32 >> 16) as f32 * unit);
            probe.0 = values;
        }
    }
}

/// Turns the children's scores into ticks, at least one for each that is possible. Returns the scores' sums.
#[inline(always)]
fn share_ticks(children: &mut [[f32; TILE]]) -> [f32; TILE] {
    // Each child may be rounded up by a tick, and the sum of their scores down by half as much.
    let shared = (ROW_TICKS - 2 * (children.len() as u32 + 2)) as f32;
    let (mut totals, mut rates) = ([0f32; TILE], [0f32; TILE]);
    for &scores in &*children {
        lanes!(s => totals[s] += scores[s]);
    }
    lanes!(s => rates[s] = masked(shared / totals[s], mask(totals[s] > 0.0)));
    for scores in children {
        keep_iterations_apart();
        let mut ticks = *scores;
        lanes!(s => ticks[s] = (ticks[s] * rates[s]).ceil());
        *scores = ticks;
    }
    totals
}

/// A tick for each lane. They lie at fixed distances from one random tick, so each by itself is uniform. With a
/// `reference_child`, which is a lane and a choice, that lane's tick is conditioned to fall on that choice.
#[inline(always)]
fn draw(
    ticks: &[[f32; TILE]],
    key: u32,
    reference_child: Option<(usize, usize)>,
    chance: &mut impl Chance,
) -> [f32; TILE] {
    let offset = |lane: usize| LANE_KEYS[lane].wrapping_mul(key) >> (32 - ROW_TICK_BITS);
    let start_of = |lane: usize, choice: usize| {
        (ticks[..choice].iter().map(|ticks| ticks[lane]).sum::<f32>() as u32).wrapping_sub(offset(lane))
    };
    let (start, length) = reference_child
        .map_or((0, ROW_TICKS as f32), |(lane, choice)| (start_of(lane, choice), ticks[choice][lane]));
    let living = (0..TILE).filter(|&lane| ticks.iter().any(|ticks| ticks[lane] > 0.0));
    let cuts = living.flat_map(|lane| (0..=ticks.len()).map(move |choice| start_of(lane, choice)));
    let within =
        chance.uniform(cuts.map(|cut| f64::from(cut.wrapping_sub(start) % ROW_TICKS)), length.into());
    let (common, mut drawn) = (start.wrapping_add(within as u32), [0f32; TILE]);
    lanes!(s => drawn[s] = (common.wrapping_add(offset(s)) % ROW_TICKS) as i32 as f32);
    drawn
}

/// The choice that each lane's tick falls on, and that choice's ticks; 0 if it falls on none.
#[inline(always)]
fn choose(children: &[[f32; TILE]], drawn: [f32; TILE]) -> ([u32; TILE], [f32; TILE]) {
    let (mut picks, mut own, mut below) = ([0u32; TILE], [0u32; TILE], [0f32; TILE]);
    for (choice, &ticks) in (0..).zip(children) {
        let mut reached = [0u32; TILE];
        lanes!(s => reached[s] = mask(below[s] <= drawn[s]));
        lanes!(s => own[s] = own[s] & !reached[s] | ticks[s].to_bits() & reached[s]);
        lanes!(s => picks[s] = picks[s] & !reached[s] | choice & reached[s]);
        lanes!(s => below[s] += ticks[s]);
    }
    let mut ticks = [0f32; TILE];
    lanes!(s => ticks[s] = masked(f32::from_bits(own[s]), mask(drawn[s] < below[s])));
    (picks, ticks)
}

#[inline(always)]
fn mark(row: &SegmentRow, picks: &[u32; TILE], bits: &mut [Tile<u32>]) {
    for &slot in &row.clears {
        let Tile(word) = &mut bits[slot as usize / 32];
        lanes!(s => word[s] &= !(1 << (slot % 32)));
    }
    for &(slot, choice) in &row.sets {
        let Tile(word) = &mut bits[slot as usize / 32];
        lanes!(s => word[s] |= mask(picks[s] == choice) & 1 << (slot % 32));
    }
}
