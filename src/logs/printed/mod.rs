//! Rebuilds a SIP message from the lines that a log printed for it.
//!
//! Whatever the printing may have spoilt is left out and the message marked as truncated,
//! so that no check holds it against the sender.

mod body;
mod escaped;
mod head;
mod layout;
mod margin;
mod restore;
mod row;
mod syntax;

use std::ops::Range;

use super::Entry;
use super::heading::Transfer;
use super::ledger::{Flaw, Ledger};
use super::lines::Block;
use crate::ascii::starts_with;
use crate::capture::{LogMessage, Omission};
use crate::logs::has_mask;
use layout::Layout;
pub(super) use margin::is_usual_width;
use row::{Row, Shape, push_line};
pub(super) use syntax::{Framing, contains, find_start_line, has_via, is_usable};

/// Where a start line is in a block.
#[derive(Clone, Debug)]
pub(super) struct Start {
    pub index: usize,
    pub columns: Range<usize>,
}

pub(super) struct Printed {
    /// How many lines of the block are the message's.
    pub lines: u64,
    /// The index after its last line.
    pub end: usize,
    pub has_prefix: bool,
    pub truncated: bool,
    pub awaits_fragment: bool,
    /// More messages follow on its one line, and are not read.
    pub shares_line: bool,
    /// One of its lines is as long as the log's longest, and may have been cut there.
    pub is_at_margin: bool,
    is_usable: bool,
    is_masked: bool,
}

impl Printed {
    /// For a message that is known to lack its end. Without a body, the empty line that ended
    /// its headers was the log's own, and the last header may be half of one.
    pub(super) fn cut_short(self, message: &mut Vec<u8>) -> Printed {
        if let Some(head) = message.strip_suffix(b"\r\n\r\n").or(message.strip_suffix(b"\r\n"))
            && Framing::of(message).1.is_none_or(<[u8]>::is_empty)
        {
            message.truncate(memchr::memrchr(b'\n', head).map_or(0, |at| at + 1));
        }
        Printed { truncated: true, is_usable: is_usable(message, true), ..self }
    }

    /// `known` is what the log says about the message.
    pub(super) fn enter(&self, known: LogMessage<'static>, ledger: &mut Ledger) -> Entry<'static> {
        let truncated = known.truncated || self.truncated;
        let omission = match self {
            Printed { is_masked: true, .. } => Omission::Masked,
            Printed { is_at_margin: true, .. } => Omission::LineEnds,
            _ => Omission::Nothing,
        };
        let message = LogMessage { truncated, reprinted: true, omission, ..known.clone() };
        match self.is_usable {
            true => ledger.message(message, self.lines),
            false => ledger.loss(Flaw::Partial, known, self.lines),
        }
    }
}

/// Writes the message to `message`. `None` if no header follows the start line.
///
/// `may_be_cut` says that the log may lack what follows the block.
pub(super) fn rebuild(
    block: &Block,
    start: &Start,
    may_be_cut: bool,
    message: &mut Vec<u8>,
) -> Option<Printed> {
    let line = block.line(start.index);
    if !escaped::follows(&line[start.columns.end..]) {
        return from_lines(block, start, may_be_cut, message);
    }
    let (before, text) = line.split_at(start.columns.start);
    let (lines, rest) = escaped::unescape(before, text);
    let columns = find_start_line((lines.len() > 0).then(|| lines.line(0))?)?;
    let printed = from_lines(&lines, &Start { index: 0, columns }, true, message)?;
    let end = start.index + 1;
    let shares_line = find_start_line(rest).is_some()
        || (printed.end..lines.len()).any(|index| find_start_line(lines.line(index)).is_some());
    Some(Printed {
        shares_line,
        lines: 1,
        end,
        has_prefix: true,
        awaits_fragment: false,
        ..printed
    })
}

fn from_lines(
    block: &Block,
    start: &Start,
    may_be_cut: bool,
    message: &mut Vec<u8>,
) -> Option<Printed> {
    let layout = Layout::learn(block, start.index, start.columns.start)?;
    let mut rows = rows(block, start.index, &layout);
    let before = &block.line(start.index)[..start.columns.start];
    if before.ends_with(b"<![CDATA[") {
        end_with_section(&mut rows);
    }
    let may_be_cut = may_be_cut
        && (layout.has_prefix() || rows.last().is_some_and(|row| row.index + 1 == block.len()));
    message.clear();
    push_line(message, layout.without_suffix(&block.line(start.index)[start.columns.clone()]));
    let mut head = head::read(&rows, may_be_cut, message);
    let gap = rows[head.rows..].iter().position(|row| row.shape == Shape::Gap);
    rows.truncate(gap.map_or(rows.len(), |gap| head.rows + gap));
    let lacks_end = head.has_doubtful_end
        || head.framing.length.is_none() && is_read_from_stream(block, start.index);
    head.is_whole &= !lacks_end;
    let mut body = body::Body::default();
    if head.is_whole {
        push_line(message, b"");
        let length = head.framing.length.filter(|_| layout.has_prefix());
        let joined = length.and_then(|length| restore::join_pieces(&rows[head.rows..], length));
        if let Some((bytes, rows)) = joined {
            message.extend_from_slice(&bytes);
            body = body::Body { rows, is_whole: true, awaits_fragment: false };
        } else {
            let skipped = align_body(&mut rows[head.rows..], head.framing.content_type);
            if !head.has_empty_line && starts_with(head.framing.content_type, "multipart/") {
                restore::add_empty_lines(&mut rows, head.rows + skipped);
            }
            body = body::read(&rows[head.rows + skipped..], &head, may_be_cut, message);
            body.rows += if body.rows > 0 { skipped } else { 0 };
        }
    } else if lacks_end || may_be_cut && head.rows == rows.len() && !block.from(0).ends_with(b"\n")
    {
        // Half a line would read as a wrong value.
        let last = memchr::memrchr(b'\n', &message[..message.len() - 1]);
        message.truncate(last.map_or(message.len(), |at| at + 1));
    }
    let taken = &rows[..head.rows + body.rows];
    if before.ends_with(b"\"") {
        restore::halve_quotes(message);
    }
    restore::resolve_entities(message);
    let is_masked = has_mask(&*message);
    if is_masked {
        restore::reopen_quotes(message);
    }
    Some(Printed {
        is_masked,
        is_at_margin: false,
        lines: 1 + taken.chunk_by(|row, next| row.index == next.index).count() as u64,
        end: taken.last().map_or(start.index, |row| row.index) + 1,
        has_prefix: layout.has_prefix(),
        truncated: !body.is_whole,
        awaits_fragment: body.awaits_fragment,
        shares_line: false,
        is_usable: head.is_whole || is_usable(message, true),
    })
}

/// Whether FreeSWITCH announces the message as one read of a stream, which may end anywhere.
fn is_read_from_stream(block: &Block, start: usize) -> bool {
    let mut above = (0..start).rev().take(2).map(|index| block.line(index));
    above.find_map(Transfer::of).is_some_and(|transfer| transfer.is_stream)
}

/// The lines after the start line that may be the message's.
fn rows<'a>(block: &'a Block, start: usize, layout: &Layout<'_>) -> Vec<Row<'a>> {
    let widest = (0..block.len()).map(|index| block.line(index).len()).max().unwrap_or(0);
    let mut is_ours = true;
    let mut rows: Vec<_> = (start + 1..block.len())
        .map(|index| (index, block.line(index)))
        .take_while(|(_, line)| !layout.is_next_entry(line))
        .filter_map(|(index, line)| {
            let has_return = block.end_length(index) >= block.end_length(start);
            let text = layout.strip(line);
            let follows_ours = std::mem::replace(&mut is_ours, text.is_some());
            let Some(text) = text else {
                let is_wrapped = follows_ours
                    && block.line(index - 1).len() == widest
                    && layout.is_overflow(line);
                let gap = Row { index, text: line, has_return, shape: Shape::Gap };
                return (is_wrapped || layout.is_elision(line)).then_some(gap);
            };
            let is_at_margin = line.len() == widest && is_usual_width(widest);
            let shape = if is_at_margin { Shape::AtMargin } else { Shape::Plain };
            Some(Row { index, text, has_return, shape })
        })
        .collect();
    // CR and LF were each taken for a line end.
    if rows.iter().step_by(2).take(2).all(Row::is_empty) {
        let mut is_spacer = true;
        rows.retain(|row| {
            is_spacer = !(is_spacer && row.is_empty());
            is_spacer
        });
    }
    rows
}

/// XML's `]]>` ends the message, and may stand right behind its last line.
fn end_with_section(rows: &mut Vec<Row<'_>>) {
    let end = |row: &Row<'_>| memchr::memmem::find(row.text, b"]]>");
    if let Some((at, column)) = rows.iter().enumerate().find_map(|(at, row)| Some((at, end(row)?)))
    {
        rows[at].text = &rows[at].text[..column];
        rows.truncate(at + 1);
    }
}

/// Takes off an indent that the body alone has. Returns how many empty rows precede it.
fn align_body(rows: &mut [Row<'_>], content_type: &[u8]) -> usize {
    let empty = rows.iter().take_while(|row| row.is_empty()).count();
    let Some(first) = rows.get(empty).map(|row| row.text) else { return 0 };
    if !head::opens_body(first) {
        return 0;
    }
    let indent = &first[..first.len() - first.trim_ascii_start().len()];
    for row in rows {
        row.text = row.text.strip_prefix(indent).unwrap_or(row.text);
    }
    // Before a boundary, an empty line is the body's own.
    if starts_with(content_type, "multipart/") { 0 } else { empty }
}
