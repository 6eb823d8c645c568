//! The figures, calls and findings, for a terminal or a CI log.

use std::io;

use super::Acceptance;
use super::digest::Recurrence;
use super::sheets::Sheet;
use crate::judge::acceptance::Grouping;
use crate::report::terminal::{Page, Tone};
use crate::report::text;
use crate::report::wording::count;

/// Up to this many calls, or registrations, are all listed; and a table has at most this many rows.
const FEW: usize = 12;

/// Something that shows tables.
pub(super) trait Canvas {
    fn sheet<const N: usize>(&mut self, sheet: Sheet<N>) -> io::Result<()>;
}

impl Canvas for Page {
    fn sheet<const N: usize>(&mut self, sheet: Sheet<N>) -> io::Result<()> {
        if !sheet.rows.is_empty() {
            self.wrap(Tone::Strong, &sheet.title).table(sheet.header, &sheet.rows);
            sheet.remark().inspect(|remark| _ = self.tab(2).wrap(Tone::Faint, remark));
            self.end_line();
        }
        Ok(())
    }
}

/// The calls, the registrations and the groups, in tables of up to `limit` rows.
pub(super) fn details(
    acceptance: &Acceptance<'_>,
    limit: usize,
    canvas: &mut impl Canvas,
) -> io::Result<()> {
    let (mut calls, figures) = (acceptance.calls_by_gravity(), &acceptance.figures);
    let title = match (
        calls.len() <= limit,
        calls.iter().filter(|call| call.is_notable() && !call.failed()).count(),
    ) {
        (true, _) => "Calls",
        (false, 0) => "Failed calls",
        (false, _) => "Calls that failed or are in doubt",
    };
    if calls.len() > limit {
        calls.retain(|call| call.is_notable());
    }
    canvas.sheet(acceptance.call_sheet(title, &calls, limit))?;
    canvas.sheet(acceptance.emergency_sheet(limit))?;
    canvas.sheet(acceptance.registration_sheet(figures.registrations <= limit, limit))?;
    // The figures of an only group are those of the run.
    let mut divided =
        Grouping::ALL.into_iter().filter(|by| acceptance.groups[*by as usize].len() > 1);
    divided.try_for_each(|by| canvas.sheet(acceptance.group_sheet(by, limit)))
}

pub(super) fn findings(acceptance: &Acceptance<'_>, page: &mut Page) {
    for recurrence in acceptance.recurrences(page.is_verbose()) {
        let Recurrence { result, finding, times, .. } = recurrence;
        text::finding(page, finding, acceptance.unit(&result.capture));
        page.field(4, "by", &recurrence.culprit());
        if acceptance.report.captures.len() > 1 {
            page.field(4, "capture", &result.capture);
        }
        if times > 1 {
            page.field(
                4,
                "also",
                &format!("{}; --verbose shows each", count(times - 1, "more time")),
            );
        }
        page.end_line();
    }
}

impl Acceptance<'_> {
    pub(in crate::report) fn write_text(&self, page: &mut Page) -> io::Result<()> {
        let limit = if page.is_verbose() { usize::MAX } else { FEW };
        page.sheet(self.threshold_sheet(limit))?;
        for (label, value) in self.overview() {
            page.field(2, label, &value);
        }
        for doubt in &self.doubts() {
            page.tab(2).put(Tone::Doubt, "note").tab(12).wrap(Tone::Plain, doubt);
        }
        if !self.is_empty() {
            page.end_line();
        }
        details(self, limit, page)?;
        if self.report.results.iter().any(|result| !result.findings.is_empty()) {
            page.wrap(Tone::Strong, "Findings");
            findings(self, page);
        }
        Ok(())
    }
}
