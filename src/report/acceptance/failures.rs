//! Failures and findings in HTML: lines that unfold into facts and messages.

use std::io::{self, Write};

use super::Acceptance;
use super::digest::Recurrence;
use super::sheets::{clock, seconds};
use crate::judge::acceptance::{CallRecord, Ending, Origin};
use crate::judge::{Evidence, Sender};
use crate::report::Style;
use crate::report::html::badge;
use crate::report::inert::markup;
use crate::report::wording::{self, count};

pub(super) fn failed_calls(
    acceptance: &Acceptance,
    limit: usize,
    out: &mut dyn Write,
) -> io::Result<()> {
    let failed: Vec<_> = acceptance.records.calls.iter().filter(|call| call.failed()).collect();
    list("Failed calls", &failed, limit, out, |call: &&CallRecord, out| {
        let facts = [
            ("Peer", format!("{} ({})", call.peer, call.direction.as_str())),
            ("Call-ID", call.call_id.clone()),
            ("Other phones", call.other_phones.join(", ")),
            ("Ringing after", seconds(call.ringing_seconds)),
            ("Lasted", seconds(call.duration_seconds)),
            (
                "Last cell",
                call.end_cell
                    .clone()
                    .filter(|_| call.end_cell != call.origin.cell)
                    .unwrap_or_default(),
            ),
            (
                "Ended at",
                call.end_position
                    .map(|fix| format!("{:.6}, {:.6}", fix.latitude, fix.longitude))
                    .unwrap_or_default(),
            ),
        ];
        failure(acceptance, &call.origin, (call.outcome.as_str(), &call.ending), &facts, out)
    })
}

pub(super) fn failed_registrations(
    acceptance: &Acceptance,
    limit: usize,
    out: &mut dyn Write,
) -> io::Result<()> {
    let failed: Vec<_> = acceptance.records.registrations.iter().filter(|it| it.failed()).collect();
    list("Failed registrations", &failed, limit, out, |it, out| {
        failure(acceptance, &it.origin, (it.outcome.as_str(), &it.ending), &[], out)
    })
}

fn list<T>(
    title: &str,
    all: &[T],
    limit: usize,
    out: &mut dyn Write,
    item: impl Fn(&T, &mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    if all.is_empty() {
        return Ok(());
    }
    writeln!(
        out,
        "<section class=\"card\"><h2>{title} <span class=\"faint\">{}</span></h2>",
        all.len()
    )?;
    all.iter().take(limit).try_for_each(|each| item(each, out))?;
    if all.len() > limit {
        writeln!(
            out,
            "<p class=\"faint\">… and {} more; --verbose shows all.</p>",
            all.len() - limit
        )?;
    }
    writeln!(out, "</section>")
}

fn facts<'a>(
    all: impl Iterator<Item = &'a (&'a str, String)>,
    out: &mut dyn Write,
) -> io::Result<()> {
    write!(out, "<dl>")?;
    for (name, value) in all.filter(|(_, value)| !value.is_empty()) {
        write!(out, "<dt>{name}</dt><dd>{}</dd>", markup(value))?;
    }
    writeln!(out, "</dl>")
}

/// One line that unfolds into the facts and the messages.
fn failure(
    acceptance: &Acceptance,
    origin: &Origin,
    (outcome, ending): (&str, &Ending),
    more: &[(&str, String)],
    out: &mut dyn Write,
) -> io::Result<()> {
    let context =
        [clock(origin), acceptance.whereabouts(origin), origin.cell.clone().unwrap_or_default()];
    let context: Vec<_> = context.into_iter().filter(|part| !part.is_empty()).collect();
    write!(
        out,
        "<details><summary id=\"call-{}\"><span class=\"badge fail\">{}</span> <b>{}</b> <span>fault: {}</span> <span class=\"faint\">{}</span></summary>",
        origin.results[0],
        markup(outcome),
        markup(ending.cause.as_deref().unwrap_or("")),
        ending.fault.map_or("", |fault| fault.as_str()),
        markup(&context.join(" · "))
    )?;
    let result = &acceptance.report.results[origin.results[0]];
    let checks: Vec<_> =
        acceptance.findings(origin).map(|(_, finding)| finding.check.as_str()).collect();
    let own = [
        ("Phone", wording::phone_names(&result.phone)),
        ("Began", origin.time.and_then(wording::date).unwrap_or_default()),
        (
            "Position",
            origin
                .position
                .map(|fix| format!("{:.6}, {:.6}", fix.latitude, fix.longitude))
                .unwrap_or_default(),
        ),
        ("Access", origin.access.clone().unwrap_or_default()),
        ("Findings", checks.join(", ")),
    ];
    facts(own.iter().chain(more), out)?;
    messages(
        &result.messages,
        acceptance.unit(&origin.capture),
        ending.cause_frame.as_slice(),
        out,
    )?;
    writeln!(out, "</details>")
}

/// Each message as a line that unfolds. Those in the `marked` frames stand out.
fn messages(all: &[Evidence], unit: &str, marked: &[u64], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "<div class=\"messages\">")?;
    for message in all {
        let is_marked = message.frames.iter().any(|frame| marked.contains(frame));
        let repeats = (!message.repeats.is_empty())
            .then(|| format!(", {}", count(message.repeats.len(), "repeat")));
        let lines: Vec<_> = message.text.trim_end().lines().map(markup).collect();
        writeln!(
            out,
            "<details{}><summary><span class=\"time\">{}</span>{} {} <span class=\"faint\">{}{}</span></summary><pre>{}</pre></details>",
            if is_marked { " class=\"marked\"" } else { "" },
            message.time.map(|time| format!("{time:.3}")).unwrap_or_default(),
            if message.sender == Sender::Ue { "UE →" } else { "UE ←" },
            markup(&message.label),
            markup(&wording::frames(unit, &message.frames)),
            repeats.unwrap_or_default(),
            lines.join("\n")
        )?;
    }
    writeln!(out, "</div>")
}

pub(super) fn findings(
    acceptance: &Acceptance,
    style: &Style,
    out: &mut dyn Write,
) -> io::Result<()> {
    list("Findings", &acceptance.recurrences(style.verbose), usize::MAX, out, |recurrence, out| {
        let Recurrence { result, finding, times } = *recurrence;
        let (word, unit) = (wording::severity(finding.severity), acceptance.unit(&result.capture));
        write!(
            out,
            "<details><summary>{} <b>{}</b> <span>{}</span> <span class=\"faint\">{}</span></summary>",
            badge(if finding.waived.is_some() { "excused" } else { word }),
            markup(&finding.check),
            markup(&recurrence.culprit()),
            if times > 1 { format!("the first of {times}") } else { String::new() }
        )?;
        let all = [
            ("At", format!("{}, {}", result.capture, wording::place(finding, unit))),
            ("Line", finding.line.clone().unwrap_or_default()),
            ("Expected", finding.expected.clone()),
            ("Actual", finding.actual.clone()),
            ("Clause", finding.reference.clone()),
            ("Remedy", finding.remedy.clone().unwrap_or_default()),
            ("Waived", finding.waived.clone().unwrap_or_default()),
        ];
        facts(all.iter(), out)?;
        messages(&result.messages, unit, &finding.frames, out)?;
        writeln!(out, "</details>")
    })
}
