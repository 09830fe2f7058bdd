//! The pieces of a line of bracketed text.

use std::borrow::Cow;

use crate::read::cells::Look;
use crate::read::decimal_mark::is_complex;

/// Calls that spell one number, by how their names start.
const FRACTIONS: [&str; 2] = ["fraction", "rational"];
const SCALARS: [&str; 4] = ["float", "int", "uint", "mpf"];

/// Magma's rings of integers, fractions, reals and complex numbers, which are calls without arguments.
pub(super) const RING_CALLS: [&str; 6] =
    ["IntegerRing", "Integers", "RationalField", "Rationals", "RealField", "ComplexField"];

/// A comment has a letter within this many characters.
const COMMENT_CHARS: usize = 80;

#[derive(Debug, PartialEq)]
pub(super) enum Token<'a> {
    /// With the bracket that will close it.
    Open(char),
    Close(char),
    Comma,
    Semicolon,
    /// A word before `=` or `:`, such as a keyword of a call or a key of JSON.
    Name,
    /// A word right before a bracket.
    Callee(&'a str),
    Atom(Cow<'a, str>),
    Comment(&'a str),
}

/// The closing bracket for an opening one. SymPy draws tall brackets in pieces.
pub(super) fn closer(c: char) -> Option<char> {
    match c {
        '[' | '⎡' | '⎢' | '⎣' => Some(']'),
        '{' => Some('}'),
        '(' => Some(')'),
        _ => None,
    }
}

pub(super) fn as_closer(c: char) -> Option<char> {
    match c {
        ']' | '⎤' | '⎥' | '⎦' => Some(']'),
        '}' | ')' => Some(c),
        _ => None,
    }
}

fn ends_atom(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | ';' | '=' | ':') || closer(c).or(as_closer(c)).is_some()
}

pub(super) fn tokens(mut rest: &str) -> impl Iterator<Item = Token<'_>> {
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let first = rest.chars().next()?;
        let after = &rest[first.len_utf8()..];
        let (token, after) = match first {
            ',' => (Token::Comma, after),
            ';' => (Token::Semicolon, after),
            '=' | ':' => (Token::Name, after),
            // In `50 %` the sign opens no comment, which would hide the rest of the row.
            '#' | '%' if first == '#' || after.chars().take(COMMENT_CHARS).any(char::is_alphabetic) => {
                (Token::Comment(rest), "")
            }
            '(' if enclosed_complex(rest).is_some() => enclosed_complex(rest)?,
            _ => match (closer(first), as_closer(first)) {
                (Some(closer), _) => (Token::Open(closer), after),
                (_, Some(closer)) => (Token::Close(closer), after),
                _ => word(rest, first),
            },
        };
        rest = after;
        Some(token)
    })
}

/// Python's `(1+2j)` or Mathematica's `(3 I)/4`, and what follows it.
fn enclosed_complex(text: &str) -> Option<(Token<'_>, &str)> {
    let (inner, rest) = enclosed(text, '(', ')').filter(|(inner, _)| !inner.contains(','))?;
    let (number, rest) = text.split_at(text.len() - rest.len() + rest.find(ends_atom).unwrap_or(rest.len()));
    (is_complex(inner.trim()) && is_complex(number)).then(|| (Token::Atom(number.into()), rest))
}

/// The arguments of `complex(1, 2)`, `Complex[1, 2]` or `complex128(1+2j)` as one number.
fn complex_call(arguments: &str) -> Option<String> {
    let number = match arguments.replace("*^", "e").split_once(',') {
        Some((re, im)) => format!("{}+{}*I", re.trim(), im.trim()),
        None => arguments.trim().to_owned(),
    };
    (Look::of(&number) == Look::Number).then_some(number)
}

fn word(text: &str, first: char) -> (Token<'_>, &str) {
    let quoted = ['"', '\''].contains(&first).then(|| text[1..].split_once(first)).flatten();
    let (word, mut after) =
        quoted.unwrap_or_else(|| text.split_at(text.find(ends_atom).unwrap_or(text.len())));
    if let Some(after) = after.trim_start().strip_prefix(['=', ':'])
        && Look::of(word) != Look::Number
    {
        return (Token::Name, after);
    }
    if quoted.is_some() || !first.is_alphabetic() || !after.starts_with(|c| closer(c).is_some()) {
        // Mathematica writes an exponent as `*^`.
        let word = if word.contains("*^") { word.replace("*^", "e").into() } else { word.into() };
        return (Token::Atom(word), after);
    }
    if word == "Complex"
        && let Some((inner, rest)) = enclosed(after, '[', ']')
        && let Some(number) = complex_call(inner).filter(|_| inner.contains(','))
    {
        return (Token::Atom(number.into()), rest);
    }
    // Julia's `Rational{Int64}[`.
    if let Some((_, rest)) = enclosed(after, '{', '}') {
        after = rest;
    }
    let name = word.rsplit('.').next().unwrap_or(word);
    let is = |names: &[&str]| names.iter().any(|start| name.to_ascii_lowercase().starts_with(start));
    match enclosed(after, '(', ')') {
        Some(("", rest)) if RING_CALLS.contains(&name) => (Token::Atom(name.into()), rest),
        Some((inner, rest)) if is(&FRACTIONS) => (Token::Atom(inner.replace(',', "/").into()), rest),
        Some((inner, rest)) if is(&SCALARS) => (Token::Atom(inner.trim_matches(['\'', '"']).into()), rest),
        Some((inner, rest)) if is(&["complex"]) => complex_call(inner)
            .map_or((Token::Callee(name), after), |number| (Token::Atom(number.into()), rest)),
        _ => (Token::Callee(name), after),
    }
}

/// What stands in the brackets that open `text`, if they hold no others, and what follows them.
fn enclosed(text: &str, open: char, close: char) -> Option<(&str, &str)> {
    let text = text.strip_prefix(open)?;
    let (inner, rest) = text.split_at(text.find(|c| closer(c).or(as_closer(c)).is_some())?);
    Some((inner, rest.strip_prefix(close)?))
}

/// A line without the prompts and assignments that open it, such as `In [1]: A =` or `>>> A[0] =`.
pub(super) fn without_prompts(line: &str) -> &str {
    let mut rest = line;
    let mut chars = line.char_indices();
    let mut after_name = false;
    while let Some((at, c)) = chars.next() {
        match c {
            '=' | ':' | '>' => (rest, after_name) = (&line[at + 1..], false),
            '[' if after_name => {
                if chars.find(|(_, c)| !c.is_ascii_digit()).is_none_or(|(_, c)| c != ']') {
                    break;
                }
            }
            _ if closer(c).is_some() => break,
            _ => after_name |= c.is_alphabetic(),
        }
    }
    rest
}
