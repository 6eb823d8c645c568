//! The overview of the page: figures, plot, map and tables. It is complete without its script.

use std::io::{self, Write};

use super::sheets::{Cell, Sheet, plain, seconds};
use super::{Acceptance, cell, map, plot};
use crate::judge::acceptance::{CallRecord, Grouping};
use crate::report::Style;
use crate::report::excuse::is_excused;
use crate::report::html::table;
use crate::report::inert::markup;
use crate::report::table::Column::{self, Name, Number, Prose};
use crate::report::terminal::Tone;
use crate::report::wording::{self, grouped};
use crate::sip::Uri;

/// Unless the report is verbose.
const MAX_ROWS: usize = 1000;

fn marked((tone, text): &Cell, column: Column) -> String {
    let class = match tone {
        _ if text.is_empty() => return String::new(),
        Tone::Plain if column == Prose => "prose",
        Tone::Plain => return markup(text),
        Tone::Strong => "badge",
        Tone::Faint => "faint prose",
        Tone::Good => "badge pass",
        Tone::Bad => "badge fail",
        Tone::Doubt => "badge inconclusive",
    };
    format!("<span class=\"{class}\">{}</span>", markup(text))
}

/// A card with a table, and a line of text under it. Columns without any text are left out.
fn card<const N: usize>(sheet: Sheet<N>, footer: &str, out: &mut dyn Write) -> io::Result<()> {
    if sheet.rows.is_empty() {
        return Ok(());
    }
    writeln!(out, "<section class=\"card sheet\"><h2>{}</h2>", markup(&sheet.title))?;
    let header: [String; N] = std::array::from_fn(|at| match sheet.header[at] {
        _ if sheet.rows.iter().all(|row| row[at].1.is_empty()) => String::new(),
        (name, Number) => format!("#{name}"),
        (name, _) => name.to_owned(),
    });
    let rows = sheet.rows.iter().enumerate().map(|(nth, row)| {
        std::array::from_fn(|at| match (sheet.header[at], sheet.results.get(nth)) {
            (("Where", column), Some(result)) => {
                format!("<a href=\"#attempt-{}\">{}</a>", result + 1, marked(&row[at], column))
            }
            ((_, column), _) => marked(&row[at], column),
        })
    });
    table(header.each_ref().map(String::as_str), rows, out)?;
    for line in
        [&sheet.remark().unwrap_or_default(), footer].into_iter().filter(|it| !it.is_empty())
    {
        writeln!(out, "<p class=\"faint\">{}</p>", markup(line))?;
    }
    writeln!(out, "</section>")
}

impl Acceptance<'_> {
    pub(in crate::report) fn write_html(
        &self,
        style: &Style,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let limit = if style.verbose { usize::MAX } else { MAX_ROWS };
        writeln!(out, "<div class=\"columns\">")?;
        let outcomes = Some(self.outcomes()).filter(|text| !text.is_empty());
        let footer = outcomes.map(|text| format!("Calls: {text}.")).unwrap_or_default();
        card(self.threshold_sheet(limit), &footer, out)?;
        plot::write(self, out)?;
        writeln!(out, "</div>")?;
        let mut notable = self.calls_by_gravity();
        notable.retain(|call| call.is_notable());
        card(self.call_sheet("Calls that failed or are in doubt", &notable, limit), "", out)?;
        map::write(self, out)?;
        card(self.finding_sheet(style.verbose), "", out)?;
        card(self.emergency_sheet(limit), "", out)?;
        card(self.all_calls(limit), "", out)?;
        card(self.registration_sheet(true, limit), "", out)?;
        card(self.group_sheet(Grouping::Phone, limit), "", out)?;
        card(self.group_sheet(Grouping::Access, limit), "", out)?;
        card(self.cell_sheet(limit), "", out)
    }

    fn finding_sheet(&self, each: bool) -> Sheet<6> {
        let header = [
            ("Severity", Name),
            ("Times", Number),
            ("Finding", Prose),
            ("Clause", Prose),
            ("By", Prose),
            ("Where", Prose),
        ];
        let all = self.recurrences(each);
        let sheet = Sheet::new("Findings", header, &all, usize::MAX, |it| {
            let word = if is_excused(it.finding) {
                "excused"
            } else {
                wording::severity(it.finding.severity)
            };
            let frames = wording::frames(self.unit(&it.result.capture), &it.finding.frames);
            let expected = crate::report::terminal::clip(&it.finding.expected, 140);
            [
                (self.finding_tone(it.result, word), word.to_owned()),
                plain(grouped(it.times as u64)),
                plain(format!("Expected: {expected}")),
                plain(&it.finding.reference),
                plain(it.culprit()),
                plain(format!("{}, {frames}", it.result.capture.trim_start_matches("./"))),
            ]
        });
        sheet.linked(all.iter().map(|it| self.ladder_of(it.place)))
    }

    /// A page has room for more columns than a terminal.
    fn all_calls(&self, limit: usize) -> Sheet<14> {
        let header = [
            ("Time", Name),
            ("Outcome", Name),
            ("Cause", Prose),
            ("Where", Prose),
            ("Direction", Name),
            ("Peer", Name),
            ("Set-up", Number),
            ("Duration", Number),
            ("Codec", Name),
            ("Audio", Name),
            ("PLMN", Name),
            ("TAC", Number),
            ("Node", Number),
            ("Cell", Number),
        ];
        let calls = self.calls_by_gravity();
        let sheet = Sheet::new("All calls", header, &calls, limit, |call| {
            let [network, area, node, cell] = cell::of(&call.origin).map(plain);
            [
                plain(self.clock(&call.origin)),
                (self.call_tone(call), call.outcome.as_str().to_owned()),
                plain(call.ending.cause.as_deref().unwrap_or("")),
                plain(self.whereabouts(&call.origin)),
                plain(call.direction.as_str()),
                plain(crate::report::terminal::clip(short_peer(call), 24)),
                plain(seconds(call.setup_seconds())),
                plain(seconds(call.duration_seconds)),
                plain(call.codec.as_deref().unwrap_or("")),
                self.audio_cell(call.audio),
                network,
                area,
                node,
                cell,
            ]
        });
        sheet.linked(calls.iter().map(|call| call.origin.results[0]))
    }

    fn cell_sheet(&self, limit: usize) -> Sheet<12> {
        let Sheet { title, header: [_, figures @ ..], rows, left_out, results } =
            self.group_sheet(Grouping::Cell, limit);
        let origins = self.records.calls.iter().map(|it| &it.origin);
        let origins = origins.chain(self.records.registrations.iter().map(|it| &it.origin));
        let by_cell: foldhash::HashMap<_, _> = origins.map(|it| (it.cell.as_deref(), it)).collect();
        let parts = [("PLMN", Name), ("TAC", Number), ("Node", Number), ("Cell", Number)];
        let header = std::array::from_fn(|at| if at < 4 { parts[at] } else { figures[at - 4] });
        let split = |[name, figures @ ..]: [Cell; 9]| {
            let parts = match by_cell.get(&Some(&*name.1)) {
                Some(origin) => cell::of(origin).map(plain),
                None => [plain(""), plain(""), plain(""), name],
            };
            let mut cells = parts.into_iter().chain(figures);
            std::array::from_fn(|_| cells.next().unwrap_or(plain("")))
        };
        Sheet { title, header, rows: rows.into_iter().map(split).collect(), left_out, results }
    }
}

/// The number or the user, without domain and parameters.
fn short_peer(call: &CallRecord) -> &str {
    let user =
        Uri::parse(&call.peer).filter(|uri| uri.is_sip() || uri.is_tel()).map(|uri| uri.number());
    user.filter(|user| !user.is_empty()).unwrap_or(&call.peer)
}
