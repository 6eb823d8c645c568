//! One self-contained page. The overview is written here; a script builds the rest from data.

mod data;
mod shell;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};

pub(super) use shell::{Shell, badge, captures, table};
use shell::{gaps, notes};

use super::inert::markup;
use super::wording::{self, count, grouped};
use super::{Report, Style, Summary, acceptance, text};
use crate::judge::Verdict;

const MAX_PHONES: usize = 100;
const NEEDS_SCRIPT: &str =
    "Ladders and messages need JavaScript. Save this file and open it in a browser.";

const SCRIPT: &str = concat!(
    include_str!("elements.js"),
    include_str!("message.js"),
    include_str!("attempt.js"),
    include_str!("overview.js"),
    include_str!("navigation.js"),
    include_str!("sheets.js"),
);

const FILTERS: &str = r#"<section class="card" id="attempts" hidden><h2>Attempts</h2>
<form id="filters" role="search">
<input type="search" name="text" placeholder="Search check, header, phone… ( / )" aria-label="Search">
<select name="outcome" aria-label="Verdict"><option value="">All verdicts</option></select>
<select name="case" aria-label="Case"><option value="">All cases</option></select>
<select name="capture" aria-label="Capture"><option value="">All captures</option></select>
<select name="phone" aria-label="Phone"><option value="">All phones</option></select>
<button type="reset">Clear</button><span id="matches" class="faint" role="status"></span>
</form><div id="list" class="scroll"></div></section>
"#;

pub(super) fn write(report: &Report, style: &Style, out: &mut dyn Write) -> io::Result<()> {
    let overall = report.overall();
    let more_style = overall.acceptance.as_ref().map_or("", |_| acceptance::STYLE);
    let shell = Shell {
        verdict: overall.word(),
        sentence: &overall.sentence(),
        style: &[include_str!("attempt.css"), more_style].concat(),
        script: SCRIPT,
    };
    shell.write(out, |out| {
        if let Some(acceptance) = &overall.acceptance {
            writeln!(out, "<div id=\"overview\">")?;
            notes(&acceptance.doubts(), out)?;
            gaps(report, out)?;
            acceptance.write_html(style, out)?;
            write!(out, "<p class=\"note\" id=\"plain\">{NEEDS_SCRIPT}</p>")?;
            notes(&overall.remarks(), out)?;
        } else {
            notes(&overall.remarks(), out)?;
            writeln!(out, "<div id=\"overview\">")?;
            gaps(report, out)?;
            writeln!(out, "<div class=\"columns\">")?;
            cases(report, out)?;
            checks(report, out)?;
            write!(out, "</div>\n{FILTERS}")?;
            without_script(report, out)?;
            phones(report, out)?;
        }
        captures(&report.captures, out)?;
        write!(out, "</div>\n<div id=\"attempt\" hidden></div>\n")?;
        write!(out, "<script type=\"application/json\" id=\"data\">")?;
        data::write(report, overall.acceptance.as_ref(), out)?;
        writeln!(out, "</script>")
    })
}

/// A link that sets one filter of the list of attempts.
fn filter(name: &str, value: &str) -> String {
    format!("<a href=\"#attempts\" data-filter=\"{name}\">{}</a>", markup(value))
}

/// Cut off where the column ends, and whole in its tooltip.
fn one_line(text: &str) -> String {
    format!("<div class=\"line\" title=\"{0}\">{0}</div>", markup(text))
}

fn cases(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let mut cases = report.by_case();
    // A case that was never attempted needs attention as an inconclusive one does.
    cases.sort_by_key(|case| Reverse(case.verdict.unwrap_or(Verdict::Inconclusive)));
    if cases.is_empty() {
        return Ok(());
    }
    let number = |number: usize| if number == 0 { String::new() } else { grouped(number as u64) };
    let rows = cases.iter().map(|case| {
        [
            filter("case", &case.case),
            one_line(&case.title),
            badge(case.verdict.map_or("not attempted", wording::verdict)),
            number(case.passed),
            number(case.failed),
            number(case.inconclusive),
        ]
    });
    let heading = if report.campaign.is_empty() { "Cases" } else { "Campaign" };
    writeln!(out, "<section class=\"card tally cases\"><h2>{heading}</h2>")?;
    table(["Case", "Title", "Result", "#Pass", "#Fail", "#Inconc."], rows, out)?;
    writeln!(out, "</section>")
}

fn checks(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let tallies = report.by_check();
    if tallies.is_empty() {
        return Ok(());
    }
    let rows = tallies.iter().map(|tally| {
        [
            filter("text", tally.check),
            one_line(tally.field),
            badge(tally.word),
            grouped(tally.total),
        ]
    });
    writeln!(out, "<section class=\"card tally checks\"><h2>Findings</h2>")?;
    table(["Check", "Field", "Severity", "#Times"], rows, out)?;
    writeln!(out, "</section>")
}

fn phones(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let mut phones = BTreeMap::new();
    for attempt in report.results.iter().filter(|attempt| attempt.frames.is_some()) {
        let name = wording::phone_name(&attempt.phone);
        phones.entry(name).or_insert((&attempt.phone, Summary::default())).1.add(attempt);
    }
    if phones.is_empty() {
        return Ok(());
    }
    let mut phones: Vec<_> = phones.into_iter().collect();
    phones.sort_by_key(|(_, (_, summary))| Reverse((summary.failed, summary.inconclusive)));
    let rows = phones.iter().take(MAX_PHONES).map(|(name, (phone, summary))| {
        [
            filter("phone", name),
            one_line(&[&phone.identities[..], &phone.addresses].concat().join(", ")),
            markup(phone.user_agent.as_deref().unwrap_or("")),
            badge(summary.word()),
            grouped(summary.attempts() as u64),
        ]
    });
    writeln!(out, "<section class=\"card tally phones\"><h2>Phones</h2>")?;
    table(["Phone", "Identities and addresses", "User agent", "Result", "#Attempts"], rows, out)?;
    if phones.len() > MAX_PHONES {
        let more = count(phones.len() - MAX_PHONES, "more phone");
        writeln!(out, "<p class=\"faint\">The filter of the attempts has {more}.</p>")?;
    }
    writeln!(out, "</section>")
}

/// Mail clients and Jenkins show a page without running its script, which would remove this.
fn without_script(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let mut text = Vec::new();
    text::write(report, &Style::default(), &mut text)?;
    writeln!(
        out,
        "<section class=\"card\" id=\"plain\"><p class=\"note\">{NEEDS_SCRIPT}</p><pre>{}</pre></section>",
        quick_xml::escape::partial_escape(String::from_utf8_lossy(&text))
    )
}
