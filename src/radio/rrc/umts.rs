//! UMTS's RRC (TS 25.331 11.2).

use super::message::{Known, Message, nothing, skip_plmn};
use crate::capture::Channel::{self, UmtsDlDcch, UmtsUlCcch, UmtsUlDcch};
use crate::radio::Action::*;
use crate::radio::Establishment;
use crate::radio::bits::Bits;

const INTEGRITY_BITS: usize = 36;

pub(super) fn identify(channel: Channel, bits: &mut Bits<'_>) -> Option<Known> {
    if bits.flag()? {
        bits.skip(INTEGRITY_BITS)?;
    }
    Some(match (channel, bits.small(if channel == UmtsUlCcch { 2 } else { 5 })?) {
        (UmtsUlCcch, 1) => ("RRCConnectionRequest", Open, request),
        (UmtsUlDcch, 5) => ("InitialDirectTransfer", Transport, transfer::<2, 16>),
        (UmtsUlDcch, 27) => ("UplinkDirectTransfer", Transport, transfer::<2, 0>),
        (UmtsDlDcch, 5) => ("DownlinkDirectTransfer", Transport, transfer::<4, 0>),
        (UmtsDlDcch, 15) => ("RRCConnectionRelease", Release, nothing),
        _ => return None,
    })
}

fn request(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    bits.skip(2)?;
    match bits.small(3)? {
        // An IMSI; a TMSI or P-TMSI with its area; an IMEI.
        0 => bits.small(4).and_then(|more| bits.skip(4 * (6 + usize::from(more))))?,
        kind @ (1 | 2) => {
            bits.skip(32)?;
            skip_plmn(bits, true)?;
            bits.skip(if kind == 1 { 16 } else { 24 })?;
        }
        3 => bits.skip(60)?,
        _ => return None,
    }
    message.control.establishment = Some(match bits.small(5)? {
        0 => Establishment::MoVoiceCall,
        1..=4 => Establishment::MoData,
        5..=8 | 17..=19 => Establishment::MtAccess,
        9 => Establishment::Emergency,
        10..=15 => Establishment::MoSignalling,
        _ => Establishment::Other,
    });
    Some(())
}

/// So many bits come before the domain, and between that and the NAS message.
fn transfer<const BEFORE: usize, const AFTER: usize>(
    message: &mut Message,
    bits: &mut Bits<'_>,
) -> Option<()> {
    bits.skip(BEFORE + 1 + AFTER)?;
    let length = bits.number(12)? as usize + 1;
    message.nas.push(bits.unaligned(length)?);
    Some(())
}
