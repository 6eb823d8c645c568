//! GSMTAP versions 2 and 3, as SCAT and QCSuper write them.

use crate::capture::{Channel, Direction};

const UPLINK_FLAG: u8 = 0x40;
const END_OF_TAGS: [u8; 2] = [0xff, 0xfe];
const RRC_OF_LTE: [Channel; 4] =
    [Channel::LteDlCcch, Channel::LteDlDcch, Channel::LteUlCcch, Channel::LteUlDcch];

pub(crate) struct Tapped<'a> {
    pub channel: Channel,
    /// Only QCSuper says it for NAS, and only by marking the uplink.
    pub direction: Option<Direction>,
    pub message: &'a [u8],
}

/// `None` for broadcasts, paging and all else that is of no use here.
pub(crate) fn decode(bytes: &[u8]) -> Option<Tapped<'_>> {
    match bytes.first()? {
        2 => version_2(bytes),
        3 => version_3(bytes),
        _ => None,
    }
}

fn version_2(bytes: &[u8]) -> Option<Tapped<'_>> {
    let header: &[u8; 16] = bytes.first_chunk()?;
    let channel = match (header[2], header[12]) {
        // The stand-alone and the fast associated control channels.
        (0x01, 6..=10) => Channel::GsmLapdm,
        (0x02, _) => Channel::CircuitNas,
        (0x0c, 0) => Channel::UmtsDlDcch,
        (0x0c, 1) => Channel::UmtsUlDcch,
        (0x0c, 3) => Channel::UmtsUlCcch,
        (0x0d, subtype) => *RRC_OF_LTE.get(usize::from(subtype))?,
        (0x12, _) => Channel::EpsNas,
        _ => return None,
    };
    let direction = match header[4] & UPLINK_FLAG {
        0 => (channel == Channel::GsmLapdm).then_some(Direction::Downlink),
        _ => Some(Direction::Uplink),
    };
    Some(Tapped { channel, direction, message: bytes.get(4 * usize::from(header[1])..)? })
}

fn version_3(bytes: &[u8]) -> Option<Tapped<'_>> {
    let (&[_, _, _, _, a, b, c, d], mut rest) = bytes.split_first_chunk()?;
    let channel = match (u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d])) {
        (0x0403, subtype @ 8..=11) => RRC_OF_LTE[usize::from(subtype - 8)],
        (0x0404, _) => Channel::EpsNas,
        (0x0503, 3) => Channel::NrDlCcch,
        (0x0503, 4) => Channel::NrDlDcch,
        (0x0503, 7) => Channel::NrUlCcch,
        (0x0503, 9) => Channel::NrUlDcch,
        (0x0504, _) => Channel::FiveGsNas,
        _ => return None,
    };
    // The header's own length is rounded up although nothing is padded, so the tags must be walked.
    while !rest.starts_with(&END_OF_TAGS) {
        let (&[_, _, high, low], value) = rest.split_first_chunk()?;
        rest = value.get(usize::from(u16::from_be_bytes([high, low]))..)?;
    }
    Some(Tapped { channel, direction: None, message: &rest[END_OF_TAGS.len()..] })
}
