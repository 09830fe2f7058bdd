//! The arguments of each family of test matrices.

use std::fmt;

use rand_pcg::Pcg64;

use crate::cli::output::{Failure, Outcome};
use crate::studies::patterns::{self, Pattern};

/// As many as the readers take.
const MOST_ENTRIES: f64 = 1e8;

#[derive(clap::Subcommand, Clone, Copy)]
pub enum Family {
    /// The diagonal, and degree × n positions drawn without replacement (the paper's Uniform)
    Uniform(Sparse),
    /// The diagonal, and each position with probability degree / n (the paper's Bernoulli)
    Bernoulli(Sparse),
    /// The diagonal, and exactly degree more entries in each row
    Random(Sparse),
    /// Thinned full blocks of order 20 or 25, with rows and columns shuffled (the paper's test set)
    #[command(alias = "block_diagonal")]
    BlockDiagonal {
        #[command(flatten)]
        size: Size,
        /// The probability that an entry off the diagonal is deleted
        #[arg(long, short = 'p', default_value_t = 0.5)]
        deletion: f64,
    },
    /// The black squares of a board against its white ones: the permanent counts domino tilings
    Grid {
        /// Squares along one side
        #[arg(long, default_value_t = 36)]
        width: usize,
        /// Squares along the other [default: the width]
        #[arg(long)]
        height: Option<usize>,
        /// Add three rows and columns that multiply the count by 6, so that a large board must be sampled
        #[arg(long)]
        nonplanar: bool,
    },
    /// Ones within a distance of the diagonal
    Band {
        #[command(flatten)]
        size: Size,
        /// Diagonals on each side of the main one: 1 is tridiagonal
        #[arg(long, default_value_t = 1)]
        bandwidth: usize,
    },
    /// The primes on the diagonal, and ones at distances 1, 2, 4, 8 and so on from it
    Trefethen(Size),
}

#[derive(clap::Args, Clone, Copy)]
pub struct Size {
    /// The order of the matrix
    #[arg(long = "order", short = 'n', visible_alias = "n", value_name = "N", default_value_t = 500)]
    order: usize,
}

#[derive(clap::Args, Clone, Copy)]
pub struct Sparse {
    #[command(flatten)]
    size: Size,
    /// Random entries a row
    #[arg(long, default_value_t = 4)]
    degree: usize,
}

fn require(holds: bool, message: &str) -> Outcome {
    if holds { Ok(()) } else { Err(Failure::Usage(message.to_owned())) }
}

impl Family {
    /// The order, and about how many entries a row has.
    fn extent(self) -> (f64, f64) {
        match self {
            Self::Uniform(sparse) | Self::Bernoulli(sparse) | Self::Random(sparse) => {
                (sparse.size.order as f64, sparse.degree as f64 + 1.0)
            }
            Self::BlockDiagonal { size, .. } => (size.order as f64, 25.0),
            Self::Grid { width, height, .. } => (width as f64 * height.unwrap_or(width) as f64 / 2.0, 4.0),
            Self::Band { size, bandwidth } => {
                (size.order as f64, (2.0 * bandwidth as f64 + 1.0).min(size.order as f64))
            }
            Self::Trefethen(size) => (size.order as f64, 2.0 * (size.order as f64).log2()),
        }
    }

    pub fn pattern(self, rng: &mut Pcg64) -> Outcome<Pattern> {
        let (order, degree) = self.extent();
        require(order > 0.0, "the size must be at least 1")?;
        require(
            order * degree <= MOST_ENTRIES,
            "that is over the limit of 100 million entries; choose a smaller size",
        )?;
        let n = order as usize;
        if let Self::Uniform(sparse) | Self::Bernoulli(sparse) | Self::Random(sparse) = self {
            require(sparse.degree < n, "--degree must be below the order")?;
        }
        Ok(match self {
            Self::Uniform(Sparse { degree, .. }) => patterns::uniform(n, degree, rng),
            Self::Bernoulli(Sparse { degree, .. }) => patterns::bernoulli(n, degree as f64 / order, rng),
            Self::Random(Sparse { degree, .. }) => patterns::random(n, degree, rng),
            Self::BlockDiagonal { deletion, .. } => {
                require((0.0..=1.0).contains(&deletion), "--deletion must be from 0 to 1")?;
                require(
                    patterns::splits(n),
                    "the order must be a sum of 20s and 25s, such as 20, 45, or any multiple of 5 from 60",
                )?;
                patterns::block_diagonal(n, deletion, rng)
            }
            Self::Grid { width, height, nonplanar } => {
                let height = height.unwrap_or(width);
                require(
                    (width * height).is_multiple_of(2),
                    "a board with an odd number of squares has no tiling; make one side even",
                )?;
                let board = patterns::grid(width, height);
                if nonplanar { board.nonplanar() } else { board }
            }
            Self::Band { bandwidth, .. } => patterns::band(n, bandwidth),
            Self::Trefethen(_) => patterns::trefethen(n),
        })
    }
}

/// The arguments that make this matrix.
impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut sparse = |name: &str, Sparse { size, degree }: Sparse| {
            write!(f, "{name} -n {} --degree {degree}", size.order)
        };
        match *self {
            Self::Uniform(parameters) => sparse("uniform", parameters),
            Self::Bernoulli(parameters) => sparse("bernoulli", parameters),
            Self::Random(parameters) => sparse("random", parameters),
            Self::BlockDiagonal { size, deletion } => {
                write!(f, "block-diagonal -n {} --deletion {deletion}", size.order)
            }
            Self::Grid { width, height, nonplanar } => {
                let flag = if nonplanar { " --nonplanar" } else { "" };
                write!(f, "grid --width {width} --height {}{flag}", height.unwrap_or(width))
            }
            Self::Band { size, bandwidth } => write!(f, "band -n {} --bandwidth {bandwidth}", size.order),
            Self::Trefethen(size) => write!(f, "trefethen -n {}", size.order),
        }
    }
}
