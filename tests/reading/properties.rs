//! Any matrix comes back from every format, and no damage to a file makes a reader panic.

use std::fmt::Write;

use crate::support::*;
use permest::{Blank, Error, Format, Labels, Matrix, ReadOptions};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

type Rows = Vec<Vec<f64>>;

const DAMAGED: &[&str] = &[
    "sample.mtx",
    "sample.rua",
    "sample_pandas.csv",
    "sample.npy",
    "sample_bsr.npz",
    "sample.tar.gz",
    "sample.xls",
];

/// Zeros, small integers, and fractions over the whole range. Floats past 2^53 are left out: their
/// shortest spelling is another integer.
fn matrices() -> impl Strategy<Value = Rows> {
    let value = prop_oneof![
        3 => Just(0.0),
        3 => (1..5).prop_map(f64::from),
        1 => (1.0..10.0, -300..15).prop_map(|(mantissa, exponent): (f64, _)| mantissa * 10f64.powi(exponent)),
    ];
    (1..7usize, 1..7usize).prop_flat_map(move |(rows, cols)| vec(vec(value.clone(), cols), rows))
}

fn transposed(rows: &Rows) -> Rows {
    (0..rows[0].len()).map(|j| rows.iter().map(|row| row[j]).collect()).collect()
}

fn cells(rows: &Rows) -> impl Iterator<Item = (usize, usize, f64)> {
    rows.iter().enumerate().flat_map(|(i, row)| row.iter().enumerate().map(move |(j, &x)| (i, j, x)))
}

/// Pointers, indices and values by rows, counted from 0.
fn compressed(rows: &Rows) -> (Vec<i64>, Vec<i64>, Vec<f64>) {
    let nonzeros = || cells(rows).filter(|cell| cell.2 != 0.0);
    let pointers = (0..=rows.len()).map(|i| nonzeros().filter(|cell| cell.0 < i).count() as i64);
    let (indices, data) = nonzeros().map(|(_, j, x)| (j as i64, x)).unzip();
    (pointers.collect(), indices, data)
}

fn table(rows: &Rows, delimiter: &str, place: Labels) -> String {
    let mut lines: Vec<Vec<String>> =
        rows.iter().map(|row| row.iter().map(|x| format!("{x}")).collect()).collect();
    if matches!(place, Labels::FirstRow | Labels::Both) {
        lines.insert(0, (0..rows[0].len()).map(|j| format!("c{j}")).collect());
    }
    if matches!(place, Labels::FirstColumn | Labels::Both) {
        lines.iter_mut().enumerate().for_each(|(i, line)| line.insert(0, format!("\"r {i}\"")));
    }
    lines.iter().map(|line| line.join(delimiter) + "\n").collect()
}

/// By brute force, among the columns that are not `used`.
fn matchings(rows: &[Vec<f64>], used: u32) -> u32 {
    let [row, rest @ ..] = rows else { return 1 };
    (0..row.len())
        .filter(|&j| row[j] > 0.0 && used >> j & 1 == 0)
        .map(|j| matchings(rest, used | 1 << j))
        .sum()
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 512,
        ..ProptestConfig::default()
    })]

    #[test]
    fn matrix_market_gives_back_any_matrix(
        rows in matrices(),
        turn: Index,
        end in select(&["\n", "\r\n", "\r", " \n\n"][..]),
    ) {
        let (m, n, matrix) = (rows.len(), rows[0].len(), Matrix::from_dense(&rows).unwrap());
        let line = |(i, j, x)| format!("{} {} {x:e}", i + 1, j + 1);
        let mut entries: Vec<String> = cells(&rows).map(line).collect();
        entries.rotate_left(turn.index(m * n));
        let file = format!("%%MatrixMarket matrix coordinate real general{end}{m} {n} {}{end}", m * n);
        prop_assert_eq!(&read(file + &entries.join(end)), &matrix);

        let mut file = format!("%%MatrixMarket matrix array real general{end}{m} {n}{end}");
        transposed(&rows).concat().iter().for_each(|x| write!(file, "{x}{end}").unwrap());
        prop_assert_eq!(read(file), matrix);
    }

    #[test]
    fn a_triangle_gives_back_its_symmetric_matrix(rows in matrices()) {
        let n = rows.len().min(rows[0].len());
        let lower: Vec<_> = cells(&rows).filter(|&(i, j, _)| j <= i && i < n).collect();
        let mut file = format!("%%MatrixMarket matrix coordinate real symmetric\n{n} {n} {}\n", lower.len());
        lower.iter().for_each(|(i, j, x)| writeln!(file, "{} {} {x}", i + 1, j + 1).unwrap());
        let full: Rows = (0..n).map(|i| (0..n).map(|j| rows[i.max(j)][i.min(j)]).collect()).collect();
        prop_assert_eq!(read(file), Matrix::from_dense(&full).unwrap());
    }

    #[test]
    fn harwell_boeing_gives_back_any_matrix(rows in matrices(), per_line in 1..6usize, width in 1..4usize) {
        let (pointers, indices, data) = compressed(&transposed(&rows));
        let mut file = format!("title\n0 0 0 0\nRRA {} {} {} 0\n", rows.len(), rows[0].len(), data.len());
        writeln!(file, "({per_line}I2) ({per_line}I{width}) ({per_line}D23.16)").unwrap();
        for fields in [
            pointers.iter().map(|p| format!("{:2}", p + 1)).collect::<Vec<_>>(),
            indices.iter().map(|i| format!("{:width$}", i + 1)).collect(),
            data.iter().map(|x| format!("{x:23.16E}").replace('E', "D")).collect(),
        ] {
            fields.chunks(per_line).for_each(|line| writeln!(file, "{}", line.concat()).unwrap());
        }
        prop_assert_eq!(read(file), Matrix::from_dense(&rows).unwrap());
    }

    #[test]
    fn a_table_is_read_rightly_or_asks_for_the_flag_that_makes_it_so(
        rows in matrices(),
        delimiter in select(&[",", ", ", ";", "\t", " "][..]),
        place in select(&[Labels::None, Labels::FirstRow, Labels::FirstColumn, Labels::Both][..]),
        title in select(&["", "Weights\n", "# a comment\n\n", "The weights of the last of the trials\n"][..]),
    ) {
        let file = title.to_owned() + &table(&rows, delimiter, place);
        let matrix = Matrix::from_dense(&rows).unwrap();
        prop_assert_eq!(&read_with(&file, &labels(place)), &matrix, "{}", file);
        match permest::read_from(file.as_bytes(), &ReadOptions::default()) {
            Ok(guessed) => prop_assert_eq!(guessed, matrix, "{}", file),
            Err(error) => {
                let message = error.to_string();
                let asks = message.contains("`labels=") || message.contains("`format=");
                prop_assert!(asks, "{message}\n{file}");
            }
        }
    }

    #[test]
    fn an_edge_list_gives_back_any_matrix(
        rows in matrices(),
        turn: Index,
        delimiter in select(&[",", ";", "\t", " "][..]),
        prefix in select(&["", "v"][..]),
    ) {
        let line = |(i, j, x)| [format!("{prefix}{i}"), format!("{j}"), format!("{x:e}")].join(delimiter);
        let mut lines: Vec<String> = cells(&rows).map(line).collect();
        lines.rotate_left(turn.index(rows.len() * rows[0].len()));
        let matrix = read_with(lines.join("\n"), &format(Format::EdgeList));
        prop_assert_eq!(matrix, Matrix::from_dense(&rows).unwrap());
    }

    #[test]
    fn brackets_give_back_any_matrix(
        rows in matrices(),
        (open, cell, row, close) in select(&[
            ("[[", ", ", "], [", "]]"),
            ("array([[", ",\n ", "],\n\n [", "]])"),
            ("{{", ",", "},\n{", "}}"),
            ("A = [", " ", "; ", "];"),
            ("[", "\t", "\n", "]"),
            ("[", " ", "]\n[", "]"),
        ][..]),
        cut: Index,
    ) {
        let lines = table(&rows, "|", Labels::None);
        let file = format!("{open}{}{close}", lines.trim_end().replace('\n', row).replace('|', cell));
        // Many short rows could be edges.
        let options = if rows.len() > rows[0].len() { format(Format::Table) } else { ReadOptions::default() };
        prop_assert_eq!(read_with(&file, &options), Matrix::from_dense(&rows).unwrap(), "{}", file);
        // Rows side by side have no last bracket to miss.
        if close != "]" {
            let part = &file[..cut.index(file.len() - 1)];
            prop_assert!(permest::read_from(part.as_bytes(), &ReadOptions::default()).is_err(), "{}", part);
        }
    }

    #[test]
    fn triplets_give_back_any_matrix(rows in matrices(), base in 0..2usize, turn: Index) {
        let (m, n) = (rows.len(), rows[0].len());
        prop_assume!(m.min(n) > 1);
        let line = |(i, j, x)| format!("{} {} {x:e}", i + base, j + base);
        let mut lines: Vec<String> = cells(&rows).map(line).collect();
        lines.rotate_left(turn.index(m * n));
        let file = format!("{m} {n} {}\n{}", m * n, lines.join("\n"));
        prop_assert_eq!(read(file), Matrix::from_dense(&rows).unwrap());
    }

    #[test]
    fn a_size_line_gives_back_any_table_and_any_rows_of_bits(rows in matrices()) {
        let size = format!("{} {}\n", rows.len(), rows[0].len());
        let bits: Rows = rows.iter().map(|row| row.iter().map(|&x| f64::from(x > 0.0)).collect()).collect();
        let file = size.clone() + &table(&bits, "", Labels::None);
        prop_assert_eq!(read(file), Matrix::from_dense(&bits).unwrap());
        // Above two columns, it could be a row.
        if rows[0].len() != 2 {
            prop_assert_eq!(read(size + &table(&rows, " ", Labels::None)), Matrix::from_dense(&rows).unwrap());
        }
    }

    #[test]
    fn empty_cells_give_back_any_labelled_table(
        rows in matrices(),
        delimiter in select(&[",", ";", "\t"][..]),
    ) {
        prop_assume!(cells(&rows).any(|cell| cell.2 > 0.0));
        let empty = |line: &str| {
            line.split('|').map(|cell| if cell == "0" { "" } else { cell }).collect::<Vec<_>>().join(delimiter)
        };
        let file = table(&rows, "|", Labels::Both).lines().map(empty).collect::<Vec<_>>().join("\n");
        let options = options(|o| (o.blank, o.decimal) = (Blank::Zero, Some(permest::Decimal::Point)));
        prop_assert_eq!(read_with(&file, &options), Matrix::from_dense(&rows).unwrap(), "{}", file);
    }

    #[test]
    fn a_fraction_is_the_quotient_of_its_integers(above in 0..1u64 << 53, below in 2..1u64 << 53) {
        let quotient = above as f64 / below as f64;
        prop_assert_eq!(read(format!("{above}/{below} 0.5")), Matrix::from_dense(&[[quotient, 0.5]]).unwrap());
    }

    #[test]
    fn a_workbook_gives_back_any_matrix(rows in matrices()) {
        let row = |row: &Vec<f64>| row.iter().map(|x| format!("<c><v>{x:e}</v></c>")).collect::<String>();
        let sheet: String = rows.iter().map(|cells| format!("<row>{}</row>", row(cells))).collect();
        prop_assert_eq!(read_with(xlsx(&[&sheet]), &labels(Labels::None)), Matrix::from_dense(&rows).unwrap());
    }

    #[test]
    fn a_graph_has_the_matchings_of_the_matrix_that_it_came_from(rows in matrices(), flips: u64) {
        let edge = |(k, (i, j, x)): (usize, (usize, usize, f64))| {
            let (row, col, weight) = (format!("v{}", 2 * i + 1), format!("v{}", 2 * j), u8::from(x > 0.0));
            let (from, to) = if flips >> k & 1 == 1 { (row, col) } else { (col, row) };
            format!("{from} {to} {weight}\n")
        };
        let file: String = cells(&rows).enumerate().map(edge).collect();
        let matrix = read_with(&file, &options(|o| (o.graph, o.format) = (true, Some(Format::EdgeList))));
        let count = permest::exact(&matrix, &permest::Options::default()).unwrap().log10;
        let expected = if rows.len() == rows[0].len() { matchings(&rows, 0) } else { 0 };
        prop_assert_eq!(count.map_or(0, |log10| 10f64.powf(log10).round() as u32), expected, "{}", file);
    }

    #[test]
    fn npy_gives_back_any_matrix_in_either_order(rows in matrices()) {
        let (shape, matrix) = ([rows.len(), rows[0].len()], Matrix::from_dense(&rows).unwrap());
        prop_assert_eq!(&read(npy_floats(&shape, &rows.concat())), &matrix);
        let by_column: Vec<u8> = transposed(&rows).concat().iter().flat_map(|x| x.to_be_bytes()).collect();
        prop_assert_eq!(read(npy(">f8", true, &shape, &by_column)), matrix);
    }

    #[test]
    fn npz_gives_back_any_matrix_by_rows_or_columns(rows in matrices(), by_column: bool) {
        let (layout, stored) = if by_column { ("csc", transposed(&rows)) } else { ("csr", rows.clone()) };
        let (indptr, indices, data) = compressed(&stored);
        let shape = [rows.len() as i64, rows[0].len() as i64];
        let file = npz(layout, shape, &data, &[("indices.npy", &indices), ("indptr.npy", &indptr)]);
        prop_assert_eq!(read(file), Matrix::from_dense(&rows).unwrap());
    }

    #[test]
    fn a_damaged_file_is_read_or_refused_in_one_plain_line(
        name in select(DAMAGED),
        damage in vec(any::<(Index, u8)>(), 1..4),
    ) {
        let mut file = fixture(name);
        for (at, byte) in damage {
            *at.get_mut(&mut file) = byte;
        }
        for options in [ReadOptions::default(), format(Format::EdgeList), graph()] {
            let text = match permest::read_from(&file[..], &options) {
                Ok(matrix) => matrix.notes().concat(),
                Err(Error::Input(message)) => message,
                Err(other) => panic!("not an input error: {other:?}"),
            };
            prop_assert!(!text.contains(char::is_control), "{text:?}");
        }
    }
}
