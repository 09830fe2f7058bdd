//! The live line on a terminal. In a pipe it is silent, apart from warnings.

use std::io::IsTerminal;

use permest::{Progress, Verdict};

use super::output::{aside, warn};
use super::report::value;
use super::words::{counted, duration, short};

/// Seconds between redraws. A job shorter than this shows nothing.
const REDRAW: f64 = 0.2;

/// Back to the start of the line, and erase it.
const ERASE: &str = "\r\x1b[K";

pub struct Live {
    label: String,
    enabled: bool,
    drawn_at: Option<f64>,
}

impl Live {
    /// `label` goes in front of the line.
    pub fn new(label: &str) -> Self {
        let enabled =
            std::io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
        Self { label: label.to_owned(), enabled, drawn_at: None }
    }

    pub fn show(&mut self, progress: &Progress) {
        if let Some(warning) = progress.warning {
            self.erase();
            warn(warning);
        } else if self.enabled && progress.elapsed >= self.drawn_at.unwrap_or(0.0) + REDRAW {
            self.drawn_at = Some(progress.elapsed);
            // Wrapping is off meanwhile, since a line that wraps cannot be erased.
            aside(&format!("{ERASE}\x1b[?7l{}{}\x1b[?7h", self.label, line(progress)));
        }
    }

    pub fn erase(&mut self) {
        if self.drawn_at.take().is_some() {
            aside(ERASE);
        }
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        self.erase();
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
