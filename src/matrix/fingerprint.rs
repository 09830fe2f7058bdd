//! The hash by which run files name their matrix.

use xxhash_rust::xxh3::Xxh3;

use super::Matrix;
use crate::graph::Form;

impl Matrix {
    /// Identifies a matrix by its shape and entries, however its file was laid out. Run files hold it,
    /// so it must never change.
    pub(crate) fn fingerprint(&self) -> u128 {
        let mut hash = Xxh3::new();
        hash.update([self.rows(), self.cols()].map(|size| (size as u64).to_le_bytes()).as_flattened());
        hash.update(&[u8::from(self.is_integral())]);
        for (index, entry) in self.entries().iter().enumerate() {
            let position = u64::from(entry.row) | u64::from(entry.col) << 32;
            hash.update([position, entry.value.to_bits()].map(u64::to_le_bytes).as_flattened());
            // From here on, different integers share a float.
            if self.is_integral() && entry.value >= 2.0 / f64::EPSILON {
                hash.update(&self.integer(index).to_le_bytes());
            }
        }
        self.signed_values().for_each(|parts| hash.update(parts.map(f64::to_le_bytes).as_flattened()));
        self.exponents.iter().for_each(|exponent| hash.update(&exponent.to_le_bytes()));
        hash.update(if self.form == Form::General { b"graph" } else { b"" });
        hash.digest128()
    }
}
