//! `permest._core`, the extension module. The package's Python files check and convert what users pass.

mod jobs;
mod matrices;
mod options;
mod small;
mod watching;

use std::ffi::OsString;

use clap::Parser;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

use crate::Error;

pyo3::create_exception!(_core, Failure, PyException, "An error of the library, as its kind and its message.");

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Input(_) | Error::Options(_) => "value",
            Error::OutOfReach(_) => "out of reach",
            Error::RunFile(_) => "run file",
            Error::Worker(_) | Error::Cancelled => "worker",
        };
        Failure::new_err((kind, error.to_string()))
    }
}

/// Runs the command line, and returns its exit status.
#[pyfunction]
fn command(python: Python<'_>, arguments: Vec<OsString>) -> u8 {
    python.detach(|| crate::cli::Cli::parse_from(arguments).run())
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::jobs::{draw, estimate, exact, inspect, marginals, merge};
    #[pymodule_export]
    use super::matrices::{Handle, from_floats, from_integers, read};
    #[pymodule_export]
    use super::small::{small, small_stack};
    #[pymodule_export]
    use super::{Failure, command};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
