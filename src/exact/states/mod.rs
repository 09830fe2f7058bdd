//! The row-by-row dynamic program: the sweep without thinning. It never subtracts.

mod forecast;
mod forward;
mod key;
mod layers;
mod narrow;
mod row_order;

use dashu_int::UBig;

use self::forecast::{Ceiling, Overrun};
use self::forward::{Pass, permanent};
pub use self::layers::Layers;
pub use self::narrow::narrow_order;
use self::row_order::RowOrderSearch;
use super::allowance::Quota;
use super::law::Law;
use super::price::{Price, Reach, too_dense};
use super::solver::{Attempt, MeasuredOrder, Offer, Route, Solved, Solver};
use crate::engine::Context;
use crate::error::Error;
use crate::frontier::Schedule;
use crate::graph::Block;
use crate::number::{Scalar, Weight, Wide, log2};

pub const NAME: &str = "dynamic program";

/// The search for a good order takes about this much for each edge, so no more is worth a search.
const NARROW_WORK_AN_EDGE: f64 = 4e3;

/// It has a price if an order is known, or if the block is narrow enough for a greedy one.
pub fn offer<W: Scalar>(block: &Block<W>, known: Option<&Route>) -> Offer<W> {
    let narrow = || narrow_order(block, NARROW_WORK_AN_EDGE * block.edges() as f64);
    let known = Route::order_of(known, NAME).or_else(narrow);
    let price = known.as_ref().map(|known| Price::in_type_of(block, known.work, known.numbers));
    Offer::new(States::new(known), price)
}

/// The dynamic program on one pattern.
pub struct States {
    /// Once a try has succeeded, in this number type or another.
    pub measured: Option<MeasuredOrder>,
    search: RowOrderSearch,
}

impl<W: Scalar> Solver<W> for States {
    #[cfg(test)]
    fn name(&self) -> &'static str {
        NAME
    }

    fn solve(&mut self, block: &Block<W>, quota: &mut Quota, context: &Context) -> Result<Attempt<W>, Error> {
        let value = self.run(block, Price::in_type_of(block, 1.0, 1.0), quota, context)?;
        Ok(value.map(|value| Solved::by(NAME, value, self.measured.clone())))
    }

    fn has_traceback(&self) -> bool {
        true
    }

    fn law(&self, block: &Block<Wide>, limit: Price, context: &Context) -> Result<Option<Law>, Error> {
        self.traceback(block, limit.bytes, context)
    }
}

impl States {
    pub fn new(measured: Option<MeasuredOrder>) -> Self {
        Self { measured, search: RowOrderSearch::default() }
    }

    /// Follows the measured order, or else searches for one and tries it. `unit` is the price of a unit of work and of
    /// one number in this type.
    pub fn run<W: Weight>(
        &mut self,
        block: &Block<W>,
        unit: Price,
        quota: &mut Quota,
        context: &Context,
    ) -> Result<Result<W, Reach>, Error> {
        if let Some(measured) = &self.measured {
            let _held = context.memory.hold(quota.limit.bytes);
            context.meter.expect_work(measured.work);
            let pass = permanent(block, &Schedule::new(block, &measured.order), None, context);
            return Ok(Ok(pass.map_err(|_| Error::Cancelled)?.value));
        }
        if let Some(reach) = too_dense(block, unit, quota.limit) {
            return Ok(Err(reach));
        }
        let found =
            match self.search.run(&block.map(|_| ()), quota, context.stop()).ok_or(Error::Cancelled)? {
                Ok(found) => found,
                Err(work) => return Ok(Err(Reach::more_than(work))),
            };
        let ceiling = Ceiling {
            work: quota.work() / unit.work,
            bytes: quota.limit.bytes,
            number_bytes: unit.bytes,
            entropy: &found.entropy,
        };
        match permanent(block, &found.schedule, Some(&ceiling), context) {
            Ok(Pass { value, work, numbers }) => {
                quota.charge(work * unit.work);
                self.measured = Some(MeasuredOrder { order: found.schedule.order.clone(), work, numbers });
                Ok(Ok(value))
            }
            Err(Overrun::Forecast { reach, spent }) => {
                quota.charge(spent * unit.work);
                Ok(Err(Reach { log2_work: reach.log2_work + log2(unit.work), ..reach }))
            }
            Err(Overrun::Stopped) => Err(Error::Cancelled),
        }
    }

    /// Runs along the measured order once more and keeps every list of states, unless those take more than `bytes`.
    fn traceback(&self, block: &Block<Wide>, bytes: u64, context: &Context) -> Result<Option<Law>, Error> {
        let Some(measured) = &self.measured else { return Ok(None) };
        let (block, schedule) = (block.clone(), Schedule::new(block, &measured.order));
        context.meter.expect_work(measured.work);
        Ok(match schedule.words() {
            1 => Layers::<u64, _>::new(block, schedule, bytes, context)?.map(Law::from),
            2 => Layers::<u128, _>::new(block, schedule, bytes, context)?.map(Law::from),
            _ => Layers::<UBig, _>::new(block, schedule, bytes, context)?.map(Law::from),
        })
    }
}
