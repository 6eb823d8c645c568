//! Messages are most of a report's size, so they wait for the page compressed.

use std::borrow::Cow;
use std::io::{self, Read, Write};

use flate2::Compression;
use flate2::bufread::DeflateDecoder;
use flate2::write::DeflateEncoder;

use crate::judge::{Attempt, Evidence};

fn packed(messages: &[Evidence]) -> io::Result<Box<[u8]>> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(&postcard::to_allocvec(messages).map_err(io::Error::other)?)?;
    // A copy, since a vector that is shrunk may keep its memory.
    Ok(encoder.finish()?.as_slice().into())
}

impl Attempt {
    /// Empties [`Attempt::messages`], and so keeps them out of JSON.
    pub(crate) fn pack(&mut self) {
        if !self.messages.is_empty() {
            self.packed = packed(&self.messages).expect("plain data can be written to memory");
            self.messages = Vec::new();
        }
    }

    /// The messages, whether they are packed or not.
    pub(super) fn unpacked(&self) -> Cow<'_, [Evidence]> {
        if self.packed.is_empty() {
            return Cow::Borrowed(&self.messages);
        }
        let mut bytes = Vec::with_capacity(self.packed.len() * 8);
        let read = DeflateDecoder::new(&*self.packed).read_to_end(&mut bytes);
        let messages = read.ok().and_then(|_| postcard::from_bytes(&bytes).ok());
        Cow::Owned(messages.expect("what was packed can be read"))
    }

    /// Lets `edit` change the messages, and leaves them as packed as they were.
    pub(super) fn edit_messages(&mut self, edit: impl FnOnce(&mut [Evidence])) {
        if self.packed.is_empty() {
            return edit(&mut self.messages);
        }
        self.messages = self.unpacked().into_owned();
        edit(&mut self.messages);
        self.pack();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packed_messages_are_small_and_come_back_whole() {
        let text = "Via: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK緊\r\n".repeat(20);
        let message = Evidence { text, time: Some(0.5), frames: vec![7], ..Evidence::default() };
        let messages = vec![message; 10];
        let mut attempt = Attempt { messages: messages.clone(), ..Attempt::default() };
        attempt.pack();
        attempt.pack();
        assert!(attempt.messages.is_empty() && attempt.packed.len() < 1000);
        assert_eq!(attempt.unpacked(), messages);
        attempt.edit_messages(|messages| messages[9].label = "BYE".into());
        assert!(attempt.messages.is_empty() && attempt.unpacked()[9].label == "BYE");
    }
}
