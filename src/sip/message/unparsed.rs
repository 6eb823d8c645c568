//! The bytes of a message, which are indexed only by the thread that wants to look at it.

use bytes::Bytes;

use super::Message;
use crate::sip::LineEnds;
use crate::sip::framing::end_of_head;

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
