//! Paired beliefs: belief propagation on *sites*, each a row together with a column.
//!
//! A neighbouring site offers a site's row its own column (o), offers its column its own row (i), or both (b), each times
//! the entries used. With d the site's own entry, its weight is `Z = d + Σ b + (Σ o)(Σ i) − Σ o·i`. It offers its column
//! at `Σ o / Z`, its row at `Σ i / Z` and both at `1 / Z`, from sums that leave out λ of the receiver's terms. So a swap
//! of two sites is counted exactly. Once its row or column is matched, that side's sum is 1 and its messages are ordinary.

use std::array::from_fn;

/// Sums, and the tail's factors, are kept within these, so that every message is a finite `f32`.
const LEAST_SUM: f32 = 1e-9;
const LARGEST_SUM: f32 = 1e9;

/// A site's weight is a difference, and rounding may not take it below this share of its largest term.
pub const LEAST_SHARE: f32 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Row,
    Col,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Row, Self::Col];

    #[inline]
    pub fn other(self) -> Self {
        if self == Self::Row { Self::Col } else { Self::Row }
    }
}

/// This vectorises, where `f32::max` would look out for NaN. If `a` is not a number, it gives `b`.
#[inline(always)]
pub fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn within_range(sum: f32) -> f32 {
    let sum = larger(sum, LEAST_SUM);
    if sum < LARGEST_SUM { sum } else { LARGEST_SUM }
}

/// The terms of one link, or their sums over a site's links: o, i, b and `b − o·i`. The site's own entry counts in the
/// last. The four fill one vector register.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub struct Terms(pub [f32; 4]);

/// The places of the last two terms. The first two are at those of the sides that they are offered to.
pub const BOTH: usize = 2;
pub const JOINT: usize = 3;

impl Terms {
    #[inline(always)]
    pub fn new([o, i]: [f32; 2], both: f32) -> Self {
        Self([o, i, both, both - o * i])
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self(from_fn(|k| self.0[k] + other.0[k]))
    }

    /// Of a site's sums: the factors at which it offers its row, its column, and both.
    #[inline(always)]
    pub fn factors(self) -> [f32; 3] {
        let [row, col, ..] = self.0.map(within_range);
        let both = 1.0 / larger(self.0[JOINT] + row * col, LEAST_SHARE * (row * col));
        [col * both, row * both, both]
    }

    /// Of a site's sums: what it sends back along a link.
    #[inline(always)]
    pub fn offer(self, link: &Link, lambda: f32) -> Self {
        let (received, shares) = (link.received.0, [lambda, lambda, 0.0, 1.0]);
        let cavity: [f32; 4] = from_fn(|k| self.0[k] - shares[k] * received[k]);
        let [row, col, ..] = cavity.map(within_range);
        let (product, joint) = (row * col, cavity[JOINT] + (1.0 - lambda) * received[BOTH]);
        let both = 1.0 / larger(joint + product, LEAST_SHARE * product);
        let [out, into] = link.entries;
        let unscaled = [into * row, out * col, out * into, out * into * (1.0 - product * both)];
        Self(unscaled.map(|term| term * both))
    }
}

/// One direction of the link between two sites.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Link {
    pub to: u32,
    /// Where the opposite direction is.
    pub twin: u32,
    /// The balanced heavy entries of the site's row and of its column that lead there; 0 if absent or out of use.
    pub entries: [f32; 2],
    pub received: Terms,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Site {
    /// Its sums when it last sent, and how far they have moved since.
    pub sent: Terms,
    pub moved: Terms,
    /// How far each may move.
    limits: Terms,
    /// Its links are so many from there.
    pub start: u32,
    pub links: u32,
    /// Its own entry while both its sides are unmatched.
    pub entry: f32,
    pub is_free: [bool; 2],
    pub is_queued: bool,
}

impl Site {
    /// It counts as queued until it has sent.
    pub fn new(links: std::ops::Range<usize>, entry: f32, has_row: bool) -> Self {
        let (start, links, none) = (links.start as u32, links.len() as u32, Terms::default());
        Self {
            sent: none,
            moved: none,
            limits: none,
            start,
            links,
            entry,
            is_free: [has_row, true],
            is_queued: true,
        }
    }

    #[inline(always)]
    pub fn span(&self) -> std::ops::Range<usize> {
        self.start as usize..self.start as usize + self.links as usize
    }

    /// Its sums without any link, given the weight of leaving its column unused.
    #[inline(always)]
    pub fn own_sums(&self, slack: f32) -> Terms {
        let [row, col] = self.is_free;
        Terms([f32::from(!row), if col { slack } else { 1.0 }, 0.0, self.entry])
    }

    /// Records a change of an offer to it, and says whether it is now to be queued. No branches.
    #[inline(always)]
    pub fn note(&mut self, old: Terms, new: Terms) -> bool {
        self.moved = Terms(from_fn(|k| self.moved.0[k] + (new.0[k] - old.0[k])));
        let has_moved =
            (0..4).fold(false, |has_moved, k| has_moved | (self.moved.0[k].abs() > self.limits.0[k]));
        let is_due = has_moved & !self.is_queued;
        self.is_queued |= has_moved;
        is_due
    }

    /// Marks it as queued, and says whether it was not yet.
    #[inline(always)]
    pub fn enqueue(&mut self) -> bool {
        !std::mem::replace(&mut self.is_queued, true)
    }

    /// Records that it sends with these sums and factors. Each sum may then change its weight by `tolerance`.
    #[inline(always)]
    pub fn settle(&mut self, sums: Terms, [row, col, both]: [f32; 3], tolerance: f32) {
        (self.sent, self.moved, self.is_queued) = (sums, Terms::default(), false);
        self.limits = Terms([row, col, 0.0, both].map(|factor| tolerance / factor));
    }
}

impl Link {
    /// The weight of the site's matchings in which one of its sides takes this link, given the other side's sum.
    #[inline(always)]
    pub fn score(&self, side: Side, beside: f32, lambda: f32) -> f32 {
        let received = self.received.0;
        received[BOTH]
            + received[side as usize] * larger(beside - lambda * received[side.other() as usize], 0.0)
    }
}
