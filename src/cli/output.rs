//! Writing to the terminal. Output may quote untrusted text, so control characters in it are escaped.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use anyhow::{Result, anyhow};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::Value;

use crate::client::Outcome;
use crate::formats::escape::{csv_lines, harmless};

/// The error for a standard output that its reader has closed, as `head` does. The command still exits with success.
#[derive(Debug, thiserror::Error)]
#[error("standard output is closed")]
pub struct ReaderGone;

/// Prints a line of the command's result.
pub fn print(text: impl Display) -> Result<()> {
    writeln!(io::stdout(), "{}", harmless(&text.to_string(), true)).map_err(write_error)
}

/// Prints each item as a line of the command's result.
pub fn print_lines(lines: impl IntoIterator<Item: Display>) -> Result<()> {
    for line in lines {
        print(line)?;
    }
    Ok(())
}

/// Prints each item as a warning on standard error.
pub fn warn_each(warnings: impl IntoIterator<Item: Display>) {
    for warning in warnings {
        warn(warning);
    }
}

/// Prints a warning on standard error.
pub fn warn(warning: impl Display) {
    note(format_args!("warning: {warning}"));
}

/// Prints each sentry's answer to a change, and fails unless every sentry made the change.
pub fn print_outcome(outcome: &Outcome<'_, impl Display>) -> Result<()> {
    for (url, done) in &outcome.followed {
        print(format_args!("{url}: {done}"))?;
    }
    match outcome.check() {
        Err(error) if !outcome.changed_nothing() => Err(anyhow!(
            "{error}\nOnce the cause is mended, run this again."
        )),
        result => result,
    }
}

/// Prints a line on standard error, for text that is not part of the command's result.
pub fn note(text: impl Display) {
    let _ = writeln!(io::stderr(), "{}", harmless(&text.to_string(), true));
}

/// Whether standard input and standard error are terminals, so that the user can be asked a question.
pub fn is_interactive() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

/// Asks a question, and returns whether the next line of standard input says yes.
pub fn confirm(question: impl Display) -> Result<bool> {
    note(format_args!("{question} [y/N]"));
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"))
}

/// Returns a progress bar, which is drawn only on a terminal and is cleared when dropped.
pub fn progress_bar(what: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}%, {eta} left");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::no_length()
        .with_style(style)
        .with_message(what)
        .with_finish(ProgressFinish::AndClear)
}

/// Returns a progress indicator for work whose size is not known.
pub fn spinner() -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {msg} {human_pos}")
        .unwrap_or_else(|_| ProgressStyle::default_spinner());
    ProgressBar::new_spinner()
        .with_style(style)
        .with_finish(ProgressFinish::AndClear)
}

pub fn write_error(error: io::Error) -> anyhow::Error {
    if error.kind() == io::ErrorKind::BrokenPipe {
        ReaderGone.into()
    } else {
        error.into()
    }
}

/// Prints a table, with each column padded to its widest cell.
pub fn print_table<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> Result<()> {
    print_columns(&header, rows.into_iter().map(Vec::from))
}

/// Prints rows in the format that the user has chosen. In JSON, the header gives each object's keys.
pub fn print_rows(
    format: Format,
    header: &[&str],
    rows: impl IntoIterator<Item = Vec<Value>>,
) -> Result<()> {
    let rows = rows.into_iter();
    let as_text = |cell: &Value| cell.as_str().map_or(cell.to_string(), str::to_owned);
    let as_texts = |row: Vec<Value>| Vec::from_iter(row.iter().map(as_text));
    match format {
        Format::Table => print_columns(header, rows.map(as_texts)),
        Format::Json => {
            let object = |row| header.iter().copied().zip(row).collect::<Value>();
            print(format_args!("{:#}", rows.map(object).collect::<Value>()))
        }
        Format::Csv => print_csv(header, rows.map(as_texts)),
    }
}

/// Prints a table as [`print_table`] does, when the number of columns is known only at run time.
pub fn print_columns(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Result<()> {
    let mut table = vec![Vec::from_iter(header.iter().map(ToString::to_string))];
    for row in rows {
        table.push(row.iter().map(|cell| harmless(cell, false)).collect());
    }
    let mut widths = vec![0; header.len()];
    for row in &table {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.chars().count().max(*width);
        }
    }
    for row in &table {
        let mut line = String::new();
        for (cell, &width) in row.iter().zip(&widths) {
            line += &format!("{cell:width$}  ");
        }
        print(line.trim_end())?;
    }
    Ok(())
}

/// Prints a header and rows as CSV.
pub fn print_csv(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Result<()> {
    print_lines(csv_lines(header, rows))
}

/// How a table is printed.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
}

/// Quotes `text`, if necessary, so that a shell reads it as one word.
pub fn shell_word(text: &str) -> Cow<'_, str> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.,/:".contains(&byte);
    if !text.is_empty() && text.bytes().all(is_plain) {
        return text.into();
    }
    format!("'{}'", text.replace('\'', r"'\''")).into()
}

/// Returns a line of a listing, with its name in a column of its own.
pub fn line(name: &str, value: impl Display) -> String {
    format!("{name:12}{}", harmless(&value.to_string(), false))
}

#[cfg(test)]
mod tests {
    use super::shell_word;

    #[test]
    fn a_strangers_url_stays_one_word() {
        assert_eq!(shell_word("http://a.example:1/b"), "http://a.example:1/b");
        assert_eq!(shell_word("http://a/$(b);'c"), r"'http://a/$(b);'\''c'");
    }
}
