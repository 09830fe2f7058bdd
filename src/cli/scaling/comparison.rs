//! The speed-up of each thread count over one thread, with its noise.

use permest::{Estimate, Method};
use serde::Serialize;

use crate::cli::words::{counted, short, table};

/// What the process may use. Hardware threads that share a core add far less than a core does.
#[derive(Clone, Copy, Serialize)]
pub struct Cpus {
    pub cores: usize,
    pub hardware_threads: usize,
}

impl Cpus {
    pub fn of_this_process() -> Self {
        // The standard library knows the affinity mask and the quota of every cgroup, but not the cores.
        let hardware_threads = std::thread::available_parallelism().map_or(1, usize::from);
        Self { cores: num_cpus::get_physical().min(hardware_threads), hardware_threads }
    }

    pub fn usual_counts(self) -> Vec<usize> {
        (0..=self.cores.ilog2()).map(|power| 1 << power).chain([self.cores, self.hardware_threads]).collect()
    }

    pub fn describe(self) -> String {
        match self.hardware_threads > self.cores {
            true => format!(
                "{} with {} hardware threads",
                counted(self.cores as u64, "core"),
                self.hardware_threads
            ),
            false => counted(self.cores as u64, "core"),
        }
    }
}

#[derive(Serialize)]
pub struct Comparison {
    pub method: String,
    #[serde(flatten)]
    pub cpus: Cpus,
    pub runs: Vec<Row>,
}

/// Of the quickest run at one thread count, since other load can only slow a run.
#[derive(Serialize)]
pub struct Row {
    pub threads: usize,
    samples: u64,
    seconds: f64,
    samples_per_second: f64,
    /// Counted work a second, over that of one thread. Unlike a count of samples, it allows for their unequal lengths.
    pub speedup: f64,
    /// The least and the most that any two runs give; `None` without repeats.
    pub speedup_range: Option<[f64; 2]>,
    efficiency: f64,
}

impl Comparison {
    /// From the runs at each thread count, the first of which is 1.
    pub fn new(method: Method, cpus: Cpus, runs: &[Vec<Estimate>]) -> Self {
        let rate = |run: &Estimate| run.work / run.seconds;
        let extremes = |runs: &[Estimate]| {
            runs.iter()
                .map(rate)
                .fold([f64::MAX, 0.0], |[least, most], own| [least.min(own), f64::max(most, own)])
        };
        let row = |own: &Vec<Estimate>| {
            let &Estimate { threads, samples, seconds, .. } =
                own.iter().max_by(|a, b| rate(a).total_cmp(&rate(b)))?;
            let ([least, most], [least_of_one, most_of_one]) = (extremes(own), extremes(&runs[0]));
            let highest = if std::ptr::eq(own, &runs[0]) { 1.0 } else { most / least_of_one };
            Some(Row {
                threads,
                samples,
                seconds,
                samples_per_second: samples as f64 / seconds,
                speedup: most / most_of_one,
                speedup_range: (own.len() > 1).then(|| [least / most_of_one, highest]),
                efficiency: most / most_of_one / threads as f64,
            })
        };
        Self { method: method.to_string(), cpus, runs: runs.iter().filter_map(row).collect() }
    }

    pub fn text(&self) -> String {
        let cells = |row: &Row| {
            let shared = if row.threads > self.cpus.cores { " *" } else { "" };
            vec![
                format!("{}{shared}", row.threads),
                short(row.samples_per_second),
                format!("{:.2}", row.speedup),
                row.speedup_range.map_or("-".to_owned(), |[low, high]| format!("{low:.2} to {high:.2}")),
                format!("{:.0}%", 100.0 * row.efficiency),
            ]
        };
        let rows: Vec<Vec<String>> = self.runs.iter().map(cells).collect();
        let notes = [
            (
                self.runs.iter().any(|row| row.threads > self.cpus.cores),
                "* more threads than cores, so they share them\n",
            ),
            (
                self.runs.iter().any(|row| row.efficiency >= 1.005),
                "an efficiency over 100% is noise; more --repeats or --seconds narrow it\n",
            ),
        ];
        format!(
            "method {}, on {}\n{}{}",
            self.method,
            self.cpus.describe(),
            table(&["threads", "samples/s", "speed-up", "range of the runs", "efficiency"], &rows),
            notes.into_iter().filter(|note| note.0).map(|note| note.1).collect::<String>()
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counts_double_up_to_the_cores_and_end_with_the_hardware_threads() {
        let cpus = Cpus { cores: 60, hardware_threads: 120 };
        assert_eq!(cpus.usual_counts(), [1, 2, 4, 8, 16, 32, 60, 120]);
        assert_eq!(cpus.describe(), "60 cores with 120 hardware threads");
    }
}
