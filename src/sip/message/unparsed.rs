//! The bytes of a message, which are indexed only by the thread that wants to look at it.

use bytes::Bytes;

use super::{MAX_HEADERS, Message};
use crate::sip::LineEnds;
use crate::sip::framing::{MAX_MESSAGE_BYTES, end_of_head};
use crate::sip::start_line::{self, StartLine};

/// Bytes that [`Message::parse`] takes.
#[derive(Clone, Debug)]
pub(crate) struct Unparsed {
    pub bytes: Bytes,
    /// False when the capture is known to lack their end.
    pub whole: bool,
}

impl Unparsed {
    pub(crate) fn parse(&self) -> Option<Message> {
        Message::parse(&self.bytes, self.whole).ok()
    }

    /// The start line and the headers, as they were sent.
    pub(crate) fn head(&self) -> &[u8] {
        let lines = || LineEnds::of(&self.bytes).last().filter(|_| !self.whole).map(|end| end + 1);
        let end = end_of_head(&self.bytes).map(|(end, _)| end).or_else(lines);
        &self.bytes[..end.unwrap_or(self.bytes.len())]
    }
}

impl Message {
    /// True only for a message that parsing would not refuse, and that is neither a REGISTER nor
    /// a response to one. It takes a fraction of the time to tell.
    pub(crate) fn is_plainly_no_register(bytes: &[u8]) -> bool {
        let has_few_lines = || {
            bytes.len() <= 2 * MAX_HEADERS
                || bytes.len() <= MAX_MESSAGE_BYTES
                    && memchr::memchr_iter(b'\n', bytes).count() <= MAX_HEADERS
        };
        let mut ends = LineEnds::of(bytes);
        let Some(end) = ends.next() else { return false };
        let method = match start_line::parse(&bytes[..end]) {
            Some(StartLine::Request { method, .. }) => Some(method),
            Some(StartLine::Response { .. }) => method_of_cseq(bytes, end, ends),
            None => None,
        };
        method.is_some_and(|method| !method.eq_ignore_ascii_case(b"REGISTER")) && has_few_lines()
    }
}

/// `None` unless it is spelt as usual. `ends` are those of the lines after the one that ends `at`.
fn method_of_cseq<'a>(bytes: &'a [u8], mut at: usize, ends: LineEnds<'_>) -> Option<&'a [u8]> {
    for end in ends {
        let line = &bytes[std::mem::replace(&mut at, end) + 1..end];
        if let [] | [..=b' ', ..] | [b'C' | b'c', b'S' | b's', ..] = line {
            let value = line.strip_prefix(b"CSeq: ")?.trim_ascii();
            let method = value[value.iter().position(u8::is_ascii_whitespace)?..].trim_ascii();
            return (!matches!(bytes.get(end + 1), Some(b' ' | b'\t'))).then_some(method);
        }
    }
    None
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
}
