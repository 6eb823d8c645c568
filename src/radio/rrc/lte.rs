//! LTE's RRC (TS 36.331 6.2).

use super::message::{Known, Message, nas, nothing, reestablishment_cause, skip_node};
use crate::capture::Channel::{self, LteDlCcch, LteDlDcch, LteUlCcch, LteUlDcch};
use crate::radio::Action::*;
use crate::radio::Technology::{Cdma2000, Gsm, Lte, Nr, Umts};
use crate::radio::bits::Bits;
use crate::radio::{Cause, Establishment};

const TRANSACTION_BITS: usize = 2;

pub(super) fn identify(channel: Channel, bits: &mut Bits<'_>) -> Option<Known> {
    let width = match channel {
        LteUlCcch => 2,
        LteDlCcch => 3,
        _ => 5,
    };
    Some(match (channel, bits.small(width)?) {
        (LteUlCcch, 0) => ("RRCConnectionReestablishmentRequest", AskReestablishment, regain),
        (LteUlCcch, 1) => ("RRCConnectionRequest", Open, request),
        (LteDlCcch, 1) => ("RRCConnectionReestablishmentReject", RefuseReestablishment, nothing),
        (LteDlCcch, 2) => ("RRCConnectionReject", Refuse, nothing),
        (LteDlDcch, 1) => ("DLInformationTransfer", Transport, downlink_transfer),
        (LteDlDcch, 3) => ("MobilityFromEUTRACommand", Handover, mobility),
        (LteDlDcch, 4) => ("RRCConnectionReconfiguration", Transport, reconfiguration),
        (LteDlDcch, 5) => ("RRCConnectionRelease", Release, release),
        (LteUlDcch, 3) => ("RRCConnectionReestablishmentComplete", Reestablished, nothing),
        (LteUlDcch, 4) => ("RRCConnectionSetupComplete", Transport, setup_complete),
        (LteUlDcch, 9) => ("ULInformationTransfer", Transport, transfer),
        _ => return None,
    })
}

fn request(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    let is_for_5gc = bits.flag()?;
    bits.skip(41)?;
    let cause = bits.small(3)?;
    message.control.establishment =
        Some(if is_for_5gc { Establishment::of_ngap(cause) } else { Establishment::of_lte(cause) });
    Some(())
}

fn regain(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    bits.zeros(1)?;
    bits.skip(41)?;
    reestablishment_cause(message, bits)
}

fn downlink_transfer(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    bits.skip(TRANSACTION_BITS)?;
    transfer(message, bits)
}

fn transfer(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    message.hides_nas = bits.small(3)? != 0;
    bits.skip(1)?;
    let is_cdma2000 = bits.small(2)? != 0;
    if message.hides_nas || is_cdma2000 { Some(()) } else { nas(message, bits) }
}

fn setup_complete(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    bits.skip(TRANSACTION_BITS)?;
    bits.zeros(3)?;
    let [has_node, _] = bits.flags()?;
    bits.skip(3)?;
    if has_node {
        skip_node(bits)?;
    }
    nas(message, bits)
}

fn reconfiguration(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    bits.skip(TRANSACTION_BITS)?;
    bits.zeros(4)?;
    let [has_measurements, has_mobility, has_nas, _, _, _] = bits.flags()?;
    message.hides_nas = has_nas && (has_measurements || has_mobility);
    if !has_nas || message.hides_nas {
        return Some(());
    }
    (0..=bits.small(4)?).try_for_each(|_| nas(message, bits))
}

fn release(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    const CS_FALLBACK_HIGH_PRIORITY: u8 = 2;
    let control = &mut message.control;
    bits.skip(TRANSACTION_BITS)?;
    bits.zeros(3)?;
    let [is_redirected, _, _] = bits.flags()?;
    control.is_cs_fallback = bits.small(2)? == CS_FALLBACK_HIGH_PRIORITY;
    if is_redirected {
        let targets = [Lte, Gsm, Umts, Umts, Cdma2000, Cdma2000, Umts, Nr, Nr];
        control.target = targets.get(usize::from(bits.extensible(6)?)).copied();
        control.cause = Some(Cause::Redirection);
    }
    Some(())
}

fn mobility(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    let control = &mut message.control;
    bits.skip(TRANSACTION_BITS)?;
    bits.zeros(2)?;
    let [is_release_9, _, is_cs_fallback] = bits.flags()?;
    control.is_cs_fallback = is_cs_fallback;
    control.target = match if is_release_9 { bits.extensible(3)? } else { bits.small(1)? } {
        0 => {
            bits.skip(2)?;
            let targets = [Umts, Gsm, Cdma2000, Cdma2000, Nr, Lte];
            targets.get(usize::from(bits.extensible(8)?)).copied()
        }
        // A cell change order, and the enhanced fallback to 1xRTT.
        1 => Some(Gsm),
        _ => Some(Cdma2000),
    };
    Some(())
}
