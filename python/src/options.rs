//! Options, from the JSON that the package writes once it has checked their types.

use std::path::PathBuf;

use serde::Deserialize;

use crate::error::{Error, Result};
use crate::{Blank, Decimal, Format, Labels, Options, ReadOptions, Unmatched, Values};

/// The value with a name, in which `_` may stand for `-`.
fn named<T: Copy>(option: &str, given: Option<&str>, names: &[(&str, T)]) -> Result<Option<T>> {
    let find = |given: &str| {
        let found = names.iter().find(|(name, _)| *name == given.replace('_', "-"));
        found.map(|&(_, value)| value).ok_or_else(|| {
            let names: Vec<String> = names.iter().map(|(name, _)| format!("{name:?}")).collect();
            Error::Options(format!("`{option}=` cannot be {given:?}; choose from {}", names.join(", ")))
        })
    };
    given.map(find).transpose()
}

fn parsed<T: for<'a> Deserialize<'a>>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|cause| Error::Options(format!("an option cannot be used: {cause}")))
}

/// Signs are kept, and a job that cannot take them says so.
pub fn values(name: &str) -> Result<Values> {
    let names = [("as-is", Values::Signed), ("abs", Values::Abs), ("pattern", Values::Pattern)];
    Ok(named("values", Some(name), &names)?.unwrap_or_default())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Job {
    method: Option<String>,
    threads: Option<usize>,
    seconds: Option<f64>,
    samples: Option<u64>,
    rse: Option<f64>,
    certify: Option<f64>,
    delta: Option<f64>,
    error: Option<f64>,
    unmatched: Option<String>,
    seed: Option<u64>,
    shard: Option<u64>,
    shards: Option<u64>,
    memory: Option<String>,
    pin: Option<bool>,
    checkpoint: Option<PathBuf>,
    resume: Option<bool>,
}

pub fn for_job(json: &str) -> Result<Options> {
    let job: Job = parsed(json)?;
    let Job { threads, seconds, samples, rse, certify, delta, error, seed, shards, .. } = job;
    let memory = job.memory.map(|text| {
        crate::cli::flags::size(&text).map_err(|cause| Error::Options(format!("`memory=`: {cause}")))
    });
    let layouts = [("first-column", Unmatched::FirstColumn), ("last-column", Unmatched::LastColumn)];
    let shard = crate::cli::shard::given_or_launched(job.shard)?;
    Ok(Options {
        method: job.method.as_deref().map(str::parse).transpose()?.unwrap_or_default(),
        // The package has turned a label into the number of its column.
        unmatched: match job.unmatched.as_deref().map(str::parse) {
            Some(Ok(col)) => Some(Unmatched::Column(col)),
            _ => named("unmatched", job.unmatched.as_deref(), &layouts)?,
        },
        memory: memory.transpose()?,
        // The process is someone else's.
        pin: Some(job.pin.unwrap_or(false)),
        checkpoint: job.checkpoint.map(|path| crate::cli::shard::fill_in(&path, shard)),
        resume: job.resume.unwrap_or(false),
        shard,
        threads,
        seconds,
        samples,
        rse,
        certify,
        delta,
        error,
        seed,
        shards,
    })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Reading {
    values: String,
    format: Option<String>,
    labels: Option<String>,
    decimal: Option<String>,
    blank: Option<String>,
    sheet: Option<String>,
    graph: bool,
}

pub fn for_reading(json: &str) -> Result<ReadOptions> {
    let given: Reading = parsed(json)?;
    let formats = [
        ("matrix-market", Format::MatrixMarket),
        ("harwell-boeing", Format::HarwellBoeing),
        ("table", Format::Table),
        ("npy", Format::Npy),
        ("npz", Format::Npz),
        ("edge-list", Format::EdgeList),
        ("adjacency-list", Format::AdjacencyList),
    ];
    let labels = [
        ("none", Labels::None),
        ("first-row", Labels::FirstRow),
        ("first-column", Labels::FirstColumn),
        ("both", Labels::Both),
    ];
    Ok(ReadOptions {
        values: values(&given.values)?,
        format: named("format", given.format.as_deref(), &formats)?,
        labels: named("labels", given.labels.as_deref(), &labels)?,
        decimal: named(
            "decimal",
            given.decimal.as_deref(),
            &[("point", Decimal::Point), ("comma", Decimal::Comma)],
        )?,
        blank: named("blank", given.blank.as_deref(), &[("refuse", Blank::Refuse), ("zero", Blank::Zero)])?
            .unwrap_or_default(),
        sheet: given.sheet,
        graph: given.graph,
    })
}
