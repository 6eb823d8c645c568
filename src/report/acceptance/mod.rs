//! The report of `accept`, in each format.

mod digest;
mod export;
mod failures;
mod html;
mod json;
mod junit;
mod markdown;
mod plot;
mod redact;
mod sheets;
mod text;

use std::io::{self, Write};

use foldhash::HashMap;

use super::wording::{count, range};
use super::{Capture, Report, Style, Summary};
use crate::judge::acceptance::{
    Criterion, Figures, Group, Grouping, Origin, Records, Standing, Thresholds,
};

/// A kind of report of `accept`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// For a terminal or a CI log
    #[default]
    Text,
    /// Everything, for programs
    Json,
    /// One test for each threshold
    Junit,
    /// One self-contained page with a plot, and the messages of failed calls
    Html,
    /// A job summary or a ticket
    #[value(alias = "md")]
    Markdown,
    /// One row for each call
    Csv,
    /// One point for each call, for a map
    Geojson,
}

/// The results of one run of `accept`.
pub(crate) struct Acceptance {
    report: Report,
    /// Of use for what it says of the inputs: thresholds decide the rest.
    summary: Summary,
    records: Records,
    figures: Figures,
    /// In the order of [`Grouping::ALL`].
    groups: [Vec<Group>; 3],
    criteria: Vec<Criterion>,
    /// The place of each input in the report, by its name.
    inputs: HashMap<String, usize>,
}

impl Acceptance {
    pub(crate) fn new(
        mut report: Report,
        mut records: Records,
        thresholds: &Thresholds,
        redact: bool,
    ) -> Acceptance {
        if redact {
            redact::apply(&mut report, &mut records);
        }
        let figures = records.figures();
        let (criteria, remarks) = thresholds.judge(&records, &figures, &report.results);
        report.notes.extend(remarks);
        let inputs = report.captures.iter().map(|input| input.name.clone()).zip(0..).collect();
        Acceptance {
            inputs,
            summary: report.summary(),
            groups: Grouping::ALL.map(|grouping| records.groups(grouping)),
            report,
            records,
            figures,
            criteria,
        }
    }

    pub(crate) fn captures(&self) -> &[Capture] {
        &self.report.captures
    }

    pub(crate) fn has_positions(&self) -> bool {
        self.records.calls.iter().any(|call| export::spot(call).is_some())
    }

    /// 2 if an input is unreadable or damaged; else 1 if a threshold is missed; else 3 if one
    /// cannot be judged, an input went unread, or there is nothing to judge; else 0.
    pub(crate) fn exit_status(&self) -> u8 {
        match self.criteria.iter().map(|criterion| criterion.verdict).max() {
            _ if self.summary.unreadable > 0 => 2,
            Some(Standing::Fail) => 1,
            Some(Standing::Pass) if self.summary.unread == 0 => 0,
            _ => 3,
        }
    }

    pub(crate) fn write(
        &self,
        format: Format,
        style: &Style,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        match format {
            Format::Text => text::write(self, style, out),
            Format::Json => json::write(self, out),
            Format::Junit => junit::write(self, out),
            Format::Html => html::write(self, style, out),
            Format::Markdown => markdown::write(self, style, out),
            Format::Csv => export::csv(self, out),
            Format::Geojson => export::geojson(self, out),
        }
    }

    fn is_empty(&self) -> bool {
        self.report.results.is_empty()
    }

    /// The exit status as a word.
    fn word(&self) -> &'static str {
        ["pass", "fail", "error", "inconclusive"][usize::from(self.exit_status())]
    }

    /// Such as `32 calls, 2 registrations: drop rate misses its threshold`.
    fn sentence(&self) -> String {
        let with =
            |verdict| self.criteria.iter().filter(move |criterion| criterion.verdict == verdict);
        let missed: Vec<_> = with(Standing::Fail).collect();
        let judgement = match (missed.as_slice(), with(Standing::Inconclusive).count()) {
            ([], 0) if with(Standing::Pass).next().is_none() => "no threshold applies".to_owned(),
            ([], 0) => "every threshold is met".to_owned(),
            ([], open) => format!("{} cannot be judged", count(open, "threshold")),
            ([only], _) => {
                format!("1 threshold missed ({})", sheets::figure_name(only).to_lowercase())
            }
            (several, _) => format!("{} missed", count(several.len(), "threshold")),
        };
        let (calls, registrations) = (self.figures.calls, self.figures.registrations);
        let sentence = match self.is_empty() {
            true => "Nothing to judge: no registration and no call".to_owned(),
            false => format!(
                "{}, {}: {judgement}",
                count(calls, "call"),
                count(registrations, "registration")
            ),
        };
        sentence + &self.summary.clauses_on_inputs()
    }

    /// Why thresholds cannot be judged, each cause once.
    fn doubts(&self) -> Vec<String> {
        let mut causes: Vec<(&str, Vec<&str>)> = Vec::new();
        for criterion in self.criteria.iter().filter(|_| !self.is_empty()) {
            let Some(doubt) = criterion.doubt.as_deref() else { continue };
            match causes.iter_mut().find(|(known, _)| *known == doubt) {
                Some((_, keys)) => keys.push(criterion.measure.key()),
                None => causes.push((doubt, vec![criterion.measure.key()])),
            }
        }
        causes
            .iter()
            .map(|(doubt, keys)| format!("Not judged ({}): {doubt}.", keys.join(", ")))
            .collect()
    }

    fn input(&self, name: &str) -> Option<&Capture> {
        self.inputs.get(name).map(|place| &self.report.captures[*place])
    }

    fn unit(&self, capture: &str) -> &str {
        self.input(capture).map_or("frame", Capture::unit)
    }

    /// Such as `frames 7-104`, after the name of the input if there are several.
    fn place(&self, origin: &Origin) -> String {
        let frames = range(self.unit(&origin.capture), origin.frames);
        if self.report.captures.len() > 1 {
            format!("{}, {frames}", origin.capture)
        } else {
            frames
        }
    }

    fn judged(&self) -> impl Iterator<Item = &str> {
        self.report.results.iter().map(|result| result.capture.as_str())
    }
}
