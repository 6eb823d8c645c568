//! 5GS mobility and session management (TS 24.501 clause 8), from behind the message type.

use super::elements::{Layout, Octets, address, network_name};
use super::kinds::{fivegmm, fivegsm};
use super::{Authentication, Identity, Nas};
use crate::radio::Flow;

const MOBILITY: Layout = Layout {
    fixed: &[(0x12, 1), (0x46, 1), (0x47, 7), (0x52, 6), (0x57, 1), (0x58, 1), (0x59, 1)],
    has_long: true,
};
const CHALLENGE: Layout = Layout { fixed: &[(0x21, 16)], has_long: true };
const SESSION: Layout =
    Layout { fixed: &[(0x13, 2), (0x55, 2), (0x56, 1), (0x59, 1)], has_long: true };
/// The payload of a NAS transport that is a session management message.
const SESSION_PAYLOAD: u8 = 1;

/// `inner` gets the message that this one holds in clear.
pub(super) fn mobility<'a>(
    message: &mut Nas,
    octets: &mut Octets<'a>,
    inner: &mut Option<&'a [u8]>,
) -> Option<()> {
    use fivegmm::*;
    let kind = message.kind;
    match kind {
        REGISTRATION_REQUEST | DEREGISTRATION_REQUEST_UE_ORIGINATING => {
            let mask = if kind == REGISTRATION_REQUEST { 7 } else { 0xf };
            message.procedure_type = Some(octets.byte()? & mask);
            message.identity = Identity::of_5gs(octets.long()?);
        }
        REGISTRATION_ACCEPT => drop(octets.short()?),
        DEREGISTRATION_REQUEST_UE_TERMINATED => message.procedure_type = Some(octets.byte()? & 0xf),
        SERVICE_REQUEST => {
            message.service_type = Some(octets.byte()? >> 4 & 7);
            message.identity = Identity::of_5gs(octets.long()?);
        }
        IDENTITY_RESPONSE => message.identity = Identity::of_5gs(octets.long()?),
        AUTHENTICATION_REQUEST => return challenge(message, octets),
        SECURITY_MODE_COMMAND => {
            let algorithms = octets.take(2)?[0];
            message.algorithms = Some((algorithms >> 4, algorithms & 0xf));
            octets.short()?;
        }
        UL_NAS_TRANSPORT | DL_NAS_TRANSPORT => {
            let is_session = octets.byte()? & 0xf == SESSION_PAYLOAD;
            *inner = Some(octets.long()?).filter(|_| is_session);
        }
        REGISTRATION_REJECT
        | SERVICE_REJECT
        | AUTHENTICATION_FAILURE
        | SECURITY_MODE_REJECT
        | STATUS => message.cause = Some(octets.byte()?),
        SECURITY_MODE_COMPLETE | CONFIGURATION_UPDATE_COMMAND | SERVICE_ACCEPT => {}
        _ => return Some(()),
    }
    octets.optional(MOBILITY, |id, value| match (kind, id) {
        (REGISTRATION_ACCEPT | CONFIGURATION_UPDATE_COMMAND | SECURITY_MODE_COMPLETE, 0x77) => {
            message.identity = Identity::of_5gs(value)
        }
        (REGISTRATION_ACCEPT, 0x21) => message.features = value.first().copied(),
        (SECURITY_MODE_COMPLETE, 0x71) => *inner = Some(value),
        (REGISTRATION_REQUEST | SERVICE_REQUEST, 0x71) => message.container = Some(value.into()),
        (UL_NAS_TRANSPORT | DL_NAS_TRANSPORT, 0x12) => message.bearer = value.first().copied(),
        (UL_NAS_TRANSPORT, 0x80) => message.request_type = Some(value[0] & 7),
        (UL_NAS_TRANSPORT, 0x22) => message.slice = value.first().copied(),
        (UL_NAS_TRANSPORT, 0x25) => message.network_name = Some(network_name(value)),
        (_, 0x50) => message.active_sessions = value.first_chunk().copied().map(u16::from_le_bytes),
        (_, 0x58) => message.cause = value.first().copied(),
        _ => {}
    })
}

/// EAP-AKA' has neither RAND nor AUTN here.
fn challenge(message: &mut Nas, octets: &mut Octets<'_>) -> Option<()> {
    octets.byte()?;
    let abba = octets.short()?.to_vec();
    let (mut rand, mut autn) = (None, None);
    octets.optional(CHALLENGE, |id, value| match id {
        0x20 => autn = value.try_into().ok(),
        0x21 => rand = value.try_into().ok(),
        _ => {}
    })?;
    message.authentication =
        rand.zip(autn).map(|(rand, autn)| Authentication { rand, autn, abba }.into());
    Some(())
}

pub(super) fn session(message: &mut Nas, octets: &mut Octets<'_>) -> Option<()> {
    use fivegsm::*;
    let kind = message.kind;
    match kind {
        PDU_SESSION_ESTABLISHMENT_REQUEST => drop(octets.take(2)?),
        PDU_SESSION_ESTABLISHMENT_ACCEPT => {
            message.ssc_mode = Some(octets.byte()? >> 4 & 7);
            octets.long()?;
            octets.short()?;
        }
        PDU_SESSION_ESTABLISHMENT_REJECT
        | PDU_SESSION_MODIFICATION_REJECT
        | PDU_SESSION_MODIFICATION_COMMAND_REJECT
        | PDU_SESSION_RELEASE_REJECT
        | PDU_SESSION_RELEASE_COMMAND
        | STATUS => message.cause = Some(octets.byte()?),
        PDU_SESSION_MODIFICATION_REQUEST
        | PDU_SESSION_MODIFICATION_COMMAND
        | PDU_SESSION_MODIFICATION_COMPLETE
        | PDU_SESSION_RELEASE_REQUEST
        | PDU_SESSION_RELEASE_COMPLETE => {}
        _ => return Some(()),
    }
    octets.optional(SESSION, |id, value| match (kind, id) {
        (PDU_SESSION_ESTABLISHMENT_REQUEST, 0xa0) => message.ssc_mode = Some(value[0] & 7),
        (PDU_SESSION_ESTABLISHMENT_ACCEPT, 0x22) => message.slice = value.first().copied(),
        (PDU_SESSION_ESTABLISHMENT_ACCEPT, 0x25) => {
            message.network_name = Some(network_name(value))
        }
        (PDU_SESSION_ESTABLISHMENT_ACCEPT, 0x29) => message.address = address(value),
        (_, 0x59) => message.cause = value.first().copied(),
        (_, 0x79) => {
            let mut descriptions = Octets::new(value);
            message.flows = std::iter::from_fn(|| flow(&mut descriptions)).take(64).collect();
        }
        _ => {}
    })
}

/// TS 24.501 9.11.4.12.
fn flow(octets: &mut Octets<'_>) -> Option<Flow> {
    const DELETE: u8 = 2;
    const FIVE_QI: u8 = 1;
    let mut flow = Flow::new(octets.byte()? & 0x3f, None);
    flow.is_gone = octets.byte()? >> 5 == DELETE;
    for _ in 0..octets.byte()? & 0x3f {
        if let (FIVE_QI, [class]) = (octets.byte()?, octets.short()?) {
            flow.class = Some(*class);
        }
    }
    Some(flow)
}
