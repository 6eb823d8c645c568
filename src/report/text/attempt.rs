//! One attempt in text: verdict, findings, steps, purposes.

use std::collections::BTreeSet;

use crate::judge::{Attempt, Finding, Sender, Severity, Step, StepStatus};
use crate::report::excuse::is_excused;
use crate::report::outcome::Outcome;
use crate::report::table::Column;
use crate::report::terminal::{Page, Tone, clip};
use crate::report::wording::{self, count};

pub(in crate::report) fn in_full(page: &mut Page, attempt: &Attempt, unit: &str) {
    heading(page, attempt, unit);
    if let Some(media) = &attempt.media {
        page.field(2, "uplink", &wording::flow(&media.uplink));
        page.field(2, "downlink", &wording::flow(&media.downlink));
    }
    page.field(2, "agent", attempt.phone.user_agent.as_deref().unwrap_or("")).end_line();
    findings(page, attempt, unit);
    if !wording::steps(attempt).is_empty() {
        steps(page, attempt, unit);
    }
    if !wording::purposes(attempt).is_empty() {
        purposes(page, attempt);
    }
    let unchecked = unchecked(page, &attempt.steps);
    let assumptions = attempt.assumptions.iter().map(|text| ("assumed", text));
    let notes = attempt.notes.iter().map(|text| ("note", text));
    remarks(page, assumptions.chain(unchecked.iter().map(|text| ("unjudged", text))).chain(notes));
}

/// Without the tables, which are slow to lay out and to read by the hundred.
pub(super) fn in_brief(page: &mut Page, attempt: &Attempt, unit: &str) {
    heading(page, attempt, unit);
    page.end_line();
    findings(page, attempt, unit);
    remarks(page, attempt.notes.iter().map(|text| ("note", text)));
}

fn remarks<'a>(page: &mut Page, remarks: impl Iterator<Item = (&'a str, &'a String)>) {
    if remarks.map(|(label, text)| _ = page.field(2, label, text)).count() > 0 {
        page.end_line();
    }
}

pub(in crate::report) fn verdict_line(page: &mut Page, attempt: &Attempt) {
    let (verdict, is_excused) =
        (wording::verdict(attempt.verdict), Outcome::of(attempt) == Outcome::Excused);
    if is_excused {
        page.put(Tone::Doubt, &format!("{} (excused)", verdict.to_uppercase()));
    } else {
        page.put(Tone::of(verdict), &verdict.to_uppercase());
    }
    let lack = attempt.why_unknown();
    let title = match lack {
        Some(lack) if attempt.leading_lack().is_none() => {
            format!("In an attempt whose case is unknown: {}", wording::cause(lack))
        }
        Some(lack) => wording::capitalised(&wording::cause(lack)),
        None => format!("{}  {}", wording::cases(attempt), attempt.title),
    };
    page.put(Tone::Plain, "  ").wrap(Tone::Strong, &title);
    page.remedy(2, lack.and(wording::main_remedy(attempt)).unwrap_or(""));
}

fn heading(page: &mut Page, attempt: &Attempt, unit: &str) {
    verdict_line(page, attempt);
    let frames = attempt.frames.map(|frames| wording::range(unit, frames));
    let source = [Some(attempt.capture.clone()), frames, attempt.time.and_then(wording::date)];
    page.field(2, "capture", &source.into_iter().flatten().collect::<Vec<_>>().join(", "));
    page.field(2, "phone", &wording::phone_names(&attempt.phone));
    page.field(2, "edition", &attempt.edition);
    let is_many = attempt.alternatives.len() > wording::FEW_ALTERNATIVES;
    if attempt.case_unknown {
        let candidates = match is_many && !page.is_verbose() {
            true => format!("any of {} (--verbose names them)", attempt.alternatives.len() + 1),
            false if attempt.alternatives.is_empty() => format!("{}, or another", attempt.case),
            false => format!("{}, {}", attempt.case, attempt.alternatives.join(", ")),
        };
        page.field(2, "case", &format!("unknown; it may be {candidates}"));
    } else if is_many {
        page.field(2, "may be", &attempt.alternatives.join(", "));
    }
}

fn steps(page: &mut Page, attempt: &Attempt, unit: &str) {
    let (steps, findings) = (wording::steps(attempt), wording::gravest_first(attempt));
    let row = |step: &Step| {
        let status = wording::status(step);
        let tone = if Tone::of(status) == Tone::Faint { Tone::Faint } else { Tone::Plain };
        let direction = step.sender.map_or("", |sender| match sender {
            Sender::Ue => "UE →",
            Sender::Network => "UE ←",
        });
        let gravest = findings.iter().find(|finding| finding.step == step.id);
        // A missing step is red only if it is the UE's fault.
        let result_tone = match gravest {
            Some(finding) if step.status == StepStatus::Missing => tone_of(finding),
            _ => Tone::of(status),
        };
        let checks = match (step.status, step.passed) {
            (_, 0) => String::new(),
            (StepStatus::Pass, passed) => count(passed, "check"),
            (StepStatus::Fail, passed) => {
                let own = findings.iter().filter(|it| it.step == step.id);
                let failed = own.filter(|it| it.severity == Severity::Fail).map(|it| &it.check);
                let failed = BTreeSet::from_iter(failed).len();
                format!("{failed} of {}", count(failed + passed as usize, "check"))
            }
            (_, passed) => format!("{} hold", count(passed, "check")),
        };
        [
            (tone, step.id.clone()),
            (tone, direction.to_owned()),
            (tone, step.expected.clone()),
            (tone, wording::ranges(&step.frames)),
            (tone, step.time.map(|time| format!("{time:.3}")).unwrap_or_default()),
            (tone, step.transport.clone().unwrap_or_default()),
            (result_tone, status.to_owned()),
            (Tone::Faint, checks),
        ]
    };
    let frames = &*wording::capitalised(unit);
    let header = [
        ("Step", Column::Name),
        ("", Column::Name),
        ("Message", Column::Prose),
        (frames, Column::Prose),
        ("Time", Column::Number),
        ("Via", Column::Name),
        ("Result", Column::Name),
        ("", Column::Name),
    ];
    const VIA_TIME_AND_CHECKS: [usize; 3] = [5, 4, 7];
    page.table_sparing(&VIA_TIME_AND_CHECKS, header, &steps.iter().map(row).collect::<Vec<_>>());
    page.end_line();
    if page.is_verbose() && steps.iter().any(|step| !step.passed_checks.is_empty()) {
        for step in steps.iter().filter(|step| !step.passed_checks.is_empty()) {
            page.field(
                2,
                "passed",
                &format!("step {}: {}", step.id, step.passed_checks.join(", ")),
            );
        }
        page.end_line();
    }
}

/// The checks that apply, but that the input gives no means to judge.
fn unchecked(page: &Page, steps: &[Step]) -> Vec<String> {
    const NAMED: usize = 4;
    if page.is_verbose() {
        let steps = steps.iter().filter(|step| !step.not_checked.is_empty());
        return steps.map(|it| format!("step {}: {}", it.id, it.not_checked.join(", "))).collect();
    }
    let all: BTreeSet<_> = steps.iter().flat_map(|step| &step.not_checked).collect();
    let named: Vec<_> = all.iter().take(NAMED).map(|check| check.as_str()).collect();
    match all.len() {
        0 => Vec::new(),
        1..=NAMED => vec![named.join(", ")],
        total => vec![format!("{} and {} more (--verbose)", named.join(", "), total - NAMED)],
    }
}

pub(in crate::report) fn findings(page: &mut Page, attempt: &Attempt, unit: &str) {
    for each in wording::gravest_first(attempt) {
        finding(page, each, unit);
        page.end_line();
    }
}

pub(in crate::report) fn tone_of(finding: &Finding) -> Tone {
    if is_excused(finding) { Tone::Faint } else { Tone::of(wording::severity(finding.severity)) }
}

pub(crate) fn finding(page: &mut Page, finding: &Finding, unit: &str) {
    finding_at(page, finding, unit, 2);
}

pub(in crate::report) fn finding_at(page: &mut Page, finding: &Finding, unit: &str, indent: usize) {
    let (tone, inner) = (tone_of(finding), indent + 2);
    page.tab(indent).put(tone, wording::severity(finding.severity));
    page.put(Tone::Plain, "  ").wrap(Tone::Strong, &finding.check);
    page.field(inner, "at", &wording::place(finding, unit));
    for (index, line) in finding.line.iter().flat_map(|lines| lines.lines()).enumerate() {
        let label = if index == 0 { "line" } else { "" };
        page.tab(inner).put(Tone::Faint, label).tab(inner + 10).wrap(tone, line);
    }
    page.field(inner, "expected", &finding.expected)
        .field(inner, "actual", &finding.actual)
        .field(inner, "clause", &finding.reference)
        .remedy(inner, finding.remedy.as_deref().unwrap_or(""))
        .field(inner, "waived", finding.waived.as_deref().unwrap_or(""))
        .field(inner, "known", if finding.in_baseline { "it is in the baseline" } else { "" });
}

/// What is wrong, in a line or two.
pub(in crate::report) fn finding_in_short(page: &mut Page, finding: &Finding) {
    let word = if is_excused(finding) { "excused" } else { wording::severity(finding.severity) };
    let (expected, actual) = (clip(&finding.expected, 100), clip(&finding.actual, 100));
    page.put(tone_of(finding), word).put(Tone::Plain, "  ");
    page.wrap(Tone::Plain, &format!("{}: expected {expected}; actual {actual}", finding.check));
}

fn purposes(page: &mut Page, attempt: &Attempt) {
    let words =
        attempt.purposes.iter().map(|each| each.verdict.map_or("not observed", wording::verdict));
    let width = words.clone().map(str::len).max().unwrap_or(0);
    for (purpose, word) in attempt.purposes.iter().zip(words) {
        page.tab(2).put(Tone::Faint, &format!("purpose {}", purpose.number)).tab(12);
        page.put(Tone::of(word), word).tab(14 + width).wrap(Tone::Plain, &purpose.text);
    }
    page.end_line();
}
