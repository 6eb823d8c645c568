//! The procedures and elements of NGAP (TS 38.413 9.4).

use super::encoding::{plmn, sequence};
use super::message::{Message, Procedure};
use super::transfer;
use super::transfer::cause;
use crate::capture::Direction::{Downlink, Uplink};
use crate::radio::Action::*;
use crate::radio::bits::Bits;
use crate::radio::nas::Plmn;
use crate::radio::{Bearer, BearerChange, Establishment, Technology};

#[rustfmt::skip]
pub(super) const PROCEDURES: &[Procedure] = &[
    (4, Downlink, &[("DownlinkNASTransport", Transport)]),
    (10, Uplink, &[("HandoverCancel", Fail), ("HandoverCancelAcknowledge", Configure)]),
    (11, Uplink, &[("HandoverNotify", Arrive)]),
    (12, Uplink, &[("HandoverRequired", Handover), ("HandoverCommand", Handover), ("HandoverPreparationFailure", Fail)]),
    (13, Downlink, &[("HandoverRequest", Arrive), ("HandoverRequestAcknowledge", Arrive), ("HandoverFailure", Fail)]),
    (14, Downlink, &[("InitialContextSetupRequest", Configure), ("InitialContextSetupResponse", Configure), ("InitialContextSetupFailure", Fail)]),
    (15, Uplink, &[("InitialUEMessage", Open)]),
    (19, Uplink, &[("NASNonDeliveryIndication", Fail)]),
    (25, Uplink, &[("PathSwitchRequest", Arrive), ("PathSwitchRequestAcknowledge", Arrive), ("PathSwitchRequestFailure", Fail)]),
    (26, Downlink, &[("PDUSessionResourceModifyRequest", Configure), ("PDUSessionResourceModifyResponse", Configure)]),
    (28, Downlink, &[("PDUSessionResourceReleaseCommand", Configure), ("PDUSessionResourceReleaseResponse", Configure)]),
    (29, Downlink, &[("PDUSessionResourceSetupRequest", Configure), ("PDUSessionResourceSetupResponse", Configure)]),
    (30, Uplink, &[("PDUSessionResourceNotify", Configure)]),
    (40, Downlink, &[("UEContextModificationRequest", Configure), ("UEContextModificationResponse", Configure), ("UEContextModificationFailure", Fail)]),
    (41, Downlink, &[("UEContextReleaseCommand", Release), ("UEContextReleaseComplete", Released)]),
    (42, Uplink, &[("UEContextReleaseRequest", AskRelease)]),
    (46, Uplink, &[("UplinkNASTransport", Transport)]),
];

/// What the items of a list have between the session's identity and its transfer.
#[derive(Clone, Copy, PartialEq)]
enum Item {
    Bare,
    Slice,
    Nas,
    NasAndSlice,
}

pub(super) fn element(message: &mut Message, id: u16, bits: &mut Bits<'_>) -> Option<()> {
    use BearerChange::{Established, Failed, Modified, Requested};
    let control = &mut message.control;
    match id {
        10 => message.core_id = Some(bits.wide(3)?),
        85 => message.ran_id = Some(bits.wide(2)?),
        100 => message.former_core_id = Some(bits.wide(3)?),
        114 => {
            let is_pair = bits.small(2)? == 0;
            bits.skip(if is_pair { 2 } else { 0 })?;
            message.core_id = Some(bits.wide(3)?);
            message.ran_id = if is_pair { Some(bits.wide(2)?) } else { None };
        }
        // What could not be delivered comes back, and is not sent a second time.
        38 if control.action != Fail => message.nas.push(bits.string()?.into()),
        15 => control.cause = Some(cause(bits)?),
        121 => message.plmn = place(bits),
        26 => {
            bits.skip(2)?;
            message.temporary = Some(bits.number(16)? << 32 | bits.aligned(4)?);
        }
        90 => control.establishment = Some(Establishment::of_ngap(bits.extensible(10)?)),
        24 => control.is_emergency_fallback = true,
        29 if control.action == Handover => {
            control.target = match bits.extensible(3)? {
                1 => Some(Technology::Lte),
                3 => Some(Technology::Umts),
                _ => Some(Technology::Nr),
            };
            control.is_srvcc = control.target == Some(Technology::Umts);
        }
        71 | 74 => list(message, bits, Item::NasAndSlice, Requested, transfer::request)?,
        73 => list(message, bits, Item::Slice, Requested, transfer::request)?,
        64 => list(message, bits, Item::Nas, Modified, transfer::request)?,
        72 | 75 => list(message, bits, Item::Bare, Established, transfer::set_up)?,
        53 => list(message, bits, Item::Bare, Established, transfer::moved::<5>)?,
        76 => list(message, bits, Item::Bare, Established, transfer::moved::<3>)?,
        65 => list(message, bits, Item::Bare, Modified, transfer::modified)?,
        66 => list(message, bits, Item::Bare, Modified, transfer::notified)?,
        54 | 55 | 58 | 132 => list(message, bits, Item::Bare, Failed, transfer::ended::<2>)?,
        67 | 79 => list(message, bits, Item::Bare, BearerChange::Released, transfer::ended::<1>)?,
        _ => {}
    }
    Some(())
}

/// The tracking area's network, behind the identity of the cell. Other accesses have neither.
fn place(bits: &mut Bits<'_>) -> Option<Plmn> {
    let cell_bits = *[28, 36].get(usize::from(bits.small(2)?))?;
    bits.skip(3)?;
    sequence(bits, |bits, []| plmn(bits).and(bits.skip(cell_bits)))?;
    bits.skip(2)?;
    plmn(bits)
}

fn list(
    message: &mut Message,
    bits: &mut Bits<'_>,
    item: Item,
    change: BearerChange,
    transfer: fn(&mut Bearer, &[u8]) -> Option<()>,
) -> Option<()> {
    let mut rest = |bits: &mut Bits<'_>, has_nas: bool| {
        let mut bearer = Bearer { has_nas, ..Bearer::new(bits.aligned(1)? as u8, change) };
        if has_nas {
            message.nas.push(bits.string()?.into());
        }
        if matches!(item, Item::Slice | Item::NasAndSlice) {
            sequence(bits, |bits, [has_differentiator]| {
                bits.skip(8)?;
                if has_differentiator { bits.octets(3).map(drop) } else { Some(()) }
            })?;
        }
        // A transfer is read as far as its options are known; the next item does not depend on it.
        transfer(&mut bearer, bits.string()?);
        message.control.bearers.push(bearer);
        Some(())
    };
    (0..=bits.aligned(1)?).try_for_each(|_| match item {
        Item::Nas | Item::NasAndSlice => sequence(bits, |bits, [has_nas]| rest(bits, has_nas)),
        Item::Bare | Item::Slice => sequence(bits, |bits, []| rest(bits, false)),
    })
}
