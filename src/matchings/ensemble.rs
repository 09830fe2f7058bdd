//! Many chains on one block, each counting its visits to every edge.

use std::sync::Arc;

use crate::chain::{CHAINS, Chain, State};
use crate::engine::{Context, Streams};
use crate::graph::Block;
use crate::number::Wide;
use crate::reduce::Lift;
use crate::sample::Stream;
use crate::stats::spread::{GROUP, GroupMoments, Spread};
use crate::stop::Stop;

/// Chains in all. They go on from the far-apart ones in equal groups, and divide evenly among most thread counts.
pub const MEMBERS: usize = CHAINS * GROUP;

/// Visits are counted in 32 bits.
const MOST_PASSES: u64 = 1 << 28;

/// In a pass, an edge gets about this many independent chances to be seen, over the passes that it takes to forget.
const CHANCES: f64 = 3.0;

/// The errors allow for what the members still have in common after running apart, so a short run cuts that short.
const BURN_IN_SHARE: f64 = 0.15;

struct Member {
    state: State,
    stream: Stream,
    /// Empty until it first runs. Clearing those of all members can take seconds, which must be open to a stop.
    visits: Vec<u32>,
    looks: u64,
    /// Those that decorrelate it from the rest of its group included.
    passes: u64,
}

pub struct Ensemble {
    chain: Arc<Chain>,
    members: Vec<Member>,
    /// Where each edge of the core is counted.
    cells: Vec<u32>,
    /// Passes that are not counted.
    burn_in: u64,
}

impl Ensemble {
    pub fn bytes(core: &Block<Wide>) -> u64 {
        (MEMBERS * 4 * (core.edges() + 3 * core.cols)) as u64
    }

    /// The members of a group start from one state, and first run apart for a share of the `work` that they may take.
    /// The streams are those of a seed and the block's number.
    pub fn new(core: &Block<Wide>, chain: Arc<Chain>, work: f64, [seed, block]: [u64; 2]) -> Self {
        let member = |number: usize| Member {
            state: chain.states[number / GROUP].clone(),
            stream: Streams { seed, shard: 0 }.get(block, number as u64),
            visits: Vec::new(),
            looks: 0,
            passes: 0,
        };
        let affordable = (BURN_IN_SHARE * work / (MEMBERS as f64 * chain.pass_work())).round();
        let (members, burn_in) =
            ((0..MEMBERS).map(member).collect(), (chain.spacing as u64).min(affordable as u64));
        Self { cells: chain.worm.cells_of(core), chain, members, burn_in }
    }

    /// The counted passes of the member that has the fewest.
    pub fn passes(&self) -> u64 {
        self.members.iter().map(|member| member.passes.saturating_sub(self.burn_in)).min().unwrap_or(0)
    }

    /// The work of one pass of every member.
    pub fn work(&self) -> f64 {
        MEMBERS as f64 * self.chain.pass_work()
    }

    /// The counted passes that every member has after so much more work.
    pub fn passes_after(&self, work: f64) -> f64 {
        let done = self.members.iter().map(|member| member.passes).min().unwrap_or(0);
        done as f64 + work / self.work() - self.burn_in as f64
    }

    /// Runs each member on to so many counted passes, and returns the work of that. Once stopped, its counts hold but it
    /// cannot go on.
    pub fn run_to(&mut self, passes: u64, context: &Context) -> Option<f64> {
        let work = (passes as f64 - self.passes_after(0.0)) * self.work();
        let (chain, burn_in, end) = (&*self.chain, self.burn_in, self.burn_in + passes.min(MOST_PASSES));
        let run = |member: &mut Member, stop: Stop| {
            if member.visits.is_empty() {
                stop.check()?;
                member.visits = chain.worm.zeroed_visits();
            }
            // A local copy keeps the threads from writing to one cache line.
            let (mut state, mut stream) = (member.state.clone(), member.stream.clone());
            while member.passes < end {
                let is_counted = member.passes >= burn_in;
                chain.observed_pass(&mut state, &mut stream, stop, |state| {
                    if is_counted {
                        state.visit(&mut member.visits);
                        member.looks += 1;
                    }
                })?;
                member.passes += 1;
            }
            (member.state, member.stream) = (state, stream);
            Some(())
        };
        context
            .map(&mut self.members, |member| run(member, context.stop()))
            .into_iter()
            .collect::<Option<()>>()?;
        Some(work)
    }

    pub fn can_go_on(&self) -> bool {
        self.passes() < MOST_PASSES
    }

    /// The probabilities of the edges before contraction, once every member has looked. The `beliefs` are about the
    /// core's edges. `None` if stopped.
    pub fn spread(&self, lift: &Lift, beliefs: &[f64], context: &Context) -> Option<Spread> {
        let frequencies = |member: &Member| {
            let visits = self.cells.iter().map(|&cell| f64::from(member.visits[cell as usize]));
            context.stop().check().map(|()| lift.marginals(visits.map(|visits| visits / member.looks as f64)))
        };
        let groups = context
            .map(self.members.chunks(GROUP), |group| GroupMoments::of(group.iter().map_while(frequencies)));
        context.stop().check()?;
        let chances = (MEMBERS as u64 * self.passes()) as f64 * CHANCES / self.chain.spacing as f64;
        let (chances, burn_in) =
            (chances.max(CHAINS as f64), self.burn_in as f64 / self.passes().max(1) as f64);
        let mut spread = Spread::new(&groups, chances, burn_in);
        spread.shrink_towards(&lift.marginals(beliefs.iter().copied()), chances);
        Some(spread)
    }
}
