//! Mobility management and call control (TS 24.008 9.2 and 9.3), from behind the message type.

use super::elements::{Layout, Octets};
use super::identity::{halves, spell};
use super::kinds::{cc, mm};
use super::{Identity, Nas};

const CALL: Layout = Layout { fixed: &[(0x34, 1)], has_long: false };

pub(super) fn mobility(message: &mut Nas, octets: &mut Octets<'_>) -> Option<()> {
    use mm::*;
    match message.kind {
        CM_SERVICE_REQUEST => {
            message.service_type = Some(octets.byte()? & 0xf);
            octets.short()?;
        }
        LOCATION_UPDATING_REQUEST => message.procedure_type = Some(octets.take(7)?[0] & 3),
        IDENTITY_RESPONSE => {}
        LOCATION_UPDATING_REJECT | CM_SERVICE_REJECT | ABORT | MM_STATUS => {
            message.cause = Some(octets.byte()?);
            return Some(());
        }
        _ => return Some(()),
    }
    message.identity = Identity::of_mobile(octets.short()?);
    Some(())
}

pub(super) fn call(message: &mut Nas, octets: &mut Octets<'_>) -> Option<()> {
    use cc::*;
    match message.kind {
        DISCONNECT => message.cause = cause(octets.short()?),
        SETUP | EMERGENCY_SETUP | RELEASE | RELEASE_COMPLETE => {}
        _ => return Some(()),
    }
    octets.optional(CALL, |id, value| match (id, value) {
        (0x08, _) => message.cause = cause(value),
        (0x2e, [category, ..]) => message.category = Some(*category),
        (0x5e, [_, number @ ..]) => message.called_number = Some(spell(halves(number))),
        _ => {}
    })
}

/// TS 24.008 10.5.4.11. A first octet without its top bit has another before the value.
fn cause(bytes: &[u8]) -> Option<u8> {
    let at = if bytes.first()? & 0x80 == 0 { 2 } else { 1 };
    Some(bytes.get(at)? & 0x7f)
}
