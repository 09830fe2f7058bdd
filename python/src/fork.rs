//! What must be done before a process can fork beside a running job.
//!
//! A static that is made on first use is locked meanwhile. A child that is forked just then inherits the lock without
//! the thread that would release it, and hangs at its own first use. PyO3 even lets other Python threads run at that
//! moment. So every such static that a job can reach is made when the module is imported. The one out of our reach
//! is a table of letter cases, which the reader of `.xls` files makes in some microseconds.
//!
//! Jobs share nothing else: each has its own threads, and its own locks from `crate::lock`.

use dashu_int::IBig;
use num_complex::Complex64;
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;

use super::integers::{from_python, to_python};
use crate::number::{Count, Weight};

pub fn initialise_statics(python: Python<'_>) -> PyResult<()> {
    // The garbage collector of rayon's work queues.
    crossbeam::epoch::default_collector();
    // The base that the short terms of long sums share.
    Count::Deferred(Box::default()).plus(&Count::one());
    // NumPy's C API, its table of borrows, and the class that owns a vector's memory.
    PyArray1::from_vec(python, vec![Complex64::ONE]).try_readonly()?;
    // What PyO3 needs to fetch an exception, as it does for each long integer.
    from_python(&to_python(python, &IBig::from(u64::MAX))?)?;
    Ok(())
}
