//! Suites and tests, before they are measured and written.

use std::borrow::Cow;

use crate::judge::Attempt;
use crate::report::terminal::Page;
use crate::report::{Capture, Style, text};

/// A group of tests, such as those of one capture.
#[derive(Default)]
pub(crate) struct Suite<'a> {
    pub name: String,
    pub tests: Vec<Test<'a>>,
    pub output: Text<'a>,
}

#[derive(Default)]
pub(crate) struct Test<'a> {
    pub class: String,
    pub name: String,
    pub seconds: f64,
    /// What went wrong, and one line about it.
    pub problem: Option<(Problem, String)>,
    /// Shown with the problem, or else as the test's output.
    pub detail: Text<'a>,
}

/// Lines that are laid out only when they are measured or written.
#[derive(Default)]
pub(crate) enum Text<'a> {
    #[default]
    None,
    Ready(String),
    Accounting(&'a Capture),
    /// With what its numbers count.
    Findings(&'a Attempt, &'a str),
    Attempt(&'a Attempt, &'a str),
}

impl Text<'_> {
    pub(super) fn laid_out(&self) -> Cow<'_, str> {
        let mut page = Page::new(&Style::default());
        match self {
            Text::None => {}
            Text::Ready(text) => return Cow::Borrowed(text),
            Text::Accounting(capture) => text::capture(&mut page, capture),
            Text::Findings(attempt, unit) => text::findings(&mut page, attempt, unit),
            Text::Attempt(attempt, unit) => text::in_full(&mut page, attempt, unit),
        }
        Cow::Owned(page.into_text())
    }
}

/// The gravest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Problem {
    Unreadable,
    Failure,
    /// An error rather than a skip: a skipped test leaves the job green.
    Inconclusive,
    /// An input without an attempt, which may be in what was not read.
    Unread,
    /// An attempt of the baseline.
    Missing,
    Excused,
}

impl Problem {
    pub(super) fn element(self) -> &'static str {
        match self {
            Problem::Failure => "failure",
            Problem::Inconclusive | Problem::Unreadable | Problem::Unread | Problem::Missing => {
                "error"
            }
            Problem::Excused => "skipped",
        }
    }

    pub(super) fn kind(self) -> Option<&'static str> {
        match self {
            Problem::Failure => Some("fail"),
            Problem::Inconclusive => Some("inconclusive"),
            Problem::Unreadable => Some("unreadable"),
            Problem::Unread => Some("unread"),
            Problem::Missing => Some("missing"),
            Problem::Excused => None,
        }
    }
}
