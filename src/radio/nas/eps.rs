//! EPS mobility and session management (TS 24.301 clause 8), from behind the message type.

use super::elements::{Layout, Octets, address, local_address, network_name};
use super::kinds::{emm, esm};
use super::{Authentication, Identity, Nas};
use crate::capture::Direction;
use crate::radio::Flow;

const MOBILITY: Layout = Layout {
    fixed: &[
        (0x13, 5),
        (0x17, 1),
        (0x19, 3),
        (0x52, 5),
        (0x53, 1),
        (0x55, 4),
        (0x56, 4),
        (0x59, 1),
        (0x5a, 1),
        (0x5b, 1),
        (0x5c, 2),
    ],
    has_long: true,
};
const SESSION: Layout = Layout { fixed: &[(0x32, 1), (0x58, 1)], has_long: true };

/// `inner` gets the session management message that this one holds.
pub(super) fn mobility<'a>(
    message: &mut Nas,
    octets: &mut Octets<'a>,
    direction: Option<Direction>,
    inner: &mut Option<&'a [u8]>,
) -> Option<()> {
    use emm::*;
    let kind = message.kind;
    match kind {
        SERVICE_REQUEST => return octets.take(3).map(drop),
        ATTACH_REQUEST => {
            message.procedure_type = Some(octets.byte()? & 7);
            message.identity = Identity::of_eps(octets.short()?);
            octets.short()?;
            *inner = Some(octets.long()?);
        }
        ATTACH_ACCEPT => {
            message.procedure_type = Some(octets.take(2)?[0] & 7);
            octets.short()?;
            *inner = Some(octets.long()?);
        }
        ATTACH_COMPLETE => *inner = Some(octets.long()?),
        DETACH_REQUEST => {
            message.procedure_type = Some(octets.byte()? & 0xf);
            // Only the phone's has an identity, whose length is no element's identifier.
            let is_uplink = direction.map(|direction| direction == Direction::Uplink);
            if is_uplink.unwrap_or(matches!(octets.peek(), Some(4..=11))) {
                message.identity = Identity::of_eps(octets.short()?);
            }
        }
        TRACKING_AREA_UPDATE_REQUEST => {
            message.procedure_type = Some(octets.byte()? & 7);
            message.identity = Identity::of_eps(octets.short()?);
        }
        TRACKING_AREA_UPDATE_ACCEPT => message.procedure_type = Some(octets.byte()? & 7),
        EXTENDED_SERVICE_REQUEST => {
            message.service_type = Some(octets.byte()? & 0xf);
            message.identity = Identity::of_mobile(octets.short()?);
        }
        GUTI_REALLOCATION_COMMAND => message.identity = Identity::of_eps(octets.short()?),
        IDENTITY_RESPONSE => message.identity = Identity::of_mobile(octets.short()?),
        AUTHENTICATION_REQUEST => {
            let rand = *octets.take(17)?.last_chunk()?;
            let autn = octets.short()?.try_into().ok()?;
            message.authentication = Some(Authentication { rand, autn, abba: Vec::new() }.into());
        }
        SECURITY_MODE_COMMAND => {
            let algorithms = octets.take(2)?[0];
            message.algorithms = Some((algorithms >> 4 & 7, algorithms & 7));
            octets.short()?;
        }
        ATTACH_REJECT
        | TRACKING_AREA_UPDATE_REJECT
        | SERVICE_REJECT
        | AUTHENTICATION_FAILURE
        | SECURITY_MODE_REJECT
        | EMM_STATUS => message.cause = Some(octets.byte()?),
        SECURITY_MODE_COMPLETE => {}
        _ => return Some(()),
    }
    let is_accept = matches!(kind, ATTACH_ACCEPT | TRACKING_AREA_UPDATE_ACCEPT);
    octets.optional(MOBILITY, |id, value| match id {
        0x23 if kind == SECURITY_MODE_COMPLETE => message.identity = Identity::of_mobile(value),
        0x50 if is_accept => message.identity = Identity::of_eps(value),
        0x53 => message.cause = value.first().copied(),
        0x64 if is_accept => message.features = value.first().copied(),
        0x78 if kind == ATTACH_REJECT => *inner = Some(value),
        _ => {}
    })
}

pub(super) fn session(message: &mut Nas, octets: &mut Octets<'_>) -> Option<()> {
    use esm::*;
    let bearer = message.bearer.unwrap_or(0);
    let quality = |value: &[u8]| vec![Flow::new(bearer, value.first().copied())];
    match message.kind {
        ACTIVATE_DEFAULT_EPS_BEARER_CONTEXT_REQUEST => {
            message.flows = quality(octets.short()?);
            message.network_name = Some(network_name(octets.short()?));
            message.address = address(octets.short()?);
        }
        ACTIVATE_DEDICATED_EPS_BEARER_CONTEXT_REQUEST => {
            message.linked_bearer = Some(octets.byte()? & 0xf);
            message.flows = quality(octets.short()?);
            message.filtered_address = local_address(octets.short()?);
        }
        PDN_CONNECTIVITY_REQUEST => message.request_type = Some(octets.byte()? & 7),
        PDN_DISCONNECT_REQUEST => message.linked_bearer = Some(octets.byte()? & 0xf),
        BEARER_RESOURCE_ALLOCATION_REQUEST => {
            message.linked_bearer = Some(octets.byte()? & 0xf);
            octets.short()?;
            message.flows = quality(octets.short()?);
        }
        BEARER_RESOURCE_MODIFICATION_REQUEST => {
            octets.byte()?;
            octets.short()?;
        }
        ACTIVATE_DEFAULT_EPS_BEARER_CONTEXT_REJECT
        | ACTIVATE_DEDICATED_EPS_BEARER_CONTEXT_REJECT
        | MODIFY_EPS_BEARER_CONTEXT_REJECT
        | DEACTIVATE_EPS_BEARER_CONTEXT_REQUEST
        | PDN_CONNECTIVITY_REJECT
        | PDN_DISCONNECT_REJECT
        | BEARER_RESOURCE_ALLOCATION_REJECT
        | BEARER_RESOURCE_MODIFICATION_REJECT
        | ESM_STATUS => message.cause = Some(octets.byte()?),
        NOTIFICATION => drop(octets.short()?),
        ESM_DATA_TRANSPORT => drop(octets.long()?),
        _ if message.known_name().is_none() => return Some(()),
        _ => {}
    }
    octets.optional(SESSION, |id, value| match id {
        0x28 => message.network_name = Some(network_name(value)),
        0x58 => message.cause = value.first().copied(),
        0x5b => message.flows = quality(value),
        _ => {}
    })
}
