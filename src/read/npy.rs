//! NumPy's `.npy` format: a header in Python syntax, then the raw elements.
//!
//! The header is parsed here because only its flat form is of use, and every length in it must be
//! checked before anything is allocated.

use std::io::{BufReader, ErrorKind, Read};

use crate::matrix::assemble::{Assembler, Field, Storage, check_shape};
use crate::matrix::fault::{Checked, Fault, LOG_ADVICE};
use crate::matrix::names::{Names, quoted};
use crate::matrix::number::Number;
use crate::matrix::{Matrix, Values};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// NumPy writes a longer header only for records with many fields, which are not matrices.
const MAX_HEADER_BYTES: u32 = u16::MAX as u32;

/// A `complex128`.
const MAX_NUMBER_BYTES: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Bool,
    Signed,
    Unsigned,
    Float,
    Complex,
    Text,
}

#[derive(Clone, Copy)]
pub(super) struct Dtype {
    kind: Kind,
    /// Of one element, in bytes; never 0.
    pub size: usize,
    big_endian: bool,
}

pub(super) struct Header {
    pub dtype: Dtype,
    pub shape: Vec<u64>,
    pub fortran_order: bool,
    /// The product of `shape`.
    pub elements: u64,
}

/// Reads a dense array; one of one dimension becomes a column.
pub(super) fn read(input: &mut dyn Read, values: Values) -> Checked<Matrix> {
    let mut input = BufReader::new(input);
    let header = Header::read(&mut input)?;
    let (rows, cols) = matrix_shape(&header.shape)?;
    let mut assembler = header.dtype.assembler(values)?;
    let mut buffer = [0; MAX_NUMBER_BYTES];
    let element = &mut buffer[..header.dtype.size];
    for index in 0..header.elements {
        input.read_exact(element).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => Fault::new(format!(
                "the file is cut short after {index} of its {} elements; fetch or save it again",
                header.elements
            )),
            _ => error.into(),
        })?;
        if !values.are_logarithms() && element.iter().all(|&byte| byte == 0) {
            continue;
        }
        let (row, col) = match header.fortran_order {
            true => ((index % rows as u64) as u32, (index / rows as u64) as u32),
            false => ((index / cols as u64) as u32, (index % cols as u64) as u32),
        };
        let number = header.dtype.entry(element, [row, col], values)?;
        if !assembler.is_absent(&number) {
            assembler.push(row, col, number, 0)?;
        }
    }
    expect_end(&mut input)?;
    assembler.finish(rows, cols, Names::default())
}

pub(super) fn matrix_shape(shape: &[u64]) -> Checked<(usize, usize)> {
    match *shape {
        [rows] => check_shape(rows, 1),
        [rows, cols] => check_shape(rows, cols),
        _ => Err(Fault::new(format!("the array has {} dimensions; reshape it to two", shape.len()))),
    }
}

/// Reaching the end is also what makes a decompressor check its checksum.
pub(super) fn expect_end(input: &mut dyn Read) -> Checked<()> {
    if input.take(1).read_to_end(&mut Vec::new())? > 0 {
        return Err(Fault::new("the data goes on past the declared shape; save one array to a file"));
    }
    Ok(())
}

impl Header {
    pub fn read(input: &mut dyn Read) -> Checked<Self> {
        let mut start = [0; 8];
        input.read_exact(&mut start)?;
        let length_bytes = match start.strip_prefix(MAGIC) {
            Some([1, _]) => 2,
            Some([2 | 3, _]) => 4,
            _ => {
                return Err(Fault::new(
                    "this is not a .npy file of version 1 to 3; write it with numpy.save",
                ));
            }
        };
        let mut length = [0; 4];
        input.read_exact(&mut length[..length_bytes])?;
        let length = u32::from_le_bytes(length);
        if length > MAX_HEADER_BYTES {
            return Err(Fault::new("the .npy header is too long for a plain array; save one of numbers"));
        }
        let mut text = vec![0; length as usize];
        input.read_exact(&mut text)?;
        Self::parse(&String::from_utf8_lossy(&text).replace(char::is_whitespace, "").replace('"', "'"))
    }

    /// `text` is as in `{'descr':'<f8','fortran_order':False,'shape':(2,3),}`, in any order.
    fn parse(text: &str) -> Checked<Self> {
        let damaged = || Fault::new("the .npy header is damaged; write the file again with numpy.save");
        let after = |key: &str| text.split_once(key).map(|(_, rest)| rest).ok_or_else(damaged);
        let descr = after("'descr':")?.strip_prefix('\'').and_then(|rest| rest.split_once('\''));
        let (descr, _) =
            descr.ok_or_else(|| Fault::new("the array holds records; save one of plain numbers"))?;
        let dtype = Dtype::parse(descr)?;
        let fortran_order = match after("'fortran_order':")?.split([',', '}']).next() {
            Some("True") => true,
            Some("False") => false,
            _ => return Err(damaged()),
        };
        let (shape, _) = after("'shape':(")?.split_once(')').ok_or_else(damaged)?;
        // Python 2 wrote a long integer as 3L.
        let shape = shape.split_terminator(',').map(|size| size.trim_end_matches('L').parse());
        let shape: Vec<u64> = shape.collect::<Result<_, _>>().map_err(|_| damaged())?;
        let elements = shape.iter().try_fold(1u64, |all, &size| all.checked_mul(size)).ok_or_else(damaged)?;
        Ok(Self { dtype, shape, fortran_order, elements })
    }
}

impl Dtype {
    fn parse(descr: &str) -> Checked<Self> {
        let code = descr.strip_prefix(['<', '>', '|']).unwrap_or(descr);
        let size = code.get(1..).and_then(|size| size.parse::<u8>().ok()).map_or(0, usize::from);
        let (kind, size) = match (code.bytes().next(), size) {
            (Some(b'b'), 1) => (Kind::Bool, size),
            (Some(b'i'), 1 | 2 | 4 | 8) => (Kind::Signed, size),
            (Some(b'u'), 1 | 2 | 4 | 8) => (Kind::Unsigned, size),
            (Some(b'f'), 2 | 4 | 8) => (Kind::Float, size),
            (Some(b'c'), 8 | 16) => (Kind::Complex, size),
            (Some(b'S'), 1..) => (Kind::Text, size),
            (Some(b'U'), 1..) => (Kind::Text, 4 * size),
            (Some(b'O'), _) => {
                return Err(Fault::new(
                    "the array holds pickled Python objects, which are not read; convert it with \
                     astype(float), or save a sparse matrix with scipy.sparse.save_npz",
                ));
            }
            _ => {
                let cause =
                    format!("elements of type {} are not read; convert with astype(float)", quoted(descr));
                return Err(Fault::new(cause));
            }
        };
        Ok(Self { kind, size, big_endian: descr.starts_with('>') })
    }

    /// An assembler for entries of this type. Text is refused here, ahead of [`Self::entry`].
    pub fn assembler(self, values: Values) -> Checked<Assembler> {
        let field = match self.kind {
            Kind::Text => return Err(Fault::new("the array holds text; convert it with astype(float)")),
            Kind::Complex => Field::Complex,
            Kind::Bool => Field::Pattern,
            Kind::Signed | Kind::Unsigned | Kind::Float => Field::Real,
        };
        Assembler::new(values, Storage { field, ..Storage::GENERAL })
    }

    /// The value of an element; the position is for the message.
    pub fn entry(self, bytes: &[u8], [row, col]: [u32; 2], values: Values) -> Checked<Number> {
        let float = |bytes| Number::from_float(self.float(bytes));
        let number = match self.kind {
            Kind::Bool => Some(if bytes[0] == 0 { Number::ZERO } else { Number::ONE }),
            Kind::Float => float(bytes).or_else(|| values.infinity(self.float(bytes))),
            Kind::Complex => {
                let (real, imaginary) = bytes.split_at(self.size / 2);
                float(real).zip(float(imaginary)).map(|(real, imaginary)| Number::complex(real, imaginary))
            }
            _ => self.integer(bytes).map(|integer| Number::from_integer(integer.into())),
        };
        number.ok_or_else(|| {
            Fault::new(format!(
                "the entry at {} (counted from 1) is NaN or infinite; store 0 where there is no entry. Or, \
                 {LOG_ADVICE}, where -inf and inf stand for that",
                Names::default().position(row, col)
            ))
        })
    }

    /// `None` unless this is an integer type.
    pub fn integer(self, bytes: &[u8]) -> Option<i128> {
        match self.kind {
            Kind::Unsigned => Some(self.bits(bytes).into()),
            Kind::Signed => {
                let unused = 64 - 8 * self.size;
                Some(((self.bits(bytes) << unused) as i64 >> unused).into())
            }
            _ => None,
        }
    }

    fn float(self, bytes: &[u8]) -> f64 {
        let bits = self.bits(bytes);
        match bytes.len() {
            2 => half(bits as u16),
            4 => f32::from_bits(bits as u32).into(),
            _ => f64::from_bits(bits),
        }
    }

    fn bits(self, bytes: &[u8]) -> u64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
    }
}

/// IEEE 754 binary16: a sign, 5 bits of exponent biased by 15, and 10 bits of fraction.
fn half(bits: u16) -> f64 {
    let (exponent, fraction) = (bits >> 10 & 31, u64::from(bits & 1023));
    let in_smallest_steps = match exponent {
        0 => fraction,
        31 if fraction == 0 => return if bits >> 15 == 1 { f64::NEG_INFINITY } else { f64::INFINITY },
        31 => return f64::NAN,
        _ => (1024 + fraction) << (exponent - 1),
    };
    let magnitude = in_smallest_steps as f64 / f64::from(1 << 24);
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}
