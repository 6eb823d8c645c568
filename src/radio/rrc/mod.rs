//! The few RRC messages that open, move or end a connection, or carry NAS, in unaligned PER.

mod lte;
mod message;
mod nr;
mod umts;

pub(crate) use message::Message;

use super::bits::Bits;
use super::{Control, Interface, System};
use crate::capture::Channel;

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
