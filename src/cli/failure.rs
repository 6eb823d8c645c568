//! Why a command stops, and how that and any warning is told.

use std::io;

use super::width;
use crate::report::{folded, printable};

/// Why a command stops with exit status 2.
#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error("{0}")]
    Usage(String),
    #[error(transparent)]
    Setup(#[from] crate::Error),
    #[error(transparent)]
    Profile(#[from] crate::profile::Mistake),
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
}

/// The exit status, unless the command could not do its work.
pub(super) type Outcome = Result<u8, Failure>;

/// Writes to stderr, as inert text. There is nowhere to report it if that fails.
pub(super) fn tell(kind: &str, message: &str) {
    tell_lines(&format!("{kind}: {message}"));
}

pub(super) fn tell_lines(text: &str) {
    use io::Write;
    let (width, mut lines) = (width::of_stderr(), Vec::new());
    for line in text.lines().map(printable) {
        // A line of a file must stay above the marks that point into it.
        let is_quoted =
            line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit()).starts_with('|');
        match width.filter(|_| !is_quoted) {
            Some(width) => lines.extend(folded(&line, width)),
            None => lines.push(line.into_owned()),
        }
    }
    let _ = writeln!(io::stderr(), "{}", lines.join("\n"));
}
