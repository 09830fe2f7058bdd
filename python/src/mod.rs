//! `permest._core`, the extension module. The package's Python files check and convert what users pass.

mod failure;
mod fork;
mod integers;
mod jobs;
mod matrices;
mod options;
mod results;
mod small;
mod watching;

use std::ffi::OsString;

use clap::Parser;
use pyo3::prelude::*;

/// Runs the command line, and returns its exit status.
#[pyfunction]
fn command(python: Python<'_>, arguments: Vec<OsString>) -> u8 {
    python.detach(|| crate::cli::Cli::parse_from(arguments).run())
}

#[pymodule]
mod _core {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::command;
    #[pymodule_export]
    use super::failure::Failure;
    #[pymodule_export]
    use super::jobs::{best, draw, estimate, exact, inspect, marginals, merge, minors};
    #[pymodule_export]
    use super::matrices::{Handle, from_array, from_floats, from_integers, read};
    #[pymodule_export]
    use super::results::ExactResult;
    #[pymodule_export]
    use super::small::{small, small_minors, small_minors_of_stack, small_stack};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        super::fork::initialise_statics(module.py())
    }
}
