//! Every released version of `permest-run`, converted to the current one. Nothing outside this folder knows of them.
//!
//! Each version is rewritten as the JSON of the next. What is missing or of the wrong type becomes null on the way,
//! and is refused at the end.

mod tail;
mod version_1;
mod version_2;

use std::path::Path;

use self::tail::judge_tails;
use self::version_2::Loaded;
use super::format::{Stored, load};
use super::run::Run;
use crate::error::Result;

impl Stored for Loaded {
    const FORMAT: &str = Run::FORMAT;
    const VERSION: u64 = Run::VERSION;

    fn parse(json: &str, version: u64) -> serde_json::Result<Self> {
        match version {
            1 => version_2::convert(version_1::convert(serde_json::from_str(json)?)?),
            2 => version_2::convert(serde_json::from_str(json)?),
            _ => Ok(Self { run: serde_json::from_str(json)?, unpinned: Vec::new() }),
        }
    }

    fn is_sound(&self) -> bool {
        self.run.is_sound()
    }
}

impl Stored for Run {
    const FORMAT: &str = "permest-run";
    const VERSION: u64 = 3;

    fn parse(json: &str, version: u64) -> serde_json::Result<Self> {
        let mut loaded = Loaded::parse(json, version)?;
        if loaded.is_sound() {
            judge_tails(std::slice::from_mut(&mut loaded));
        }
        Ok(loaded.run)
    }

    fn is_sound(&self) -> bool {
        self.is_sound()
    }
}

/// Runs that are to be merged. Those of version 1 are judged by their samples together, as their release did.
pub fn load_together(paths: &[&Path]) -> Result<Vec<Run>> {
    let mut all: Vec<Loaded> = paths.iter().map(|path| load(path)).collect::<Result<_>>()?;
    judge_tails(&mut all);
    Ok(all.into_iter().map(|loaded| loaded.run).collect())
}
