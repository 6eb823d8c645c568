//! Recognises RTP in the commonest framings in a few comparisons.
//!
//! Whatever this does not recognise is dissected in full, with the same outcome.

use std::net::{IpAddr, SocketAddr};

use crate::net::port;

/// Digits of pi, made odd.
const FACTORS: [u64; 4] =
    [0x243f_6a88_85a3_08d3, 0x1319_8a2e_0370_7345, 0xa409_3822_299f_31d1, 0x082e_fa98_ec4e_6c89];

/// Source and destination, as an IP header has them.
#[derive(Clone, Copy)]
pub(super) enum Addresses<'a> {
    V4(&'a [[u8; 4]; 2]),
    V6(&'a [[u8; 16]; 2]),
}

/// The innermost UDP datagram of a frame of RTP or RTCP.
#[derive(Clone, Copy)]
pub(super) struct Datagram<'a> {
    pub(super) addresses: Addresses<'a>,
    /// Source and destination.
    pub(super) ports: u32,
    pub(super) payload: &'a [u8],
}

impl<'a> Datagram<'a> {
    #[inline(always)]
    pub(super) fn of(link_type: u32, frame: &'a [u8]) -> Option<Datagram<'a>> {
        let outer = ip(link_type, frame)?;
        let (ip, (header, payload)) = match udp(outer)? {
            ([.., 0x30..=0x3f], rest) => gtp(rest).and_then(|inner| Some((inner, udp(inner)?)))?,
            plain => (outer, plain),
        };
        let word = |at: usize| u16::from_be_bytes([header[at], header[at + 1]]);
        let addresses = match ip[0] {
            _ if !is_rtp(word(0), word(2), header[8]) || word(4) <= 8 => return None,
            0x45 => Addresses::V4(ip[12..].as_chunks().0.first_chunk()?),
            _ => Addresses::V6(ip[8..].as_chunks().0.first_chunk()?),
        };
        let payload = &payload[..payload.len().min(usize::from(word(4)) - 8)];
        Some(Datagram { addresses, ports: u32::from(word(0)) << 16 | u32::from(word(2)), payload })
    }

    /// Stands for the addresses and the ports.
    #[inline(always)]
    pub(super) fn fingerprint(self) -> u64 {
        // Each word has a product of its own, so that none waits for another.
        let mix = |word: u64, factor: u64| {
            let product = u128::from(word ^ factor.rotate_left(32)) * u128::from(factor);
            product as u64 ^ (product >> 64) as u64
        };
        let add = |hash: u64, (word, factor): (&[u8; 8], u64)| {
            hash ^ mix(u64::from_le_bytes(*word), factor)
        };
        let ports = mix(self.ports.into(), 0x9e37_79b9_7f4a_7c15);
        match self.addresses {
            Addresses::V4(both) => {
                both.as_flattened().as_chunks().0.iter().zip(FACTORS).fold(ports, add)
            }
            Addresses::V6(both) => {
                both.as_flattened().as_chunks().0.iter().zip(FACTORS).fold(ports, add)
            }
        }
    }

    pub(super) fn ends(self) -> (SocketAddr, SocketAddr) {
        let [from, to] = match self.addresses {
            Addresses::V4(both) => both.map(IpAddr::from),
            Addresses::V6(both) => both.map(IpAddr::from),
        };
        ((from, (self.ports >> 16) as u16).into(), (to, self.ports as u16).into())
    }
}

/// Whether a UDP payload that starts with `first` is RTP or RTCP. ESP, IKE and DNS
/// begin with a random number, and a VXLAN header can have the same top bits.
#[inline(always)]
pub(in crate::net) fn is_rtp(source: u16, destination: u16, first: u8) -> bool {
    let may_be_media = |port| port >= 1024 && port != port::NAT_TRAVERSAL;
    first & 0xc0 == 0x80
        && may_be_media(source)
        && may_be_media(destination)
        && !(first == 0x88 && port::VXLAN.contains(&destination))
}

#[inline(always)]
fn ip(link_type: u32, frame: &[u8]) -> Option<&[u8]> {
    let (ether_type, rest) = match link_type {
        1 => (frame.get(12..14)?, frame.get(14..)?),
        113 => (frame.get(14..16)?, frame.get(16..)?),
        276 => (frame.get(0..2)?, frame.get(20..)?),
        101 | 228 | 229 => return Some(frame),
        _ => return None,
    };
    match (ether_type, rest) {
        ([0x08, 0x00] | [0x86, 0xdd], _) => Some(rest),
        ([0x81, 0x00], [_, _, 0x08, 0x00, rest @ ..] | [_, _, 0x86, 0xdd, rest @ ..]) => Some(rest),
        _ => None,
    }
}

/// The UDP header with one more byte, and the payload, of an unfragmented packet.
#[inline(always)]
fn udp(ip: &[u8]) -> Option<(&[u8; 9], &[u8])> {
    let header: &[u8; 10] = ip.first_chunk()?;
    let udp = if header[0] == 0x45 && header[9] == 17 && (header[6] & 0x3f | header[7]) == 0 {
        ip.get(20..)?
    } else if header[0] >> 4 == 6 && header[6] == 17 {
        ip.get(40..)?
    } else {
        return None;
    };
    Some((udp.first_chunk()?, &udp[8..]))
}

/// The packet in a G-PDU with at most one extension header, as on a 5G N3 link.
#[inline(always)]
fn gtp(payload: &[u8]) -> Option<&[u8]> {
    match payload {
        [0x30 | 0x38, 0xff, ..] => payload.get(8..),
        [0x31..=0x33 | 0x39..=0x3b, 0xff, ..] => payload.get(12..),
        [_, 0xff, _, _, _, _, _, _, _, _, _, 1..=0xff, 1, _, _, 0, rest @ ..] => Some(rest),
        _ => None,
    }
}
