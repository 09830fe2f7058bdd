//! The library's jobs. Options come in as a dictionary, and results go out as one, with their text report.

use std::path::PathBuf;

use num_complex::Complex64;
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pythonize::pythonize;
use serde_json::json;

use super::matrices::{Array, Handle};
use super::options;
use super::results::{ExactResult, Fields, described};
use super::watching::{run, watch};
use crate::cli::inspect as inspection;
use crate::job::{are_few, is_small};
use crate::{Error, Progress};

type Callback<'a, 'py> = &'a Bound<'py, PyAny>;
type Given<'a, 'py> = &'a Bound<'py, PyDict>;

/// The best matchings are listed in some milliseconds if their number times the entries is at most this.
const SMALL_RANKING: usize = 200_000;

#[pyfunction]
pub fn estimate(matrix: &Handle, options: Given, on_progress: Callback) -> PyResult<Fields> {
    let (matrix, options) = (matrix.0.clone(), options::for_job(options)?);
    run(on_progress.py(), is_small(&matrix, &options), Some(on_progress), move |cancel, tell| {
        Ok(Fields(described(&crate::estimate_with(&matrix, &options, cancel, tell)?, cancel)))
    })
}

#[pyfunction]
pub fn exact(matrix: &Handle, options: Given, on_progress: Callback) -> PyResult<ExactResult> {
    let (matrix, options) = (matrix.0.clone(), options::for_job(options)?);
    run(on_progress.py(), is_small(&matrix, &options), Some(on_progress), move |cancel, tell| {
        Ok(ExactResult::new(crate::exact_with(&matrix, &options, cancel, tell)?, cancel))
    })
}

#[pyfunction]
pub fn merge(python: Python<'_>, paths: Vec<PathBuf>) -> PyResult<Fields> {
    watch(python, None, move |cancel, _| Ok(Fields(described(&crate::merge(&paths)?, cancel))))
}

#[pyfunction]
pub fn inspect(python: Python<'_>, matrix: &Handle, options: Given) -> PyResult<Fields> {
    let (matrix, options) = (matrix.0.clone(), options::for_job(options)?);
    run(python, is_small(&matrix, &options), None, move |cancel, _| {
        let found = crate::job::inspect_until(&matrix, &options, cancel)?;
        Ok(Fields(json!({ "fields": found, "text": inspection::text(&found) })))
    })
}

/// The provenance, the worst error, the permanent's log10, and each entry's probability and standard error.
type Marginals<'py> = (Bound<'py, PyAny>, f64, Option<f64>, Array<'py, f64>, Array<'py, f64>);

#[pyfunction]
pub fn marginals<'py>(
    matrix: &Handle,
    options: Given,
    on_progress: Callback<'_, 'py>,
) -> PyResult<Marginals<'py>> {
    let (matrix, options, python) = (matrix.0.clone(), options::for_job(options)?, on_progress.py());
    let found = run(python, is_small(&matrix, &options), Some(on_progress), move |cancel, tell| {
        crate::marginals_with(&matrix, &options, cancel, tell)
    })?;
    let probabilities = PyArray1::from_iter(python, found.pairs.iter().map(|pair| pair.probability));
    let errors = PyArray1::from_iter(python, found.pairs.iter().map(|pair| pair.standard_error));
    Ok((pythonize(python, &found.provenance)?, found.worst_error, found.log10, probabilities, errors))
}

/// Appends each of so many rows' column in a matching, or -1.
fn append(cols: &mut Vec<i64>, rows: usize, pairs: &[(usize, usize)]) -> Result<(), Error> {
    let first = cols.len();
    cols.try_reserve(rows).map_err(|_| too_many())?;
    cols.resize(first + rows, -1);
    pairs.iter().for_each(|&(row, col)| cols[first + row] = col as i64);
    Ok(())
}

fn too_many() -> Error {
    Error::OutOfReach("so many matchings do not fit in memory; lower `count=`".to_owned())
}

/// The provenance, and the columns of each draw.
#[pyfunction]
pub fn draw<'py>(
    matrix: &Handle,
    count: usize,
    options: Given,
    on_progress: Callback<'_, 'py>,
) -> PyResult<(Bound<'py, PyAny>, Array<'py, i64>)> {
    let (matrix, options, python) = (matrix.0.clone(), options::for_job(options)?, on_progress.py());
    let is_small = are_few(&matrix, count as u64) && is_small(&matrix, &options);
    let (provenance, cols) = run(python, is_small, Some(on_progress), move |cancel, tell| {
        let (mut cols, began, rows) = (Vec::new(), std::time::Instant::now(), matrix.rows());
        cols.try_reserve_exact(count.saturating_mul(rows)).map_err(|_| too_many())?;
        let draws = crate::draw_with(&matrix, count as u64, &options, cancel, &mut *tell)?;
        let provenance = draws.provenance().clone();
        for (number, pairs) in draws.enumerate() {
            append(&mut cols, rows, &pairs?)?;
            let (elapsed, share) = (began.elapsed().as_secs_f64(), (number + 1) as f64 / count as f64);
            let seconds_left = Some(elapsed * (1.0 / share - 1.0));
            tell(&Progress { elapsed, phase: Some("drawing"), seconds_left, ..Default::default() });
        }
        Ok((provenance, cols))
    })?;
    Ok((pythonize(python, &provenance)?, PyArray1::from_vec(python, cols)))
}

/// The columns of each matching, and the log10 of its weight.
#[pyfunction]
pub fn best<'py>(
    matrix: &Handle,
    count: usize,
    options: Given<'_, 'py>,
) -> PyResult<(Array<'py, i64>, Array<'py, f64>)> {
    let (matrix, python, options) = (matrix.0.clone(), options.py(), options::for_job(options)?);
    let is_small = count.max(matrix.rows()).saturating_mul(matrix.nonzeros()) <= SMALL_RANKING;
    let (cols, weights) = run(python, is_small, None, move |cancel, _| {
        let (mut cols, mut weights) = (Vec::new(), Vec::new());
        for matching in crate::best_with(&matrix, count as u64, &options, cancel)? {
            let matching = matching?;
            append(&mut cols, matrix.rows(), &matching.pairs)?;
            weights.push(matching.log10_weight);
        }
        Ok((cols, weights))
    })?;
    Ok((PyArray1::from_vec(python, cols), PyArray1::from_vec(python, weights)))
}

#[pyfunction]
pub fn minors<'py>(
    matrix: &Handle,
    options: Given,
    on_progress: Callback<'_, 'py>,
) -> PyResult<Array<'py, Complex64>> {
    let (matrix, options, python) = (matrix.0.clone(), options::for_job(options)?, on_progress.py());
    let found = run(python, is_small(&matrix, &options), Some(on_progress), move |cancel, tell| {
        crate::minors_with(&matrix, &options, cancel, tell)
    })?;
    Ok(PyArray1::from_iter(python, found.iter().map(|minor| Complex64::new(minor.value[0], minor.value[1]))))
}
