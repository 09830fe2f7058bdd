//! Series from version 1 have no pinned runs, and are judged once by their tails as they are loaded.

use std::collections::BTreeMap;

use super::version_2::{Loaded, Unpinned};
use crate::number::{Wide, ln_1p};
use crate::stats::{Tail, Tally, Uncertain, plain_mean};

/// Says of each such series whether it passes, together with the same sampler's in the other runs.
pub fn judge_tails(all: &mut [Loaded]) {
    // By block and sampler, and then by streams: of runs with the same samples, only the longest counts.
    let mut groups: BTreeMap<_, BTreeMap<_, (Tally, Tail)>> = BTreeMap::new();
    let group_of = |Loaded { run, .. }: &Loaded, own: &Unpinned| {
        let record = &run.factors.sampled[own.block];
        (record.name.place, record.series[own.series].sampler.id.clone())
    };
    for (loaded, own) in all.iter().flat_map(|loaded| loaded.unpinned.iter().map(move |own| (loaded, own))) {
        let (tally, group) = (
            &loaded.run.tallies[own.block][own.series].forward,
            groups.entry(group_of(loaded, own)).or_default(),
        );
        if group.get(&loaded.run.streams()).is_none_or(|kept| kept.0.samples() < tally.samples()) {
            group.insert(loaded.run.streams(), (tally.clone(), own.tail.clone()));
        }
    }
    let is_all_old = |own: &Loaded| own.unpinned.len() == own.run.tallies.iter().map(Vec::len).sum::<usize>();
    let pools_by_work = all.len() > 1 && all.iter().all(is_all_old);
    for loaded in all {
        let means: Vec<Uncertain> =
            loaded.run.tallies.iter().map(|series| plain_mean(&series[0].forward)).collect();
        let whole = means.iter().fold(Uncertain::exactly(Wide::ONE), |whole, &mean| whole.times(mean)).rse();
        for own in std::mem::take(&mut loaded.unpinned) {
            let (mut tally, mut tail) = (Tally::default(), Tail { tail: Vec::new(), ..own.tail });
            for (more, largest) in groups[&group_of(loaded, &own)].values() {
                tally.merge(more);
                tail.merge(largest);
            }
            let series = &mut loaded.run.factors.sampled[own.block].series[own.series];
            let share = means[own.block].rse().zip(whole).map_or(1.0, |(own, whole)| own / whole);
            series.has_light_tail = tail.is_light(&tally, share);
            // That release weighed samplers by their work, as if the variance were its reciprocal.
            if pools_by_work {
                series.log_variance = ln_1p(own.work.max(1.0).recip());
            }
        }
    }
}
