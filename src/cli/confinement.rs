//! The warning for a process that its launcher has left few of its server's CPUs.

use sysinfo::{CpuRefreshKind, System};

use super::launcher::{Environment, Launcher};
use super::output::warn;

/// `threads` is the number asked for, if any.
pub fn warn_if_confined(threads: Option<usize>) {
    let cpus = || {
        let mut system = System::new();
        system.refresh_cpu_list(CpuRefreshKind::nothing());
        Some(Cpus { allowed: core_affinity::get_core_ids()?.len(), server: system.cpus().len() })
    };
    warning(&|name: &str| std::env::var(name).ok(), threads, cpus).inspect(|warning| warn(warning));
}

struct Cpus {
    /// The CPUs in this process's affinity mask.
    allowed: usize,
    server: usize,
}

fn warning(
    variable: &impl Environment,
    threads: Option<usize>,
    cpus: impl FnOnce() -> Option<Cpus>,
) -> Option<String> {
    let launcher = Launcher::find(variable)?;
    let Cpus { allowed, server } = cpus()?;
    let in_use = allowed.saturating_mul(launcher.local_ranks(variable).unwrap_or(1));
    // A half is one socket of two, to which Open MPI binds a rank by default. A launcher that only
    // keeps a few cores for the system leaves more.
    if in_use > server / 2 || threads.is_some_and(|threads| threads <= allowed) {
        return None;
    }
    let remedy = match launcher {
        Launcher::Slurm => {
            "give sbatch --exclusive and srun --whole --cpu-bind=none, or raise --cpus-per-task"
        }
        _ => "give mpirun --bind-to none, and ask the scheduler for whole servers",
    };
    Some(format!(
        "the launcher has confined this process to {allowed} of its server's {server} CPUs; {remedy}. \
         If that is meant, --threads {allowed} says so"
    ))
}

#[cfg(test)]
mod tests {
    use super::super::launcher::environment;
    use super::*;

    fn on_sixty_cpus(variables: &[(&str, &str)], allowed: usize, threads: Option<usize>) -> Option<String> {
        warning(&environment(variables), threads, || Some(Cpus { allowed, server: 60 }))
    }

    #[test]
    fn a_core_or_a_socket_draws_a_warning_with_that_launchers_flag() {
        for (rank, flag) in [("OMPI_COMM_WORLD_RANK", "--bind-to none"), ("SLURM_PROCID", "--cpu-bind=none")]
        {
            for (allowed, threads) in [(1, None), (30, None), (2, Some(60))] {
                let warning = on_sixty_cpus(&[(rank, "0")], allowed, threads).unwrap();
                assert!(warning.contains(&format!("{allowed} of its server's 60")) && warning.contains(flag));
            }
        }
    }

    #[test]
    fn most_of_a_server_or_a_chosen_part_draws_none() {
        assert_eq!(on_sixty_cpus(&[("PMI_RANK", "0")], 56, None), None);
        assert_eq!(on_sixty_cpus(&[("PMI_RANK", "0")], 4, Some(4)), None);
        assert_eq!(on_sixty_cpus(&[], 1, None), None);
    }

    #[test]
    fn ranks_that_fill_a_server_between_them_draw_none() {
        for variables in [
            &[("OMPI_COMM_WORLD_RANK", "0"), ("OMPI_COMM_WORLD_LOCAL_SIZE", "4")][..],
            &[("PMI_RANK", "0"), ("MPI_LOCALNRANKS", "4")],
            &[("SLURM_PROCID", "1"), ("SLURM_NODEID", "1"), ("SLURM_STEP_TASKS_PER_NODE", "1,4")],
        ] {
            assert_eq!(on_sixty_cpus(variables, 15, None), None);
            assert!(on_sixty_cpus(variables, 1, None).is_some());
        }
    }
}
