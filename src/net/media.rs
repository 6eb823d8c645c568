//! Recognises RTP in the commonest framings in a few comparisons, and notes who had any when.
//!
//! Nearly every frame of a large capture ends here. Whatever this does not
//! recognise is dissected in full, with the same outcome.

use std::net::IpAddr;

use foldhash::HashMap;

use super::dissect::port;
use super::packet::Hosts;
use crate::capture::Timestamp;

/// Further addresses share one time.
const MAX_ADDRESSES: usize = 1 << 20;
const FILTER_BITS: u32 = 12;
/// Times are cut to about a second.
const TICK_BITS: u32 = 30;

/// When each address last sent or received RTP.
#[derive(Default)]
pub(crate) struct Media {
    latest: HashMap<IpAddr, Timestamp>,
    of_further: Option<Timestamp>,
    /// Hashes of the hosts and the tick of packets that are noted, so that most need no look-up.
    filter: Vec<u64>,
}

impl Media {
    pub(crate) fn is_empty(&self) -> bool {
        self.latest.is_empty()
    }

    pub(crate) fn latest(&self, address: IpAddr) -> Option<Timestamp> {
        self.latest.get(&address).copied().or(self.of_further)
    }

    /// Takes what [`addresses`] gave.
    #[inline(always)]
    pub(super) fn note_raw(&mut self, addresses: Addresses<'_>, time: Option<Timestamp>) {
        let tick = time.unwrap_or_default().0 as u64 >> TICK_BITS;
        let mix = |hash: u64, word: &[u8; 8]| {
            (hash.rotate_left(23) ^ u64::from_le_bytes(*word)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        let hash = match addresses {
            Addresses::V4(both) => mix(tick, both),
            Addresses::V6(both) => both.as_chunks().0.iter().fold(tick, mix),
        };
        let at = (hash >> (u64::BITS - FILTER_BITS)) as usize;
        if self.filter.get(at) != Some(&hash) {
            self.note_unfiltered(addresses, time, (at, hash));
        }
    }

    #[cold]
    fn note_unfiltered(&mut self, raw: Addresses<'_>, time: Option<Timestamp>, mark: (usize, u64)) {
        self.filter.resize(1 << FILTER_BITS, 0);
        self.filter[mark.0] = mark.1;
        let hosts = match raw {
            Addresses::V4(both) => pair::<4>(both),
            Addresses::V6(both) => pair::<16>(both),
        };
        self.note(hosts, time);
    }

    pub(super) fn note(&mut self, (source, destination): Hosts, time: Option<Timestamp>) {
        let Some(Timestamp(time)) = time else { return };
        let time = Timestamp(time >> TICK_BITS << TICK_BITS);
        for address in [source, destination] {
            if self.latest.len() < MAX_ADDRESSES || self.latest.contains_key(&address) {
                let latest = self.latest.entry(address).or_insert(time);
                *latest = time.max(*latest);
            } else {
                self.of_further = self.of_further.max(Some(time));
            }
        }
    }
}

/// Source and destination, as an IP header has them.
#[derive(Clone, Copy)]
pub(super) enum Addresses<'a> {
    V4(&'a [u8; 8]),
    V6(&'a [u8; 32]),
}

fn pair<const N: usize>(both: &[u8]) -> Hosts
where
    IpAddr: From<[u8; N]>,
{
    let each = both.as_chunks::<N>().0;
    (each[0].into(), each[1].into())
}

/// Whether a UDP payload that starts with `first` is RTP or RTCP. ESP, IKE and DNS
/// begin with a random number, and a VXLAN header can have the same top bits.
#[inline(always)]
pub(super) fn is_rtp(source: u16, destination: u16, first: u8) -> bool {
    let may_be_media = |port| port >= 1024 && port != port::NAT_TRAVERSAL;
    first & 0xc0 == 0x80
        && may_be_media(source)
        && may_be_media(destination)
        && !(first == 0x88 && port::VXLAN.contains(&destination))
}

/// The innermost addresses of a frame, if it is RTP.
#[inline(always)]
pub(super) fn addresses(link_type: u32, frame: &[u8]) -> Option<Addresses<'_>> {
    let outer = ip(link_type, frame)?;
    let (ip, header) = match udp(outer)? {
        ([.., 0x30..=0x3f], rest) => gtp(rest).and_then(|inner| Some((inner, udp(inner)?.0)))?,
        (header, _) => (outer, header),
    };
    let word = |at: usize| u16::from_be_bytes([header[at], header[at + 1]]);
    match ip[0] {
        _ if !is_rtp(word(0), word(2), header[8]) || word(4) <= 8 => None,
        0x45 => ip[12..].first_chunk().map(Addresses::V4),
        _ => ip[8..].first_chunk().map(Addresses::V6),
    }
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
