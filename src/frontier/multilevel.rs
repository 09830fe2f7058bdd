//! A row order with a good overall shape, by multilevel minimum linear arrangement (Safro, Ron and Brandt).
//!
//! Greedy growth sees only the frontier's next step, and can cross a mesh the long way. Here rows and columns are
//! merged along their heaviest edges until a few aggregates are left. Those are put in order, and each finer graph
//! starts from the order of the coarser one.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::graph::{Block, NONE};
use crate::sort::sort_by_float;
use crate::stop::Stop;

/// Coarsening ends at so many aggregates.
const COARSEST: usize = 8;

/// Added to the weight √(p(1−p)) of every edge, so that one that is all but certain or impossible still counts.
const LEAST_WEIGHT: f64 = 0.03;

/// A column takes no place in the order, but an aggregate of columns alone must not be free to move.
const COLUMN_VOLUME: f64 = 0.05;

/// Passes at each level that pull every node to the mean place of its neighbours.
const RELAXATIONS: usize = 3;

/// A node slides past at most so many others.
const MOST_SLIDE: usize = 40;

/// The limits on a level's passes of sliding. Between them, it gets as many as visit a quarter as many nodes as the
/// block has rows.
const FEWEST_PASSES: usize = 2;
const MOST_PASSES: usize = 24;

/// The work of one arrangement for each row or column, and for each edge.
const VERTEX_WORK: f64 = 1200.0;
const EDGE_WORK: f64 = 400.0;

/// One level: symmetric weights, and the rows that each node stands for.
struct Level {
    edges: Block<f64>,
    volumes: Vec<f64>,
}

pub fn work<W>(block: &Block<W>) -> f64 {
    VERTEX_WORK * (block.rows() + block.cols) as f64 + EDGE_WORK * block.edges() as f64
}

/// The rows in order. Each `attempt` coarsens in its own way.
pub fn arrange(by_row: &Block<f64>, by_col: &Block<f64>, attempt: u64, stop: Stop) -> Option<Vec<u32>> {
    let (rows, mut rng) = (by_row.rows(), Pcg64Mcg::seed_from_u64(attempt));
    let mut edges = Block::new(rows + by_row.cols);
    for (side, offset) in [(by_row, rows), (by_col, 0)] {
        stop.check()?;
        let weigh =
            |(to, &p): (usize, &f64)| ((to + offset) as u32, LEAST_WEIGHT + (p * (1.0 - p)).max(0.0).sqrt());
        (0..side.rows()).for_each(|node| edges.push_row(side.row(node).map(weigh)));
    }
    let volumes = (0..edges.rows()).map(|node| if node < rows { 1.0 } else { COLUMN_VOLUME }).collect();
    let mut order = Level { edges, volumes }.order(&mut rng, stop)?;
    order.retain(|&node| (node as usize) < rows);
    Some(order)
}

impl Level {
    fn nodes(&self) -> usize {
        self.volumes.len()
    }

    fn order(&self, rng: &mut Pcg64Mcg, stop: Stop) -> Option<Vec<u32>> {
        let mut order: Vec<u32> = (0..self.nodes() as u32).collect();
        order.shuffle(rng);
        stop.check()?;
        let (aggregate_of, aggregates) = self.aggregates(&order);
        if self.nodes() > COARSEST && aggregates < self.nodes() {
            stop.check()?;
            let coarse = self.coarsened(&aggregate_of, aggregates);
            let centres = coarse.places(&coarse.order(rng, stop)?);
            let mut places: Vec<f64> =
                aggregate_of.iter().map(|&aggregate| centres[aggregate as usize]).collect();
            for _ in 0..RELAXATIONS {
                stop.check()?;
                self.relax(&mut places);
                sort_by_float(&mut order, |&row| places[row as usize]);
                places = self.places(&order);
            }
        }
        let passes = ((0.25 * self.volumes.iter().sum::<f64>()) as usize / self.nodes())
            .clamp(FEWEST_PASSES, MOST_PASSES);
        self.slide(&mut order, passes, rng, stop)?;
        Some(order)
    }

    /// Heavy-edge matching: pairs each node with the free neighbour whose edge is heaviest, relative to the root of
    /// its volume. If a neighbour that is taken has over twice that, the node joins its aggregate instead. Returns
    /// each node's aggregate, and their number.
    fn aggregates(&self, visiting_order: &[u32]) -> (Vec<u32>, usize) {
        let (mut aggregate_of, mut aggregates) = (vec![NONE; self.nodes()], 0);
        for node in visiting_order.iter().map(|&node| node as usize) {
            if aggregate_of[node] != NONE {
                continue;
            }
            let strongest = |only_free: bool| {
                let open = self.edges.row(node).filter(|&(to, _)| !only_free || aggregate_of[to] == NONE);
                open.map(|(to, weight)| (weight / (1.0 + self.volumes[to]).sqrt(), to))
                    .max_by(|a, b| a.0.total_cmp(&b.0))
            };
            match (strongest(true), strongest(false)) {
                (Some((pull, to)), Some((most, _))) if 2.0 * pull >= most => aggregate_of[to] = aggregates,
                (_, Some((_, to))) => {
                    aggregate_of[node] = aggregate_of[to];
                    continue;
                }
                _ => {}
            }
            (aggregate_of[node], aggregates) = (aggregates, aggregates + 1);
        }
        (aggregate_of, aggregates as usize)
    }

    fn coarsened(&self, aggregate_of: &[u32], aggregates: usize) -> Self {
        let mut membership = Block::new(aggregates);
        aggregate_of.iter().for_each(|&aggregate| membership.push_row([(aggregate, ())]));
        let members = membership.transposed_edges();
        let mut coarse = Self { edges: Block::new(aggregates), volumes: Vec::with_capacity(aggregates) };
        let (mut weights, mut touched) = (vec![0.0; aggregates], Vec::new());
        for aggregate in 0..aggregates {
            let nodes = members.neighbours(aggregate).iter().map(|&node| node as usize);
            coarse.volumes.push(nodes.clone().map(|node| self.volumes[node]).sum());
            for (to, weight) in nodes.flat_map(|node| self.edges.row(node)) {
                let other = aggregate_of[to] as usize;
                if other != aggregate {
                    touched.extend((weights[other] == 0.0).then_some(other as u32));
                    weights[other] += weight;
                }
            }
            touched.sort_unstable();
            coarse.edges.push_row(
                touched.drain(..).map(|other| (other, std::mem::take(&mut weights[other as usize]))),
            );
        }
        coarse
    }

    /// The middle of each node, when they lie end to end in an order.
    fn places(&self, order: &[u32]) -> Vec<f64> {
        let (mut places, mut end) = (vec![0.0; self.nodes()], 0.0);
        for &node in order {
            places[node as usize] = end + 0.5 * self.volumes[node as usize];
            end += self.volumes[node as usize];
        }
        places
    }

    /// One Gauss–Seidel pass that moves each node to a weighted mean of its neighbours. Weights are divided by the
    /// lengths of the edges, since the objective is the sum of those and not of their squares.
    fn relax(&self, places: &mut [f64]) {
        for node in 0..self.nodes() {
            let gaps = self.edges.row(node).map(|(to, &weight)| (places[to] - places[node], weight));
            let (length, total) = gaps
                .clone()
                .fold((0.0, 1e-300), |(a, b), (gap, weight)| (a + weight * gap.abs(), b + weight));
            let (pull, stiffness) = gaps.fold((0.0, 1e-300), |(pull, stiffness), (gap, weight)| {
                let spring = weight / (gap.abs() + length / total + 1e-9);
                (pull + spring * gap, stiffness + spring)
            });
            places[node] += pull / stiffness;
        }
    }

    /// Moves each node in turn to the nearby place where the weighted lengths of all edges are least. The early
    /// passes add noise, so that a small graph can leave a poor order.
    fn slide(&self, order: &mut [u32], passes: usize, rng: &mut Pcg64Mcg, stop: Stop) -> Option<()> {
        let mut rank = vec![0; self.nodes()];
        order.iter().enumerate().for_each(|(at, &node)| rank[node as usize] = at);
        // Each node's weight to later nodes less that to earlier ones.
        let imbalance = |node: usize| {
            self.edges.row(node).map(|(to, &w)| if rank[to] > rank[node] { w } else { -w }).sum()
        };
        let mut imbalances: Vec<f64> = (0..self.nodes()).map(imbalance).collect();
        let mut shared = vec![0.0; self.nodes()];
        for pass in (0..passes).rev() {
            for node in 0..self.nodes() {
                stop.check()?;
                self.edges.row(node).for_each(|(to, &weight)| shared[to] = weight);
                let (from, volume) = (rank[node], self.volumes[node]);
                let strength: f64 = self.edges.row(node).map(|(_, weight)| weight).sum();
                let noise = pass.saturating_sub(1) as f64 / MOST_PASSES as f64
                    * strength
                    * volume
                    * rng.random::<f64>();
                let mut best = (noise, from);
                for (sign, room) in [(1.0, self.nodes() - 1 - from), (-1.0, from)] {
                    let (mut ahead, mut change) = (sign * imbalances[node], 0.0);
                    for distance in 1..=room.min(MOST_SLIDE) {
                        let at = if sign > 0.0 { from + distance } else { from - distance };
                        let other = order[at] as usize;
                        change += volume * (sign * imbalances[other] + shared[other])
                            - self.volumes[other] * (ahead - shared[other]);
                        ahead -= 2.0 * shared[other];
                        best = if change < best.0 { (change, at) } else { best };
                    }
                }
                while rank[node] != best.1 {
                    let (at, sign) =
                        if best.1 > from { (rank[node] + 1, 2.0) } else { (rank[node] - 1, -2.0) };
                    let other = order[at] as usize;
                    (imbalances[node], imbalances[other]) =
                        (imbalances[node] - sign * shared[other], imbalances[other] + sign * shared[other]);
                    order.swap(rank[node], at);
                    rank.swap(node, other);
                }
                self.edges.neighbours(node).iter().for_each(|&to| shared[to as usize] = 0.0);
            }
        }
        Some(())
    }
}
