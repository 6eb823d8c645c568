//! Recognises RTP in the commonest framings in a few comparisons.
//!
//! Nearly every frame of a large capture ends here. Whatever this does not
//! recognise is dissected in full, with the same outcome.

use super::dissect::port;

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

#[inline(always)]
pub(super) fn is_media(link_type: u32, frame: &[u8]) -> bool {
    let Some((header, rest)) = ip(link_type, frame).and_then(udp) else { return false };
    let (header, _) = match header[8] {
        0x30..=0x3f => match gtp(rest).and_then(udp) {
            Some(inner) => inner,
            None => return false,
        },
        _ => (header, rest),
    };
    let word = |at: usize| u16::from_be_bytes([header[at], header[at + 1]]);
    is_rtp(word(0), word(2), header[8]) && word(4) > 8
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
