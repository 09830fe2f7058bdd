//! The cap on working memory.

use std::fs::read_to_string;
use std::path::Path;

use parking_lot::{Condvar, Mutex};
use sysinfo::{MemoryRefreshKind, System};

/// Where the system does not say how much it has.
const ASSUMED_BYTES: u64 = 4 << 30;

/// Half of what this process may use: the rest is for the matrix, and for its neighbours.
pub fn default_memory() -> u64 {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let machine = Some(system.total_memory()).filter(|&bytes| bytes > 0).unwrap_or(ASSUMED_BYTES);
    limits(Path::new("/")).fold(machine, u64::min) / 2
}

/// Every limit in bytes that the files under `root` put on this process.
fn limits(root: &Path) -> impl Iterator<Item = u64> {
    process_limits(root).into_iter().chain(cgroup_limits(root))
}

/// `ulimit -v` and `ulimit -d`. An allocation beyond either fails.
fn process_limits(root: &Path) -> Vec<u64> {
    let table = read_to_string(root.join("proc/self/limits")).unwrap_or_default();
    let soft_limit = |name| {
        table.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok())
    };
    ["Max address space", "Max data size"].into_iter().filter_map(soft_limit).collect()
}

/// Those of the process's own control group and of all above it. A scheduler sets its limit on the
/// job, which is neither the root nor the leaf.
fn cgroup_limits(root: &Path) -> Vec<u64> {
    let mut limits = Vec::new();
    for line in read_to_string(root.join("proc/self/cgroup")).unwrap_or_default().lines() {
        let (mount, names, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            // Above `memory.high` a process is not killed, but it is slowed to a crawl.
            [_, "", group] => ("sys/fs/cgroup", &["memory.max", "memory.high"][..], group),
            [_, "memory", group] => ("sys/fs/cgroup/memory", &["memory.limit_in_bytes"][..], group),
            _ => continue,
        };
        for level in Path::new(group.trim_start_matches('/')).ancestors() {
            let folder = root.join(mount).join(level);
            let limit = |name| read_to_string(folder.join(name)).ok()?.trim().parse::<u64>().ok();
            limits.extend(names.iter().filter_map(limit));
        }
    }
    limits
}

/// Makes tasks wait until their memory fits beside that of the tasks already running.
pub struct Gate {
    pub limit: u64,
    held: Mutex<u64>,
    released: Condvar,
}

/// Memory that goes back to the gate when dropped.
pub struct Held<'a>(&'a Gate, u64);

impl Gate {
    pub fn new(limit: u64) -> Self {
        Self { limit, held: Mutex::new(0), released: Condvar::new() }
    }

    /// A task above the whole limit runs alone. The holder must start no parallel work.
    pub fn hold(&self, bytes: u64) -> Held<'_> {
        let bytes = bytes.min(self.limit);
        let mut held = self.held.lock();
        self.released.wait_while(&mut held, |held| bytes > self.limit - *held);
        *held += bytes;
        Held(self, bytes)
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        *self.0.held.lock() -= self.1;
        self.0.released.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limits_in(files: &[(&str, &str)]) -> Vec<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, content) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, content).unwrap();
        }
        limits(root.path()).collect()
    }

    #[test]
    fn limits_are_sought_at_every_level_of_both_cgroup_versions() {
        let found = limits_in(&[
            ("proc/self/cgroup", "0::/job/step\n3:cpu:/other\n4:memory:/job\n"),
            ("sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("sys/fs/cgroup/job/step/memory.high", "100\n"),
            ("sys/fs/cgroup/job/memory.max", "200\n"),
            ("sys/fs/cgroup/job/memory.high", "300\n"),
            ("sys/fs/cgroup/memory.max", "400\n"),
            ("sys/fs/cgroup/other/memory.max", "1\n"),
            ("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "500\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "600\n"),
        ]);
        assert_eq!(found, [100, 200, 300, 400, 500, 600]);
    }

    #[test]
    fn the_soft_limits_on_data_and_address_space_count() {
        let table = "Max data size      700        900        bytes\n\
                     Max stack size     8          unlimited  bytes\n\
                     Max address space  800        unlimited  bytes\n";
        assert_eq!(limits_in(&[("proc/self/limits", table)]), [800, 700]);
        assert_eq!(
            limits_in(&[("proc/self/limits", "Max data size  unlimited  unlimited  bytes\n")]),
            [0; 0]
        );
        assert_eq!(limits_in(&[]), [0; 0]);
    }
}
