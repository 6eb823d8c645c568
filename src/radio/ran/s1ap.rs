//! The procedures and elements of S1AP (TS 36.413 9.3).

use super::encoding::{plmn, sequence, tunnels};
use super::message::{Message, Procedure};
use crate::capture::Direction::{Downlink, Uplink};
use crate::radio::Action::*;
use crate::radio::bits::Bits;
use crate::radio::{Bearer, BearerChange, Cause, Establishment, Flow, Technology};

#[rustfmt::skip]
pub(super) const PROCEDURES: &[Procedure] = &[
    (0, Uplink, &[("HandoverRequired", Handover), ("HandoverCommand", Handover), ("HandoverPreparationFailure", Fail)]),
    (1, Downlink, &[("HandoverRequest", Arrive), ("HandoverRequestAcknowledge", Arrive), ("HandoverFailure", Fail)]),
    (2, Uplink, &[("HandoverNotify", Arrive)]),
    (3, Uplink, &[("PathSwitchRequest", Arrive), ("PathSwitchRequestAcknowledge", Arrive), ("PathSwitchRequestFailure", Fail)]),
    (4, Uplink, &[("HandoverCancel", Fail), ("HandoverCancelAcknowledge", Configure)]),
    (5, Downlink, &[("E-RABSetupRequest", Configure), ("E-RABSetupResponse", Configure)]),
    (6, Downlink, &[("E-RABModifyRequest", Configure), ("E-RABModifyResponse", Configure)]),
    (7, Downlink, &[("E-RABReleaseCommand", Configure), ("E-RABReleaseResponse", Configure)]),
    (8, Uplink, &[("E-RABReleaseIndication", Configure)]),
    (9, Downlink, &[("InitialContextSetupRequest", Configure), ("InitialContextSetupResponse", Configure), ("InitialContextSetupFailure", Fail)]),
    (11, Downlink, &[("DownlinkNASTransport", Transport)]),
    (12, Uplink, &[("InitialUEMessage", Open)]),
    (13, Uplink, &[("UplinkNASTransport", Transport)]),
    (16, Uplink, &[("NASNonDeliveryIndication", Fail)]),
    (18, Uplink, &[("UEContextReleaseRequest", AskRelease)]),
    (21, Downlink, &[("UEContextModificationRequest", Configure), ("UEContextModificationResponse", Configure), ("UEContextModificationFailure", Fail)]),
    (23, Downlink, &[("UEContextReleaseCommand", Release), ("UEContextReleaseComplete", Released)]),
    (50, Uplink, &[("E-RABModificationIndication", Configure), ("E-RABModificationConfirm", Configure)]),
];

pub(super) fn element(message: &mut Message, id: u16, bits: &mut Bits<'_>) -> Option<()> {
    let control = &mut message.control;
    match id {
        0 => message.core_id = Some(bits.wide(2)?),
        8 => message.ran_id = Some(bits.wide(2)?),
        88 => message.former_core_id = Some(bits.wide(2)?),
        99 => {
            let is_pair = bits.small(2)? == 0;
            bits.skip(if is_pair { 2 } else { 0 })?;
            message.core_id = Some(bits.wide(2)?);
            message.ran_id = if is_pair { Some(bits.wide(2)?) } else { None };
        }
        // What could not be delivered comes back, and is not sent a second time.
        26 if control.action != Fail => message.nas.push(bits.string()?.into()),
        2 => control.cause = Some(cause(bits)?),
        67 => message.plmn = Some(sequence(bits, |bits, []| plmn(bits).zip(bits.skip(16)))?.0),
        96 => {
            bits.skip(2)?;
            message.temporary = Some(bits.number(8)? << 32 | bits.aligned(4)?);
        }
        134 => control.establishment = Some(Establishment::of_lte(bits.extensible(5)?)),
        108 => control.is_cs_fallback = true,
        125 => control.is_srvcc = true,
        1 if control.action == Handover => {
            control.target = match bits.extensible(5)? {
                1 => Some(Technology::Umts),
                2 => Some(Technology::Gsm),
                5 => Some(Technology::Nr),
                _ => Some(Technology::Lte),
            }
        }
        16 | 24 | 53 | 95 => list(message, bits, BearerChange::Requested)?,
        18 | 22 | 28 | 51 | 199 => list(message, bits, BearerChange::Established)?,
        30 => list(message, bits, BearerChange::Modified)?,
        29 | 32 | 48 => list(message, bits, BearerChange::Failed)?,
        33 | 110 => list(message, bits, BearerChange::Released)?,
        _ => {}
    }
    Some(())
}

fn list(message: &mut Message, bits: &mut Bits<'_>, change: BearerChange) -> Option<()> {
    const TO_SET_UP: u16 = 17;
    const ADMITTED: u16 = 20;
    const WITH_CAUSE: u16 = 35;
    const TO_MODIFY: u16 = 36;
    const OF_CONTEXT: u16 = 52;
    for _ in 0..=bits.aligned(1)? {
        let (kind, mut item) = super::encoding::element(bits)?;
        let bits = &mut item;
        bits.zeros(1)?;
        let has_nas = matches!(kind, TO_SET_UP | TO_MODIFY) || kind == OF_CONTEXT && bits.flag()?;
        bits.skip(if kind == ADMITTED { 5 } else { 1 })?;
        let mut bearer = Bearer { has_nas, ..Bearer::new(bits.extensible(16)?, change) };
        if matches!(kind, TO_SET_UP | TO_MODIFY | OF_CONTEXT) {
            bearer.flows.push(Flow::new(bearer.id, Some(quality(bits)?)));
        }
        match kind {
            WITH_CAUSE => bearer.cause = Some(cause(bits)?),
            TO_MODIFY => {}
            _ => bearer.tunnels = tunnels(bits)?,
        }
        message.control.bearers.push(bearer);
        if has_nas {
            message.nas.push(bits.string()?.into());
        }
    }
    Some(())
}

/// The QCI. Priority and bit rates are skipped.
fn quality(bits: &mut Bits<'_>) -> Option<u8> {
    sequence(bits, |bits, [has_rates]| {
        let class = bits.aligned(1)? as u8;
        sequence(bits, |bits, []| bits.skip(6))?;
        if has_rates {
            sequence(bits, |bits, []| (0..4).try_for_each(|_| bits.wide(3).map(drop)))?;
        }
        Some(class)
    })
}

fn cause(bits: &mut Bits<'_>) -> Option<Cause> {
    bits.zeros(1)?;
    super::encoding::cause(bits, 36, |number| match number {
        2 => Some(Cause::SuccessfulHandover),
        1 | 6 | 8 => Some(Cause::HandoverFailure),
        20 => Some(Cause::UserInactivity),
        21 => Some(Cause::RadioConnectionLost),
        23 => Some(Cause::CsFallback),
        24 => Some(Cause::NotAvailableForPs),
        25 => Some(Cause::NoRadioResources),
        26 => Some(Cause::RadioProcedureFailed),
        28 | 36 => Some(Cause::Redirection),
        39 => Some(Cause::PreEmption),
        _ => None,
    })
}
