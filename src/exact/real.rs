//! Glynn's formula in floating point, with its cancellation under control.

use super::glynn::{self, Kernel};
use super::{Attempt, Price, Reach, Route, Solved, Solver, modular};
use crate::balance::Balanced;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::{Count, Wide, exp, power_of_two};

/// The relative error that a result must be shown to be within: 10 digits, with room to spare.
const TOLERANCE: f64 = 3e-11;

/// Standard deviations of the rounding error that must fit in the tolerance.
const SAFETY: f64 = 8.0;

/// Rows are scaled by slightly different factors, so that equal entries do not give equal terms
/// whose rounding errors would add up instead of averaging out.
const JITTER: f64 = 1e-3;

pub struct Glynn;

impl Solver for Glynn {
    fn price(&self, block: &Block<Wide>) -> Option<Price> {
        Some(Price { work: glynn::work(block), bytes: 0 })
    }

    fn solve(&self, block: &Block<Wide>, _: Price, context: &Context) -> Result<Attempt> {
        Ok(permanent(block, context)?.map(|value| Solved { value, route: Box::new(Self) }).ok_or(Reach::NONE))
    }
}

impl Route for Glynn {
    fn name(&self) -> &'static str {
        "Glynn's formula"
    }

    fn price_of_digits(&self, block: &Block<Wide>, value: Wide) -> Price {
        Price { work: modular::work(block, value), bytes: 0 }
    }

    fn digits(&self, block: &Block<Count>, value: Wide, context: &Context) -> Result<Option<Count>> {
        modular::permanent(block, value, context).map(|digits| Some(digits.into()))
    }
}

/// The permanent of a square block, or `None` if its digits cannot be vouched for.
pub fn permanent(block: &Block<Wide>, context: &Context) -> Result<Option<Wide>> {
    let Balanced { block: mut scaled, mut factor, .. } =
        Balanced::new(block, context.stop()).ok_or(Error::Cancelled)?;
    let order = block.rows();
    for row in 0..order {
        let jitter = 1.0 + JITTER * libm::sin((row as f64 + 2.0).sqrt());
        factor = factor / Wide::from(jitter);
        let span = scaled.span(row);
        // Columns sum to less than 2, so on a grid of 2^-52 every signed sum is exact.
        scaled.value[span]
            .iter_mut()
            .for_each(|value| *value = (*value * jitter / f64::EPSILON).round() * f64::EPSILON);
    }
    context.meter.expect_work(glynn::work(block));
    let total = Kernel::new(&scaled, None).sum(glynn::work(block), context)?;
    let sum = total.high + total.low;
    // A term is rounded once for each factor and about as often again while it is summed, each time
    // with a standard deviation below a third of epsilon.
    let error = f64::EPSILON / 3.0 * (2.0 * order as f64 * total.squares).sqrt();
    // A doubly stochastic matrix has a permanent above e^-n. One far below that was not balanced,
    // and the grid may have cost it entries that matter.
    let balanced = sum * power_of_two(1 - order as i64) > 0.1 * exp(-(order as f64));
    Ok((balanced && SAFETY * error < TOLERANCE * sum).then(|| Wide::new(sum, 1 - order as i64) * factor))
}
