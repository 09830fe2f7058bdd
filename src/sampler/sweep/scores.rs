//! The score of every child of every state of a generation.

use multiversion::multiversion;

use super::generation::{Generation, reserve};
use super::layout::TILE;
use super::probes::{ByteTables, FormSums, LOOKUP_FORMS};
use super::step::Step;
use super::tiles::{Tile, lanes, score_tile};

pub struct Scorer {
    tables: Box<ByteTables>,
    sums: Vec<FormSums>,
    /// The same by pair of probes, and then by state.
    pairs: Vec<i32>,
    /// Of one tile: each probe, and whether each choice's column is used.
    probes: Vec<Tile<f32>>,
    used: Vec<Tile<u32>>,
}

impl Scorer {
    pub fn new() -> Self {
        Self {
            tables: ByteTables::new(),
            sums: Vec::new(),
            pairs: Vec::new(),
            probes: Vec::new(),
            used: Vec::new(),
        }
    }

    /// Writes a score for each choice of each place in the tiles, 0 for an impossible child.
    pub fn score(&mut self, step: &Step, parents: &Generation, children: &mut [f32]) {
        step.probes.evaluate(parents, &mut self.tables, &mut self.sums);
        reserve(&mut self.pairs, self.sums.len() * LOOKUP_FORMS / 2, 0);
        for (sums, pairs) in
            self.sums.chunks(parents.stride).zip(self.pairs.chunks_mut(parents.stride * LOOKUP_FORMS / 2))
        {
            transpose(sums, pairs);
        }
        reserve(&mut self.probes, step.probes.groups() * LOOKUP_FORMS, Tile([0.0; TILE]));
        reserve(&mut self.used, step.choices.len(), Tile([0; TILE]));
        score_tiles(self, step, parents, children);
    }
}

/// Taken two at a time, the probes move by vector shuffles.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
fn transpose(sums: &[FormSums], pairs: &mut [i32]) {
    let (front, back) = pairs.split_at_mut(2 * sums.len());
    let ((a, b), (c, d)) = (front.split_at_mut(sums.len()), back.split_at_mut(sums.len()));
    let (b, c, d) = (&mut b[..sums.len()], &mut c[..sums.len()], &mut d[..sums.len()]);
    let words: &[[[u8; 4]; LOOKUP_FORMS / 2]] = bytemuck::cast_slice(sums);
    for (state, words) in words[..sums.len()].iter().enumerate() {
        (a[state], b[state]) = (i32::from_ne_bytes(words[0]), i32::from_ne_bytes(words[1]));
        (c[state], d[state]) = (i32::from_ne_bytes(words[2]), i32::from_ne_bytes(words[3]));
    }
}

#[inline(always)]
fn bits(states: &Generation, tile: usize, slot: u32) -> [u32; TILE] {
    let ((plane, shift), mut bits) = (states.plane_of(slot), [0; TILE]);
    let words = &plane.as_chunks::<TILE>().0[tile];
    lanes!(s => bits[s] = ((words[s] >> shift) as u32 & 1).wrapping_neg());
    bits
}

#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
fn score_tiles(scorer: &mut Scorer, step: &Step, parents: &Generation, children: &mut [f32]) {
    let Scorer { pairs, probes, used, .. } = scorer;
    let tiles = children.as_chunks_mut::<TILE>().0.chunks_exact_mut(step.choices.len());
    for (tile, (children, scores)) in tiles.zip(parents.scores.as_chunks::<TILE>().0).enumerate() {
        for (index, (probe, &unit)) in probes.iter_mut().zip(&step.probes.units).enumerate() {
            let pairs = pairs[index / 2 * parents.stride..].as_chunks::<TILE>().0[tile];
            let shift = if (index % 2 == 0) == cfg!(target_endian = "little") { 16 } else { 0 };
            let mut values = [0f32; TILE];
            lanes!(s => values[s] = (pairs[s] << shift >> 16) as f32 * unit);
            probe.0 = values;
        }
        score_tile(
            step,
            probes,
            #[inline(always)]
            |slot| bits(parents, tile, slot),
            scores,
            used,
            children,
        );
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::super::generation::place_of;
    use super::super::probes::{Form, Probes};
    use super::super::step::{Arrival, Choice};
    use super::*;
    use crate::graph::NONE;
    use crate::number::{Wide, exp2};
    use crate::sample::Stream;

    #[test]
    fn the_vector_kernel_agrees_with_its_plain_twin() {
        let mut rng = Stream::seed_from_u64(1);
        for (wires, states) in [(2, 50), (8, 500), (19, 70usize)] {
            let mut small =
                |count: usize| -> Vec<f32> { (0..count).map(|_| rng.random_range(-0.2..0.2)).collect() };
            let (used, coefficients): (_, Vec<_>) = ([0.4; 128], (0..=wires).map(|_| small(128)).collect());
            let choice = |(index, terms): (usize, &[f32])| Choice {
                slot: 6 * index as u32,
                required: index == 1,
                by_bit: [terms[0], terms[1]],
                taken: terms[2],
                probe: if index < wires { index as u32 } else { NONE },
                ..Choice::new(0, Wide::ONE)
            };
            let step = Step {
                choices: small(3 * wires + 3).chunks(3).enumerate().map(choice).collect(),
                probes: Probes::new(
                    &coefficients.iter().map(|form| Form::new(form, &used, 1.0)).collect::<Vec<_>>(),
                ),
                flows: small(wires),
                whitening: small(wires * (wires + 1) / 2),
                arrivals: vec![Arrival {
                    from: 0,
                    to: 77,
                    constant: [0.1, -0.3],
                    factor: [0.2, -0.4],
                    square: -0.1,
                }],
                row: 0,
            };
            let mut parents = Generation::default();
            (parents.count, parents.stride) = (states, states.next_multiple_of(TILE));
            parents.planes = (0..2 * parents.stride).map(|_| rng.random()).collect();
            parents.scores = (0..parents.stride).map(|_| rng.random_range(0.01..1.0)).collect();
            let mut children = vec![0.0; parents.stride * step.choices.len()];
            Scorer::new().score(&step, &parents, &mut children);

            for state in 0..states {
                let bit = |slot: u32| (parents.plane_of(slot).0[state] >> (slot % 64) & 1) as usize;
                let probe = |form: usize| {
                    (0..128)
                        .map(|slot| coefficients[form][slot] * (0.4 - bit(slot as u32) as f32))
                        .sum::<f32>()
                };
                let whitened = |row: usize| {
                    (0..=row)
                        .map(|form| step.whitening[row * (row + 1) / 2 + form] * probe(form))
                        .sum::<f32>()
                };
                let Arrival { constant, factor, square, .. } = step.arrivals[0];
                let common = step.choices.iter().map(|choice| choice.by_bit[bit(choice.slot)]).sum::<f32>()
                    - (0..wires)
                        .map(|form| step.flows[form] * probe(form) + whitened(form).powi(2))
                        .sum::<f32>()
                    + (constant[bit(77)] + (factor[bit(77)] + square * probe(wires)) * probe(wires));
                for (index, choice) in step.choices.iter().enumerate() {
                    let possible = bit(choice.slot) == 0 && (index == 1 || bit(step.choices[1].slot) == 1);
                    let power = common + choice.taken + if index < wires { probe(index) } else { 0.0 };
                    let plain = f64::from(possible) * f64::from(parents.scores[state]) * exp2(power.into());
                    let fast =
                        f64::from(children[place_of((state as u32, index as u32), step.choices.len())]);
                    assert!((fast - plain).abs() <= 5e-3 * plain, "{fast} is not {plain}");
                }
            }
        }
    }
}
