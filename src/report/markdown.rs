//! A job summary in GitHub's and GitLab's Markdown.

use std::io::{self, Write};

use super::gaps::Gap;
use super::inert::{markdown, markdown_block};
use super::outcome::Outcome;
use super::terminal::Page;
use super::wording::{self, Units, count};
use super::{Capture, Report, Style, text};
use crate::judge::Attempt;

/// GitHub refuses a job summary above 1 MiB, so lists end here unless the report is verbose.
const MAX_ROWS: usize = 200;
const MAX_DETAIL_BYTES: usize = 300_000;

pub(super) fn write(report: &Report, style: &Style, out: &mut dyn Write) -> io::Result<()> {
    let (overall, units) = (report.overall(), Units::new(report));
    let style = Style { verbose: style.verbose, ..Style::default() };
    writeln!(out, "# imstrace: {}\n\n{}.\n", badge(overall.word()), markdown(&overall.sentence()))?;
    for remark in overall.remarks() {
        writeln!(out, "> {}\n", markdown(&remark))?;
    }
    // All blocks share a page, so that each remedy is given once.
    let page = &mut Page::new(&style);
    gaps(report, page, &style, out)?;
    if let Some(acceptance) = &overall.acceptance {
        acceptance.write_markdown(style, out)?;
    }
    let has_table = overall.attempts().len() > 1 || !report.campaign.is_empty();
    let cases = if has_table { report.by_case() } else { Vec::new() };
    if !cases.is_empty() {
        let rows = cases.into_iter().map(|case| {
            let [passed, failed, inconclusive] =
                [case.passed, case.failed, case.inconclusive].map(|n| n.to_string());
            let word = badge(case.verdict.map_or("not attempted", wording::verdict));
            [case.case, word, passed, failed, inconclusive, case.title]
        });
        writeln!(out, "## {}\n", if report.campaign.is_empty() { "Cases" } else { "Campaign" })?;
        table(["Case", "Result", "Pass", "Fail", "Inconclusive", "Title"], rows, &style, out)?;
    }
    let mut attempts: Vec<_> = overall.attempts().iter().collect();
    attempts.sort_by_key(|attempt| std::cmp::Reverse(Outcome::of(attempt)));
    if !attempts.is_empty() {
        writeln!(out, "## Attempts\n")?;
        let rows = attempts.iter().map(|attempt| row(attempt, units.of(attempt)));
        table(["Verdict", "Case", "Capture", "Phone", "First finding"], rows, &style, out)?;
    }
    attempts.retain(|attempt| style.verbose || !attempt.findings.is_empty());
    details(&attempts, &units, page, &style, out)?;
    let judged = report.results.iter().map(|attempt| &*attempt.capture);
    captures(&report.captures, judged, page, &style, out)
}

/// The unknown cases, missing attempts and unread inputs, under their own heading.
fn gaps(report: &Report, page: &mut Page, style: &Style, out: &mut dyn Write) -> io::Result<()> {
    let rows = report.gap_rows();
    if rows.is_empty() {
        return Ok(());
    }
    writeln!(out, "## {}\n", Gap::HEADING)?;
    let remedies = rows.iter().take(MAX_ROWS).map(|[.., remedy]| remedy);
    remedies.filter(|remedy| *remedy != Gap::SAME_REMEDY).for_each(|remedy| page.recall(remedy));
    table(["Capture", "Problem", "Remedy"], rows.into_iter(), style, out)
}

/// A verdict that stands out without colour.
fn badge(word: &str) -> String {
    let sign = match word {
        "pass" => '✅',
        "fail" | "error" => '❌',
        _ => '❔',
    };
    format!("{sign} {word}")
}

fn verdict(attempt: &Attempt) -> String {
    match (Outcome::of(attempt), wording::verdict(attempt.verdict)) {
        (Outcome::Excused, word) => format!("➖ {word} (excused)"),
        (_, word) => badge(word),
    }
}

fn row(attempt: &Attempt, unit: &str) -> [String; 5] {
    let finding = wording::gravest_first(attempt).first().map(|finding| {
        let more = attempt.findings.len() - 1;
        let more = if more > 0 { format!(", and {more} more") } else { String::new() };
        format!("{} ({}){more}", finding.check, wording::place(finding, unit)).replace(" ()", "")
    });
    let phone = wording::phone_name(&attempt.phone).to_owned();
    [
        verdict(attempt),
        wording::cases(attempt),
        attempt.capture.clone(),
        phone,
        finding.unwrap_or_default(),
    ]
}

fn details(
    attempts: &[&Attempt],
    units: &Units<'_>,
    page: &mut Page,
    style: &Style,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut written = 0;
    for (index, attempt) in attempts.iter().enumerate() {
        match style.verbose {
            true => text::in_full(page, attempt, units.of(attempt)),
            false => text::findings(page, attempt, units.of(attempt)),
        }
        let block = markdown_block(page.take_text().trim_end());
        written += block.len();
        if written > MAX_DETAIL_BYTES && !style.verbose {
            return left_out(attempts.len() - index, "more attempt", out);
        }
        let title =
            format!("{}: {} in {}", verdict(attempt), wording::case(attempt), attempt.capture);
        writeln!(out, "### {}\n", markdown(&title))?;
        let title = wording::title(attempt);
        let about = [&*title, wording::phone_name(&attempt.phone)];
        let about: Vec<_> = about.into_iter().filter(|part| !part.is_empty()).collect();
        writeln!(out, "{}\n\n{block}", markdown(&about.join(" · ")))?;
    }
    Ok(())
}

/// The accounting, under its own heading. `judged` names the captures that have results.
fn captures<'a>(
    captures: &[Capture],
    judged: impl Iterator<Item = &'a str>,
    page: &mut Page,
    style: &Style,
    out: &mut dyn Write,
) -> io::Result<()> {
    text::captures(page, captures, judged);
    let text = page.take_text();
    let end = if style.verbose { text.len() } else { text.floor_char_boundary(MAX_DETAIL_BYTES) };
    if !text.is_empty() {
        write!(out, "## Inputs\n\n{}", markdown_block(text[..end].trim_end()))?;
    }
    if end < text.len() { left_out(text[end..].lines().count(), "more line", out) } else { Ok(()) }
}

/// A table whose cells are escaped here.
pub(crate) fn table<const N: usize>(
    header: [&str; N],
    rows: impl ExactSizeIterator<Item = [String; N]>,
    style: &Style,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (total, shown) = (rows.len(), if style.verbose { usize::MAX } else { MAX_ROWS });
    writeln!(out, "| {} |\n|{}", header.join(" | "), "---|".repeat(N))?;
    for row in rows.take(shown) {
        writeln!(
            out,
            "| {} |",
            row.map(|cell| markdown(&super::terminal::clip(&cell, 300))).join(" | ")
        )?;
    }
    writeln!(out)?;
    if total > shown { left_out(total - shown, "more row", out) } else { Ok(()) }
}

fn left_out(number: usize, noun: &str, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "Left out for length: {}. `--verbose` shows everything.\n", count(number, noun))
}
