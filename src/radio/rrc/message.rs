//! What is kept of an RRC message, and the fields that the technologies encode alike.

use crate::radio::bits::Bits;
use crate::radio::{Action, Cause, Control, System};

pub(crate) struct Message {
    pub control: Control,
    pub system: System,
    pub nas: Vec<Vec<u8>>,
    /// It holds NAS behind fields that are not decoded.
    pub hides_nas: bool,
    pub is_whole: bool,
}

/// The name and action of a message of use, and what reads the rest of it.
pub(super) type Known = (&'static str, Action, fn(&mut Message, &mut Bits<'_>) -> Option<()>);

pub(super) fn nothing(_: &mut Message, _: &mut Bits<'_>) -> Option<()> {
    Some(())
}

pub(super) fn nas(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    message.nas.push(bits.unaligned_string()?);
    Some(())
}

/// The phone gives "other failure" when it has lost the radio link (TS 36.331 5.3.7.4).
pub(super) fn reestablishment_cause(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    message.control.cause = Some(match bits.small(2)? {
        0 => Cause::ReconfigurationFailure,
        1 => Cause::HandoverFailure,
        _ => Cause::RadioConnectionLost,
    });
    Some(())
}

/// Three digits of country, unless they are left out, and two or three of network.
pub(super) fn skip_plmn(bits: &mut Bits<'_>, has_country: bool) -> Option<()> {
    bits.skip(12 * usize::from(has_country))?;
    let digits = 2 + usize::from(bits.flag()?);
    bits.skip(4 * digits)
}

/// The MME or AMF that the phone is registered with.
pub(super) fn skip_node(bits: &mut Bits<'_>) -> Option<()> {
    if bits.flag()? {
        let has_country = bits.flag()?;
        skip_plmn(bits, has_country)?;
    }
    bits.skip(24)
}
