//! Version 1 had one sampler for each block, and no pinned runs. Each block's samples become a finished series.

use serde::de::Error;
use serde_json::{Map, Value, json};

use crate::number::ln_1p;
use crate::options::DEFAULT_DELTA;
use crate::stats::Tally;

/// A block that the pilot could not measure was taken to have this relative variance.
const UNMEASURED: f64 = 10.0;

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// Its settings in the form of version 2, and the size of a sample.
fn sampler(choice: &Value) -> (Value, Value) {
    let (guided, sweep) = (&choice["guided"], &choice["sweep"]);
    if let Some(coupling) = sweep["coupling"].as_f64() {
        let guess = json!({"reach": if coupling > 0.0 { 4096 } else { 0 }, "floor": 0.5, "fitted": false, "ramp": false});
        (json!({"sweep": {"lambda": sweep["lambda"], "guess": guess}}), sweep["states"].clone())
    } else if guided.is_object() {
        let settings = json!({"lambda": guided["lambda"], "tolerance": guided["tolerance"], "fitted": false});
        (json!({"guided": settings}), guided["particles"].clone())
    } else {
        (choice.clone(), 1.into())
    }
}

fn block((old, sums): (&Value, &Value)) -> Value {
    let ((settings, size), evidence) = (sampler(&old["choice"]), &old["evidence"]);
    json!({
        "name": {"entry": null, "place": old["block"]}, "rows": old["rows"], "nonzeros": old["nonzeros"],
        "bounds": {"lower": evidence["lower"], "upper": evidence["upper"]},
        "series": [{
            "key": old["block"], "settings": settings, "size": size, "work": old["work"],
            "chain": {"mixed": false, "tests": 0},
            "log_variance": ln_1p(old["variance"].as_f64().unwrap_or(UNMEASURED).max(1e-20)),
            "unaudited": {
                "tail": sums["tail"], "pilot_floor": evidence["pilot_floor"], "hidden_variance": evidence["hidden_variance"],
            },
        }],
    })
}

fn tallies((old, sums): (&Value, &Value)) -> Value {
    let (work, none) = (old["work"].as_f64().zip(sums["weights"]["count"].as_f64()), Tally::default());
    let forward = json!({
        "weights": sums["weights"], "logs": sums["logs"], "largest": sums["tail"][0], "histogram": none.histogram,
        "leverage": sums["exposure"]["grain"], "operations": sums["operations"],
        "work": work.map(|(each, count)| each * count),
    });
    json!([{"forward": forward, "pinned": none}])
}

pub fn convert(mut run: Map<String, Value>) -> serde_json::Result<Map<String, Value>> {
    let [plan, sums] = ["plan", "sums"].map(|field| run.remove(field).unwrap_or_default());
    let blocks =
        plan["sampled"].as_array().map(Vec::len).filter(|&blocks| blocks == items(&sums["tallies"]).count());
    let blocks = blocks.ok_or(Error::custom("its blocks and its sums differ in number"))?;
    let pairs = || items(&plan["sampled"]).zip(items(&sums["tallies"]));
    let fields = [
        ("tallies", pairs().map(tallies).collect()),
        ("whole_rounds", sums["rounds"].clone()),
        ("delta", DEFAULT_DELTA.into()),
        (
            "plan",
            json!({
                "known": plan["known"], "integer": plan["integer"], "solved": [], "first_sampled": blocks,
                "sampled": pairs().map(block).collect::<Value>(), "largest_matching": plan["largest_matching"],
                "notes": plan["notes"], "replanning": 0.0,
            }),
        ),
    ];
    run.extend(fields.map(|(name, value)| (name.to_owned(), value)));
    Ok(run)
}
