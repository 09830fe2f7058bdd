//! The estimator of Elbek, Manafi, Gürdal, Yıldırım and Kaya: the preprocessing of their Algorithm 2.

mod entry;
mod filter;
mod sinkhorn;
mod trajectory;
mod variant;

pub use entry::Unit;
#[cfg(any(test, feature = "internals"))]
pub use trajectory::Trajectory;
pub use variant::{Filtering, Order, Scaling, Variant};

use self::entry::LinkEntry;
use self::sinkhorn::Sinkhorn;
use super::Sampler;
use super::residual::Residual;
use crate::balance::Balanced;
use crate::graph::{Block, Matching};
use crate::number::Wide;
use crate::stop::Stop;

/// Entries within this of 1, either way, are used as they are, as the paper does. With the limit on
/// scaling factors it keeps every sum and ratio of a step within the range of a float.
const ENTRY_LIMIT: f64 = 1e60;

/// The state that every trajectory starts from.
#[derive(Clone)]
pub struct Paper<E> {
    variant: Variant,
    expected_work: f64,
    root: Residual<E>,
    scale: Vec<f64>,
    mate: Vec<u32>,
    /// The true entries, when those on the links are only rescaled stand-ins.
    true_entries: Option<Block<Wide>>,
}

/// The sampler for a square block with a perfect matching. If the variant filters, every edge must
/// lie in one.
pub fn sampler(block: &Block<Wide>, variant: Variant, stop: Stop) -> Option<Box<dyn Sampler>> {
    Some(if block.value.iter().all(|&value| value == Wide::ONE) {
        Box::new(Paper::<Unit>::new(block, variant, stop)?)
    } else {
        Box::new(Paper::<f64>::new(block, variant, stop)?)
    })
}

/// The work of one trajectory, roughly, before any is drawn.
pub fn expected_work<W>(block: &Block<W>, variant: Variant) -> f64 {
    let (rows, edges) = (block.rows() as f64, block.edges() as f64);
    let degree = edges / rows;
    let full = 0.4 * edges + 2.0 * rows;
    let step = match variant.scaling {
        Scaling::Local => (0.5 * degree.powi(3) + 10.0 * degree.powi(2)).min(full),
        Scaling::Fixed => f64::from(variant.inner_iterations) * full,
        Scaling::Adaptive => f64::from(variant.inner_iterations) * full * 0.6,
    };
    rows * (40.0 + 20.0 * degree + step)
}

impl<E: LinkEntry> Paper<E> {
    pub fn new(block: &Block<Wide>, variant: Variant, stop: Stop) -> Option<Self> {
        let mut entries = block.map(|value| value.to_f64());
        let extreme = entries.value.iter().any(|value| !(ENTRY_LIMIT.recip()..=ENTRY_LIMIT).contains(value));
        if extreme {
            entries = Balanced::new(block, stop)?.block.map(|value| value.clamp(ENTRY_LIMIT.recip(), 1.0));
        }
        let root = Residual::new(block, |edge| [E::new(entries.value[edge]); 2], stop)?;
        let mut sinkhorn = Sinkhorn::new(root.vertices());
        sinkhorn.iterate(&root, variant.outer_iterations, stop)?;
        let Matching { col_of, row_of } = Matching::maximum(block, stop)?;
        let mate = col_of.iter().map(|col| root.rows() + col).chain(row_of).collect();
        Some(Self {
            variant,
            expected_work: expected_work(block, variant),
            root,
            scale: sinkhorn.scale,
            mate,
            true_entries: extreme.then(|| block.clone()),
        })
    }

    /// The factors after the outer scaling: rows, then columns.
    #[cfg(feature = "internals")]
    pub fn scale(&self) -> &[f64] {
        &self.scale
    }
}
