//! What the results mean for the run: which of them count, and the exit status.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;

use super::Report;
use super::excuse::{is_excusable, is_excused};
use super::wording::{self, count};
use crate::judge::{Attempt, Severity, Verdict};

/// An attempt's verdict once waivers and the baseline are taken into account.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Outcome {
    Pass,
    /// It failed, and everything against it is waived or in the baseline.
    Excused,
    Inconclusive,
    Fail,
}

impl Outcome {
    pub(crate) fn of(attempt: &Attempt) -> Outcome {
        let severity = match attempt.verdict {
            Verdict::Pass => return Outcome::Pass,
            Verdict::Inconclusive => Severity::Inconclusive,
            Verdict::Fail => Severity::Fail,
        };
        // A verdict that no finding explains has nothing that could be excused.
        let is_explained = attempt.findings.iter().any(|finding| finding.severity == severity);
        let standing = attempt.findings.iter().filter(|finding| !is_excused(finding));
        match standing
            .map(|finding| finding.severity)
            .chain((!is_explained).then_some(severity))
            .max()
        {
            Some(Severity::Fail) => Outcome::Fail,
            Some(Severity::Inconclusive) => Outcome::Inconclusive,
            Some(Severity::Warning) | None => Outcome::Excused,
        }
    }
}

/// An exit status as a word.
pub(super) fn word(status: u8) -> &'static str {
    ["pass", "fail", "error", "inconclusive"][usize::from(status)]
}

/// The run in numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Summary {
    pub passed: usize,
    pub failed: usize,
    pub inconclusive: usize,
    /// Attempts that failed, but only on findings that are waived or in the baseline.
    pub excused: usize,
    /// Cases of the campaign that no capture holds.
    pub not_attempted: usize,
    /// Inputs that could not be read, or not to their end.
    pub unreadable: usize,
    /// Inputs without an attempt, of which something that may be SIP could not be read.
    pub unread: usize,
    /// Attempts that the baseline has for these inputs, and this run does not.
    pub missing: usize,
}

impl Summary {
    pub(super) fn add(&mut self, attempt: &Attempt) {
        *match Outcome::of(attempt) {
            Outcome::Pass => &mut self.passed,
            Outcome::Excused => &mut self.excused,
            Outcome::Inconclusive => &mut self.inconclusive,
            Outcome::Fail => &mut self.failed,
        } += 1;
    }

    pub(super) fn attempts(&self) -> usize {
        self.passed + self.failed + self.inconclusive + self.excused
    }

    pub(super) fn exit_status(&self) -> u8 {
        let open = self.inconclusive + self.not_attempted + self.unread + self.missing;
        if self.unreadable > 0 {
            2
        } else if self.failed > 0 {
            1
        } else if open > 0 || self.attempts() == 0 {
            3
        } else {
            0
        }
    }

    /// The exit status as a word.
    pub(super) fn word(&self) -> &'static str {
        word(self.exit_status())
    }

    /// Such as `3 attempts: 1 failed, 2 passed`.
    pub(super) fn sentence(&self) -> String {
        let tallies = [
            (self.failed, "failed"),
            (self.inconclusive, "inconclusive"),
            (self.excused, "excused"),
            (self.passed, "passed"),
        ];
        let tallies = tallies.iter().filter(|(number, _)| *number > 0);
        let tallies: Vec<_> = tallies
            .map(|(number, word)| format!("{} {word}", wording::grouped(*number as u64)))
            .collect();
        let mut sentence = match self.attempts() {
            0 => "Nothing to judge".to_owned(),
            attempts => format!("{}: {}", count(attempts, "attempt"), tallies.join(", ")),
        };
        if self.not_attempted > 0 {
            sentence += &format!("; {} never attempted", count(self.not_attempted, "case"));
        }
        sentence + &self.clauses_on_inputs()
    }

    /// Such as `; 1 input unreadable or damaged`.
    pub(super) fn clauses_on_inputs(&self) -> String {
        let tallies = [(self.unread, "unread"), (self.unreadable, "unreadable or damaged")];
        let tallies = tallies.iter().filter(|(number, _)| *number > 0);
        let inputs =
            tallies.map(|(number, state)| format!("; {} {state}", count(*number, "input")));
        let missing = (self.missing > 0)
            .then(|| format!("; {} of the baseline missing", count(self.missing, "attempt")));
        missing.into_iter().chain(inputs).collect()
    }
}

/// How often one check was broken.
pub(super) struct CheckTally<'a> {
    pub check: &'a str,
    pub field: &'a str,
    /// The severity, or `excused`.
    pub word: &'static str,
    pub total: u64,
}

impl Report {
    /// The gravest and commonest first: one fault often shows in many attempts.
    pub(super) fn by_check(&self) -> Vec<CheckTally<'_>> {
        let mut tallies = BTreeMap::new();
        for finding in self.results.iter().flat_map(|attempt| &attempt.findings) {
            let severity = Some(finding.severity).filter(|_| !is_excused(finding));
            let tally = tallies.entry((severity, &finding.check)).or_insert_with(|| CheckTally {
                check: &finding.check,
                field: finding.field.as_deref().unwrap_or(""),
                word: severity.map_or("excused", wording::severity),
                total: 0,
            });
            tally.total += 1;
        }
        let mut tallies: Vec<_> = tallies.into_iter().collect();
        tallies.sort_by_key(|((severity, _), tally)| Reverse((*severity, tally.total)));
        tallies.into_iter().map(|(_, tally)| tally).collect()
    }

    /// Holds a stored report to what counts as proof, whichever version wrote it.
    pub(super) fn hold_to_proof(&mut self) {
        let findings = self.results.iter_mut().flat_map(|attempt| &mut attempt.findings);
        for finding in findings.filter(|finding| !is_excusable(finding)) {
            (finding.waived, finding.in_baseline) = (None, false);
        }
        self.mark_unread_inputs();
    }

    /// Counts the results.
    pub fn summary(&self) -> Summary {
        let mut summary = Summary {
            not_attempted: self.campaign.iter().filter(|case| case.verdict.is_none()).count(),
            unreadable: self.captures.iter().filter(|capture| capture.fault().is_some()).count(),
            unread: self.captures.iter().filter(|capture| capture.may_hide_attempts).count(),
            missing: self.missing_attempts.len(),
            ..Summary::default()
        };
        self.results.iter().for_each(|attempt| summary.add(attempt));
        summary
    }

    /// 2 if an input is unreadable or damaged; else 1 if something failed; else 3 if something is
    /// inconclusive or was never attempted, an attempt of the baseline is missing, an input without
    /// an attempt has unread frames, or there was nothing to judge; else 0.
    /// Failures that are waived or in the baseline do not count. In a report of `accept`, its
    /// thresholds decide what has failed and what is inconclusive.
    pub fn exit_status(&self) -> u8 {
        self.overall().exit_status()
    }
}
