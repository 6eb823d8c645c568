//! Start lines, headers and their parameters.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::{Keep, Redactor, contains, safe, span, starts_with};

/// Where the AMF lies in the RAND and AUTN of a nonce (RFC 3310 3.2).
const AMF: std::ops::Range<usize> = 22..24;

fn is_token(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || b"-.+_".contains(byte)
}

/// The length of the first line with those that are folded under it.
fn folded_length(text: &[u8]) -> usize {
    let mut ends = memchr::memchr_iter(b'\n', text).map(|at| at + 1);
    ends.find(|end| !matches!(text.get(*end), Some(b' ' | b'\t'))).unwrap_or(text.len())
}

/// Where the value at the start of `text` begins and ends, without its quotes.
fn parameter_value(text: &[u8]) -> (usize, usize) {
    let start = span(text, u8::is_ascii_whitespace);
    if text.get(start) != Some(&b'"') {
        return (start, start + span(&text[start..], |it| !b";,>\r\n".contains(it)));
    }
    let mut is_escaped = false;
    let length = text[start + 1..].iter().position(|byte| {
        let ends = !is_escaped && *byte == b'"';
        is_escaped = !is_escaped && *byte == b'\\';
        ends
    });
    (start + 1, length.map_or(text.len(), |length| start + 1 + length))
}

impl Redactor {
    /// A message as [`Evidence::text`](crate::Evidence::text) has it.
    pub(crate) fn message(&mut self, message: &mut String) {
        if contains(message.lines().next().unwrap_or("").as_bytes(), "SIP/") {
            return self.edit(message, |this, bytes| {
                this.sip(bytes);
            });
        }
        self.edit(message, |this, bytes| {
            for line in bytes.split_mut(|it| *it == b'\n') {
                let colon = line.iter().position(|it| *it == b':').unwrap_or(line.len());
                let (name, value) = line.split_at_mut(colon);
                this.signalled(&String::from_utf8_lossy(name), value);
                this.prose(name);
            }
        });
    }

    /// A field of NAS, S1AP, NGAP or RRC.
    pub(crate) fn signalling_field(&mut self, name: &str, value: &mut String) {
        self.edit(value, |this, bytes| this.signalled(name, bytes));
    }

    fn signalled(&mut self, name: &str, value: &mut [u8]) {
        match safe::SIGNALLING_FIELDS.has(name.trim().replace(' ', "_").as_bytes()) {
            true => self.prose(value),
            false => self.words(value, Keep::Terms),
        }
    }

    /// A message as it was sent. If its body has an encoding or a form that hides what it means,
    /// that is blanked, and the length of the headers is returned.
    pub(crate) fn sip(&mut self, message: &mut [u8]) -> Option<usize> {
        let lead = span(message, u8::is_ascii_whitespace);
        let start = lead + span(&message[lead..], |it| *it != b'\n');
        self.value(&mut message[..start], Keep::Terms);
        let start = message.len().min(start + 1);
        let (length, label) = self.headers(&mut message[start..]);
        (!self.body(&mut message[start + length..], label)).then_some(start + length)
    }

    /// One line of a message, of whatever part.
    pub(super) fn line(&mut self, line: &mut [u8]) {
        let name = span(line, is_token);
        match line[name..].trim_ascii_start() {
            [b':', ..] => self.header(line),
            [b'=', ..] if name == 1 => self.sdp(line),
            [b'<', ..] if name == 0 => self.xml(line),
            _ if contains(line, "SIP/") => self.value(line, Keep::Terms),
            _ => self.words(line, Keep::Nothing),
        }
    }

    /// Gives the length of the headers with the empty line, and what they say of the content.
    pub(super) fn headers(&mut self, text: &mut [u8]) -> (usize, Label) {
        let (mut at, mut label) = (0, Label::default());
        while at < text.len() {
            match text[at..] {
                [b'\n', ..] => return (at + 1, label),
                [b'\r', b'\n', ..] => return (at + 2, label),
                [b'<', ..] | [b'v', b'=', ..] | [b'-', b'-', ..] => break,
                _ => {}
            }
            let end = at + folded_length(&text[at..]);
            label.note(&text[at..end]);
            self.header(&mut text[at..end]);
            at = end;
        }
        (at, label)
    }

    fn header(&mut self, line: &mut [u8]) {
        let (name, value) = line.split_at_mut(span(line, is_token));
        if safe::NUMERIC_HEADERS.has(name) {
            self.value(value, Keep::Numbers);
        } else if safe::HEADERS.has(name) {
            self.value(value, Keep::Terms);
        } else {
            self.words(name, Keep::Terms);
            self.words(value, Keep::Nothing);
        }
    }

    /// A value with parameters. `keep` holds up to the first of them.
    pub(super) fn value(&mut self, text: &mut [u8], keep: Keep) {
        self.parameters(text, keep, true);
    }

    fn parameters(&mut self, mut text: &mut [u8], mut keep: Keep, may_nest: bool) {
        while let Some(equals) = memchr::memchr(b'=', text) {
            let (lead, rest) = text.split_at_mut(equals + 1);
            let named = lead[..equals].trim_ascii_end();
            let name = named.rsplit(|it| !is_token(it)).next().unwrap_or(named).to_vec();
            self.lead(lead, keep);
            keep = Keep::Terms;
            let (start, mut end) = parameter_value(rest);
            // The version ends a request line.
            let version = rest[start..end].iter().rposition(|it| *it == b' ').map(|at| start + at);
            end = version.filter(|at| starts_with(&rest[*at..], " SIP/")).unwrap_or(end);
            let (value, rest) = rest.split_at_mut(end);
            self.parameter(&name, &mut value[start..], may_nest);
            text = rest;
        }
        self.lead(text, keep);
    }

    /// Numbers count only before the first parameter or comment.
    fn lead(&mut self, text: &mut [u8], keep: Keep) {
        let (first, rest) = text.split_at_mut(span(text, |it| !b";(".contains(it)));
        self.words(first, keep);
        self.words(rest, Keep::Terms);
    }

    fn parameter(&mut self, name: &[u8], value: &mut [u8], may_nest: bool) {
        let is = |known: &str| name.eq_ignore_ascii_case(known.as_bytes());
        let is_count = is("nc") && value.len() == 8 && value.starts_with(b"0000");
        match () {
            _ if is_count => {}
            _ if is("nonce") || is("nextnonce") => self.whole(value, Self::nonce),
            _ if is("auts") => self.whole(value, |it, auts| it.stand_ins.replace_opaque(auts)),
            _ if safe::CELL_PARAMETERS.has(name) => self.whole(value, Self::cell),
            _ if safe::NUMERIC_PARAMETERS.has(name) => self.words(value, Keep::Numbers),
            _ if !safe::PARAMETERS.has(name) => self.words(value, Keep::Nothing),
            _ if may_nest && !is("boundary") => self.parameters(value, Keep::Terms, false),
            _ => self.words(value, Keep::Terms),
        }
    }

    /// That of AKA keeps its AMF, which says what the network wants of the card.
    fn nonce(&mut self, text: &mut [u8]) {
        let old = BASE64_STANDARD.decode(&*text).ok().filter(|it| it.len() >= 32);
        let Some(old) = old else { return self.stand_ins.replace_opaque(text) };
        let mut new = vec![0xaa; old.len()];
        let number = self.stand_ins.number(("nonce", 0), &old, |_| true) as u64;
        new[..8].copy_from_slice(&number.to_le_bytes());
        new[AMF].copy_from_slice(&old[AMF]);
        text.copy_from_slice(BASE64_STANDARD.encode(new).as_bytes());
    }
}

/// What the headers of a message or a part say of its content.
#[derive(Clone, Copy, Default)]
pub(super) struct Label {
    pub is_msd: bool,
    pub is_xml: bool,
    pub is_encoded: bool,
}

impl Label {
    fn note(&mut self, header: &[u8]) {
        let is = |names: &[&str]| {
            let name = &header[..span(header, is_token)];
            names.iter().any(|it| name.eq_ignore_ascii_case(it.as_bytes()))
        };
        let has = |words: &[&str]| words.iter().any(|it| contains(header, it));
        if is(&["Content-Type", "c"]) && !has(&["multipart/"]) {
            (self.is_msd, self.is_xml) = (has(&["eCall.MSD"]), has(&["xml"]));
        }
        self.is_encoded |= is(&["Content-Encoding", "e", "Content-Transfer-Encoding"])
            && has(&["base64", "quoted-printable", "gzip", "deflate"]);
    }
}
