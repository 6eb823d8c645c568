//! What NGAP says about one PDU session: its tunnel and its QoS flows (TS 38.413 9.3.4).

use super::encoding::{elements, sequence, tunnels};
use crate::radio::bits::Bits;
use crate::radio::control::Tunnels;
use crate::radio::{Bearer, Cause, Flow};

/// The core's request to set a session up or to change it.
pub(super) fn request(bearer: &mut Bearer, bytes: &[u8]) -> Option<()> {
    elements(bytes, |id, bits| {
        match id {
            139 => tunnel(bits).map(|tunnels| bearer.tunnels = tunnels),
            136 => each(bits, |bits| {
                sequence(bits, |bits, [has_erab]| asked(bearer, bits, true, has_erab))
            }),
            135 => each(bits, |bits| {
                sequence(bits, |bits, [has_qos, has_erab]| asked(bearer, bits, has_qos, has_erab))
            }),
            137 => gone(bearer, bits),
            _ => None,
        };
    })
}

pub(super) fn set_up(bearer: &mut Bearer, bytes: &[u8]) -> Option<()> {
    let bits = &mut Bits::new(bytes);
    let [_, has_more_tunnels, has_security, has_failed, _] = bits.flags()?;
    sequence(bits, |bits, []| {
        bearer.tunnels = tunnel(bits)?;
        each(bits, |bits| sequence(bits, |bits, [is_mapped]| bits.skip(7 + 2 * is_mapped as usize)))
    })?;
    if has_more_tunnels || !has_failed {
        return Some(());
    }
    if has_security {
        sequence(bits, |bits, []| bits.skip(4))?;
    }
    gone(bearer, bits)
}

/// After a handover: the new downlink tunnel, behind the bits of `OPTIONS` optional fields.
pub(super) fn moved<const OPTIONS: usize>(bearer: &mut Bearer, bytes: &[u8]) -> Option<()> {
    let bits = &mut Bits::new(bytes);
    bits.skip(1 + OPTIONS)?;
    bearer.tunnels = tunnel(bits)?;
    Some(())
}

/// A failure or a release: the cause, behind the bits of `OPTIONS` optional fields.
pub(super) fn ended<const OPTIONS: usize>(bearer: &mut Bearer, bytes: &[u8]) -> Option<()> {
    let bits = &mut Bits::new(bytes);
    bits.skip(1 + OPTIONS)?;
    bearer.cause = Some(cause(bits)?);
    Some(())
}

pub(super) fn modified(bearer: &mut Bearer, bytes: &[u8]) -> Option<()> {
    let bits = &mut Bits::new(bytes);
    let [_, has_downlink, has_uplink, has_added, has_more_tunnels, has_failed, _] = bits.flags()?;
    for _ in 0..u8::from(has_downlink) + u8::from(has_uplink) {
        tunnel(bits)?;
    }
    if has_added {
        each(bits, |bits| {
            let id = sequence(bits, |bits, []| bits.extensible(64))?;
            bearer.flows.push(Flow::new(id, None));
            Some(())
        })?;
    }
    if has_failed && !has_more_tunnels { gone(bearer, bits) } else { Some(()) }
}

pub(super) fn notified(bearer: &mut Bearer, bytes: &[u8]) -> Option<()> {
    let bits = &mut Bits::new(bytes);
    let [_, has_notified, has_released, _] = bits.flags()?;
    if has_notified {
        each(bits, |bits| sequence(bits, |bits, []| bits.skip(9)))?;
    }
    if has_released { gone(bearer, bits) } else { Some(()) }
}

fn tunnel(bits: &mut Bits<'_>) -> Option<Tunnels> {
    bits.zeros(1)?;
    sequence(bits, |bits, []| tunnels(bits))
}

/// A list of up to 64 flows.
fn each(bits: &mut Bits<'_>, mut item: impl FnMut(&mut Bits<'_>) -> Option<()>) -> Option<()> {
    (0..=bits.small(6)?).try_for_each(|_| item(bits))
}

fn gone(bearer: &mut Bearer, bits: &mut Bits<'_>) -> Option<()> {
    each(bits, |bits| {
        let (id, cause) = sequence(bits, |bits, []| bits.extensible(64).zip(cause(bits)))?;
        bearer.flows.push(Flow { id, class: None, is_gone: true, cause: Some(cause) });
        Some(())
    })
}

fn asked(bearer: &mut Bearer, bits: &mut Bits<'_>, has_qos: bool, has_erab: bool) -> Option<()> {
    bearer.flows.push(Flow::new(bits.extensible(64)?, None));
    if has_qos {
        quality(bearer.flows.last_mut()?, bits)?;
    }
    bits.skip(5 * usize::from(has_erab))
}

/// Takes the 5QI, and skips the rest. A flow with characteristics of its own ends the list.
fn quality(flow: &mut Flow, bits: &mut Bits<'_>) -> Option<()> {
    let two_octets = |bits: &mut Bits<'_>, are_present: [bool; 2]| {
        let mut present = are_present.into_iter().filter(|is_present| *is_present);
        present.try_for_each(|_| bits.zeros(1).and(bits.octets(2)).map(drop))
    };
    sequence(bits, |bits, [has_rates, is_reflective, has_more]| {
        bits.zeros(2)?;
        sequence(bits, |bits, [has_priority, has_window, has_burst]| {
            bits.zeros(1)?;
            flow.class = Some(bits.aligned(1)? as u8);
            bits.skip(8 * usize::from(has_priority))?;
            two_octets(bits, [has_window, has_burst])
        })?;
        sequence(bits, |bits, []| bits.skip(8))?;
        if has_rates {
            sequence(bits, |bits, [has_notification, has_loss_down, has_loss_up]| {
                (0..4).try_for_each(|_| bits.zeros(1).and(bits.wide(3)).map(drop))?;
                bits.skip(has_notification.into())?;
                two_octets(bits, [has_loss_down, has_loss_up])
            })?;
        }
        bits.skip(usize::from(is_reflective) + usize::from(has_more))
    })
}

pub(super) fn cause(bits: &mut Bits<'_>) -> Option<Cause> {
    super::encoding::cause(bits, 45, |number| match number {
        2 => Some(Cause::SuccessfulHandover),
        1 | 7 | 9 => Some(Cause::HandoverFailure),
        20 => Some(Cause::UserInactivity),
        21 => Some(Cause::RadioConnectionLost),
        22 => Some(Cause::NoRadioResources),
        24 => Some(Cause::RadioProcedureFailed),
        36 => Some(Cause::EpsFallback),
        41 => Some(Cause::Redirection),
        46 => Some(Cause::PreEmption),
        _ => None,
    })
}
