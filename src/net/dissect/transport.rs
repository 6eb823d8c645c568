//! UDP, TCP and SCTP headers. Content decides what is SIP, not the port.

use etherparse::{TcpSlice, UdpHeaderSlice};

use super::{Dissector, limit};
use crate::net::ledger::{Fate, Kind, Reason};
use crate::net::media::is_rtp;
use crate::net::packet::{Packet, SIP_PORT, be16, be32};
use crate::net::port;
use crate::net::signalling::Chunk;
use crate::net::stream::{Segment, find_start_line, has_sip_header, has_whole_method, is_text};
use crate::net::{Transport, TroubleKind};
use crate::sip::{Probe, probe};

/// Padding to a 16-byte block, its length, the next header, and the longest ICV in use.
const MAX_ESP_TRAILER_BYTES: usize = 15 + 2 + 16;
const STUN_COOKIE: u32 = 0x2112_a442;

impl Dissector {
    pub(super) fn udp(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        let header = UdpHeaderSlice::from_slice(bytes).ok()?;
        packet.ports = (header.source_port(), header.destination_port());
        packet.transport = if packet.is_made_up { Transport::Unknown } else { Transport::Udp };
        let payload = match header.length().checked_sub(8) {
            Some(length) => limit(&bytes[8..], length.into(), packet),
            None => &bytes[8..],
        };
        let (from, to) = packet.ports;
        let is_media = payload.first().is_some_and(|first| is_rtp(from, to, *first));
        if is_media && !(packet.esp.is_some() && has_sip_header(payload)) {
            self.outbox.media.note_packet(packet, payload);
            return Some(Fate::Other(Kind::Media));
        }
        let text = payload.trim_ascii_start();
        let probed = probe(text);
        if probed == Probe::Sip {
            return Some(self.outbox.datagram(text, packet));
        }
        if packet.has_port(port::IKE) {
            return Some(self.ike(payload, packet));
        }
        if packet.has_port(port::NAT_TRAVERSAL) {
            return match payload {
                [] | [0xff] if packet.missing == 0 => Some(Fate::Other(Kind::KeepAlive)),
                [0, 0, 0, 0, message @ ..] => Some(self.ike(message, packet)),
                _ => self.esp(payload, packet),
            };
        }
        let depth = packet.depth;
        let fate = self.udp_tunnel(payload, packet)?;
        if fate != Fate::Other(Kind::Udp) || packet.depth != depth {
            Some(fate)
        } else if probed == Probe::Unsure && packet.missing > 0 {
            None
        } else if packet.has_port(SIP_PORT) || packet.esp.is_some() {
            Some(self.stray_datagram(text, packet))
        } else if is_text(text) && self.outbox.expects_sip(packet) && has_sip_header(text) {
            Some(self.outbox.not_framed(packet))
        } else {
            Some(fate)
        }
    }

    /// Something without a start line where SIP is expected.
    fn stray_datagram(&mut self, bytes: &[u8], packet: &Packet) -> Fate {
        let reason = match bytes {
            _ if bytes.iter().all(|byte| *byte == 0) => return Fate::Other(Kind::KeepAlive),
            _ if be32(bytes, 4) == Some(STUN_COOKIE) => return Fate::Other(Kind::KeepAlive),
            [0xf8..=0xff, ..] if bytes.len() > 16 => Reason::Compressed,
            _ => match find_start_line(bytes) {
                // Behind a few bytes of junk, and not down in a body.
                Ok(start)
                    if !bytes[..start].contains(&b'\n') && has_whole_method(&bytes[start..]) =>
                {
                    return self.outbox.datagram(&bytes[start..], packet);
                }
                _ if has_sip_header(bytes) => return self.outbox.not_framed(packet),
                _ if memchr::memmem::find(bytes, b"SIP/2.0").is_some() => Reason::NotFramed,
                _ if packet.has_port(SIP_PORT) => return Fate::Other(Kind::Junk),
                _ => return Fate::Other(Kind::Udp),
            },
        };
        self.outbox.trouble(TroubleKind::Unreadable, packet);
        Fate::Unread(reason)
    }

    pub(super) fn tcp(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        let tcp = TcpSlice::from_slice(bytes).ok()?;
        packet.ports = (tcp.source_port(), tcp.destination_port());
        packet.transport = Transport::Tcp;
        let mut payload = tcp.payload();
        if packet.missing > 0 && packet.esp.is_some() {
            // TCP has no length of its own, so the last bytes at hand may be ESP's trailer.
            let doubtful = MAX_ESP_TRAILER_BYTES.saturating_sub(packet.missing).min(payload.len());
            payload = &payload[..payload.len() - doubtful];
            packet.missing += doubtful;
        }
        if let Some(fate) = self.hep_segment(tcp.sequence_number(), payload, packet) {
            return Some(fate);
        }
        let segment = Segment {
            sequence: tcp.sequence_number(),
            bytes: payload,
            opens: tcp.syn(),
            closes: tcp.fin(),
        };
        let acknowledged = tcp.ack().then(|| tcp.acknowledgment_number());
        if tcp.rst() {
            self.streams.reset(packet, &mut self.outbox);
            return Some(Fate::Other(Kind::Control));
        }
        let fate = self.streams.segment(segment, acknowledged, packet, &mut self.outbox);
        // One byte is a keep-alive.
        if fate == Fate::Other(Kind::Repeat) && packet.esp.is_some() && payload.len() > 1 {
            self.outbox.upgrade_segment(payload, packet);
        }
        Some(fate)
    }

    pub(super) fn sctp(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Fate> {
        const DATA: u8 = 0;
        const SACK: u8 = 3;
        const I_DATA: u8 = 64;
        packet.ports = (be16(bytes, 0)?, be16(bytes, 2)?);
        packet.transport = Transport::Sctp;
        let (mut rest, mut fate) = (bytes.get(12..)?, Fate::Other(Kind::Control));
        let (tag, mut missing) = (be32(bytes, 4)?, packet.missing);
        while let Some(&[kind, flags, high, low]) = rest.first_chunk() {
            let length = usize::from(u16::from_be_bytes([high, low])).max(4);
            let chunk = limit(rest, length, packet);
            rest = rest.get(length.next_multiple_of(4)..).unwrap_or_default();
            let interface = be32(chunk, 12).and_then(|protocol| Chunk::interface(protocol, packet));
            let (opens, mut closes) = (flags & 2 != 0, flags & 1 != 0);
            match (kind, be32(chunk, 4), chunk.get(if kind == I_DATA { 20 } else { 16 }..)) {
                (DATA | I_DATA, Some(sequence), Some(mut bytes)) => {
                    missing = missing.saturating_sub(packet.missing + 3);
                    if let Some(interface) =
                        interface.filter(|_| kind == DATA && probe(bytes) != Probe::Sip)
                    {
                        let chunk = Chunk { interface, tag, sequence, opens, closes, bytes };
                        let own = self.signalling.chunk(&chunk, packet, &mut self.outbox);
                        if matches!(fate, Fate::Other(Kind::Control | Kind::Repeat)) {
                            fate = own;
                        }
                        continue;
                    }
                    // Fragments of several messages may alternate (RFC 8260), so a message is
                    // kept as cut after its first.
                    if kind == I_DATA && !opens {
                        (bytes, closes) = (&[], false);
                    }
                    let segment = Segment { sequence, bytes, opens, closes };
                    fate = self.streams.segment(segment, None, packet, &mut self.outbox);
                    // The frame counts for the first chunk that a stream takes.
                    if !matches!(fate, Fate::Other(_)) {
                        self.outbox.ledger.settle(fate, packet);
                        packet.unsettled = 0;
                    }
                }
                (SACK, Some(last), _) => {
                    self.signalling.acknowledge(last, packet);
                    self.streams.acknowledge(last.wrapping_add(1), false, packet);
                }
                _ => {}
            }
        }
        packet.missing = missing;
        // Whole chunks were cut off.
        (missing <= 3 || !self.outbox.expects_sip(packet)).then_some(fate)
    }
}
