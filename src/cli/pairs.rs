//! What `marginals`, `draw` and `best` share: labels as cells, JSON that streams, and the verdict.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

use permest::{Matrix, Provenance, Verdict};
use serde::Serialize;

use super::input::Input;
use super::output::{Failure, Outcome, check_replaceable};
use super::report::set_aside;
use super::spelling::with_flags;
use super::status::aside;
use super::words::{counted, duration};

/// A label as a cell of CSV. One that a spreadsheet would run as a formula gets an apostrophe, which marks text.
pub fn cell(label: &str) -> Cow<'_, str> {
    let is_number = label.parse::<f64>().is_ok_and(f64::is_finite);
    let is_formula = label.trim_start().starts_with(['=', '+', '-', '@']) && !is_number;
    match (is_formula, label.contains([',', ';', '"'])) {
        (false, false) => label.into(),
        (true, false) => format!("'{label}").into(),
        _ => format!("\"{}{}\"", if is_formula { "'" } else { "" }, label.replace('"', "\"\"")).into(),
    }
}

/// Each pair as the names of its row and its column.
pub fn named_pairs(matrix: &Matrix, pairs: &[(usize, usize)]) -> Vec<[String; 2]> {
    pairs.iter().map(|&(row, col)| [matrix.row_name(row), matrix.col_name(col)]).collect()
}

/// Refuses to write over the matrix, or over a file that does not begin as this output does.
pub fn check_output(path: Option<&Path>, start: &str, flag: &str, input: &Input) -> Outcome {
    let Some(path) = path else { return Ok(()) };
    if path.canonicalize().is_ok_and(|path| input.file.canonicalize().is_ok_and(|input| input == path)) {
        return Err(Failure::Usage(format!("{flag} would overwrite the matrix; name another file")));
    }
    if path.is_dir() || !path.parent().is_none_or(|folder| folder.as_os_str().is_empty() || folder.is_dir()) {
        return Err(Failure::Unusable(format!(
            "cannot write {}: {flag} must name a file in a folder that exists",
            path.display()
        )));
    }
    check_replaceable(path, start, flag)
}

/// Begins a JSON object with the provenance and the notes from reading, and leaves it open for more fields.
pub fn open_json(out: &mut dyn Write, provenance: &Provenance, matrix: &Matrix) -> io::Result<()> {
    let mut provenance = provenance.clone();
    provenance.warnings.extend_from_slice(matrix.notes());
    provenance.warnings.iter_mut().for_each(|warning| *warning = with_flags(warning));
    let object = serde_json::to_string(&provenance)?;
    write!(out, "{},", &object[..object.len() - 1])
}

/// Ends an open JSON object with a list, which is written as its items come.
pub fn close_json(
    out: &mut dyn Write,
    field: &str,
    items: impl Iterator<Item = impl Serialize>,
) -> io::Result<()> {
    write!(out, "\"{field}\":[")?;
    for (number, item) in items.enumerate() {
        write!(out, "{}{}", if number > 0 { "," } else { "" }, serde_json::to_string(&item)?)?;
    }
    writeln!(out, "]}}")
}

/// The verdict on standard error. `exact` and `approximate` say what the result is in each case.
pub fn tell_verdict(provenance: &Provenance, exact: &str, approximate: &str) {
    let Provenance { verdict, seconds, threads, seed, .. } = *provenance;
    let what = match verdict {
        Verdict::Exact => exact.to_owned(),
        Verdict::Reliable if provenance.approximate_rows == 0 => {
            format!("{exact}, without the entries that hardly count")
        }
        Verdict::Reliable => format!(
            "{approximate}. This rests on the chains having mixed, and they passed their tests of that"
        ),
        _ => approximate.to_owned(),
    };
    set_aside(provenance.set_aside, "of the weight")
        .iter()
        .for_each(|words| aside(&format!("set aside: {words}\n")));
    aside(&format!(
        "verdict: {verdict}: {what} ({} on {}, seed {seed})\n",
        duration(seconds),
        counted(threads as u64, "thread")
    ));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_become_text_and_numbers_stay() {
        let cells = ["=SUM(A1)", "@x", " +a", "-inf", "-1.5", "a,\"b\"", "=a,b", "plain"].map(cell);
        assert_eq!(
            cells,
            ["'=SUM(A1)", "'@x", "' +a", "'-inf", "-1.5", "\"a,\"\"b\"\"\"", "\"'=a,b\"", "plain"]
        );
    }
}
