//! A matrix as contracted blocks that remember their entries, and what each may spend on being exact.

use std::sync::Arc;

use crate::chain::Chain;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::exact::Allowance;
use crate::graph::Block;
use crate::matrix::Matrix;
use crate::number::Wide;
use crate::plan::{Groundwork, SECOND, explain};
use crate::reduce::{Lift, Support};

/// The chains' work for each row, if their worst error were to be 1: a pass, times the passes that one
/// standard error takes, times the square of the standard errors that the worst entry is off by.
const CHAIN_WORK: f64 = 400.0;

/// A try that can fail may take this share of what the chains would, and a sure solver the second. The way back
/// takes some three times as long again, and is worth it.
const SHARES: [f64; 2] = [0.25, 1.0];

/// For the blocks together, they may take so much work however quick the chains are. They may take no more than
/// these shares of the time limit, or of a second if that is shorter.
const LEAST_WORK: [f64; 2] = [0.1 * SECOND, 0.5 * SECOND];
const TIME_SHARES: [f64; 2] = [0.04, 0.15];

/// The share of the time, on one thread, that tests of mixing may take.
const MIXING_SHARE: f64 = 0.5;

/// What a job asks for. No choice depends on the threads.
#[derive(Clone, Copy)]
pub struct Request {
    pub seed: u64,
    pub seconds: f64,
    /// The worst error to reach; 0 to use all the time.
    pub error: f64,
    /// For the exact solvers' tables. With none, every block goes to the chains.
    pub bytes: u64,
}

/// A Dulmage–Mendelsohn block.
pub struct Part {
    /// The number in the matrix of each of its edges.
    pub entries: Vec<u32>,
    pub core: Block<Wide>,
    pub lift: Lift,
}

pub struct Parts {
    /// The entries that are in every matching.
    pub certain: Vec<u32>,
    pub parts: Vec<Part>,
    /// Of the cores that have more than one row.
    edges: usize,
}

impl Parts {
    pub fn new(matrix: &Matrix, context: &Context) -> Result<Self> {
        context.meter.begin("matching");
        let support = Support::find(matrix, context.stop()).ok_or(Error::Cancelled)?.map_err(|deficiency| {
            Error::Input(format!(
                "{}. If rows may stay unmatched, the matrix needs a column that gives each of them a weight above 0 \
                 for that, named by `unmatched=`",
                explain(matrix, &deficiency)
            ))
        })?;
        context.meter.begin("splitting and reducing");
        let split = support.split();
        let parts = context.try_map(split.blocks, |block| {
            let values = block.map(|&index| matrix.weight(index as usize));
            let (core, lift) = Lift::contract(&values, context.stop()).ok_or(Error::Cancelled)?;
            Ok(Part { entries: block.value, core, lift })
        })?;
        let edges = parts.iter().filter(|part| part.core.rows() > 1).map(|part| part.core.edges()).sum();
        Ok(Self { certain: split.singletons, parts, edges })
    }

    /// A part's share of the work.
    pub fn share(&self, part: &Part) -> f64 {
        if part.core.rows() == 1 { 1.0 } else { part.core.edges() as f64 / self.edges as f64 }
    }

    pub fn allowance(&self, part: &Part, request: Request) -> Allowance {
        let (share, chains) =
            (self.share(part), CHAIN_WORK * part.core.rows() as f64 / request.error.powi(2));
        let [try_work, sure_work] = [0, 1].map(|kind| {
            let most = share * TIME_SHARES[kind] * request.seconds.max(1.0) * SECOND;
            (SHARES[kind] * chains).max(share * LEAST_WORK[kind]).min(most)
        });
        // A core of one row is a plain sum, which no chain could take.
        Allowance {
            try_work,
            sure_work,
            bytes: if part.core.rows() == 1 { u64::MAX } else { request.bytes },
            threads: 1,
            shards: 1,
        }
    }

    /// Runs a part's chains from far-apart starts until they agree or the time for that is spent. Also returns
    /// whether they agree.
    pub fn mixed_chain(
        &self,
        part: &Part,
        request: Request,
        context: &Context,
    ) -> Result<(Arc<Chain>, bool)> {
        let mut groundwork = Groundwork::new(&part.core, [request.seed, part.entries[0].into()], context)?;
        let allowed = self.share(part) * MIXING_SHARE * request.seconds * SECOND;
        loop {
            groundwork.mix(groundwork.status.tests + 1, context)?;
            if groundwork.status.mixed || 2.0 * groundwork.mixing_work(groundwork.status.tests) > allowed {
                return Ok((groundwork.chain, groundwork.status.mixed));
            }
        }
    }
}
