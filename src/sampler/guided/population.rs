//! Guided trajectories in step, resampled as they go. A whole population is one unbiased sample.

use std::sync::Arc;

use super::Guided;
use super::branches::{Fork, finish, forks};
use super::particle::Particle;
use super::scratch::{Scratch, StepCounts};
use crate::chance::{CERTAIN, Chance, TICK_BITS, systematic_offset};
use crate::graph::Matching;
use crate::number::{Wide, exp};
use crate::prices::{Counts, Item, cold_share};
use crate::sample::{Operations, Sample, Stream};
use crate::sampler::{Sampler, Workspace};
use crate::stop::Stop;

/// The depths at which a population is resampled. Each costs a pass over every particle and some copies; at this
/// number that stays well below the cost of the walking.
const RESAMPLING_DEPTHS: u32 = 24;

/// A particle of a population takes this many times as long as a lone trajectory.
const RESAMPLING_OVERHEAD: f64 = 1.3;

pub struct Population<'a> {
    guided: &'a Guided,
    /// These two are filled by the first run, since so much copying must be open to a stop.
    particles: Vec<Particle>,
    forks: Vec<Fork>,
    fork_depths: Vec<u32>,
    scratch: Scratch,
    /// For each particle: the logarithm of its weight times the estimate of its residual's permanent; its expected
    /// offspring, in ticks; and its actual offspring.
    ln_scores: Vec<f64>,
    ticks: Vec<u32>,
    offspring: Vec<u32>,
    /// Whole passes over a particle, to copy it or to weigh it.
    passes: u64,
}

impl<'a> Population<'a> {
    pub fn new(guided: &'a Guided, size: usize) -> Self {
        Self::with_forks(guided, size, forks(guided.proposal.entries.rows(), size))
    }

    pub fn with_forks(guided: &'a Guided, size: usize, depths: Vec<u32>) -> Self {
        Self {
            guided,
            particles: Vec::with_capacity(size),
            forks: Vec::new(),
            fork_depths: depths,
            scratch: Scratch::new(guided.proposal.entries.cols),
            ln_scores: vec![0.0; size],
            ticks: vec![0; size],
            offspring: vec![0; size],
            passes: 0,
        }
    }

    fn allocate(&mut self, stop: Stop) -> Option<()> {
        let copy_of_root = || stop.check().map(|()| self.guided.root.clone());
        for &depth in &self.fork_depths[self.forks.len()..] {
            self.forks.push(Fork { depth, branch: copy_of_root()? });
        }
        while self.particles.len() < self.offspring.len() {
            self.particles.push(copy_of_root()?);
        }
        Some(())
    }

    /// The mean weight of the particles that reach the end.
    pub fn run(&mut self, pinned: Option<&Matching>, chance: &mut impl Chance, stop: Stop) -> Option<Wide> {
        self.allocate(stop)?;
        let (guided, size) = (self.guided, self.particles.len());
        let rows =
            u64::from(self.forks.first().map_or(guided.proposal.entries.rows() as u32, |fork| fork.depth));
        let stretches = if size == 1 { 1 } else { rows.min(RESAMPLING_DEPTHS.into()) };
        self.scratch.queue.clear();
        self.scratch.counts = StepCounts::default();
        self.passes = size as u64;
        // As in conditional sequential Monte Carlo, the reference is the particle that follows the pinned matching.
        let mut reference = pinned.map(|_| chance.index(size));
        for stretch in 1..=stretches {
            for (index, (particle, ln_score)) in
                self.particles.iter_mut().zip(&mut self.ln_scores).enumerate()
            {
                if stretch == 1 {
                    particle.copy_from(&guided.root);
                }
                if !particle.weight.is_zero() {
                    particle.advance(
                        &guided.proposal,
                        (rows * stretch / stretches) as u32,
                        pinned.filter(|_| reference == Some(index)),
                        &mut self.scratch,
                        chance,
                        stop,
                    )?;
                }
                *ln_score = f64::NEG_INFINITY;
                if stretch < stretches && !particle.weight.is_zero() {
                    *ln_score = particle.ln_score(&guided.proposal);
                    self.passes += 3;
                }
            }
            if stretch < stretches {
                self.resample(&mut reference, chance, stop)?;
            }
        }
        let mut sum = Wide::ZERO;
        for (index, particle) in self.particles.iter_mut().enumerate() {
            let pinned = pinned.filter(|_| reference == Some(index));
            sum = sum
                + finish(
                    &guided.proposal,
                    particle,
                    &mut self.forks,
                    pinned,
                    &mut self.scratch,
                    chance,
                    stop,
                )?;
        }
        Some(sum / Wide::from(size as f64))
    }

    /// Systematic resampling by score. Each weight is divided by its expected number of offspring, so a wrong score
    /// adds variance and no bias. With a `reference`, the resampling is conditioned on keeping that particle, and
    /// one of its offspring becomes the next reference.
    fn resample(
        &mut self,
        reference: &mut Option<usize>,
        chance: &mut impl Chance,
        stop: Stop,
    ) -> Option<()> {
        let best = self.ln_scores.iter().copied().fold(f64::MIN, f64::max);
        let total: f64 = self.ln_scores.iter().map(|ln_score| exp(ln_score - best)).sum();
        // One tick each is set aside, so that every living particle has a chance.
        let share = self.particles.len() as f64 * f64::from(CERTAIN - 2) / total;
        for (ticks, &ln_score) in self.ticks.iter_mut().zip(&self.ln_scores) {
            *ticks = if ln_score.is_finite() { (exp(ln_score - best) * share) as u32 + 1 } else { 0 };
        }
        let (start, length) =
            reference.map_or((0, CERTAIN), |index| (self.ticks[..index].iter().sum(), self.ticks[index]));
        let point = chance.systematic_point(self.ticks.iter().copied(), start, length);
        let (mut position, reference_child) =
            (systematic_offset(start + point), reference.map(|index| (index, point >> TICK_BITS)));
        for ((particle, offspring), &ticks) in
            self.particles.iter_mut().zip(&mut self.offspring).zip(&self.ticks)
        {
            *offspring = (position + ticks) >> TICK_BITS;
            position = (position + ticks) % CERTAIN;
            let factor =
                Wide::from(if *offspring == 0 { 0.0 } else { f64::from(CERTAIN) / f64::from(ticks) });
            particle.weight *= factor;
        }
        let mut vacant = (0..self.particles.len()).filter(|&index| self.offspring[index] == 0);
        for (parent, &offspring) in self.offspring.iter().enumerate() {
            for (birth, child) in (1..offspring).zip(vacant.by_ref()) {
                stop.check()?;
                if reference_child == Some((parent, birth)) {
                    *reference = Some(child);
                }
                let [parent, child] =
                    self.particles.get_disjoint_mut([parent, child]).expect("a parent is not vacant");
                child.copy_from(parent);
                self.passes += 1;
            }
        }
        Some(())
    }
}

impl Workspace for Population<'_> {
    fn draw(&mut self, pinned: Option<&Matching>, stream: &mut Stream, stop: Stop) -> Option<Sample> {
        let weight = self.run(pinned, stream, stop)?;
        let operations = Operations { local_sk: self.scratch.counts.repairs, ..Operations::default() };
        Some(Sample {
            weight,
            work: self.counts().work(),
            operations,
            leverage: (self.particles.len() as f64).recip(),
        })
    }

    fn counts(&self) -> Counts {
        let root = &self.guided.root;
        let (bytes, cold) =
            (root.bytes() as f64, cold_share(root.bytes() as f64 * self.particles.len() as f64));
        let mut counts = self.scratch.counts.priced(root.sites.len(), root.bytes());
        counts += Counts::of([(Item::ParticleByte, 1.0), (Item::ColdParticleByte, cold)])
            .times(self.passes as f64 * bytes);
        counts
    }
}

impl Sampler for Guided {
    fn workspace(&self, particles: usize) -> Box<dyn Workspace + '_> {
        Box::new(Population::new(self, particles))
    }

    fn shared_bytes(&self) -> u64 {
        self.root.bytes() + self.proposal.lines.as_ref().map_or(0, |lines| lines.bytes())
    }

    fn work(&self, particles: usize) -> f64 {
        let resampling = if particles > 1 { RESAMPLING_OVERHEAD } else { 1.0 };
        resampling * particles as f64 * self.expected_work(self.proposal.settings.tolerance.into())
    }

    /// A step reads one true entry, so those stay shared.
    fn replica(&self) -> Box<dyn Sampler> {
        let mut replica = self.clone();
        replica.proposal.lines.iter_mut().for_each(|lines| _ = Arc::make_mut(lines));
        Box::new(replica)
    }

    fn workspace_bytes(&self, particles: usize) -> u64 {
        let copies = particles + forks(self.proposal.entries.rows(), particles).len();
        copies as u64 * self.root.bytes() + 16 * self.root.sites.len() as u64
    }
}
