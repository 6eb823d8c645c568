//! Reads the little that files a message, in a fraction of the time that indexing it takes.
//!
//! It gives up at any line that is not spelt as usual and might matter.

use super::{MAX_HEADERS, Message};
use crate::sip::framing::MAX_MESSAGE_BYTES;
use crate::sip::start_line::{self, StartLine};
use crate::sip::{LineEnds, Method, Name};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Glance<'a> {
    pub method: Method,
    pub is_request: bool,
    pub call_id: &'a str,
}

impl Glance<'_> {
    /// What [`Message::glance`] would give.
    #[inline]
    pub(crate) fn at(bytes: &[u8]) -> Option<Glance<'_>> {
        let (mut method, mut lines) = begin(bytes)?;
        let (is_request, mut call_id) = (method.is_some(), None);
        loop {
            match lines.next()? {
                (Name::CSeq, value) if method.is_none() => method = Some(method_in(value)?),
                (Name::CallId, value) if call_id.is_none() => call_id = Some(value),
                _ => continue,
            }
            if let Some((method, call_id)) = method.zip(call_id) {
                let call_id = simdutf8::basic::from_utf8(call_id).ok()?;
                return Some(Glance { method: Method::parse(method), is_request, call_id });
            }
        }
    }
}

impl Message {
    pub(crate) fn glance(&self) -> Glance<'_> {
        Glance { method: self.method(), is_request: self.is_request(), call_id: self.call_id() }
    }

    /// True only for a message that parsing would not refuse, and that is neither a REGISTER nor
    /// a response to one.
    pub(crate) fn is_plainly_no_register(bytes: &[u8]) -> bool {
        let has_few_lines = || {
            bytes.len() <= 2 * MAX_HEADERS
                || bytes.len() <= MAX_MESSAGE_BYTES
                    && memchr::memchr_iter(b'\n', bytes).count() <= MAX_HEADERS
        };
        let method = begin(bytes).and_then(|(method, mut lines)| {
            method.or_else(|| method_in(lines.find(|(name, _)| *name == Name::CSeq)?.1))
        });
        method.is_some_and(|method| !method.eq_ignore_ascii_case(b"REGISTER")) && has_few_lines()
    }
}

/// The method of a request, and the lines after the start line.
#[inline(always)]
fn begin(bytes: &[u8]) -> Option<(Option<&[u8]>, Lines<'_>)> {
    let mut ends = LineEnds::of(bytes);
    let end = ends.next()?;
    let method = match start_line::parse(&bytes[..end])? {
        StartLine::Request { method, .. } => Some(method),
        StartLine::Response { .. } => None,
    };
    Some((method, Lines { bytes, ends, end }))
}

fn method_in(cseq: &[u8]) -> Option<&[u8]> {
    Some(cseq[cseq.iter().position(u8::is_ascii_whitespace)?..].trim_ascii())
}

/// Each line of CSeq and Call-ID, with its value.
struct Lines<'a> {
    bytes: &'a [u8],
    ends: LineEnds<'a>,
    /// Of the line before.
    end: usize,
}

impl<'a> Iterator for Lines<'a> {
    type Item = (Name, &'a [u8]);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let start = self.end + 1;
            self.end = self.ends.next()?;
            let (name, value) = match &self.bytes[start..self.end] {
                line if let Some(value) = line.strip_prefix(b"CSeq: ") => (Name::CSeq, value),
                line if let Some(value) = line.strip_prefix(b"Call-ID: ") => (Name::CallId, value),
                []
                | [..=b' ', ..]
                | [b'I' | b'i', ..=b':', ..]
                | [b'C' | b'c', b'S' | b's', ..] => return None,
                [b'C' | b'c', _, _, _, b'-', b'I' | b'i', b'D' | b'd', ..] => return None,
                _ => continue,
            };
            let is_folded = matches!(self.bytes.get(self.end + 1), Some(b' ' | b'\t'));
            return (!is_folded).then(|| (name, value.trim_ascii()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_register_and_no_refusal_gets_past_the_glance() {
        let crowded = format!("ACK sip:a SIP/2.0\n{}", ":\n".repeat(MAX_HEADERS + 1));
        for text in [
            "register sip:a SIP/2.0\r\n\r\n",
            "SIP/2.0 200 OK\r\ncseq : 1\r\n ReGiStEr\r\nCSeq: 1 BYE\r\n\r\n",
            "SIP/2.0 200 OK\r\n CSeq: 1 REGISTER\r\nCSeq: 1 BYE\r\n\r\n",
            "SIP/2.0 200 OK\r\nCSeq: 1\r\n REGISTER\r\n\r\n",
            "SIP/2.0 200 OK\r\nCSeq:  1\t register \r\n\r\n",
            "SIP/2.0 20 OK\r\n\r\n",
            "BYE sip:a SIP/2.0",
            &crowded,
        ] {
            assert!(!Message::is_plainly_no_register(text.as_bytes()), "{text}");
        }
        assert!(Message::is_plainly_no_register(b"SIP/2.0 200 OK\r\nCSeq: 1 BYE\r\n\r\n"));
    }

    #[test]
    fn glance_agrees_with_the_index_however_the_lines_are_spelt() {
        let starts = ["SIP/2.0 200 OK\r\n", "INVITE sip:a SIP/2.0\n", "bye sip:a SIP/2.0\r\n"];
        let lines: [&[u8]; 20] = [
            b"Call-ID: a\r\n",
            b"CSeq: 1 INVITE\r\n",
            b"Call-Info: b\r\n",
            b"Info-Package: c\r\n",
            b"Call-ID: \x0c d \r\n",
            b"CSeq:  2\tbye \n",
            b"X: \xff\r\n",
            b"Call-ID: \xff\r\n",
            b"i: e\r\n",
            b"I\x0c:f\r\n",
            b"call-id : g\r\n",
            b"Call-ID:h\r\n",
            b"cseq: 3 ACK\r\n",
            b"CSeq: 4\r\n",
            b" j\r\n",
            b"\rCall-ID: k\r\n",
            b"\r\n",
            b"nonsense\r\n",
            b"Call-ID: \n",
            b"Call-ID: l",
        ];
        let (mut random, mut taken) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..50_000 {
            let mut bytes = starts[random.usize(..3)].as_bytes().to_vec();
            (0..random.usize(..7))
                .for_each(|_| bytes.extend(lines[random.usize(..20).min(random.usize(..30))]));
            let message = Message::parse(&bytes, random.bool()).unwrap();
            if let Some(glance) = Glance::at(&bytes) {
                assert_eq!(glance, message.glance(), "{}", bytes.escape_ascii());
                taken += 1;
            }
        }
        assert!(taken > 2000, "{taken}");
    }
}
