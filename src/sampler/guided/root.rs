//! The state that every trajectory starts from.

use std::sync::Arc;

use super::Guided;
use super::lines::Lines;
use super::pairing::paired_columns;
use super::particle::Particle;
use super::proposal::{Proposal, Settings};
use super::scratch::Scratch;
use super::sites::{Link, Side, Site, Terms};
use super::tail::Tail;
use crate::balance::Beliefs;
use crate::graph::Block;
use crate::number::{Wide, power_of_two};
use crate::sampler::buckets::Buckets;
use crate::sort::sort_by_float;
use crate::stop::Stop;

/// A heavy entry is raised to this, so that products of messages stay normal `f32`s.
const SMALLEST_ENTRY: f32 = 1e-9;

/// In a dense block, an entry is light if its probability is under this. So no row has more than 100 heavy ones.
const LIGHT: f64 = 0.01;

/// So many links a row take little time beside the tail. Where there would be fewer, the limit is lowered to give them.
const FREE_LINKS: usize = 12;

/// A block is dense if at least one of so many places holds a light entry. A link takes as much memory as four places,
/// and as much time as dozens.
const PLACES_A_LIGHT_ENTRY: usize = 24;

/// The tolerance of a trajectory that only has to end somewhere.
const ROUGH_TOLERANCE: f64 = 0.1;

/// The first messages have settled once a round of all sites moves none by this much, or after so many rounds.
const SETTLED: f64 = 1e-3;
const MOST_ROUNDS: usize = 40;

/// Their usual work, in trajectories with the rough tolerance.
const SETTLING_WORK: f64 = 3.0;

impl Guided {
    /// Steered by the beliefs much as they are: good enough to find a matching, and to be [`settled`](Self::settled).
    pub fn new(entries: Arc<Block<Wide>>, beliefs: &Beliefs, stop: Stop) -> Option<Self> {
        let light = beliefs.marginals.value.iter().filter(|&&p| p < LIGHT).count();
        let is_dense = light * PLACES_A_LIGHT_ENTRY >= entries.rows() * entries.cols;
        let light = is_dense
            .then(|| least_of_largest(&beliefs.marginals.value, FREE_LINKS * entries.rows()).min(LIGHT));
        Self::with_light_under(entries, beliefs, light.unwrap_or(0.0), stop)
    }

    /// Entries whose probability is under `light` go to the tail.
    pub fn with_light_under(
        entries: Arc<Block<Wide>>,
        beliefs: &Beliefs,
        light: f64,
        stop: Stop,
    ) -> Option<Self> {
        let (Beliefs { marginals, scaled, potentials, .. }, rows, sites) =
            (beliefs, entries.rows(), entries.cols);
        let heavy = marginals.filtered(|_, _, &p| p >= light);
        let col_of_site = paired_columns(&heavy.map(|&edge| marginals.value[edge as usize]), stop)?;
        let (mut site_of_col, mut slack) = (vec![0; sites], vec![0.0; sites]);
        col_of_site.iter().zip(0..).for_each(|(&col, site)| site_of_col[col as usize] = site);
        beliefs.slack().zip(&site_of_col).for_each(|(own, &site)| slack[site as usize] = own as f32);
        let heavy =
            if heavy.edges() < entries.edges() { with_swaps(&heavy, marginals, &col_of_site) } else { heavy };
        let light_entries = |row: usize| {
            let mut heavy = heavy.value[heavy.span(row)].iter().peekable();
            let edges = marginals
                .span(row)
                .filter(move |&edge| heavy.next_if(|&&own| own as usize == edge).is_none());
            stop.check().map(|()| {
                edges.map(|edge| (site_of_col[marginals.col[edge] as usize], scaled.block.value[edge]))
            })
        };
        let lines = match heavy.edges() < entries.edges() {
            true => Some(Arc::new(Lines::new(rows, sites, light_entries)?)),
            false => None,
        };
        let tail = lines.as_deref().map(|lines| {
            let mut tail = Tail::new(rows, sites);
            for (site, side) in (0..sites as u32).flat_map(|site| Side::BOTH.map(|side| (site, side))) {
                tail.tell(lines, side, site, 1.0, 0.0);
            }
            tail
        });
        let (sites, links, mut degrees) = link_sites(&heavy, beliefs, &site_of_col, stop)?;
        degrees.truncate(if entries.is_square() { 2 * rows } else { rows });
        let buckets = Buckets::new(&degrees);
        let root =
            Particle { sites, links, tail, buckets, degrees, depth: 0, weight: Wide::ONE, ln_scale: 0.0 };
        let (potentials, settings) = (
            [potentials.row.clone(), potentials.col.clone()],
            Settings::new(beliefs.lambda, ROUGH_TOLERANCE),
        );
        Self {
            proposal: Proposal { entries, col_of_site, site_of_col, potentials, slack, lines, settings },
            root,
        }
        .after_rounds(1, stop)
    }

    /// With the messages at their fixed point for some λ. A site sends again once its weight has moved by `tolerance`.
    pub fn settled(&self, lambda: f64, tolerance: f64, stop: Stop) -> Option<Self> {
        let mut guided = self.clone();
        guided.proposal.settings = Settings::new(lambda, tolerance);
        guided.after_rounds(MOST_ROUNDS, stop)
    }

    pub fn settling_work(&self) -> f64 {
        SETTLING_WORK * self.expected_work(ROUGH_TOLERANCE)
    }

    /// Sends from every site in turn, so many times or until the messages have settled.
    fn after_rounds(mut self, rounds: usize, stop: Stop) -> Option<Self> {
        let Self { proposal, root } = &mut self;
        let (strict, mut scratch) =
            (Settings::new(proposal.settings.lambda.into(), SETTLED), Scratch::new(root.sites.len()));
        root.tail.iter_mut().for_each(|tail| tail.lambda = strict.lambda);
        for round in 0..rounds {
            let mut queued = 0;
            for site in 0..root.sites.len() as u32 {
                stop.check()?;
                root.send(site, proposal, strict, &mut scratch);
                queued += scratch.queue.len();
                scratch.queue.clear();
            }
            // The first round meets the limits of earlier settings.
            if std::mem::take(&mut scratch.counts.lines) == 0 && queued == 0 && round > 0 {
                break;
            }
        }
        for site in 0..root.sites.len() {
            let sums = root.sums(site as u32, proposal);
            root.sites[site].settle(sums, sums.factors(), proposal.settings.tolerance);
        }
        Some(self)
    }
}

/// A power of 2 that at most `count` of some positive values reach.
fn least_of_largest(values: &[f64], count: usize) -> f64 {
    let (mut by_exponent, mut reached) = ([0; 1 << 11], 0);
    values.iter().for_each(|value| by_exponent[(value.to_bits() >> 52) as usize] += 1);
    let fits = |&own: &&usize| {
        reached += own;
        reached <= count
    };
    power_of_two(1025 - by_exponent.iter().rev().take_while(fits).count() as i64)
}

/// Adds the entries that make a swap with a `heavy` one: they share its link, so they come free.
fn with_swaps(heavy: &Block<u32>, block: &Block<f64>, col_of_site: &[u32]) -> Block<u32> {
    let (by_col, mut all, mut cols) = (heavy.transposed_edges(), Block::new(heavy.cols), Vec::new());
    for row in 0..heavy.rows() {
        cols.clear();
        cols.extend(
            by_col.neighbours(col_of_site[row] as usize).iter().map(|&other| col_of_site[other as usize]),
        );
        cols.extend(heavy.neighbours(row));
        cols.sort_unstable();
        cols.dedup();
        let edge = |&col: &u32| {
            Some((col, (block.span(row).start + block.neighbours(row).binary_search(&col).ok()?) as u32))
        };
        all.push_row(cols.iter().filter_map(edge));
    }
    all
}

/// The sites and links of some edges, with the degree of each row and column.
fn link_sites(
    heavy: &Block<u32>,
    beliefs: &Beliefs,
    site_of_col: &[u32],
    stop: Stop,
) -> Option<(Vec<Site>, Vec<Link>, Vec<u32>)> {
    let (rows, by_col) = (heavy.rows(), heavy.transposed());
    let mut cols: Vec<usize> = (0..heavy.cols).collect();
    sort_by_float(&mut cols, |&col| site_of_col[col] as f64);
    let (mut sites, mut links, mut degrees) =
        (Vec::<Site>::new(), Vec::<Link>::new(), vec![0; rows + heavy.cols]);
    // For each site, its next link to a later one.
    let (mut next, mut ends) = (Vec::<u32>::new(), Vec::new());
    for (site, col) in cols.into_iter().enumerate() {
        stop.check()?;
        ends.clear();
        ends.extend(
            (site < rows)
                .then(|| heavy.row(site))
                .into_iter()
                .flatten()
                .map(|(col, &edge)| (site_of_col[col], 0, edge)),
        );
        ends.extend(by_col.row(col).map(|(row, &edge)| (row as u32, 1, edge)));
        ends.sort_unstable();
        let (start, mut own) = (links.len(), 0.0);
        next.push(start as u32);
        for group in ends.chunk_by(|a, b| a.0 == b.0) {
            let (to, mut entries, mut terms) = (group[0].0, [0.0; 2], [0.0; 2]);
            for &(_, side, edge) in group {
                entries[side] = (beliefs.scaled.block.value[edge as usize] as f32).max(SMALLEST_ENTRY);
                terms[side] = entries[side] * beliefs.message(edge as usize) as f32;
                degrees[side * rows + site] += 1;
            }
            if to as usize == site {
                own = entries[0];
                continue;
            }
            let mut twin = 0;
            if (to as usize) < site {
                twin = next[to as usize];
                links[twin as usize].twin = links.len() as u32;
                next[to as usize] += 1;
                next[site] += 1;
            }
            links.push(Link { to, twin, entries, received: Terms::new(terms, terms[0] * terms[1]) });
        }
        sites.push(Site::new(start..links.len(), own, site < rows));
    }
    Some((sites, links, degrees))
}
