//! What a log puts before and after each line of a message, learnt from the first header.

use super::syntax::{self, ESCAPED_ENDS, contains, is_common_header};
use crate::logs::clock::Stamp;
use crate::logs::heading::Transfer;
use crate::logs::lines::Block;

/// Other threads may write this many lines between a start line and its first header.
const FIRST_HEADER_REACH: usize = 32;
const MAX_PREFIX_BYTES: usize = 512;

/// The next word or single mark, and the text after it.
fn token(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let text = text.trim_ascii_start();
    text.split_at_checked(text.iter().take_while(|b| b.is_ascii_alphanumeric()).count().max(1))
}

/// Takes a token of the same shape off both. Times and counters change from line to line.
fn step<'a, 'b>(prefix: &'a [u8], line: &'b [u8]) -> Option<(&'a [u8], &'b [u8])> {
    let ((ours, prefix), (theirs, line)) = (token(prefix)?, token(line)?);
    let has_digit = |token: &[u8]| token.iter().any(u8::is_ascii_digit);
    // In logcat the thread stands before the priority, and another thread's line is not ours.
    let is_thread =
        matches!(prefix, [b' ', b'V' | b'D' | b'I' | b'W' | b'E', b' ', ..]) && ours.len() > 2;
    (ours == theirs || has_digit(ours) && has_digit(theirs) && !is_thread).then_some((prefix, line))
}

/// The header in a line whose prefix has the shape of `prefix`, or of its beginning.
fn header_behind<'a>(prefix: &[u8], line: &'a [u8]) -> Option<&'a [u8]> {
    std::iter::successors(Some((prefix, line)), |(prefix, line)| step(prefix, line))
        .take(MAX_PREFIX_BYTES)
        .map(|(_, rest)| rest.trim_ascii_start())
        .filter(|rest| is_common_header(rest))
        .last()
}

fn opens_with_time(line: &[u8]) -> bool {
    Stamp::find(&line[..line.len().min(40)]).is_some()
}

pub(super) struct Layout<'a> {
    prefix: &'a [u8],
    /// The blanks after the prefix.
    indent: usize,
    suffix: &'static [u8],
    /// Lines end with blanks, as when they are copied from a terminal.
    is_padded: bool,
}

impl<'a> Layout<'a> {
    /// `None` if no header follows the start line, which begins at `column` of line `start`.
    pub(super) fn learn(block: &'a Block, start: usize, column: usize) -> Option<Layout<'a>> {
        let first = block.line(start);
        let mut following =
            (start + 1..block.len()).take(FIRST_HEADER_REACH).map(|at| block.line(at));
        let with_other_prefix = following
            .clone()
            .next()
            .and_then(|line| Some((line, &line[memchr::memmem::find(line, b"Via: SIP/2.0")?..])));
        let (line, header) = with_other_prefix.or_else(|| {
            following.find_map(|line| Some((line, header_behind(&first[..column], line)?)))
        })?;
        let before = &line[..line.len() - header.len()];
        let prefix = Some(before.trim_ascii_end()).filter(|it| it.len() <= MAX_PREFIX_BYTES)?;
        // ngrep prints the CR as a dot.
        let mut suffixes = ESCAPED_ENDS.into_iter().chain([&b"."[..]]);
        let suffix = suffixes.find(|suffix| first.ends_with(suffix) && line.ends_with(suffix));
        let is_padded = [first, line].iter().all(|line| matches!(line, [.., b' ' | b'\t']));
        // Behind a header at the margin, an indented one may be folded text.
        let is_at_margin =
            column == 0 && prefix.is_empty() && syntax::header(block.line(start + 1)).is_some();
        Some(Layout {
            is_padded,
            prefix,
            indent: if is_at_margin { 0 } else { before.len() - prefix.len() },
            suffix: suffix.unwrap_or(b""),
        })
    }

    pub(super) fn has_prefix(&self) -> bool {
        !self.prefix.is_empty()
    }

    pub(super) fn without_suffix<'b>(&self, line: &'b [u8]) -> &'b [u8] {
        match line.trim_ascii_end() {
            // A session without a name has a blank for one.
            b"s=" if self.is_padded => &line[..line.len().min(3)],
            trimmed if self.is_padded => trimmed,
            _ => line.strip_suffix(self.suffix).unwrap_or(line),
        }
    }

    /// The message's part of a line. `None` if the line has another prefix.
    pub(super) fn strip<'b>(&self, mut line: &'b [u8]) -> Option<&'b [u8]> {
        let mut prefix = self.prefix;
        while !prefix.is_empty() {
            (prefix, line) = step(prefix, line)?;
        }
        let blanks = line.iter().take(self.indent).take_while(|b| b.is_ascii_whitespace()).count();
        Some(self.without_suffix(&line[blanks..]))
    }

    /// Whether logcat says in this line that it has dropped some of the message's thread.
    pub(super) fn is_elision(&self, line: &[u8]) -> bool {
        let steps =
            std::iter::successors(Some((self.prefix, line)), |(ours, line)| step(ours, line));
        // Its priority may be another than the message's.
        let rest = steps.last().map_or(line, |(_, rest)| rest.trim_ascii_start());
        rest.len() < line.len() && contains(&rest[..rest.len().min(8)], "chatty")
    }

    /// Whether a line without the prefix is no entry of another writer either.
    pub(super) fn is_overflow(&self, line: &[u8]) -> bool {
        !line.is_empty() && !opens_with_time(line) && opens_with_time(self.prefix)
    }

    /// FreeSWITCH's heading begins the log's next entry. Where lines have no prefix, so does a time.
    pub(super) fn is_next_entry(&self, line: &[u8]) -> bool {
        line.ends_with(b":") && Transfer::of(line).is_some()
            || !self.has_prefix()
                && matches!(line, [b'0'..=b'9' | b'[', ..] | [b'A'..=b'Z', _, _, b' ', ..])
                && !is_common_header(line)
                && opens_with_time(line)
    }
}
