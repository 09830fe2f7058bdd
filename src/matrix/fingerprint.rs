use super::Matrix;
use xxhash_rust::xxh3::Xxh3;
impl Matrix {
    pub(crate) fn fingerprint(&self) -> u128 {
        fingerprint(self)
    }
}
/// Identifies a matrix by its shape and entries, however its file was laid out. Run files hold it,
/// so it must never change.
fn fingerprint(matrix: &Matrix) -> u128 {
    let mut hash = Xxh3::new();
    hash.update([matrix.rows(), matrix.cols()].map(|size| (size as u64).to_le_bytes()).as_flattened());
    hash.update(&[u8::from(matrix.is_integral())]);
    for (index, entry) in matrix.entries().iter().enumerate() {
        let position = u64::from(entry.row) | u64::from(entry.col) << 32;
        hash.update([position, entry.value.to_bits()].map(u64::to_le_bytes).as_flattened());
        // From here on, different integers share a float.
        if matrix.is_integral() && entry.value >= 2.0 / f64::EPSILON {
            hash.update(&matrix.integer(index).to_le_bytes());
        }
    }
    matrix.signed_values().for_each(|parts| hash.update(parts.map(f64::to_le_bytes).as_flattened()));
    hash.digest128()
}
