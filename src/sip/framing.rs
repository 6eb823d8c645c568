//! Whether bytes begin a SIP message, and where it ends in a stream.

use super::name::Name;
use super::start_line::{self, is_method_byte};
use super::{LineEnds, find};

/// Headers and body together. Real IMS messages stay below 16 KiB.
pub(crate) const MAX_MESSAGE_BYTES: usize = 1 << 20;
const MAX_START_LINE_BYTES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Probe {
    /// A whole start line is there.
    Sip,
    /// The bytes end within what may become a start line.
    Unsure,
    NotSip,
}

/// Looks at the very first bytes: the caller skips keep-alive line endings.
#[inline]
pub(crate) fn probe(bytes: &[u8]) -> Probe {
    match bytes.first() {
        Some(first) if is_method_byte(*first) => probe_line(bytes),
        Some(_) => Probe::NotSip,
        None => Probe::Unsure,
    }
}

fn probe_line(bytes: &[u8]) -> Probe {
    let window = &bytes[..bytes.len().min(MAX_START_LINE_BYTES)];
    let word = window.iter().take_while(|b| is_method_byte(**b)).count();
    match bytes.get(word) {
        None | Some(b' ') => {}
        Some(b'/') if bytes[..word].eq_ignore_ascii_case(b"SIP") => {}
        Some(_) => return Probe::NotSip,
    }
    match find(window, [b'\n']) {
        Some(end) if start_line::parse(&window[..end]).is_some() => Probe::Sip,
        None if bytes.len() < MAX_START_LINE_BYTES
            && bytes.iter().all(|b| *b >= b' ' || *b == b'\r') =>
        {
            Probe::Unsure
        }
        _ => Probe::NotSip,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    /// The empty line has not come yet.
    HeadIncomplete,
    /// The message is this long, which may be more than the bytes at hand.
    /// Without Content-Length it ends at the empty line.
    Length(usize),
    /// Longer than [`MAX_MESSAGE_BYTES`].
    TooLarge,
}

/// Frames a message on a stream transport (RFC 3261 18.3).
pub(crate) fn measure(bytes: &[u8]) -> Extent {
    let window = &bytes[..bytes.len().min(MAX_MESSAGE_BYTES)];
    let Some((head_end, body_start)) = end_of_head(window) else {
        return if window.len() == MAX_MESSAGE_BYTES {
            Extent::TooLarge
        } else {
            Extent::HeadIncomplete
        };
    };
    match body_start.saturating_add(content_length(&bytes[..head_end]).unwrap_or(0)) {
        length if length > MAX_MESSAGE_BYTES => Extent::TooLarge,
        length => Extent::Length(length),
    }
}

/// The end of the last header line, and the start of the body.
pub(super) fn end_of_head(bytes: &[u8]) -> Option<(usize, usize)> {
    LineEnds::of(bytes).find_map(|at| empty_line_after(bytes, at))
}

/// Where the line after the line feed at `at` begins and ends, if it is empty.
#[inline]
pub(super) fn empty_line_after(bytes: &[u8], at: usize) -> Option<(usize, usize)> {
    match bytes[at + 1..] {
        [b'\r', b'\n', ..] => Some((at + 1, at + 3)),
        [b'\n', ..] => Some((at + 1, at + 2)),
        _ => None,
    }
}

fn content_length(head: &[u8]) -> Option<usize> {
    LineEnds::of(head).find_map(|at| {
        let line = &head[at + 1..];
        if !matches!(line.first()?, b'C' | b'c' | b'L' | b'l') {
            return None;
        }
        let colon = line.iter().take(64).position(|b| *b == b':')?;
        let name = std::str::from_utf8(line[..colon].trim_ascii_end()).ok()?;
        if Name::parse(name) != Name::ContentLength {
            return None;
        }
        let digits = line[colon + 1..].trim_ascii_start().iter().take_while(|b| b.is_ascii_digit());
        Some(digits.fold(0usize, |sum, digit| {
            sum.saturating_mul(10).saturating_add(usize::from(digit - b'0'))
        }))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn probe_waits_for_a_whole_start_line() {
        assert_eq!(probe(b"INV"), Probe::Unsure);
        assert_eq!(probe(b"INVITE urn:service:sos SIP/2.0\r"), Probe::Unsure);
        assert_eq!(probe(b"INVITE urn:service:sos SIP/2.0\r\n"), Probe::Sip);
        assert_eq!(probe(b"SIP/2.0 200 OK\n"), Probe::Sip);
        assert_eq!(probe(b"GET / HTTP/1.1\r\n"), Probe::NotSip);
        assert_eq!(probe(b"\x80\x68rtp"), Probe::NotSip);
    }

    #[test]
    fn compact_and_folded_content_length_frames_the_body() {
        let head = "BYE sip:a SIP/2.0\r\nL :\r\n 3\r\n\r\n";
        assert_eq!(measure(head.as_bytes()), Extent::Length(head.len() + 3));
        assert_eq!(measure(&head.as_bytes()[..25]), Extent::HeadIncomplete);
        assert_eq!(
            measure(b"BYE sip:a SIP/2.0\r\nl: 99999999999999999999999\r\n\r\n"),
            Extent::TooLarge
        );
    }
}
