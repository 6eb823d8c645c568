//! A body as a flat list of parts (RFC 2046 5.1).

use smallvec::SmallVec;

use super::encoding::{self, Decoded, Undecoded};
use super::part::{Head, first_field, name_and_value, without_comments};
use super::{Part, PartKind, is_multipart};
use crate::sip::{
    Address, Annex, LineEnds, MAX_MESSAGE_BYTES, Message, Name, Params, find, is_well_formed,
    split_list, unescape,
};

const MAX_DEPTH: usize = 8;
const MAX_PARTS: usize = 256;
const MAX_BOUNDARY_BYTES: usize = 70;

#[derive(Debug)]
pub(crate) struct Body<'a> {
    /// The leaves, in order. A body that is not multipart is one part.
    pub parts: Vec<Part<'a>>,
    /// The first thing wrong with the MIME structure or an encoding.
    pub defect: Option<&'static str>,
    /// A boundary follows an LF without a CR, which may be the doing of a log.
    pub has_bare_boundary: bool,
    /// The limit that stopped the reading, as it follows "the body". A part may be missing or undecoded.
    pub refusal: Option<&'static str>,
    /// Where the next decoded bytes go.
    annex: &'a Annex,
    /// How many more bytes may go there.
    room: usize,
    entities: usize,
    sent_length: usize,
}

impl<'a> Body<'a> {
    pub(crate) fn of(message: &'a Message) -> Body<'a> {
        let sent = message.body();
        let mut body = Body {
            parts: Vec::new(),
            defect: None,
            has_bare_boundary: false,
            refusal: None,
            annex: message.annex(),
            room: 4 * MAX_MESSAGE_BYTES.min(64 * sent.len()),
            entities: 0,
            sent_length: sent.len(),
        };
        if sent.is_empty() {
            return body;
        }
        let other = |name| message.other_headers(name).next().map(|(_, value)| value);
        let head = Head {
            content_type: message.header(Name::ContentType),
            content_id: other("Content-ID"),
            disposition: message.header(Name::ContentDisposition),
            transfer_encoding: other("Content-Transfer-Encoding"),
            content_encoding: None,
        };
        if let Some(data) = body.decompress(message.values(Name::ContentEncoding), sent) {
            body.add(head, data, 0);
        }
        body.follow_links(message);
        body
    }

    /// The places in `parts` of those that a header names; if none, of the first of this kind.
    pub(crate) fn chosen(&self, kind: PartKind) -> SmallVec<[usize; 2]> {
        let is_any_named = self.parts.iter().any(|part| part.kind == kind && part.is_named);
        let mut chosen = SmallVec::new();
        for (at, part) in self.parts.iter().enumerate().filter(|(_, part)| part.kind == kind) {
            // The network may name none of several control parts.
            let stands_in = !is_any_named && (chosen.is_empty() || kind == PartKind::Control);
            if part.is_named || stands_in {
                chosen.push(at);
            }
        }
        chosen
    }

    fn follow_links(&mut self, message: &Message) {
        for header in [Name::Geolocation, Name::CallInfo] {
            for link in message.values(header).map(|value| Address::parse(value).uri) {
                for part in &mut self.parts {
                    let fits = (part.kind == PartKind::Pidf) == (header == Name::Geolocation);
                    part.is_named |= fits && part.is_named_by(link);
                }
            }
        }
    }

    /// `None`, and a note, if the bytes stay encoded.
    fn adopt(&mut self, decoded: Decoded, data: &'a [u8]) -> Option<&'a [u8]> {
        match decoded {
            Ok(None) => return Some(data),
            Ok(Some(bytes)) if bytes.len() < self.room => {
                self.room -= bytes.len();
                let kept;
                (kept, self.annex) = self.annex.keep(bytes);
                return Some(kept);
            }
            Ok(Some(_)) => self.refusal = Some("has more layers of encoding than imstrace undoes"),
            Err(Undecoded::Refused(limit)) => self.refusal = Some(limit),
            Err(Undecoded::Broken(defect)) => self.note(defect),
        }
        None
    }

    /// The codings are listed in the order in which they were applied.
    fn decompress<'c>(
        &mut self,
        codings: impl Iterator<Item = &'c str>,
        data: &'a [u8],
    ) -> Option<&'a [u8]> {
        let mut codings = codings.peekable();
        if codings.peek().is_none() {
            return Some(data);
        }
        let codings: Vec<_> = codings.collect();
        if codings.len() > MAX_DEPTH {
            self.refusal = Some("has more than 8 content codings");
            return None;
        }
        codings.into_iter().rev().try_fold(data, |data, coding| {
            self.adopt(encoding::decompress(coding, data, self.sent_length), data)
        })
    }

    fn add(&mut self, head: Head<'a>, sent: &'a [u8], depth: usize) {
        self.entities += 1;
        if depth > MAX_DEPTH || self.entities > MAX_PARTS {
            self.refusal = Some("has more than 256 parts, or more than 8 levels of them");
            return;
        }
        let (media_type, params) = Params::split(head.content_type.unwrap_or(""));
        let mechanism = head.transfer_encoding;
        let decoded = mechanism.map_or(Ok(None), |it| encoding::transfer_decode(it, sent));
        let codings = split_list(head.content_encoding.unwrap_or(""));
        let mut data = self
            .adopt(decoded, sent)
            .and_then(|data| self.decompress(codings, data))
            .unwrap_or(sent);
        if is_multipart(media_type) {
            return match params.get("boundary").filter(|boundary| !boundary.is_empty()) {
                Some(boundary) => self.split(unescape(boundary).as_bytes(), data, depth),
                None => self.note("Content-Type names no boundary"),
            };
        }
        let (kind, Head { content_id, disposition, .. }) = (PartKind::of(media_type), head);
        if kind.is_xml() {
            data = self
                .adopt(encoding::xml_to_utf8(params.get("charset"), data), data)
                .unwrap_or(data);
        }
        // The message's own headers are judged with the rest of its head.
        let is_sound = |name, value: Option<&str>| value.is_none_or(|it| is_well_formed(name, it));
        if depth > 0
            && kind != PartKind::Other
            && !(is_sound(Name::ContentType, head.content_type)
                && is_sound(Name::ContentDisposition, disposition))
        {
            self.note("a part has a malformed Content-Type or Content-Disposition");
        }
        self.push(Part { kind, media_type, content_id, disposition, data, sent, is_named: false });
    }

    fn push(&mut self, part: Part<'a>) {
        let is_session = |part: &Part<'_>| {
            let purpose = part.disposition.map_or("session", |value| Params::split(value).0);
            part.kind == PartKind::Sdp && purpose.eq_ignore_ascii_case("session")
        };
        if is_session(&part) && self.parts.iter().any(is_session) {
            self.note("two parts describe the session");
        }
        if let Some(id) = part.content_id {
            if self.parts.iter().any(|other| other.content_id == Some(id)) {
                self.note("two parts have the same Content-ID");
            }
            if !matches!(id.as_bytes(), [b'<', _, .., b'>']) {
                self.note("a Content-ID is not in angle brackets");
            }
        }
        self.parts.push(part);
    }

    fn split(&mut self, boundary: &[u8], data: &'a [u8], depth: usize) {
        let is_legal = |byte: &u8| byte.is_ascii_alphanumeric() || b"'()+_,-./:=? ".contains(byte);
        if boundary.len() > MAX_BOUNDARY_BYTES || !boundary.iter().all(is_legal) {
            self.note("the boundary is too long, or has a character that no boundary has");
        }
        if boundary.ends_with(b" ") {
            self.note("the boundary ends in a blank");
        }
        let mut part_start = None;
        for line in std::iter::once(0).chain(LineEnds::of(data).map(|end| end + 1)) {
            let (before, rest) = data.split_at(line);
            let Some(after) = rest.strip_prefix(b"--").and_then(|it| it.strip_prefix(boundary))
            else {
                continue;
            };
            let at = line + 2;
            let closes = after.starts_with(b"--");
            let after = &after[if closes { 2 } else { 0 }..];
            let padding = after.iter().take_while(|b| matches!(b, b' ' | b'\t' | b'\r')).count();
            match after.get(padding) {
                None | Some(b'\n') => {}
                Some(_) if closes => self.note("there is text on the line of the closing boundary"),
                Some(_) => continue,
            }
            self.has_bare_boundary |= line > 0 && !before.ends_with(b"\r\n");
            if let Some(part) = part_start.and_then(|start| before.get(start..)) {
                if part.is_empty() {
                    self.note("one boundary follows another");
                }
                self.add_part(without_line_ending(part), depth);
            }
            if closes && part_start.is_none() {
                self.note("the closing boundary comes before any part");
            }
            if closes || self.refusal.is_some() {
                return;
            }
            part_start = Some(at + boundary.len() + padding + 1);
        }
        match part_start.map(|start| data.get(start..).unwrap_or_default()) {
            None => self.note("the boundary of Content-Type does not occur in the body"),
            // The tables of TS 34.229-1 print the last boundary without its closing hyphens.
            Some(rest) if rest.trim_ascii().is_empty() => {
                self.note("the last boundary does not end in --")
            }
            Some(rest) => {
                self.add_part(rest, depth);
                self.note("the closing boundary is missing");
            }
        }
    }

    fn add_part(&mut self, part: &'a [u8], depth: usize) {
        let mut head = Head::default();
        let mut rest = part;
        while !rest.is_empty() {
            let (field, after) = first_field(rest);
            if field.is_empty() {
                rest = after;
                break;
            }
            let Some((name, value)) = name_and_value(field) else {
                self.note("a part has no empty line after its headers");
                break;
            };
            match head.slot(name) {
                Some(Some(_)) => self.note("a part has the same header twice"),
                Some(slot) => *slot = self.plain(value),
                None => {}
            }
            rest = after;
        }
        self.add(head, rest, depth + 1);
    }

    fn plain(&mut self, value: &'a [u8]) -> Option<&'a str> {
        let rewritten = find(value, [b'(', b'\n']).map(|_| without_comments(value));
        std::str::from_utf8(self.adopt(Ok(rewritten), value)?).ok()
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
        let part = body.parts[0];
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
        assert_eq!(Body::of(&message).parts[0].data, b"<x xmlns=\"u:v\"/>");
    }

    #[test]
    fn too_many_parts_are_refused() {
        let message = message("b", "--b\r\n\r\nx\r\n".repeat(MAX_PARTS * 2).as_bytes());
        let body = Body::of(&message);
        assert_eq!((body.parts.len(), body.refusal.is_some()), (MAX_PARTS - 1, true));
    }
}
