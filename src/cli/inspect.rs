//! `permest inspect`

use permest::{Degrees, Inspection};

use super::flags::{LimitFlags, MachineFlags, MethodFlags, UnmatchedFlag};
use super::input::Input;
use super::output::{Outcome, Style};
use super::report::size;
use super::spelling::with_flags;
use super::words::{bounds, counted, duration, grouped, labelled, percent, short};

/// Blocks that the text lists; JSON has them all.
const BLOCKS_SHOWN: usize = 10;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    layout: UnmatchedFlag,

    #[command(flatten)]
    style: Style,

    #[command(flatten)]
    limits: LimitFlags,

    #[command(flatten)]
    machine: MachineFlags,

    #[command(flatten)]
    method: MethodFlags,
}

impl Args {
    pub fn run(self) -> Outcome {
        let mut options = self.machine.options();
        self.limits.apply(&mut options);
        options.method = self.method.method()?;
        let matrix = self.layout.load(&self.input, &mut options)?;
        let mut found = permest::inspect(&matrix, &options)?;
        found.warnings.iter_mut().for_each(|warning| *warning = with_flags(warning));
        self.style.report(&found, text)
    }
}

pub fn text(found: &Inspection) -> String {
    let degrees =
        |side: Degrees| format!("{} to {}, mean {}", grouped(side.min), grouped(side.max), short(side.mean));
    let mut lines = vec![
        ("matrix", size(found.rows, found.cols, found.nonzeros)),
        ("row degrees", degrees(found.row_degrees)),
        ("column degrees", degrees(found.col_degrees)),
    ];
    let Some(proven) = found.log10_bounds else {
        lines.push(("permanent", "0".to_owned()));
        lines.extend(found.warnings.iter().map(|warning| ("", warning.clone())));
        return labelled(&lines);
    };
    lines.extend([
        (
            "supported",
            format!("{} in some perfect matching", counted(found.supported_nonzeros as u64, "nonzero")),
        ),
        (
            "blocks",
            format!("{}, the largest of order {}", grouped(found.blocks), grouped(found.largest_block)),
        ),
        ("proven bounds", bounds(proven)),
    ]);
    let mut plan: Vec<String> = Vec::new();
    for block in found.plan.iter().take(BLOCKS_SHOWN) {
        let how = match block.share {
            0.0 if block.method == "pruned" => block.description.clone(),
            0.0 => format!("exact, by {}", block.description),
            1.0 => block.description.clone(),
            share => format!("{}, {} of the sampling", block.description, percent(share)),
        };
        plan.push(format!("order {} with {} nonzeros: {how}", grouped(block.n), grouped(block.nonzeros)));
    }
    match found.plan.get(BLOCKS_SHOWN..) {
        Some(rest @ [_, ..]) => {
            let exact = rest.iter().filter(|block| block.method == "exact").count();
            plan.push(format!("and {} smaller, {} of them exact", grouped(rest.len()), grouped(exact)));
        }
        _ if plan.is_empty() => plan.push("exact, by reduction alone".to_owned()),
        _ => {}
    }
    lines.extend(
        plan.into_iter().enumerate().map(|(index, line)| (if index == 0 { "plan" } else { "" }, line)),
    );
    lines.extend(
        found
            .expected_cost
            .map(|cost| ("forecast", format!("roughly {} of CPU time to reach 1%", duration(cost / 1e-4)))),
    );
    lines.extend(found.warnings.iter().map(|warning| ("", warning.clone())));
    labelled(&lines)
}
