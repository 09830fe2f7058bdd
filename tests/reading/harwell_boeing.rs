//! Harwell–Boeing and Rutherford–Boeing files.

use crate::support::*;
use permest::{Matrix, Values};

/// A 2 x 2 matrix with the entries (1, 1), (2, 1) and (2, 2), whose indices touch.
fn lower(kind: &str, value_format: &str, values: &str) -> String {
    format!("A title\n3 1 1 1\n{kind}  2 2 3 0\n(3I2) (3I1) {value_format}\n 1 3 4\n122\n{values}")
}

#[test]
fn the_type_gives_the_field_and_the_symmetry() {
    assert_eq!(read(lower("RUA", "(3F4.1)", " 1.0 2.0 3.0")), dense(&[[1, 0], [2, 3]]));
    assert_eq!(read(lower("isa", "(3I2)", "102030")), dense(&[[10, 20], [20, 30]]));
    assert_eq!(read(lower("PSA", "", "")), dense(&[[1, 1], [1, 1]]));
    let abs = values(Values::Abs);
    let hermitian = read_with(lower("CHA", "(3F4.1)", " 1.0 0.0 1.5\n-2.0 3.0 0.0"), &abs);
    assert_eq!(hermitian, Matrix::from_dense(&[[1.0, 2.5], [2.5, 3.0]]).unwrap());
    assert_eq!(read_with(lower("RZA", "(3F4.1)", " 0.0-2.0 0.0"), &abs), dense(&[[0, 2], [2, 0]]));
}

#[test]
fn values_follow_the_rules_of_fortran() {
    for (format, values) in [
        ("(3D8.2)", "0.10D+030.20D+030.30D+03"),
        ("(3E9.2)", " 0.10E 03 0.20E 03 0.30E 03"),
        ("(3E9.2)", " 0.10+003 0.20+003 0.30+003"),
        ("(1P,3E9.2)", " 1.00E+02 2.00E+02 3.00E+02"),
        ("(1P3F7.1)", " 1000.0 2000.0 3000.0"),
        ("(3(E25.16E3))", "100.0 200.0\n300.0"),
        ("(8e)", "100 200 300"),
    ] {
        assert_eq!(read(lower("RUA", format, values)), dense(&[[100, 0], [200, 300]]), "{format}");
    }
}

#[test]
fn an_implied_decimal_point_is_not_guessed() {
    refused(lower("RUA", "(3F4.1)", "  10  20  30"), &["line 7", "no decimal point"]);
}

#[test]
fn a_blank_title_empty_columns_and_right_hand_sides_are_passed_over() {
    let file = "\n4 1 1 1 1\nRRA 1 3 1\n(4I2) (1I2) (1F4.1) (1F4.1)\nF 1 0\n 1 1 2 2\n 1\n 5.0\n 9.0\n";
    assert_eq!(read(file), dense(&[[0, 5, 0]]));
}

#[test]
fn a_file_that_contradicts_its_header_is_refused_with_the_line() {
    let good = lower("RUA", "(3F4.1)", " 1.0 2.0 3.0\n");
    for (from, to, parts) in [
        (" 1 3 4", " 0 2 3", ["line 5", "pointer `0`"]),
        (" 1 3 4", " 1 3 3", ["line 5", "pointer `3`"]),
        (" 1 3 4", " 1 5 4", ["line 5", "pointer `5`"]),
        ("122", "132", ["line 6", "row index `3`"]),
        ("122", "1221", ["line 6", "3 row indices"]),
        (" 3.0\n", "\n", ["line 7", "2 of 3 values"]),
        (" 3.0\n", " NaN\n", ["line 7", "finite"]),
        (" 3.0\n", "-3.0\n", ["line 7", "`values=abs`"]),
        (" 3.0\n", " 3.0\n 4.0\n", ["line 8", "goes on"]),
        ("(3F4.1)", "(3A4)", ["line 4", "`3A4`"]),
        ("RUA", "RSE", ["line 3", "finite elements"]),
        ("RUA", "qua", ["line 3", "`values=pattern`"]),
    ] {
        refused(good.replace(from, to), &parts);
    }
}

#[test]
fn groups_repeats_scale_factors_and_skips_follow_the_standard() {
    for (format, values) in [
        ("(3(1PE8.1))", "  1000.0  2000.0  3000.0"),
        ("(-1P,3F4.1)", "10.020.030.0"),
        ("(1X,3(1P,E7.1))", " 1.0E+022.0E+023.0E+02"),
        ("(3(2X,F5.1))", "a 100.0b 200.0c 300.0"),
        ("(F5.1,1P,F6.1,0P,F5.1)", "100.02000.0300.0"),
        ("(1P,3I3)", "100200300"),
        ("(T4,F6.1,TR1,F5.1/F5.1)", "99  100.0 200.0\n300.0"),
        // Later lines start again from the last group, and keep the scale factor.
        ("(2X,F5.1,1P,(F6.1))", "  100.02000.0\n3000.0"),
        ("(F5.1,1P)", "100.0\n2000.\n3000."),
    ] {
        assert_eq!(read(lower("RUA", format, values)), dense(&[[100, 0], [200, 300]]), "{format}");
    }
    for format in ["(BZ,3F4.1)", "(3X)", "(0F4.1)", "(99999(99999(99999X)),F4.1)", "(99999999999F4.1)"] {
        refused(lower("RUA", format, " 1.0 2.0 3.0"), &["line 4", "Fortran format"]);
    }
}

#[test]
fn text_past_the_last_field_and_zeros_that_fill_a_last_line_are_passed_over() {
    let card = |values: &str, label: &str| format!("{values:72}{label}");
    for (format, values) in [
        ("(3F4.1)", " 1.0 2.0 3.0  the values".to_owned()),
        ("(3F4.1)", " 1.0 2.0 3.0  17".to_owned()),
        ("(5F4.1)", " 1.0 2.0 3.0 0.0 0.0".to_owned()),
        ("(2F4.1)", card(" 1.0 2.0", "00000007\n") + &card(" 3.0", "00000008")),
        ("(3F24.1)", card(&format!("{:24.1}{:24.1}{:24.1}", 1.0, 2.0, 3.0), "00000007")),
        // The header's count of lines shows that these are fields.
        ("(2F4.1)", " 1.0 2.0 3.0".to_owned()),
    ] {
        assert_eq!(read(lower("RUA", format, &values)), dense(&[[1, 0], [2, 3]]), "{format}");
    }
    refused(lower("RUA", "(5F4.1)", " 1.0 2.0 3.0 4.0"), &["line 7", "3 values"]);
}
