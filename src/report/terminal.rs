//! Lays text out in the columns that there are. Everything passed in is made inert here.

use std::borrow::Cow;
use std::io;

use foldhash::HashSet;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::{Style, printable};

/// Longer values are cut unless the report is verbose.
pub(super) const MAX_VALUE_COLUMNS: usize = 800;
/// Of text that had no room beside what it belongs to.
pub(super) const HANGING_INDENT: usize = 4;
const LABEL_WIDTH: usize = 10;
const RECALLED_COLUMNS: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tone {
    Plain,
    Good,
    Bad,
    Doubt,
    Faint,
    Strong,
}

impl Tone {
    /// The tone of a verdict, severity or step status.
    pub(crate) fn of(word: &str) -> Tone {
        match word {
            "pass" => Tone::Good,
            "fail" | "error" | "missing" => Tone::Bad,
            "inconclusive" | "warning" | "not attempted" => Tone::Doubt,
            _ => Tone::Faint,
        }
    }

    pub(super) fn code(self) -> &'static str {
        match self {
            Tone::Plain => "\x1b[0m",
            Tone::Good => "\x1b[32m",
            Tone::Bad => "\x1b[1;31m",
            Tone::Doubt => "\x1b[33m",
            Tone::Faint => "\x1b[2m",
            Tone::Strong => "\x1b[1m",
        }
    }
}

/// Text under construction.
#[derive(Default)]
pub(crate) struct Page {
    text: String,
    column: usize,
    pub(super) style: Style,
    /// Each remedy that has been given, and the one that was last given or recalled.
    remedies: HashSet<String>,
    last_remedy: String,
}

impl Page {
    pub(crate) fn new(style: &Style) -> Page {
        Page { style: *style, ..Page::default() }
    }

    pub(crate) fn is_verbose(&self) -> bool {
        self.style.verbose
    }

    pub(crate) fn is_narrow(&self) -> bool {
        self.style.width < Style::FULL_WIDTH
    }

    /// Columns left on this line.
    pub(crate) fn room(&self) -> usize {
        self.style.width.saturating_sub(self.column)
    }

    pub(crate) fn put(&mut self, tone: Tone, text: &str) -> &mut Page {
        self.put_inert(tone, &printable(text))
    }

    pub(super) fn put_inert(&mut self, tone: Tone, text: &str) -> &mut Page {
        self.column += columns(text);
        if self.style.colour && tone != Tone::Plain {
            self.text.extend([tone.code(), text, Tone::Plain.code()]);
        } else {
            self.text += text;
        }
        self
    }

    /// Moves to `column`, or one further if it has been reached.
    pub(crate) fn tab(&mut self, column: usize) -> &mut Page {
        self.pad(column.max(self.column + usize::from(self.column > 0)))
    }

    /// Moves to `column`, unless it has been reached.
    pub(crate) fn pad(&mut self, column: usize) -> &mut Page {
        let spaces = column.saturating_sub(self.column);
        self.text.extend(std::iter::repeat_n(' ', spaces));
        self.column += spaces;
        self
    }

    pub(crate) fn end_line(&mut self) -> &mut Page {
        self.text.truncate(self.text.trim_end_matches(' ').len());
        self.text.push('\n');
        self.column = 0;
        self
    }

    /// Finishes the line with `text`, wrapping it under its own beginning.
    pub(crate) fn wrap(&mut self, tone: Tone, text: &str) -> &mut Page {
        let text = printable(text);
        let text =
            if self.style.verbose { Cow::Borrowed(&*text) } else { clip(&text, MAX_VALUE_COLUMNS) };
        let half = self.style.width / 2;
        if self.is_narrow() && self.column > half && columns(&text) > self.room() {
            self.end_line().tab(HANGING_INDENT);
        }
        let indent = self.column.min(half);
        let mut rest = &*text;
        loop {
            let (line, next) = rest.split_at(line_end(rest, self.room()));
            self.put_inert(tone, line.trim_end_matches(' ')).end_line();
            rest = next.trim_start_matches(' ');
            if rest.is_empty() {
                return self;
            }
            self.tab(indent);
        }
    }

    /// A labelled value; nothing if the value is empty.
    pub(crate) fn field(&mut self, indent: usize, label: &str, value: &str) -> &mut Page {
        if value.is_empty() {
            return self;
        }
        self.tab(indent).put(Tone::Faint, label).tab(indent + LABEL_WIDTH).wrap(Tone::Plain, value)
    }

    /// Gives a remedy once. It holds until another one comes, and is then recalled by its first words.
    pub(crate) fn remedy(&mut self, indent: usize, remedy: &str) -> &mut Page {
        if remedy.is_empty() || remedy == self.last_remedy {
            return self;
        }
        remedy.clone_into(&mut self.last_remedy);
        if self.remedies.insert(remedy.to_owned()) {
            return self.field(indent, "remedy", remedy);
        }
        let start = &remedy[..line_end(remedy, RECALLED_COLUMNS)];
        let rest = if start.len() < remedy.len() { "…" } else { "" };
        self.field(indent, "remedy", &format!("as above: {}{rest}", start.trim_end()))
    }

    /// Hands over the lines so far.
    pub(crate) fn flush(&mut self, out: &mut dyn io::Write) -> io::Result<()> {
        out.write_all(self.text.as_bytes())?;
        self.text.clear();
        Ok(())
    }

    /// The lines so far, for a document that has other things between them.
    pub(crate) fn take_text(&mut self) -> String {
        std::mem::take(&mut self.text)
    }

    /// For a remedy that the document has given by other means.
    pub(crate) fn recall(&mut self, remedy: &str) {
        self.remedies.insert(remedy.to_owned());
        remedy.clone_into(&mut self.last_remedy);
    }

    pub(crate) fn into_text(self) -> String {
        self.text
    }
}

pub(crate) fn columns(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.width() }
}

/// How many bytes of `characters` fit in `room` columns.
fn fitting(characters: impl Iterator<Item = char>, room: usize) -> usize {
    let mut used = 0;
    let fits = |c: &char| {
        // A variation selector widens the character before it.
        used += if *c == '\u{fe0f}' { 1 } else { c.width().unwrap_or(0) };
        used <= room
    };
    characters.take_while(fits).map(char::len_utf8).sum()
}

/// Where to end the first line: at a space, else after a separator of SIP, else anywhere.
fn line_end(text: &str, room: usize) -> usize {
    let end = fitting(text.chars(), room);
    if end == text.len() || text[end..].starts_with(' ') {
        return end;
    }
    let after =
        |marks: &[char]| text[..end].rfind(marks).map(|at| at + 1).filter(|at| *at > end / 2);
    after(&[' ']).or_else(|| after(&[';', ',', '/'])).unwrap_or(end)
}

/// One inert line as several of at most `width` columns, the later ones indented further.
pub(crate) fn folded(line: &str, width: usize) -> Vec<String> {
    let mut rest = line.trim_start_matches(' ');
    let first = (line.len() - rest.len()).min(width / 2);
    let mut lines = Vec::new();
    while lines.is_empty() || !rest.is_empty() {
        let indent = if lines.is_empty() { first } else { first + 2 };
        let (start, next) = rest.split_at(line_end(rest, width - indent));
        lines.push(format!("{:indent$}{}", "", start.trim_end_matches(' ')));
        rest = next.trim_start_matches(' ');
    }
    lines
}

/// The beginning of `text`, in at most `room` columns.
pub(crate) fn clip(text: &str, room: usize) -> Cow<'_, str> {
    if columns(text) <= room {
        return Cow::Borrowed(text);
    }
    Cow::Owned(format!("{}…", &text[..fitting(text.chars(), room.saturating_sub(1))]))
}

/// The end of `text`, in at most `room` columns.
pub(crate) fn clip_start(text: &str, room: usize) -> Cow<'_, str> {
    if columns(text) <= room {
        return Cow::Borrowed(text);
    }
    let kept = fitting(text.chars().rev(), room.saturating_sub(1));
    Cow::Owned(format!("…{}", &text[text.len() - kept..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrapping_loses_nothing_and_counts_wide_characters() {
        let value = format!("{} {};{}", "緊".repeat(70), "a".repeat(60), "b".repeat(60));
        let mut page = Page::new(&Style::default());
        page.field(2, "actual", &value);
        let text = page.into_text();
        assert!(text.lines().all(|line| columns(line) <= Style::FULL_WIDTH), "{text}");
        assert_eq!(text.replace([' ', '\n'], ""), format!("actual{}", value.replace(' ', "")));
    }

    #[test]
    fn long_line_is_folded_under_its_own_indent() {
        assert_eq!(folded("  help: one two three", 14), ["  help: one", "    two three"]);
        assert_eq!(folded("", 14), [""]);
    }
}
