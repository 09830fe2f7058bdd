//! The library's jobs. Options come in as JSON, and results go out as JSON with their text report.

use std::path::PathBuf;

use numpy::PyArray1;
use pyo3::prelude::*;
use serde_json::json;

use super::matrices::{Array, Handle};
use super::options;
use super::results::{ExactResult, described};
use super::watching::watch;
use crate::Error;
use crate::cli::inspect as inspection;

type Callback<'a, 'py> = &'a Bound<'py, PyAny>;

#[pyfunction]
pub fn estimate(matrix: &Handle, options: &str, on_progress: Callback) -> PyResult<String> {
    let (matrix, options) = (matrix.0.clone(), options::for_job(options)?);
    watch(on_progress.py(), Some(on_progress), move |cancel, tell| {
        Ok(described(&crate::estimate_with(&matrix, &options, cancel, tell)?, cancel).to_string())
    })
}

#[pyfunction]
pub fn exact(matrix: &Handle, options: &str, on_progress: Callback) -> PyResult<ExactResult> {
    let (matrix, options) = (matrix.0.clone(), options::for_job(options)?);
    watch(on_progress.py(), Some(on_progress), move |cancel, tell| {
        Ok(ExactResult::new(crate::exact_with(&matrix, &options, cancel, tell)?, cancel))
    })
}

#[pyfunction]
pub fn merge(python: Python<'_>, paths: Vec<PathBuf>) -> PyResult<String> {
    watch(python, None, move |cancel, _| Ok(described(&crate::merge(&paths)?, cancel).to_string()))
}

#[pyfunction]
pub fn inspect(python: Python<'_>, matrix: &Handle, options: &str) -> PyResult<String> {
    let (matrix, options) = (matrix.0.clone(), options::for_job(options)?);
    watch(python, None, move |cancel, _| {
        let found = crate::job::inspect_until(&matrix, &options, cancel)?;
        Ok(json!({ "fields": found, "text": inspection::text(&found) }).to_string())
    })
}

/// The provenance, the worst error, and each entry's probability and standard error.
#[pyfunction]
pub fn marginals<'py>(
    matrix: &Handle,
    options: &str,
    on_progress: Callback<'_, 'py>,
) -> PyResult<(String, f64, Array<'py, f64>, Array<'py, f64>)> {
    let (matrix, options, python) = (matrix.0.clone(), options::for_job(options)?, on_progress.py());
    let found = watch(python, Some(on_progress), move |cancel, tell| {
        crate::marginals_with(&matrix, &options, cancel, tell)
    })?;
    let probabilities = PyArray1::from_iter(python, found.pairs.iter().map(|pair| pair.probability));
    let errors = PyArray1::from_iter(python, found.pairs.iter().map(|pair| pair.standard_error));
    Ok((json!(found.provenance).to_string(), found.worst_error, probabilities, errors))
}

/// The provenance, and draw by draw each row's column, or -1.
#[pyfunction]
pub fn draw<'py>(
    matrix: &Handle,
    count: usize,
    options: &str,
    on_progress: Callback<'_, 'py>,
) -> PyResult<(String, Array<'py, i64>)> {
    let (matrix, options, python) = (matrix.0.clone(), options::for_job(options)?, on_progress.py());
    let (provenance, cols) = watch(python, Some(on_progress), move |cancel, tell| {
        let (mut cols, began, rows) = (Vec::new(), std::time::Instant::now(), matrix.rows());
        cols.try_reserve_exact(count.saturating_mul(rows)).map_err(|_| {
            Error::OutOfReach(format!("{count} draws of {rows} rows do not fit in memory; lower `count=`"))
        })?;
        let draws = crate::draw_with(&matrix, count as u64, &options, cancel, &mut *tell)?;
        let provenance = json!(draws.provenance()).to_string();
        for (number, pairs) in draws.enumerate() {
            cols.resize((number + 1) * rows, -1);
            pairs?.into_iter().for_each(|(row, col)| cols[number * rows + row] = col as i64);
            let (elapsed, share) = (began.elapsed().as_secs_f64(), (number + 1) as f64 / count as f64);
            tell(&crate::Progress {
                elapsed,
                phase: Some("drawing"),
                seconds_left: Some(elapsed * (1.0 / share - 1.0)),
                ..Default::default()
            });
        }
        Ok((provenance, cols))
    })?;
    Ok((provenance, PyArray1::from_vec(python, cols)))
}
