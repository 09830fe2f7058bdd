//! Which launcher started this process, by the variables that it set.

/// Looks up an environment variable.
pub trait Environment: Fn(&str) -> Option<String> {}

impl<F: Fn(&str) -> Option<String>> Environment for F {}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Launcher {
    OpenMpi,
    /// MPICH's Hydra, and others that speak PMI.
    Pmi,
    Pmix,
    Slurm,
}

impl Launcher {
    /// The innermost launcher. MPI comes first, since under mpirun in a batch job the ranks of a server
    /// inherit one SLURM_PROCID. But sbatch and srun also pass on the MPI rank of whoever called them.
    pub fn find(variable: &impl Environment) -> Option<Self> {
        let slurm_task = slurm_task_environment(variable);
        let is_inherited = |launcher: Self| {
            slurm_task.as_ref().is_some_and(|at_start| {
                launcher != Self::Slurm
                    && launcher.variables().iter().all(|name| variable(name) == at_start(name))
            })
        };
        [Self::OpenMpi, Self::Pmi, Self::Pmix, Self::Slurm].into_iter().find(|&launcher| {
            variable(launcher.rank_variable()).is_some_and(|rank| !rank.is_empty()) && !is_inherited(launcher)
        })
    }

    pub fn rank_variable(self) -> &'static str {
        self.variables()[0]
    }

    /// The variable of the rank, then others that tell two launches with the same rank apart.
    fn variables(self) -> &'static [&'static str] {
        match self {
            Self::OpenMpi => &["OMPI_COMM_WORLD_RANK", "PMIX_NAMESPACE"],
            Self::Pmi => &["PMI_RANK", "PMI_SIZE", "PMI_FD"],
            Self::Pmix => &["PMIX_RANK", "PMIX_NAMESPACE"],
            Self::Slurm => &["SLURM_PROCID"],
        }
    }

    /// How many processes it started on this server, if it says.
    pub fn local_ranks(self, variable: &impl Environment) -> Option<usize> {
        let number = |name| variable(name)?.parse().ok();
        match self {
            Self::OpenMpi => number("OMPI_COMM_WORLD_LOCAL_SIZE"),
            Self::Pmi => number("MPI_LOCALNRANKS"),
            Self::Pmix => None,
            Self::Slurm => tasks_on_node(&variable("SLURM_STEP_TASKS_PER_NODE")?, number("SLURM_NODEID")?),
        }
    }
}

/// The environment in which Slurm started its task, which is this process or an ancestor.
fn slurm_task_environment(variable: &impl Environment) -> Option<impl Environment> {
    let task: u32 = variable("SLURM_TASK_PID")?.parse().ok()?;
    let entries = std::fs::read(format!("/proc/{task}/environ")).ok()?;
    Some(move |name: &str| {
        let mut entries = entries.split(|&byte| byte == 0);
        let value = entries.find_map(|entry| entry.strip_prefix(name.as_bytes())?.strip_prefix(b"="))?;
        String::from_utf8(value.to_vec()).ok()
    })
}

/// One node's count in a list such as `2(x3),1`: two tasks on each of three nodes, then one.
fn tasks_on_node(list: &str, mut node: usize) -> Option<usize> {
    for group in list.split(',') {
        let (tasks, nodes) = group.trim_end_matches(')').split_once("(x").unwrap_or((group, "1"));
        match node.checked_sub(nodes.parse().ok()?) {
            Some(later) => node = later,
            None => return tasks.parse().ok(),
        }
    }
    None
}

/// An environment that holds just these variables.
#[cfg(test)]
pub fn environment(variables: &[(&str, &str)]) -> impl Environment {
    |name: &str| variables.iter().find(|(known, _)| *known == name).map(|(_, value)| value.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slurm_task_counts_are_read_for_each_node() {
        let counts: Vec<_> = (0..6).map(|node| tasks_on_node("2(x3),1,12", node)).collect();
        assert_eq!(counts, [Some(2), Some(2), Some(2), Some(1), Some(12), None]);
        assert_eq!(tasks_on_node("2(xmany)", 0), None);
    }
}
