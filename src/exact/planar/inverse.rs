//! The probability of each edge, which is its entry in Kasteleyn's matrix times the mirrored entry of the inverse.
//!
//! A pass up the dissection eliminates the inside of every region, and a pass down its outside. So each leaf sees one whole
//! Gaussian elimination that ends there, and has its entries of the inverse with that elimination's backward error.

use super::arithmetic::Rounded;
use super::dissection::{Region, on_both};
use super::front::{Entry, Front, Rules, STABLE};
use super::kasteleyn::{Entries, entries_of};
use super::rounded::Scaled;
use crate::number::{Precise, Weight};

pub struct Probabilities {
    /// By the number of each edge.
    pub edges: Vec<(u32, f64)>,
    /// The largest backward error of any leaf, times its largest entry.
    pub error: f64,
}

/// A region with its inside eliminated.
struct Inside<'a, T> {
    region: &'a Region,
    front: Front<T>,
    halves: Option<Box<[Self; 2]>>,
}

struct Passes<'a, A: Rounded> {
    rules: Rules<'a, A>,
    entries: &'a Entries<'a, A::Number>,
}

impl Probabilities {
    /// `None` if stopped.
    pub fn of<A: Rounded>(scaled: &Scaled, arithmetic: &A) -> Option<Self> {
        let Scaled { kasteleyn, context, .. } = *scaled;
        let entries =
            |edge, entries: &mut _| kasteleyn.put(arithmetic, edge, scaled.entry(arithmetic, edge), entries);
        let rules = Rules { is_skew: false, ..kasteleyn.rules(arithmetic, context) };
        let passes = Passes { rules, entries: &entries };
        passes.down(passes.up(&kasteleyn.regions)?, &Front::assemble(&passes.rules, Vec::new(), &[]))
    }
}

impl<A: Rounded> Passes<'_, A> {
    fn eliminated(
        &self,
        entries: Vec<Entry<A::Number>>,
        parts: &[&Front<A::Number>],
    ) -> Option<Front<A::Number>> {
        let mut front = Front::assemble(&self.rules, entries, parts);
        front.eliminate(&self.rules, STABLE, &mut Vec::new())?;
        Some(front)
    }

    fn up<'r>(&self, region: &'r Region) -> Option<Inside<'r, A::Number>> {
        let (front, halves) = match region {
            Region::Leaf(edges) => (self.eliminated(entries_of(edges, self.entries), &[])?, None),
            Region::Halves { halves, edges } => {
                let halves = on_both(halves.each_ref(), *edges, self.rules.context, &|half| self.up(half))?;
                (
                    self.eliminated(Vec::new(), &halves.each_ref().map(|half| &half.front))?,
                    Some(Box::new(halves)),
                )
            }
        };
        // Assembling it again frees the room of the lines that are gone.
        Some(Inside { region, front: Front::assemble(&self.rules, Vec::new(), &[&front]), halves })
    }

    fn down(&self, inside: Inside<A::Number>, outside: &Front<A::Number>) -> Option<Probabilities> {
        let ([first, second], edges) = match (inside.region, inside.halves) {
            (Region::Leaf(edges), _) => return self.at_a_leaf(edges, outside),
            (Region::Halves { edges, .. }, halves) => (*halves.expect("the pass up has made them"), *edges),
        };
        let context = self.rules.context;
        let beside = |other: &Front<A::Number>| self.eliminated(Vec::new(), &[outside, other]);
        let [of_first, of_second] = on_both([&second.front, &first.front], edges, context, &beside)?;
        let halves = [(first, of_first), (second, of_second)];
        let [mut all, more] = on_both(halves, edges, context, &|(half, outside)| self.down(half, &outside))?;
        all.edges.extend(more.edges);
        Some(Probabilities { error: all.error.max(more.error), ..all })
    }

    /// Bordered with unit vectors, the matrix leaves the negative of its inverse as the Schur complement.
    fn at_a_leaf(&self, edges: &[u32], outside: &Front<A::Number>) -> Option<Probabilities> {
        let (arithmetic, mut entries) = (self.rules.arithmetic, entries_of(edges, self.entries));
        let (one, border) = (arithmetic.nearest(&Precise::one(), 0), self.rules.degrees.len() as u32);
        let own: Vec<_> = entries
            .iter()
            .step_by(entries.len() / edges.len())
            .map(|own| (own.row, own.col, own.value.clone()))
            .collect();
        let mut units: Vec<_> =
            own.iter().flat_map(|&(row, col, _)| [(row, border + row), (border + col, col)]).collect();
        units.sort_unstable();
        units.dedup();
        entries.extend(units.into_iter().map(|(row, col)| Entry { row, col, value: one.clone() }));
        let mut front = Front::assemble(&self.rules, entries, &[outside]);
        let is_singular = !front.eliminate_all_before(&self.rules, border)?;
        let (mut largest, mut found) = (0f64, Vec::with_capacity(edges.len()));
        for (&edge, (row, col, value)) in edges.iter().zip(own) {
            let inverse = front.get(border + col, border + row).expect("the border is never eliminated");
            found.push((edge, -arithmetic.parts(&arithmetic.product(&value, inverse))[0][0]));
            largest = largest.max(arithmetic.size(&value));
        }
        let error = largest * front.error() * arithmetic.unit();
        Some(Probabilities {
            edges: found,
            error: if is_singular || error.is_nan() { f64::INFINITY } else { error },
        })
    }
}
