//! IPv4, IPv6 with its extension headers, and the choice of what comes next.

use etherparse::{Ipv4HeaderSlice, Ipv6FragmentHeaderSlice, Ipv6HeaderSlice};

use super::{Dissector, limit};
use crate::net::TroubleKind;
use crate::net::fragments::Fragment;
use crate::net::ledger::{Fate, Kind, Reason};
use crate::net::packet::{Hosts, Packet};

pub(super) mod protocol {
    pub const HOP_BY_HOP: u8 = 0;
    pub const ICMP: u8 = 1;
    pub const IPV4: u8 = 4;
    pub const TCP: u8 = 6;
    pub const UDP: u8 = 17;
    pub const IPV6: u8 = 41;
    pub const ROUTING: u8 = 43;
    pub const FRAGMENT: u8 = 44;
    pub const GRE: u8 = 47;
    pub const ESP: u8 = 50;
    pub const AH: u8 = 51;
    pub const ICMPV6: u8 = 58;
    pub const OPTIONS: u8 = 60;
    pub const ETHERIP: u8 = 97;
    pub const IPCOMP: u8 = 108;
    pub const SCTP: u8 = 132;
    pub const MPLS: u8 = 137;
    pub const ETHERNET: u8 = 143;
}
use protocol::*;

impl Dissector {
    /// Goes by the version nibble, whatever the layer below said.
    pub(super) fn ip(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        self.descend(packet).or_else(|| match bytes.first()? >> 4 {
            4 => self.ipv4(bytes, packet),
            6 => self.ipv6(bytes, packet),
            _ => Some(Fate::Unread(Reason::Malformed)),
        })
    }

    fn ipv4(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        let header = Ipv4HeaderSlice::from_slice(bytes).ok()?;
        let hosts = (header.source_addr().into(), header.destination_addr().into());
        enter(packet, hosts, header.identification().into());
        packet.mark_tap(&bytes[12..20]);
        packet.mark_tap(&[header.ttl()]);
        let payload = &bytes[header.slice().len()..];
        let payload = match header.total_len() {
            // Segmentation offload leaves the length to the network card.
            0 => payload,
            _ => limit(payload, header.payload_len().ok()?.into(), packet),
        };
        let protocol = header.protocol().0;
        if !header.is_fragmenting_payload() {
            return self.payload(protocol, payload, packet);
        }
        let offset = usize::from(header.fragments_offset().value()) * 8;
        let is_last = !header.more_fragments();
        self.fragment(&Fragment { protocol, offset, is_last, bytes: payload }, packet)
    }

    fn ipv6(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        let header = Ipv6HeaderSlice::from_slice(bytes).ok()?;
        enter(packet, (header.source_addr().into(), header.destination_addr().into()), 0);
        packet.mark_tap(&bytes[7..40]);
        let payload = match header.payload_length() {
            0 => &bytes[40..],
            length => limit(&bytes[40..], length.into(), packet),
        };
        self.payload(header.next_header().0, payload, packet)
    }

    fn fragment(&mut self, fragment: &Fragment<'_>, packet: &mut Packet) -> Option<Fate> {
        match self.fragments.add(fragment, packet, &mut self.outbox.ledger) {
            Ok(datagram) => {
                *packet = Packet { depth: packet.depth, ..datagram.packet };
                let fate = (self.descend(packet))
                    .or_else(|| self.payload(datagram.protocol, &datagram.bytes, packet));
                self.doubt_other(fate, &datagram.bytes, packet)
            }
            Err(fate) => Some(fate),
        }
    }

    /// What follows an IP or ESP header.
    pub(super) fn payload(
        &mut self,
        mut protocol: u8,
        mut bytes: &[u8],
        packet: &mut Packet,
    ) -> Option<Fate> {
        while matches!(protocol, HOP_BY_HOP | ROUTING | OPTIONS | AH | FRAGMENT) {
            let [next, length] = *bytes.first_chunk()?;
            let length = match protocol {
                AH => (usize::from(length) + 2) * 4,
                FRAGMENT => {
                    let header = Ipv6FragmentHeaderSlice::from_slice(bytes).ok()?;
                    if header.is_fragmenting_payload() {
                        packet.id = header.identification();
                        let offset = usize::from(header.fragment_offset().value()) * 8;
                        let (is_last, bytes) = (!header.more_fragments(), &bytes[8..]);
                        let fragment = Fragment { protocol: next, offset, is_last, bytes };
                        return self.fragment(&fragment, packet);
                    }
                    8
                }
                _ => (usize::from(length) + 1) * 8,
            };
            (protocol, bytes) = (next, bytes.get(length..)?);
        }
        let depth = packet.depth;
        let fate = match protocol {
            UDP => self.udp(bytes, packet),
            TCP => self.tcp(bytes, packet),
            ESP => self.esp(bytes, packet),
            SCTP => self.sctp(bytes, packet),
            ICMP | ICMPV6 => Some(self.icmp(protocol, bytes, packet)),
            IPV4 | IPV6 => self.ip(bytes, packet),
            GRE => self.gre(bytes, packet),
            MPLS => self.mpls(bytes, packet),
            ETHERIP => self.ethernet(bytes.get(2..)?, packet),
            ETHERNET => self.ethernet(bytes, packet),
            IPCOMP => {
                self.outbox.trouble(TroubleKind::Unreadable, packet);
                Some(Fate::Unread(Reason::Compressed))
            }
            _ => Some(Fate::Other(Kind::Ip)),
        };
        if self.outbox.keep_clear_text
            && packet.depth == depth
            && let Some(Fate::Other(kind)) = fate
            && !matches!(
                kind,
                Kind::Copy | Kind::Repeat | Kind::Control | Kind::Signalling | Kind::LoggedAgain
            )
        {
            self.outbox.clear(protocol, bytes, packet);
        }
        fate
    }
}

#[inline]
fn enter(packet: &mut Packet, hosts: Hosts, id: u32) {
    if !std::mem::take(&mut packet.esp_covers_inner) && packet.esp.take().is_some() {
        packet.tunnel = Some(packet.hosts);
    }
    packet.carrier = Some(packet.hosts).filter(|outer| *outer != Packet::NO_HOSTS);
    (packet.hosts, packet.id, packet.ports) = (hosts, id, (0, 0));
}
