//! Running a job on a thread of its own, while the caller's thread listens for Ctrl-C and passes progress on.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crossbeam::channel::{Receiver, RecvTimeoutError, unbounded};
use pyo3::prelude::*;
use pythonize::pythonize;
use serde_json::{Value, json};

use super::results::described;
use crate::Progress;
use crate::error::{Error, Result};

/// How often the caller's thread looks for a signal, and the least time between reports of progress.
const POLL_INTERVAL: Duration = Duration::from_millis(40);

/// An interrupted job has this long to save its run file. Then it is left to end by itself.
const GRACE_PERIOD: Duration = Duration::from_millis(700);

enum Message<T> {
    Progress(Value),
    End(Result<T>),
}

fn fields(progress: &Progress, cancel: &AtomicBool) -> Value {
    let Progress { estimate, elapsed, seconds_left, share_solved, worst_error, phase, warning } = *progress;
    let estimate = estimate.map(|estimate| described(estimate, cancel));
    let line = crate::cli::live::line(progress);
    json!({ "estimate": estimate, "elapsed": elapsed, "seconds_left": seconds_left, "share_solved": share_solved,
            "worst_error": worst_error, "phase": phase, "warning": warning, "line": line })
}

/// As [`watch`], but a job that `is_small` runs on the caller's thread, unless someone listens for its progress.
pub fn run<T: Send + 'static>(
    python: Python<'_>,
    is_small: bool,
    on_progress: Option<&Bound<'_, PyAny>>,
    job: impl FnOnce(&AtomicBool, &mut dyn FnMut(&Progress)) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let has_listener = on_progress.map(|own| own.getattr("has_listener")?.is_truthy()).transpose()?;
    if is_small && has_listener != Some(true) {
        return Ok(python.detach(|| job(&AtomicBool::new(false), &mut |_| {}))?);
    }
    watch(python, on_progress, job)
}

/// `on_progress` is called with a dictionary. An exception from it, or from a signal handler, cancels the job and is passed on.
pub fn watch<T: Send + 'static>(
    python: Python<'_>,
    on_progress: Option<&Bound<'_, PyAny>>,
    job: impl FnOnce(&AtomicBool, &mut dyn FnMut(&Progress)) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let ((sender, messages), cancel) = (unbounded(), Arc::new(AtomicBool::new(false)));
    let own_cancel = cancel.clone();
    let work = move || {
        let mut last: Option<Instant> = None;
        let result = job(&own_cancel, &mut |progress| {
            let is_due = sender.is_empty() && last.is_none_or(|last| last.elapsed() >= POLL_INTERVAL);
            if is_due || progress.warning.is_some() {
                last = Some(Instant::now());
                // Sending fails once the caller has given up waiting, which is no error.
                let _ = sender.send(Message::Progress(fields(progress, &own_cancel)));
            }
        });
        let _ = sender.send(Message::End(result));
    };
    std::thread::Builder::new()
        .name("permest".to_owned())
        .spawn(work)
        .map_err(|cause| Error::Worker(format!("cannot start a thread: {cause}")))?;
    let process = std::process::id();
    let outcome = listen(python, &messages, on_progress, process);
    if std::process::id() != process {
        // The channel's lock may be held by a thread that the fork left behind.
        std::mem::forget(messages);
    } else if outcome.is_err() {
        cancel.store(true, Relaxed);
        let deadline = Instant::now() + GRACE_PERIOD;
        python.detach(|| while messages.recv_deadline(deadline).is_ok() {});
    }
    outcome
}

/// `process` is the one that runs the job. A callback or a signal handler that forks returns here in the child too.
fn listen<T: Send>(
    python: Python<'_>,
    messages: &Receiver<Message<T>>,
    on_progress: Option<&Bound<'_, PyAny>>,
    process: u32,
) -> PyResult<T> {
    while std::process::id() == process {
        match (python.detach(|| messages.recv_timeout(POLL_INTERVAL)), on_progress) {
            (Ok(Message::End(result)), _) => return Ok(result?),
            (Ok(Message::Progress(fields)), Some(on_progress)) => {
                drop(on_progress.call1((pythonize(python, &fields)?,))?)
            }
            (Err(RecvTimeoutError::Disconnected), _) => {
                return Err(
                    Error::Worker("the job's thread failed; this is a bug in permest".to_owned()).into()
                );
            }
            _ => {}
        }
        python.check_signals()?;
    }
    Err(Error::Worker("this process was forked during the job, which goes on in its parent only".to_owned())
        .into())
}
