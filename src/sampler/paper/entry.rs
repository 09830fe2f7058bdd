//! What a link of the residual stores of its entry.

/// An entry on a link. `Unit` takes no room, which halves the memory traffic on a pattern.
pub trait LinkEntry: Copy + Send + Sync + 'static {
    fn new(value: f64) -> Self;
    fn value(self) -> f64;
}

#[derive(Clone, Copy)]
pub struct Unit;

impl LinkEntry for Unit {
    fn new(_: f64) -> Self {
        Self
    }

    #[inline(always)]
    fn value(self) -> f64 {
        1.0
    }
}

impl LinkEntry for f64 {
    fn new(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self
    }
}
