//! Joins the segments in which a modem logs an IP packet.

use std::collections::VecDeque;

use super::record::le16;
use crate::capture::FrameNumber;

const MAX_OPEN_PACKETS: usize = 16;
const MAX_PACKET_BYTES: usize = 65_535 + 40;
const PROTOCOL_IP: u8 = 1;
const SENT: u8 = 0x40;
const FINAL: u16 = 0x8000;

struct Packet {
    /// Radio, interface, direction and sequence number.
    key: (u8, u8, u8, u16),
    first: FrameNumber,
    segments: u64,
    /// `None` once a segment is missing.
    bytes: Option<Vec<u8>>,
}

#[derive(Default)]
pub(super) struct Segments {
    open: VecDeque<Packet>,
    abandoned: VecDeque<Packet>,
}

impl Segments {
    /// Takes the body of a record: instance, protocol, interface, flags, sequence number,
    /// segment number, data. True if that completes a packet, which is then in `whole`.
    pub(super) fn add(
        &mut self,
        number: FrameNumber,
        radio: u8,
        body: &[u8],
        whole: &mut Vec<u8>,
    ) -> bool {
        let (&[_, PROTOCOL_IP, interface, flags, ..], Some(sequence), Some(segment)) =
            (body, le16(body, 4), le16(body, 6))
        else {
            return false;
        };
        let (key, data) = ((radio, interface, flags & SENT, sequence), &body[8..]);
        let place = self.open.iter().position(|packet| packet.key == key);
        let mut earlier = place.and_then(|place| self.open.remove(place));
        self.abandoned.extend(earlier.take_if(|_| segment & !FINAL == 0));
        whole.clear();
        if segment == FINAL {
            whole.extend_from_slice(data);
            return true;
        }
        let mut packet =
            earlier.unwrap_or(Packet { key, first: number, segments: 0, bytes: Some(Vec::new()) });
        let is_next = u64::from(segment & !FINAL) == packet.segments;
        packet.segments += 1;
        packet.bytes.take_if(|bytes| !is_next || bytes.len() + data.len() > MAX_PACKET_BYTES);
        if let Some(bytes) = &mut packet.bytes {
            bytes.extend_from_slice(data);
        }
        match &packet.bytes {
            _ if segment & FINAL == 0 => self.open.push_back(packet),
            Some(bytes) => whole.extend_from_slice(bytes),
            None => self.abandoned.push_back(packet),
        }
        if self.open.len() > MAX_OPEN_PACKETS {
            self.abandoned.extend(self.open.pop_front());
        }
        !whole.is_empty()
    }

    /// False if no packet was open.
    pub(super) fn abandon_all(&mut self) -> bool {
        self.abandoned.append(&mut self.open);
        !self.abandoned.is_empty()
    }

    /// The first record of a packet that will never be whole, and how many it has.
    pub(super) fn take_abandoned(&mut self) -> Option<(FrameNumber, u64)> {
        self.abandoned.pop_front().map(|packet| (packet.first, packet.segments))
    }
}
