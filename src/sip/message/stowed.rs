//! The index of a message in a few bytes, to be kept beside the message so that it is made once.

use super::{Cut, Header, Message, Span};
use crate::sip::{Method, Name};

/// Four numbers of sixteen bits.
type Row = [u8; 8];

fn row(numbers: [u32; 4]) -> Row {
    numbers.iter().rev().fold(0, |row, number| row << 16 | u64::from(*number as u16)).to_le_bytes()
}

#[inline(always)]
fn numbers(row: Row) -> [u32; 4] {
    let row = u64::from_le_bytes(row);
    [row, row >> 16, row >> 32, row >> 48].map(|number| u32::from(number as u16))
}

impl Message {
    /// Appends the index of a message that was parsed from `bytes`. An odd one gets none.
    pub(crate) fn stow(&self, bytes: &[u8], to: &mut Vec<u8>) {
        let is_usual = self.cut == Cut::Nothing
            && self.has_empty_line
            && self.malformed_line.is_none()
            && self.oddity.is_none();
        let is_as_sent = bytes.starts_with(self.head.as_bytes());
        let Some(cseq) =
            self.cseq.filter(|_| is_usual && is_as_sent && bytes.len() <= u16::MAX.into())
        else {
            return;
        };
        let (head, payload) = (self.head.len() as u32, self.payload.len() as u32);
        let (Span(target, target_end), Span(version, version_end)) = (self.target, self.version);
        to.extend_from_slice(
            [
                row([head, payload, self.body_length, self.start_line.1]),
                row([target, target_end, version, version_end]),
                row([cseq, cseq >> 16, self.status.unwrap_or(0).into(), self.method as u32]),
            ]
            .as_flattened(),
        );
        for Header { name, line, value } in &self.headers {
            to.extend_from_slice(&row([*name as u32, *line, value.0, value.1]));
        }
    }

    /// The message again, from what [`Message::stow`] appended and what it was parsed from.
    #[inline]
    pub(crate) fn restore(index: &[u8], bytes: &[u8], whole: bool) -> Option<Message> {
        let Some((rows, headers)) = index.as_chunks().0.split_first_chunk() else {
            return Message::parse(bytes, whole).ok();
        };
        let mut message = Message::blank();
        message.fill_from(*rows, headers, bytes).map(|()| message)
    }

    fn fill_from(
        &mut self,
        [lengths, spans, kind]: [Row; 3],
        headers: &[Row],
        bytes: &[u8],
    ) -> Option<()> {
        let [head, payload, body_length, start_line] = numbers(lengths);
        self.head = simdutf8::basic::from_utf8(bytes.get(..head as usize)?).ok()?.into();
        self.payload = bytes[bytes.len().checked_sub(payload as usize)?..].into();
        (self.body_length, self.has_empty_line) = (body_length, true);
        let [target, target_end, version, version_end] = numbers(spans);
        self.start_line = Span(0, start_line);
        (self.target, self.version) = (Span(target, target_end), Span(version, version_end));
        let [low, high, status, method] = numbers(kind);
        (self.cseq, self.status) = (Some(high << 16 | low), (status != 0).then_some(status as u16));
        self.method = Method::KNOWN.get(method as usize).map_or(Method::Other, |known| known.0);
        for header in headers {
            let [name, line, value, value_end] = numbers(*header);
            let name = Name::KNOWN.get(name as usize).map_or(Name::Other, |known| known.0);
            self.add(Header { name, line, value: Span(value, value_end) }).ok()?;
        }
        self.call_id = self.first(Name::CallId).map_or(Span::default(), |header| header.value);
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_come_back_as_they_were() {
        let long = format!("ACK sip:a SIP/2.0\nCSeq: 1 ACK\n\n{}", "x".repeat(70_000));
        for (bytes, is_usual) in [
            (&b"FOO sip:a SIP/2.0\r\nCSeq: 4294967295 FOO\r\ni:x\r\nk: a\r\nk:\r\nl: 1\r\n\r\nz\r\n"[..], true),
            (b"SIP/2.0 200\nX: \xc3\xa9\ncseq: 70000 bye\n\n", true),
            (b"BYE sip:a SIP/2.0\r\nCSeq: 1 BYE\r\nk: a,\r\n b\r\n\r\n", false),
            (b"ACK sip:a SIP/2.0\nCSeq: 1 ACK\nSubject: \xff\n\n\x00\xff", false),
            (b"ACK sip:a SIP/2.0\nCSeq: 1 ACK\nnonsense\n\n", false),
            (b"ACK sip:a SIP/2.0\r\nCSeq: 1 ACK\r\r\n\r\n", false),
            (b"SIP/2.0 200 OK\r\nCSeq: 1 BYE\r\nCall-ID: ab", false),
            (long.as_bytes(), false),
        ] {
            for whole in [true, false] {
                let (message, mut index) = (Message::parse(bytes, whole).unwrap(), Vec::new());
                message.stow(bytes, &mut index);
                assert!(!whole || index.is_empty() != is_usual, "{message:?}");
                let restored = Message::restore(&index, bytes, whole).unwrap();
                assert_eq!(format!("{restored:?}"), format!("{message:?}"));
            }
        }
    }
}
