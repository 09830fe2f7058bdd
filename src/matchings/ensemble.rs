//! Many chains on one block, each counting its visits to every edge.

use std::sync::Arc;

use crate::chain::{CHAINS, Chain, Flows, State, Swaps};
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

/// The members of a group run apart before they count, if that takes at most this share of their work. Otherwise each starts
/// where the one before it ended its first pass, which leaves them so many passes apart on average.
const BURN_IN_SHARE: f64 = 0.05;
const STAGGERED_PASSES: f64 = GROUP as f64 / 3.0;

struct Member {
    state: State,
    stream: Stream,
    /// Empty until it first runs. Clearing those of all members can take seconds, which must be open to a stop.
    visits: Vec<u32>,
    flows: Flows,
    looks: u64,
    /// Those that decorrelate it from the rest of its group included.
    passes: u64,
}

/// What the members share.
struct Observer {
    chain: Arc<Chain>,
    swaps: Option<Swaps>,
    /// Passes that are not counted.
    burn_in: u64,
}

pub struct Ensemble {
    observer: Observer,
    members: Vec<Member>,
    /// Where each edge of the core is counted.
    cells: Vec<u32>,
}

impl Observer {
    /// Runs a member on to so many passes in all. With swaps it is looked at once in each, since that takes longer.
    fn run(&self, member: &mut Member, end: u64, stop: Stop) -> Option<()> {
        let Self { chain, swaps, burn_in } = self;
        if member.visits.is_empty() {
            stop.check()?;
            member.visits = chain.worm.zeroed_visits();
        }
        // A local copy keeps the threads from writing to one cache line.
        let (mut state, mut stream) = (member.state.clone(), member.stream.clone());
        while member.passes < end {
            let mut look = |state: &State| {
                state.visit(&mut member.visits);
                member.looks += 1;
            };
            match swaps {
                _ if member.passes < *burn_in => chain.pass(&mut state, &mut stream, stop)?,
                None => chain.observed_pass(&mut state, &mut stream, stop, look)?,
                Some(swaps) => {
                    chain.pass(&mut state, &mut stream, stop)?;
                    look(&state);
                    swaps.add(&chain.worm, &state, &mut member.flows);
                }
            }
            member.passes += 1;
        }
        (member.state, member.stream) = (state, stream);
        Some(())
    }

    /// The first pass of a group whose members have no time to run apart.
    fn stagger(&self, group: &mut [Member], stop: Stop) -> Option<()> {
        let mut last = group[0].state.clone();
        for member in group {
            member.state = last;
            self.run(member, 1, stop)?;
            last = member.state.clone();
        }
        Some(())
    }

    /// How often a member has been in each cell, as a share of its looks.
    fn frequencies(&self, member: &Member, cells: &[u32]) -> impl Iterator<Item = f64> {
        let mut counts: Vec<f64> = member.visits.iter().map(|&visits| visits.into()).collect();
        self.swaps.iter().for_each(|swaps| swaps.add_to_counts(&self.chain.worm, &member.flows, &mut counts));
        let share = (member.looks as f64).recip();
        cells.iter().map(move |&cell| counts[cell as usize] * share)
    }
}

impl Ensemble {
    pub fn bytes(core: &Block<Wide>) -> u64 {
        (MEMBERS * (4 * (core.edges() + 3 * core.cols) + Swaps::bytes(core))) as u64
    }

    /// For chains that may take about so much `work`. The streams are those of a seed and the block's number.
    pub fn new(core: &Block<Wide>, chain: Arc<Chain>, work: f64, [seed, block]: [u64; 2]) -> Self {
        let member = |number: usize| Member {
            state: chain.states[number / GROUP].clone(),
            stream: Streams { seed, shard: 0 }.get(block, number as u64),
            visits: Vec::new(),
            flows: Flows::default(),
            looks: 0,
            passes: 0,
        };
        let (members, cells) = ((0..MEMBERS).map(member).collect(), chain.worm.cells_of(core));
        let has_time = MEMBERS as f64 * chain.draw_work() <= BURN_IN_SHARE * work;
        let (swaps, burn_in) =
            (Swaps::new(&chain.worm, &chain.states), if has_time { chain.spacing as u64 } else { 0 });
        Self { observer: Observer { chain, swaps, burn_in }, members, cells }
    }

    /// The counted passes of the member that has the fewest.
    pub fn passes(&self) -> u64 {
        self.passes_after(0.0).max(0.0) as u64
    }

    /// The same after so much more work. It is negative while they run apart.
    pub fn passes_after(&self, work: f64) -> f64 {
        let done = self.members.iter().map(|member| member.passes).min().unwrap_or(0);
        done as f64 + work / self.work() - self.observer.burn_in as f64
    }

    /// The work of one pass of every member.
    pub fn work(&self) -> f64 {
        MEMBERS as f64 * self.observer.chain.pass_work()
    }

    /// Runs each member on to so many counted passes, and returns the work of that. Once stopped, its counts hold but it
    /// cannot go on.
    pub fn run_to(&mut self, passes: u64, context: &Context) -> Option<f64> {
        let (observer, done, stop) = (&self.observer, self.passes_after(0.0), context.stop());
        let all = |outcomes: Vec<Option<()>>| outcomes.into_iter().collect::<Option<()>>();
        if observer.burn_in == 0 && done == 0.0 {
            all(context.map(self.members.chunks_mut(GROUP), |group| observer.stagger(group, stop)))?;
        }
        let end = observer.burn_in + passes.min(MOST_PASSES);
        all(context.map(&mut self.members, |member| observer.run(member, end, stop)))?;
        Some((passes as f64 - done) * self.work())
    }

    pub fn can_go_on(&self) -> bool {
        self.passes() < MOST_PASSES
    }

    /// The probabilities of the edges before contraction, once every member has looked. The `beliefs` are about the
    /// core's edges. `None` if stopped.
    pub fn spread(&self, lift: &Lift, beliefs: &[f64], context: &Context) -> Option<Spread> {
        let Observer { chain, burn_in, .. } = &self.observer;
        let frequencies = |member: &Member| {
            context.stop().check().map(|()| lift.marginals(self.observer.frequencies(member, &self.cells)))
        };
        let groups = context
            .map(self.members.chunks(GROUP), |group| GroupMoments::of(group.iter().map_while(frequencies)));
        context.stop().check()?;
        let chances =
            ((MEMBERS as u64 * self.passes()) as f64 * CHANCES / chain.spacing as f64).max(CHAINS as f64);
        let apart = if *burn_in > 0 { *burn_in as f64 } else { STAGGERED_PASSES };
        let mut spread = Spread::new(&groups, chances, apart / self.passes().max(1) as f64);
        spread.shrink_towards(&lift.marginals(beliefs.iter().copied()), chances);
        Some(spread)
    }
}
