//! The few RRC messages that open, move or end a connection, or carry NAS, in unaligned PER.

mod lte;
mod nr;
mod umts;

use super::bits::Bits;
use super::{Action, Cause, Control, Interface, System};
use crate::capture::Channel;

pub(crate) struct Message {
    pub control: Control,
    pub system: System,
    pub nas: Vec<Vec<u8>>,
    /// It holds NAS behind fields that are not decoded.
    pub hides_nas: bool,
    pub is_whole: bool,
}

/// The name and action of a message of use, and what reads the rest of it.
type Known = (&'static str, Action, fn(&mut Message, &mut Bits<'_>) -> Option<()>);

/// `None` for a message of no use here.
pub(crate) fn decode(channel: Channel, bytes: &[u8]) -> Option<Message> {
    use Channel::*;
    let bits = &mut Bits::new(bytes);
    let (interface, system, (name, action, read)) = match channel {
        LteUlCcch | LteUlDcch | LteDlCcch | LteDlDcch => {
            (Interface::LteRrc, System::Eps, lte::identify(channel, bits)?)
        }
        NrUlCcch | NrUlDcch | NrDlCcch | NrDlDcch => {
            (Interface::NrRrc, System::FiveGs, nr::identify(channel, bits)?)
        }
        _ => (Interface::UmtsRrc, System::Circuit, umts::identify(channel, bits)?),
    };
    let control = Control::new(interface, name, action);
    let mut message =
        Message { control, system, nas: Vec::new(), hides_nas: false, is_whole: true };
    message.is_whole = read(&mut message, bits).is_some();
    Some(message)
}

fn nothing(_: &mut Message, _: &mut Bits<'_>) -> Option<()> {
    Some(())
}

fn nas(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    message.nas.push(bits.unaligned_string()?);
    Some(())
}

/// The phone gives "other failure" when it has lost the radio link (TS 36.331 5.3.7.4).
fn reestablishment_cause(message: &mut Message, bits: &mut Bits<'_>) -> Option<()> {
    message.control.cause = Some(match bits.small(2)? {
        0 => Cause::ReconfigurationFailure,
        1 => Cause::HandoverFailure,
        _ => Cause::RadioConnectionLost,
    });
    Some(())
}

/// Three digits of country, unless they are left out, and two or three of network.
fn skip_plmn(bits: &mut Bits<'_>, has_country: bool) -> Option<()> {
    bits.skip(12 * usize::from(has_country))?;
    let digits = 2 + usize::from(bits.flag()?);
    bits.skip(4 * digits)
}

/// The MME or AMF that the phone is registered with.
fn skip_node(bits: &mut Bits<'_>) -> Option<()> {
    if bits.flag()? {
        let has_country = bits.flag()?;
        skip_plmn(bits, has_country)?;
    }
    bits.skip(24)
}
