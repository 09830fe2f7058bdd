//! From entries as a file lists them to a [`Matrix`].
//!
//! Every format goes through here, so that repeats, symmetry, signs and zeros mean the same in all.

use std::f64::consts::LN_2;

use dashu_int::UBig;
use num_complex::Complex64;

use super::fault::{Checked, Fault, LOG_ADVICE, Line, SIGNED_ADVICE, located};
use super::names::Names;
use super::number::{Detail, EXACT_BELOW, Number};

use super::sum::sum;
use super::{Entry, MAX_ENTRIES, MAX_NATS, MAX_ORDER, Matrix, Values};
use crate::graph::Form;

const OUT_OF_RANGE: &str = "is outside the range of a 64-bit float (5e-324 to 1.8e308); \
    rescale its row, which scales the permanent alike, or pass `values=pattern` to count matchings";

/// What a file holds at each position that it lists.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Field {
    Pattern,
    Real,
    Complex,
}

/// How the triangle that a file leaves out follows from the one that it lists.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Symmetry {
    General,
    Symmetric,
    /// Symmetric, as the edges of a graph are, and not by a header.
    Undirected,
    Skew,
    Hermitian,
}

impl Symmetry {
    /// The value across the diagonal.
    fn image(self, value: Complex64) -> Complex64 {
        match self {
            Self::Skew => -value,
            Self::Hermitian => value.conj(),
            Self::General | Self::Symmetric | Self::Undirected => value,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Storage {
    pub field: Field,
    pub symmetry: Symmetry,
}

impl Storage {
    pub const GENERAL: Self = Self { field: Field::Real, symmetry: Symmetry::General };

    /// [`check_shape`], and that a matrix with a symmetry is square.
    pub fn check_shape(self, rows: u64, cols: u64) -> Checked<(usize, usize)> {
        if self.symmetry != Symmetry::General && rows != cols {
            return Err(Fault::new(format!(
                "a {rows} x {cols} matrix is not square, so it cannot have the symmetry that its header gives"
            )));
        }
        check_shape(rows, cols)
    }
}

pub(crate) fn check_shape(rows: u64, cols: u64) -> Checked<(usize, usize)> {
    if rows.max(cols) > MAX_ORDER as u64 {
        return Err(Fault::new(format!(
            "a {rows} x {cols} matrix is past the limit of {MAX_ORDER} rows or columns"
        )));
    }
    Ok((rows as usize, cols as usize))
}

pub(crate) fn check_count(entries: u64) -> Checked<()> {
    if entries > MAX_ENTRIES as u64 {
        return Err(Fault::new(format!("{entries} entries are past the limit of {MAX_ENTRIES}")));
    }
    Ok(())
}

/// From the exponents that are not 0, sorted by position. Empty if there are none.
fn exponent_of_each(entries: &[Entry], scaled: Vec<((u32, u32), i64)>) -> Vec<i64> {
    if scaled.is_empty() {
        return Vec::new();
    }
    let mut scaled = scaled.into_iter().peekable();
    let exponent = |entry: &Entry| {
        scaled
            .next_if(|(position, _)| *position == (entry.row, entry.col))
            .map_or(0, |(_, exponent)| exponent)
    };
    entries.iter().map(exponent).collect()
}

/// Refuses entries whose product along some matching could be past the limit. `exponents` may be empty.
pub(super) fn check_exponents(entries: &[Entry], exponents: &[i64]) -> Checked<()> {
    let (mut rest, mut nats) = (exponents, 0.0);
    for row in entries[..exponents.len()].chunk_by(|a, b| a.row == b.row) {
        let own = rest.split_off(..row.len()).unwrap_or_default();
        nats += LN_2 * own.iter().map(|exponent| exponent.unsigned_abs()).max().unwrap_or(0) as f64;
    }
    if nats > MAX_NATS {
        return Err(Fault::new(format!(
            "the logarithms along a matching could add up to ±{nats:.1e}, which is past the limit of ±{MAX_NATS:e}; \
             subtract a constant from each row, and give -inf for a weight of 0"
        )));
    }
    Ok(())
}

/// An entry as listed, in 24 bytes: the rare details live in a side table.
struct Listed {
    row: u32,
    col: u32,
    value: f64,
    line: Line,
    /// An index into `Assembler::details`.
    detail: u32,
}

/// The places of the common details in `Assembler::details`.
const INTEGER: u32 = 0;
const REAL: u32 = 1;
const INFINITE: u32 = 2;

/// How often something worth a note happened, and the earliest place.
#[derive(Default)]
struct Occurrences {
    count: usize,
    first: Option<(Line, u32, u32)>,
}

impl Occurrences {
    fn add(&mut self, listed: &Listed) {
        let place = (listed.line, listed.row, listed.col);
        self.count += 1;
        self.first = Some(self.first.map_or(place, |first| first.min(place)));
    }

    fn note(&self, names: &Names, what: &str) -> Option<String> {
        let (line, row, col) = self.first?;
        let others = if self.count > 1 { format!(" ({} such entries)", self.count) } else { String::new() };
        Some(located(line, &format!("the entry at {} {what}{others}", names.position(row, col))))
    }
}

#[derive(Default)]
struct Findings {
    repeated: Occurrences,
    mirrored: Occurrences,
    negative: Occurrences,
    complex: Occurrences,
}

/// Collects entries, counted from 0. The caller keeps them within the shape that it gives at the end.
pub(crate) struct Assembler {
    /// Those that are applied once the entries at a position have been summed, and before.
    values: Values,
    of_parallel_edges: Option<Values>,
    storage: Storage,
    listed: Vec<Listed>,
    details: Vec<Detail>,
}

fn out_of_memory(entries: usize) -> Fault {
    let megabytes = (entries * (2 * size_of::<Listed>() + size_of::<Entry>())).div_ceil(1_000_000);
    Fault::new(format!(
        "there is too little memory to read the matrix: its first {entries} entries need about {megabytes} MB; \
         give the process more"
    ))
}

impl Assembler {
    pub fn new(mut values: Values, mut storage: Storage) -> Checked<Self> {
        if values.are_logarithms() {
            match (storage.field, storage.symmetry) {
                // Whatever it lists has the weight 1.
                (Field::Pattern, _) => values = Values::Pattern,
                (_, Symmetry::Skew) => {
                    return Err(Fault::new(
                        "logarithms and costs cannot be skew-symmetric; list them all, as general",
                    ));
                }
                _ => {}
            }
        }
        if storage.field == Field::Complex && values == Values::AsIs {
            return Err(Fault::new(format!("the matrix is complex; {SIGNED_ADVICE}")));
        }
        if storage.field == Field::Pattern && matches!(storage.symmetry, Symmetry::Skew | Symmetry::Hermitian)
        {
            // A pattern has no signs to flip.
            storage.symmetry = Symmetry::Symmetric;
        }
        let details = vec![Detail::Integer, Detail::Real, Detail::Infinite];
        Ok(Self { values, of_parallel_edges: None, storage, listed: Vec::new(), details })
    }

    /// For edges, whose weights add up where they are parallel, even if they are given as logarithms.
    pub fn for_edges(mut self) -> Self {
        if self.values.are_logarithms() {
            self.of_parallel_edges = Some(std::mem::take(&mut self.values));
        }
        self
    }

    /// Whether a dense format need not push a number.
    pub fn is_absent(&self, number: &Number) -> bool {
        if self.values.are_logarithms() { *number == self.values.absent() } else { number.is_zero() }
    }

    pub fn push(&mut self, row: u32, col: u32, mut number: Number, line: Line) -> Checked<()> {
        if let Some(values) = self.of_parallel_edges {
            number = values
                .weight_of(&number)
                .map_err(|flaw| Fault::at(line, format!("an edge's value {flaw}")))?;
        }
        // A zero in one triangle can still contradict the other, and an infinite logarithm absorbs any other at its place.
        if number.is_zero() && self.storage.symmetry == Symmetry::General && !self.values.are_logarithms() {
            return Ok(());
        }
        if self.listed.len() == MAX_ENTRIES {
            return Err(Fault::at(line, format!("the matrix is past the limit of {MAX_ENTRIES} entries")));
        }
        let detail = match number.detail {
            Detail::Integer => INTEGER,
            Detail::Real => REAL,
            Detail::Infinite => INFINITE,
            rare => {
                self.details.push(rare);
                self.details.len() as u32 - 1
            }
        };
        self.listed.try_reserve(1).map_err(|_| out_of_memory(self.listed.len()))?;
        self.listed.push(Listed { row, col, value: number.value, line, detail });
        Ok(())
    }

    /// Moves the entries so far, for a format that learns their places only at its end.
    pub fn renumber(&mut self, place: impl Fn(u32, u32) -> (u32, u32)) {
        for listed in &mut self.listed {
            (listed.row, listed.col) = place(listed.row, listed.col);
        }
    }

    pub fn finish(mut self, rows: usize, cols: usize, names: Names) -> Checked<Matrix> {
        let mirror = self.storage.symmetry != Symmetry::General;
        // An entry and its mirror image sort next to each other, the lower triangle first.
        let place = |e: &Listed| if mirror && e.row < e.col { (e.col, e.row) } else { (e.row, e.col) };
        self.listed.sort_unstable_by_key(|e| {
            let (major, minor) = place(e);
            (u64::from(major) << 32 | u64::from(minor), e.row < e.col, e.line)
        });

        let mut findings = Findings::default();
        let (mut entries, most) = (Vec::new(), self.listed.len() * if mirror { 2 } else { 1 });
        let mut long_integers: Vec<((u32, u32), UBig)> = Vec::new();
        let (mut integral, mut signed, mut scaled) = (true, Vec::new(), Vec::new());
        entries.try_reserve_exact(most).map_err(|_| out_of_memory(most))?;
        signed
            .try_reserve_exact(if self.values == Values::Signed { most } else { 0 })
            .map_err(|_| out_of_memory(most))?;
        for group in self.listed.chunk_by(|a, b| place(a) == place(b)) {
            let first = &group[0];
            let mut number = self.resolve(group, &names, &mut findings)?;
            if self.values.are_logarithms() {
                number = self.values.weight_of(&number).map_err(|flaw| refusal(first, &names, &flaw))?;
            }
            let number = number.plain_if_normal();
            let parts = Complex64::new(number.value, number.imaginary());
            let Number { value, detail } = self.nonnegative(number, first, &names, &mut findings)?;
            let keeps_sign = self.values == Values::Signed;
            let is_gaussian =
                [parts.re, parts.im].iter().all(|part| part.fract() == 0.0 && part.abs() < EXACT_BELOW);
            integral &= matches!(detail, Detail::Integer | Detail::Long(_))
                || (keeps_sign && parts.im != 0.0 && is_gaussian);
            if value == 0.0 {
                continue;
            }
            let copies = if mirror && first.row != first.col { 2 } else { 1 };
            let image = self.storage.symmetry.image(parts);
            for (row, col, parts) in
                [(first.row, first.col, parts), (first.col, first.row, image)].into_iter().take(copies)
            {
                signed.extend(keeps_sign.then_some(((row, col), parts)));
                entries.push(Entry { row, col, value });
                match &detail {
                    Detail::Long(digits) => long_integers.push(((row, col), digits.clone())),
                    Detail::Scaled(exponent) => scaled.push(((row, col), *exponent)),
                    _ => {}
                }
            }
        }
        let notes = self.report(&findings, &names)?;
        drop(self);

        check_count(entries.len() as u64)?;
        if !integral {
            long_integers = Vec::new();
        }
        if mirror {
            entries.sort_unstable_by_key(|e| u64::from(e.row) << 32 | u64::from(e.col));
            long_integers.sort_unstable_by_key(|(position, _)| *position);
            signed.sort_unstable_by_key(|(position, _)| *position);
            scaled.sort_unstable_by_key(|(position, _)| *position);
        }
        let exponents = exponent_of_each(&entries, scaled);
        check_exponents(&entries, &exponents)?;
        let has_signs = signed.iter().any(|(_, parts)| parts.re < 0.0 || parts.im != 0.0);
        let signed =
            signed.into_iter().filter(|_| has_signs).map(|(_, parts)| parts + Complex64::ZERO).collect();
        entries.shrink_to_fit();
        let form = Form::Bipartite;
        Ok(Matrix { rows, cols, entries, exponents, signed, integral, long_integers, form, names, notes })
    }

    /// The value at the position of `group[0]`, from all that is listed there and at its mirror image.
    fn resolve(&self, group: &[Listed], names: &Names, findings: &mut Findings) -> Checked<Number> {
        let (here, across) = group.split_at(group.partition_point(|e| e.row == group[0].row));
        let number = self.total(here, names, findings)?;
        let Some(twin) = across.first() else { return Ok(number) };

        let other = self.total(across, names, findings)?;
        let implied = match self.storage.symmetry {
            Symmetry::Skew => other.negated(),
            Symmetry::Hermitian => other.conjugate(),
            Symmetry::General | Symmetry::Symmetric | Symmetry::Undirected => other,
        };
        if implied != number {
            let advice = match self.storage.symmetry {
                Symmetry::Undirected => {
                    "give an edge one weight, or leave out `graph=` if edges have a direction"
                }
                _ => "declare the matrix general, or list one triangle",
            };
            let cause = format!("disagrees with its mirror image on line {}; {advice}", here[0].line);
            return Err(refusal(twin, names, &cause));
        }
        findings.mirrored.add(twin);
        Ok(number)
    }

    fn total(&self, repeats: &[Listed], names: &Names, findings: &mut Findings) -> Checked<Number> {
        let number = |e: &Listed| Number { value: e.value, detail: self.details[e.detail as usize].clone() };
        let mut total = number(&repeats[0]);
        for repeat in &repeats[1..] {
            findings.repeated.add(repeat);
            if self.storage.field != Field::Pattern {
                total = sum(&total, &number(repeat)).ok_or_else(|| {
                    let cause = "is listed again, and the sum does not fit a 64-bit float; \
                                 rescale its row, which scales the permanent alike";
                    refusal(repeat, names, cause)
                })?;
            }
        }
        Ok(total)
    }

    /// Applies [`Values`], and leaves any sign to the caller.
    fn nonnegative(
        &self,
        number: Number,
        listed: &Listed,
        names: &Names,
        findings: &mut Findings,
    ) -> Checked<Number> {
        if number.is_zero() {
            return Ok(if self.values == Values::Pattern { Number::ZERO } else { number });
        }
        let skew = self.storage.symmetry == Symmetry::Skew;
        if skew && listed.row == listed.col {
            let cause =
                "is not zero, but lies on the diagonal of a skew-symmetric matrix; correct the header";
            return Err(refusal(listed, names, cause));
        }
        match self.values {
            Values::Pattern => return Ok(Number::ONE),
            Values::AsIs if number.imaginary() != 0.0 => findings.complex.add(listed),
            Values::AsIs if number.value < 0.0 => findings.negative.add(listed),
            Values::AsIs if skew => {
                findings.negative.add(&Listed { row: listed.col, col: listed.row, ..*listed })
            }
            Values::AsIs | Values::Abs | Values::Signed | Values::Log | Values::Cost => {}
        }
        let magnitude = match number.detail {
            Detail::Complex(imaginary) => {
                Number { value: number.value.hypot(imaginary), detail: Detail::Real }
            }
            detail => Number { value: number.value.abs(), detail },
        };
        if magnitude.detail == Detail::OutOfRange || magnitude.value.is_infinite() {
            return Err(refusal(listed, names, OUT_OF_RANGE));
        }
        Ok(magnitude)
    }

    /// The notes, or the refusal of the complex or negative entry that comes first in the file.
    fn report(&self, findings: &Findings, names: &Names) -> Checked<Vec<String>> {
        let negative = match self.storage.symmetry {
            Symmetry::Skew => "of this skew-symmetric matrix is negative",
            _ => "is negative",
        };
        if let Some(cause) = findings.complex.note(names, "is complex") {
            return Err(Fault::new(format!("{cause}; {SIGNED_ADVICE}")));
        }
        if let Some(cause) = findings.negative.note(names, negative) {
            return Err(Fault::new(format!("{cause}; {LOG_ADVICE}. Otherwise {SIGNED_ADVICE}")));
        }
        let repeated = match self.storage.field {
            Field::Pattern => "is listed again, and counts as one edge",
            Field::Real | Field::Complex => "is listed again, and its values were summed",
        };
        let notes = [
            findings.repeated.note(names, repeated),
            findings.mirrored.note(names, "is listed in both triangles, and counts once"),
        ];
        Ok(notes.into_iter().flatten().collect())
    }
}

fn refusal(listed: &Listed, names: &Names, cause: &str) -> Fault {
    Fault::at(listed.line, format!("the entry at {} {cause}", names.position(listed.row, listed.col)))
}
