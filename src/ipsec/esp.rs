//! The ESP trailer (RFC 4303 2.4), and whether what lies before it is clear text or noise.

use etherparse::Ipv4HeaderSlice;

use super::algorithm::{Cipher, Mac, Suite};
use super::transform::{Text, Transform};
use super::{EspPacket, Integrity};

/// SPI and sequence number.
pub(super) const HEADER_BYTES: usize = 8;

const ICMP: u8 = 1;
const IPV4: u8 = 4;
const TCP: u8 = 6;
const UDP: u8 = 17;
const IPV6: u8 = 41;
const ESP: u8 = 50;
const ICMPV6: u8 = 58;
/// IPv6 extension headers, GRE, AH, dummy packets, IPComp and SCTP.
const OTHER_PROTOCOLS: [u8; 10] = [0, 43, 44, 47, ESP, 51, 59, 60, 108, 132];

/// How unlikely it is that noise would look like this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Likeness {
    /// Nothing speaks for it, except that it can be split.
    None,
    /// About one noisy packet in 4,000 gets here: enough to go on with a known SA.
    Plausible,
    /// Less than one in a million: enough to decide about an SA.
    Convincing,
}

/// One way to read a packet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    pub payload: Text,
    /// Unknown in a cut packet that shows no clear header.
    pub next_header: Option<u8>,
    pub integrity: Integrity,
    pub likeness: Likeness,
}

/// The sizes of IV and ICV around a payload that is not encrypted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct NullLayout {
    iv: u8,
    icv: u8,
}

impl NullLayout {
    /// The HMACs of IMS first, then GMAC, then the rest.
    const ALL: [NullLayout; 6] = [
        NullLayout { iv: 0, icv: 12 },
        NullLayout { iv: 0, icv: 16 },
        NullLayout { iv: 8, icv: 16 },
        NullLayout { iv: 0, icv: 24 },
        NullLayout { iv: 0, icv: 32 },
        NullLayout { iv: 0, icv: 0 },
    ];

    /// Tells null encryption from the packet alone, after RFC 5879.
    pub(super) fn recognise(packet: &EspPacket<'_>) -> Option<NullLayout> {
        NullLayout::ALL.into_iter().find(|layout| {
            layout.read(packet).is_some_and(|reading| reading.likeness == Likeness::Convincing)
        })
    }

    pub(super) fn suite(self) -> Suite {
        match self.iv {
            0 => Suite { cipher: Cipher::Null, mac: Mac::Unchecked(self.icv) },
            _ => Suite { cipher: Cipher::AesGmac, mac: Mac::None },
        }
    }

    pub(super) fn read(self, packet: &EspPacket<'_>) -> Option<Reading> {
        let start = HEADER_BYTES + usize::from(self.iv);
        let icv = if packet.cut { 0 } else { self.icv.into() };
        let text = Text::in_packet(start, packet.bytes.len().checked_sub(start + icv)?);
        Some(split(text, packet, &[], Integrity::Unchecked))
    }
}

#[inline]
pub(super) fn read(
    transform: &mut Transform,
    packet: &EspPacket<'_>,
    scratch: &mut Vec<u8>,
) -> Option<Reading> {
    let (text, mut integrity) = transform.open(packet.bytes, HEADER_BYTES, packet.cut, scratch)?;
    if integrity == Integrity::Wrong && find_high_sequence(transform, packet, scratch) {
        integrity = Integrity::Verified;
    }
    Some(split(text, packet, scratch, integrity))
}

/// The high half of a 64-bit number is not sent. It has gone up if the low half has wrapped, and is
/// lower in a late packet or one from before the keys were saved (RFC 4303 A2.2, A3).
#[cold]
fn find_high_sequence(
    transform: &mut Transform,
    packet: &EspPacket<'_>,
    scratch: &mut Vec<u8>,
) -> bool {
    let Some(known) = transform.high_sequence else { return false };
    for high in [1, -1, 2, -2, 3, -3].into_iter().filter_map(|by| known.checked_add_signed(by)) {
        transform.high_sequence = Some(high);
        let opened = transform.open(packet.bytes, HEADER_BYTES, false, scratch);
        if matches!(opened, Some((_, Integrity::Verified))) {
            return true;
        }
    }
    transform.high_sequence = Some(known);
    false
}

fn split(mut text: Text, packet: &EspPacket<'_>, scratch: &[u8], integrity: Integrity) -> Reading {
    let bytes = text.of(packet.bytes, scratch);
    let (next_header, likeness) = if packet.cut {
        let protocol = protocol_of_beginning(bytes);
        (protocol, protocol.map_or(Likeness::None, |_| Likeness::Convincing))
    } else if let Some((padded, &[pad, protocol])) = bytes.split_last_chunk()
        && let Some(length) = padded.len().checked_sub(pad.into())
    {
        text.length = length;
        (Some(protocol), likeness(protocol, &padded[..length], &padded[length..]))
    } else {
        (None, Likeness::None)
    };
    Reading { payload: text, next_header, integrity, likeness }
}

fn number_at(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?).into())
}

fn likeness(protocol: u8, payload: &[u8], padding: &[u8]) -> Likeness {
    let counts_up = padding.iter().zip(1..=u8::MAX).all(|(byte, count)| *byte == count);
    // Filler may follow the inner packet (RFC 4303 2.7), and some stacks pad with other bytes.
    let has_length = |length: Option<usize>| {
        length.is_some_and(|length| {
            length == payload.len() || counts_up && !padding.is_empty() && length < payload.len()
        })
    };
    let is_convincing = match (protocol, payload) {
        (UDP, _) => has_length(number_at(payload, 4).filter(|length| *length >= 8)),
        (TCP, _) => is_tcp(payload) && (counts_up || padding.len() < 16),
        (IPV4, [0x45..=0x4f, ..]) => has_length(number_at(payload, 2)),
        (IPV6, [0x60..=0x6f, ..]) => has_length(number_at(payload, 4).map(|length| length + 40)),
        (ICMP, [0..=18, 0..=15, ..]) | (ICMPV6, [1..=4 | 128..=143, 0..=7, ..]) => counts_up,
        (IPV4 | IPV6 | ICMP | ICMPV6, _) => false,
        _ if OTHER_PROTOCOLS.contains(&protocol) => counts_up && padding.len() >= 2,
        _ => return Likeness::None,
    };
    match (is_convincing, counts_up) {
        (true, _) => Likeness::Convincing,
        (false, true) => Likeness::Plausible,
        (false, false) => Likeness::None,
    }
}

fn is_tcp(bytes: &[u8]) -> bool {
    const URGENT: u8 = 0x20;
    const ACK_RST_SYN: u8 = 0x16;
    matches!(bytes.get(12..20), Some(&[offset @ 0x50..=0xff, flags, _, _, _, _, 0, 0])
        if offset & 0x0e == 0 && flags & URGENT == 0 && flags & ACK_RST_SYN != 0)
}

/// What a payload is whose trailer, which would have said so, was not captured.
fn protocol_of_beginning(bytes: &[u8]) -> Option<u8> {
    /// The most that padding, trailer and ICV add to the inner packet.
    const SLACK: usize = 64;
    const JUMBO_BYTES: usize = 9216;
    let is_ipv4 = Ipv4HeaderSlice::from_slice(bytes)
        .is_ok_and(|header| header.to_header().calc_header_checksum() == header.header_checksum());
    // Both addresses are global, unique local, link-local or multicast.
    let is_ipv6 = matches!(bytes, [0x60..=0x6f, _, _, _, _, _, TCP | UDP | ESP | ICMPV6 | 44, ..])
        && number_at(bytes, 4).is_some_and(|length| length <= JUMBO_BYTES)
        && [8, 24].iter().all(|at| matches!(bytes.get(*at), Some(0x20..=0x3f | 0xfc..)));
    let is_text = |text: &[u8]| text.iter().all(|byte| matches!(byte, b' '..=b'~' | b'\r' | b'\n'));
    let is_udp = number_at(bytes, 4).is_some_and(|length| length + SLACK >= bytes.len())
        && bytes.get(8..24).is_some_and(is_text)
        && !is_text(&bytes[..8]);
    [(is_ipv4, IPV4), (is_tcp(bytes), TCP), (is_udp, UDP), (is_ipv6, IPV6)]
        .into_iter()
        .find_map(|(fits, protocol)| fits.then_some(protocol))
}
