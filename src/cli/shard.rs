//! This process's share of the random streams, from the launcher that started it.

use std::path::{Path, PathBuf};

use permest::Error;

use super::launcher::{Environment, Launcher};

/// The environment variable in which a scheduler puts a job's index in its array.
struct IndexVariable {
    name: &'static str,
    /// Its value in a job that is not part of an array.
    absent: &'static str,
}

const INDEX_VARIABLES: [IndexVariable; 5] = [
    IndexVariable { name: "SLURM_ARRAY_TASK_ID", absent: "" },
    IndexVariable { name: "PBS_ARRAY_INDEX", absent: "" },
    IndexVariable { name: "PBS_ARRAYID", absent: "" },
    IndexVariable { name: "LSB_JOBINDEX", absent: "0" },
    IndexVariable { name: "SGE_TASK_ID", absent: "undefined" },
];

/// In a job array the shard is index + rank × this. Slurm's indices stay below 4,000,001.
const ARRAY_STRIDE: u64 = 10_000_000;

/// The shard that was given, or else the one that this process's environment names.
pub fn given_or_launched(given: Option<u64>) -> Result<u64, Error> {
    given.map_or_else(|| from_environment(|name: &str| std::env::var(name).ok()), Ok)
}

/// The shard from a launcher's rank and a job array's index, or 0 without either.
fn from_environment(variable: impl Environment) -> Result<u64, Error> {
    let number = |name: &str, absent: &str| {
        let text = variable(name).filter(|text| !text.is_empty() && text != absent)?;
        let refusal =
            || Error::Options(format!("{name} is {text:?}, which is not a rank or an index; give `shard=`"));
        Some(text.trim().parse::<u32>().map(u64::from).map_err(|_| refusal()))
    };
    let rank = Launcher::find(&variable).and_then(|launcher| number(launcher.rank_variable(), ""));
    let index = INDEX_VARIABLES.iter().find_map(|index| number(index.name, index.absent));
    match (rank.transpose()?.unwrap_or(0), index.transpose()?) {
        (rank, None) => Ok(rank),
        (1.., Some(index @ ARRAY_STRIDE..)) => Err(Error::Options(format!(
            "the array index {index} is too large to combine with a rank; keep it under {ARRAY_STRIDE}, or give `shard=`"
        ))),
        (rank, Some(index)) => Ok(index + rank * ARRAY_STRIDE),
    }
}

/// The path with `{shard}` filled in.
pub fn fill_in(path: &Path, shard: u64) -> PathBuf {
    let part = |part: &std::ffi::OsStr| {
        part.to_str().map_or(part.to_owned(), |text| text.replace("{shard}", &shard.to_string()).into())
    };
    path.iter().map(part).collect()
}

#[cfg(test)]
mod tests {
    use super::super::launcher::environment;
    use super::*;

    fn shard(variables: &[(&str, &str)]) -> Option<u64> {
        from_environment(environment(variables)).ok()
    }

    #[test]
    fn each_launcher_gives_its_rank() {
        assert_eq!(shard(&[]), Some(0));
        for name in ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID"] {
            assert_eq!(shard(&[(name, "7")]), Some(7));
        }
        assert_eq!(shard(&[("SLURM_PROCID", "seven")]), None);
    }

    #[test]
    fn mpirun_inside_a_batch_job_uses_the_mpi_rank() {
        assert_eq!(shard(&[("SLURM_PROCID", "0"), ("OMPI_COMM_WORLD_RANK", "3")]), Some(3));
    }

    #[test]
    fn array_index_and_task_never_collide() {
        assert_eq!(shard(&[("SLURM_ARRAY_TASK_ID", "5"), ("SLURM_PROCID", "0")]), Some(5));
        assert_eq!(shard(&[("SLURM_ARRAY_TASK_ID", "0"), ("SLURM_PROCID", "5")]), Some(50_000_000));
        assert_eq!(shard(&[("LSB_JOBINDEX", "20261220")]), Some(20_261_220));
        assert_eq!(shard(&[("LSB_JOBINDEX", "10000001"), ("PMI_RANK", "1")]), None);
    }

    #[test]
    fn each_scheduler_gives_its_array_index() {
        for name in ["SLURM_ARRAY_TASK_ID", "PBS_ARRAY_INDEX", "PBS_ARRAYID", "LSB_JOBINDEX", "SGE_TASK_ID"] {
            assert_eq!(shard(&[(name, "7")]), Some(7));
            assert_eq!(shard(&[(name, "7"), ("PMI_RANK", "2")]), Some(20_000_007));
            assert_eq!(shard(&[(name, "1-7")]), None);
        }
    }

    #[test]
    fn a_job_that_is_no_array_keeps_its_rank() {
        for outside in [("LSB_JOBINDEX", "0"), ("SGE_TASK_ID", "undefined"), ("PBS_ARRAYID", "")] {
            assert_eq!(shard(&[outside, ("PMI_RANK", "2")]), Some(2));
        }
    }

    #[test]
    fn the_placeholder_is_filled_in_everywhere() {
        assert_eq!(fill_in(Path::new("/runs/{shard}/a-{shard}.run"), 12), Path::new("/runs/12/a-12.run"));
    }
}
