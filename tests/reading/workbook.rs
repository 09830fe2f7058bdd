//! Workbooks.

use crate::support::*;
use permest::{Blank, Format, Matrix};

/// A cell as XML. `=` is a formula that was never worked out.
fn cell(place: String, text: &str) -> String {
    match text {
        "" => String::new(),
        "=" => format!(r#"<c r="{place}"><f>1+1</f></c>"#),
        _ if text.parse::<f64>().is_ok() => format!(r#"<c r="{place}"><v>{text}</v></c>"#),
        _ => format!(r#"<c r="{place}" t="inlineStr"><is><t>{text}</t></is></c>"#),
    }
}

/// Cells as XML, from lines with `|` between them.
fn cells(table: &str) -> String {
    let row = |(line, row): (&str, u32)| {
        let cells = line.split('|').zip('A'..).map(|(text, col)| cell(format!("{col}{row}"), text));
        format!(r#"<row r="{row}">{}</row>"#, cells.collect::<String>())
    };
    table.lines().zip(1..).map(row).collect()
}

fn book(table: &str) -> Vec<u8> {
    xlsx(&[&cells(table)])
}

#[test]
fn a_sheet_follows_the_rules_of_tables_and_edge_lists() {
    for table in ["2|0.5\n0|3", "\n|Weights\n\n||a b|c, d\n|row 1|2|1/2\n|row 2|0|3"] {
        let matrix = read(book(table));
        assert_eq!(matrix, Matrix::from_dense(&[[2.0, 0.5], [0.0, 3.0]]).unwrap(), "{table}");
        noted(&matrix, "read sheet `s0`");
    }
    assert_eq!(read_with(book("2|\n|3"), &options(|o| o.blank = Blank::Zero)), dense(&[[2, 0], [0, 3]]));
    assert_eq!(read_with(book("red elm|x|2\nred elm|y|3"), &format(Format::EdgeList)), dense(&[[2, 3]]));
    refused(book("\n\n5|6\n7|-8"), &["sheet `s0`: line 4", "negative"]);
}

#[test]
fn one_of_several_sheets_must_be_named() {
    assert_eq!(read(xlsx(&["", &cells("5")])), dense(&[[5]]));
    let two = xlsx(&[&cells("5"), &cells("6")]);
    let sheet = |name: &str| options(|o| o.sheet = Some(name.into()));
    refused(&two, &["`sheet=", "`s0`, `s1`"]);
    assert_eq!(read_with(&two, &sheet("s1")), dense(&[[6]]));
    refused_with(&two, &sheet("s2"), &["`s2`", "`s0`, `s1`"]);
    refused_with("5", &sheet("s0"), &["not a workbook"]);
    refused(xlsx(&[""]), &["empty"]);
}

#[test]
fn a_formula_without_a_value_is_no_zero() {
    refused_with(book("5|1\n=|6"), &options(|o| o.blank = Blank::Zero), &["line 2", "formula"]);
}

#[test]
fn cells_far_apart_take_no_memory() {
    let corners = cells("1") + &format!(r#"<row r="1048576">{}</row>"#, cell("XFD1048576".into(), "1"));
    refused(xlsx(&[&corners]), &["limit of 100000000 cells"]);
}

#[test]
fn a_damaged_workbook_is_refused() {
    refused(xlsx(&["<row><c><v>1"]), &["workbook", "cannot be read"]);
    refused(&fixture("sample.xls")[..600], &["workbook", "cannot be read"]);
}
