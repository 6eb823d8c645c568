//! Wireshark's exported PDUs: tags that stand in for the lower layers, then the PDU.

use std::net::IpAddr;

use super::Dissector;
use crate::net::Transport;
use crate::net::ledger::{Fate, Kind};
use crate::net::packet::{Packet, be16, be32};
use crate::net::stream::Segment;
use crate::sip::{Extent, Probe, measure, probe};

impl Dissector {
    pub(super) fn exported_pdu(&mut self, mut bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        let (mut dissector, mut source, mut destination) = (&[][..], None, None);
        let mut tcp = None;
        loop {
            let (tag, length) = (be16(bytes, 0)?, be16(bytes, 2)?);
            let (value, rest) = bytes[4..].split_at_checked(length.into())?;
            bytes = rest;
            match tag {
                0 => break,
                12 => dissector = value.split(|byte| *byte == 0).next()?,
                20 => source = Some(IpAddr::from(*value.first_chunk::<4>()?)),
                21 => destination = Some(IpAddr::from(*value.first_chunk::<4>()?)),
                22 => source = Some(IpAddr::from(*value.first_chunk::<16>()?)),
                23 => destination = Some(IpAddr::from(*value.first_chunk::<16>()?)),
                24 => {
                    packet.transport = match be32(value, 0)? {
                        1 => Transport::Sctp,
                        2 => Transport::Tcp,
                        3 => Transport::Udp,
                        _ => Transport::Unknown,
                    }
                }
                25 => packet.ports.0 = be32(value, 0)? as u16,
                26 => packet.ports.1 = be32(value, 0)? as u16,
                34 => tcp = Some(value),
                _ => {}
            }
        }
        packet.hosts = source.zip(destination).unwrap_or(Packet::NO_HOSTS);
        if let Some(tcp) = tcp.filter(|_| dissector.is_empty() && source.is_some()) {
            return self.exported_segment(tcp, bytes, packet);
        }
        match dissector {
            b"ip" | b"ipv4" | b"ipv6" | b"raw" => self.ip(bytes, packet),
            b"eth" | b"eth_withoutfcs" | b"eth_withfcs" | b"eth_maybefcs" => {
                self.ethernet(bytes, packet)
            }
            b"udp" => self.payload(17, bytes, packet),
            b"tcp" => self.payload(6, bytes, packet),
            b"sctp" => self.payload(132, bytes, packet),
            _ => (self.named_signalling(dissector, bytes, packet))
                .unwrap_or_else(|| self.exported_sip(bytes.trim_ascii_start(), packet)),
        }
    }

    /// An export at layer 4 has each segment, and then again all that make up a message.
    fn exported_segment(&mut self, tcp: &[u8], bytes: &[u8], packet: &Packet) -> Option<Fate> {
        let (sequence, acknowledged, is_reassembled) =
            (be32(tcp, 2)?, be32(tcp, 10)?, *tcp.get(14)?);
        // The numbers are relative and there is no SYN, so a connection begins where they do.
        let opens = sequence == 1 && is_reassembled == 0;
        let segment =
            Segment { sequence: sequence - u32::from(opens), bytes, opens, closes: false };
        Some(self.streams.segment(segment, Some(acknowledged), packet, &mut self.outbox))
    }

    /// A PDU taken from TCP or TLS can hold several messages.
    fn exported_sip(&mut self, mut bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        match probe(bytes) {
            Probe::Sip => {}
            Probe::Unsure if packet.missing > 0 => return None,
            _ => return Some(Fate::Other(Kind::ExportedPdu)),
        }
        let missing = std::mem::take(&mut packet.missing);
        while packet.transport != Transport::Udp
            && let Extent::Length(length) = measure(bytes)
            && let Some((first, rest)) = bytes.split_at_checked(length)
            && probe(rest.trim_ascii_start()) == Probe::Sip
        {
            self.outbox.datagram(first, packet);
            bytes = rest.trim_ascii_start();
        }
        packet.missing = missing;
        Some(self.outbox.datagram(bytes, packet))
    }
}
