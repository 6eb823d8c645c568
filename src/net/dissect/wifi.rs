//! 802.11 data frames in clear.

use super::Dissector;
use crate::net::ledger::{Fate, Kind, Reason};
use crate::net::packet::{Packet, be16};

const SNAP: [u8; 3] = [0xaa, 0xaa, 0x03];
/// What announces LLC to [`Dissector::ether_type`].
const LLC: u16 = 0;

impl Dissector {
    pub(super) fn wifi(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        let [control, flags] = match *bytes.first_chunk()? {
            // Cisco's access points swap the two, which shows as a protocol version above 0.
            [flags, control] if flags & 3 != 0 => [control, flags],
            usual => usual,
        };
        let is_data_with_payload = control & 0x4f == 0x08;
        if !is_data_with_payload {
            return Some(Fate::Other(Kind::NotIp));
        }
        packet.mark_tap(bytes.get(4..16)?);
        let mut length = if flags & 3 == 3 { 30 } else { 24 };
        let mut is_aggregate = false;
        if control & 0x80 != 0 {
            is_aggregate = bytes.get(length)? & 0x80 != 0;
            length += if flags & 0x80 != 0 { 6 } else { 2 };
        }
        let body = bytes.get(length..)?;
        // Some drivers pad the header. Some decrypt, and leave the flag and the IV in place.
        let is_protected = flags & 0x40 != 0;
        let padding = length % 4;
        let skips = [0, padding, 8, padding + 8];
        let llc = if is_aggregate { 14 } else { 0 };
        let start = (skips.into_iter().take(if is_protected { 4 } else { 2 }))
            .find(|skip| body.get(skip + llc..).is_some_and(|rest| rest.starts_with(&SNAP)));
        match start {
            Some(start) if is_aggregate => self.aggregate(&body[start..], packet),
            Some(start) => self.ether_type(LLC, &body[start..], packet),
            None if is_protected => Some(Fate::Unread(Reason::WifiEncrypted)),
            None => Some(Fate::Other(Kind::NotIp)),
        }
    }

    /// An A-MSDU. The frame is accounted for as its first packet with SIP, or else as its last.
    fn aggregate(&mut self, mut bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        let mut last = Fate::Other(Kind::NotIp);
        while let Some(length) = be16(bytes, 12) {
            let end = 14 + usize::from(length);
            let mut part = packet.clone();
            let fate = self.ether_type(LLC, &bytes[14..end.min(bytes.len())], &mut part);
            last = fate.unwrap_or_else(|| self.outbox.unreadable(&part));
            if !matches!(last, Fate::Other(_)) || part.unsettled == 0 {
                self.outbox.ledger.settle(last, &part);
                (packet.unsettled, last) = (0, Fate::Taken);
            } else if let Fate::Other(kind) = last {
                // Earlier fragments that this part completed.
                self.outbox.ledger.add(kind, part.unsettled.saturating_sub(packet.unsettled));
            }
            bytes = bytes.get(end.next_multiple_of(4)..).unwrap_or_default();
        }
        Some(last)
    }
}
