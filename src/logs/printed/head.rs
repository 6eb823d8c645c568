//! Finds the headers among the lines after a start line, and tells whether they are all there.

use super::row::{Row, Shape, push_line};
use super::syntax::{Framing, header, is_common_header};
use super::{margin, restore};

/// Wrapped lines or another thread's, between two headers.
const MAX_STRAY_LINES: usize = 3;
/// The lines among which the twin of an indented one is sought.
const MAX_HEADERS: usize = 64;

#[derive(Default)]
pub(super) struct Head<'a> {
    pub framing: Framing<'a>,
    /// The rows that it takes, with the empty line.
    pub rows: usize,
    pub is_whole: bool,
    pub has_empty_line: bool,
    /// That line may be the log's own.
    pub has_doubtful_end: bool,
}

pub(super) fn opens_body(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    line == b"v=0"
        || line.starts_with(b"<?xml")
        || matches!(line, [b'-', b'-', rest @ ..] if !rest.ends_with(b"--") && !rest.contains(&b' '))
}

/// Pasting can indent a header. One that may stand once, and does so at the margin, is folded text.
fn is_indented_header(text: &[u8], rows: &[Row<'_>]) -> bool {
    const SINGLE: [&[u8]; 6] = [b"From", b"To", b"Call-ID", b"CSeq", b"Max-Forwards", b"Expires"];
    let is_named =
        |line: &[u8], name: &[u8]| header(line).is_some_and(|it| it.0.eq_ignore_ascii_case(name));
    let mut head = rows.iter().take(MAX_HEADERS).take_while(|row| !row.is_empty());
    let single = SINGLE.into_iter().find(|name| is_named(text, name));
    is_common_header(text) && !single.is_some_and(|name| head.any(|row| is_named(row.text, name)))
}

/// Appends the header lines. `may_be_cut` says that the log may lack what follows the rows.
pub(super) fn read<'a>(rows: &[Row<'a>], may_be_cut: bool, message: &mut Vec<u8>) -> Head<'a> {
    let mut head = Head::default();
    let (mut has_stray_lines, mut ends_with_length, mut has_end) = (false, false, false);
    while let Some(row) = rows.get(head.rows) {
        let text = row.text.trim_ascii_start();
        let is_indented = text.len() < row.text.len();
        let mut ahead = rows[head.rows + 1..].iter().take(MAX_STRAY_LINES);
        if row.shape == Shape::Gap {
            has_stray_lines = true;
        } else if text.is_empty() {
            head.rows += 1;
            // Pasting can leave an empty line among the headers.
            if head.framing.length.is_none()
                && ahead.next().is_some_and(|row| is_common_header(row.text))
            {
                continue;
            }
            // The log ends its entry with an empty line, also where it has cut the message.
            head.has_doubtful_end = head.framing.length.is_none()
                && (!row.has_return || margin::fills_buffer(message.len()));
            (head.has_empty_line, has_end) = (true, true);
            break;
        } else if !head.framing.content_type.is_empty() && opens_body(text) {
            // Some logs leave out empty lines.
            has_end = true;
            break;
        } else if is_indented && head.rows > 0 && !is_indented_header(text, rows) {
            push_line(message, row.text);
            head.framing.note_folded(text);
            ends_with_length = false;
        } else if let Some(header) = header(text) {
            let had_length = head.framing.length.is_some();
            head.framing.note(header);
            ends_with_length = !had_length && head.framing.length.is_some();
            has_stray_lines |=
                row.shape == Shape::AtMargin && (!row.has_return || margin::is_left_open(text));
            message.extend_from_slice(text);
            while let Some([row, next]) = rows.get(head.rows..head.rows + 2)
                && (restore::is_cut(row, next) || restore::has_loose_end(row, next))
            {
                message.extend_from_slice(next.text);
                head.rows += 1;
            }
            push_line(message, b"");
        } else if ahead.take_while(|row| !row.is_empty()).any(|row| is_common_header(row.text))
            || head.framing.length.is_none() && rows.get(head.rows + 1).is_some_and(Row::is_empty)
        {
            has_stray_lines = true;
        } else {
            break;
        }
        head.rows += 1;
    }
    // Without the empty line, Content-Length is the best sign that nothing is missing.
    let looks_ended = match head.rows == rows.len() && may_be_cut {
        true => ends_with_length && head.framing.length == Some(0),
        false => head.framing.length.is_some(),
    };
    head.is_whole = !has_stray_lines && (has_end || looks_ended);
    head
}
