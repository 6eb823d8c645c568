//! Undoes what a log did to a message's lines, where its layout says what that was.

use super::row::{Row, Shape};
use super::syntax::{contains, header, is_common_header};
use crate::ascii::starts_with;

/// Android's ImsStack cuts what it logs into pieces of this length, each on a new line.
const PIECE_BYTES: usize = 1023;

/// Whether a header line goes on in the next row.
pub(super) fn is_cut(row: &Row<'_>, next: &Row<'_>) -> bool {
    row.text.len() == PIECE_BYTES && !is_common_header(next.text)
}

/// Whether the next row only holds the line end of this header, which fell into another piece.
pub(super) fn has_loose_end(row: &Row<'_>, next: &Row<'_>) -> bool {
    row.text.len() + 1 == PIECE_BYTES && next.text.is_empty()
}

/// Which line ends a body had. A log may not show them.
#[derive(Clone, Copy)]
enum Ends {
    AsPrinted,
    /// As a phone writes it that has its XML from a library.
    BareInXml,
    Bare,
}

/// A body that was cut into pieces, and how many rows it takes. Only if that comes out exactly.
pub(super) fn join_pieces(rows: &[Row<'_>], length: usize) -> Option<(Vec<u8>, usize)> {
    let readings = [Ends::AsPrinted, Ends::BareInXml, Ends::Bare];
    (length > PIECE_BYTES).then(|| readings.into_iter().find_map(|it| join(rows, length, it)))?
}

fn join(rows: &[Row<'_>], length: usize, ends: Ends) -> Option<(Vec<u8>, usize)> {
    let (mut body, mut is_xml, mut is_line_start) = (Vec::new(), false, true);
    for (at, row) in rows.iter().enumerate() {
        if is_line_start {
            is_xml = row.text.starts_with(b"<") || is_xml && !row.text.starts_with(b"--");
        }
        let precedes_boundary = rows.get(at + 1).is_some_and(|next| next.text.starts_with(b"--"));
        let has_return = match ends {
            Ends::AsPrinted => row.has_return,
            Ends::BareInXml => !is_xml || precedes_boundary,
            Ends::Bare => false,
        };
        let end: &[u8] = match has_return && !(row.text.is_empty() && body.ends_with(b"\r")) {
            true => b"\r\n",
            false => b"\n",
        };
        let room = (PIECE_BYTES - body.len() % PIECE_BYTES).checked_sub(row.text.len())?;
        body.extend_from_slice(row.text);
        if body.len() < length {
            body.extend_from_slice(&end[..end.len().min(room)]);
        }
        is_line_start = body.ends_with(b"\n");
        if body.len() >= length {
            return (body.len() == length).then_some((body, at + 1));
        }
    }
    None
}

/// Puts the empty lines back into a multipart body, for a log that drops them: one after the
/// headers of each part, and one where a session description's last line end meets a boundary.
pub(super) fn add_empty_lines(rows: &mut Vec<Row<'_>>, start: usize) {
    let (mut is_in_head, mut is_sdp) = (false, false);
    for row in rows.split_off(start) {
        let is_boundary = row.text.starts_with(b"--");
        let is_header = header(row.text).is_some_and(|(name, _)| starts_with(name, "Content-"));
        let is_folded = row.text.starts_with(b" ") || row.text.starts_with(b"\t");
        let opens_content = is_in_head && !is_header && !is_folded;
        if (opens_content || is_boundary && is_sdp) && !row.is_empty() {
            let index = rows.last().map_or(row.index, |last| last.index);
            rows.push(Row { index, text: b"", has_return: true, shape: Shape::Plain });
        }
        is_sdp = (is_sdp || opens_content && row.text == b"v=0") && !is_boundary;
        is_in_head = is_boundary && !row.text.ends_with(b"--") || is_in_head && !opens_content;
        rows.push(row);
    }
}

/// For a message in a field of CSV, if each of its quotes is doubled.
pub(super) fn halve_quotes(message: &mut Vec<u8>) {
    // The field may close right behind the last line.
    let closing = message
        .strip_suffix(b"\r\n")
        .filter(|text| text.iter().rev().take_while(|byte| **byte == b'"').count() % 2 == 1);
    let text = closing.map_or(&message[..], |text| &text[..text.len() - 1]);
    if text.split(|byte| *byte != b'"').all(|quotes| quotes.len() % 2 == 0) {
        let end: &[u8] = if closing.is_some() { b"\r\n" } else { b"" };
        *message = [&replaced(text, &[("\"\"", b'"')]), end].concat();
    }
}

/// For a message in XML or HTML, whose addresses have no angle bracket left.
pub(super) fn resolve_entities(message: &mut Vec<u8>) {
    const ENTITIES: [(&str, u8); 7] = [
        ("&lt;", b'<'),
        ("&gt;", b'>'),
        ("&amp;", b'&'),
        ("&quot;", b'"'),
        ("&#34;", b'"'),
        ("&apos;", b'\''),
        ("&#39;", b'\''),
    ];
    let before_bracket = &message[..memchr::memchr(b'<', message).unwrap_or(message.len())];
    let has_address = |opening: &&str| contains(before_bracket, opening);
    if ["&lt;sip", "&lt;tel:", "&lt;urn:"].iter().any(has_address) {
        *message = replaced(message, &ENTITIES);
    }
}

fn replaced(mut text: &[u8], spellings: &[(&str, u8)]) -> Vec<u8> {
    let mut plain = Vec::with_capacity(text.len());
    while let Some(first) = text.first() {
        let known = spellings.iter().find(|(spelling, _)| text.starts_with(spelling.as_bytes()));
        let (length, byte) = known.map_or((1, *first), |(spelling, byte)| (spelling.len(), *byte));
        plain.push(byte);
        text = &text[length..];
    }
    plain
}

/// Samsung's mask of a user name takes the opening quote with it, and leaves the closing one.
pub(super) fn reopen_quotes(message: &mut Vec<u8>) {
    const NAME: &[u8] = b"username=";
    let masks = memchr::memmem::find_iter(message, b"username=x").take(8);
    let places: Vec<_> = masks.map(|at| at + NAME.len()).collect();
    for at in places.into_iter().rev() {
        if message[at..].iter().find(|byte| **byte != b'x') == Some(&b'"') {
            message.insert(at, b'"');
        }
    }
}
