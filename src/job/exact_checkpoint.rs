//! Keeping the run file of a long exact job up to date.

use std::ops::Range;
use std::time::Instant;

use super::call::Call;
use crate::engine::{Context, Ledger};
use crate::error::{Error, Result};
use crate::exact::Allowance;
use crate::matrix::{Matrix, StoredMatrix};
use crate::options::Options;
use crate::run_file::{Checkpoint, ExactRun};

/// Seconds between writes. Within these, they are a tenth of the time so far.
const WRITES: Range<f64> = 0.25..30.0;

pub struct ExactCheckpoint {
    checkpoint: Checkpoint,
    pub run: ExactRun,
    began: Instant,
    next_write: f64,
}

impl ExactCheckpoint {
    /// Opens the run file that the options ask for, if they do, and gives the workers its sums.
    pub fn open(
        matrix: &Matrix,
        options: &Options,
        allowance: Allowance,
        call: &mut Call,
        context: &Context,
    ) -> Result<Option<Self>> {
        let Some(shards) = options.shards else { return Ok(None) };
        let refuse = |message: String| Err(Error::Options(message));
        let Some(path) = &options.checkpoint else {
            return refuse("`shards=` needs `checkpoint=` to name each shard's run file".into());
        };
        if options.shard >= shards {
            return refuse(format!(
                "shards count from 0, so `shard={}` is not one of `shards={shards}`",
                options.shard
            ));
        }
        let (checkpoint, stored) = Checkpoint::open::<ExactRun>(path, options.resume)?;
        checkpoint.unguarded.iter().for_each(|warning| call.warn(warning));
        let mut run = ExactRun {
            matrix: StoredMatrix::of(matrix),
            allowance,
            shard: [options.shard, shards],
            sums: Default::default(),
            has_sampled_bounds: false,
        };
        if let Some(stored) = stored {
            if stored.matrix != run.matrix {
                return Err(Error::RunFile(format!(
                    "{} is a run of another matrix; name another `checkpoint=`",
                    path.display()
                )));
            }
            (run.sums, run.has_sampled_bounds) = (stored.sums, stored.has_sampled_bounds);
        }
        checkpoint.save(&run)?;
        context.ledger.get_or_init(|| Ledger::new(std::mem::take(&mut run.sums), Some(run.shard)));
        Ok(Some(Self { checkpoint, run, began: Instant::now(), next_write: WRITES.start }))
    }

    pub fn save(&self, context: &Context) -> Result<()> {
        let sums = context.ledger.get().map(Ledger::sums).unwrap_or_default();
        self.checkpoint.save(&ExactRun { sums, ..self.run.clone() })
    }

    pub fn save_if_due(&mut self, context: &Context) -> Result<()> {
        let now = self.began.elapsed().as_secs_f64();
        if now < self.next_write {
            return Ok(());
        }
        self.next_write = now + (0.1 * now).clamp(WRITES.start, WRITES.end);
        self.save(context)
    }
}
