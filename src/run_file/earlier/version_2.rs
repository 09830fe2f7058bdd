//! Version 2 kept the planner's state among the results, and described each series by its sampler's settings. The
//! state is dropped, and the settings become text.

use serde::Deserialize;
use serde::de::Error;
use serde_json::{Map, Value, json};

use crate::run_file::run::{Run, SamplerRecord};
use crate::sampler::paper::Variant;
use crate::stats::Tail;

/// A run whose series without pinned runs have yet to be judged.
pub struct Loaded {
    pub run: Run,
    pub unpinned: Vec<Unpinned>,
}

/// With the work of a sample.
pub struct Unpinned {
    pub block: usize,
    pub series: usize,
    pub work: f64,
    pub tail: Tail,
}

fn sampler(series: &Value) -> Option<SamplerRecord> {
    let (kind, own) = series["settings"].as_object()?.iter().next()?;
    let (size, is_fitted) =
        (series["size"].as_u64()?, own["fitted"] == true || own["guess"]["fitted"] == true);
    let sweeps = |noun: &str| {
        let terms = if own["guess"]["reach"] == 0 { "" } else { " with pair terms" };
        format!("sweeps of {size} {noun}{terms}{}", if is_fitted { ", fitted" } else { "" })
    };
    let paper = Variant::deserialize(own).map(|variant| variant.to_string());
    let (method, description) = match kind.as_str() {
        "guided" if size == 1 => ("guided", "guided trajectories".to_owned()),
        "guided" => ("guided", format!("guided populations of {size}")),
        "lockstep" => ("guided", format!("guided trajectories, {size} in lockstep")),
        "walk" => ("sweep", sweeps("walkers")),
        "sweep" => ("sweep", sweeps("states")),
        "anneal" => ("anneal", format!("annealing over {size} steps a row")),
        "bounded" => ("bounded", "trajectories under a proven bound".to_owned()),
        _ => paper.as_ref().map(|name| (name.as_str(), name.clone())).ok()?,
    };
    let mut id = format!("{} {size}", series["settings"]);
    if is_fitted || kind == "anneal" {
        id += &format!(" after {} tests", series["chain"]["tests"]);
    }
    // Only the paper's estimator was the same in version 1.
    if series["unaudited"].is_object() && kind != "paper" {
        id += " of version 1";
    }
    Some(SamplerRecord { id, method: method.to_owned(), description, ln_bound: own["ln_bound"].as_f64() })
}

fn each_of<'a>(parent: &'a mut Value, field: &str) -> impl Iterator<Item = (usize, &'a mut Value)> + use<'a> {
    parent.get_mut(field).and_then(Value::as_array_mut).into_iter().flatten().enumerate()
}

pub fn convert(mut run: Map<String, Value>) -> serde_json::Result<Loaded> {
    let (mut factors, mut unpinned) = (run.remove("plan").unwrap_or_default(), Vec::new());
    for (block, record) in each_of(&mut factors, "sampled") {
        for (place, series) in each_of(record, "series") {
            let sampler = sampler(series).ok_or(Error::custom("a series has no known sampler"))?;
            if series["unaudited"].is_object() {
                let (work, tail) =
                    (f64::deserialize(&series["work"])?, Tail::deserialize(&series["unaudited"])?);
                unpinned.push(Unpinned { block, series: place, work, tail });
            }
            (series["sampler"], series["has_light_tail"]) = (json!(sampler), false.into());
        }
    }
    run.insert("factors".to_owned(), factors);
    // Through text, so that the schema is compiled for one source only.
    Ok(Loaded { run: serde_json::from_str(&Value::from(run).to_string())?, unpinned })
}
