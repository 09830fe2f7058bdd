//! The library's messages in the command line's words.

use clap::{Command, CommandFactory};

use super::Cli;

/// The library quotes an option as `name=` or `name=value`, and a job as `name()`. Here they become flags
/// and commands.
pub fn with_flags(message: &str) -> String {
    let Some((before, rest)) = message.split_once('`') else { return message.to_owned() };
    match rest.split_once('`').and_then(|(quoted, after)| Some((spelled(quoted)?, after))) {
        Some((words, after)) => format!("{before}{words}{}", with_flags(after)),
        None => format!("{before}`{}", with_flags(rest)),
    }
}

fn spelled(quoted: &str) -> Option<String> {
    let cli = Cli::command();
    if let Some(job) = quoted.strip_suffix("()") {
        return cli.find_subcommand(job).map(|_| format!("`permest {job}`"));
    }
    let (name, value) = quoted.split_once('=')?;
    let has_flag = |command: &Command| command.get_arguments().any(|flag| flag.get_long() == Some(name));
    cli.get_subcommands().any(has_flag).then(|| format!("--{name} {value}").trim_end().to_owned())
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
}
