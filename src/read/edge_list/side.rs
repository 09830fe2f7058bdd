//! The vertices on one side of a bipartite graph.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::matrix::names::quoted;
use crate::read::numeral;
use crate::read::remarks::Remarks;

/// Vertices are numbered in order of appearance.
#[derive(Default)]
pub(in crate::read) struct Side {
    /// Whole numbers go by value, so that `7` and `7.0e+00` are one vertex.
    numbers: HashMap<u64, u32>,
    words: HashMap<String, u32>,
}

impl Side {
    pub fn vertex(&mut self, name: &str) -> u32 {
        let next = (self.numbers.len() + self.words.len()) as u32;
        if let Some(number) = vertex_number(name) {
            return *self.numbers.entry(number).or_insert(next);
        }
        let name = composed(name);
        self.words.get(&*name).copied().unwrap_or_else(|| {
            self.words.insert(name.into_owned(), next);
            next
        })
    }

    pub fn has(&self, name: &str) -> bool {
        vertex_number(name).map_or_else(
            || self.words.contains_key(&*composed(name)),
            |number| self.numbers.contains_key(&number),
        )
    }

    /// The names that are not numbers.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.words.keys().map(String::as_str)
    }

    pub fn is_numbered(&self) -> bool {
        self.words.is_empty() && !self.numbers.is_empty()
    }

    /// Whether the vertices are numbers up to `size`.
    pub fn is_within(&self, size: u64) -> bool {
        self.is_numbered() && self.numbers.keys().all(|&number| number <= size)
    }

    /// Whether some name is on both sides.
    pub fn meets(&self, other: &Self) -> bool {
        self.numbers.keys().any(|number| other.numbers.contains_key(number))
            || self.words.keys().any(|word| other.words.contains_key(word))
    }

    /// A vertex without edges can make the permanent 0, so the user must hear that it is left out.
    pub fn note_gaps(&self, axis: &str, remarks: &mut Remarks) {
        let Some((low, high)) = self.numbers.keys().min().zip(self.numbers.keys().max()) else { return };
        let unused = (high - low) - (self.numbers.len() as u64 - 1);
        if self.is_numbered() && unused > 0 {
            let note = format!(
                "{unused} of the {axis} numbers from {low} to {high} have no edge, \
                 and are not in the matrix; list a vertex with weight 0 to keep it"
            );
            remarks.note(0, &note);
        }
    }

    /// The place of each vertex, and the names by place: numbers rising, then words in order. The
    /// matrix therefore does not depend on the order of the lines.
    pub fn sorted(self, remarks: &mut Remarks) -> (Vec<u32>, Vec<String>) {
        let mut numbers: Vec<_> = self.numbers.into_iter().collect();
        let mut words: Vec<_> = self.words.into_iter().collect();
        numbers.sort_unstable();
        words.sort_unstable();
        let mut places = vec![0; numbers.len() + words.len()];
        let vertices = numbers.into_iter().map(|(number, vertex)| (number.to_string(), vertex)).chain(words);
        let names = vertices.enumerate().map(|(place, (name, vertex))| {
            places[vertex as usize] = place as u32;
            name
        });
        let names: Vec<String> = names.collect();
        if let Some(note) = lookalike_note(&names) {
            remarks.note(0, &note);
        }
        (places, names)
    }
}

/// Only the spellings that programs give a number: `007` and `2E3` are codes, distinct from 7 and 2000.
fn vertex_number(name: &str) -> Option<u64> {
    let plain = name.bytes().all(|byte| byte.is_ascii_digit()) && (name == "0" || !name.starts_with('0'));
    let as_float = name.ends_with(".0") || name.contains("e+");
    if plain || as_float { numeral::whole(name) } else { None }
}

/// macOS and some editors write an accent as a character of its own.
fn composed(name: &str) -> Cow<'_, str> {
    if name.is_ascii() { name.into() } else { name.nfc().collect() }
}

/// Names that differ only in case, width, spaces, markup or punctuation at their ends are often one vertex mistyped.
fn lookalike_note(names: &[String]) -> Option<String> {
    let mut seen = HashMap::new();
    names.iter().filter(|name| name.contains(char::is_alphabetic)).find_map(|name| {
        let plain = without_markup(name);
        let folded = plain.trim_matches(|c: char| !c.is_alphanumeric()).nfkc().flat_map(char::to_lowercase);
        let other = seen.insert(folded.collect::<String>(), name)?;
        Some(format!("{} and {} look alike, but were read as two vertices", quoted(other), quoted(name)))
    })
}

/// Without spaces, HTML tags and a terminal's colour codes.
fn without_markup(name: &str) -> String {
    let (mut plain, mut closer) = (String::new(), None);
    for c in name.replace("&nbsp;", " ").chars() {
        match (closer, c) {
            (Some(end), _) => closer = Some(end).filter(|&end| end != c),
            (None, '<') => closer = Some('>'),
            (None, '\x1b') => closer = Some('m'),
            (None, _) => plain.extend(Some(c).filter(|c| !c.is_whitespace())),
        }
    }
    // `<oak>` and `age<5` have no markup.
    if plain.is_empty() || closer.is_some() { name.to_owned() } else { plain }
}
