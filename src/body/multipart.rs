//! A body as a flat list of parts (RFC 2046 5.1).

use std::borrow::Cow;

use base64::Engine;
use memchr::memmem;

use crate::sip::{
    Message, Name, Params, percent_decode, split_byte, starts_with_ignore_case, trim,
};

const MAX_DEPTH: usize = 8;
const MAX_PARTS: usize = 64;

/// The parts that checks look into, by media type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PartKind {
    Sdp,
    Pidf,
    Msd,
    Control,
    Ims,
    Reginfo,
    Other,
}

impl PartKind {
    fn of(media_type: &str) -> PartKind {
        const TYPES: [(&str, PartKind); 7] = [
            ("application/sdp", PartKind::Sdp),
            ("application/pidf+xml", PartKind::Pidf),
            ("application/EmergencyCallData.eCall.MSD", PartKind::Msd),
            ("application/EmergencyCallData.Control+xml", PartKind::Control),
            // As TS 34.229-1 A.3.1 prints it, and simulators send it.
            ("application/EmergencyCallData.eCall.Control+xml", PartKind::Control),
            ("application/3gpp-ims+xml", PartKind::Ims),
            ("application/reginfo+xml", PartKind::Reginfo),
        ];
        TYPES
            .iter()
            .find(|known| known.0.eq_ignore_ascii_case(media_type))
            .map_or(PartKind::Other, |known| known.1)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Part<'a> {
    pub kind: PartKind,
    /// Without parameters.
    pub media_type: &'a str,
    pub content_id: Option<&'a str>,
    pub disposition: Option<&'a str>,
    /// As sent, before any transfer encoding is undone.
    pub data: &'a [u8],
    base64: bool,
}

impl<'a> Part<'a> {
    /// The content with its transfer encoding undone.
    pub(crate) fn bytes(&self) -> Cow<'a, [u8]> {
        if !self.base64 {
            return Cow::Borrowed(self.data);
        }
        let text: Vec<u8> =
            self.data.iter().copied().filter(|b| !b.is_ascii_whitespace()).collect();
        base64::engine::general_purpose::STANDARD
            .decode(text)
            .map_or(Cow::Borrowed(self.data), Cow::Owned)
    }

    /// Whether a `cid:` URL points here (RFC 2392).
    pub(crate) fn is_named_by(&self, url: &str) -> bool {
        starts_with_ignore_case(url, "cid:")
            && self
                .content_id
                .is_some_and(|id| bare_content_id(id) == percent_decode(bare_content_id(url)))
    }
}

/// A Content-ID without angle brackets or `cid:`.
pub(crate) fn bare_content_id(text: &str) -> &str {
    let text = trim(text).trim_start_matches('<').trim_end_matches('>');
    if starts_with_ignore_case(text, "cid:") { &text[4..] } else { text }
}

#[derive(Debug, Default)]
pub(crate) struct Body<'a> {
    /// The leaves, in order. A body that is not multipart is one part.
    pub parts: Vec<Part<'a>>,
    /// The first thing wrong with the MIME structure.
    pub defect: Option<&'static str>,
    /// A limit stopped the reading, so a part that is not listed may be there.
    pub refused: bool,
}

#[derive(Default)]
struct PartHead<'a> {
    content_type: Option<&'a str>,
    content_id: Option<&'a str>,
    disposition: Option<&'a str>,
    base64: bool,
}

impl<'a> Body<'a> {
    pub(crate) fn of(message: &'a Message) -> Body<'a> {
        let mut body = Body::default();
        if !message.body().is_empty() {
            let head = PartHead {
                content_type: message.header(Name::ContentType),
                content_id: message.other_headers("Content-ID").next().map(|(_, value)| value),
                disposition: message.header(Name::ContentDisposition),
                base64: false,
            };
            body.add(head, message.body(), 0);
        }
        body
    }

    pub(crate) fn part(&self, kind: PartKind) -> Option<&Part<'a>> {
        self.parts.iter().find(|part| part.kind == kind)
    }

    fn add(&mut self, head: PartHead<'a>, data: &'a [u8], depth: usize) {
        if depth > MAX_DEPTH || self.parts.len() == MAX_PARTS {
            self.refused = true;
            return;
        }
        let (media_type, params) = Params::split(head.content_type.unwrap_or(""));
        if !starts_with_ignore_case(media_type, "multipart/") {
            let PartHead { content_id, disposition, base64, .. } = head;
            let kind = PartKind::of(media_type);
            self.refused |= kind == PartKind::Sdp && super::Sdp::is_too_long(data);
            self.parts.push(Part { kind, media_type, content_id, disposition, data, base64 });
            return;
        }
        match params.get("boundary").filter(|boundary| !boundary.is_empty()) {
            Some(boundary) => self.split(boundary.as_bytes(), data, depth),
            None => self.note("Content-Type names no boundary"),
        }
    }

    fn split(&mut self, boundary: &[u8], data: &'a [u8], depth: usize) {
        let mut part_start = None;
        for at in memmem::find_iter(data, boundary) {
            let Some(before) = data[..at]
                .strip_suffix(b"--")
                .filter(|before| before.last().is_none_or(|b| *b == b'\n'))
            else {
                continue;
            };
            let after = &data[at + boundary.len()..];
            let closes = after.starts_with(b"--");
            let padding = after.iter().take_while(|b| matches!(b, b' ' | b'\t' | b'\r')).count();
            if !closes && after.get(padding).is_some_and(|b| *b != b'\n') {
                continue;
            }
            if let Some(part) = part_start.and_then(|start| before.get(start..)) {
                self.add_part(without_line_ending(part), depth);
            }
            if closes || self.refused {
                return;
            }
            part_start = Some(at + boundary.len() + padding + 1);
        }
        match part_start.map(|start| data.get(start..).unwrap_or_default()) {
            None => self.note("the boundary of Content-Type does not occur in the body"),
            // The tables of TS 34.229-1 print the last boundary without its closing hyphens.
            Some(rest) if rest.trim_ascii().is_empty() => {}
            Some(rest) => {
                self.add_part(rest, depth);
                self.note("the closing boundary is missing");
            }
        }
    }

    fn add_part(&mut self, part: &'a [u8], depth: usize) {
        let mut head = PartHead::default();
        let mut rest = part;
        while !rest.is_empty() {
            let mut end = 0;
            loop {
                end += memchr::memchr(b'\n', &rest[end..]).map_or(rest.len() - end, |at| at + 1);
                if rest[..end].trim_ascii_start().is_empty()
                    || !matches!(rest.get(end), Some(b' ' | b'\t'))
                {
                    break;
                }
            }
            let line = rest[..end].trim_ascii();
            if line.is_empty() {
                rest = &rest[end..];
                break;
            }
            let header = std::str::from_utf8(line).ok().and_then(|line| split_byte(line, b':'));
            let is_token =
                |name: &str| name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-');
            let Some((name, value)) = header
                .map(|(name, value)| (trim(name), trim(value)))
                .filter(|(name, _)| is_token(name))
            else {
                self.note("a part has no empty line after its headers");
                break;
            };
            match Name::parse(name) {
                Name::ContentType => head.content_type = Some(value),
                Name::ContentDisposition => head.disposition = Some(value),
                _ if name.eq_ignore_ascii_case("Content-ID") => head.content_id = Some(value),
                _ if name.eq_ignore_ascii_case("Content-Transfer-Encoding") => {
                    head.base64 = value.eq_ignore_ascii_case("base64")
                }
                _ => {}
            }
            rest = &rest[end..];
        }
        self.add(head, rest, depth + 1);
    }

    fn note(&mut self, defect: &'static str) {
        self.defect.get_or_insert(defect);
    }
}

/// The line ending before a boundary belongs to the boundary.
fn without_line_ending(part: &[u8]) -> &[u8] {
    part.strip_suffix(b"\r\n").or_else(|| part.strip_suffix(b"\n")).unwrap_or(part)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(boundary: &str, body: &[u8]) -> Message {
        let head =
            format!("INFO sip:a SIP/2.0\r\nc: multipart/mixed; boundary=\"{boundary}\"\r\n\r\n");
        Message::parse(&[head.as_bytes(), body].concat(), true).unwrap()
    }

    #[test]
    fn binary_part_keeps_its_line_endings_and_near_boundaries() {
        let message = message("b", b"--b\r\nContent-Type: application/EmergencyCallData.eCall.MSD\r\nContent-ID:\r\n <m@h>\r\n\r\n\0\r\n--bx\r\n\r\n--b--\r\n");
        let body = Body::of(&message);
        let part = body.part(PartKind::Msd).unwrap();
        assert_eq!((part.data, body.defect), (&b"\0\r\n--bx\r\n"[..], None));
        assert!(part.is_named_by("cid:m%40h") && !part.is_named_by("m@h"));
    }

    #[test]
    fn nested_parts_are_flattened() {
        let message = message("a", b"--a\nContent-Type: multipart/related;boundary=b\n\n--b\nContent-Type: application/sdp\n\nv=0\n--b--\n--a\n\nplain\n--a--");
        let parts: Vec<_> =
            Body::of(&message).parts.iter().map(|part| (part.kind, part.data)).collect();
        assert_eq!(parts, [(PartKind::Sdp, &b"v=0"[..]), (PartKind::Other, b"plain")]);
    }

    #[test]
    fn body_as_annex_a_prints_it_is_still_read() {
        let message = message("b", b"--b\r\nContent-Type: application/EmergencyCallData.eCall.Control+xml\r\n<x xmlns=\"u:v\"/>\r\n--b\r\n");
        assert_eq!(Body::of(&message).part(PartKind::Control).unwrap().data, b"<x xmlns=\"u:v\"/>");
    }

    #[test]
    fn too_many_parts_are_refused() {
        let message = message("b", "--b\r\n\r\nx\r\n".repeat(MAX_PARTS * 2).as_bytes());
        let body = Body::of(&message);
        assert_eq!((body.parts.len(), body.refused), (MAX_PARTS, true));
    }
}
