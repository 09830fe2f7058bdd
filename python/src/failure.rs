//! The library's errors as one exception, which the package turns into Python's usual ones.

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
