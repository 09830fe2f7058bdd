//! Which CPU each worker is pinned to.

use std::collections::HashMap;

use core_affinity::CoreId;

/// The CPUs for the workers in turn with their sockets counted from 0, all within the inherited affinity mask; empty for no pinning.
///
/// Unless asked, workers are pinned only when they take the whole mask: two half-size runs would
/// otherwise land on the same cores.
pub fn placement(threads: usize, asked: Option<bool>) -> Vec<(CoreId, usize)> {
    let allowed = core_affinity::get_core_ids().unwrap_or_default();
    if !asked.unwrap_or(threads == allowed.len()) {
        return Vec::new();
    }
    let topology = |cpu: usize, name: &str| {
        let text =
            std::fs::read_to_string(format!("/sys/devices/system/cpu/cpu{cpu}/topology/{name}")).ok()?;
        text.trim().parse::<i64>().ok()
    };
    let locate = |cpu| {
        (topology(cpu, "physical_package_id").unwrap_or(0), topology(cpu, "core_id").unwrap_or(cpu as i64))
    };
    let mut sockets: Vec<i64> = allowed.iter().map(|core| locate(core.id).0).collect();
    sockets.sort_unstable();
    sockets.dedup();
    let socket = |cpu: usize| sockets.partition_point(|&socket| socket < locate(cpu).0);
    spread(allowed.iter().map(|core| core.id), locate)
        .into_iter()
        .map(|id| (CoreId { id }, socket(id)))
        .collect()
}

/// Takes the sockets in turn, and a core's second hardware thread only when every core has a worker.
/// `locate` gives a CPU's (socket, core).
fn spread(cpus: impl Iterator<Item = usize>, locate: impl Fn(usize) -> (i64, i64)) -> Vec<usize> {
    fn count<K: std::hash::Hash + Eq>(seen: &mut HashMap<K, usize>, key: K) -> usize {
        *seen.entry(key).and_modify(|count| *count += 1).or_default()
    }
    let (mut on_core, mut on_socket) = (HashMap::new(), HashMap::new());
    let mut ranked: Vec<_> = cpus
        .map(|cpu| {
            let (socket, core) = locate(cpu);
            let sibling = count(&mut on_core, (socket, core));
            (sibling, count(&mut on_socket, (socket, sibling)), socket, cpu)
        })
        .collect();
    ranked.sort_unstable();
    ranked.into_iter().map(|(.., cpu)| cpu).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn workers_alternate_sockets_and_take_whole_cores_first() {
        let two_sockets_of_two_cores_of_two_threads = |cpu: usize| ((cpu / 4) as i64, (cpu / 2 % 2) as i64);
        assert_eq!(spread(0..8, two_sockets_of_two_cores_of_two_threads), [0, 4, 2, 6, 1, 5, 3, 7]);
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn only_a_run_that_takes_the_whole_mask_is_pinned_by_default() {
        let allowed = core_affinity::get_core_ids().unwrap().len();
        assert_eq!(placement(allowed, None).len(), allowed);
        assert!(placement(allowed + 1, None).is_empty() && placement(allowed, Some(false)).is_empty());
        assert_eq!(placement(allowed + 1, Some(true)).len(), allowed);
    }
}
