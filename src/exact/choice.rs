//! Choosing a solver for a block: the cheapest priced one that the allowance covers, unless a try beats it.

use super::allowance::{Allowance, Quota};
use super::price::{Price, Reach};
use super::solver::{Attempt, Offer, Solved};
use crate::engine::Context;
use crate::error::Result;
use crate::graph::Block;
use crate::number::log2;
use crate::sort::sort_by_float;

/// A try may take this share of a priced solver's work to beat it.
const TRY_SHARE: f64 = 0.2;

/// Below this work, a priced solver is done before a try could begin.
const TRIVIAL_WORK: f64 = 1e5;

/// Within less for each edge, a try does not find its order.
const LEAST_TRY_AN_EDGE: f64 = 1e3;

/// The tries take turns, in rounds of growing limits. The first round has about this work.
const FIRST_ROUND_WORK: f64 = 1e8;

/// Each round has this many times the last one's limit, so that the earlier rounds add little to the last.
const ROUND_GROWTH: f64 = 20.0;

/// A solver skips a round whose limit its forecast exceeds by this many bits. Early forecasts can be that far off.
const SKIP_BITS: f64 = 8.0;

/// All tries on a block together may take this many times `try_work`. The excess pays for the tries that fail, so that
/// the one that succeeds can use nearly all of it.
const ALL_TRIES_FACTOR: f64 = 1.25;

/// A late forecast is good to about this many bits.
const FORECAST_ERROR_BITS: f64 = 1.0;

/// The solvers that apply to a block, and what their tries have found and spent so far.
pub struct Candidates<'a, W> {
    pub block: &'a Block<W>,
    pub offers: Vec<Offer<W>>,
    /// From the latest tries, each with its place among the offers.
    forecasts: Vec<(usize, Reach)>,
    spent: f64,
}

/// Each solver is named by its place among the offers.
pub enum Choice<W> {
    /// It has yet to run.
    Priced(usize, Price),
    Solved(usize, Solved<W>),
    Refused(Reach),
}

impl<'a, W> Candidates<'a, W> {
    pub fn new(block: &'a Block<W>, offers: Vec<Offer<W>>) -> Self {
        Self { block, offers, forecasts: Vec::new(), spent: 0.0 }
    }

    /// The priced solver with the least work, among those that `fit`.
    pub fn cheapest(&self, fits: &dyn Fn(&Offer<W>, Price) -> bool) -> Option<(usize, Price)> {
        let priced = self.offers.iter().enumerate().filter_map(|(place, offer)| Some((place, offer.price?)));
        priced
            .filter(|&(place, price)| price.work.is_finite() && fits(&self.offers[place], price))
            .min_by(|a, b| a.1.work.total_cmp(&b.1.work))
    }

    /// Infinite if no solver has a price.
    pub fn sure_work(&self) -> f64 {
        self.cheapest(&|_, _| true).map_or(f64::INFINITY, |(_, price)| price.work)
    }

    fn cheapest_within(&self, allowance: Allowance) -> Option<(usize, Price)> {
        self.cheapest(&|offer, price| {
            let work = allowance.sure_work * allowance.workers().used_by(offer.solver.parallelism());
            price.work <= work.max(TRIVIAL_WORK) && price.bytes <= allowance.bytes
        })
    }

    pub fn solve(&mut self, allowance: Allowance, context: &Context) -> Result<Attempt<W>> {
        let mut attempt = loop {
            match self.choose(allowance, context)? {
                Choice::Priced(place, price) => match self.run(place, price, context)? {
                    Err(_) if self.reprice(place) => {}
                    attempt => break attempt,
                },
                Choice::Solved(_, solved) => break Ok(solved),
                Choice::Refused(reach) => break Err(reach),
            }
        };
        attempt.iter_mut().for_each(|solved| solved.route.workers = allowance.workers());
        Ok(attempt)
    }

    /// Runs a priced solver.
    pub fn run(&mut self, place: usize, price: Price, context: &Context) -> Result<Attempt<W>> {
        let mut attempt = self.offers[place].solver.solve(self.block, &mut Quota::new(price), context)?;
        attempt.iter_mut().for_each(|solved| solved.route.is_trivial = price.work <= TRIVIAL_WORK);
        Ok(attempt)
    }

    /// After a priced solver has failed: whether it has a price for another try.
    fn reprice(&mut self, place: usize) -> bool {
        let offer = &mut self.offers[place];
        offer.solver.next_price(self.block).map(|price| offer.price = Some(price)).is_some()
    }

    /// After a refusal: a value with fewer than ten digits, if one was proven.
    pub fn fewer_digits(&self) -> Option<Solved<W>> {
        self.offers.iter().find_map(|offer| offer.solver.fewer_digits(self.block))
    }

    pub fn choose(&mut self, allowance: Allowance, context: &Context) -> Result<Choice<W>> {
        let bytes = allowance.bytes;
        if let Some((place, price)) = self.cheapest_within(allowance) {
            // Tries count as serial. Their limit does not depend on the threads, so shards that differ in those agree.
            let limit = Price { work: (TRY_SHARE * price.work).min(allowance.sure_work), bytes };
            let is_worth_tries =
                price.work > TRIVIAL_WORK && limit.work > LEAST_TRY_AN_EDGE * self.block.edges() as f64;
            let solved = is_worth_tries.then(|| self.try_in_turns(&mut Quota::new(limit), context));
            return Ok(solved.transpose()?.flatten().unwrap_or(Choice::Priced(place, price)));
        }
        let (limit, total) =
            (Price { work: allowance.try_work, bytes }, ALL_TRIES_FACTOR * allowance.try_work);
        let mut quota = Quota { limit, work_left: total - self.spent };
        let solved = self.try_in_turns(&mut quota, context)?;
        self.spent = total - quota.work_left;
        Ok(solved.unwrap_or_else(|| {
            let priced = self.cheapest(&|_, price| price.bytes <= bytes).or(self.cheapest(&|_, _| true));
            let priced = priced.map_or(Reach::NONE, |(_, price)| price.reach());
            Choice::Refused(nearest_beyond(&self.forecasts, limit).nearer(priced))
        }))
    }

    fn try_in_turns(&mut self, quota: &mut Quota, context: &Context) -> Result<Option<Choice<W>>> {
        let unpriced = (0..self.offers.len()).filter(|&place| self.offers[place].price.is_none());
        self.forecasts = unpriced.map(|place| (place, Reach::more_than(0.0))).collect();
        let last_limit = quota.limit.work;
        let rounds = (log2(last_limit / FIRST_ROUND_WORK) / log2(ROUND_GROWTH)).round().max(0.0) as i32;
        for later in (0..=rounds).rev() {
            quota.limit.work = last_limit / ROUND_GROWTH.powi(later);
            let skip_from = log2(quota.limit.work.max(1.0)) + SKIP_BITS;
            sort_nearest_first(&mut self.forecasts);
            for (place, reach) in self.forecasts.iter_mut().filter(|(_, reach)| reach.log2_work < skip_from) {
                match self.offers[*place].solver.solve(self.block, quota, context)? {
                    Ok(solved) => return Ok(Some(Choice::Solved(*place, solved))),
                    Err(forecast) => *reach = forecast,
                }
            }
        }
        Ok(None)
    }

    /// After a refusal with only `bytes` of an allowance's memory: whether all of it might do.
    pub fn lacked_only_memory(&self, bytes: u64, allowance: Allowance) -> bool {
        let limit = Price { work: allowance.try_work, bytes: allowance.bytes };
        let might_fit = |&(_, reach): &(usize, Reach)| {
            reach.log2_bytes > log2(bytes as f64) && reach.bits_over(limit) <= FORECAST_ERROR_BITS
        };
        bytes < allowance.bytes
            && (self.cheapest_within(allowance).is_some() || self.forecasts.iter().any(might_fit))
    }
}

fn sort_nearest_first(forecasts: &mut [(usize, Reach)]) {
    sort_by_float(forecasts, |(_, reach)| reach.log2_work);
}

/// The nearest forecast of tries that all failed. One that lies within the limit has shown only that the limit is too
/// low.
fn nearest_beyond(forecasts: &[(usize, Reach)], limit: Price) -> Reach {
    let beyond =
        |reach: Reach| if reach.bits_over(limit) > 0.0 { reach } else { Reach::more_than(limit.work) };
    forecasts.iter().fold(Reach::NONE, |nearest, &(_, reach)| nearest.nearer(beyond(reach)))
}
