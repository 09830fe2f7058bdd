//! The run file of a long exact job: kept up to date while it runs, and merged with those of other shards.

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use super::exact::solve;
use super::reporter::{Reporter, start_workers};
use crate::engine::{Context, Ledger};
use crate::error::{Error, Result};
use crate::exact::Allowance;
use crate::matrix::{Matrix, StoredMatrix};
use crate::options::Options;
use crate::report::Estimate;
use crate::run_file::{Checkpoint, ExactRun, holds, load};

/// Seconds between writes: at first, and at most. In between they are this share of the time so far.
const WRITES: [f64; 3] = [0.25, 30.0, 0.1];

pub struct Keeper {
    checkpoint: Checkpoint,
    run: ExactRun,
    began: Instant,
    next_write: f64,
}

impl Keeper {
    /// Opens the run file that the options ask for, if they do, and gives the workers its sums.
    pub fn open(
        matrix: &Matrix,
        options: &Options,
        allowance: Allowance,
        reporter: &mut Reporter,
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
        checkpoint.unguarded.iter().for_each(|warning| reporter.warn(warning));
        let mut run = ExactRun {
            matrix: StoredMatrix::of(matrix),
            allowance,
            shard: [options.shard, shards],
            sums: Default::default(),
        };
        if let Some(stored) = stored {
            if stored.matrix != run.matrix {
                return Err(Error::RunFile(format!(
                    "{} is a run of another matrix; name another `checkpoint=`",
                    path.display()
                )));
            }
            run.sums = stored.sums;
        }
        checkpoint.save(&run)?;
        context.ledger.get_or_init(|| Ledger::new(std::mem::take(&mut run.sums), Some(run.shard)));
        Ok(Some(Self { checkpoint, run, began: Instant::now(), next_write: WRITES[0] }))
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
        self.next_write = now + (WRITES[2] * now).clamp(WRITES[0], WRITES[1]);
        self.save(context)
    }
}

/// The paths, if the first is the run file of an exact job.
pub fn exact_runs(paths: &[impl AsRef<Path>]) -> Option<Vec<&Path>> {
    holds::<ExactRun>(paths.first()?.as_ref()).then(|| paths.iter().map(AsRef::as_ref).collect())
}

/// The value from the run files of an exact job's shards, which must be of `wanted` if that is given.
pub fn merge_exact(paths: &[&Path], wanted: Option<&Matrix>) -> Result<Estimate> {
    let runs: Vec<ExactRun> = paths.iter().map(|path| load(path)).collect::<Result<_>>()?;
    let (stored, first) = (wanted.map_or_else(|| runs[0].matrix.clone(), StoredMatrix::of), runs[0].clone());
    if let Some((path, _)) = paths.iter().zip(&runs).find(|(_, run)| run.matrix != stored) {
        return Err(Error::RunFile(format!("{} is a run of another matrix; leave it out", path.display())));
    }
    let absent =
        (0..first.shard[1]).filter(|&shard| runs.iter().all(|run| run.shard != [shard, first.shard[1]]));
    let advice = match absent.take(8).map(|shard| shard.to_string()).collect::<Vec<_>>().join(", ") {
        none if none.is_empty() => "some shards have not finished; go on with them by `resume=`".to_owned(),
        absent => {
            format!("of {} shards, the run files of {absent} are missing; name them too", first.shard[1])
        }
    };
    let mut sums = first.sums;
    runs.into_iter().skip(1).for_each(|run| sums.absorb(run.sums));
    let (options, never, mut ignore) = (Options::default(), AtomicBool::new(false), |_: &crate::Progress| {});
    let (pool, matrix) = (start_workers(&options)?, stored.to_matrix().expect("a loaded file is sound"));
    pool.context.ledger.get_or_init(|| Ledger::new(sums, None));
    let estimate =
        solve(&matrix, &options, first.allowance, &pool, &mut Reporter::new(&never, &mut ignore), None)?;
    if pool.context.is_whole() {
        Ok(estimate)
    } else {
        Err(Error::RunFile(format!("the exact value is not complete: {advice}")))
    }
}
