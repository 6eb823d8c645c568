//! The radio's layer 2, as base stations log it: MAC, RLC and PDCP.

use super::Dissector;
use crate::net::ledger::{Fate, Kind};
use crate::net::packet::{Packet, be16};

const NAMES: [&[u8]; 6] = [b"mac-lte", b"mac-nr", b"rlc-lte", b"rlc-nr", b"pdcp-lte", b"pdcp-nr"];

/// Whether this is Wireshark's framing of such a PDU, or the name of its dissector.
pub(super) fn is_named(bytes: &[u8]) -> bool {
    NAMES.iter().any(|name| bytes.starts_with(name))
}

/// Whether a frame of a private link type is one behind a dummy UDP header, as srsRAN writes it.
pub(super) fn is_behind_udp(bytes: &[u8]) -> bool {
    bytes.get(8..).is_some_and(is_named)
}

impl Dissector {
    /// A PDCP data PDU, as GTP-U carries it on F1-U (TS 38.323 6.2.2). Its header has 2 or 3
    /// bytes and SDAP may add one, so the IP packet is found by its length, with or without MAC-I.
    pub(super) fn pdcp(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        let is_packet = |inner: &&[u8]| {
            let length = match inner.first() {
                Some(0x45..=0x4f) => be16(inner, 2).map(usize::from),
                Some(0x60..=0x6f) => be16(inner, 4).map(|length| 40 + usize::from(length)),
                _ => None,
            };
            length.is_some_and(|it| [it, it + 4].contains(&(inner.len() + packet.missing)))
        };
        match (2..=4).filter_map(|start| bytes.get(start..)).find(is_packet) {
            Some(inner) => self.ip(inner, packet),
            None => Some(Fate::Other(Kind::Layer2)),
        }
    }
}
