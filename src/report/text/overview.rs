//! Many attempts at a glance.

use std::fmt::Write;
use std::io;

use super::tone_of;
use crate::judge::{Attempt, Verdict};
use crate::report::gaps::Gap;
use crate::report::outcome::{CheckTally, Outcome};
use crate::report::table::Column;
use crate::report::terminal::{Page, Tone, clip, clip_start};
use crate::report::wording::{self, HANDFUL, Units, count, grouped};
use crate::report::{CampaignCase, Report, printable};

const COMMONEST_CHECKS: usize = 10;

/// A row per case, those of the campaign included.
pub(super) fn cases(page: &mut Page, report: &Report) {
    let number =
        |tone, number| (tone, if number == 0 { String::new() } else { grouped(number as u64) });
    let cases = report.by_case();
    if cases.is_empty() {
        return;
    }
    let row = |case: CampaignCase| {
        let word = case.verdict.map_or("not attempted", wording::verdict);
        [
            (Tone::Plain, case.case),
            (Tone::of(word), word.to_owned()),
            number(Tone::Plain, case.passed),
            number(Tone::Bad, case.failed),
            number(Tone::Doubt, case.inconclusive),
            (Tone::Plain, case.title),
        ]
    };
    let header = [
        (if report.campaign.is_empty() { "Case" } else { "Campaign" }, Column::Name),
        ("Result", Column::Name),
        ("Pass", Column::Number),
        ("Fail", Column::Number),
        ("Inconc.", Column::Number),
        ("Title", Column::Prose),
    ];
    page.table(header, &cases.into_iter().map(row).collect::<Vec<_>>());
    page.end_line();
}

/// The gravest and commonest findings: one fault often shows in many attempts.
pub(super) fn checks(page: &mut Page, report: &Report) {
    let tallies = report.by_check();
    let shown = if page.is_verbose() { tallies.len() } else { COMMONEST_CHECKS };
    let row = |tally: &CheckTally<'_>| {
        [
            (Tone::Plain, tally.check.to_owned()),
            (Tone::Plain, tally.field.to_owned()),
            (Tone::of(tally.word), tally.word.to_owned()),
            (Tone::Plain, grouped(tally.total)),
        ]
    };
    if !tallies.is_empty() {
        let header = [
            ("Check", Column::Prose),
            ("Field", Column::Prose),
            ("Severity", Column::Name),
            ("Times", Column::Number),
        ];
        page.table(header, &tallies.iter().take(shown).map(row).collect::<Vec<_>>());
        if tallies.len() > shown {
            page.tab(2)
                .wrap(Tone::Faint, &format!("and {}", count(tallies.len() - shown, "more check")));
        }
        page.end_line();
    }
}

/// Where to look first. It ends the report, since the end of a log is what a CI server shows.
pub(super) fn pointers(page: &mut Page, attempts: &[(Outcome, &Attempt)], units: &Units<'_>) {
    for (_, attempt) in attempts.iter().take(HANDFUL) {
        pointer(page, attempt, units);
    }
    if attempts.len() > HANDFUL {
        let more = count(attempts.len() - HANDFUL, "more attempt");
        page.tab(2).wrap(Tone::Faint, &format!("and {more} above"));
    }
}

/// Each missing attempt and unread input. A remedy follows the last of those that share it.
pub(in crate::report) fn gaps(page: &mut Page, report: &Report) {
    list(page, &report.gaps());
}

/// Why the case of some attempts is unknown, and what would show it.
pub(super) fn unknown_cases(page: &mut Page, report: &Report) {
    list(page, &report.unknown_cases());
}

fn list(page: &mut Page, gaps: &[Gap<'_>]) {
    for alike in gaps.chunk_by(|a, b| a.remedy == b.remedy) {
        for gap in alike {
            page.tab(2).put(Tone::Doubt, "- ");
            page.wrap(Tone::Plain, &format!("{}: {}", gap.capture, gap.problem));
        }
        page.remedy(4, alike[0].remedy);
    }
}

/// A line per passing attempt. There may be a hundred thousand, so it does not allocate.
pub(super) fn passes(
    page: &mut Page,
    report: &Report,
    units: &Units<'_>,
    out: &mut dyn io::Write,
) -> io::Result<()> {
    let mut scratch = String::new();
    let passes = report.results.iter().filter(|attempt| attempt.verdict == Verdict::Pass);
    for (index, attempt) in passes.enumerate() {
        if page.is_narrow() {
            narrow_pass(page, attempt, units);
            page.flush(out)?;
            continue;
        }
        page.put(Tone::Good, "pass").tab(6).put(Tone::Plain, &clip(&printable(&attempt.case), 18));
        page.tab(24).put(Tone::Plain, &clip(&printable(wording::phone_name(&attempt.phone)), 20));
        scratch.clear();
        if let Some((first, _)) = attempt.frames {
            let _ = write!(scratch, "{} {first}", units.of(attempt));
        }
        page.tab(43).put(Tone::Faint, &clip(&printable(&scratch), 20)).tab(57);
        scratch.clear();
        let _ = match attempt.findings.len() {
            0 => Ok(()),
            1 => write!(scratch, "  1 warning"),
            warnings => write!(scratch, "  {warnings} warnings"),
        };
        let room = page.room().saturating_sub(scratch.len());
        page.put(Tone::Plain, &clip_start(&printable(&attempt.capture), room));
        if !scratch.is_empty() {
            page.put(Tone::Doubt, &scratch);
        }
        page.end_line();
        if index % 512 == 511 {
            page.flush(out)?;
        }
    }
    page.end_line();
    Ok(())
}

fn narrow_pass(page: &mut Page, attempt: &Attempt, units: &Units<'_>) {
    let parts = [
        Some(attempt.case.clone()),
        Some(wording::phone_name(&attempt.phone).to_owned()),
        attempt.frames.map(|(first, _)| format!("{} {first}", units.of(attempt))),
        Some(attempt.capture.clone()),
        (!attempt.findings.is_empty()).then(|| count(attempt.findings.len(), "warning")),
    ];
    let line = Vec::from_iter(parts.into_iter().flatten()).join("  ");
    page.put(Tone::Good, "pass").tab(6).wrap(Tone::Plain, &line);
}

/// One line that names an attempt's gravest finding.
pub(super) fn pointer(page: &mut Page, attempt: &Attempt, units: &Units<'_>) {
    let findings = wording::gravest_first(attempt);
    let Some(first) = findings.first() else { return };
    if let Some(lack) = attempt.leading_lack() {
        let line = format!("{}: {}", attempt.capture, wording::cause(lack));
        page.tab(2).put(Tone::Doubt, "- ").wrap(Tone::Plain, &line);
        return;
    }
    let place = Some(wording::place(first, units.of(attempt))).filter(|it| !it.is_empty());
    let place = place.map(|place| format!(" at {place}")).unwrap_or_default();
    let more = match findings.len() - 1 {
        0 => String::new(),
        more => format!(" (and {more} more)"),
    };
    page.tab(2).put(tone_of(first), "- ");
    page.wrap(Tone::Plain, &format!("{}: {}{place}{more}", attempt.capture, first.check));
}
