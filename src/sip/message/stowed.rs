//! A message without its index, to be kept outside memory and indexed again.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Cut, Message};
use crate::sip::LineEnds;

/// What the bytes of a message do not say.
#[derive(Serialize, Deserialize)]
pub(crate) struct Shape {
    head_length: usize,
    body_length: u32,
    cut: Cut,
    has_empty_line: bool,
}

impl Message {
    /// Its shape, and its bytes in two parts.
    pub(crate) fn stow(&self) -> (Shape, [&[u8]; 2]) {
        let Message { head, payload, body_length, cut, has_empty_line, .. } = self;
        let shape = Shape {
            head_length: head.len(),
            body_length: *body_length,
            cut: *cut,
            has_empty_line: *has_empty_line,
        };
        (shape, [head.as_bytes(), payload])
    }

    /// `None` if these are not what [`Message::stow`] gave.
    pub(crate) fn restore(shape: &Shape, bytes: &[u8]) -> Option<Message> {
        let (head, payload) = bytes.split_at_checked(shape.head_length)?;
        payload.get(..shape.body_length as usize)?;
        let mut ends = SmallVec::<[u32; 64]>::new();
        LineEnds::of(head).for_each(|at| ends.push(at as u32));
        let head = std::str::from_utf8(head).ok()?.into();
        let mut message = Message::index(head, &ends, shape.cut).ok()?;
        (message.payload, message.body_length) = (payload.into(), shape.body_length);
        message.has_empty_line = shape.has_empty_line;
        Some(message)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn odd_messages_come_back_as_they_were() {
        for bytes in [
            &b"BYE sip:a SIP/2.0\r\n x\r\nk: a,\r\n b\r\nl: 1\r\n\r\nz\r\n"[..],
            b"ACK sip:a SIP/2.0\nSubject: \xff\nnonsense\nl: 9\n\n\x00\xff",
            b"SIP/2.0 200 OK\r\nCSeq: 1 BYE\r\nCall-ID: ab",
        ] {
            for whole in [true, false] {
                let message = Message::parse(bytes, whole).unwrap();
                let (shape, parts) = message.stow();
                let restored = Message::restore(&shape, &parts.concat()).unwrap();
                assert_eq!(format!("{restored:?}"), format!("{message:?}"));
            }
        }
    }
}
