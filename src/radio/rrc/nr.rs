//! NR's RRC (TS 38.331 6.2).

use super::message::{Known, Message, nas, nothing, reestablishment_cause, skip_node};
use crate::capture::Channel::{self, NrDlCcch, NrDlDcch, NrUlCcch, NrUlDcch};
use crate::radio::Action::*;
use crate::radio::Technology::{Lte, Nr, Umts};
use crate::radio::bits::Bits;
use crate::radio::{Cause, Establishment};

pub(super) fn identify(channel: Channel, bits: &mut Bits<'_>) -> Option<Known> {
    let width = if matches!(channel, NrUlCcch | NrDlCcch) { 3 } else { 5 };
    Some(match (channel, bits.small(width)?) {
        (NrUlCcch, 0) => ("RRCSetupRequest", Open, request),
        (NrUlCcch, 1) => ("RRCResumeRequest", Open, resume),
        (NrUlCcch, 2) => ("RRCReestablishmentRequest", AskReestablishment, regain),
        (NrDlCcch, 0) => ("RRCReject", Refuse, nothing),
        (NrDlDcch, 0) => ("RRCReconfiguration", Transport, reconfiguration),
        (NrDlDcch, 2) => ("RRCRelease", Release, release),
        (NrDlDcch, 5) => ("DLInformationTransfer", Transport, downlink_transfer),
        (NrDlDcch, 8) => ("MobilityFromNRCommand", Handover, mobility),
        (NrUlDcch, 2) => ("RRCSetupComplete", Transport, setup_complete),
        (NrUlDcch, 3) => ("RRCReestablishmentComplete", Reestablished, nothing),
        (NrUlDcch, 7) => ("ULInformationTransfer", Transport, transfer),
        _ => return None,
    })
}

/// Behind the transaction and the choice of version: which optional fields follow.
fn options<const N: usize>(bits: &mut Bits<'_>) -> Option<[bool; N]> {
    bits.skip(2)?;
    bits.zeros(1)?;
    bits.flags()
}

fn request(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    bits.skip(40)?;
    message.control.establishment = Some(match bits.small(4)? {
        cause @ ..10 => Establishment::of_ngap(cause),
        _ => Establishment::Other,
    });
    Some(())
}

/// Its causes have an area update at 8.
fn resume(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    bits.skip(40)?;
    message.control.establishment = Some(match bits.small(4)? {
        cause @ 0..=7 => Establishment::of_ngap(cause),
        cause @ (9 | 10) => Establishment::of_ngap(cause - 1),
        _ => Establishment::Other,
    });
    Some(())
}

fn regain(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    bits.skip(42)?;
    reestablishment_cause(message, bits)
}

fn downlink_transfer(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    bits.skip(2)?;
    transfer(message, bits)
}

fn transfer(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    bits.zeros(1)?;
    let [has_nas, _, _] = bits.flags()?;
    if has_nas { nas(message, bits) } else { Some(()) }
}

/// NAS lies behind the bearers' configuration. It comes when they change.
fn reconfiguration(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    let [has_bearers, _, _, _, has_extension] = options(bits)?;
    message.hides_nas = has_bearers && has_extension;
    Some(())
}

fn setup_complete(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    let [has_node, has_node_type, has_slices, _, _, _] = options(bits)?;
    bits.skip(4)?;
    if has_node {
        skip_node(bits)?;
    }
    bits.skip(has_node_type.into())?;
    if has_slices {
        for _ in 0..=bits.small(3)? {
            let has_differentiator = bits.flag()?;
            bits.skip(if has_differentiator { 32 } else { 8 })?;
        }
    }
    nas(message, bits)
}

fn release(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    let [is_redirected, _, _, _, _, _] = options(bits)?;
    if is_redirected {
        message.control.target = [Nr, Lte].get(usize::from(bits.extensible(2)?)).copied();
        message.control.cause = Some(Cause::Redirection);
    }
    Some(())
}

fn mobility(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    options::<3>(bits)?;
    message.control.target = [Lte, Umts].get(usize::from(bits.extensible(4)?)).copied();
    Some(())
}
