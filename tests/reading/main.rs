//! The file formats, through the library.

mod adjacency_list;
mod brackets;
mod complex;
mod edge_list;
mod files;
mod graph;
mod harwell_boeing;
mod layouts;
mod logarithms;
mod matrix_market;
mod numpy;
mod properties;
mod shared;
mod support;
mod table;
mod workbook;
