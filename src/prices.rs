//! What each counted step of the samplers and the chain is taken to cost, in nanoseconds.
//!
//! Plans go by these and never by a clock. `scripts/prices.py` measures them and rewrites the figures here.

use std::ops::AddAssign;

macro_rules! prices {
    ($($(#[$meaning:meta])* $item:ident = $price:literal,)*) => {
        #[derive(Clone, Copy, Debug)]
        pub enum Item {
            $($(#[$meaning])* $item,)*
        }

        const PRICES: &[(Item, f64)] = &[$((Item::$item, $price),)*];
    };
}

prices! {
    /// A row of a sweep, whatever its number of states.
    SweepRow = 330.0,
    /// One pass of look-ups in such a row.
    SweepPass = 120.0,
    /// Building that pass's tables of whole bytes.
    SweepTables = 230.0,
    /// A state in one row; and for it each choice, probe, quadratic term and word.
    State = 11.0,
    StateChoice = 1.3,
    StateProbe = 0.69,
    StateTerm = 0.027,
    StateWord = 0.8,
    /// One pass of look-ups for a state: by bytes, and by half bytes.
    StatePass = 1.4,
    StateHalfPass = 2.0,
    /// A byte of a state, times the share of the states that lies beyond the second-level cache.
    StateColdByte = 0.016,

    /// Building the walkers' look-up tables for one probe and one 32-bit word of the state.
    WalkTables = 16.0,
    /// A walker in one row; and for it each choice, quadratic term and word.
    Walker = 2.0,
    WalkerChoice = 0.75,
    WalkerTerm = 0.046,
    WalkerWord = 0.085,
    /// A walker's look-ups for one probe and one such word, and that times the share beyond the cache.
    WalkerRun = 0.19,
    ColdWalkerRun = 0.1,

    /// Building a look-ahead: an entry; a probe at one place of the network; an update of one pair of places;
    /// and a quadratic term at one place.
    SetupEntry = 62.0,
    SetupPlace = 11.0,
    SetupUpdate = 0.014,
    SetupTerm = 0.058,

    /// Fitting a look-ahead: the regression on an entry, and that for each walker.
    FitChoice = 250.0,
    FitWalkerChoice = 3.0,

    /// A matched pair in a guided trajectory, and each link that it reads or removes.
    GuidedStep = 260.0,
    GuidedStepLink = 7.0,
    /// A site's sending, each link that it sends on, and a sending times the share of the particle that lies beyond the
    /// second-level cache.
    Send = 30.0,
    SendLink = 7.0,
    ColdSend = 20.0,
    /// A line of the light entries, each of its places, and each site in a scan of their sums.
    TailLine = 80.0,
    TailEntry = 0.3,
    TailScan = 2.5,
    /// Copying or weighing one byte of a particle, and that times the share of the population beyond the cache.
    ParticleByte = 0.011,
    ColdParticleByte = 0.029,

    /// A step of trajectories in lockstep, and each entry of its row.
    LaneStep = 150.0,
    LaneChoice = 4.4,
    /// A row's sending in all lanes, each link that it sends on, and that times the share beyond the cache.
    LaneSend = 11.0,
    LaneLink = 5.6,
    ColdLaneLink = 2.4,

    /// A row of a trajectory under a bound; each group of its columns; and each term of its exact tail.
    BoundedRow = 19.0,
    BoundedGroup = 2.8,
    BoundedTerm = 1.3,

    /// A step of a worm; a halving in the search of a long row; and a step times the share beyond the cache.
    WormStep = 39.0,
    WormSearch = 9.9,
    WormColdStep = 8.8,
    /// A step of a worm that learns its column factors, and each entry of its row.
    LearningStep = 40.0,
    LearningLink = 2.5,

    /// The paper's trajectory: a link that it copies, a vertex that it removes, and a link of that vertex.
    PaperCopy = 0.41,
    PaperVertex = 20.0,
    PaperVertexLink = 5.8,
    /// Its scaling, for a vertex and for a link; and its filtering, likewise.
    ScaledVertex = 7.3,
    ScaledLink = 0.75,
    FilteredVertex = 32.0,
    FilteredLink = 0.25,
}

/// The bytes of a core's second-level cache.
const CACHE: f64 = 1e6;

/// The share of reads from so many bytes that miss that cache, roughly.
pub fn cold_share(bytes: f64) -> f64 {
    bytes / (bytes + 2.0 * CACHE)
}

/// How often each item was done.
#[derive(Clone, Copy)]
pub struct Counts([f64; PRICES.len()]);

impl Counts {
    pub const NONE: Self = Self([0.0; PRICES.len()]);

    #[inline]
    pub fn of<const N: usize>(items: [(Item, f64); N]) -> Self {
        let mut counts = Self::NONE;
        items.into_iter().for_each(|(item, count)| counts.0[item as usize] += count);
        counts
    }

    pub fn times(self, factor: f64) -> Self {
        Self(self.0.map(|count| count * factor))
    }

    pub fn items(self) -> impl Iterator<Item = (Item, f64)> {
        PRICES.iter().map(|&(item, _)| item).zip(self.0)
    }

    pub fn work(self) -> f64 {
        self.items().map(|(item, count)| count * PRICES[item as usize].1).sum()
    }
}

impl AddAssign for Counts {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(count, more)| *count += more);
    }
}
