//! The live line on a terminal. In a pipe it is silent, apart from warnings.

use permest::{Progress, Verdict};

use super::output::warn;
use super::report::value;
use super::status::StatusLine;
use super::words::{counted, duration, short};

pub struct Live {
    label: String,
    status: StatusLine,
}

impl Live {
    /// `label` goes in front of the line.
    pub fn new(label: &str) -> Self {
        Self { label: label.to_owned(), status: StatusLine::new() }
    }

    pub fn show(&mut self, progress: &Progress) {
        if let Some(warning) = progress.warning {
            self.erase();
            warn(warning);
        } else {
            self.status.draw(progress.elapsed, || format!("{}{}", self.label, line(progress)));
        }
    }

    pub fn erase(&mut self) {
        self.status.erase();
    }
}

pub fn line(progress: &Progress) -> String {
    let state = match (progress.estimate, progress.share_solved) {
        (Some(estimate), _) => {
            let caveat = if estimate.verdict == Verdict::Unreliable { " (not yet reliable)" } else { "" };
            let phase = progress.phase.map(|phase| format!(", {phase}")).unwrap_or_default();
            format!("{}{caveat}, {}{phase}", value(estimate), counted(estimate.samples, "sample"))
        }
        (None, _) if progress.worst_error.is_some() => {
            format!("worst error {}", short(progress.worst_error.unwrap_or_default()))
        }
        (None, Some(share)) => format!("solving: {:.0}%", 100.0 * share),
        (None, None) => format!("{}: {}", progress.phase.unwrap_or("preparing"), duration(progress.elapsed)),
    };
    state + &progress.seconds_left.map(|left| format!(", {} left", duration(left))).unwrap_or_default()
}
