//! One trajectory of the paper's Algorithm 2.

use super::Paper;
use super::entry::LinkEntry;
use super::filter::Filter;
use super::sinkhorn::{Sinkhorn, weighted_sum};
use super::variant::{Filtering, Order, Scaling};
use crate::chance::Chance;
use crate::graph::Matching;
use crate::number::Wide;
use crate::prices::{Counts, Item};
use crate::sample::{Operations, Sample, Stream};
use crate::sampler::residual::Residual;
use crate::sampler::{Sampler, Workspace};
use crate::stop::Stop;

/// The running product moves into the wide weight outside this range, which leaves room for any
/// one step's factor.
const PRODUCT_RANGE: std::ops::Range<f64> = 1e-40..1e40;

/// A worker's own copy of all that a trajectory changes.
pub struct Trajectory<'a, E> {
    paper: &'a Paper<E>,
    graph: Residual<E>,
    sinkhorn: Sinkhorn,
    filter: Filter,
    operations: Operations,
}

impl<'a, E: LinkEntry> Trajectory<'a, E> {
    pub fn new(paper: &'a Paper<E>) -> Self {
        let vertices = paper.root.vertices();
        Self {
            paper,
            graph: paper.root.clone(),
            sinkhorn: Sinkhorn::new(vertices),
            filter: Filter::new(vertices),
            operations: Operations::default(),
        }
    }

    /// The trajectory's contribution. `watch` sees each matched (row, column) with its z.
    pub fn walk(
        &mut self,
        pinned: Option<&Matching>,
        chance: &mut impl Chance,
        stop: Stop,
        mut watch: impl FnMut((usize, usize), f64),
    ) -> Option<Wide> {
        self.reset();
        let (variant, order) = (self.paper.variant, self.graph.rows());
        let (mut weight, mut product, mut track) = (Wide::ONE, 1.0, 1.0);
        for depth in 0..order {
            stop.check()?;
            let vertex = if variant.order == Order::Row { depth } else { self.graph.by_degree()[0] };
            let (links, scale) = (self.graph.links_of(vertex), &self.sinkhorn.scale[..]);
            let (link, correction) = match links {
                [] => return Some(Wide::ZERO),
                &[only] => (only, only.load.value()),
                _ => {
                    let total = weighted_sum(links, scale);
                    let scores = links.iter().map(|link| link.load.value() * scale[link.to as usize]);
                    let link = links[match pinned {
                        Some(matching) => self.graph.link_in(matching, vertex),
                        None => chance.pick(scores, total),
                    }];
                    (link, total / scale[link.to as usize])
                }
            };
            let z = scale[vertex as usize] * scale[link.to as usize];
            let (row, col) = self.graph.position(vertex, link.to);
            watch((row, col), z);
            product *= correction;
            if !PRODUCT_RANGE.contains(&product) {
                weight *= Wide::from(std::mem::replace(&mut product, 1.0));
            }
            if let Some(entries) = &self.paper.true_entries {
                weight *= *entries.at(row, col) / Wide::from(link.load.value());
            }
            self.graph.remove(vertex, |_, _| {});
            self.graph.remove(link.to, |_, _| {});
            if depth + 1 == order {
                break;
            }
            track *= z;
            let due = match variant.filtering {
                Filtering::None => false,
                Filtering::All => true,
                Filtering::Threshold => z < variant.theta,
                Filtering::Tracked => track < variant.theta,
            };
            if due {
                self.operations.dm += 1;
                track = 1.0;
                if !self.filter.run(&mut self.graph) {
                    return Some(Wide::ZERO);
                }
            }
            self.rescale([vertex, link.to], z, stop)?;
        }
        Some(weight * Wide::from(product))
    }

    fn reset(&mut self) {
        self.graph.copy_from(&self.paper.root);
        self.sinkhorn.scale.copy_from_slice(&self.paper.scale);
        (self.sinkhorn.links_visited, self.sinkhorn.vertices_visited) = (0, 0);
        self.filter.reset(&self.paper.mate);
        self.operations = Operations::default();
    }

    #[inline]
    fn rescale(&mut self, pair: [u32; 2], z: f64, stop: Stop) -> Option<()> {
        let most = self.paper.variant.inner_iterations;
        let iterations = match self.paper.variant.scaling {
            Scaling::Fixed => most,
            // With weights z can exceed 1, and then no iteration is done.
            Scaling::Adaptive => ((1.0 - z.min(1.0)) * f64::from(most)).ceil() as u32,
            Scaling::Local => {
                self.operations.local_sk += 1;
                self.sinkhorn.repair(&self.graph, pair);
                return Some(());
            }
        };
        self.operations.full_sk += u64::from(iterations);
        self.sinkhorn.iterate(&self.graph, iterations, stop)
    }
}

impl<E: LinkEntry> Workspace for Trajectory<'_, E> {
    fn draw(&mut self, pinned: Option<&Matching>, stream: &mut Stream, stop: Stop) -> Option<Sample> {
        let weight = self.walk(pinned, stream, stop, |_, _| {})?;
        Some(Sample { weight, work: self.counts().work(), operations: self.operations, leverage: 1.0 })
    }

    fn counts(&self) -> Counts {
        let (links, removed) = (self.graph.links.len() as f64, self.graph.removed().len() as f64);
        let (degree, filtered) = (links / self.graph.vertices() as f64, self.filter.expansions as f64);
        Counts::of([
            (Item::PaperCopy, links),
            (Item::PaperVertex, removed),
            (Item::PaperVertexLink, removed * degree),
            (
                Item::ScaledVertex,
                self.sinkhorn.vertices_visited as f64 + self.sinkhorn.links_visited as f64 / (degree + 4.0),
            ),
            (Item::ScaledLink, self.sinkhorn.links_visited as f64),
            (Item::FilteredVertex, filtered),
            (Item::FilteredLink, filtered * degree),
        ])
    }
}

impl<E: LinkEntry> Sampler for Paper<E> {
    fn workspace(&self, _: usize) -> Box<dyn Workspace + '_> {
        Box::new(Trajectory::new(self))
    }

    fn shared_bytes(&self) -> u64 {
        self.root.bytes() as u64
    }

    fn work(&self, _: usize) -> f64 {
        self.expected_work
    }

    fn replica(&self) -> Box<dyn Sampler> {
        Box::new(self.clone())
    }

    fn workspace_bytes(&self, _: usize) -> u64 {
        // Scaling and filtering keep about 100 bytes a vertex between them.
        (self.root.bytes() + 100 * self.root.vertices()) as u64
    }
}
