//! Finds the end of a printed body by its own shape, and tells whether it is all there.
//!
//! Content-Length cannot frame it: line ends were converted, binary bytes replaced, and
//! identities masked. It only shows when something is missing.

use super::head::{Head, opens_body};
use super::row::{Row, push_line};
use super::syntax::{contains, header};
use crate::ascii::starts_with;
use crate::logs::has_mask;

/// A last line end, or a blank that an editor trimmed.
const SLACK_BYTES: usize = 2;
/// What a log may leave out of a binary part. An MSD has at most 140 bytes.
const BINARY_BYTES: usize = 256;
/// How much shorter than an IPv6 address its mask may be.
const MASK_BYTES: usize = 20;

#[derive(Default)]
pub(super) struct Body {
    pub rows: usize,
    pub is_whole: bool,
    /// The next start line is this body's content (`message/sipfrag`).
    pub awaits_fragment: bool,
}

/// With CRLF, which no other line end exceeds.
fn size(rows: &[Row<'_>]) -> usize {
    rows.iter().map(|row| row.text.len() + 2).sum()
}

fn is_sdp_line(row: &Row<'_>) -> bool {
    matches!(row.text, [b'a'..=b'z', b'=', ..])
}

/// How many rows it takes to have `length` bytes.
fn rows_for(rows: &[Row<'_>], length: usize) -> usize {
    let mut size = 0;
    let is_needed = |row: &&Row<'_>| {
        let before = size;
        size += row.text.len() + 2;
        before < length
    };
    rows.iter().take_while(is_needed).count()
}

/// The rows of a session description, and whether it can be trusted to end there.
fn sdp(rows: &[Row<'_>], length: Option<usize>) -> (usize, bool) {
    let shaped = rows.iter().take_while(|row| is_sdp_line(row)).count();
    let Some(length) = length.filter(|length| size(&rows[..shaped]) + SLACK_BYTES < *length) else {
        let goes_on =
            rows.get(shaped + 1).is_some_and(|row| is_sdp_line(row) && row.text != b"v=0");
        return (shaped, shaped > 0 && !goes_on);
    };
    // A line that is no SDP is the sender's own if the length then comes out exactly.
    let all = &rows[..rows_for(rows, length)];
    match size(all) == length && all.last().is_some_and(is_sdp_line) {
        true => (all.len(), true),
        false => (shaped, false),
    }
}

fn boundary(content_type: &[u8]) -> Option<&[u8]> {
    let mut parameters = content_type.split(|byte| *byte == b';').map(<[u8]>::trim_ascii);
    let parameter = parameters.find(|parameter| starts_with(parameter, "boundary"))?;
    let value = parameter[memchr::memchr(b'=', parameter)? + 1..].trim_ascii();
    value.split(|byte| *byte == b'"').find(|piece| !piece.is_empty())
}

/// The rows up to the closing boundary. Without one in Content-Type, the first row gives it.
fn multipart(rows: &[Row<'_>], content_type: &[u8]) -> Option<usize> {
    let boundary = boundary(content_type).or_else(|| rows.first()?.text.strip_prefix(b"--"))?;
    let closes = |row: &Row<'_>| {
        let rest = row.text.strip_prefix(b"--").and_then(|rest| rest.strip_prefix(boundary));
        rest.is_some_and(|rest| rest.starts_with(b"--"))
    };
    Some(rows.iter().position(closes)? + 1)
}

/// The rows up to the end tag of the root element.
fn xml(rows: &[Row<'_>]) -> Option<usize> {
    let mut tags = rows.iter().flat_map(|row| row.text.split(|byte| *byte == b'<').skip(1));
    let root = tags.find(|tag| tag.first().is_some_and(u8::is_ascii_alphabetic))?;
    let name = root.split(|byte| matches!(byte, b'>' | b'/' | b' ' | b'\t')).next()?;
    let end_tag = [b"</", name, b">"].concat();
    let finder = memchr::memmem::Finder::new(&end_tag);
    Some(rows.iter().position(|row| finder.find(row.text).is_some())? + 1)
}

fn media_type<'a>(row: &Row<'a>) -> Option<&'a [u8]> {
    header(row.text).filter(|(name, _)| name.eq_ignore_ascii_case(b"Content-Type")).map(|it| it.1)
}

fn is_xml(media_type: &[u8]) -> bool {
    contains(media_type, "xml") || contains(media_type, "XML")
}

fn is_text(media_type: &[u8]) -> bool {
    let families = ["application/sdp", "multipart/", "text/", "message/"];
    is_xml(media_type) || families.iter().any(|family| starts_with(media_type, family))
}

/// Whether a session description among the parts has a line that was wrapped or slipped in.
fn has_broken_sdp(rows: &[Row<'_>]) -> bool {
    let sdp = rows.iter().skip_while(|row| row.text != b"v=0");
    sdp.take_while(|row| !row.is_empty() && !row.text.starts_with(b"--"))
        .any(|row| !is_sdp_line(row))
}

/// How many rows the body takes, and whether they are all of it and nothing else.
fn extent(rows: &[Row<'_>], head: &Head<'_>, length: Option<usize>) -> (usize, bool) {
    let content_type = head.framing.content_type;
    let lacks = |count: usize| length.unwrap_or(0).saturating_sub(size(&rows[..count]));
    let fits = |count: usize| {
        length.is_some_and(|length| [length, length + 2].contains(&size(&rows[..count])))
    };
    if head.framing.is_sdp() || rows.first().is_some_and(|row| row.text == b"v=0") {
        return sdp(rows, length);
    }
    if starts_with(content_type, "multipart/") {
        if let Some(count) = multipart(rows, content_type) {
            let has_binary = rows[..count].iter().filter_map(media_type).any(|it| !is_text(it));
            let slack = if has_binary && head.has_empty_line { BINARY_BYTES } else { SLACK_BYTES };
            return (
                count,
                fits(count) || lacks(count) <= slack && !has_broken_sdp(&rows[..count]),
            );
        }
    } else if is_xml(content_type)
        && let Some(count) = xml(rows)
    {
        return (count, lacks(count) <= SLACK_BYTES);
    }
    // An end that is missing is the sender's doing only if the length comes out exactly.
    let count = rows_for(rows, length.unwrap_or(0));
    (count, fits(count))
}

/// Appends the body that `rows` begin with. If it is not whole, it is shorter than
/// Content-Length says.
pub(super) fn read(
    rows: &[Row<'_>],
    head: &Head<'_>,
    may_be_cut: bool,
    message: &mut Vec<u8>,
) -> Body {
    let content_type = head.framing.content_type;
    let length = head.framing.length.filter(|length| *length > 0);
    let is_shown = !content_type.is_empty() && rows.first().is_some_and(|row| opens_body(row.text));
    if length.is_none() && !is_shown {
        let is_whole = head.framing.length.is_some() || content_type.is_empty();
        return Body { is_whole, ..Body::default() };
    }
    let is_multipart = starts_with(content_type, "multipart/");
    let (mut count, mut is_whole) = extent(rows, head, length);
    if let Some(length) = length.filter(|_| !is_whole && !may_be_cut) {
        let masks = rows[..count].iter().filter(|row| has_mask(row.text)).count();
        let shortest = length.saturating_sub(masks * MASK_BYTES).max(1);
        if let (masked, true) = extent(rows, head, Some(shortest))
            && masks > 0
            && masked >= count
        {
            (count, is_whole) = (masked, true);
        }
    }
    let start = message.len();
    rows[..count].iter().for_each(|row| push_line(message, row.text));
    match length {
        Some(length) if !is_whole => message.truncate(start + length - 1),
        // The last line had no line end.
        Some(length) if message.len() == start + length + 2 => {
            message.truncate(start + length);
        }
        _ => {}
    }
    let part_type = rows[..count].iter().rev().find_map(media_type).filter(|_| is_multipart);
    let awaits_fragment = !is_whole
        && count == rows.len()
        && starts_with(part_type.unwrap_or(content_type), "message/sip")
        && rows.last().is_none_or(|row| is_multipart && row.is_empty());
    Body { rows: count, is_whole, awaits_fragment }
}
