//! The figures, calls and findings, in Markdown.

use std::io::{self, Write};

use super::Acceptance;
use super::sheets::Sheet;
use super::text::{self, Canvas};
use crate::report::Style;
use crate::report::inert::{markdown, markdown_block};
use crate::report::markdown::table;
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

impl Acceptance<'_> {
    pub(in crate::report) fn write_markdown(
        &self,
        style: Style,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let limit = if style.verbose { usize::MAX } else { MAX_ROWS };
        self.doubts().iter().try_for_each(|doubt| writeln!(out, "> {}\n", markdown(doubt)))?;
        let mut document = Document { out, style };
        document.sheet(self.threshold_sheet(limit))?;
        for (label, value) in self.overview() {
            writeln!(document.out, "- {label}: {}", markdown(&value))?;
        }
        writeln!(document.out)?;
        text::details(self, limit, &mut document)?;
        let mut page = Page::new(&style);
        text::findings(self, &mut page);
        match page.into_text().trim_end() {
            "" => Ok(()),
            findings => writeln!(out, "## Findings\n\n{}", markdown_block(findings)),
        }
    }
}
