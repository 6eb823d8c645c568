//! How wide the terminal is. What goes to a pipe or a file does not depend on that.

use std::io::{IsTerminal, stderr, stdout};

use terminal_size::{Height, Width, terminal_size_of};

use crate::report::Style;

/// `COLUMNS` outranks what the terminal says.
fn narrow(is_terminal: bool, size: impl FnOnce() -> Option<(Width, Height)>) -> Option<usize> {
    if !is_terminal {
        return None;
    }
    let named = std::env::var("COLUMNS").ok().and_then(|text| text.trim().parse::<usize>().ok());
    let columns = named.filter(|it| *it > 0).or_else(|| size().map(|(width, _)| width.0.into()))?;
    (columns < Style::FULL_WIDTH).then(|| columns.max(Style::MIN_WIDTH))
}

/// The columns of standard output, if it is a narrow terminal.
pub(super) fn of_stdout() -> Option<usize> {
    narrow(stdout().is_terminal(), || terminal_size_of(stdout()))
}

/// The columns of standard error, if it is a narrow terminal.
pub(super) fn of_stderr() -> Option<usize> {
    narrow(stderr().is_terminal(), || terminal_size_of(stderr()))
}
