//! SDP (RFC 4566) as lines. Nothing is rejected: a judge must quote what is wrong.

use crate::sip::{LineEnds, split_byte, starts_with_ignore_case, trim};

/// Real offers have about 40 lines.
const MAX_LINES: usize = 1024;

#[derive(Debug)]
pub(crate) struct Sdp<'a> {
    lines: Vec<&'a str>,
    /// The lines before the first `m=`.
    session_lines: usize,
}

/// The session description, or one media description.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Section<'s, 'a>(&'s [&'a str]);

/// An `a=rtpmap` entry whose payload type the `m=` line lists.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Codec<'a> {
    pub payload_type: &'a str,
    /// Name and clock rate, and the channel count unless that is 1.
    pub encoding: &'a str,
}

impl<'a> Sdp<'a> {
    /// Whether [`Sdp::parse`] would leave lines unread.
    pub(super) fn is_too_long(bytes: &[u8]) -> bool {
        bytes.len() > MAX_LINES && memchr::memchr_iter(b'\n', bytes).count() >= MAX_LINES
    }

    pub(crate) fn parse(bytes: &'a [u8]) -> Sdp<'a> {
        let mut lines = Vec::with_capacity(32);
        let text = std::str::from_utf8(bytes).ok();
        let mut start = 0;
        for end in LineEnds::of(bytes).chain([bytes.len()]).take(MAX_LINES) {
            let range = std::mem::replace(&mut start, end + 1)..end;
            // A session name in another character set keeps its valid beginning.
            let line = text.map_or_else(
                || bytes[range.clone()].utf8_chunks().next().map_or("", |chunk| chunk.valid()),
                |text| &text[range.clone()],
            );
            lines.extend(Some(trim(line)).filter(|line| !line.is_empty()));
        }
        let session_lines =
            lines.iter().position(|line| line.starts_with("m=")).unwrap_or(lines.len());
        Sdp { lines, session_lines }
    }

    pub(crate) fn session(&self) -> Section<'_, 'a> {
        Section(&self.lines[..self.session_lines])
    }

    pub(crate) fn media(&self) -> impl Iterator<Item = Section<'_, 'a>> {
        self.lines[self.session_lines..].chunk_by(|_, next| !next.starts_with("m=")).map(Section)
    }

    pub(crate) fn audio(&self) -> Option<Section<'_, 'a>> {
        self.media().find(|section| starts_with_ignore_case(section.0[0], "m=audio "))
    }

    /// The direction attribute in force for the audio.
    pub(crate) fn direction(&self) -> &'a str {
        let stated = |section: Section<'_, 'a>| {
            section
                .values(b'a')
                .find(|value| matches!(*value, "sendrecv" | "sendonly" | "recvonly" | "inactive"))
        };
        self.audio().and_then(stated).or_else(|| stated(self.session())).unwrap_or("sendrecv")
    }
}

impl<'s, 'a> Section<'s, 'a> {
    pub(crate) fn lines(self) -> &'s [&'a str] {
        self.0
    }

    /// What follows `x=` in each line of that type.
    pub(crate) fn values(self, kind: u8) -> impl Iterator<Item = &'a str> {
        self.0
            .iter()
            .filter(move |line| matches!(line.as_bytes(), [first, b'=', ..] if *first == kind))
            .filter_map(|line| line.get(2..))
    }

    /// What follows `a=name:` or `b=name:`.
    pub(crate) fn named(self, kind: u8, name: &str) -> impl Iterator<Item = &'a str> {
        self.values(kind).filter(move |value| starts_with_ignore_case(value, name)).filter_map(
            move |value| match value.get(name.len()..)? {
                "" => Some(""),
                rest => rest.strip_prefix(':').map(trim),
            },
        )
    }

    /// In the order of preference that the `m=` line gives.
    pub(crate) fn codecs(self) -> impl Iterator<Item = Codec<'a>> {
        let formats =
            self.values(b'm').next().unwrap_or("").split_ascii_whitespace().skip(3).take(128);
        formats.filter_map(move |payload_type| {
            let encoding = self.for_payload("rtpmap", payload_type).or(match payload_type {
                "0" => Some("PCMU/8000"),
                "8" => Some("PCMA/8000"),
                "9" => Some("G722/8000"),
                "18" => Some("G729/8000"),
                _ => None,
            })?;
            Some(Codec { payload_type, encoding: encoding.strip_suffix("/1").unwrap_or(encoding) })
        })
    }

    pub(crate) fn fmtp(self, codec: Codec<'_>) -> Option<&'a str> {
        self.for_payload("fmtp", codec.payload_type)
    }

    fn for_payload(self, attribute: &str, payload_type: &str) -> Option<&'a str> {
        self.named(b'a', attribute)
            .find_map(|value| split_byte(value, b' ').filter(|(number, _)| *number == payload_type))
            .map(|(_, rest)| trim(rest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OFFER: &[u8] = b"v=0\r\ns=\xe9\r\nb=AS:1\r\na=sendonly\r\nm=video 1 RTP/AVP 96\r\nm=audio 2 RTP/AVP 97 8 96\r\nb=AS: 49\r\n\
        a=rtpmap:96 AMR/8000/2\r\na=rtpmap:97 EVS/16000/1\r\na=rtpmap:98 AMR-WB/16000\r\n";

    #[test]
    fn only_codecs_of_the_media_line_are_offered() {
        let sdp = Sdp::parse(OFFER);
        let codecs: Vec<_> = sdp.audio().unwrap().codecs().map(|codec| codec.encoding).collect();
        assert_eq!(codecs, ["EVS/16000", "PCMA/8000", "AMR/8000/2"]);
    }

    #[test]
    fn sections_keep_their_own_lines() {
        let sdp = Sdp::parse(OFFER);
        assert_eq!(sdp.audio().unwrap().named(b'b', "AS").collect::<Vec<_>>(), ["49"]);
        assert_eq!((sdp.session().values(b's').next(), sdp.direction()), (Some(""), "sendonly"));
    }
}
