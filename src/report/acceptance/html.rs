//! One self-contained page. It is complete without its script.

use std::io::{self, Write};

use super::sheets::{Cell, Recurrence, Sheet, call_tone, clock, seconds};
use super::text::Canvas;
use super::{Acceptance, plot};
use crate::judge::acceptance::{CallRecord, Ending, Grouping, Origin};
use crate::judge::{Evidence, Sender};
use crate::report::Style;
use crate::report::html::{Shell, badge, captures, notes, table};
use crate::report::inert::markup;
use crate::report::terminal::{Column, Tone};
use crate::report::wording::{self, count};

/// Unless the report is verbose.
const MAX_ROWS: usize = 1000;
const MAX_FAILURES: usize = 100;

struct Cards<'a>(&'a mut dyn Write);

fn cell((tone, text): Cell) -> String {
    let class = match tone {
        _ if text.is_empty() => return text,
        Tone::Plain | Tone::Strong => return markup(&text),
        Tone::Faint => "faint",
        Tone::Good => "badge pass",
        Tone::Bad => "badge fail",
        Tone::Doubt => "badge inconclusive",
    };
    format!("<span class=\"{class}\">{}</span>", markup(&text))
}

impl Cards<'_> {
    /// A card with a table, and a line of text under it.
    fn card<const N: usize>(&mut self, sheet: Sheet<N>, footer: &str) -> io::Result<()> {
        if sheet.rows.is_empty() {
            return Ok(());
        }
        writeln!(self.0, "<section class=\"card sheet\"><h2>{}</h2>", markup(&sheet.title))?;
        let header = sheet.header.map(|(name, column)| {
            format!("{}{name}", if column == Column::Number { "#" } else { "" })
        });
        let remark = sheet.remark().unwrap_or_default();
        table(
            header.each_ref().map(String::as_str),
            sheet.rows.into_iter().map(|row| row.map(cell)),
            self.0,
        )?;
        for line in [&remark, footer].into_iter().filter(|line| !line.is_empty()) {
            writeln!(self.0, "<p class=\"faint\">{}</p>", markup(line))?;
        }
        writeln!(self.0, "</section>")
    }
}

impl Canvas for Cards<'_> {
    fn sheet<const N: usize>(&mut self, sheet: Sheet<N>) -> io::Result<()> {
        self.card(sheet, "")
    }
}

pub(super) fn write(acceptance: &Acceptance, style: &Style, out: &mut dyn Write) -> io::Result<()> {
    let (rows, failures) =
        if style.verbose { (usize::MAX, usize::MAX) } else { (MAX_ROWS, MAX_FAILURES) };
    let shell = Shell {
        verdict: acceptance.word(),
        sentence: &acceptance.sentence(),
        style: include_str!("page.css"),
        script: "",
    };
    shell.write(out, |out| {
        notes(&[acceptance.doubts(), acceptance.remarks()].concat(), out)?;
        writeln!(out, "<div class=\"columns\">")?;
        let outcomes = Some(acceptance.outcomes()).filter(|text| !text.is_empty());
        let footer = outcomes.map(|text| format!("Calls: {text}.")).unwrap_or_default();
        Cards(out).card(acceptance.threshold_sheet(rows), &footer)?;
        plot::write(acceptance, out)?;
        writeln!(out, "</div>")?;
        failed_calls(acceptance, failures, out)?;
        failed_registrations(acceptance, failures, out)?;
        findings(acceptance, style, out)?;
        let mut cards = Cards(out);
        cards.sheet(acceptance.emergency_sheet(rows))?;
        Grouping::ALL
            .into_iter()
            .try_for_each(|by| cards.sheet(acceptance.group_sheet(by, rows)))?;
        cards.sheet(all_calls(acceptance, rows))?;
        cards.sheet(acceptance.registration_sheet(true, rows))?;
        captures(acceptance.captures(), out)
    })
}

/// A page has room for more columns than a terminal.
fn all_calls(acceptance: &Acceptance, limit: usize) -> Sheet<13> {
    use Column::{Name, Number, Prose};
    let header = [
        ("Time", Name),
        ("Where", Prose),
        ("Direction", Name),
        ("Peer", Prose),
        ("Outcome", Name),
        ("Ringing", Number),
        ("Answer", Number),
        ("Duration", Number),
        ("Codec", Name),
        ("Access", Name),
        ("Cell", Name),
        ("Fault", Name),
        ("Cause", Prose),
    ];
    Sheet::new("All calls", header, &acceptance.calls_by_gravity(), limit, |call| {
        let text = |text: &Option<String>| text.clone().unwrap_or_default();
        let mut row = [
            clock(&call.origin),
            acceptance.whereabouts(&call.origin),
            call.direction.as_str().to_owned(),
            short_peer(&call.peer).to_owned(),
            call.outcome.as_str().to_owned(),
            seconds(call.ringing_seconds),
            seconds(call.answer_seconds),
            seconds(call.duration_seconds),
            text(&call.codec),
            text(&call.origin.access),
            text(&call.origin.cell),
            call.ending.fault.map_or("", |fault| fault.as_str()).to_owned(),
            text(&call.ending.cause),
        ]
        .map(|text| (Tone::Plain, text));
        row[4].0 = call_tone(call);
        row
    })
}

/// The number or the user, without domain and parameters.
fn short_peer(uri: &str) -> &str {
    let user = crate::sip::Uri::parse(uri)
        .filter(|uri| uri.is_sip() || uri.is_tel())
        .map(|uri| uri.number());
    user.filter(|user| !user.is_empty()).unwrap_or(uri)
}

fn failed_calls(acceptance: &Acceptance, limit: usize, out: &mut dyn Write) -> io::Result<()> {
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

fn failed_registrations(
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
        "<details><summary id=\"call-{}\">{} <b>{}</b> <span>fault: {}</span> <span class=\"faint\">{}</span></summary>",
        origin.results[0],
        cell((Tone::Bad, outcome.to_owned())),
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

fn findings(acceptance: &Acceptance, style: &Style, out: &mut dyn Write) -> io::Result<()> {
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
