//! The report as JSON.

use std::io::{self, Write};

use serde::Serialize;

use super::Acceptance;
use crate::judge::acceptance::{CallRecord, Criterion, Figures, Group, RegistrationRecord};
use crate::judge::{Attempt, Finding, PhoneSummary, Verdict};
use crate::report::json::{GENERATOR, write_value};
use crate::report::{Capture, Waiver};

#[derive(Serialize)]
struct Document<'a> {
    schema: u32,
    verdict: &'a str,
    exit_status: u8,
    thresholds: &'a [Criterion],
    figures: &'a Figures,
    by_phone: &'a [Group],
    by_access: &'a [Group],
    by_cell: &'a [Group],
    registrations: &'a [RegistrationRecord],
    calls: &'a [CallRecord],
    results: Vec<Judged<'a>>,
    captures: &'a [Capture],
    notes: &'a [String],
    unused_waivers: &'a [Waiver],
    refused_waivers: &'a [Waiver],
    expired_waivers: &'a [Waiver],
    redacted: bool,
    generator: &'a str,
}

/// An [`Attempt`] without what only a test case has, and without its messages.
#[derive(Serialize)]
struct Judged<'a> {
    capture: &'a str,
    case: &'a str,
    verdict: Verdict,
    findings: &'a [Finding],
    title: &'a str,
    phone: &'a PhoneSummary,
    frames: Option<(u64, u64)>,
    time: Option<f64>,
    /// Checks that apply, but that this input gives no means to make.
    not_checked: &'a [String],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    passed_checks: &'a [String],
    assumptions: &'a [String],
    notes: &'a [String],
}

fn judged(result: &Attempt) -> Judged<'_> {
    Judged {
        capture: &result.capture,
        case: &result.case,
        verdict: result.verdict,
        findings: &result.findings,
        title: &result.title,
        phone: &result.phone,
        frames: result.frames,
        time: result.time,
        not_checked: result.steps.first().map_or(&[], |tally| &tally.not_checked),
        passed_checks: result.steps.first().map_or(&[], |tally| &tally.passed_checks),
        assumptions: &result.assumptions,
        notes: &result.notes,
    }
}

pub(super) fn write(acceptance: &Acceptance, out: &mut dyn Write) -> io::Result<()> {
    let (report, [by_phone, by_access, by_cell]) = (&acceptance.report, &acceptance.groups);
    let document = Document {
        schema: report.schema,
        verdict: acceptance.word(),
        exit_status: acceptance.exit_status(),
        thresholds: &acceptance.criteria,
        figures: &acceptance.figures,
        by_phone,
        by_access,
        by_cell,
        registrations: &acceptance.records.registrations,
        calls: &acceptance.records.calls,
        results: report.results.iter().map(judged).collect(),
        captures: &report.captures,
        notes: &report.notes,
        unused_waivers: &report.unused_waivers,
        refused_waivers: &report.refused_waivers,
        expired_waivers: &report.expired_waivers,
        redacted: report.redacted,
        generator: GENERATOR,
    };
    write_value(&document, out)
}
