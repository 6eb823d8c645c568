//! Tunnels and mirror feeds. RTP uses the same UDP ports, so each header is validated.

use super::radio::scat_radio;
use super::{Dissector, layer2};
use crate::net::ledger::{Fate, Kind};
use crate::net::packet::{Packet, be16, be32};
use crate::net::port;
use crate::radio::Teid;

const ETHERNET: u16 = 0x6558;
const IP: u16 = 0x0800;
const PPP: u16 = 0x880b;
const MPLS: u16 = 0x8847;
const MANAGEMENT: Option<Fate> = Some(Fate::Other(Kind::TunnelControl));

impl Dissector {
    /// A UDP payload that is neither SIP nor media. `Fate::Other(Kind::Udp)` if it is no tunnel.
    pub(super) fn udp_tunnel(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        let is_gtp = packet.has_port(port::GTP_U)
            || be16(bytes, 2).is_some_and(|n| usize::from(n) + 8 == bytes.len() + packet.missing);
        let (ether_type, start) = match (packet.ports.1, bytes) {
            // Version 1 of GTP. The receiver ignores the spare bit, 0x08.
            (_, [0x30..=0x3f, 0xff, ..]) if is_gtp => return self.g_pdu(bytes, packet),
            (_, [0x30..=0x3f, ..]) if packet.has_port(port::GTP_U) => return MANAGEMENT,
            (port::SCAT, [0x45..=0x4f | 0x60..=0x6f, ..]) => {
                packet.modem = Some(scat_radio(packet));
                (IP, 0)
            }
            (port::GSMTAP, [2 | 3, ..]) => return Some(self.gsmtap(bytes, packet)),
            (to, [0x08 | 0x88, ..]) if port::VXLAN.contains(&to) => (ETHERNET, 8),
            (port::VXLAN_GPE, [0x08..=0x0f, 0, 0, 1 | 2, ..]) => (IP, 8),
            (port::VXLAN_GPE, [0x08..=0x0f, 0, 0, 0 | 3, ..]) => (ETHERNET, 8),
            (port::GENEVE, [options @ ..0x40, _, _, _, ..]) => {
                (be16(bytes, 2)?, 8 + 4 * usize::from(*options))
            }
            (port::MPLS, _) => (MPLS, 0),
            (port::GRE, _) => return self.gre(bytes, packet),
            (port::TZSP, [1, 0 | 1, 0, 1, ..]) => (ETHERNET, tzsp_header(bytes)?),
            // Neither a fragment nor a keep-alive (RFC 5415 4.3).
            (_, [0, words, kind, flags, ..])
                if packet.has_port(port::CAPWAP) && flags & 0x88 == 0 =>
            {
                let length = 4 * usize::from(words >> 3);
                if kind & 1 == 1 {
                    return self.wifi(bytes.get(length..)?, packet);
                }
                (ETHERNET, length)
            }
            (_, [flags @ ..0x80, 2, ..]) if packet.has_port(port::L2TP) => {
                let length = 6 + usize::from(flags & 0x40) / 32 + usize::from(flags & 0x08) / 2;
                match flags & 0x02 {
                    0 => (PPP, length),
                    _ => (PPP, length + 2 + usize::from(be16(bytes, length)?)),
                }
            }
            _ if layer2::is_named(bytes) => return Some(Fate::Other(Kind::Layer2)),
            _ => return self.hep(bytes, packet).unwrap_or(Some(Fate::Other(Kind::Udp))),
        };
        self.ether_type(ether_type, bytes.get(start..)?, packet)
    }

    /// GTP-U user data (TS 29.281 5.1, 5.2).
    pub(super) fn g_pdu(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        let mut start = if bytes[0] & 0x07 == 0 { 8 } else { 12 };
        // Each extension header ends with the type of the next.
        while bytes[0] & 0x04 != 0 && *bytes.get(start - 1)? != 0 {
            start += 4 * usize::from(*bytes.get(start).filter(|words| **words > 0)?);
        }
        packet.mark_tap(bytes.get(4..8)?);
        packet.gtp = Some(Teid { id: be32(bytes, 4)?, address: packet.hosts.1 });
        match bytes.get(start..)? {
            [] if packet.missing > 0 => None,
            [] => MANAGEMENT,
            inner @ [0x45..=0x4f | 0x60..=0x6f, ..] => self.ip(inner, packet),
            inner if matches!(be16(inner, 12), Some(0x0800 | 0x86dd | 0x8100)) => {
                self.ethernet(inner, packet)
            }
            inner @ [0x80..=0xff, ..] => self.pdcp(inner, packet),
            _ => Some(Fate::Other(Kind::NotIp)),
        }
    }

    pub(super) fn gre(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        const SEQUENCE: u16 = 0x1000;
        /// Checksum, key, sequence number and PPTP's acknowledgement: four bytes each.
        const OPTIONAL_FIELDS: u16 = 0xb080;
        let (flags, protocol) = (be16(bytes, 0)?, be16(bytes, 2)?);
        let rest = bytes.get(4 + 4 * (flags & OPTIONAL_FIELDS).count_ones() as usize..)?;
        let erspan_header = match protocol {
            _ if rest.is_empty() && packet.missing == 0 => return MANAGEMENT,
            // Type I has neither a sequence number nor a header.
            0x88be if flags & SEQUENCE == 0 && rest.first()? >> 4 != 1 => 0,
            0x88be => 8,
            0x22eb => {
                let (frame_type, has_subheader) = (rest.get(10)? >> 2 & 0x1f, rest.get(11)? & 1);
                let length = 12 + 8 * usize::from(has_subheader);
                if frame_type == 2 {
                    return self.ip(rest.get(length..)?, packet);
                }
                length
            }
            _ => return self.ether_type(protocol, rest, packet),
        };
        self.ethernet(rest.get(erspan_header..)?, packet)
    }
}

fn tzsp_header(bytes: &[u8]) -> Option<usize> {
    let mut at = 4;
    loop {
        at += match bytes.get(at)? {
            0 => 1,
            1 => return Some(at + 1),
            _ => 2 + usize::from(*bytes.get(at + 1)?),
        };
    }
}
