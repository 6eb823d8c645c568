//! Exports, in which something stands in for the lower layers: Wireshark's tags, or made-up headers.

use std::net::IpAddr;

use super::{Dissector, layer2};
use crate::net::Transport;
use crate::net::ledger::{Fate, Kind};
use crate::net::packet::{Packet, be16, be32};
use crate::net::stream::Segment;
use crate::sip::{Extent, Probe, measure, probe};

/// Whether the headers of an Ethernet frame are those that HOMER's export or Kamailio's sipdump
/// puts before every message. They say UDP, whatever carried it.
#[inline]
pub(super) fn is_made_up(frame: &[u8]) -> bool {
    const HOMER: [u8; 6] = [0x02, 0x5d, 0x69, 0x74, 0x20, 0x12];
    match frame.split_first_chunk::<12>() {
        Some((addresses, _)) if addresses[6..] == HOMER || addresses[..6] == HOMER => true,
        // Loopback has no addresses either, but a checksum, and another hop limit.
        Some(([0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], rest)) => matches!(
            rest,
            [8, 0, 0x45, _, _, _, 0, 0, _, _, 128, 17, 0, 0, ..]
                | [0x86, 0xdd, _, _, _, _, _, _, 17, 128, ..]
        ),
        _ => false,
    }
}

/// The transport that the top Via names, in capitals.
fn via_transport(message: &[u8]) -> Option<[u8; 3]> {
    let at = memchr::memmem::find(message, b"SIP/2.0/")?;
    Some(message[at + 8..].first_chunk::<3>()?.map(|byte| byte.to_ascii_uppercase()))
}

/// What an agent says carried a message, if Via agrees. Some say UDP of everything.
pub(super) fn believed(claimed: Transport, message: &[u8]) -> Transport {
    match (claimed, via_transport(message).as_ref()) {
        (Transport::Udp, Some(b"UDP"))
        | (Transport::Tcp, Some(b"TCP"))
        | (Transport::Sctp, Some(b"SCT")) => claimed,
        _ => Transport::Unknown,
    }
}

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
            _ if layer2::is_named(dissector) => Some(Fate::Other(Kind::Layer2)),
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
    pub(super) fn exported_sip(&mut self, mut bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        match probe(bytes) {
            Probe::Sip => {}
            Probe::Unsure if packet.missing > 0 => return None,
            _ => return Some(Fate::Other(Kind::ExportedPdu)),
        }
        // What was taken out of TLS or WebSocket is tagged with the transport below.
        if matches!(via_transport(bytes), Some([b'T', b'L', b'S'] | [b'W', b'S', _])) {
            packet.transport = Transport::Unknown;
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
