//! Matrices on their way in and out.

use std::path::PathBuf;
use std::sync::Arc;

use dashu_int::IBig;
use dashu_int::ops::UnsignedAbs;
use num_complex::Complex64;
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::integers::{from_python, to_python};
use super::options;
use super::watching::{run, watch};
use crate::graph::Form;
use crate::matrix::assemble::{Storage, Symmetry};
use crate::matrix::fault::LOG_ADVICE;
use crate::matrix::names::Names;
use crate::matrix::number::{Detail, Number};
use crate::{Matrix, Values};

/// So many entries are assembled in about a millisecond.
const FEW_ENTRIES: usize = 20_000;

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
    values: Values,
) -> PyResult<Handle> {
    let places = rows.to_vec()?.into_iter().zip(cols.to_vec()?);
    let entries = places.zip(numbers).map(|((row, col), number)| (row, col, number));
    run(python, rows.len() <= FEW_ENTRIES, None, move |_, _| {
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

fn number_of(entry: Complex64, values: Values) -> Result<Number, String> {
    let infinity = values.infinity(entry.re).filter(|_| entry.im == 0.0);
    infinity.map_or_else(|| Number::from_parts([entry.re, entry.im]), Ok).map_err(|flaw| {
        if entry.re.is_infinite() && !values.are_logarithms() {
            format!("{flaw}; {LOG_ADVICE}")
        } else {
            flaw
        }
    })
}

/// From a dense array in C order.
#[pyfunction]
pub fn from_array(python: Python<'_>, array: PyReadonlyArray2<f64>, values: &str) -> PyResult<Handle> {
    let (values, [rows, cols]) = (options::values(values)?, [array.shape()[0], array.shape()[1]]);
    let absent = if values.are_logarithms() { values.absent().value * f64::INFINITY } else { 0.0 };
    let listed = array.to_vec()?.into_iter().enumerate().filter(move |&(_, entry)| entry != absent);
    let entries =
        listed.map(move |(place, entry)| (place / cols, place % cols, number_of(entry.into(), values)));
    run(python, rows * cols <= FEW_ENTRIES, None, move |_, _| {
        Ok(Handle(Matrix::assemble(rows, cols, values, entries)?.into(), Default::default()))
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
    let values = options::values(values)?;
    let number = move |entry: Complex64| match number_of(entry, values)? {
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
    assemble(python, places, integers.into_iter().map(number).map(Ok), options::values(values)?)
}

#[pyfunction]
pub fn read(python: Python<'_>, path: PathBuf, options: &Bound<'_, PyDict>) -> PyResult<Handle> {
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

    /// The dense array that has these `data` at the places of the entries.
    fn dense<'py>(&self, data: PyReadonlyArray1<'py, f64>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (array, cols) =
            (PyArray2::zeros(data.py(), [self.0.rows(), self.0.cols()], false), self.0.cols());
        let mut written = array.try_readwrite()?;
        let cells = written.as_slice_mut()?;
        for (entry, &value) in self.0.entries().iter().zip(data.as_slice()?) {
            cells[entry.row as usize * cols + entry.col as usize] = value;
        }
        Ok(array)
    }

    /// The natural logarithm of each entry.
    fn logarithms<'py>(&self, python: Python<'py>) -> Array<'py, f64> {
        PyArray1::from_iter(python, (0..self.0.nonzeros()).map(|index| self.0.weight(index).ln()))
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
