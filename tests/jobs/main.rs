//! The commands and the library's jobs, as users meet them. One crate builds and runs sooner than many.

mod certificates;
mod clusters;
mod commands;
mod exact_signed;
mod exact_values;
mod field_cases;
mod graphs;
mod logarithms;
mod long_runs;
mod matchings;
mod merging;
mod modes;
mod references;
mod released_files;
mod sampling;
mod support;
mod verdicts;
