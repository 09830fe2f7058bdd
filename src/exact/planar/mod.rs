//! Planar blocks by Kasteleyn's method: the sum over the matchings is a determinant or a Pfaffian, of a sparse matrix that
//! nested dissection eliminates in about n^1.5 steps.
//!
//! Integers are found modulo many primes. Floats are tried in ever more bits until a proven bound shows their digits, or
//! modulo primes too once that is cheaper.

mod arithmetic;
mod complex;
mod dissection;
mod fixed_point;
mod floats;
mod front;
mod inverse;
mod kasteleyn;
mod modular;
mod piece;
mod precision;
mod residues;
mod rounded;

use std::f64::consts::LN_2;

use self::kasteleyn::Kasteleyn;
use self::modular::{Integers, powers_and_bits, primes_for};
use self::precision::{BITS, Precision};
use self::rounded::Scaled;
use super::allowance::{Parallelism, Quota};
use super::law::Law;
use super::price::Price;
use super::solver::{Attempt, MeasuredOrder, Offer, Route, Solved, Solver};
use crate::balance::{Potentials, full_effort};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::{Block, Embedding, Form};
use crate::number::{Precise, Scalar, Wide};

pub const NAME: &str = "Kasteleyn's method for planar graphs";

/// The multiplications of one elimination of a bipartite lattice, over its vertices to the power 1.5. Other planar graphs
/// seldom take more. A Pfaffian's matrix has twice the lines.
const MULTIPLICATIONS: f64 = 3.0;
const PFAFFIAN_FACTOR: f64 = 8.0;

/// The numbers that it holds at once, and that the pass up for marginals keeps, for each vertex.
const NUMBERS_A_VERTEX: f64 = 30.0;
const KEPT_A_VERTEX: f64 = 100.0;

/// What is held for each edge besides.
const BYTES_AN_EDGE: f64 = 100.0;

/// For each edge, the work of dissecting and scaling, and as how many multiplications it counts in the small fronts.
const EDGE_WORK: f64 = 500.0;
const EDGE_MULTIPLICATIONS: f64 = 300.0;

/// Of a multiplication modulo a prime.
const MODULAR_WORK: f64 = 1.5;

/// Complex numbers take this many times as long, and marginals this many times the value.
const COMPLEX_FACTOR: f64 = 4.0;
const MARGINALS_FACTOR: f64 = 4.0;

/// No block is solved within less.
pub fn least_work<W>(block: &Block<W>) -> f64 {
    (EDGE_WORK + EDGE_MULTIPLICATIONS) * block.edges() as f64
}

pub fn offer<W: Scalar>(block: &Block<W>, form: Form, known: Option<&Route>) -> Option<Offer<W>> {
    // By Euler's formula, with faces of at least four edges or of three.
    let vertices = form.vertices(block);
    let most_edges = if form == Form::Bipartite { 2 * vertices } else { 3 * vertices };
    // A solver that beat this one in floats does so by more where this needs many primes.
    if !block.is_square() || block.edges() > most_edges || known.is_some_and(|route| route.solver != NAME) {
        return None;
    }
    let lattice = MULTIPLICATIONS * vertices as f64 * (vertices as f64).sqrt();
    let forecast = if form == Form::General { PFAFFIAN_FACTOR * lattice } else { lattice };
    let mut planar = Planar {
        form,
        embedding: Embedding::find(&form.adjacency(block))?,
        kasteleyn: None,
        multiplications: Route::order_of(known, NAME).map_or(forecast, |measured| measured.work),
        is_real: !W::IS_SIGNED || block.value.iter().all(|entry| entry.precise().is_real()),
        next: None,
        best: None,
    };
    let precision = block.value[0].precise().precision;
    let (first, is_whole) = (Some(Precision(0)), !W::IS_FLOAT && precision.is_none());
    planar.next = match W::IS_FLOAT {
        true => first.map(Step::Rounded),
        false => planar.cheaper_step(block, first.filter(|_| !is_whole)),
    };
    if let (Some(Step::Modular(powers, bits)), Some(near)) =
        (&mut planar.next, known.and_then(|route| route.value.as_ref()))
    {
        // The value in floats is a far closer bound than Hadamard's.
        let most = (near.modulus() + near.radius).exponent() + 1;
        *bits = bits.min((most - powers.iter().sum::<i64>()) as f64);
    }
    let price = planar.price(block, planar.next.as_ref()?);
    Some(Offer::new(planar, Some(price)))
}

enum Step {
    Rounded(Precision),
    /// With the power of 2 to take out at each vertex, and the bits that are left.
    Modular(Vec<i64>, f64),
}

struct Planar {
    form: Form,
    embedding: Embedding,
    kasteleyn: Option<Kasteleyn>,
    /// Of one elimination: as forecast, and then as measured.
    multiplications: f64,
    is_real: bool,
    next: Option<Step>,
    /// From the tries whose digits fell short.
    best: Option<Precise>,
}

impl Planar {
    /// Of one elimination, in multiplications.
    fn work<W>(&self, block: &Block<W>) -> f64 {
        let real = self.multiplications + EDGE_MULTIPLICATIONS * block.edges() as f64;
        if self.is_real { real } else { COMPLEX_FACTOR * real }
    }

    fn price<W>(&self, block: &Block<W>, step: &Step) -> Price {
        let (work, bytes) = match step {
            Step::Rounded(precision) => (precision.work(), precision.bytes()),
            Step::Modular(_, bits) => (MODULAR_WORK * primes_for(*bits), Precision(0).bytes()),
        };
        let (edges, numbers) = (block.edges() as f64, NUMBERS_A_VERTEX * self.form.vertices(block) as f64);
        Price {
            work: EDGE_WORK * edges + work * self.work(block),
            bytes: (BYTES_AN_EDGE * edges + bytes * numbers) as u64,
        }
    }

    /// A try with some precision, or the exact value if the entries have no radius and that takes less.
    fn cheaper_step<W: Scalar>(&self, block: &Block<W>, precision: Option<Precision>) -> Option<Step> {
        let weight = |edge: usize| block.value[edge].precise();
        let modular = (0..block.edges()).all(|edge| weight(edge).radius.is_zero()).then(|| {
            let (powers, bits) = powers_and_bits(self.form.vertices(block), &self.form.ends(block), &weight);
            Step::Modular(powers, bits)
        });
        let steps = modular.into_iter().chain(precision.map(Step::Rounded));
        steps.min_by(|a, b| self.price(block, a).work.total_cmp(&self.price(block, b).work))
    }

    fn solved<W: Scalar>(&self, value: &Precise) -> Solved<W> {
        let measured = MeasuredOrder { order: Vec::new(), work: self.multiplications, numbers: 0.0 };
        let mut solved = Solved::by(NAME, W::from_precise(value), Some(measured));
        solved.route.error = value.relative_error();
        solved
    }
}

/// The power of 2 for each vertex that makes the moduli about doubly stochastic. The first try takes only a rough scaling.
fn scaling<W: Scalar>(
    block: &Block<W>,
    form: Form,
    precision: Precision,
    context: &Context,
) -> Result<Vec<i64>> {
    let moduli = block
        .map(|entry| if W::IS_SIGNED { entry.modulus() + entry.precise().radius } else { entry.modulus() });
    // Terms that have cancelled can leave an entry of 0.
    let positive = moduli.value.iter().copied().filter(|modulus| !modulus.is_zero());
    let least = positive.reduce(|a, b| if a < b { a } else { b }).unwrap_or(Wide::ONE);
    let mut moduli = moduli.map(|&modulus| if modulus.is_zero() { least } else { modulus });
    if form == Form::General {
        moduli = form.adjacency(block).map(|&edge| moduli.value[edge as usize]);
    }
    let effort = if precision.0 == 0 { 0.0 } else { full_effort(&moduli) };
    let Potentials { row, col, .. } =
        Potentials::new(&moduli, effort, context.stop()).ok_or(Error::Cancelled)?;
    let nats: Vec<f64> = match form {
        Form::Bipartite => [row, col].concat(),
        Form::General => row.iter().zip(col).map(|(row, col)| 0.5 * (row + col)).collect(),
    };
    Ok(nats.into_iter().map(|nats| (nats / LN_2).round() as i64).collect())
}

impl<W: Scalar> Solver<W> for Planar {
    #[cfg(test)]
    fn name(&self) -> &'static str {
        NAME
    }

    fn parallelism(&self) -> Parallelism {
        if matches!(self.next, Some(Step::Modular(..))) { Parallelism::Threads } else { Parallelism::Serial }
    }

    fn solve(&mut self, block: &Block<W>, _: &mut Quota, context: &Context) -> Result<Attempt<W>> {
        let (step, weight) =
            (self.next.take().expect("it has a price"), |edge: usize| block.value[edge].precise());
        let made = || Kasteleyn::new(block, self.form, &self.embedding, W::IS_SIGNED, context);
        let kasteleyn = self.kasteleyn.take().or_else(made).ok_or(Error::Cancelled)?;
        let precision = match step {
            Step::Rounded(precision) => precision,
            Step::Modular(powers, bits) => {
                let integers = Integers::new(&kasteleyn, &powers, &weight);
                return Ok(Ok(self.solved(&integers.solve(&kasteleyn, bits, self.work(block), context)?)));
            }
        };
        context.meter.begin("solving");
        let powers = &scaling(block, self.form, precision, context)?;
        let scaled = Scaled { kasteleyn: &kasteleyn, weight: &weight, powers, context };
        let found = precision.value(&scaled, self.is_real).ok_or(Error::Cancelled)?;
        self.multiplications = found.multiplications.unwrap_or(self.multiplications);
        if let Some(value) = found.value.as_ref().filter(|_| found.is_final) {
            return Ok(Ok(self.solved(value)));
        }
        (self.kasteleyn, self.best) = (Some(kasteleyn), found.value.or(self.best.take()));
        let finer = Some(Precision(precision.0 + 1)).filter(|finer| finer.0 < BITS.len() && !found.is_final);
        self.next = self.cheaper_step(block, finer);
        Ok(Err(Solver::<W>::next_price(self, block).unwrap_or(Price::INFINITE).reach()))
    }

    fn next_price(&self, block: &Block<W>) -> Option<Price> {
        Some(self.next.as_ref().map_or(Price::INFINITE, |step| self.price(block, step)))
    }

    fn fewer_digits(&self, block: &Block<W>) -> Option<Solved<W>> {
        // No term is larger than the product of all moduli above 1, and there are at most as many as sets of edges.
        let anything = || {
            let factor = |entry: &W| Wide::ONE + entry.modulus() + entry.precise().radius;
            Precise::whole(0)
                .widened(block.value.iter().map(factor).fold(Wide::from(2.0), |all, own| all * own))
        };
        let has_tried = self.kasteleyn.is_some();
        self.best
            .clone()
            .or_else(|| (W::IS_SIGNED && has_tried).then(anything))
            .map(|value| self.solved(&value))
    }

    fn law(&self, block: &Block<Wide>, limit: Price, context: &Context) -> Result<Option<Law>> {
        let kasteleyn =
            &Kasteleyn::new(block, self.form, &self.embedding, false, context).ok_or(Error::Cancelled)?;
        let weight = |edge: usize| block.value[edge].precise();
        for precision in (0..BITS.len()).map(Precision) {
            let Price { work, bytes } = self.price(block, &Step::Rounded(precision));
            let kept = KEPT_A_VERTEX * kasteleyn.vertices as f64 * precision.bytes();
            if (precision.0 > 0 && MARGINALS_FACTOR * work > limit.work)
                || bytes + kept as u64 > context.memory.limit
            {
                break;
            }
            let powers = &scaling(block, self.form, precision, context)?;
            let found = precision.marginals(&Scaled { kasteleyn, weight: &weight, powers, context });
            if let Some(law) = found.ok_or(Error::Cancelled)? {
                return Ok(Some(law));
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests;
