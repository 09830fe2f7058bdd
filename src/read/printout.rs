//! Lines that show that the numbers around them are not the matrix as it stands.

use super::cells::{Look, printed_index};
use super::numeral::{self, short_integer};
use crate::matrix::fault::{Checked, Fault, Line};
use crate::matrix::names::quoted;

/// A declaration is short. Only so much of a line is looked at.
const DECLARATION_CHARS: usize = 200;

/// With one number on the line, these make it a factor wherever they stand.
const FACTOR_NAMES: [&str; 2] = ["scale factor", "scaling factor"];
const FACTOR_VERBS: [&str; 2] = ["multiply", "divide"];

/// These do so only with nothing else on the line.
const FACTOR_WORDS: [&str; 4] = ["scale", "scaled by", "factor", "multiplier"];

/// These do so right before a power of ten, as in `Weights (x 1000)`.
const TIMES: [&str; 5] = ["x", "×", "*", "times", "units of"];

/// Refuses the marks of a printout that is scaled, wrapped or sparse, and of a DIMACS file. No row or
/// edge looks like them, so any line may be checked.
pub(super) fn check(line: Line, text: &str) -> Checked<()> {
    let plain = plain(text);
    if lone_factor(&plain).is_some_and(|(before, _, after)| {
        FACTOR_NAMES.iter().any(|name| before.contains(name))
            || (before.is_empty() && matches!(after, "*" | "×"))
    }) {
        return Err(scaled(line, text));
    }
    if text.contains("reached") && text.contains("max.print") {
        return Err(Fault::at(
            line,
            "this printout leaves entries out; save the whole matrix with write.csv",
        ));
    }
    let first = text.split_whitespace().next().filter(|word| word.starts_with("[,"));
    if first.and_then(printed_index).is_some_and(|column| column > 1) {
        return Err(wrapped_by_r(line));
    }
    let whole = |words: &[&str]| words.iter().all(|word| short_integer(word).is_some());
    let cause = match plain.split(' ').collect::<Vec<_>>()[..] {
        ["columns", from, "through" | "and", to] if whole(&[from, to]) => {
            "this is a printout whose columns come in several parts; \
             save the matrix with writematrix or csvwrite"
        }
        [row, col, _] | [row, col, "->", _] if whole(&[row, col]) && is_position_and_value(text) => {
            "this is a printout of a sparse matrix; save it as Matrix Market, or with scipy.sparse.save_npz"
        }
        ["p", kind, vertices, edges]
            if text.starts_with("p ") && Look::of(kind) == Look::Word && whole(&[vertices, edges]) =>
        {
            "this is a DIMACS graph; keep only the two vertices and any weight of each edge"
        }
        _ => return Ok(()),
    };
    Err(Fault::at(line, cause))
}

pub(super) fn wrapped_by_r(line: Line) -> Fault {
    Fault::at(line, "this is a printout whose columns come in several parts; save the matrix with write.csv")
}

/// As in `(2, 1)  0.5`.
fn is_position_and_value(text: &str) -> bool {
    let value = text.trim().strip_prefix('(').and_then(|rest| rest.split_once(')'));
    value.is_some_and(|(_, value)| Look::of(value.trim_start().trim_start_matches("-> ")) == Look::Number)
}

/// Refuses a line such as `scale 1000`, which must be known to be no labelled row.
pub(super) fn check_factor(line: Line, text: &str) -> Checked<()> {
    let is_factor = lone_factor(&plain(text)).is_some_and(|(before, number, after)| {
        let power = number.starts_with("10^")
            || numeral::parse(number).is_some_and(|n| n.value.log10().fract() == 0.0);
        let ends_with = |word: &&str| {
            before.strip_suffix(word).is_some_and(|rest| rest.is_empty() || rest.ends_with(' '))
        };
        (FACTOR_WORDS.contains(&before) && after.is_empty())
            || before.split(' ').any(|word| FACTOR_VERBS.contains(&word))
            || (power && TIMES.iter().any(ends_with))
    });
    if is_factor { Err(scaled(line, text)) } else { Ok(()) }
}

fn scaled(line: Line, text: &str) -> Fault {
    let cause = format!(
        "{} gives a scale factor for the entries; save them with their full values, \
         as writematrix or csvwrite does, or delete the line if it does not apply",
        quoted(text.trim())
    );
    Fault::at(line, cause)
}

/// The only number on a line, unless it is 0 or 1, between what stands before and after it.
fn lone_factor(plain: &str) -> Option<(&str, &str, &str)> {
    let words =
        plain.split(' ').scan(0, |next, word| Some((std::mem::replace(next, *next + word.len() + 1), word)));
    let mut numbers = words.filter(|(_, word)| Look::of(word) == Look::Number || word.starts_with("10^"));
    let (at, number) = numbers.next().filter(|_| numbers.next().is_none())?;
    let trivial = matches!(numeral::whole(number), Some(0 | 1));
    (!trivial).then(|| (plain[..at].trim_end(), number, plain[at + number.len()..].trim_start()))
}

/// The words of a line in lower case, without punctuation, with one space between them.
pub(super) fn plain(text: &str) -> String {
    let start: String = text.chars().take(DECLARATION_CHARS).flat_map(char::to_lowercase).collect();
    let words = start.trim_start().trim_start_matches(['#', '%']);
    let words = words.split(|c: char| c.is_whitespace() || ",;:=|()[]\"".contains(c));
    words.map(|word| word.trim_end_matches('.')).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}
