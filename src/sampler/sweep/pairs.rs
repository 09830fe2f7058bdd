//! Pair terms of the look-ahead: how the open columns compete for the rows still to come.
//!
//! Give an open column the charge q = P(used) − [used]. The future must carry these charges off by
//! shifting its edge probabilities, and to second order that costs the energy ½ qᵀGq of a resistor
//! network whose conductances are those probabilities. So the look-ahead is multiplied by
//! `exp(−½ qᵀGq + ½ Σ D q²)`, D being what a column's own term already allows for. This sees rows that
//! run short of columns, and imbalances across a mesh, long before they kill a state.
//!
//! G is built from the last row backwards. The energy that a row adds depends on the state only through
//! the potentials of the row's columns, less that of one of them, the anchor. Those are the probes.

use std::f64::consts::LOG2_E;

use super::conductances::conductances;
use super::green::add_scaled;
use super::network::Network;
use super::probes::Form;
use super::step::{Arrival, Step};
use crate::balance::Beliefs;
use crate::frontier::{Move, Schedule};
use crate::sort::sort_by_float;
use crate::stop::Stop;

/// Resistance to ground of a part of the future that is not yet joined to the rest. Its charges must
/// cancel, and this is what failing to costs. Less would screen the imbalances of a mesh, whose many parts stay grounded.
const GROUND_RESISTANCE: f64 = 20.0;

/// The floor of the wire to ground that stands in for a dropped column.
const DROPPED_FLOOR: f64 = 0.05;

/// If the network cannot hold every column, a row brings in at most its size over this, so that a hub does not push
/// out all the rest.
const NEWCOMER_DIVISOR: usize = 4;

pub struct Pairs<'a> {
    beliefs: &'a Beliefs,
    /// The factor on the floors.
    floor: f64,
    /// By edge.
    conductances: Vec<f64>,
    network: Network,
    /// By edge: the probability that earlier rows use its column, and the step of the latest of them.
    before: Vec<(f64, usize)>,
    /// By column: 1 / D.
    local_conductance: Vec<f64>,
}

/// An entry of the row whose column is a node.
struct Wire {
    choice: usize,
    node: usize,
    probability: f64,
    resistance: f64,
}

/// The row as a part of the network.
#[derive(Default)]
struct Wiring {
    /// To columns that later rows or the ground can serve, and to those that only this row can.
    onward: Vec<Wire>,
    dead_ends: Vec<Wire>,
    /// The conductance to ground, if some of its columns are not nodes or none leads on.
    grounded: Option<f64>,
}

impl<'a> Pairs<'a> {
    pub fn new(beliefs: &'a Beliefs, schedule: &Schedule, reach: usize, floor: f64) -> Self {
        let marginals = &beliefs.marginals;
        let (mut so_far, mut before) = (vec![(0.0, 0); marginals.cols], vec![(0.0, 0); marginals.edges()]);
        for step in 0..schedule.steps() {
            for edge in schedule.moves(step).iter().map(|entry| entry.edge as usize) {
                let col = &mut so_far[marginals.col[edge] as usize];
                before[edge] = std::mem::replace(col, ((col.0 + marginals.value[edge]).min(1.0), step));
            }
        }
        let to_ground =
            |slack: f64| if marginals.is_square() { 0.0 } else { slack.min(1.0) + GROUND_RESISTANCE.recip() };
        let local_conductance: Vec<f64> = beliefs.slack().map(to_ground).collect();
        Self {
            beliefs,
            floor,
            conductances: conductances(marginals, schedule, floor, &local_conductance),
            network: Network::new(schedule, marginals.cols, reach),
            before,
            local_conductance,
        }
    }

    fn col(&self, entry: &Move) -> u32 {
        self.beliefs.marginals.col[entry.edge as usize]
    }

    fn probability(&self, entry: &Move) -> f64 {
        self.beliefs.marginals.value[entry.edge as usize]
    }

    /// The charge of a column that is no node is unknown and not 0. It can take up an imbalance of the others, as a wire to
    /// ground would whose conductance is its variance.
    fn uncertainty(&self, used: f64) -> f64 {
        used * (1.0 - used) + self.floor * DROPPED_FLOOR
    }

    /// The entries of a row whose columns are to become nodes.
    pub fn newcomers(&self, moves: &[Move]) -> Vec<usize> {
        let is_new =
            |&index: &usize| !moves[index].opens && self.network.node_of(self.col(&moves[index])).is_none();
        let mut newcomers: Vec<usize> = (0..moves.len()).filter(is_new).collect();
        if self.network.copies {
            let present =
                moves.iter().filter(|entry| self.network.node_of(self.col(entry)).is_some()).count();
            sort_by_float(&mut newcomers, |&place| -self.probability(&moves[place]));
            newcomers.truncate((self.network.size() / NEWCOMER_DIVISOR).min(self.network.size() - present));
        }
        newcomers
    }

    /// Drops nodes until there are so many vacancies. Going forwards, they arrive just before the `next` step.
    pub fn make_room(
        &mut self,
        vacancies: usize,
        step: usize,
        next: &mut Step,
        forms: &mut Vec<Form>,
        stop: Stop,
    ) -> Option<()> {
        for _ in self.network.vacancies()..vacancies {
            stop.check()?;
            let Some(node) = self.network.least_needed(step) else { break };
            let mut potentials = self.network.green.row(node);
            let (col, slot) = self.network.release(node);
            let (at_node, used) = (f64::from(std::mem::take(&mut potentials[node])), self.network.used[node]);
            let own = at_node - self.local_conductance[col as usize].recip();
            let to_ground = at_node + self.uncertainty(used.into()).recip();
            let charges = [used, used - 1.0];
            next.arrivals.push(Arrival {
                from: slot + self.network.size() as u32,
                to: node as u32,
                constant: charges.map(|charge| -(0.5 * LOG2_E * own) as f32 * charge * charge),
                factor: charges.map(|charge| -charge),
                square: -(0.5 / LOG2_E / to_ground) as f32,
            });
            forms.push(Form::new(&potentials, &self.network.used, LOG2_E as f32));
            potentials.iter_mut().for_each(|potential| *potential /= to_ground.sqrt() as f32);
            self.network.green.lower_by(&potentials);
        }
        Some(())
    }

    /// Puts a row in front of the network, adds the terms of the step that takes it away again, and
    /// returns that step's probes.
    pub fn add_row(
        &mut self,
        moves: &[Move],
        newcomers: &[usize],
        step: &mut Step,
        stop: Stop,
    ) -> Option<Vec<Form>> {
        let Wiring { mut onward, dead_ends, grounded } = self.wire(moves, newcomers, step);
        let potentials = |wire: &Wire| stop.check().map(|()| self.network.green.row(wire.node));
        let mut rows: Vec<Vec<f32>> = onward.iter().map(potentials).collect::<Option<_>>()?;
        add_own_energies(&onward, &rows, step);

        // The ground is the anchor if the row reaches it, and else its likeliest column.
        let likeliest =
            (0..onward.len()).max_by(|&a, &b| onward[a].probability.total_cmp(&onward[b].probability));
        let anchor =
            likeliest.filter(|_| grounded.is_none()).map(|index| (onward.remove(index), rows.remove(index)));
        let (anchor, mut at_row) =
            anchor.map_or((None, vec![0.0; self.network.size()]), |(wire, row)| (Some(wire), row));
        let resistance = anchor.as_ref().map_or(grounded.unwrap_or(0.0).recip(), |wire| wire.resistance);
        let at_anchor = |row: &[f32]| anchor.as_ref().map_or(0.0, |wire| f64::from(row[wire.node]));
        let to_ground = resistance + at_anchor(&at_row);
        rows.iter_mut().for_each(|row| add_scaled(row, &at_row, -1.0));
        // Each probe's response to a unit charge that a dead end sends through the row.
        let responses: Vec<f64> = rows.iter().map(|row| at_anchor(row) - resistance).collect();
        let least: Vec<f64> = onward.iter().map(|wire| wire.resistance).collect();
        let coupling = |i: usize, j: usize| {
            f64::from(rows[i][onward[j].node]) - responses[i]
                + if i == j { onward[i].resistance } else { 0.0 }
        };
        let whitening = inverse_cholesky(&least, coupling, stop)?;

        let mean_response: f64 = onward.iter().zip(&responses).map(|(wire, v)| wire.probability * v).sum();
        let all_used: f64 = dead_ends.iter().map(|wire| f64::from(self.network.used[wire.node]) - 1.0).sum();
        let gain = |through: f64| (LOG2_E * through * (mean_response + 0.5 * through * to_ground)) as f32;
        step.choices.iter_mut().for_each(|choice| choice.taken += gain(all_used));
        for (probe, (wire, response)) in onward.iter().zip(&responses).enumerate() {
            step.choices[wire.choice].taken -= (LOG2_E * all_used * response) as f32;
            step.choices[wire.choice].probe = probe as u32;
        }
        for wire in &dead_ends {
            stop.check()?;
            step.choices[wire.choice].taken += gain(all_used + 1.0) - gain(all_used);
            rows.iter_mut().zip(&responses).for_each(|(row, &response)| row[wire.node] = response as f32);
            at_row[wire.node] = (to_ground + wire.resistance) as f32;
            self.network.green.insert(wire.node, &at_row);
            at_row[wire.node] = to_ground as f32;
        }
        step.flows = onward.iter().map(|wire| wire.probability as f32).collect();
        step.whitening =
            whitening.iter().flatten().map(|value| (value * (0.5 / LOG2_E).sqrt()) as f32).collect();

        // A column that opens here has no charge before the row, and is no node before it either.
        for entry in moves.iter().filter(|entry| entry.opens) {
            let Some(node) = self.network.node_of(self.col(entry)) else { continue };
            rows.iter_mut().for_each(|row| row[node] = 0.0);
            self.network.release(node);
        }
        for factors in &whitening {
            stop.check()?;
            let mut u = vec![0.0; self.network.size()];
            factors.iter().zip(&rows).for_each(|(&factor, row)| add_scaled(&mut u, row, factor as f32));
            self.network.green.lower_by(&u);
        }
        Some(rows.iter().map(|row| Form::new(row, &self.network.used, LOG2_E as f32)).collect())
    }

    /// Makes nodes of the newcomers, and adds the terms that involve one of the row's columns alone.
    fn wire(&mut self, moves: &[Move], newcomers: &[usize], step: &mut Step) -> Wiring {
        let conductances: Vec<f64> =
            moves.iter().map(|entry| self.conductances[entry.edge as usize]).collect();
        let mut is_node: Vec<bool> =
            moves.iter().map(|entry| self.network.node_of(self.col(entry)).is_some()).collect();
        newcomers.iter().for_each(|&index| is_node[index] = true);
        let to_ground = |index: usize| {
            let (entry, conductance) = (&moves[index], conductances[index]);
            let onward = self.local_conductance[self.col(entry) as usize]
                + self.uncertainty(self.before[entry.edge as usize].0);
            conductance * onward / (conductance + onward)
        };
        let through_columns: f64 = (0..moves.len()).filter(|&index| !is_node[index]).map(to_ground).sum();
        let is_grounded = is_node.contains(&false) || step.choices.iter().all(|choice| choice.required);
        let leak = if is_grounded { (GROUND_RESISTANCE.recip() - through_columns).max(0.0) } else { 0.0 };
        // D must count the leak as G does. Were it the larger, a charge would gain energy and crowd out the real states.
        let total = conductances.iter().sum::<f64>() + leak;
        let mut wiring =
            Wiring { grounded: is_grounded.then_some(through_columns + leak), ..Wiring::default() };
        for (index, (entry, choice)) in moves.iter().zip(&mut step.choices).enumerate() {
            let (col, probability) = (self.col(entry), self.probability(entry));
            let (conductance, after) = (conductances[index], self.local_conductance[col as usize].recip());
            self.local_conductance[col as usize] += conductance * (1.0 - conductance / total).max(1e-3);
            if !is_node[index] {
                continue;
            }
            let known = self.network.node_of(col);
            let node = known.unwrap_or_else(|| self.network.admit(col, entry.slot));
            if self.network.copies {
                *if known.is_some() { &mut choice.sets[1] } else { &mut choice.clears[1] } = node as u32;
            }
            if known.is_none() && !choice.required {
                let mut alone = vec![0.0; self.network.size()];
                alone[node] = after as f32;
                self.network.green.insert(node, &alone);
            }
            let (used, latest_row) = self.before[entry.edge as usize];
            self.network.update(node, used, latest_row);
            let wire = Wire { choice: index, node, probability, resistance: conductance.recip() };
            let own = self.local_conductance[col as usize].recip();
            let term = |bit: f64, taken: f64| {
                let later = match choice.required {
                    true => wire.resistance * (used - bit).powi(2),
                    false => after * (used - bit + probability - taken).powi(2),
                };
                0.5 * LOG2_E * (later - own * (used - bit).powi(2))
            };
            let [free, in_use, taken] = [term(0.0, 0.0), term(1.0, 0.0), term(0.0, 1.0)];
            choice.by_bit = [choice.by_bit[0] + free as f32, choice.by_bit[1] + in_use as f32];
            choice.taken += (taken - free) as f32;
            if choice.required { wiring.dead_ends.push(wire) } else { wiring.onward.push(wire) }
        }
        wiring
    }
}

/// The energy of the charges that a move itself leaves on the row's columns, whose potentials are `rows`.
fn add_own_energies(wires: &[Wire], rows: &[Vec<f32>], step: &mut Step) {
    let mean =
        |row: &Vec<f32>| wires.iter().map(|wire| wire.probability * f64::from(row[wire.node])).sum::<f64>();
    let means: Vec<f64> = rows.iter().map(mean).collect();
    let common: f64 = wires.iter().zip(&means).map(|(wire, mean)| wire.probability * mean).sum();
    step.choices.iter_mut().for_each(|choice| choice.taken -= (0.5 * LOG2_E * common) as f32);
    for ((wire, row), mean) in wires.iter().zip(rows).zip(means) {
        step.choices[wire.choice].taken += (LOG2_E * (mean - 0.5 * f64::from(row[wire.node]))) as f32;
    }
}

/// The rows of L⁻¹ up to the diagonal, where L Lᵀ is the matrix with these entries. In a true network each
/// pivot is at least its wire's resistance; fitted terms can break that, and would then grow from row to row.
fn inverse_cholesky(
    least_pivots: &[f64],
    entry: impl Fn(usize, usize) -> f64,
    stop: Stop,
) -> Option<Vec<Vec<f64>>> {
    let mut inverse: Vec<Vec<f64>> = Vec::with_capacity(least_pivots.len());
    for (i, &least) in least_pivots.iter().enumerate() {
        stop.check()?;
        let column: Vec<f64> = (0..i).map(|j| entry(i, j)).collect();
        let (mut row, mut pivot) = (vec![0.0; i + 1], entry(i, i));
        row[i] = 1.0;
        for earlier in &inverse {
            let overlap: f64 = earlier.iter().zip(&column).map(|(a, b)| a * b).sum();
            row.iter_mut().zip(earlier).for_each(|(value, other)| *value -= overlap * other);
            pivot -= overlap * overlap;
        }
        let scale = pivot.max(least).sqrt().recip();
        inverse.push(row.into_iter().map(|value| value * scale).collect());
    }
    Some(inverse)
}
