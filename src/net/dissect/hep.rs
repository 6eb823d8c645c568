//! HEP, in which a capture agent sends a copy of each message, with its addresses, to HOMER.

use std::io::Read;
use std::net::IpAddr;

use flate2::read::{GzDecoder, ZlibDecoder};

use super::Dissector;
use super::exported::believed;
use super::feeds::Connection;
use crate::capture::Timestamp;
use crate::net::ledger::{Fate, Kind, Reason};
use crate::net::packet::{Moment, Packet, be16, be32};
use crate::net::{Transport, TroubleKind};
use crate::sip::{Extent, Probe, measure, probe};

const MAGIC: &[u8] = b"HEP3";
const SIP: u8 = 1;
const MAX_CONNECTIONS: usize = 512;
const MAX_INFLATED_BYTES: u64 = (1 << 20) + 1;
/// An agent's clock that is further from the capture's is set by it.
const MAX_SKEW_NANOSECONDS: u64 = 10_000_000_000;

#[derive(Default)]
struct Report<'a> {
    protocol: u8,
    source: Option<IpAddr>,
    destination: Option<IpAddr>,
    ports: (u16, u16),
    seconds: u32,
    microseconds: u32,
    kind: Option<u8>,
    payload: &'a [u8],
    is_compressed: bool,
}

fn address(bytes: &[u8]) -> Option<IpAddr> {
    let short = <[u8; 4]>::try_from(bytes).map(IpAddr::from);
    short.or_else(|_| <[u8; 16]>::try_from(bytes).map(IpAddr::from)).ok()
}

impl<'a> Report<'a> {
    /// Chunks of vendor, type, length and value.
    fn of_version_3(bytes: &'a [u8]) -> Option<Report<'a>> {
        let (mut rest, mut report) = (bytes.get(6..be16(bytes, 4)?.into())?, Report::default());
        while !rest.is_empty() {
            let length = usize::from(be16(rest, 4)?);
            let value = rest.get(6..length)?;
            match (be16(rest, 0)?, be16(rest, 2)?) {
                (0, 2) => report.protocol = *value.first()?,
                (0, 3 | 5) => report.source = address(value),
                (0, 4 | 6) => report.destination = address(value),
                (0, 7) => report.ports.0 = be16(value, 0)?,
                (0, 8) => report.ports.1 = be16(value, 0)?,
                (0, 9) => report.seconds = be32(value, 0)?,
                (0, 10) => report.microseconds = be32(value, 0)?,
                (0, 11) => report.kind = value.first().copied(),
                (0, kind @ (15 | 16)) => {
                    (report.payload, report.is_compressed) = (value, kind == 16)
                }
                _ => {}
            }
            rest = &rest[length..];
        }
        Some(report)
    }

    /// Versions 1 and 2 have no magic, so only one that holds SIP is taken for HEP.
    fn of_old_version(bytes: &'a [u8]) -> Option<Report<'a>> {
        let (&[version @ (1 | 2), _, family, protocol, ..], rest) =
            bytes.split_first_chunk::<8>()?
        else {
            return None;
        };
        let size = if family == 2 { 4 } else { 16 };
        let (addresses, rest) = rest.split_at_checked(2 * size)?;
        // The time and the agent take 10 bytes, which most writers pad.
        let starts: &[usize] = if version == 2 { &[12, 10] } else { &[0] };
        let mut payloads = starts.iter().rev().filter_map(|start| rest.get(*start..));
        let time = |at| be32(rest, at).filter(|_| version == 2).map_or(0, u32::swap_bytes);
        Some(Report {
            protocol,
            source: address(&addresses[..size]),
            destination: address(&addresses[size..]),
            ports: (be16(bytes, 4)?, be16(bytes, 6)?),
            seconds: time(0),
            microseconds: time(4),
            payload: payloads.find(|payload| probe(payload) == Probe::Sip)?,
            ..Report::default()
        })
    }
}

fn inflate(bytes: &[u8]) -> Option<Vec<u8>> {
    let decoder: Box<dyn Read> = match bytes {
        [0x1f, 0x8b, ..] => Box::new(GzDecoder::new(bytes)),
        _ => Box::new(ZlibDecoder::new(bytes)),
    };
    let mut text = Vec::new();
    decoder.take(MAX_INFLATED_BYTES).read_to_end(&mut text).ok().map(|_| text)
}

impl Dissector {
    /// The outer `None` is for a datagram that is no HEP.
    pub(super) fn hep(&mut self, bytes: &[u8], packet: &mut Packet) -> Option<Option<Fate>> {
        match bytes.starts_with(MAGIC) {
            true => Some(Report::of_version_3(bytes).and_then(|it| self.report(&it, packet))),
            false => Some(self.report(&Report::of_old_version(bytes)?, packet)),
        }
    }

    fn report(&mut self, report: &Report<'_>, packet: &mut Packet) -> Option<Fate> {
        if let Some(refusal) = self.descend(packet) {
            return Some(refusal);
        }
        if report.kind.is_some_and(|kind| kind != SIP) {
            return Some(Fate::Other(Kind::Hep));
        }
        let inflated = if report.is_compressed { Some(inflate(report.payload)?) } else { None };
        let text = inflated.as_deref().unwrap_or(report.payload).trim_ascii_start();
        packet.hosts = report.source.zip(report.destination).unwrap_or(Packet::NO_HOSTS);
        (packet.ports, packet.id) = (report.ports, 0);
        (packet.esp, packet.tunnel, packet.carrier, packet.from_esp) = (None, None, None, false);
        let claimed = match report.protocol {
            6 => Transport::Tcp,
            17 => Transport::Udp,
            132 => Transport::Sctp,
            _ => Transport::Unknown,
        };
        packet.transport = believed(claimed, text);
        if report.seconds != 0 {
            let own =
                i64::from(report.seconds) * 1_000_000_000 + i64::from(report.microseconds) * 1000;
            let apart = packet.time.map_or(0, |time| time.0.saturating_sub(own));
            let skew = if apart.unsigned_abs() > MAX_SKEW_NANOSECONDS { apart } else { 0 };
            packet.time = Some(Timestamp(own.saturating_add(*self.feeds.skew.get_or_insert(skew))));
        }
        // An agent may report each segment of a stream as it comes.
        let is_partial = packet.transport != Transport::Udp
            && !matches!(measure(text), Extent::Length(length) if length <= text.len());
        match probe(text) {
            _ if text.is_empty() => Some(Fate::Other(Kind::KeepAlive)),
            Probe::Sip if is_partial => Some(self.outbox.message(text, false, packet)),
            Probe::Sip => self.exported_sip(text, packet),
            _ => Some(self.outbox.not_framed(packet)),
        }
    }

    /// `None` for a TCP segment of a connection that has shown no HEP.
    #[inline]
    pub(super) fn hep_segment(
        &mut self,
        sequence: u32,
        bytes: &[u8],
        packet: &Packet,
    ) -> Option<Fate> {
        let may_be_hep = bytes.starts_with(MAGIC) || !self.feeds.connections.is_empty();
        (may_be_hep && !bytes.is_empty()).then(|| self.feed(sequence, bytes, packet))?
    }

    fn feed(&mut self, sequence: u32, mut bytes: &[u8], packet: &Packet) -> Option<Fate> {
        let key = (packet.hosts, packet.ports);
        let mut connection = self.feeds.connections.remove(&key).or_else(|| {
            bytes.starts_with(MAGIC).then(|| Connection { next: sequence, ..Default::default() })
        })?;
        let end = sequence.wrapping_add(bytes.len() as u32);
        let behind = connection.next.wrapping_sub(sequence) as usize;
        let is_old = behind < 1 << 24;
        if is_old {
            bytes = bytes.get(behind..).unwrap_or_default();
        } else {
            self.lose_report(&mut connection, packet);
        }
        let mut fate = Fate::Other(Kind::Repeat);
        if !bytes.is_empty() {
            connection.next = end;
            fate = self.take_reports(&mut connection, bytes, packet);
        }
        if self.feeds.connections.len() == MAX_CONNECTIONS {
            self.close_feeds();
        }
        self.feeds.connections.insert(key, connection);
        Some(fate)
    }

    /// The segment counts as SIP if any report that it completes is.
    fn take_reports(&mut self, connection: &mut Connection, bytes: &[u8], packet: &Packet) -> Fate {
        connection.bytes.extend_from_slice(bytes);
        connection.frames.extend_from_slice(&packet.frames);
        let (mut start, mut fate) = (0, Fate::Other(Kind::Hep));
        loop {
            let rest = &connection.bytes[start..];
            let is_sound = MAGIC.starts_with(&rest[..rest.len().min(MAGIC.len())]);
            let length = be16(rest, 4).map(usize::from);
            if !is_sound || length.is_some_and(|length| length < 6) {
                start += 1 + memchr::memmem::find(&rest[1..], MAGIC).unwrap_or(rest.len() - 1);
                fate = self.outbox.not_framed(packet);
                continue;
            }
            let Some(report) = length.and_then(|length| rest.get(..length)) else { break };
            let frames = std::mem::replace(&mut connection.frames, packet.frames.clone());
            let mut inner = Packet { frames, ..packet.clone() };
            let own = Report::of_version_3(report).and_then(|it| self.report(&it, &mut inner));
            let own = own.unwrap_or_else(|| self.outbox.unreadable(&inner));
            fate = if matches!(fate, Fate::Other(_)) { own } else { fate };
            start += report.len();
        }
        connection.bytes.drain(..start);
        if connection.bytes.is_empty() {
            connection.frames.clear();
        }
        fate
    }

    /// Nothing says whose messages are missing.
    fn lose_report(&mut self, connection: &mut Connection, packet: &Packet) {
        let first = connection.frames.first().copied().unwrap_or(packet.first_frame());
        self.outbox.ledger.count(Reason::TcpGap, first);
        self.outbox.trouble_between(TroubleKind::TcpGap, packet.hosts, first, packet.moment());
        connection.bytes.clear();
        connection.frames.clear();
    }

    /// Gives up the reports that are unfinished.
    pub(super) fn close_feeds(&mut self) {
        let mut unfinished: Vec<_> = self.feeds.connections.drain().collect();
        unfinished.sort_unstable_by_key(|(_, connection)| connection.frames.first().copied());
        for ((hosts, _), mut connection) in unfinished {
            if let Some(&frame) = connection.frames.last() {
                let at = Moment { frame, time: None };
                self.lose_report(&mut connection, &Packet { hosts, ..Packet::new(at) });
            }
        }
    }
}
