//! Matrices on their way in and out.

use std::path::PathBuf;
use std::sync::Arc;

use dashu_int::IBig;
use dashu_int::ops::UnsignedAbs;
use num_complex::Complex64;
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use super::integers::{from_python, to_python};
use super::options;
use super::watching::watch;
use crate::Matrix;
use crate::graph::Form;
use crate::matrix::assemble::{Storage, Symmetry};
use crate::matrix::names::Names;
use crate::matrix::number::{Detail, Number};

/// A matrix that jobs can share. One that was made of a graph's edges has the vertex of each row and of each column.
#[pyclass(frozen, module = "permest._core")]
pub struct Handle(pub Arc<Matrix>, [Vec<u32>; 2]);

type Indices<'py> = PyReadonlyArray1<'py, usize>;
pub type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// Where the entries of a matrix lie. With the labels of `vertices`, they are the edges of a graph, each from its lower end.
#[derive(FromPyObject)]
pub struct Places<'py>([usize; 2], Indices<'py>, Indices<'py>, Option<Vec<String>>);

fn assemble(
    python: Python<'_>,
    Places(shape, rows, cols, vertices): Places,
    numbers: impl Iterator<Item = Result<Number, String>> + Send + 'static,
    values: &str,
) -> PyResult<Handle> {
    let (values, places) = (options::values(values)?, rows.to_vec()?.into_iter().zip(cols.to_vec()?));
    let entries = places.zip(numbers).map(|((row, col), number)| (row, col, number));
    watch(python, None, move |_, _| {
        let Some(labels) = vertices else {
            return Ok(Handle(
                Matrix::assemble(shape[0], shape[1], values, entries)?.into(),
                Default::default(),
            ));
        };
        let storage = Storage { symmetry: Symmetry::Undirected, ..Storage::GENERAL };
        let names = Names { rows: labels.clone(), cols: labels };
        let adjacency = Matrix::assemble_as(storage, shape, names, values, entries)?;
        let vertices = adjacency.vertices_by_side();
        Ok(Handle(adjacency.into_graph()?.into(), vertices))
    })
}

/// `are_rounded` says that the floats only approximate the entries, so that a whole one is no integer.
#[pyfunction]
pub fn from_floats(
    python: Python<'_>,
    places: Places,
    entries: PyReadonlyArray1<Complex64>,
    values: &str,
    are_rounded: bool,
) -> PyResult<Handle> {
    let number = move |entry: Complex64| match Number::from_parts([entry.re, entry.im])? {
        Number { value, detail: Detail::Integer } if are_rounded => {
            Ok(Number { value, detail: Detail::Real })
        }
        number => Ok(number),
    };
    let numbers = entries.to_vec()?.into_iter().map(number);
    assemble(python, places, numbers, values)
}

#[pyfunction]
pub fn from_integers(
    python: Python<'_>,
    places: Places,
    entries: Vec<Bound<'_, PyAny>>,
    values: &str,
) -> PyResult<Handle> {
    let number = |integer: IBig| match Number::from_integer(integer.clone()) {
        // `Matrix::weight` takes the largest float to mean that the value is in the long integer.
        Number { value, detail: Detail::OutOfRange } => {
            Number { value: value * f64::MAX, detail: Detail::Long(integer.unsigned_abs()) }
        }
        number => number,
    };
    let integers: Vec<IBig> = entries.iter().map(from_python).collect::<PyResult<_>>()?;
    assemble(python, places, integers.into_iter().map(number).map(Ok), values)
}

#[pyfunction]
pub fn read(python: Python<'_>, path: PathBuf, options: &str) -> PyResult<Handle> {
    let options = options::for_reading(options)?;
    watch(python, None, move |_, _| crate::read(&path, &options))
        .map(|matrix| Handle(matrix.into(), Default::default()))
}

#[pymethods]
impl Handle {
    fn shape(&self) -> (usize, usize) {
        (self.0.rows(), self.0.cols())
    }

    /// Whether it is a graph that is not bipartite.
    fn is_graph(&self) -> bool {
        self.0.form() == Form::General
    }

    fn vertices<'py>(&self, python: Python<'py>) -> (Array<'py, u32>, Array<'py, u32>) {
        self.1.each_ref().map(|side| PyArray1::from_slice(python, side)).into()
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes().to_vec()
    }

    /// The labels of the rows and of the columns; empty where the file had none.
    fn labels(&self) -> (Vec<String>, Vec<String>) {
        let names = self.0.names();
        (names.rows.clone(), names.cols.clone())
    }

    /// The row and the column of each entry, row by row.
    fn places<'py>(&self, python: Python<'py>) -> (Array<'py, i64>, Array<'py, i64>) {
        let entries = || self.0.entries().iter();
        (
            PyArray1::from_iter(python, entries().map(|entry| entry.row.into())),
            PyArray1::from_iter(python, entries().map(|entry| entry.col.into())),
        )
    }

    fn floats<'py>(&self, python: Python<'py>) -> Array<'py, Complex64> {
        match self.0.is_signed() {
            true => {
                PyArray1::from_iter(python, self.0.signed_values().map(|[re, im]| Complex64::new(re, im)))
            }
            false => PyArray1::from_iter(python, self.0.entries().iter().map(|entry| entry.value.into())),
        }
    }

    /// `None` unless every entry is a real integer.
    fn integers<'py>(&self, python: Python<'py>) -> PyResult<Option<Vec<Bound<'py, PyAny>>>> {
        let is_whole = self.0.is_integral() && self.0.signed_values().all(|[_, im]| im == 0.0);
        let each =
            (0..self.0.nonzeros()).map(|index| to_python(python, &self.0.precise(index).in_units(0)[0]));
        is_whole.then(|| each.collect()).transpose()
    }
}
