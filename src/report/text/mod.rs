//! The report for a terminal or a CI log.

mod accounting;
mod attempt;
mod overview;

use std::io;

pub(crate) use accounting::{amount_read, capture, captures, loss};
pub(crate) use attempt::finding;
pub(super) use attempt::{finding_at, finding_in_short, findings, in_full, tone_of, verdict_line};
pub(super) use overview::gaps;

use super::outcome::Outcome;
use super::overall::Overall;
use super::terminal::{Page, Tone};
use super::wording::{HANDFUL, Units};
use super::{Report, Style};

/// Nobody reads the findings of more attempts than this. Each further one gets a line.
const MAX_WITH_FINDINGS: usize = 1000;

pub(super) fn write(report: &Report, style: &Style, out: &mut dyn io::Write) -> io::Result<()> {
    let (mut page, overall, units) = (Page::new(style), report.overall(), Units::new(report));
    let (summary, results) = (overall.summary, overall.attempts());
    let is_many = results.len() > HANDFUL;
    // The heading of a lone attempt already is the verdict of the run.
    let is_lone =
        matches!(results, [only] if super::wording::verdict(only.verdict) == summary.word());
    if !is_lone {
        headline(&mut page, &overall);
        overview::unknown_cases(&mut page, report);
        page.end_line();
    }
    if let Some(acceptance) = &overall.acceptance {
        acceptance.write_text(&mut page)?;
    }
    if is_many || !report.campaign.is_empty() && !is_lone {
        overview::cases(&mut page, report);
    }
    if is_many {
        overview::checks(&mut page, report);
    }
    let is_brief = is_many && !style.verbose;
    let attempts = results.iter().map(|attempt| (Outcome::of(attempt), attempt));
    let mut attempts: Vec<_> = attempts.filter(|it| !is_brief || it.0 != Outcome::Pass).collect();
    attempts.sort_by_key(|(outcome, _)| std::cmp::Reverse(*outcome));
    let shown = if is_brief { attempts.len().min(MAX_WITH_FINDINGS) } else { attempts.len() };
    for (_, attempt) in &attempts[..shown] {
        let show = if is_brief { attempt::in_brief } else { attempt::in_full };
        show(&mut page, attempt, units.of(attempt));
        page.flush(out)?;
    }
    for (_, attempt) in &attempts[shown..] {
        overview::pointer(&mut page, attempt, &units);
        page.flush(out)?;
    }
    if is_brief && summary.passed > 0 {
        overview::passes(&mut page, report, &units, out)?;
    }
    if is_lone && !report.campaign.is_empty() {
        overview::cases(&mut page, report);
    }
    let judged = report.results.iter().map(|attempt| attempt.capture.as_str());
    captures(&mut page, &report.captures, judged);
    let mut remarks = overall.remarks();
    if is_brief {
        remarks
            .push("--verbose shows the steps, warnings and assumptions of every attempt.".into());
    }
    for remark in &remarks {
        page.put(Tone::Doubt, "note").tab(6).wrap(Tone::Plain, remark);
    }
    if !remarks.is_empty() {
        page.end_line();
    }
    // Repeated, since the end is what stays on the screen.
    if !report.results.is_empty() || summary.missing + summary.unread > 0 {
        headline(&mut page, &overall);
        attempts.retain(|(outcome, _)| *outcome > Outcome::Excused);
        overview::pointers(&mut page, &attempts, &units);
    }
    gaps(&mut page, report);
    page.flush(out)
}

fn headline<'a>(page: &'a mut Page, overall: &Overall<'_>) -> &'a mut Page {
    page.put(Tone::of(overall.word()), &overall.word().to_uppercase()).put(Tone::Plain, "  ");
    page.wrap(Tone::Strong, &overall.sentence())
}
