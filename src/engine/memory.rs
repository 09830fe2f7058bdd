//! The cap on working memory.

use std::fs::read_to_string;
use std::path::Path;

use sysinfo::{MemoryRefreshKind, System};

use crate::error::{Error, Result};
use crate::lock::{Condvar, Mutex};

/// Where the system does not say how much it has.
const ASSUMED_BYTES: u64 = 4 << 30;

/// The stack of a thread that Rust starts. A `ulimit` counts all of it, used or not.
const STACK_BYTES: u64 = 2 << 20;

/// Asking the system takes longer than a job that needs less than this.
const LEAST_CHECKED_BYTES: u64 = 4 << 20;

/// The cap for `threads` workers together: `asked`, or else a share of what this process may use.
pub fn working_memory(asked: Option<u64>, threads: usize) -> u64 {
    let root = Path::new("/");
    // The other half is for the matrix, and for the process's neighbours.
    let default = || cgroup_limits(root).into_iter().fold(machine_memory(), u64::min) / 2;
    let Some(limit) = process_limit(root) else { return asked.unwrap_or_else(default) };
    let room = limit.saturating_sub(threads as u64 * STACK_BYTES);
    // An allocation past the limit aborts the process, and a growing list reserves up to 2⅔ times what
    // is counted for it. A quarter usually leaves room for the stacks too, so that the cap, which
    // shapes the plan, does not follow the number of threads.
    asked.filter(|&bytes| bytes <= room).unwrap_or_else(|| default().min(limit / 4).min(room / 3).max(1))
}

/// Refuses `work` that takes so many more bytes than the process has room for. An allocation that fails would abort it.
pub fn require_memory(bytes: u64, work: &str) -> Result<()> {
    if bytes < LEAST_CHECKED_BYTES {
        return Ok(());
    }
    match tightest_limit(Path::new("/"), machine_memory()) {
        (limit, used, name) if used + bytes > limit => Err(Error::OutOfReach(format!(
            "{work} needs about {} MB of memory, with the {} MB in use, and {name} is {} MB; give the process more",
            (used + bytes).div_ceil(1_000_000),
            used / 1_000_000,
            limit / 1_000_000
        ))),
        _ => Ok(()),
    }
}

/// The limit that leaves the least room, what counts against it, and its name.
fn tightest_limit(root: &Path, machine: u64) -> (u64, u64, &'static str) {
    let status = read_to_string(root.join("proc/self/status")).unwrap_or_default();
    let used = |field: &str| 1024 * first_number(&status, field).unwrap_or(0);
    let [address_space, data] = process_limits(root);
    let limits = [
        (address_space, used("VmSize:"), "`ulimit -v`"),
        (data, used("VmData:"), "`ulimit -d`"),
        (cgroup_limits(root).into_iter().min(), used("VmRSS:"), "the limit of its control group"),
    ];
    let known = limits.into_iter().filter_map(|(limit, used, name)| Some((limit?, used, name)));
    let room = |&(limit, used, _): &(u64, u64, _)| limit.saturating_sub(used);
    known.fold((machine, used("VmRSS:"), "the machine's"), |a, b| std::cmp::min_by_key(a, b, room))
}

/// On the line that starts with `name`.
fn first_number(table: &str, name: &str) -> Option<u64> {
    table.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse().ok())
}

fn machine_memory() -> u64 {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    Some(system.total_memory()).filter(|&bytes| bytes > 0).unwrap_or(ASSUMED_BYTES)
}

/// `ulimit -v` and `ulimit -d`, by the files under `root`.
fn process_limits(root: &Path) -> [Option<u64>; 2] {
    let table = read_to_string(root.join("proc/self/limits")).unwrap_or_default();
    ["Max address space", "Max data size"].map(|name| first_number(&table, name))
}

fn process_limit(root: &Path) -> Option<u64> {
    process_limits(root).into_iter().flatten().min()
}

/// The limits of the process's own control group and of all above it. A scheduler sets its limit on the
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
        Self { limit, held: Mutex::new(0), released: Condvar::default() }
    }

    /// A task above the whole limit runs alone. The holder must start no parallel work.
    pub fn hold(&self, bytes: u64) -> Held<'_> {
        let bytes = bytes.min(self.limit);
        *self.released.wait_while(self.held.lock(), |held| bytes > self.limit - *held) += bytes;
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

    fn tree(files: &[(&str, &str)]) -> tempfile::TempDir {
        let root = tempfile::tempdir().unwrap();
        for (name, content) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, content).unwrap();
        }
        root
    }

    #[test]
    fn limits_are_sought_at_every_level_of_both_cgroup_versions() {
        let root = tree(&[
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
        assert_eq!(cgroup_limits(root.path()), [100, 200, 300, 400, 500, 600]);
    }

    #[test]
    fn each_limit_is_held_against_what_counts_for_it() {
        let root = tree(&[
            ("proc/self/limits", "Max address space  9000000  unlimited  bytes\n"),
            ("proc/self/status", "VmSize:\t 8000 kB\nVmRSS:\t 1000 kB\n"),
        ]);
        assert_eq!(tightest_limit(root.path(), 5_000_000), (9_000_000, 8_192_000, "`ulimit -v`"));
        assert_eq!(tightest_limit(root.path(), 1_500_000).1, 1_024_000);
    }

    #[test]
    fn the_soft_limits_on_data_and_address_space_count() {
        let limit = |data: &str, address_space: &str| {
            let table = format!(
                "Max data size      {data}  unlimited  bytes\n\
                 Max stack size     8  unlimited  bytes\n\
                 Max address space  {address_space}  900  bytes\n"
            );
            process_limit(tree(&[("proc/self/limits", &table)]).path())
        };
        assert_eq!(limit("700", "800"), Some(700));
        assert_eq!(limit("unlimited", "800"), Some(800));
        assert_eq!(limit("unlimited", "unlimited"), None);
    }
}
