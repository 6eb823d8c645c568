//! The reports of `check`, `accept` and `merge`.

use std::fs::File;
use std::io::{BufReader, stdin};
use std::path::{Path, PathBuf};

use super::destinations::{DestinationArgs, Destinations};
use super::failure::{Failure, Outcome};
use crate::judge::Attempt;
use crate::report::{self, Format, Report};

#[derive(clap::Args)]
#[command(next_help_heading = "Reports")]
pub(super) struct OutputArgs {
    #[command(flatten)]
    destinations: DestinationArgs,
    /// Put the messages into JSON, so that `merge` can make a full HTML report of it
    #[arg(long)]
    with_messages: bool,
    /// Excuse the failures that this earlier JSON report has, and require its attempts
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Replace all that is not known to be harmless by stand-ins
    #[arg(long)]
    redact: bool,
}

pub(super) struct Outputs {
    destinations: Destinations,
    with_messages: bool,
    baseline: Option<Report>,
    redact: bool,
}

/// Reads a JSON report from a file, or from standard input for `-`.
pub(super) fn read_report(path: &Path) -> Result<Report, String> {
    if path.as_os_str() == "-" {
        return Report::from_json(stdin().lock());
    }
    let file = File::open(path).map_err(|error| format!("{error}; check the name"))?;
    Report::from_json(BufReader::new(file))
}

impl OutputArgs {
    /// Refuses what cannot work before any of `sources` is read.
    pub(super) fn plan(&self, mut sources: Vec<PathBuf>) -> Result<Outputs, Failure> {
        let read = |path: &Path| {
            read_report(path)
                .map_err(|cause| Failure::Usage(format!("baseline {}: {cause}", path.display())))
        };
        sources.extend(self.baseline.clone());
        Ok(Outputs {
            destinations: self.destinations.plan(&sources)?,
            with_messages: self.with_messages,
            baseline: self.baseline.as_deref().map(read).transpose()?,
            redact: self.redact,
        })
    }
}

impl Outputs {
    pub(super) fn need_messages(&self) -> bool {
        // Redaction learns from them which words of a finding are the capture's.
        self.with_messages
            || self.redact
            || self.destinations.formats().any(|format| format == Format::Html)
    }

    /// No JSON is to have the messages.
    pub(super) fn may_pack(&self) -> bool {
        !self.with_messages || self.destinations.formats().all(|format| format != Format::Json)
    }

    /// No report shows the steps of attempts, if there are many.
    pub(super) fn are_brief(&self) -> bool {
        !self.destinations.is_verbose()
            && !self.redact
            && self.destinations.formats().all(|format| format == Format::Text)
    }

    pub(super) fn refuse_formats_of_calls(&self) -> Result<(), Failure> {
        match self.destinations.formats().any(Format::needs_calls) {
            true => Err(Failure::Usage(Format::ONLY_OF_CALLS.to_owned())),
            false => Ok(()),
        }
    }

    pub(super) fn deliver(&self, mut report: Report) -> Outcome {
        if !report.has_calls() {
            self.refuse_formats_of_calls()?;
        }
        if let Some(baseline) = &self.baseline {
            report.apply_baseline(baseline);
        }
        if self.redact {
            report.redact();
        }
        if self.destinations.formats().any(|it| it == Format::Geojson) && !report.has_positions() {
            let cause = match report.redacted {
                true => "--redact leaves positions out",
                false => "the logs have no GPS fix at any call",
            };
            super::failure::tell("note", &format!("the GeoJSON has no points: {cause}"));
        }
        // What JSON holds must not depend on whether HTML is written beside it.
        if self.may_pack() {
            report.results.iter_mut().for_each(Attempt::pack);
        }
        let (captures, status) = (&report.captures, report.exit_status());
        let outcome = self.destinations.deliver(captures, status, |format, style, out| {
            report::write(&report, format, style, out)
        });
        // The process is about to end, and freeing a large report takes longer than writing it.
        std::mem::forget(report);
        outcome
    }
}
