//! The library's messages in the command line's words.

/// The library quotes an option as `name=` or `name=value`, and a job as `name()`. Here they become flags
/// and commands. Text in double quotes comes from the user's input, and stays as it is.
pub fn with_flags(message: &str) -> String {
    let Some(start) = message.find(['`', '"']) else { return message.to_owned() };
    let (before, rest) = (&message[..start], &message[start + 1..]);
    if message[start..].starts_with('"') {
        let (quoted, after) = rest.split_at(through_closing_quote(rest).unwrap_or(0));
        return format!("{before}\"{quoted}{}", with_flags(after));
    }
    match rest.split_once('`').and_then(|(quoted, after)| Some((spelled(quoted)?, after))) {
        Some((words, after)) => format!("{before}{words}{}", with_flags(after)),
        None => format!("{before}`{}", with_flags(rest)),
    }
}

/// The length of `text` up to and including the first double quote that is not escaped.
fn through_closing_quote(text: &str) -> Option<usize> {
    let mut is_escaped = false;
    let closes = |byte: u8| {
        let closes = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        closes
    };
    text.bytes().position(closes).map(|place| place + 1)
}

fn spelled(quoted: &str) -> Option<String> {
    let is_name = |name: &str| !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_lowercase());
    if let Some(job) = quoted.strip_suffix("()") {
        return is_name(job).then(|| format!("`permest {job}`"));
    }
    let (name, value) = quoted.split_once('=')?;
    is_name(name).then(|| format!("--{name} {value}").trim_end().to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_become_flags_and_other_quotes_stay() {
        assert_eq!(
            with_flags(
                "the cell \"a`b\" is odd; pass `values=abs` or more `seconds=`, try `exact()`, or rename `values`"
            ),
            "the cell \"a`b\" is odd; pass --values abs or more --seconds, try `permest exact`, or rename `values`"
        );
    }

    #[test]
    fn quoted_input_is_never_taken_for_an_option() {
        assert_eq!(
            with_flags(r#"the cell "\"`x=1`\\" needs `labels=`"#),
            r#"the cell "\"`x=1`\\" needs --labels"#
        );
        assert_eq!(with_flags("a lone \" needs `format=`"), "a lone \" needs --format");
    }
}
