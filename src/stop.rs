//! Cancellation, as long computations see it.

use std::sync::atomic::{AtomicBool, Ordering};

/// The request to abandon what is under way. It is written once, so polling it costs nothing.
#[derive(Clone, Copy)]
pub struct Stop<'a>(pub &'a AtomicBool);

#[cfg(any(test, feature = "internals"))]
static NEVER: AtomicBool = AtomicBool::new(false);

impl Stop<'_> {
    #[cfg(any(test, feature = "internals"))]
    pub const NEVER: Stop<'static> = Stop(&NEVER);

    #[inline]
    pub fn is_set(self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// `None` once set, for use with `?`.
    #[inline]
    pub fn check(self) -> Option<()> {
        (!self.is_set()).then_some(())
    }
}
