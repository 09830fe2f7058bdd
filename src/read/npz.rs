//! A zip archive of `.npy` arrays, as `scipy.sparse.save_npz` or `numpy.savez` writes it.

use std::io::{BufReader, Read};

use zip::result::ZipError;

use super::npy::{self, Header};
use super::stream::Limited;
use super::zipped::{self, Archive, damaged};
use crate::matrix::assemble::{Assembler, check_count};
use crate::matrix::fault::{Checked, Fault};
use crate::matrix::names::{Names, harmless, quoted};
use crate::matrix::{MAX_ENTRIES, Matrix, Values};

/// One member, in memory.
struct Array {
    name: &'static str,
    header: Header,
    bytes: Vec<u8>,
}

/// A sparse matrix being filled from its `data` array.
struct Sparse {
    rows: usize,
    cols: usize,
    data: Array,
    values: Values,
    assembler: Assembler,
}

pub(super) fn read(mut archive: Archive, values: Values) -> Checked<Matrix> {
    match &zipped::names(&archive)[..] {
        names if names.iter().any(|name| name == "format.npy") => read_sparse(archive, values),
        [only] => {
            let mut member = Limited::new(archive.by_index(0).map_err(damaged)?);
            npy::read(&mut member, values).map_err(|fault| fault.within(harmless(only)))
        }
        _ => Err(Fault::new(
            "the archive holds several arrays; save one with numpy.save, or use scipy.sparse.save_npz",
        )),
    }
}

fn read_sparse(mut archive: Archive, values: Values) -> Checked<Matrix> {
    // Dropping the NULs reads ASCII from bytes and from UTF-32 alike.
    let format = String::from_utf8_lossy(&Array::load(&mut archive, "format")?.bytes).replace('\0', "");
    let shape = Array::load(&mut archive, "shape")?;
    // A third size is enough to have the shape refused.
    let sizes = (0..shape.len().min(3)).map(|axis| Ok(shape.index(axis, usize::MAX)? as u64));
    let sizes = sizes.collect::<Checked<Vec<u64>>>()?;
    let (rows, cols) = npy::matrix_shape(&sizes)?;
    if sizes.len() == 1 {
        return Err(Fault::new("the sparse array has one dimension; reshape it to two"));
    }
    let data = Array::load(&mut archive, "data")?;
    let assembler = data.header.dtype.assembler(values)?;
    let mut sparse = Sparse { rows, cols, data, values, assembler };
    match format.as_str() {
        "bsr" | "dia" if values.are_logarithms() => {
            return Err(Fault::new(format!(
                "the sparse format {format} fills gaps with zeros, which as logarithms or costs would be weights of 1; \
                 build the matrix as CSR or COO"
            )));
        }
        "csr" => sparse.compressed(&mut archive, false)?,
        "csc" => sparse.compressed(&mut archive, true)?,
        "bsr" => sparse.blocks(&mut archive)?,
        "coo" => sparse.coordinates(&mut archive)?,
        "dia" => sparse.diagonals(&mut archive)?,
        other => {
            return Err(Fault::new(format!(
                "the sparse format {} is not read; convert with tocsr()",
                quoted(other)
            )));
        }
    }
    sparse.assembler.finish(rows, cols, Names::default())
}

impl Sparse {
    /// Puts the element of `data` at `at` into a position that lies within the shape.
    fn put(&mut self, row: usize, col: usize, at: &[usize]) -> Checked<()> {
        let (row, col) = (row as u32, col as u32);
        let number = self.data.header.dtype.entry(self.data.element(at), [row, col], self.values)?;
        self.assembler.push(row, col, number, 0)
    }

    fn compressed(&mut self, archive: &mut Archive, by_column: bool) -> Checked<()> {
        let [count] = self.data.shape()?;
        let indices = Array::load_shaped(archive, "indices", [count])?;
        let (majors, minors) = if by_column { (self.cols, self.rows) } else { (self.rows, self.cols) };
        walk_pointers(archive, majors, count, |major, k| {
            let minor = indices.index(k, minors)?;
            if by_column { self.put(minor, major, &[k]) } else { self.put(major, minor, &[k]) }
        })
    }

    fn blocks(&mut self, archive: &mut Archive) -> Checked<()> {
        let [count, height, width] = self.data.shape()?;
        if self.rows.checked_rem(height) != Some(0) || self.cols.checked_rem(width) != Some(0) {
            return Err(inconsistent("data", "has blocks that do not tile the matrix"));
        }
        let indices = Array::load_shaped(archive, "indices", [count])?;
        walk_pointers(archive, self.rows / height, count, |block_row, k| {
            let block_col = indices.index(k, self.cols / width)?;
            let mut cells = (0..height).flat_map(|i| (0..width).map(move |j| (i, j)));
            cells.try_for_each(|(i, j)| self.put(block_row * height + i, block_col * width + j, &[k, i, j]))
        })
    }

    fn coordinates(&mut self, archive: &mut Archive) -> Checked<()> {
        let [count] = self.data.shape()?;
        if archive.index_for_name("coords.npy").is_some() {
            let coords = Array::load_shaped(archive, "coords", [2, count])?;
            return (0..count).try_for_each(|k| {
                let row = coords.index(coords.offset(&[0, k]), self.rows)?;
                let col = coords.index(coords.offset(&[1, k]), self.cols)?;
                self.put(row, col, &[k])
            });
        }
        let rows = Array::load_shaped(archive, "row", [count])?;
        let cols = Array::load_shaped(archive, "col", [count])?;
        (0..count).try_for_each(|k| self.put(rows.index(k, self.rows)?, cols.index(k, self.cols)?, &[k]))
    }

    /// `data[d, j]` lies in column `j`, `offsets[d]` above the diagonal. What falls outside is padding.
    fn diagonals(&mut self, archive: &mut Archive) -> Checked<()> {
        let [count, length] = self.data.shape()?;
        let offsets = Array::load_shaped(archive, "offsets", [count])?;
        for diagonal in 0..count {
            let offset = offsets.integer(diagonal)?;
            for col in 0..length.min(self.cols) {
                if let Some(row) = usize::try_from(col as i128 - offset).ok().filter(|&row| row < self.rows) {
                    self.put(row, col, &[diagonal, col])?;
                }
            }
        }
        Ok(())
    }
}

/// Calls `visit(major, k)` for each of `count` stored items. The pointers are streamed: there is
/// one for every row, however few the entries.
fn walk_pointers(
    archive: &mut Archive,
    majors: usize,
    count: usize,
    mut visit: impl FnMut(usize, usize) -> Checked<()>,
) -> Checked<()> {
    let (header, mut input) = open(archive, "indptr")?;
    if header.shape != [majors as u64 + 1] {
        return Err(inconsistent("indptr", "does not have the length that the shape calls for"));
    }
    let mut element = vec![0; header.dtype.size];
    let mut start = 0;
    for major in 0..=majors {
        input.read_exact(&mut element)?;
        let allowed = if major == majors { count } else { start }..=if major == 0 { 0 } else { count };
        let end = header.dtype.integer(&element).and_then(|end| usize::try_from(end).ok());
        let Some(end) = end.filter(|end| allowed.contains(end)) else {
            return Err(inconsistent("indptr", "does not rise from 0 to the number of entries"));
        };
        (start..end).try_for_each(|k| visit(major - 1, k))?;
        start = end;
    }
    npy::expect_end(&mut input)
}

fn open(archive: &mut Archive, name: &str) -> Checked<(Header, impl Read)> {
    let member = archive.by_name(&format!("{name}.npy")).map_err(|error| match error {
        ZipError::FileNotFound => inconsistent(name, "is missing"),
        other => damaged(other),
    })?;
    let mut input = BufReader::new(Limited::new(member));
    let header = Header::read(&mut input).map_err(|fault| fault.within(format_args!("{name}.npy")))?;
    Ok((header, input))
}

impl Array {
    fn load(archive: &mut Archive, name: &'static str) -> Checked<Self> {
        let (header, mut input) = open(archive, name)?;
        // `coords` has two elements for each entry.
        if header.elements > 2 * MAX_ENTRIES as u64 || name != "coords" {
            check_count(header.elements)?;
        }
        let length = header.elements * header.dtype.size as u64;
        let mut bytes = Vec::new();
        if (input.by_ref().take(length).read_to_end(&mut bytes)? as u64) < length {
            return Err(inconsistent(name, "is cut short"));
        }
        npy::expect_end(&mut input)?;
        Ok(Self { name, header, bytes })
    }

    fn load_shaped<const N: usize>(
        archive: &mut Archive,
        name: &'static str,
        shape: [usize; N],
    ) -> Checked<Self> {
        let array = Self::load(archive, name)?;
        if array.shape()? != shape {
            return Err(inconsistent(name, "does not match the length of data.npy"));
        }
        Ok(array)
    }

    fn len(&self) -> usize {
        self.header.elements as usize
    }

    fn shape<const N: usize>(&self) -> Checked<[usize; N]> {
        let shape: Option<Vec<usize>> = self.header.shape.iter().map(|&size| size.try_into().ok()).collect();
        shape
            .and_then(|shape| shape.try_into().ok())
            .ok_or_else(|| inconsistent(self.name, "has the wrong number of dimensions"))
    }

    /// Where the element with these indices is stored.
    fn offset(&self, at: &[usize]) -> usize {
        let axes = at.iter().zip(&self.header.shape);
        let step = |offset, (&index, &size): (&usize, &u64)| offset * size as usize + index;
        if self.header.fortran_order { axes.rev().fold(0, step) } else { axes.fold(0, step) }
    }

    fn stored(&self, offset: usize) -> &[u8] {
        &self.bytes[offset * self.header.dtype.size..][..self.header.dtype.size]
    }

    fn element(&self, at: &[usize]) -> &[u8] {
        self.stored(self.offset(at))
    }

    fn integer(&self, offset: usize) -> Checked<i128> {
        let integer = self.header.dtype.integer(self.stored(offset));
        integer.ok_or_else(|| inconsistent(self.name, "does not hold integers"))
    }

    /// An element that must lie in `0..bound`.
    fn index(&self, offset: usize, bound: usize) -> Checked<usize> {
        let index = self.integer(offset)?;
        usize::try_from(index).ok().filter(|&index| index < bound).ok_or_else(|| {
            inconsistent(self.name, &format!("holds {index} at position {offset}, which is out of range"))
        })
    }
}

fn inconsistent(member: &str, cause: &str) -> Fault {
    Fault::new(format!("{member}.npy {cause}; write the file again with scipy.sparse.save_npz"))
}
