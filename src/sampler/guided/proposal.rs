//! What all the trajectories on a block share, and never change.

use std::sync::Arc;

use super::lines::Lines;
use super::sites::Side;
use crate::graph::{Block, Matching};
use crate::number::Wide;

#[derive(Clone, Copy)]
pub struct Settings {
    pub lambda: f32,
    /// A site sends again once its weight has moved by this share, and tells its factor to the tail once that has moved
    /// by the second.
    pub tolerance: f32,
    pub tail_tolerance: f32,
}

impl Settings {
    /// A line of the tail takes far longer than a link, and each of its entries matters less.
    const TAIL_TOLERANCE: f64 = 2.0;

    pub fn new(lambda: f64, tolerance: f64) -> Self {
        Self {
            lambda: lambda as f32,
            tolerance: tolerance as f32,
            tail_tolerance: (Self::TAIL_TOLERANCE * tolerance) as f32,
        }
    }
}

/// Site s has row s, if there are so many rows, and one of the columns.
#[derive(Clone)]
pub struct Proposal {
    pub entries: Arc<Block<Wide>>,
    pub col_of_site: Vec<u32>,
    pub site_of_col: Vec<u32>,
    /// The logarithms of the factors that balance the rows and the columns.
    pub potentials: [Vec<f64>; 2],
    /// For each site, the weight of leaving its column unused.
    pub slack: Vec<f32>,
    pub lines: Option<Arc<Lines>>,
    pub settings: Settings,
}

impl Proposal {
    /// Rows are numbered first, and then the columns in the order of their sites.
    #[inline(always)]
    pub fn vertex(&self, side: Side, site: u32) -> u32 {
        site + side as u32 * self.potentials[0].len() as u32
    }

    #[inline(always)]
    pub fn side_and_site(&self, vertex: u32) -> (Side, u32) {
        vertex
            .checked_sub(self.potentials[0].len() as u32)
            .map_or((Side::Row, vertex), |site| (Side::Col, site))
    }

    /// The row and the column of the entry from one side of a site to the other side of a `partner`.
    #[inline(always)]
    pub fn position(&self, side: Side, site: u32, partner: u32) -> (usize, usize) {
        let (row, of_col) = if side == Side::Row { (site, partner) } else { (partner, site) };
        (row as usize, self.col_of_site[of_col as usize] as usize)
    }

    pub fn partner_in(&self, matching: &Matching, side: Side, site: u32) -> u32 {
        match side {
            Side::Row => self.site_of_col[matching.col_of[site as usize] as usize],
            Side::Col => matching.row_of[self.col_of_site[site as usize] as usize],
        }
    }

    #[inline(always)]
    pub fn ln_scale(&self, row: usize, col: usize) -> f64 {
        self.potentials[0][row] + self.potentials[1][col]
    }
}
