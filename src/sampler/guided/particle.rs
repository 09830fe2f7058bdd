//! One guided trajectory: a residual with its messages, repaired locally after each choice.

use std::hint::select_unpredictable;

use crate::balance::Beliefs;
use crate::chance::Chance;
use crate::graph::{Block, Matching};
use crate::number::Wide;
use crate::sampler::residual::{Link, Residual};
use crate::stop::Stop;

/// Vertices that may send after one choice. A repair that has not settled by then is oscillating.
const REPAIR_BUDGET: usize = 400;

/// Before a choice, messages are recomputed from two hops away if that reads no more than about this many links.
const PULL_BUDGET: usize = 200;

/// What all the trajectories on a block share, and never change.
#[derive(Clone)]
pub struct Proposal {
    /// Each true entry, and the same in the scale that the beliefs balance.
    pub entries: Block<(Wide, f64)>,
    /// For each vertex, the weight of staying unmatched.
    pub slack: Vec<f32>,
    pub lambda: f32,
    /// A vertex sends again once its sum has moved by this share.
    pub tolerance: f32,
}

/// What vertex v keeps for its edge to w.
#[derive(Clone, Copy)]
struct Incoming {
    /// The balanced entry a(v,w).
    entry: f32,
    /// a(v,w) m(w→v): this edge's term of S(v), and its score in the proposal.
    term: f32,
}

/// A vertex's sum when it last sent, how far that has moved since, and how far it may. A queued
/// vertex has an infinite limit.
#[derive(Clone, Copy)]
struct Drift {
    sent: f32,
    moved: f32,
    limit: f32,
}

impl Drift {
    fn settled(sum: f32, tolerance: f32) -> Self {
        Self { sent: sum, moved: 0.0, limit: tolerance * sum }
    }
}

/// a(v,w) m(v→w), from S(v) and the term that w itself has in it.
#[inline(always)]
fn outgoing(entry: f32, sum: f32, own_term: f32, lambda: f32) -> f32 {
    entry / (sum - lambda * own_term).clamp(Beliefs::SMALLEST_MESSAGE as f32, Beliefs::LARGEST_MESSAGE as f32)
}

/// What the sample under way has done.
#[derive(Clone, Copy, Default)]
pub struct StepCounts {
    pub repairs: u64,
    pub sends: u64,
    pub links_sent: u64,
    pub links_pulled: u64,
    pub steps: u64,
}

/// The vertices that are due to send, first in first out. It is empty between choices.
pub struct Repairs {
    ring: Vec<u32>,
    head: usize,
    tail: usize,
    pub counts: StepCounts,
    /// The edges that are taken, if they are wanted.
    pub taken: Option<Vec<usize>>,
}

impl Repairs {
    pub fn new(vertices: usize) -> Self {
        Self {
            ring: vec![0; (vertices + 1).next_power_of_two()],
            head: 0,
            tail: 0,
            counts: StepCounts::default(),
            taken: None,
        }
    }

    pub fn reset(&mut self) {
        (self.head, self.tail, self.counts) = (0, 0, StepCounts::default());
    }

    /// Records a change to a vertex's sum, and queues it if that is now too much. No branches.
    #[inline(always)]
    fn note(ring: &mut [u32], tail: &mut usize, drift: &mut Drift, vertex: u32, change: f32) {
        drift.moved += change;
        let due = drift.moved.abs() > drift.limit;
        drift.limit = f32::from_bits(drift.limit.to_bits().max(u32::from(due) * f32::INFINITY.to_bits()));
        ring[*tail & (ring.len() - 1)] = vertex;
        *tail += usize::from(due);
    }
}

#[derive(Clone)]
pub struct Particle {
    graph: Residual<Incoming>,
    drift: Vec<Drift>,
    /// Matched pairs so far.
    depth: u32,
    /// The product of true entry / probability: 0 once dead.
    pub weight: Wide,
    /// The same product over balanced entries, which is the scale of the messages.
    pub balanced_weight: Wide,
}

impl Particle {
    pub fn root(beliefs: &Beliefs, slack: &[f32], tolerance: f32, stop: Stop) -> Option<Self> {
        let incoming = |edge: usize| {
            let entry = beliefs.entry(edge);
            [Incoming { entry: entry as f32, term: (entry * beliefs.message(edge)) as f32 }; 2]
        };
        let graph = Residual::new(&beliefs.marginals, incoming, stop)?;
        let sum = |vertex: usize| {
            graph.links_of(vertex as u32).iter().fold(slack[vertex], |sum, link| sum + link.load.term)
        };
        let drift = (0..graph.vertices()).map(|vertex| Drift::settled(sum(vertex), tolerance)).collect();
        Some(Self { graph, drift, depth: 0, weight: Wide::ONE, balanced_weight: Wide::ONE })
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.graph.copy_from(&other.graph);
        self.drift.copy_from_slice(&other.drift);
        (self.depth, self.weight, self.balanced_weight) = (other.depth, other.weight, other.balanced_weight);
    }

    /// A copy that can only be advanced, and is quicker to make when few rows are left.
    pub fn branch_from(&mut self, other: &Self) {
        self.graph.copy_live_from(&other.graph);
        other
            .graph
            .live_vertices()
            .for_each(|vertex| self.drift[vertex as usize] = other.drift[vertex as usize]);
        (self.depth, self.weight, self.balanced_weight) = (other.depth, other.weight, other.balanced_weight);
    }

    /// Goes on to the first choice at or past `depth`, with the messages repaired; or to the end.
    pub fn advance(
        &mut self,
        proposal: &Proposal,
        depth: u32,
        pinned: Option<&Matching>,
        repairs: &mut Repairs,
        chance: &mut impl Chance,
        stop: Stop,
    ) -> Option<()> {
        while let Some(&vertex) = self.graph.by_degree().first() {
            let (link, inverse_probability) = match *self.graph.links_of(vertex) {
                [] => {
                    self.weight = Wide::ZERO;
                    break;
                }
                [only] => (only, 1.0),
                _ => {
                    stop.check()?;
                    self.repair(proposal, repairs);
                    if self.depth >= depth {
                        break;
                    }
                    repairs.counts.links_pulled += self.refresh(vertex, proposal);
                    let links = self.graph.links_of(vertex);
                    let scores = links.iter().map(|link| f64::from(link.load.term));
                    let total = scores.clone().sum();
                    let link = links[match pinned {
                        Some(matching) => self.graph.link_in(matching, vertex),
                        None => chance.pick(scores, total),
                    }];
                    (link, total / f64::from(link.load.term))
                }
            };
            let (row, col) = self.graph.position(vertex, link.to);
            let edge = proposal.entries.edge(row, col);
            let (entry, balanced) = proposal.entries.value[edge];
            repairs.taken.iter_mut().for_each(|taken| taken.push(edge));
            self.weight = self.weight.times_scaled(entry, inverse_probability);
            self.balanced_weight =
                self.balanced_weight.times_scaled(Wide::ONE, balanced * inverse_probability);
            let (ring, drift, mut tail) = (&mut repairs.ring[..], &mut self.drift[..], repairs.tail);
            drift[link.to as usize].limit = f32::INFINITY;
            for gone in [vertex, link.to] {
                self.graph.remove(gone, |other, incoming| {
                    Repairs::note(ring, &mut tail, &mut drift[other as usize], other, -incoming.term);
                });
            }
            repairs.tail = tail;
            repairs.counts.steps += 1;
            self.depth += 1;
        }
        repairs.head = repairs.tail;
        Some(())
    }

    /// Brings the messages into the vertex that is about to choose up to date, from the present sums of the
    /// vertices two hops away, or one if those are too many. That takes the tolerance out of the hops that
    /// matter most. Returns the links that it read.
    #[inline]
    fn refresh(&mut self, vertex: u32, proposal: &Proposal) -> u64 {
        let (span, mut pulled) = (self.graph.span(vertex), 0);
        for at in span.clone() {
            let link = self.graph.links[at];
            let (beyond, own) =
                (self.graph.links_of(link.to), self.graph.links[link.twin as usize].load.term);
            self.graph.links[at].load.term = if span.len() * beyond.len() <= PULL_BUDGET {
                pulled += beyond.len() as u64;
                let term = |far: &Link<Incoming>| {
                    select_unpredictable(far.to == vertex, own, self.term(far, proposal.lambda))
                };
                let sum = beyond.iter().fold(proposal.slack[link.to as usize], |sum, far| sum + term(far));
                outgoing(link.load.entry, sum, own, proposal.lambda)
            } else {
                self.term(&link, proposal.lambda)
            };
        }
        pulled
    }

    /// A link's term, from the present sum of the vertex that it leads to.
    #[inline(always)]
    fn term(&self, link: &Link<Incoming>, lambda: f32) -> f32 {
        let (Drift { sent, moved, .. }, own) =
            (self.drift[link.to as usize], self.graph.links[link.twin as usize].load.term);
        outgoing(link.load.entry, (sent + moved).max(own), own, lambda)
    }

    /// Sends from queued vertices until none is left or the budget is spent.
    #[inline]
    fn repair(&mut self, proposal: &Proposal, repairs: &mut Repairs) {
        let (ring, drift) = (&mut repairs.ring[..], &mut self.drift[..]);
        let (mut head, mut tail) = (repairs.head, repairs.tail);
        let last = head + REPAIR_BUDGET;
        let mut links_sent = 0;
        repairs.counts.repairs += u64::from(head != tail);
        while head != tail {
            let vertex = ring[head & (ring.len() - 1)];
            head += 1;
            if head > last {
                // Any further change queues the vertex again.
                drift[vertex as usize].limit = 0.0;
                continue;
            }
            if !self.graph.is_live(vertex) {
                continue;
            }
            let span = self.graph.span(vertex);
            let links = &mut self.graph.links[..];
            let sum = links[span.clone()]
                .iter()
                .fold(proposal.slack[vertex as usize], |sum, link| sum + link.load.term);
            drift[vertex as usize] = Drift::settled(sum, proposal.tolerance);
            links_sent += span.len();
            for at in span {
                let link = links[at];
                let term = outgoing(link.load.entry, sum, link.load.term, proposal.lambda);
                let old = std::mem::replace(&mut links[link.twin as usize].load.term, term);
                Repairs::note(ring, &mut tail, &mut drift[link.to as usize], link.to, term - old);
            }
        }
        repairs.counts.sends += (head - repairs.head) as u64;
        repairs.counts.links_sent += links_sent as u64;
        (repairs.head, repairs.tail) = (head, tail);
    }

    /// The Bethe estimate of the logarithm of the balanced residual's permanent:
    /// `Σ ln S(v) − Σ ln(1 + λ a m m) / λ`. Terms are multiplied, so that it takes two logarithms.
    pub fn free_energy(&self, proposal: &Proposal) -> f64 {
        let (mut vertices, mut edges) = (Wide::ONE, Wide::ONE);
        let lambda = f64::from(proposal.lambda);
        for vertex in (0..self.graph.vertices() as u32).filter(|&vertex| self.graph.is_live(vertex)) {
            let links = self.graph.links_of(vertex);
            let sum = links.iter().fold(proposal.slack[vertex as usize], |sum, link| sum + link.load.term);
            vertices = vertices.times_scaled(Wide::ONE, f64::from(sum));
            if vertex >= self.graph.rows() {
                continue;
            }
            // Each factor is below 1e19, so eight fit a float.
            for group in links.chunks(8) {
                let factors = group.iter().map(|link| {
                    let back = self.graph.links[link.twin as usize].load.term;
                    1.0 + lambda * f64::from(link.load.term / link.load.entry * back)
                });
                edges = edges.times_scaled(Wide::ONE, factors.product());
            }
        }
        vertices.ln() - edges.ln() / lambda
    }
}
