//! One block's estimate, from every series of every run that sampled it.
//!
//! Weights come from the pilot's forecasts and the counts of runs, so they are fixed before the samples are seen. Observed variance
//! would favour the series that missed their large weights. A series that fails its tests gets no weight.

use crate::balance::Bounds;
use crate::number::exp_m1;
use crate::run_file::{ChainStatus, SeriesRecord};
use crate::sort::sort_by_float;
use crate::stats::{
    Doubt, MIN_PAIRS, MIN_SAMPLES, RULED_OUT, Tallies, UNSEEN_SHARE, Uncertain, audited_mean, bridge,
    doubt_mean, plain_mean, shown_at_least,
};

/// A series that is too short to be judged alone joins sound ones from this many samples, if it was
/// forecast to have at most this log variance.
const YOUNG_SAMPLES: u64 = 12;
const YOUNG_LOG_VARIANCE: f64 = 0.5;

/// The standard errors by which two samplers may differ.
const AGREEMENT: f64 = 4.5;

/// Unless a bridge was planned, the mean gives way only to one that is this many times as precise, from series that it
/// cannot use.
const BRIDGE_GAIN: f64 = 2.0;

/// The samples of one sampler at one size, from all the stages and runs that used it.
pub struct Group<'a> {
    pub series: &'a SeriesRecord,
    pub tallies: Tallies,
    /// The runs that it came from.
    pub runs: Vec<usize>,
    /// Of its pinned runs, which are those from the best state of the chain.
    chain: ChainStatus,
}

impl<'a> Group<'a> {
    /// Sorts series, each with the number of its run, into groups. If any chain's alarm has sounded, the chains before
    /// that had not mixed, whatever their tests said.
    pub fn all_of(all: Vec<(usize, &'a SeriesRecord, Tallies)>) -> Vec<Self> {
        let (mut groups, alarm) = (Vec::<Self>::new(), all.iter().any(|(_, series, _)| series.chain.alarm));
        for (run, series, mut tallies) in all {
            let chain = if series.chain.alarm == alarm { series.chain } else { ChainStatus::default() };
            let Some(group) = groups.iter_mut().find(|group| group.series.sampler.id == series.sampler.id)
            else {
                groups.push(Self { series, tallies, runs: vec![run], chain });
                continue;
            };
            if tallies.pinned.samples() > 0 && !group.chain.mixed && chain > group.chain {
                (group.chain, group.tallies.pinned) = (chain, Default::default());
            } else if !chain.mixed && chain < group.chain {
                tallies.pinned = Default::default();
            }
            group.tallies.merge(&tallies);
            group.runs.push(run);
        }
        groups
    }

    /// The inverse variance of its mean, as forecast. Once the alarm has sounded, the floor on the error limits it.
    fn weight(&self) -> f64 {
        let most = (self.tallies.pinned.samples().max(1) as f64 / UNSEEN_SHARE).powi(2);
        let weight = self.samples() as f64 * exp_m1(self.series.log_variance.min(50.0)).recip();
        if self.chain.alarm { weight.min(most) } else { weight }
    }

    fn samples(&self) -> u64 {
        self.tallies.forward.samples()
    }

    fn mean(&self) -> Uncertain {
        if self.tallies.is_audited() {
            audited_mean(&self.tallies)
        } else {
            plain_mean(&self.tallies.forward)
        }
    }

    /// The same as an estimate of the whole block.
    fn mean_of_all(&self) -> Uncertain {
        self.mean().widened(self.series.set_aside)
    }

    /// The gravest reason not to believe its mean.
    fn doubt(&self, bounds: Bounds) -> Option<Doubt> {
        let (mean, own) = (self.mean_of_all(), doubt_mean(&self.tallies));
        let outside = mean.ln_reach().and_then(|[low, high]| {
            let below = (high < bounds.lower).then(|| Doubt::BelowBound(bounds.lower - mean.value.ln()));
            below.or((low > bounds.upper).then(|| Doubt::AboveBound(mean.value.ln() - bounds.upper)))
        });
        outside.or(own).or(match self.tallies.is_audited() {
            true => (!self.chain.mixed).then_some(Doubt::Unmixed(self.chain.failure)),
            false => (!self.series.has_light_tail).then_some(Doubt::Unaudited),
        })
    }
}

pub struct BlockEstimate {
    pub value: Uncertain,
    pub is_bridge: bool,
    pub doubt: Option<Doubt>,
    /// Whether the interval is worth showing: it is not known to be wrong.
    pub has_interval: bool,
    /// Natural logarithms: where the pinned runs put the permanent.
    pub bridged: Option<[f64; 2]>,
    /// The groups that count, the weightiest first.
    pub used: Vec<usize>,
}

pub struct Block<'a> {
    pub groups: Vec<Group<'a>>,
    pub bounds: Bounds,
    /// The logarithm of what the pilots showed its permanent to be at least.
    pub pilot_floor: f64,
    /// A paper method reports its plain mean, whatever else is known.
    pub keeps_mean: bool,
}

impl Block<'_> {
    fn chosen(&self, wanted: impl Fn(usize, &Group) -> bool) -> Vec<usize> {
        let mut chosen: Vec<usize> =
            (0..self.groups.len()).filter(|&index| wanted(index, &self.groups[index])).collect();
        sort_by_float(&mut chosen, |&index| -self.groups[index].weight());
        chosen
    }

    fn mean_of(&self, used: &[usize]) -> Uncertain {
        let part = |&index: &usize| (self.groups[index].weight(), self.groups[index].mean());
        Uncertain::average(&used.iter().map(part).collect::<Vec<_>>())
    }

    /// From the groups with a mixed chain, or else from those whose chain has come furthest.
    fn bridged(&self) -> Option<BlockEstimate> {
        let best =
            self.groups.iter().filter(|group| group.tallies.is_audited()).map(|group| group.chain).max()?;
        let used =
            self.chosen(|_, group| group.tallies.is_audited() && (group.chain.mixed || group.chain == best));
        let groups = || used.iter().map(|&index| &self.groups[index]);
        let samplers: Vec<_> = groups().map(|group| (&group.tallies, group.series.log_variance)).collect();
        let found = bridge(&samplers, [self.bounds.lower, self.bounds.upper]);
        let count = |figure: fn(&Tallies) -> u64| groups().map(|group| figure(&group.tallies)).sum::<u64>();
        let pinned = count(|tallies| tallies.pinned.samples());
        let doubt = match count(|tallies| tallies.forward.logs.count) {
            _ if !best.mixed => Some(Doubt::Unmixed(best.failure)),
            _ if found.pinned_low => Some(Doubt::PinnedLow),
            _ if pinned < MIN_PAIRS => Some(Doubt::FewSamples(pinned, MIN_PAIRS)),
            alive => (alive == 0).then_some(Doubt::AllDied),
        };
        let has_interval = best.mixed && !found.pinned_low;
        let (value, bridged) =
            (found.estimate().at_least(UNSEEN_SHARE / pinned as f64), has_interval.then_some(found.interval));
        Some(BlockEstimate { value, is_bridge: true, doubt, has_interval, bridged, used })
    }

    /// The logarithm of what all forward samples and the pilots' show the permanent to be at least, with some `risk`.
    /// The search is upwards of `known`.
    pub fn at_least(&self, known: f64, risk: f64) -> f64 {
        let all: Vec<_> = self.groups.iter().map(|group| &group.tallies.forward).collect();
        shown_at_least(&all, [known, self.bounds.upper], risk).max(self.pilot_floor)
    }

    /// The most that an estimate lacks of the entries that were set aside, as a share.
    pub fn set_aside(&self, found: &BlockEstimate) -> f64 {
        let groups = || found.used.iter().map(|&index| &self.groups[index]);
        let weight = |group: &Group| group.weight().max(f64::MIN_POSITIVE);
        let total: f64 = groups().map(weight).sum();
        groups().map(|group| group.series.set_aside * (weight(group) / total)).sum()
    }

    /// Its error leaves out the entries that were set aside, since those of all blocks add up.
    pub fn estimate(&self) -> BlockEstimate {
        let found = self.best_estimate();
        let Some([_, high]) =
            found.value.widened(self.set_aside(&found)).ln_reach().filter(|_| found.has_interval)
        else {
            return found;
        };
        match self.at_least(high, RULED_OUT) {
            floor if floor > high => BlockEstimate {
                doubt: Some(Doubt::RuledOut(floor - found.value.value.ln())),
                has_interval: false,
                bridged: None,
                ..found
            },
            _ => found,
        }
    }

    fn best_estimate(&self) -> BlockEstimate {
        let doubts: Vec<Option<Doubt>> = self.groups.iter().map(|group| group.doubt(self.bounds)).collect();
        let sound = self.chosen(|index, _| doubts[index].is_none());
        let from_mean = |used: Vec<usize>, doubt: Option<Doubt>| {
            let (value, has_interval) =
                (self.mean_of(&used), matches!(doubt, None | Some(Doubt::FewSamples(..))));
            BlockEstimate { value, is_bridge: false, doubt, has_interval, bridged: None, used }
        };
        if sound.is_empty() {
            // A sampler with too few samples to be judged would only hide what is wrong with the others.
            let most = self.groups.iter().map(Group::samples).max().unwrap_or(0);
            let used = self
                .chosen(|index, group| group.samples() >= most.min(MIN_SAMPLES) && (most > 0 || index == 0));
            let mean = from_mean(used.clone(), doubts[used[0]]);
            return match self.bridged() {
                Some(bridged) if self.keeps_mean => BlockEstimate { bridged: bridged.bridged, ..mean },
                bridged => bridged.unwrap_or(mean),
            };
        }
        let is_young = |index: usize, group: &Group| {
            let is_short = matches!(doubts[index], Some(Doubt::FewSamples(..) | Doubt::FewEffective(_)));
            is_short
                && group.chain.mixed
                && (YOUNG_SAMPLES..2 * MIN_SAMPLES).contains(&group.samples())
                && group.series.log_variance <= YOUNG_LOG_VARIANCE
        };
        let distances = sound[1..].iter().filter_map(|&index| {
            self.groups[index].mean_of_all().distance(&self.groups[sound[0]].mean_of_all())
        });
        let disagreement =
            distances.reduce(f64::max).filter(|&errors| errors > AGREEMENT).map(Doubt::SamplersDisagree);
        let mean = from_mean(
            self.chosen(|index, group| doubts[index].is_none() || is_young(index, group)),
            disagreement,
        );
        // What the other series know must not be lost: one of them may have seen what these all missed.
        let has_more = |index: usize, group: &Group| {
            group.chain.mixed && group.tallies.is_audited() && !mean.used.contains(&index)
        };
        let is_planned = self.groups[sound[0]].series.is_for_a_bridge;
        let is_wanted = !self.keeps_mean && (is_planned || !self.chosen(has_more).is_empty());
        let (bridged, gain) =
            (is_wanted.then(|| self.bridged()).flatten(), if is_planned { 1.0 } else { BRIDGE_GAIN });
        let is_better = |bridged: &BlockEstimate| {
            let is_closer =
                bridged.value.rse().zip(mean.value.rse()).is_some_and(|(own, other)| gain * own < other);
            bridged.doubt.or(disagreement).is_none()
                && (is_closer || bridged.value.distance(&mean.value).is_some_and(|errors| errors > AGREEMENT))
        };
        bridged.filter(is_better).unwrap_or(mean)
    }
}
