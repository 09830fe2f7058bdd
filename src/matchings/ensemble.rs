//! Many chains on one block, each counting its visits to every edge.

use std::sync::Arc;

use super::parts::Part;
use super::spread::{GROUP, Moments, Spread};
use crate::chain::{CHAINS, Chain, State};
use crate::engine::{Context, Streams};
use crate::sample::Stream;
use crate::stop::Stop;

/// Chains in all. They go on from the far-apart ones in equal groups, and divide evenly among most thread counts.
pub const MEMBERS: usize = CHAINS * GROUP;

/// Visits are counted in 32 bits.
const MOST_PASSES: u64 = 1 << 28;

/// In a pass, an edge gets about this many independent chances to be seen, over the passes that it takes to forget.
const CHANCES: f64 = 3.0;

struct Member {
    state: State,
    stream: Stream,
    visits: Vec<u32>,
    looks: u64,
    /// Those that part it from the rest of its group included.
    passes: u64,
}

pub struct Ensemble {
    chain: Arc<Chain>,
    members: Vec<Member>,
    /// Where each edge of the core is counted.
    cells: Vec<u32>,
    /// Passes that are not counted.
    parting: u64,
}

impl Ensemble {
    pub fn bytes(part: &Part) -> u64 {
        (MEMBERS * 4 * (part.core.edges() + 3 * part.core.cols)) as u64
    }

    /// Chains that have not mixed would take too long to part.
    pub fn new(part: &Part, chain: Arc<Chain>, has_mixed: bool, seed: u64) -> Self {
        let member = |number: usize| Member {
            state: chain.states[number / GROUP].clone(),
            stream: Streams { seed, shard: 0 }.get(part.entries[0].into(), number as u64),
            visits: chain.worm.zeroed_visits(),
            looks: 0,
            passes: 0,
        };
        let (members, parting) =
            ((0..MEMBERS).map(member).collect(), if has_mixed { chain.spacing as u64 } else { 0 });
        Self { cells: chain.worm.cells_of(&part.core), chain, members, parting }
    }

    /// The counted passes of the member that has the fewest.
    pub fn passes(&self) -> u64 {
        self.members.iter().map(|member| member.passes.saturating_sub(self.parting)).min().unwrap_or(0)
    }

    /// The work of one pass of every member.
    pub fn work(&self) -> f64 {
        MEMBERS as f64 * self.chain.pass_work()
    }

    /// Runs each member on to so many counted passes. Once stopped, its counts hold but it cannot go on.
    pub fn run_to(&mut self, passes: u64, context: &Context) -> Option<()> {
        let (chain, parting, end) = (&*self.chain, self.parting, self.parting + passes.min(MOST_PASSES));
        let run = |member: &mut Member, stop: Stop| {
            // A local copy keeps the threads from writing to one cache line.
            let (mut state, mut stream) = (member.state.clone(), member.stream.clone());
            while member.passes < end {
                let is_counted = member.passes >= parting;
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
        context.map(&mut self.members, |member| run(member, context.stop())).into_iter().collect()
    }

    pub fn can_go_on(&self) -> bool {
        self.passes() < MOST_PASSES
    }

    /// The probabilities of the part's edges, once every member has looked.
    pub fn spread(&self, part: &Part, context: &Context) -> Spread {
        let groups = context.map(self.members.chunks(GROUP), |group| {
            let frequencies = |member: &Member| {
                part.lift.marginals(
                    self.cells
                        .iter()
                        .map(|&cell| f64::from(member.visits[cell as usize]) / member.looks as f64),
                )
            };
            Moments::of(group.iter().map(frequencies))
        });
        let chances = (MEMBERS as u64 * self.passes()) as f64 * CHANCES / self.chain.spacing as f64;
        Spread::new(&groups, chances.max(CHAINS as f64))
    }
}
