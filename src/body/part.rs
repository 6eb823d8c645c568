//! One part of a body, and its MIME headers (RFC 2045).

use crate::sip::{find, percent_decode, split_byte, starts_with_ignore_case, trim};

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
    pub(crate) fn of(media_type: &str) -> PartKind {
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
        let usual = TYPES.iter().find(|known| known.0 == media_type);
        let known = usual.or_else(|| TYPES.iter().find(|it| same_media_type(it.0, media_type)));
        known.map_or(PartKind::Other, |known| known.1)
    }

    pub(crate) fn is_xml(self) -> bool {
        !matches!(self, PartKind::Sdp | PartKind::Msd | PartKind::Other)
    }
}

/// Letter case and blanks around the slash make no difference.
pub(crate) fn same_media_type(a: &str, b: &str) -> bool {
    let halves = |text| split_byte(text, b'/').map(|(top, sub)| (trim(top), trim(sub)));
    a == b
        || halves(a)
            .zip(halves(b))
            .is_some_and(|(a, b)| a.1.eq_ignore_ascii_case(b.1) && a.0.eq_ignore_ascii_case(b.0))
}

pub(crate) fn is_multipart(media_type: &str) -> bool {
    split_byte(media_type, b'/').is_some_and(|(top, _)| trim(top).eq_ignore_ascii_case("multipart"))
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Part<'a> {
    pub kind: PartKind,
    /// Without parameters.
    pub media_type: &'a str,
    pub content_id: Option<&'a str>,
    pub disposition: Option<&'a str>,
    /// The content, with every encoding undone. XML is in UTF-8.
    pub data: &'a [u8],
    /// The content as it stands between the boundaries.
    pub(super) sent: &'a [u8],
    /// Geolocation or Call-Info points here.
    pub(super) is_named: bool,
}

impl Part<'_> {
    /// Whether a `cid:` URL points here (RFC 2392 2).
    pub(crate) fn is_named_by(&self, url: &str) -> bool {
        let id = self.content_id.and_then(|id| id.strip_prefix('<')?.strip_suffix('>'));
        starts_with_ignore_case(url, "cid:") && id.is_some_and(|id| id == percent_decode(&url[4..]))
    }
}

/// A Content-ID without angle brackets or `cid:`.
pub(crate) fn bare_content_id(text: &str) -> &str {
    let text = trim(text).trim_start_matches('<').trim_end_matches('>');
    if starts_with_ignore_case(text, "cid:") { &text[4..] } else { text }
}

/// The headers of a part that say what it is.
#[derive(Clone, Copy, Default)]
pub(super) struct Head<'a> {
    pub content_type: Option<&'a str>,
    pub content_id: Option<&'a str>,
    pub disposition: Option<&'a str>,
    pub transfer_encoding: Option<&'a str>,
    pub content_encoding: Option<&'a str>,
}

impl<'a> Head<'a> {
    pub(super) fn slot(&mut self, name: &[u8]) -> Option<&mut Option<&'a str>> {
        let slots = [
            ("Content-Type", &mut self.content_type),
            ("Content-ID", &mut self.content_id),
            ("Content-Disposition", &mut self.disposition),
            ("Content-Transfer-Encoding", &mut self.transfer_encoding),
            ("Content-Encoding", &mut self.content_encoding),
        ];
        let mut slots = slots.into_iter();
        slots.find(|slot| slot.0.as_bytes().eq_ignore_ascii_case(name)).map(|slot| slot.1)
    }
}

/// The first header of `text` with its continuation lines, and all after it.
pub(super) fn first_field(text: &[u8]) -> (&[u8], &[u8]) {
    let mut end = 0;
    loop {
        end += find(&text[end..], [b'\n']).map_or(text.len() - end, |at| at + 1);
        let is_empty_line = matches!(text[..end], [b'\n'] | [b'\r', b'\n']);
        if is_empty_line || !matches!(text.get(end), Some(b' ' | b'\t')) {
            return (text[..end].trim_ascii(), &text[end..]);
        }
    }
}

/// Any printable character but the colon may stand in a name (RFC 5322 2.2). One that begins like
/// XML or SDP is taken for the content of a part that lacks its empty line.
pub(super) fn name_and_value(field: &[u8]) -> Option<(&[u8], &[u8])> {
    let colon = find(field, [b':'])?;
    let name = field[..colon].trim_ascii_end();
    let is_content = matches!(name, [] | [b'<', ..] | [_, b'=', ..]);
    let is_name = !is_content && name.iter().all(u8::is_ascii_graphic);
    is_name.then(|| (name, field[colon + 1..].trim_ascii()))
}

/// A value without its comments and line breaks (RFC 2045 5.1, RFC 5322 3.2.2).
pub(super) fn without_comments(value: &[u8]) -> Vec<u8> {
    let (mut depth, mut is_quoted, mut is_escaped) = (0usize, false, false);
    let mut plain = Vec::with_capacity(value.len());
    for &byte in value.iter().filter(|byte| !matches!(byte, b'\r' | b'\n')) {
        let was_outside = depth == 0;
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'"' if depth == 0 => is_quoted = !is_quoted,
            b'(' if !is_quoted => depth += 1,
            b')' if !is_quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        plain.extend((was_outside && depth == 0).then_some(byte));
    }
    // A comment that never ends is none.
    if depth == 0 { plain.trim_ascii() } else { value }.to_vec()
}
