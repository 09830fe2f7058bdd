//! A set of open columns, in the narrowest type that holds it.

use dashu_int::UBig;
use dashu_int::ops::BitTest;

/// Ordered as a binary number, so that changing one bit that two keys share keeps their order.
pub trait Key: Clone + Ord + Default + Send + Sync + 'static {
    fn has(&self, slot: u32) -> bool;
    fn flipped(&self, slot: u32) -> Self;
}

macro_rules! machine_key {
    ($($word:ty),*) => {$(
        impl Key for $word {
            #[inline]
            fn has(&self, slot: u32) -> bool {
                self >> slot & 1 == 1
            }

            #[inline]
            fn flipped(&self, slot: u32) -> Self {
                self ^ 1 << slot
            }
        }
    )*};
}

machine_key!(u64, u128);

impl Key for UBig {
    fn has(&self, slot: u32) -> bool {
        self.bit(slot as usize)
    }

    fn flipped(&self, slot: u32) -> Self {
        self ^ (Self::ONE << slot as usize)
    }
}
