//! One guided trajectory: the sites that are left, with their messages repaired locally after each choice.

use super::proposal::{Proposal, Settings};
use super::scratch::Scratch;
use super::sites::{BOTH, Link, Side, Site, Terms};
use super::tail::Tail;
use crate::number::Wide;
use crate::sampler::buckets::Buckets;

/// Sites that may send after one choice. A repair that has not settled by then is oscillating.
const REPAIR_BUDGET: usize = 400;

#[derive(Clone)]
pub struct Particle {
    pub(super) sites: Vec<Site>,
    pub(super) links: Vec<Link>,
    pub(super) tail: Option<Tail>,
    /// The rows and columns that must still be matched, by their degrees.
    pub(super) buckets: Buckets,
    pub(super) degrees: Vec<u32>,
    /// Matched pairs so far.
    pub(super) depth: u32,
    /// The product of true entry / probability: 0 once dead.
    pub weight: Wide,
    /// The logarithm of what balancing multiplies the entries so far by.
    pub(super) ln_scale: f64,
}

impl Particle {
    pub fn bytes(&self) -> u64 {
        let tail = self.tail.as_ref().map_or(0, |_| Tail::BYTES_A_SITE * self.sites.len());
        (size_of_val(&self.sites[..])
            + size_of_val(&self.links[..])
            + tail
            + self.buckets.bytes()
            + 4 * self.degrees.len()) as u64
    }

    /// Becomes a copy of another particle of the same block. Late in a trajectory, few links need copying.
    pub fn copy_from(&mut self, other: &Self) {
        self.sites.copy_from_slice(&other.sites);
        if 2 * other.depth as usize > other.sites.len() {
            let spans = other.sites.iter().filter(|site| site.links > 0).map(Site::span);
            spans.for_each(|span| self.links[span.clone()].copy_from_slice(&other.links[span]));
        } else {
            self.links.copy_from_slice(&other.links);
        }
        self.tail.iter_mut().zip(&other.tail).for_each(|(own, other)| own.copy_from(other));
        self.buckets.copy_from(&other.buckets);
        self.degrees.copy_from_slice(&other.degrees);
        (self.depth, self.weight, self.ln_scale) = (other.depth, other.weight, other.ln_scale);
    }

    /// A site's sums over its links.
    #[inline(always)]
    fn heavy_sums(&self, site: u32, proposal: &Proposal) -> Terms {
        let (site, slack) = (&self.sites[site as usize], proposal.slack[site as usize]);
        self.links[site.span()].iter().fold(site.own_sums(slack), |sums, link| sums.plus(link.received))
    }

    #[inline(always)]
    fn completed(&self, site: u32, heavy: Terms) -> Terms {
        self.tail.as_ref().map_or(heavy, |tail| tail.completed(site, heavy))
    }

    #[inline(always)]
    pub(super) fn sums(&self, site: u32, proposal: &Proposal) -> Terms {
        self.completed(site, self.heavy_sums(site, proposal))
    }

    /// Sends a site's messages, and queues the sites whose sums have then moved too far.
    #[inline(always)]
    pub(super) fn send(&mut self, site: u32, proposal: &Proposal, settings: Settings, scratch: &mut Scratch) {
        let heavy = self.heavy_sums(site, proposal);
        let sums = self.completed(site, heavy);
        let (factors, state) = (sums.factors(), &mut self.sites[site as usize]);
        state.settle(sums, factors, settings.tolerance);
        let span = state.span();
        if let Some((tail, lines)) = self.tail.as_mut().zip(proposal.lines.as_deref()) {
            let links = &self.links[span.clone()];
            let squares = Side::BOTH.map(|side| {
                let beside = sums.0[side.other() as usize];
                let scores =
                    links.iter().map(|link| link.score(side, beside, settings.lambda)).chain([state.entry]);
                scores.map(|score| (score * factors[BOTH]).powi(2)).sum()
            });
            tail.note_sending(site, heavy, squares, !links.is_empty());
            for side in Side::BOTH {
                scratch.counts.lines +=
                    tail.tell(lines, side, site, factors[side as usize], settings.tail_tolerance);
            }
        }
        let (links, sites, mut queue) = (&mut self.links[..], &mut self.sites[..], scratch.queue.writer());
        scratch.counts.links_sent += span.len() as u64;
        for at in span {
            let link = links[at];
            let offer = sums.offer(&link, settings.lambda);
            let old = std::mem::replace(&mut links[link.twin as usize].received, offer);
            queue.push_if(sites[link.to as usize].note(old, offer), link.to);
        }
    }

    /// Sends from queued sites until none is left or the budget is spent.
    #[inline(never)]
    pub(super) fn repair(&mut self, proposal: &Proposal, scratch: &mut Scratch) {
        let mut budget = REPAIR_BUDGET + scratch.queue.len();
        scratch.counts.repairs += u64::from(budget > REPAIR_BUDGET);
        while let Some(site) = scratch.queue.pop() {
            if budget == 0 {
                // Any further change queues the site again.
                self.sites[site as usize].is_queued = false;
            } else if self.sites[site as usize].is_free != [false; 2] {
                self.send(site, proposal, proposal.settings, scratch);
                budget -= 1;
                scratch.counts.sends += 1;
            }
        }
    }

    /// Brings the messages into the site that is about to choose up to date, from its neighbours' present sums. That takes
    /// the tolerance out of the hop that matters most. Returns the links that it read.
    #[inline]
    pub(super) fn refresh(&mut self, site: u32, lambda: f32) -> u64 {
        let span = self.sites[site as usize].span();
        for at in span.clone() {
            let Link { to, twin, .. } = self.links[at];
            let next = &self.sites[to as usize];
            self.links[at].received = next.sent.plus(next.moved).offer(&self.links[twin as usize], lambda);
        }
        span.len() as u64
    }

    /// Takes a site's row or column out, with its entries.
    #[inline(always)]
    pub(super) fn remove(&mut self, side: Side, site: u32, proposal: &Proposal, scratch: &mut Scratch) {
        let (own, other) = (side as usize, side.other() as usize);
        if let Some((tail, lines)) = self.tail.as_mut().zip(proposal.lines.as_deref()) {
            scratch.counts.lines += tail.remove(lines, side, site);
        }
        let mut queue = scratch.queue.writer();
        let span = self.sites[site as usize].span();
        scratch.counts.links_removed += span.len() as u64;
        for at in span.rev() {
            let Link { to, twin, entries, .. } = self.links[at];
            if entries[own] == 0.0 {
                continue;
            }
            let only = |side: usize, terms: Terms| {
                Terms(std::array::from_fn(|k| if k == side { terms.0[k] } else { 0.0 }))
            };
            let old = self.links[twin as usize].received;
            let new = only(own, old);
            queue.push_if(self.sites[to as usize].note(old, new), to);
            self.lower(proposal.vertex(side.other(), to));
            if entries[other] == 0.0 {
                self.drop_link(to, twin);
                // The twin's place now belongs to another link, which the second drop must not touch.
                self.links[at].twin = at as u32;
                self.drop_link(site, at as u32);
            } else {
                (self.links[twin as usize].entries[other], self.links[twin as usize].received) = (0.0, new);
                let link = &mut self.links[at];
                (link.entries[own], link.received) = (0.0, only(other, link.received));
            }
        }
        if self.sites[site as usize].entry > 0.0 {
            self.lower(proposal.vertex(side.other(), site));
        }
        let state = &mut self.sites[site as usize];
        (state.is_free[own], state.entry) = (false, 0.0);
        queue.push_if(state.enqueue(), site);
        let vertex = proposal.vertex(side, site);
        if let Some(&degree) = self.degrees.get(vertex as usize) {
            self.buckets.remove(vertex, degree);
        }
    }

    /// The columns of a wide block need not be matched, and have no degrees.
    #[inline(always)]
    fn lower(&mut self, vertex: u32) {
        if let Some(degree) = self.degrees.get_mut(vertex as usize) {
            self.buckets.lower(vertex, *degree);
            *degree -= 1;
        }
    }

    /// The site's last link takes its place.
    #[inline(always)]
    fn drop_link(&mut self, site: u32, at: u32) {
        let site = &mut self.sites[site as usize];
        site.links -= 1;
        let last = self.links[(site.start + site.links) as usize];
        self.links[at as usize] = last;
        // If `at` was the last link, this rewrites its twin with what it already holds.
        self.links[last.twin as usize].twin = at;
    }

    /// The logarithm of its weight times the Bethe estimate of what is left, less a constant. That is
    /// `Σ ln Z − Σ ln(1 + λ x) / λ` over sites and links, where x is the odds that a link is used. Terms are multiplied,
    /// so that it takes two logarithms.
    pub fn ln_score(&self, proposal: &Proposal) -> f64 {
        let lambda = f64::from(proposal.settings.lambda);
        let (mut sites, mut links) = (Wide::ONE, Wide::ONE);
        for (site, number) in self.sites.iter().zip(0..).filter(|(site, _)| site.is_free != [false; 2]) {
            sites =
                sites.times_scaled(Wide::ONE, f64::from(self.sums(number, proposal).factors()[BOTH]).recip());
            for link in self.links[site.span()].iter().filter(|link| link.to < number) {
                let (own, back, [out, into]) =
                    (link.received.0, self.links[link.twin as usize].received.0, link.entries);
                let odds = |a: f32, b: f32, entry: f32| {
                    f64::from(a) * f64::from(b) / f64::from(entry.max(f32::MIN_POSITIVE))
                };
                let odds = odds(own[0], back[1], out)
                    + odds(own[1], back[0], into)
                    + odds(own[BOTH], back[BOTH], out * into);
                links = links.times_scaled(Wide::ONE, 1.0 + lambda * odds);
            }
        }
        (self.weight * sites).ln() + self.ln_scale
            - links.ln() / lambda
            - self.tail.as_ref().map_or(0.0, Tail::energy)
    }
}
