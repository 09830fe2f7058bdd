//! The scores of the children of one tile of states, with one state in each vector lane.
//!
//! It uses only lane-wise IEEE operations in a fixed order, so every instruction set gives the same bits.

use super::layout::TILE;
use super::step::Step;
use crate::graph::NONE;

/// One step may change a score by this many powers of 2. With the floor on scores, every product
/// stays a normal `f32`, and so no possible child is ever scored 0.
const MOST_LOG2_CHANGE: f32 = 40.0;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Tile<T>(pub [T; TILE]);

/// Runs a statement for each lane of a tile.
macro_rules! lanes {
    ($lane:ident => $body:expr) => {
        for $lane in 0..TILE {
            $body;
        }
    };
}
pub(super) use lanes;

/// All ones or all zeros. A choice by masks vectorises where one by `if` may not.
#[inline(always)]
pub fn mask(holds: bool) -> u32 {
    u32::from(holds).wrapping_neg()
}

#[inline(always)]
pub fn masked(value: f32, mask: u32) -> f32 {
    f32::from_bits(value.to_bits() & mask)
}

/// Writes a score for each choice, 0 for an impossible child. `bits` gives a slot's bit in each state as a mask,
/// and `used` is room for those of the choices.
#[inline(always)]
pub fn score_tile(
    step: &Step,
    probes: &[Tile<f32>],
    bits: impl Fn(u32) -> [u32; TILE],
    &scores: &[f32; TILE],
    used: &mut [Tile<u32>],
    children: &mut [[f32; TILE]],
) {
    let (Tile(common), Tile(missing)) = &mut (Tile([0f32; TILE]), Tile([0f32; TILE]));
    let mut whitening = step.whitening.iter();
    for (index, &flow) in step.flows.iter().enumerate() {
        let mut whitened = [0f32; TILE];
        for (probe, &factor) in probes[..=index].iter().zip(whitening.by_ref()) {
            lanes!(s => whitened[s] += factor * probe.0[s]);
        }
        let probe = &probes[index].0;
        lanes!(s => common[s] -= flow * probe[s] + whitened[s] * whitened[s]);
    }
    let mut all_free = 0.0;
    for (arrival, probe) in step.arrivals.iter().zip(&probes[step.flows.len()..]) {
        let (bits, [free, used], [if_free, if_used]) = (bits(arrival.to), arrival.constant, arrival.factor);
        lanes!(s => common[s] += masked(used - free, bits[s]));
        lanes!(s => common[s] += (if_free + masked(if_used - if_free, bits[s]) + arrival.square * probe.0[s]) * probe.0[s]);
        all_free += free;
    }
    for (choice, used) in step.choices.iter().zip(&mut *used) {
        let ([if_free, if_used], required) = (choice.by_bit, f32::from(choice.required));
        let bits = if choice.slot == NONE { [0; TILE] } else { bits(choice.slot) };
        lanes!(s => common[s] += masked(if_used - if_free, bits[s]));
        lanes!(s => missing[s] += masked(required, !bits[s]));
        (used.0, all_free) = (bits, all_free + if_free);
    }
    for ((choice, &Tile(used)), children) in step.choices.iter().zip(&*used).zip(children) {
        let Tile(probe) = *probes.get(choice.probe as usize).unwrap_or(&Tile([0.0; TILE]));
        let (taken, required, mut own) = (all_free + choice.taken, f32::from(choice.required), [0f32; TILE]);
        lanes!(s => own[s] = masked(scores[s] * power_of_two(common[s] + taken + probe[s]), !used[s] & mask(missing[s] == required)));
        *children = own;
    }
}

/// `2^power`, to within 0.01%. Errors add up along a lineage, so a coarser one would show in a long sweep.
#[inline(always)]
fn power_of_two(power: f32) -> f32 {
    // Adding this leaves the nearest integer in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let power = if power > -MOST_LOG2_CHANGE { power } else { -MOST_LOG2_CHANGE };
    let power = if power < MOST_LOG2_CHANGE { power } else { MOST_LOG2_CHANGE };
    let rounded = power + ROUNDER;
    let x = power - (rounded - ROUNDER);
    let fraction = 1.0 + x * (0.693_282_9 + x * (0.242_211 + x * 0.055_008_9));
    f32::from_bits(fraction.to_bits().wrapping_add(rounded.to_bits() << 23))
}
