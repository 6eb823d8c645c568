//! What `accept` adds to a report: its records, the figures worked out from them, and their
//! sections in each format.

mod cell;
mod digest;
pub(super) mod export;
mod html;
mod junit;
mod map;
mod markdown;
mod marks;
mod older;
mod plot;
mod sheets;
mod story;
mod survey;
mod text;
mod tones;

use std::collections::BTreeSet;

use foldhash::HashMap;
use schemars::JsonSchema;
use serde::Serialize;
pub(super) use story::Story;
pub(crate) use survey::{Route, Survey};

use super::wording::{count, range};
use super::{Capture, Report, Summary};
use crate::judge::acceptance::{
    CallOutcome, CallRecord, Criterion, Figures, Fix, Group, Grouping, Measure, Origin, Records,
    Standing,
};

pub(super) const STYLE: &str = include_str!("page.css");

/// A report of `accept`, held against its thresholds.
pub(super) struct Acceptance<'a> {
    report: &'a Report,
    /// Of use for what it says of the inputs and the baseline: thresholds decide the rest.
    summary: Summary,
    records: &'a Records,
    routes: &'a [Route],
    figures: Figures,
    /// In the order of [`Grouping::ALL`].
    groups: [Vec<Group>; 3],
    criteria: Vec<Criterion>,
    missed: BTreeSet<Measure>,
    /// Remarks on the groups that are not judged.
    unjudged: Vec<String>,
    /// The place of each input in the report, by its name.
    inputs: HashMap<&'a str, usize>,
    /// A time of day alone does not say when something was.
    spans_days: bool,
}

/// What is worked out from the records of `accept`.
#[derive(Serialize, JsonSchema)]
pub(super) struct Judgement<'a> {
    /// The exit status as a word.
    verdict: &'static str,
    thresholds: &'a [Criterion],
    figures: &'a Figures,
    by_phone: &'a [Group],
    by_access: &'a [Group],
    by_cell: &'a [Group],
    /// Remarks on the groups that are too small to be judged by themselves.
    unjudged_groups: &'a [String],
}

impl Report {
    /// Whether `accept` wrote it.
    pub(crate) fn has_calls(&self) -> bool {
        self.survey.is_some()
    }

    pub(crate) fn has_positions(&self) -> bool {
        self.survey.iter().flat_map(|it| &it.records.calls).any(|it| spot(it).is_some())
    }
}

impl<'a> Acceptance<'a> {
    pub(super) fn of(report: &'a Report, summary: Summary) -> Option<Acceptance<'a>> {
        let Survey { records, limits, judged, routes } = report.survey.as_ref()?;
        let figures = records.figures();
        let limits = limits.clone().unwrap_or_else(|| older::thresholds(judged, &report.notes));
        let (criteria, unjudged) = limits.judge(records, &figures, &report.results);
        let missed = criteria.iter().filter(|criterion| criterion.verdict == Standing::Fail);
        let mut days = report.results.iter().filter_map(|it| Some(it.time?.div_euclid(86_400.0)));
        Some(Acceptance {
            report,
            summary,
            records,
            routes,
            figures,
            groups: Grouping::ALL.map(|grouping| records.groups(grouping)),
            missed: missed.map(|criterion| criterion.measure).collect(),
            criteria,
            unjudged,
            inputs: report.captures.iter().map(|input| input.name.as_str()).zip(0..).collect(),
            spans_days: days.next().is_some_and(|first| days.any(|day| day != first)),
        })
    }

    /// 2 if an input is unreadable or damaged; else 1 if a threshold is missed; else 3 if one cannot
    /// be judged, an input went unread, a call of the baseline is missing, or there is nothing to
    /// judge; else 0.
    pub(super) fn exit_status(&self) -> u8 {
        match self.criteria.iter().map(|criterion| criterion.verdict).max() {
            _ if self.summary.unreadable > 0 => 2,
            Some(Standing::Fail) => 1,
            Some(Standing::Pass) if self.summary.unread + self.summary.missing == 0 => 0,
            _ => 3,
        }
    }

    pub(super) fn judgement(&self) -> Judgement<'_> {
        let [by_phone, by_access, by_cell] = &self.groups;
        let (verdict, thresholds) = (super::outcome::word(self.exit_status()), &self.criteria);
        Judgement {
            verdict,
            thresholds,
            figures: &self.figures,
            by_phone,
            by_access,
            by_cell,
            unjudged_groups: &self.unjudged,
        }
    }

    fn is_empty(&self) -> bool {
        self.report.results.is_empty()
    }

    /// Such as `32 calls, 2 registrations: drop rate misses its threshold`.
    pub(super) fn sentence(&self) -> String {
        let with =
            |verdict| self.criteria.iter().filter(move |criterion| criterion.verdict == verdict);
        let missed: Vec<_> = with(Standing::Fail).collect();
        let judgement = match (missed.as_slice(), with(Standing::Inconclusive).count()) {
            ([], 0) if with(Standing::Pass).next().is_none() => "no threshold applies".to_owned(),
            ([], 0) => "every threshold is met".to_owned(),
            ([], open) => format!("{} cannot be judged", count(open, "threshold")),
            ([only], _) => {
                format!("1 threshold missed ({})", figure_name(only).to_lowercase())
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
    pub(super) fn doubts(&self) -> Vec<String> {
        let mut causes: Vec<(&str, Vec<&str>)> = Vec::new();
        for criterion in self.criteria.iter().filter(|_| !self.is_empty()) {
            let Some(doubt) = criterion.doubt.as_deref() else { continue };
            match causes.iter_mut().find(|(known, _)| *known == doubt) {
                Some((_, keys)) => keys.push(criterion.measure.title()),
                None => causes.push((doubt, vec![criterion.measure.title()])),
            }
        }
        causes
            .iter()
            .map(|(doubt, keys)| {
                format!("Not judged ({}): {doubt}.", keys.join("; ").to_lowercase())
            })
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
            format!("{}, {frames}", origin.capture.trim_start_matches("./"))
        } else {
            frames
        }
    }
}

/// Where a call was dropped, or else where it began.
fn spot(call: &CallRecord) -> Option<Fix> {
    call.end_position.filter(|_| call.outcome == CallOutcome::Dropped).or(call.origin.position)
}

fn figure_name(criterion: &Criterion) -> String {
    let group = criterion.group.as_ref().map(|group| format!(", {group}"));
    criterion.measure.title().to_owned() + &group.unwrap_or_default()
}
