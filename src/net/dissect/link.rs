//! Link layers, and what lies between them and IP: VLAN, PPPoE and MPLS.

use etherparse::Ethernet2HeaderSlice;

use super::{Dissector, exported, layer2};
use crate::capture::Frame;
use crate::net::ledger::{Fate, Kind, Reason};
use crate::net::packet::{Packet, be16, be32};

const NOT_IP: Option<Fate> = Some(Fate::Other(Kind::NotIp));

pub(super) fn le16(bytes: &[u8], at: usize) -> Option<usize> {
    be16(bytes, at).map(|word| word.swap_bytes().into())
}

fn le32(bytes: &[u8], at: usize) -> Option<u32> {
    be32(bytes, at).map(u32::swap_bytes)
}

impl Dissector {
    /// The numbers are tcpdump.org's LINKTYPE_ values.
    pub(super) fn link(&mut self, link: u32, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        match link {
            1 => {
                packet.is_made_up = exported::is_made_up(bytes);
                self.ethernet(bytes, packet)
            }
            147..=162 if layer2::is_behind_udp(bytes) => Some(Fate::Other(Kind::Layer2)),
            // Raw IP has had several numbers, and writers mix up those for IPv4 and IPv6.
            12 | 14 | 101 | 228 | 229 => {
                packet.modem = (self.qcsuper_input == Some(packet.input)).then_some(0);
                self.ip(bytes, packet)
            }
            148 | 150..=152 | 156 => self.srsran(link, bytes, packet),
            // Loopback. The address family depends on the system and its byte order.
            0 | 108 => self.ip_if_any(bytes.get(4..)?, packet),
            9 | 50 => self.ppp(bytes, packet),
            // With a byte for the direction.
            204 => self.ppp(bytes.get(1..)?, packet),
            51 => self.ether_type(0x8864, bytes, packet),
            // Cisco HDLC.
            104 => self.ether_type(be16(bytes, 2)?, bytes.get(4..)?, packet),
            // Linux cooked capture. Bytes beyond the address's length are not initialised.
            113 => {
                packet.mark_tap(bytes.get(..6 + usize::from(be16(bytes, 4)?).min(8))?);
                self.cooked(be16(bytes, 2)?, be16(bytes, 14)?, bytes.get(16..)?, packet)
            }
            276 => {
                packet.mark_tap(bytes.get(4..12 + usize::from(*bytes.get(11)?).min(8))?);
                self.cooked(be16(bytes, 8)?, be16(bytes, 0)?, bytes.get(20..)?, packet)
            }
            // The BSDs' interfaces for what IPsec has opened, and for what the firewall logs.
            109 => self.ip_if_any(bytes.get(12..)?, packet),
            117 => {
                let length = usize::from(*bytes.first()?).next_multiple_of(4);
                self.ip_if_any(bytes.get(length..)?, packet)
            }
            178 => self.juniper(bytes, packet),
            239 => self.nflog(bytes, packet),
            252 => self.exported_pdu(bytes, packet),
            105 => self.wifi(bytes, packet),
            127 => self.wifi(bytes.get(le16(bytes, 2)?..)?, packet),
            // Prism and AVS headers, which drivers confuse.
            119 | 163 => {
                let is_avs = be32(bytes, 0)? >> 8 == 0x80_2110;
                let length = if is_avs { be32(bytes, 4)? } else { 144 };
                self.wifi(bytes.get(length as usize..)?, packet)
            }
            // PPI, and Apple's PKTAP, name the link type inside.
            192 => self.inner_link(le32(bytes, 4)?, bytes.get(le16(bytes, 2)?..)?, packet),
            149 | 258 => {
                self.inner_link(le32(bytes, 8)?, bytes.get(le32(bytes, 0)? as usize..)?, packet)
            }
            Frame::MODEM_IP => {
                packet.modem = Some(0);
                self.ip(bytes, packet)
            }
            Frame::NO_PACKET => Some(Fate::Other(Kind::NoPacket)),
            Frame::NO_INTERFACE => Some(Fate::Unread(Reason::NoInterface)),
            _ => Some(Fate::Unread(Reason::LinkType(link))),
        }
    }

    fn inner_link(&mut self, link: u32, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        self.descend(packet).or_else(|| self.link(link, bytes, packet))
    }

    pub(super) fn ethernet(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        let header = Ethernet2HeaderSlice::from_slice(bytes).ok()?;
        packet.mark_tap(&bytes[..12]);
        self.descend(packet)
            .or_else(|| self.ether_type(header.ether_type().0, &bytes[14..], packet))
    }

    fn cooked(
        &mut self,
        hardware: u16,
        protocol: u16,
        bytes: &[u8],
        packet: &mut Packet,
    ) -> Option<Fate> {
        const RADIOTAP: u16 = 803;
        const NETLINK: u16 = 824;
        match (hardware, protocol) {
            (NETLINK, _) => NOT_IP,
            (RADIOTAP, _) => self.link(127, bytes, packet),
            // Raw-IP modem and tun interfaces may leave the protocol unset.
            (_, 0 | 3) => self.ip_if_any(bytes, packet),
            _ => self.ether_type(protocol, bytes, packet),
        }
    }

    pub(super) fn ether_type(
        &mut self,
        mut ether_type: u16,
        mut bytes: &[u8],
        packet: &mut Packet,
    ) -> Option<Fate> {
        loop {
            let next = match (ether_type, bytes) {
                (0x0800 | 0x86dd, _) => return self.ip(bytes, packet),
                (0x8100 | 0x88a8 | 0x9100 | 0x9200, _) => {
                    packet.mark_tap(bytes.get(..2)?);
                    2
                }
                // Cisco's VN-Tag and metadata.
                (0x8926, _) => 4,
                (0x8909, [_, 1, ..]) => 6,
                // MACsec without encryption, with or without a channel identifier.
                (0x88e5, [flags, ..]) if flags & 0x8c == 0 => 6 + usize::from(flags & 0x20) / 4,
                // An 802.3 length, then LLC and SNAP.
                (..=1500, [0xaa, 0xaa, 3, 0, 0, 0 | 0xf8, ..]) => 6,
                (0x8864, _) => return self.ppp(bytes.get(6..)?, packet),
                (0x880b, _) => return self.ppp(bytes, packet),
                (0x8847 | 0x8848, _) => return self.mpls(bytes, packet),
                (0x6558, _) => return self.ethernet(bytes, packet),
                // Provider backbone bridging.
                (0x88e7, _) => return self.ethernet(bytes.get(4..)?, packet),
                _ => return NOT_IP,
            };
            (ether_type, bytes) = (be16(bytes, next)?, bytes.get(next + 2..)?);
        }
    }

    pub(super) fn ppp(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        match bytes.strip_prefix(&[0xff, 0x03]).unwrap_or(bytes) {
            [0, 0x21 | 0x57, rest @ ..] | [0x21 | 0x57, rest @ ..] => self.ip(rest, packet),
            [] | [_] => None,
            _ => NOT_IP,
        }
    }

    /// Nothing names what follows the labels, so routers go by its first nibble too.
    pub(super) fn mpls(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        let bottom = bytes.as_chunks::<4>().0.iter().position(|label| label[2] & 1 == 1)?;
        let (labels, rest) = bytes.split_at(4 * bottom + 4);
        packet.mark_tap(labels);
        let is_ethernet = |at| matches!(be16(rest, at), Some(0x0800 | 0x86dd | 0x8100 | 0x88a8));
        match rest.first()? >> 4 {
            4 | 6 => self.ip(rest, packet),
            // A pseudowire with a control word.
            0 if is_ethernet(16) => self.ethernet(&rest[4..], packet),
            _ if is_ethernet(12) => self.ethernet(rest, packet),
            _ => NOT_IP,
        }
    }

    fn juniper(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        const EXTENSIONS: u8 = 0x80;
        const NO_LINK_HEADER: u8 = 0x02;
        let flags = *bytes.strip_prefix(b"MGC")?.first()?;
        let start = if flags & EXTENSIONS == 0 { 4 } else { 6 + usize::from(be16(bytes, 4)?) };
        match flags & NO_LINK_HEADER {
            0 => self.ethernet(bytes.get(start..)?, packet),
            _ => self.ip_if_any(bytes.get(start + 4..)?, packet),
        }
    }

    fn nflog(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        let mut rest = bytes.get(4..)?;
        while !rest.is_empty() {
            // Attributes are in the writer's byte order, which their small type betrays.
            let (length, kind) = match *rest.first_chunk()? {
                [high, low, 0 | 0x40 | 0x80, kind @ 1..=0xff] => {
                    (u16::from_be_bytes([high, low]), kind)
                }
                [low, high, kind, _] => (u16::from_be_bytes([high, low]), kind),
            };
            let value = rest.get(4..rest.len().min(length.into()))?;
            match kind {
                9 => return self.ip_if_any(value, packet),
                // The hook, and the interfaces.
                1 | 4 | 5 => packet.mark_tap(value),
                _ => {}
            }
            rest = rest.get(usize::from(length).next_multiple_of(4)..).unwrap_or_default();
        }
        NOT_IP.filter(|_| packet.missing == 0)
    }

    fn ip_if_any(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        match bytes.first()? >> 4 {
            4 | 6 => self.ip(bytes, packet),
            _ => NOT_IP,
        }
    }
}
