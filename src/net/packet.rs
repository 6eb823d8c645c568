//! What is known about a packet while its layers come off.

use std::hash::BuildHasher;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use foldhash::fast::FixedState;

use super::{Carriage, Esp, Frames, Integrity, Modem, Transport, Wire};
use crate::capture::{FrameNumber, Timestamp};
use crate::radio::Teid;

/// A place in the capture.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Moment {
    pub frame: FrameNumber,
    pub time: Option<Timestamp>,
}

impl Moment {
    /// How far apart in time, in either direction: merged captures are not always sorted.
    pub(super) fn nanoseconds_from(self, other: Moment) -> Option<u64> {
        Some(self.time?.0.abs_diff(other.time?.0))
    }
}

/// Source and destination.
pub(super) type Hosts = (IpAddr, IpAddr);

#[derive(Clone, Debug)]
pub(super) struct Packet {
    pub frames: Frames,
    /// Frames that are not accounted for until this packet's fate is known.
    pub unsettled: u64,
    pub time: Option<Timestamp>,
    /// A hash of where the packet was seen: interface, link addresses, tunnels, TTL.
    pub tap: u64,
    /// Link and IP headers so far.
    pub depth: u8,
    /// Bytes that the current layer should have beyond those at hand.
    pub missing: usize,
    /// `missing` is for lack of fragments, not due to the snap length.
    pub lacks_fragments: bool,
    /// Of the innermost IP header so far.
    pub hosts: Hosts,
    /// Of the IP header around that.
    pub carrier: Option<Hosts>,
    /// The IP identification, or 0 if there is none.
    pub id: u32,
    pub ports: (u16, u16),
    pub transport: Transport,
    /// An exporter wrote its headers, so they do not show the transport.
    pub is_made_up: bool,
    pub esp: Option<Esp>,
    /// `esp` is sec-agree's in tunnel mode, so it stays with the next IP header.
    pub esp_covers_inner: bool,
    pub tunnel: Option<Hosts>,
    /// It came out of ESP under a sequence number not seen before.
    pub from_esp: bool,
    /// The radio, if the packet comes from a modem's log.
    pub modem: Option<u8>,
    /// Which of several merged inputs it is from.
    pub input: u16,
    /// The innermost GTP-U tunnel so far.
    pub gtp: Option<Teid>,
}

impl Packet {
    pub(super) const NO_HOSTS: Hosts =
        (IpAddr::V4(Ipv4Addr::UNSPECIFIED), IpAddr::V4(Ipv4Addr::UNSPECIFIED));

    pub(super) fn new(at: Moment) -> Packet {
        Packet {
            frames: Frames::from_buf_and_len([at.frame, 0], 1),
            unsettled: 1,
            time: at.time,
            tap: 0,
            depth: 0,
            missing: 0,
            lacks_fragments: false,
            hosts: Packet::NO_HOSTS,
            carrier: None,
            id: 0,
            ports: (0, 0),
            transport: Transport::Unknown,
            is_made_up: false,
            esp: None,
            esp_covers_inner: false,
            tunnel: None,
            from_esp: false,
            modem: None,
            input: 0,
            gtp: None,
        }
    }

    pub(super) fn first_frame(&self) -> FrameNumber {
        self.frames.first().copied().unwrap_or(0)
    }

    pub(super) fn moment(&self) -> Moment {
        Moment { frame: self.frames.last().copied().unwrap_or(0), time: self.time }
    }

    /// Adds something that differs from tap to tap, and not from packet to packet.
    #[inline]
    pub(super) fn mark_tap(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks::<8>();
        let last = rest.iter().fold(1, |word, byte| word << 8 | u64::from(*byte));
        for word in words.iter().map(|word| u64::from_le_bytes(*word)).chain([last]) {
            self.tap = (self.tap.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        }
    }

    /// A hash of the source, and one of the destination.
    #[inline]
    pub(super) fn host_prints(&self) -> (u64, u64) {
        let print = |host: IpAddr| match host {
            IpAddr::V4(host) => FixedState::default().hash_one(host.to_bits()),
            IpAddr::V6(host) => FixedState::default().hash_one(host.to_bits()),
        };
        (print(self.hosts.0), print(self.hosts.1))
    }

    pub(super) fn has_port(&self, port: u16) -> bool {
        self.ports.0 == port || self.ports.1 == port
    }

    /// Joins another part of the same datagram or message. [`Packet::sort_frames`] must follow.
    pub(super) fn absorb(&mut self, part: &Packet) {
        self.frames.extend_from_slice(&part.frames);
        self.unsettled += part.unsettled;
        self.time = self.time.max(part.time);
        if !self.esp.is_some_and(|esp| esp.integrity == Integrity::Wrong) {
            self.esp = part.esp.or(self.esp);
        }
    }

    pub(super) fn sort_frames(&mut self) {
        self.frames.sort_unstable();
        self.frames.dedup();
    }

    pub(super) fn carriage(&self) -> Carriage {
        match (self.modem, self.gtp) {
            (Some(radio), _) => Carriage::Modem(Modem { input: self.input, radio }),
            (None, Some(teid)) => Carriage::Tunnel(teid),
            (None, None) => Carriage::Unknown,
        }
    }

    pub(super) fn wire(&self) -> Wire {
        Wire {
            source: SocketAddr::new(self.hosts.0, self.ports.0),
            destination: SocketAddr::new(self.hosts.1, self.ports.1),
            transport: self.transport,
            esp: self.esp,
            tunnel: self.tunnel,
            carrier: self.carrier,
        }
    }
}

pub(super) const SIP_PORT: u16 = 5060;
pub(super) const SIP_TLS_PORT: u16 = 5061;

#[inline]
pub(super) fn be16(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

#[inline]
pub(super) fn be32(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}
