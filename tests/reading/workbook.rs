//! Workbooks.

use crate::support::*;
use permest::{Blank, Format, Labels, Matrix};

/// A cell as XML. `=` is a formula without a stored value, and `=5` one with it.
fn cell(place: String, text: &str) -> String {
    match text {
        "" => String::new(),
        "=" => format!(r#"<c r="{place}"><f>1+1</f></c>"#),
        _ if text.starts_with('=') => format!(r#"<c r="{place}"><f>A1</f><v>{}</v></c>"#, &text[1..]),
        _ if text.ends_with('!') => format!(r#"<c r="{place}" t="e"><v>{text}</v></c>"#),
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

#[test]
fn the_text_of_a_cell_is_only_a_label() {
    for label in ["# of visits", "% lost", "```", "5\" nail", "\"a", "[1, 2]", "1,2;3", "a: b"] {
        let matrix = read(book(&format!("# made by hand\n|p|q\n{label}|5|6\ny|7|8")));
        assert_eq!(matrix, dense(&[[5, 6], [7, 8]]), "{label}");
        assert_eq!(matrix.row_name(0), label);
    }
    assert_eq!(read_with(book("#1|x|2\n#1|y|3"), &format(Format::EdgeList)), dense(&[[2, 3]]));
    assert_eq!(read(book("11\n10")), dense(&[[11], [10]]));
    refused_with(book("x|5|6\n# of y"), &blank_zero(), &["line 2", "comment or a row of zeros"]);
}

#[test]
fn one_column_of_text_is_read_as_the_lines_of_a_file() {
    assert_eq!(read(book("5,6\n7,8")), dense(&[[5, 6], [7, 8]]));
}

#[test]
fn digits_that_are_stored_as_text_may_be_labels() {
    let file = book("40 |17 \n5|6\n7|8");
    refused(&file, &["line 1", "stored as text", "`labels="]);
    assert_eq!(read_with(&file, &labels(Labels::FirstRow)), dense(&[[5, 6], [7, 8]]));
    assert_eq!(read(book("5 |6\n7|8 ")), dense(&[[5, 6], [7, 8]]));
}

#[test]
fn an_error_is_refused_wherever_it_stands() {
    refused(book("#NUM!|#REF!\n5|6\n7|8"), &["line 1", "cell A1", "`#NUM!`"]);
    refused_with(book("5|6\n7|#DIV/0!"), &labels(Labels::None), &["line 2", "cell B2"]);
}

#[test]
fn a_formula_that_was_never_computed_is_no_zero() {
    let sheet = |name: &str| options(|o| o.sheet = Some(name.into()));
    refused_with(fixture("uncomputed.xlsx"), &sheet("plain"), &["line 2", "cell B2", "recalculate"]);
    refused_with(fixture("uncomputed.xlsx"), &sheet("array"), &["cell A2", "recalculate"]);
    assert_eq!(read_with(fixture("uncomputed.xlsx"), &sheet("given")), dense(&[[5, 6], [7, 12]]));
    assert_eq!(read(book("=5|=0\n7|8")), dense(&[[5, 0], [7, 8]]));
    noted(&read(book("5|=0\n7|8")), "every formula has the stored value 0");
}

#[test]
fn what_is_hidden_or_merged_is_pointed_out() {
    for file in ["hidden.xlsx", "hidden.ods"] {
        let matrix = read_with(fixture(file), &blank_zero());
        assert_eq!(matrix, dense(&[[5, 0, 1], [7, 8, 2], [3, 4, 9]]), "{file}");
        noted(&matrix, "hidden rows were read like the others (`2`)");
        noted(&matrix, "hidden columns were read like the others (`C`)");
        noted(&matrix, "only in the first of them (`A1`)");
        refused(fixture(file), &["line 1", "empty", "unmerge"]);
    }
    noted(&read_with(fixture("hidden.xlsx"), &blank_zero()), "hidden sheets were passed over (`old`)");
    noted(&read_with(fixture("hidden.xlsx"), &options(|o| o.sheet = Some("old".into()))), "sheet is hidden");
}
