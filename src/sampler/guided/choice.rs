//! The steps of a trajectory. The row or column of least degree picks its partner by the beliefs; with a tail, where
//! degrees say little, one whose choice is the most certain does.

use super::lines::LANES;
use super::particle::Particle;
use super::proposal::Proposal;
use super::scratch::Scratch;
use super::sites::{Side, within_range};
use crate::chance::Chance;
use crate::graph::Matching;
use crate::number::Wide;
use crate::stop::Stop;

/// A heavy entry's score is at least this, whatever rounding has done to its messages.
const LEAST_SCORE: f64 = 1e-30;

/// In the options of a choice, this and the numbers after it stand for the lanes of the light entries.
const FIRST_LANE: u32 = u32::MAX - LANES as u32;

/// One of the `options`, with the reciprocal of its probability: the one that is `wanted`, or else a random one.
#[inline]
fn pick(options: &[(u32, f64)], wanted: Option<u32>, chance: &mut impl Chance) -> (u32, f64) {
    let scores = options.iter().map(|option| option.1);
    let total = scores.clone().sum();
    let index = match wanted {
        Some(wanted) => {
            options.iter().position(|option| option.0 == wanted).expect("a pinned matching keeps its entries")
        }
        None => chance.pick(scores, total),
    };
    (options[index].0, total / options[index].1)
}

impl Particle {
    /// Goes on to the first choice at or past `depth`, with the messages repaired; or to the end.
    pub fn advance(
        &mut self,
        proposal: &Proposal,
        depth: u32,
        pinned: Option<&Matching>,
        scratch: &mut Scratch,
        chance: &mut impl Chance,
        stop: Stop,
    ) -> Option<()> {
        while self.step(proposal, depth, pinned, scratch, chance).is_some() {
            stop.check()?;
        }
        scratch.queue.clear();
        Some(())
    }

    /// Matches one pair, and returns it as a row and a column; unless it has ended, died, or come to a choice at `depth`.
    #[inline(always)]
    pub(super) fn step(
        &mut self,
        proposal: &Proposal,
        depth: u32,
        pinned: Option<&Matching>,
        scratch: &mut Scratch,
        chance: &mut impl Chance,
    ) -> Option<(usize, usize)> {
        let &least = self.buckets.present().first()?;
        let (mut side, mut site) = proposal.side_and_site(least);
        if self.tail.is_some() || self.degrees[least as usize] > 1 {
            self.repair(proposal, scratch);
            if self.depth >= depth {
                return None;
            }
            while let Some(tail) = &mut self.tail {
                if let Some(next) = tail.next_to_choose() {
                    (side, site) = next;
                    break;
                }
                let (left, mut queue) =
                    (proposal.entries.rows() - self.depth as usize, scratch.queue.writer());
                let due = |site: u32| queue.push_if(self.sites[site as usize].enqueue(), site);
                tail.scan(proposal, left, &mut scratch.line, due);
                drop(queue);
                scratch.counts.scans += 1;
                self.repair(proposal, scratch);
            }
            scratch.counts.links_pulled += self.refresh(site, proposal.settings.lambda);
        }
        let wanted = pinned.map(|matching| proposal.partner_in(matching, side, site));
        let Some((partner, inverse_probability)) = self.choose(side, site, wanted, proposal, scratch, chance)
        else {
            self.weight = Wide::ZERO;
            return None;
        };
        let (row, col) = proposal.position(side, site, partner);
        self.weight = self.weight.times_scaled(*proposal.entries.at(row, col), inverse_probability);
        self.ln_scale += proposal.ln_scale(row, col);
        self.remove(side, site, proposal, scratch);
        self.remove(side.other(), partner, proposal, scratch);
        self.depth += 1;
        scratch.counts.steps += 1;
        Some((row, col))
    }

    /// The site whose other side a row or column takes, and the reciprocal of its probability; `None` if there is none.
    /// A light entry is picked in two steps, by its lane and within that, so the probability is exactly the one drawn from.
    #[inline(always)]
    fn choose(
        &self,
        side: Side,
        site: u32,
        wanted: Option<u32>,
        proposal: &Proposal,
        Scratch { options, line, counts, .. }: &mut Scratch,
        chance: &mut impl Chance,
    ) -> Option<(u32, f64)> {
        let (state, lambda) = (&self.sites[site as usize], proposal.settings.lambda);
        let beside = within_range(self.sums(site, proposal).0[side.other() as usize]);
        let links = self.links[state.span()].iter().filter(|link| link.entries[side as usize] > 0.0);
        options.clear();
        options.extend(
            links.map(|link| (link.to, f64::from(link.score(side, beside, lambda)).max(LEAST_SCORE))),
        );
        options.extend((state.entry > 0.0).then_some((site, f64::from(state.entry))));
        let is_heavy = |wanted: u32| options.iter().any(|option| option.0 == wanted);
        let first =
            wanted.map(|wanted| if is_heavy(wanted) { wanted } else { FIRST_LANE + wanted % LANES as u32 });
        let mut length = 0;
        if let Some((tail, lines)) = self.tail.as_ref().zip(proposal.lines.as_deref()) {
            let lanes =
                (FIRST_LANE..u32::MAX).zip(tail.scores(lines, side, site, line)).filter(|lane| lane.1 > 0.0);
            options.extend(lanes.map(|(lane, sum)| (lane, f64::from(sum) * f64::from(beside))));
            length = lines.line(side, site).len();
            counts.lines += 1;
        }
        let (picked, inverse) = (!options.is_empty()).then(|| pick(options, first, chance))?;
        let Some(lane) = picked.checked_sub(FIRST_LANE) else { return Some((picked, inverse)) };
        let entries = (lane..length as u32).step_by(LANES).map(|site| (site, f64::from(line[site as usize])));
        options.clear();
        options.extend(entries.filter(|entry| entry.1 > 0.0));
        let (picked, within) = pick(options, wanted, chance);
        Some((picked, inverse * within))
    }
}
