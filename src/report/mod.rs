//! One result model becomes each format.

pub(crate) mod acceptance;
mod baseline;
mod campaign;
mod excuse;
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
mod overall;
mod packed;
pub(crate) mod redact;
mod style;
mod table;
mod terminal;
mod text;
mod waiver;
pub(crate) mod wording;

use std::io;

pub(crate) use inert::printable;
pub use model::{CampaignCase, Capture, MissingAttempt, Report};
pub use outcome::Summary;
pub use style::Style;
pub(crate) use terminal::folded;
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
    /// One row for each call of `accept`
    Csv,
    /// One point for each call of `accept`, for a map
    Geojson,
}

impl Format {
    pub(crate) const ONLY_OF_CALLS: &str = "CSV and GeoJSON list the calls of `accept`, and this \
        is a report of `check`; choose another format";

    pub(crate) fn needs_calls(self) -> bool {
        matches!(self, Format::Csv | Format::Geojson)
    }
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
        Format::Html => html::write(report, style, out),
        Format::Markdown => markdown::write(report, style, out),
        Format::Csv | Format::Geojson => match report.overall().acceptance {
            Some(calls) if format == Format::Csv => acceptance::export::csv(&calls, out),
            Some(calls) => acceptance::export::geojson(&calls, out),
            None => Err(io::Error::other(Format::ONLY_OF_CALLS)),
        },
    }
}
