//! A hint for the kernels that work in vector lanes.

/// For the body of a loop whose every iteration works on whole vectors. For AVX-512 the compiler may otherwise vectorise across
/// the iterations, by gathers and scatters that are far slower. `scripts/vectors.py` looks for those.
#[inline(always)]
pub fn keep_iterations_apart() {
    std::hint::black_box(());
}
