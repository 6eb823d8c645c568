//! Joins the decrypted fragments of a message (RFC 7383 2.6).

use std::collections::{BTreeMap, VecDeque};

use super::IkeMessage;

const MAX_UNFINISHED: usize = 64;
const MAX_FRAGMENTS: u16 = 256;
const MAX_MESSAGE_BYTES: usize = 1 << 16;

/// SPI, message ID, sender and direction; and the number of fragments, which grows when a sender
/// tries again with smaller ones.
type Key = (u64, u32, bool, bool, u16);

#[derive(Default)]
struct Unfinished {
    first_payload: u8,
    parts: BTreeMap<u16, Vec<u8>>,
}

#[derive(Default)]
pub(super) struct Fragments(VecDeque<(Key, Unfinished)>);

impl Fragments {
    /// With the last fragment, the type of the first payload and all payloads.
    pub(super) fn add(
        &mut self,
        message: &IkeMessage,
        (number, total): (u16, u16),
        first_payload: u8,
        text: &[u8],
    ) -> Option<(u8, Vec<u8>)> {
        (total <= MAX_FRAGMENTS && (1..=total).contains(&number)).then_some(())?;
        let IkeMessage { initiator_spi, message_id, from_initiator, is_response, .. } = *message;
        let key = (initiator_spi, message_id, from_initiator, is_response, total);
        let known = self.0.iter().position(|(known, _)| *known == key);
        let mut whole = known.and_then(|at| self.0.remove(at)).unwrap_or_default().1;
        if number == 1 {
            whole.first_payload = first_payload;
        }
        whole.parts.insert(number, text.into());
        if whole.parts.len() == usize::from(total) {
            return Some((whole.first_payload, whole.parts.into_values().flatten().collect()));
        }
        if whole.parts.values().map(Vec::len).sum::<usize>() <= MAX_MESSAGE_BYTES {
            self.0.truncate(MAX_UNFINISHED - 1);
            self.0.push_front((key, whole));
        }
        None
    }
}
