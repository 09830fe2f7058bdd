//! Small dense matrices, one at a time or in stacks.

use num_complex::Complex64;
use numpy::{Element, PyArray1, PyArray2, PyArray3, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::integers::to_python;
use super::matrices::Array;
use super::options;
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

/// The work of a job on a matrix of some shape, if that is small.
type Work = fn([usize; 2]) -> Option<f64>;

const PERMANENT: Work = |shape| Dense::<f64> { entries: &[], shape }.work();
const MINORS: Work = |shape| Dense::<f64> { entries: &[], shape }.work_of_minors();

fn of_floats<T: Float>(atol: f64) -> impl Fn(Dense<T>) -> Option<Complex64> + Copy {
    move |dense| dense.permanent(atol)?.plain()
}

/// What `solve` makes of an array, if that is a small plain one of this type in C order.
fn of_array<T: Element + Copy + Sync, V: Send>(
    array: &Bound<'_, PyAny>,
    work: Work,
    solve: impl Fn(Dense<T>) -> Option<V> + Sync,
) -> Option<Option<V>> {
    let typed = array.cast_exact::<PyArray2<T>>().ok().filter(|typed| typed.is_c_contiguous())?;
    let (borrowed, shape) = (typed.try_readonly().ok()?, [typed.shape()[0], typed.shape()[1]]);
    let dense = Dense { entries: borrowed.as_slice().ok()?, shape };
    Some(work(shape).and_then(|work| {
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
#[pyo3(signature = (array, atol = 0.0, /))]
pub fn small<'py>(array: &Bound<'py, PyAny>, atol: f64) -> PyResult<Option<Bound<'py, PyAny>>> {
    let python = array.py();
    if let Some(value) = of_array::<f64, _>(array, PERMANENT, of_floats(atol)) {
        return value.map(|value| value.re.into_bound_py_any(python)).transpose();
    }
    if let Some(value) = of_array::<Complex64, _>(array, PERMANENT, of_floats(atol)) {
        return value.map(|value| value.into_bound_py_any(python)).transpose();
    }
    of_array::<i64, _>(array, PERMANENT, |dense| dense.integer())
        .flatten()
        .map(|value| to_python(python, &value))
        .transpose()
}

/// The minors in a flat array, or `None` for an array that needs the general job.
#[pyfunction]
pub fn small_minors<'py>(array: &Bound<'py, PyAny>, atol: f64) -> Option<Bound<'py, PyAny>> {
    let python = array.py();
    if let Some(minors) = of_array::<f64, _>(array, MINORS, |dense| dense.minors(atol)) {
        return Some(PyArray1::from_iter(python, minors?.iter().map(|minor| minor.re)).into_any());
    }
    let minors = of_array::<Complex64, _>(array, MINORS, |dense| dense.minors(atol))??;
    Some(PyArray1::from_vec(python, minors).into_any())
}

fn of_stack<T: Element + Copy + Sync + 'static, V: Send + 'static>(
    stack: &Bound<'_, PyArray3<T>>,
    options: &Bound<'_, PyDict>,
    work: Work,
    solve: impl Fn(Dense<T>) -> Option<V> + Send + Sync + 'static,
) -> PyResult<Vec<Option<V>>> {
    let (entries, count, shape) = (stack.to_vec()?, stack.shape()[0], [stack.shape()[1], stack.shape()[2]]);
    let (options, size) = (options::for_job(options)?, shape[0] * shape[1]);
    let Some(work) = work(shape) else {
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
    atol: f64,
    options: &Bound<'_, PyDict>,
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
        return Ok(arrays(python, &of_stack(stack, options, PERMANENT, of_floats(atol))?));
    }
    if let Ok(stack) = stack.cast::<PyArray3<Complex64>>() {
        return Ok(arrays(python, &of_stack(stack, options, PERMANENT, of_floats(atol))?));
    }
    Ok(arrays(
        python,
        &of_stack(stack.cast::<PyArray3<i64>>()?, options, PERMANENT, |dense| {
            i64::try_from(dense.integer()?).ok()
        })?,
    ))
}

/// For a stack in C order: which matrices' minors are found, and those minors end to end.
#[pyfunction]
pub fn small_minors_of_stack<'py>(
    stack: &Bound<'py, PyAny>,
    atol: f64,
    options: &Bound<'_, PyDict>,
) -> PyResult<(Array<'py, bool>, Array<'py, Complex64>)> {
    let all = match stack.cast::<PyArray3<f64>>() {
        Ok(stack) => of_stack(stack, options, MINORS, move |dense| dense.minors(atol))?,
        Err(_) => {
            of_stack(stack.cast::<PyArray3<Complex64>>()?, options, MINORS, move |dense| dense.minors(atol))?
        }
    };
    let found = PyArray1::from_iter(stack.py(), all.iter().map(Option::is_some));
    Ok((found, PyArray1::from_iter(stack.py(), all.into_iter().flatten().flatten())))
}
