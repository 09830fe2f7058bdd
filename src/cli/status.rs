//! Standard error, and the line on a terminal that is redrawn in place. In a pipe that line is silent.

#![expect(clippy::disallowed_types, reason = "the command never forks")]

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::words::duration;

/// The time between redraws. Work shorter than this shows nothing.
const REDRAW: Duration = Duration::from_millis(200);

/// Back to the start of the line, and erase it.
const ERASE: &str = "\r\x1b[K";

/// Writes to standard error. If that is closed there is nobody to tell, and the job goes on.
pub fn aside(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

pub struct StatusLine {
    enabled: bool,
    /// In seconds since the work began.
    drawn_at: Option<f64>,
}

impl StatusLine {
    pub fn new() -> Self {
        let enabled =
            io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
        Self { enabled, drawn_at: None }
    }

    /// Redraws the line, if that is due.
    pub fn draw(&mut self, elapsed: f64, text: impl FnOnce() -> String) {
        if self.enabled && elapsed >= self.drawn_at.unwrap_or(0.0) + REDRAW.as_secs_f64() {
            self.drawn_at = Some(elapsed);
            // Wrapping is off meanwhile, since a line that wraps cannot be erased.
            aside(&format!("{ERASE}\x1b[?7l{}\x1b[?7h", text()));
        }
    }

    pub fn erase(&mut self) {
        if self.drawn_at.take().is_some() {
            aside(ERASE);
        }
    }
}

impl Drop for StatusLine {
    fn drop(&mut self) {
        self.erase();
    }
}

/// Does work that reports no progress, while another thread shows what it is and how long it has taken.
pub fn with_clock<T>(activity: &str, work: impl FnOnce() -> T) -> T {
    let (mut line, began) = (StatusLine::new(), Instant::now());
    if !line.enabled {
        return work();
    }
    let redraw = move || {
        let elapsed = began.elapsed().as_secs_f64();
        line.draw(elapsed, || format!("{activity}: {}", duration(elapsed)));
    };
    with_ticks(REDRAW, redraw, work)
}

/// Calls `tick` on another thread once a `period`, and drops it as soon as the work ends.
fn with_ticks<T>(period: Duration, mut tick: impl FnMut() + Send, work: impl FnOnce() -> T) -> T {
    let end = &End::default();
    std::thread::scope(|scope| {
        // If the thread cannot start, the work goes on with no clock shown.
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
            while !end.comes_within(period) {
                tick();
            }
        });
        // The thread must also be stopped if the work panics, or the scope would wait for ever.
        let _announce = EndOnDrop(end);
        work()
    })
}

#[derive(Default)]
struct End {
    has_come: Mutex<bool>,
    announced: Condvar,
}

impl End {
    fn comes_within(&self, period: Duration) -> bool {
        let mut has_come = self.has_come.lock();
        self.announced.wait_while_for(&mut has_come, |has_come| !*has_come, period);
        *has_come
    }
}

struct EndOnDrop<'a>(&'a End);

impl Drop for EndOnDrop<'_> {
    fn drop(&mut self) {
        *self.0.has_come.lock() = true;
        self.0.announced.notify_one();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_come_while_the_work_lasts_and_its_end_waits_for_none() {
        let (sender, ticks) = std::sync::mpsc::channel();
        let tick = move || sender.send(()).unwrap();
        assert_eq!(with_ticks(Duration::from_millis(1), tick, || ticks.iter().take(3).count()), 3);
        assert_eq!(with_ticks(Duration::from_secs(86_400), || panic!("no tick is due"), || 7), 7);
    }
}
