//! The sums over the light entries of a dense block, which carry no messages of their own.
//!
//! Along all of them a row or column sends one factor, and each keeps the sum of what its light entries bring. When one
//! goes, or its factor has moved, one pass over its line of a shared matrix updates the other side. The kernels use
//! lane-wise IEEE operations in a fixed order, so every instruction set gives the same bits.

use multiversion::multiversion;

use super::lines::{LANES, Lines};
use super::proposal::{Proposal, Settings};
use super::sites::{JOINT, LEAST_SHARE, Side, Terms, larger, within_range};
use crate::vectors::keep_iterations_apart;

/// The most rows or columns that choose between two scans.
const MOST_UPCOMING: usize = LANES / 2;

/// One more may do so for each so many rows that are left. The fewer those are, the more a choice changes.
const ROWS_AN_UPCOMING: usize = 48;

/// The common drift of all factors is taken out once it is this share of their tolerance, and by at most this factor.
const COMMON_DRIFT: f32 = 0.3;
const MOST_DRIFT: f32 = 4.0;

/// Taking one light entry out of a sum leaves at least this share of it.
const LEAST_CAVITY: f32 = 0.02;

type Chunk = [f32; LANES];

/// What the rows, or the columns, of so many sites keep that others change.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Light {
    /// The sums of entry × told factor, and of its square.
    terms: Chunk,
    squares: Chunk,
}

/// And what they record when they send.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Sent {
    /// 1 while it is unmatched, and then 0.
    free: Chunk,
    /// The factor that the other side has in its sums.
    told: Chunk,
    /// Its sum without the light entries, and the squares of the heavy ones' probabilities.
    heavy: Chunk,
    squares: Chunk,
    /// Its light terms then; not a number if it has no links to send them on.
    terms: Chunk,
}

/// One trajectory's sums over the light entries.
#[derive(Clone)]
pub struct Tail {
    light: [Vec<Light>; 2],
    sent: [Vec<Sent>; 2],
    /// The joint sum of each site, when it last sent.
    joint: Vec<Chunk>,
    /// The factors of the rows and of the columns, as their last sending or scan found them; 0 once matched.
    factors: [Vec<Chunk>; 2],
    /// Those that are to choose before the next scan, the most certain last.
    upcoming: Vec<(f32, Side, u32)>,
    pub lambda: f32,
}

/// The sum of a row's light messages. Each is its sender's factor without the row's own term, to first order.
#[inline(always)]
fn light_sum(light: &Light, sent: &Sent, lane: usize, lambda: f32) -> f32 {
    sent.free[lane] * larger(light.terms[lane] + lambda * sent.told[lane] * light.squares[lane], 0.0)
}

#[inline(always)]
fn place(site: u32) -> (usize, usize) {
    (site as usize / LANES, site as usize % LANES)
}

impl Tail {
    pub const BYTES_A_SITE: usize = 2 * (size_of::<Light>() + size_of::<Sent>()) / LANES + 12;

    /// Before any factor has been told.
    pub fn new(rows: usize, sites: usize) -> Self {
        let chunks = sites.div_ceil(LANES);
        let sent = |count: usize| {
            let free = |chunk: usize| std::array::from_fn(|lane| f32::from(chunk * LANES + lane < count));
            (0..chunks)
                .map(|chunk| Sent { free: free(chunk), heavy: [1.0; LANES], ..Sent::default() })
                .collect()
        };
        let (light, zeros) = (vec![Light::default(); chunks], vec![[0.0; LANES]; chunks]);
        Self {
            light: [light.clone(), light],
            sent: [sent(rows), sent(sites)],
            factors: [zeros.clone(), zeros.clone()],
            joint: zeros,
            upcoming: Vec::new(),
            lambda: 0.0,
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        for side in 0..2 {
            self.light[side].copy_from_slice(&other.light[side]);
            self.sent[side].copy_from_slice(&other.sent[side]);
            self.factors[side].copy_from_slice(&other.factors[side]);
        }
        self.upcoming.clone_from(&other.upcoming);
        self.joint.copy_from_slice(&other.joint);
    }

    /// A site's sums, given those over its heavy entries.
    #[inline]
    pub fn completed(&self, site: u32, heavy: Terms) -> Terms {
        let (chunk, lane) = place(site);
        let light =
            |side: usize| light_sum(&self.light[side][chunk], &self.sent[side][chunk], lane, self.lambda);
        heavy.plus(Terms([light(0), light(1), 0.0, 0.0]))
    }

    /// Records that a site sends, with these sums over its heavy entries and these squares of their probabilities.
    #[inline]
    pub fn note_sending(&mut self, site: u32, heavy: Terms, squares: [f32; 2], has_links: bool) {
        let (chunk, lane) = place(site);
        self.joint[chunk][lane] = heavy.0[JOINT];
        for (side, squares) in squares.into_iter().enumerate() {
            let sent = &mut self.sent[side][chunk];
            (sent.heavy[lane], sent.squares[lane]) = (heavy.0[side], squares);
            sent.terms[lane] = if has_links { self.light[side][chunk].terms[lane] } else { f32::NAN };
        }
    }

    /// Tells the other side a row's or column's factor, if that has moved by more than `tolerance`. Returns the lines read.
    #[inline]
    pub fn tell(&mut self, lines: &Lines, side: Side, site: u32, factor: f32, tolerance: f32) -> u64 {
        let (chunk, lane) = place(site);
        let own = &mut self.sent[side as usize][chunk];
        let (told, factor) = (own.told[lane], own.free[lane] * within_range(factor));
        self.factors[side as usize][chunk][lane] = factor;
        if (factor - told).abs() <= tolerance * told {
            return 0;
        }
        own.told[lane] = factor;
        let changes = [factor - told, (factor - told) * (factor + told)];
        add_line(&mut self.light[side.other() as usize], changes, lines.line(side, site));
        1
    }

    pub fn remove(&mut self, lines: &Lines, side: Side, site: u32) -> u64 {
        let (chunk, lane) = place(site);
        self.sent[side as usize][chunk].free[lane] = 0.0;
        self.tell(lines, side, site, 0.0, 0.0)
    }

    /// The most certain of the rows and columns that the last scan picked, if any is left.
    pub fn next_to_choose(&mut self) -> Option<(Side, u32)> {
        let is_free = |&(_, side, site): &(f32, Side, u32)| {
            self.sent[side as usize][place(site).0].free[place(site).1] > 0.0
        };
        std::iter::from_fn(|| self.upcoming.pop()).find(is_free).map(|(_, side, site)| (side, site))
    }

    /// Finds the present factors, and names the sites that are `due` to send because of them. Of the rows
    /// and columns that must be matched, picks a few whose choices are the most certain. `left` rows are unmatched.
    pub fn scan(&mut self, proposal: &Proposal, left: usize, room: &mut [f32], mut due: impl FnMut(u32)) {
        let settings = proposal.settings;
        let excesses = room.as_chunks_mut::<LANES>().0;
        let Found { drifts, certainties, chunks } = scan(self, settings, excesses);
        for (excess, first) in excesses.iter().zip((0..).step_by(LANES)) {
            if excess.iter().fold(0, |bits, excess| bits | excess.to_bits()) != 0 {
                (first..).zip(excess).filter(|&(_, &excess)| excess > 0.0).for_each(|(site, _)| due(site));
            }
        }
        if drifts.iter().all(|drift| drift.is_normal())
            && (drifts[0] * drifts[1] - 1.0).abs() > COMMON_DRIFT * settings.tail_tolerance
        {
            // The square root shares it between the two sides.
            self.rescale(drifts.map(|drift| drift.clamp(MOST_DRIFT.recip(), MOST_DRIFT).sqrt()));
        }
        for &side in &Side::BOTH[..1 + usize::from(proposal.entries.is_square())] {
            let lanes = certainties[side as usize].into_iter().zip(chunks[side as usize]).zip(0..);
            let found =
                lanes.map(|((certainty, chunk), lane)| (certainty, side, chunk as u32 * LANES as u32 + lane));
            self.upcoming.extend(found.filter(|found| found.0 >= 0.0));
        }
        self.upcoming.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.upcoming
            .drain(..self.upcoming.len().saturating_sub((1 + left / ROWS_AN_UPCOMING).min(MOST_UPCOMING)));
    }

    /// As rows go, all sums shrink alike. This takes that into all the told factors at once, without reading a line.
    fn rescale(&mut self, gains: [f32; 2]) {
        for side in 0..2 {
            let (own, other) = (gains[side], gains[1 - side]);
            for (light, sent) in self.light[side].iter_mut().zip(&mut self.sent[side]) {
                sent.told = sent.told.map(|told| told * own);
                (light.terms, light.squares) =
                    (light.terms.map(|sum| sum * other), light.squares.map(|sum| sum * (other * other)));
            }
        }
    }

    /// Fills `scores` with the term of each light entry of a row or column, and returns their sums by lane.
    pub fn scores(&self, lines: &Lines, side: Side, site: u32, scores: &mut [f32]) -> Chunk {
        let (chunk, lane) = place(site);
        let own = self.lambda * self.sent[side as usize][chunk].told[lane];
        score_line(lines.line(side, site), own, &self.factors[side.other() as usize], scores)
    }

    /// The light entries' part in the free energy, to second order: their messages' part less that of the logarithm.
    pub fn energy(&self) -> f64 {
        let of_chunk = |(light, sent): (&Light, &Sent)| {
            (0..LANES)
                .map(|lane| f64::from(sent.told[lane] * light_sum(light, sent, lane, 1.5 * self.lambda)))
                .sum::<f64>()
        };
        self.light[0].iter().zip(&self.sent[0]).map(of_chunk).sum()
    }
}

#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
fn add_line(sums: &mut [Light], [of_terms, of_squares]: [f32; 2], line: &[f32]) {
    for (sums, &entries) in sums.iter_mut().zip(line.as_chunks::<LANES>().0) {
        keep_iterations_apart();
        let Light { mut terms, mut squares } = *sums;
        for (lane, entry) in entries.into_iter().enumerate() {
            terms[lane] += of_terms * entry;
            squares[lane] += of_squares * entry * entry;
        }
        *sums = Light { terms, squares };
    }
}

/// What a scan finds, for the rows and for the columns.
struct Found {
    /// The mean of the present factors over the told ones, weighed by the light entries' probability.
    drifts: [f32; 2],
    /// For each lane, the largest sum of squared probabilities, and the chunk that has it.
    certainties: [Chunk; 2],
    chunks: [Chunk; 2],
}

/// `excesses` becomes positive where a site's light sums or factors have moved by more than their tolerances.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
fn scan(tail: &mut Tail, settings: Settings, excesses: &mut [Chunk]) -> Found {
    let (mut present, mut told) = ([[0.0; LANES]; 2], [[0.0; LANES]; 2]);
    let (mut certainties, mut chunks, lambda) = ([[-1.0; LANES]; 2], [[0.0; LANES]; 2], tail.lambda);
    for (chunk, excess) in excesses.iter_mut().enumerate() {
        let light = [&tail.light[0][chunk], &tail.light[1][chunk]];
        let (sent, joint) = ([&tail.sent[0][chunk], &tail.sent[1][chunk]], &tail.joint[chunk]);
        let (mut factors, mut most) = ([[0.0; LANES]; 2], [0.0; LANES]);
        for lane in 0..LANES {
            let sum = |side: usize| sent[side].heavy[lane] + light_sum(light[side], sent[side], lane, lambda);
            let (row, col) = (within_range(sum(0)), within_range(sum(1)));
            let both = 1.0 / larger(joint[lane] + row * col, LEAST_SHARE * (row * col));
            factors[0][lane] = sent[0].free[lane] * within_range(col * both);
            factors[1][lane] = sent[1].free[lane] * within_range(row * both);
        }
        for side in 0..2 {
            let (light, sent) = (light[side], sent[side]);
            for lane in 0..LANES {
                let (factor, terms) = (factors[side][lane], light.terms[lane]);
                present[side][lane] += factor * terms;
                told[side][lane] += sent.told[lane] * terms;
                let of_sum = (terms - sent.terms[lane]).abs() * factor - settings.tolerance;
                let of_factor = (factor - sent.told[lane]).abs() - settings.tail_tolerance * sent.told[lane];
                most[lane] = larger(of_sum, larger(of_factor, most[lane]));
                let squares = larger(sent.squares[lane] + light.squares[lane] * factor * factor, 0.0);
                let is_best = (squares > certainties[side][lane]) & (sent.free[lane] > 0.0);
                certainties[side][lane] = if is_best { squares } else { certainties[side][lane] };
                chunks[side][lane] = if is_best { chunk as f32 } else { chunks[side][lane] };
            }
        }
        (tail.factors[0][chunk], tail.factors[1][chunk], *excess) = (factors[0], factors[1], most);
    }
    let drifts = [0, 1].map(|side| present[side].iter().sum::<f32>() / told[side].iter().sum::<f32>());
    Found { drifts, certainties, chunks }
}

/// `own` times an entry is what that entry has in the sum at its other end.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
fn score_line(line: &[f32], own: f32, factors: &[Chunk], scores: &mut [f32]) -> Chunk {
    let mut totals = [0.0; LANES];
    for ((entries, factors), scores) in
        line.as_chunks::<LANES>().0.iter().zip(factors).zip(scores.as_chunks_mut::<LANES>().0)
    {
        for lane in 0..LANES {
            let term = entries[lane] * factors[lane];
            scores[lane] = term / larger(1.0 - own * term, LEAST_CAVITY);
            totals[lane] += scores[lane];
        }
    }
    totals
}
