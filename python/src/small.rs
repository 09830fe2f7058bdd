//! Small dense matrices, one at a time or in stacks.

use num_complex::Complex64;
use numpy::{Element, PyArray1, PyArray2, PyArray3, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use super::integers::to_python;
use super::matrices::Array;
use super::options;
use super::results::plain;
use super::watching::watch;
use crate::engine::Context;
use crate::error::Error;
use crate::exact::small::{Dense, Float};
use crate::job::start_workers;

// Work is counted in units of about a nanosecond.

/// Less work than this is done without releasing Python's global lock, which needs a copy of the array.
const LEAST_WORK_TO_RELEASE_GIL: f64 = 2e4;

/// Less work than this does not repay starting threads for a stack.
const LEAST_WORK_FOR_THREADS: f64 = 5e5;

/// A stack is cut into tasks of about this much work.
const TASK_WORK: f64 = 1e5;

fn of_floats<T: Float>(dense: Dense<T>) -> Option<Complex64> {
    plain(dense.permanent()?)
}

/// What `solve` makes of an array, if that is a small plain one of this type in C order.
fn of_array<T: Element + Copy + Sync, V: Send>(
    array: &Bound<'_, PyAny>,
    solve: impl Fn(Dense<T>) -> Option<V> + Sync,
) -> Option<Option<V>> {
    let typed = array.cast_exact::<PyArray2<T>>().ok().filter(|typed| typed.is_c_contiguous())?;
    let (borrowed, shape) = (typed.try_readonly().ok()?, [typed.shape()[0], typed.shape()[1]]);
    let dense = Dense { entries: borrowed.as_slice().ok()?, shape };
    Some(dense.work().and_then(|work| {
        if work < LEAST_WORK_TO_RELEASE_GIL {
            return solve(dense);
        }
        // Another thread may write to the array meanwhile.
        let copy = dense.entries.to_vec();
        array.py().detach(|| solve(Dense { entries: &copy, shape }))
    }))
}

/// The permanent, or `None` for an array that needs the general solvers.
#[pyfunction]
#[pyo3(signature = (array, /))]
pub fn small<'py>(array: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    let python = array.py();
    if let Some(value) = of_array::<f64, _>(array, of_floats) {
        return value.map(|value| value.re.into_bound_py_any(python)).transpose();
    }
    if let Some(value) = of_array::<Complex64, _>(array, of_floats) {
        return value.map(|value| value.into_bound_py_any(python)).transpose();
    }
    of_array::<i64, _>(array, |dense| dense.integer())
        .flatten()
        .map(|value| to_python(python, &value))
        .transpose()
}

fn of_stack<T: Element + Copy + Sync + 'static, V: Send + 'static>(
    stack: &Bound<'_, PyArray3<T>>,
    options: &str,
    solve: fn(Dense<T>) -> Option<V>,
) -> PyResult<Vec<Option<V>>> {
    let (entries, count, shape) = (stack.to_vec()?, stack.shape()[0], [stack.shape()[1], stack.shape()[2]]);
    let (options, size) = (options::for_job(options)?, shape[0] * shape[1]);
    let Some(work) = Dense::<T> { entries: &[], shape }.work() else {
        return Ok((0..count).map(|_| None).collect());
    };
    let one = move |number: usize| solve(Dense { entries: &entries[number * size..][..size], shape });
    if work * (count as f64) < LEAST_WORK_FOR_THREADS {
        return Ok(stack.py().detach(|| (0..count).map(one).collect()));
    }
    watch(stack.py(), None, move |cancel, _| {
        let each = (TASK_WORK / work).max(1.0) as usize;
        let task = |first: usize| Ok::<Vec<_>, Error>((first..count.min(first + each)).map(&one).collect());
        let all = |context: &Context| context.try_map((0..count).step_by(each), task);
        let parts =
            start_workers(&options)?.run(all, || !cancel.load(std::sync::atomic::Ordering::Relaxed))?;
        Ok(parts.into_iter().flatten().collect())
    })
}

/// The permanents of a stack in C order, as complex numbers or as 64-bit integers, and which of them are found.
#[pyfunction]
pub fn small_stack<'py>(
    stack: &Bound<'py, PyAny>,
    options: &str,
) -> PyResult<(Bound<'py, PyAny>, Array<'py, bool>)> {
    fn arrays<'py, V: Element + Copy + Default>(
        python: Python<'py>,
        values: &[Option<V>],
    ) -> (Bound<'py, PyAny>, Array<'py, bool>) {
        let found = PyArray1::from_iter(python, values.iter().map(Option::is_some));
        (PyArray1::from_iter(python, values.iter().map(|value| value.unwrap_or_default())).into_any(), found)
    }
    let python = stack.py();
    if let Ok(stack) = stack.cast::<PyArray3<f64>>() {
        return Ok(arrays(python, &of_stack(stack, options, of_floats)?));
    }
    if let Ok(stack) = stack.cast::<PyArray3<Complex64>>() {
        return Ok(arrays(python, &of_stack(stack, options, of_floats)?));
    }
    Ok(arrays(
        python,
        &of_stack(stack.cast::<PyArray3<i64>>()?, options, |dense| i64::try_from(dense.integer()?).ok())?,
    ))
}
