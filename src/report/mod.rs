//! One result model becomes each format.

pub(crate) mod acceptance;
mod baseline;
mod campaign;
mod gaps;
pub(crate) mod html;
mod inert;
mod json;
mod junit;
pub(crate) mod ladder;
mod markdown;
mod merge;
mod model;
mod outcome;
pub(crate) mod redact;
mod terminal;
mod text;
mod waiver;
pub(crate) mod wording;

use std::io;

pub use baseline::MissingAttempt;
pub use campaign::CampaignCase;
pub(crate) use inert::printable;
pub use model::{Capture, Report};
pub use outcome::Summary;
pub(crate) use waiver::Day;
pub use waiver::Waiver;

/// A kind of report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// For a terminal or a CI log
    #[default]
    Text,
    /// Everything, for programs and for `merge` and `--baseline`
    Json,
    /// Test results for Jenkins, GitLab and others
    Junit,
    /// One self-contained page with ladders and messages
    Html,
    /// A job summary or a ticket
    #[value(alias = "md")]
    Markdown,
}

/// How a report is presented.
#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    /// Use ANSI colours in text.
    pub colour: bool,
    /// Show every attempt and capture in full, however many there are.
    pub verbose: bool,
}

/// Writes `report` in one format. `out` should be buffered.
pub fn write(
    report: &Report,
    format: Format,
    style: &Style,
    out: &mut dyn io::Write,
) -> io::Result<()> {
    match format {
        Format::Text => text::write(report, style, out),
        Format::Json => json::write(report, out),
        Format::Junit => junit::write(report, out),
        Format::Html => html::write(report, out),
        Format::Markdown => markdown::write(report, style, out),
    }
}
