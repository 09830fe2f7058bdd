//! What the pilot needs to know of each sampler: its settings, its price and how to build it.
//!
//! A new sampler is a module here that implements [`Recipe`], and a line in the list below.

mod anneal;
mod bounded;
mod guided;
mod lockstep;
mod paper;
mod sweep;
mod walk;

use serde::{Deserialize, Serialize};

use self::sweep::SweepSettings;
use super::setup::{Prerequisite, Setup};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::Wide;
use crate::options::Method;
use crate::sampler::Sampler;

macro_rules! samplers {
    ($($name:ident($settings:ty),)*) => {
        /// A sampler with all its settings but the size of a sample.
        #[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub enum Settings {
            $($name($settings),)*
        }

        impl Settings {
            pub fn recipe(&self) -> &dyn Recipe {
                match self {
                    $(Self::$name(settings) => settings,)*
                }
            }

            /// What a method lets the pilot start with. The first is run whatever it costs.
            pub fn openers(method: Method, block: &Block<Wide>) -> Vec<Self> {
                [$(<$settings>::openers(method, block),)*].concat()
            }
        }
    };
}

// Openers enter in this order, while there is work to spare. Walkers with pair terms take all that they can get.
samplers! {
    Guided(guided::GuidedSettings),
    Sweep(SweepSettings),
    Lockstep(lockstep::LockstepSettings),
    Walk(walk::WalkSettings),
    Anneal(anneal::AnnealSettings),
    Bounded(bounded::BoundedSettings),
    Paper(crate::sampler::paper::Variant),
}

/// What a sampler would take, known before it is built.
pub struct Price {
    pub setup: f64,
    /// Of the smallest sample.
    pub sample: f64,
    /// What it holds, at most, while it is built.
    pub bytes: f64,
}

/// The sizes that a sample can have.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub least: usize,
    /// What a trial begins with, if it can afford to.
    pub first: usize,
    /// Up to here a larger sample is more efficient, even if its variance is low already.
    pub roomy: usize,
    pub most: usize,
    /// Sizes between multiples of this take as long as the next one.
    pub step: usize,
}

impl Sizes {
    /// Of a sampler that has only one.
    const fn only(size: usize) -> Self {
        Self { least: size, first: size, roomy: size, most: size, step: 1 }
    }
}

pub trait Recipe {
    /// The settings that a method starts with, the most promising first.
    fn openers(method: Method, block: &Block<Wide>) -> Vec<Settings>
    where
        Self: Sized;

    /// The name of the method that uses it.
    fn method(&self) -> String;
    fn describe(&self, size: usize) -> String;
    fn sizes(&self) -> Sizes;

    /// Whether stored settings are ones that it can take.
    fn is_sound(&self) -> bool {
        true
    }

    fn needs(&self) -> Vec<Prerequisite> {
        Vec::new()
    }

    fn price(&self, setup: &Setup) -> Price;
    fn build(&self, setup: &Setup, context: &Context) -> Result<Box<dyn Sampler>>;

    /// These settings as they apply to a block, then ever cheaper stand-ins; none if they apply as they are.
    fn variants(&self, _: &Setup) -> Vec<Settings> {
        Vec::new()
    }

    /// What to try next if these settings lead.
    fn refinements(&self) -> Vec<Settings> {
        Vec::new()
    }

    /// About the share of a sample's weight that rides on one random choice.
    fn leverage(&self, size: usize) -> f64 {
        (size as f64).recip()
    }

    /// A cost that it is not expected to beat, if one is known. It is then tried last, and only if the others cost more.
    fn least_cost(&self, _: &Setup) -> Option<f64> {
        None
    }

    /// Whether its forward samples depend on how far the chain has been run.
    fn uses_chain(&self) -> bool {
        false
    }
}

pub fn misfit() -> Error {
    Error::RunFile("the run file's plan does not fit this matrix; start a new run file".into())
}

/// The values on either side of one in a ladder, the higher first.
fn neighbours<T: Copy + PartialOrd>(ladder: &[T], value: T) -> impl DoubleEndedIterator<Item = T> {
    let (lower, higher) =
        (ladder.iter().rfind(|&&rung| rung < value), ladder.iter().find(|&&rung| rung > value));
    higher.into_iter().chain(lower).copied()
}

fn is_fraction(value: f64) -> bool {
    value > 0.0 && value < 1.0
}

impl Settings {
    /// The pilot takes the first of these that it can afford.
    pub fn fallbacks(self, setup: &Setup) -> Vec<Self> {
        Some(self.recipe().variants(setup)).filter(|variants| !variants.is_empty()).unwrap_or(vec![self])
    }

    /// Whether stored settings with a size can be used.
    pub fn takes(&self, size: usize) -> bool {
        self.recipe().is_sound() && (1..=self.recipe().sizes().most).contains(&size)
    }

    /// Whether both are of one sampler.
    pub fn is_kind_of(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
    }

    /// Tells these settings from all others, for naming streams.
    pub fn name(&self) -> String {
        serde_json::to_string(self).expect("settings are plain data")
    }
}
