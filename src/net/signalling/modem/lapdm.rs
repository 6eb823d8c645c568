//! Joins the frames of GSM's link layer (TS 44.006) into messages.

use crate::capture::Direction;

/// TS 44.006 5.8.5.
const MAX_MESSAGE_BYTES: usize = 251;
/// Without its poll bit. The first message of a connection travels in it.
const SET_BALANCED_MODE: u8 = 0x2f;

#[derive(Default)]
pub(super) struct Lapdm {
    /// For each direction: the message so far, and the last frame, which may be repeated.
    sides: [(Vec<u8>, Vec<u8>); 2],
}

impl Lapdm {
    /// The message that this frame completes.
    pub(super) fn add(&mut self, direction: Option<Direction>, frame: &[u8]) -> Option<Vec<u8>> {
        let &[address, control, length, ref rest @ ..] = frame else { return None };
        let (is_for_sms, is_information) = (address & 0x1c != 0, control & 1 == 0);
        if is_for_sms || !is_information && control & !0x10 != SET_BALANCED_MODE {
            return None;
        }
        let (message, last) = &mut self.sides[direction? as usize];
        let piece = rest.get(..usize::from(length >> 2))?;
        let numbered = [&[control & 0x0f], piece].concat();
        if std::mem::replace(last, numbered) == *last {
            return None;
        }
        if !is_information || message.len() > MAX_MESSAGE_BYTES {
            message.clear();
        }
        message.extend(piece);
        let has_more = length & 2 != 0;
        (!has_more).then(|| std::mem::take(message))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_are_joined_and_a_repeated_one_counts_once() {
        let mut lapdm = Lapdm::default();
        let first = [1, 0x00, 2 << 2 | 3, 0x03, 0x0e, 0x2b];
        let frames: [&[u8]; 4] =
            [&first, &first, &[1, 0x21, 1], &[1, 0x02, 3 << 2 | 1, 0x2e, 1, 0x20]];
        let messages = frames.map(|frame| lapdm.add(Some(Direction::Uplink), frame));
        assert_eq!(messages, [None, None, None, Some(vec![0x03, 0x0e, 0x2e, 1, 0x20])]);
    }
}
