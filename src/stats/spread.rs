//! Probabilities with their errors, from chains in groups whose starts lay far apart.
//!
//! The scatter of whole chains needs no model of their correlation in time. Scatter between the groups beyond that
//! within them is what the chains still remember of their starts.

use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use crate::number::exp;

/// Chains that go on from each start.
pub const GROUP: usize = 15;

/// An edge that was never seen in n chances may still have the probability 3 / n, which is twice this over n.
const UNSEEN: f64 = 1.5;

/// The chance that chains which have mixed are said to disagree on some edge, were their scatter normal.
const FALSE_ALARM: f64 = 1e-4;

/// A variance from the groups alone has three degrees of freedom. This makes 1.96 errors cover as Student's t does.
const FEW_GROUPS: f64 = 2.64;

/// An edge is slow if each chain has had fewer independent looks at it than this: the chains then stay near where they
/// began, whether or not that was in one place. It takes a variance p (1 − p) of the second figure to tell.
const LEAST_LOOKS: f64 = 3.0;
const LEAST_VARIANCE: f64 = 0.015;

/// Beliefs fade out until the chains have had so many independent looks. From then on the probabilities have no bias.
const ENOUGH_CHANCES: f64 = 4000.0;

/// Errors are put in so many classes by size, to find the worst.
const CLASSES: usize = 64;

/// For each edge, the mean over one group and the sum of the squared deviations from it.
pub struct GroupMoments(Vec<[f64; 2]>);

impl GroupMoments {
    pub fn of(chains: impl Iterator<Item = Vec<f64>>) -> Self {
        let mut moments = Vec::new();
        for (chain, count) in chains.zip(1..) {
            moments.resize(chain.len(), [0.0; 2]);
            for ([mean, squares], value) in moments.iter_mut().zip(chain) {
                let step = value - *mean;
                *mean += step / f64::from(count);
                *squares += step * (value - *mean);
            }
        }
        Self(moments)
    }
}

pub struct Spread {
    pub probabilities: Vec<f64>,
    pub errors: Vec<f64>,
    /// The edges on which the groups disagree.
    pub disputed: usize,
    /// Those that the chains have hardly begun to forget.
    pub slow: usize,
}

impl Spread {
    /// `chances` is about how many independent looks the chains have had together. `burn_in` is how long they ran apart
    /// before counting, over how long they counted.
    pub fn new(groups: &[GroupMoments], chances: f64, burn_in: f64) -> Self {
        let (edges, chains) = (groups[0].0.len(), (groups.len() * GROUP) as f64);
        let starts = groups.len() as f64;
        let freedom = [starts - 1.0, chains - starts];
        // The mean, and its variance by the scatter between the groups and by that within them.
        let analyse = |edge: usize| {
            let own = || groups.iter().map(|group| group.0[edge]);
            let mean = own().map(|[mean, _]| mean).sum::<f64>() / starts;
            let between = own().map(|[own, _]| (own - mean).powi(2)).sum::<f64>() / freedom[0] / starts;
            [mean, between, own().map(|[_, squares]| squares).sum::<f64>() / freedom[1] / chains]
        };
        let all: Vec<[f64; 3]> = (0..edges).map(analyse).collect();
        let [between, within] = [1, 2].map(|kind| all.iter().map(|edge| edge[kind]).sum::<f64>());
        let (excess, floor) =
            ((between / (within + f64::MIN_POSITIVE)).clamp(1.0, GROUP as f64), (UNSEEN / chances).powi(2));
        let ratio = FisherSnedecor::new(freedom[0], freedom[1]).expect("the degrees of freedom are positive");
        let limit = (1..)
            .map(f64::from)
            .find(|&limit| ratio.sf(limit) * edges as f64 <= FALSE_ALARM)
            .unwrap_or(f64::MAX);
        let is_disputed = |&[_, between, within]: &[f64; 3]| between > limit * (within + floor);
        // An edge's variance at one look, and the looks that a chain has had at it, going by their scatter.
        let looks = |&[mean, _, within]: &[f64; 3]| {
            let variance = (mean * (1.0 - mean)).max(0.0);
            (variance, (variance / (chains * within + f64::MIN_POSITIVE)).max(1.0))
        };
        // A group's chains share a start, of which this much is left in their means.
        let from_starts = |(variance, looks): (f64, f64)| {
            variance / starts * (exp(-2.0 * looks * burn_in) / (2.0 * looks)).powi(2)
        };
        let variance = |edge: &[f64; 3]| match is_disputed(edge) {
            true => FEW_GROUPS * edge[1],
            false => excess * edge[2] + floor + from_starts(looks(edge)),
        };
        let is_slow = |&(variance, looks): &(f64, f64)| variance >= LEAST_VARIANCE && looks < LEAST_LOOKS;
        Self {
            probabilities: all.iter().map(|edge| edge[0]).collect(),
            errors: all.iter().map(|edge| variance(edge).sqrt().min(0.5)).collect(),
            disputed: all.iter().filter(|edge| is_disputed(edge)).count(),
            slow: all.iter().map(looks).filter(is_slow).count(),
        }
    }

    /// Moves the probabilities towards `beliefs`, by as large a share as noise has in their distance from those (James and
    /// Stein). One share for all keeps the sums of rows and columns. Each move counts in full as a further error.
    pub fn shrink_towards(&mut self, beliefs: &[f64], chances: f64) {
        let noise: f64 = self.errors.iter().map(|error| error * error).sum();
        let distance: f64 =
            self.probabilities.iter().zip(beliefs).map(|(own, belief)| (own - belief).powi(2)).sum();
        let share = (noise / distance).min(1.0 - chances / ENOUGH_CHANCES).max(0.0);
        for ((probability, error), belief) in self.probabilities.iter_mut().zip(&mut self.errors).zip(beliefs)
        {
            let shift = share * (belief - *probability);
            (*probability, *error) =
                (*probability + shift, (*error * *error + shift * shift).sqrt().min(0.5));
        }
    }

    /// The distance that some probability is off by with the chance `risk` at most.
    pub fn worst_error(&self, risk: f64) -> f64 {
        let width = self.errors.iter().copied().fold(f64::MIN_POSITIVE, f64::max) / CLASSES as f64;
        let mut counts = [0.0; CLASSES];
        self.errors.iter().for_each(|error| counts[((error / width) as usize).min(CLASSES - 1)] += 1.0);
        // In units of the classes' width.
        let chance = |distance: f64| -> f64 {
            (1..)
                .zip(counts)
                .map(|(class, count)| {
                    count * libm::erfc(distance / f64::from(class) / std::f64::consts::SQRT_2)
                })
                .sum()
        };
        let (mut low, mut high) = (0.0, 10.0 * CLASSES as f64);
        for _ in 0..12 {
            let middle = 0.5 * (low + high);
            (low, high) = if chance(middle) > risk { (middle, high) } else { (low, middle) };
        }
        (high * width).min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn beliefs_count_only_as_far_as_the_chains_cannot_tell_them_wrong_and_the_errors_allow_for_it() {
        let shrunk = |belief: f64, chances: f64| {
            let mut spread = Spread { probabilities: vec![0.5], errors: vec![0.02], disputed: 0, slow: 0 };
            spread.shrink_towards(&[belief], chances);
            let shift = spread.probabilities[0] - 0.5;
            assert!((spread.errors[0] - shift.hypot(0.02)).abs() < 1e-15);
            shift / (belief - 0.5)
        };
        assert!(shrunk(0.52, 100.0) > 0.9 && shrunk(0.9, 100.0) < 0.01 && shrunk(0.52, 1e4) == 0.0);
    }

    #[test]
    fn an_edge_that_few_chains_have_changed_is_slow_though_the_groups_agree() {
        // The first edge is in one chain of each group throughout, and the second in all of them half of the time.
        let chain = |number: usize| vec![f64::from(number == 0), 0.5 + 0.01 * (number as f64 - 7.0)];
        let groups = [(); 4].map(|()| GroupMoments::of((0..GROUP).map(chain)));
        let spread = Spread::new(&groups, 1000.0, 0.1);
        assert_eq!((spread.slow, spread.disputed), (1, 0));
        assert!(spread.errors[0] > 0.05 && spread.errors[1] < 0.007, "{:?}", spread.errors);
    }
}
