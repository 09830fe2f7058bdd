//! Numbers and tables as a person reads them.

/// `1,234,567`
pub fn grouped(number: impl ToString) -> String {
    let digits = number.to_string();
    let comma = |place: usize| if place > 0 && (digits.len() - place).is_multiple_of(3) { "," } else { "" };
    digits.chars().enumerate().map(|(place, digit)| format!("{}{digit}", comma(place))).collect()
}

/// `1 thread`, `2 threads`
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// Three significant digits, in scientific notation only when far from 1.
pub fn short(value: f64) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        size if !(1e-3..1e12).contains(&size) => format!("{value:.2e}"),
        size if size >= 100.0 && value > 0.0 => grouped(value.round()),
        size => format!("{value:.*}", (2.0 - size.log10().floor()).max(0.0) as usize),
    }
}

pub fn percent(share: f64) -> String {
    format!("{}%", short(100.0 * share))
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        ..0.001 => "under 1 ms".to_owned(),
        ..1.0 => format!("{:.0} ms", 1e3 * seconds),
        ..120.0 => format!("{seconds:.1} s"),
        ..7200.0 => format!("{:.1} min", seconds / 60.0),
        _ => format!("{} h", short(seconds / 3600.0)),
    }
}

/// A probability to a few decimals. One that only rounds to 0 or 1 is shown as `<0.001` or `>0.999`.
pub fn rounded(probability: f64, decimals: usize) -> String {
    let step = 0.1f64.powi(decimals as i32);
    match probability {
        0.0 | 1.0 => probability.to_string(),
        _ if probability < 0.5 * step => format!("<{step:.decimals$}"),
        _ if probability > 1.0 - 0.5 * step => format!(">{:.decimals$}", 1.0 - step),
        _ => format!("{probability:.decimals$}"),
    }
}

/// Ten to a power, as `1.307e405` with `digits` significant digits.
pub fn from_log10(log10: f64, digits: usize) -> String {
    let leading = format!("{:.*e}", digits.max(1) - 1, 10f64.powf(log10 - log10.floor()));
    let (figures, carry) = leading.split_once('e').unwrap_or((&leading, "0"));
    format!("{figures}e{}", log10.floor() as i64 + carry.parse::<i64>().unwrap_or(0))
}

/// Ten to a power, to four digits.
fn rounded_by(round: fn(f64) -> f64, log10: f64) -> String {
    let last_place = log10.floor() - 3.0;
    from_log10(last_place + round(10f64.powf(log10 - last_place)).log10(), 4)
}

/// It is rounded down, so that it stays a bound.
pub fn lower_bound(log10: f64) -> String {
    rounded_by(f64::floor, log10)
}

/// A lower and an upper bound, rounded outwards.
pub fn bounds([lower, upper]: [f64; 2]) -> String {
    format!("{} to {}", lower_bound(lower), rounded_by(f64::ceil, upper))
}

/// The log10 of a positive number in plain or scientific notation, however large.
pub fn to_log10(text: &str) -> Option<f64> {
    let (figures, exponent) = text.trim().split_once(['e', 'E']).unwrap_or((text.trim(), "0"));
    let whole_digits = figures.split('.').next()?.len() as i64;
    let leading: f64 = format!("{figures}e-{whole_digits}").parse().ok()?;
    Some(leading.log10() + whole_digits as f64 + exponent.parse::<i64>().ok()? as f64)
        .filter(|log10| log10.is_finite())
}

/// Lines of a label and a value.
pub fn labelled(lines: &[(&str, String)]) -> String {
    let width = lines.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
    lines.iter().map(|(label, value)| format!("{label:width$}  {value}\n")).collect()
}

/// A table whose first column is aligned left and the others right.
pub fn table(header: &[&str], rows: &[Vec<String>]) -> String {
    let header: Vec<String> = header.iter().map(|&title| title.to_owned()).collect();
    let lines = || std::iter::once(&header).chain(rows);
    let width = |column: usize| lines().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let cell = |(column, text): (usize, &String)| match column {
        0 => format!("{text:<0$}", width(0)),
        _ => format!("  {text:>0$}", width(column)),
    };
    lines().map(|line| line.iter().enumerate().map(cell).collect::<String>() + "\n").collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_any_size_go_to_their_logarithm_and_back() {
        assert_eq!(from_log10(to_log10("1.307e405").unwrap(), 4), "1.307e405");
        assert_eq!(from_log10(to_log10(&format!("25{}", "0".repeat(400))).unwrap(), 2), "2.5e401");
        assert_eq!(from_log10(-69.00001, 3), "1.00e-69");
        assert_eq!([to_log10("0"), to_log10("-3"), to_log10("x")], [None; 3]);
    }

    #[test]
    fn bounds_are_rounded_outwards() {
        assert_eq!(bounds([1.23489f64.log10() - 400.0, 9.99912f64.log10()]), "1.234e-400 to 1.000e1");
    }

    #[test]
    fn short_forms_keep_three_digits() {
        assert_eq!(
            [0.012345, 12.345, 1234567.8, 1.2e-7].map(short),
            ["0.0123", "12.3", "1,234,568", "1.20e-7"]
        );
    }
}
