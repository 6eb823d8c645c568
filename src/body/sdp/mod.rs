//! SDP (RFC 4566) as lines. Nothing is rejected: a judge must quote what is wrong.

mod grammar;
mod layout;

use std::cell::OnceCell;
use std::ops::Range;

use smallvec::SmallVec;

use crate::sip::{LineEnds, same_number, split_byte, starts_with_ignore_case, trim};

/// RTP has no more, and a media line that repeats one is malformed.
const PAYLOAD_TYPES: usize = 128;

#[derive(Debug)]
pub(crate) struct Sdp<'a> {
    bytes: &'a [u8],
    lines: Vec<&'a str>,
    /// The lines before the first `m=`.
    session_lines: usize,
    /// `s=` lacks even the blank that stands for no name.
    has_empty_name: bool,
    /// Where [`Sdp::audio`] lies in `lines`.
    audio: Option<Range<usize>>,
    audio_codecs: OnceCell<Vec<Codec<'a>>>,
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
    pub(crate) fn parse(bytes: &'a [u8]) -> Sdp<'a> {
        let mut lines = Vec::with_capacity(32);
        let text = simdutf8::basic::from_utf8(bytes).ok();
        let (mut start, mut has_empty_name) = (0, false);
        for end in LineEnds::of(bytes).chain([bytes.len()]) {
            let range = std::mem::replace(&mut start, end + 1)..end;
            has_empty_name |= matches!(&bytes[range.clone()], b"s=" | b"s=\r");
            // A session name in another character set keeps its valid beginning.
            let line = text.map_or_else(
                || bytes[range.clone()].utf8_chunks().next().map_or("", |chunk| chunk.valid()),
                |text| &text[range.clone()],
            );
            lines.extend(Some(trim(line)).filter(|line| !line.is_empty()));
        }
        let session_lines =
            lines.iter().position(|line| line.starts_with("m=")).unwrap_or(lines.len());
        let (audio, audio_codecs) = Default::default();
        let sdp = Sdp { bytes, lines, session_lines, has_empty_name, audio, audio_codecs };
        Sdp { audio: sdp.find_audio(), ..sdp }
    }

    fn find_audio(&self) -> Option<Range<usize>> {
        let (mut end, mut first) = (self.session_lines, None);
        for section in self.media() {
            let range = end..end + section.0.len();
            end = range.end;
            match starts_with_ignore_case(section.0[0], "m=audio ") {
                true if !section.is_disabled() => return Some(range),
                true => first = first.or(Some(range)),
                false => {}
            }
        }
        first
    }

    pub(crate) fn session(&self) -> Section<'_, 'a> {
        Section(&self.lines[..self.session_lines])
    }

    pub(crate) fn media(&self) -> impl Iterator<Item = Section<'_, 'a>> {
        self.lines[self.session_lines..].chunk_by(|_, next| !next.starts_with("m=")).map(Section)
    }

    /// The first audio description that is not disabled, or else the first.
    pub(crate) fn audio(&self) -> Option<Section<'_, 'a>> {
        self.audio.clone().map(|range| Section(&self.lines[range]))
    }

    /// [`Section::codecs`] of the audio.
    pub(crate) fn audio_codecs(&self) -> &[Codec<'a>] {
        self.audio_codecs
            .get_or_init(|| self.audio().into_iter().flat_map(Section::codecs).collect())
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

    /// Whether the port of a media description is 0.
    pub(crate) fn is_disabled(self) -> bool {
        let ports = self.0.first().and_then(|line| line.split_ascii_whitespace().nth(1));
        ports.and_then(|ports| ports.split('/').next()).is_some_and(|port| same_number(port, "0"))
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
        let is_named = move |line: &&&str| {
            matches!(line.as_bytes().get(2 + name.len()), None | Some(b':'))
                && matches!(line.as_bytes(), [first, b'=', ..] if *first == kind)
                && starts_with_ignore_case(&line[2..], name)
        };
        self.0
            .iter()
            .filter(is_named)
            .map(move |line| trim(line.get(3 + name.len()..).unwrap_or("")))
    }

    /// In the order of preference that the `m=` line gives.
    pub(crate) fn codecs(self) -> impl Iterator<Item = Codec<'a>> {
        let formats = self
            .values(b'm')
            .next()
            .unwrap_or("")
            .split_ascii_whitespace()
            .skip(3)
            .take(PAYLOAD_TYPES);
        let mut maps = SmallVec::<[_; 12]>::new();
        self.by_payload("rtpmap").for_each(|map| maps.push(map));
        formats.filter_map(move |payload_type| {
            let encoding =
                for_payload(maps.iter().copied(), payload_type).or(match payload_type.parse() {
                    Ok(0) => Some("PCMU/8000"),
                    Ok(8) => Some("PCMA/8000"),
                    Ok(9) => Some("G722/8000"),
                    Ok(18u8) => Some("G729/8000"),
                    _ => None,
                })?;
            let mono = encoding
                .strip_suffix('1')
                .and_then(|it| it.trim_end_matches('0').strip_suffix('/'));
            Some(Codec { payload_type, encoding: mono.unwrap_or(encoding) })
        })
    }

    pub(crate) fn fmtp(self, codec: Codec<'_>) -> Option<&'a str> {
        for_payload(self.by_payload("fmtp"), codec.payload_type)
    }

    /// The payload type of each attribute of this name, and what follows it.
    fn by_payload(self, attribute: &str) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.named(b'a', attribute).filter_map(|value| split_byte(value, b' '))
    }
}

fn for_payload<'a>(
    mut attributes: impl Iterator<Item = (&'a str, &'a str)>,
    payload_type: &str,
) -> Option<&'a str> {
    attributes.find(|(number, _)| same_number(number, payload_type)).map(|(_, rest)| trim(rest))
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
