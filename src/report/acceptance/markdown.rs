//! A job summary in GitHub's and GitLab's Markdown.

use std::io::{self, Write};

use super::Acceptance;
use super::sheets::Sheet;
use super::text::{self, Canvas};
use crate::report::Style;
use crate::report::inert::{markdown, markdown_block};
use crate::report::markdown::{badge, captures, gaps, table};
use crate::report::terminal::{Page, Tone};

const MAX_ROWS: usize = 25;

struct Document<'a> {
    out: &'a mut dyn Write,
    style: Style,
}

impl Canvas for Document<'_> {
    fn sheet<const N: usize>(&mut self, sheet: Sheet<N>) -> io::Result<()> {
        if sheet.rows.is_empty() {
            return Ok(());
        }
        writeln!(self.out, "## {}\n", sheet.title)?;
        let remark = sheet.remark();
        let marked = |(tone, text): (Tone, String)| match tone {
            Tone::Good => format!("✅ {text}"),
            Tone::Bad => format!("❌ {text}"),
            Tone::Doubt => format!("❔ {text}"),
            _ => text,
        };
        let rows = sheet.rows.into_iter().map(|row| row.map(marked));
        table(sheet.header.map(|(name, _)| name), rows, &self.style, self.out)?;
        remark.map_or(Ok(()), |remark| writeln!(self.out, "{}\n", markdown(&remark)))
    }
}

pub(super) fn write(acceptance: &Acceptance, style: &Style, out: &mut dyn Write) -> io::Result<()> {
    let style = Style { colour: false, ..*style };
    let limit = if style.verbose { usize::MAX } else { MAX_ROWS };
    writeln!(
        out,
        "# imstrace: {}\n\n{}.\n",
        badge(acceptance.word()),
        markdown(&acceptance.sentence())
    )?;
    for remark in [acceptance.doubts(), acceptance.remarks()].concat() {
        writeln!(out, "> {}\n", markdown(&remark))?;
    }
    gaps(&acceptance.report, &style, out)?;
    let mut document = Document { out, style };
    document.sheet(acceptance.threshold_sheet(limit))?;
    for (label, value) in acceptance.overview() {
        writeln!(document.out, "- {label}: {}", markdown(&value))?;
    }
    writeln!(document.out)?;
    text::details(acceptance, limit, &mut document)?;
    let mut page = Page::new(&style);
    text::findings(acceptance, &mut page);
    let findings = page.into_text();
    if !findings.is_empty() {
        writeln!(out, "## Findings\n\n{}", markdown_block(findings.trim_end()))?;
    }
    captures(acceptance.captures(), acceptance.judged(), &style, out)
}
