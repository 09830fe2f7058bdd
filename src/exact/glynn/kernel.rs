//! The vector kernel for real entries: in floats, or modulo a prime.

use std::array::from_fn;
use std::ops::Range;

use multiversion::multiversion;

use super::gray::{LANES, Layout, Sums, Total, sign};

/// Arithmetic modulo a prime, done exactly in floats.
#[derive(Clone, Copy)]
pub struct Modulus {
    pub prime: f64,
    /// Factors that a residue can be multiplied by before the product could round.
    pub group: usize,
}

impl Modulus {
    /// The residue nearest to 0.
    #[inline(always)]
    fn reduce(self, value: f64, reciprocal: f64) -> f64 {
        // Adding and subtracting this rounds to an integer.
        const ROUNDER: f64 = 6_755_399_441_055_744.0;
        value - ((value * reciprocal + ROUNDER) - ROUNDER) * self.prime
    }
}

pub struct Kernel<'a> {
    layout: &'a Layout,
    /// For each column that the first rows touch, their sum under each lane's signs.
    table: Vec<Lanes>,
    modulus: Option<Modulus>,
}

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Lanes(pub [[f64; 8]; LANES / 8]);

impl Lanes {
    /// What the first rows add to a column, over so many planes.
    pub fn of_column(layout: &Layout, col: usize, planes: usize) -> Self {
        (0..planes).map(|plane| layout.lane_sums(plane, col)).fold(Self::all(0.0), |sum, plane| {
            Self(from_fn(|vector| from_fn(|lane| sum.0[vector][lane] + plane[8 * vector + lane])))
        })
    }

    #[inline(always)]
    pub fn all(value: f64) -> Self {
        Self([[value; 8]; LANES / 8])
    }

    /// Lane by lane. It is written out, because a loop would keep the lanes in memory and not in registers.
    #[inline(always)]
    pub fn with(self, other: &Self, join: impl Fn(f64, f64) -> f64) -> Self {
        macro_rules! eight {
            ($each:ident $(, $outer:literal)?) => {
                [$each!($($outer,)? 0), $each!($($outer,)? 1), $each!($($outer,)? 2), $each!($($outer,)? 3),
                 $each!($($outer,)? 4), $each!($($outer,)? 5), $each!($($outer,)? 6), $each!($($outer,)? 7)]
            };
        }
        macro_rules! lanes {
            ($vector:literal) => {
                eight!(lanes, $vector)
            };
            ($vector:literal, $lane:literal) => {
                join(self.0[$vector][$lane], other.0[$vector][$lane])
            };
        }
        Self(eight!(lanes))
    }
}

impl<'a> Kernel<'a> {
    /// With a modulus the layout has one plane. Without, it has two, whose sum is the entry.
    pub fn new(layout: &'a Layout, modulus: Option<Modulus>) -> Self {
        let column = |col: usize| Lanes::of_column(layout, col, if modulus.is_some() { 1 } else { 2 });
        Self { layout, table: (0..layout.touched).map(column).collect(), modulus }
    }

    /// The product of the column sums in each lane, `sums` being the part from the later rows.
    #[inline(always)]
    fn products(&self, sums: &[f64]) -> Lanes {
        let (sums, alike) = sums.split_at(self.table.len());
        let common = match self.modulus {
            None => alike.iter().product(),
            Some(modulus) => {
                let reciprocal = modulus.prime.recip();
                alike.iter().fold(1.0, |product, sum| modulus.reduce(product * sum, reciprocal))
            }
        };
        let mut products = Lanes::all(common);
        if common == 0.0 {
            return products;
        }
        let Some(modulus) = self.modulus else {
            for (&sum, column) in sums.iter().zip(&self.table) {
                products = products.with(column, |product, part| product * (sum + part));
            }
            return products;
        };
        let reciprocal = modulus.prime.recip();
        for (sums, table) in sums.chunks(modulus.group).zip(self.table.chunks(modulus.group)) {
            for (&sum, column) in sums.iter().zip(table) {
                products = products.with(column, |product, part| product * (sum + part));
            }
            products = products.with(&products, |product, _| modulus.reduce(product, reciprocal));
        }
        products
    }
}

/// Adds the terms of some steps, and returns the sum of their magnitudes.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2", "x86_64+avx"))]
pub fn run(kernel: &Kernel, steps: Range<u64>, sums: &mut Sums, total: &mut Total) -> f64 {
    let (order, mut rounded) = (kernel.layout.order, Sums::ZERO);
    let (mut signed, mut sizes) = (Lanes::all(0.0), Lanes::all(0.0));
    for step in steps {
        if kernel.modulus.is_none() {
            kernel.layout.round(sums, &mut rounded);
        }
        let products = kernel.products(&if kernel.modulus.is_none() { &rounded } else { &*sums }.0[..order]);
        // Each step flips one sign. Runs have even length, so the sum ends up negated.
        signed = signed.with(&products, |sum, product| product - sum);
        sizes = sizes.with(&products, |sum, product| sum + product.abs());
        kernel.layout.advance(sums, step);
    }
    signed.0.into_iter().flatten().zip(0..).for_each(|(sum, lane)| total.add(0, -sign(lane) * sum));
    sizes.0.into_iter().flatten().sum()
}
