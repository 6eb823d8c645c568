//! One self-contained page. It is complete without its script.

use std::io::{self, Write};

use super::failures::{failed_calls, failed_registrations, findings};
use super::sheets::{Cell, Sheet, call_tone, clock, seconds};
use super::text::Canvas;
use super::{Acceptance, plot};
use crate::judge::acceptance::Grouping;
use crate::report::Style;
use crate::report::html::{Shell, captures, gaps, notes, table};
use crate::report::inert::markup;
use crate::report::terminal::{Column, Tone};
use crate::sip::Uri;

/// Unless the report is verbose.
const MAX_ROWS: usize = 1000;
const MAX_FAILURES: usize = 100;

/// Longer text may be wrapped within its cell.
const SHORT_BYTES: usize = 36;

struct Cards<'a>(&'a mut dyn Write);

fn cell((tone, text): Cell) -> String {
    let class = match tone {
        _ if text.is_empty() => return text,
        Tone::Plain | Tone::Strong if text.len() > SHORT_BYTES => "long",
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
        gaps(&acceptance.report, out)?;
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
    let user = Uri::parse(uri).filter(|uri| uri.is_sip() || uri.is_tel()).map(|uri| uri.number());
    user.filter(|user| !user.is_empty()).unwrap_or(uri)
}
