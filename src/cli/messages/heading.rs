//! The line above each message.

use std::io::{self, Write};
use std::sync::LazyLock;

use crate::capture::{Direction, Timestamp};
use crate::cli::width;
use crate::report::folded;

pub(super) fn direction_word(direction: Direction) -> &'static str {
    if direction == Direction::Uplink { "uplink" } else { "downlink" }
}

pub(super) fn heading(
    out: &mut dyn Write,
    frames: &[u64],
    time: Option<Timestamp>,
    marks: impl IntoIterator<Item = Option<String>>,
) -> io::Result<()> {
    let frames: Vec<_> = frames.iter().map(u64::to_string).collect();
    let time = time.and_then(|time| jiff::Timestamp::from_nanosecond(time.0.into()).ok());
    let marks = [time.map(|time| format!("{time:.6}"))].into_iter().chain(marks);
    let line = format!("{}  {}", frames.join(","), marks.flatten().collect::<Vec<_>>().join("  "));
    static WIDTH: LazyLock<Option<usize>> = LazyLock::new(width::of_stdout);
    match *WIDTH {
        Some(width) => folded(&line, width - 2).iter().try_for_each(|it| writeln!(out, "# {it}")),
        None => writeln!(out, "# {line}"),
    }
}
