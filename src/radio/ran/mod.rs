//! S1AP and NGAP, between base station and core. They share one envelope in aligned PER.

mod encoding;
mod message;
mod ngap;
mod s1ap;
mod transfer;

use std::borrow::Cow;

use encoding::elements;
pub(crate) use message::Message;
use message::Procedure;

use super::bits::Bits;
use super::{Control, Interface};
use crate::capture::Direction;

pub(crate) enum Decoded {
    Message(Box<Message>),
    /// About no phone, or of no use here.
    Other,
    Damaged,
}

fn procedure(interface: Interface, code: u8) -> Option<&'static Procedure> {
    let all = if interface == Interface::S1ap { s1ap::PROCEDURES } else { ngap::PROCEDURES };
    all.iter().find(|known| known.0 == code)
}

/// Whether [`decode`] would give [`Decoded::Other`].
pub(crate) fn is_other(interface: Interface, bytes: &[u8]) -> bool {
    matches!(bytes, &[0x00 | 0x20 | 0x40, code, _, ..] if procedure(interface, code).is_none())
}

pub(crate) fn decode(interface: Interface, bytes: &[u8]) -> Decoded {
    let &[first @ (0x00 | 0x20 | 0x40), code, _, ref rest @ ..] = bytes else {
        return Decoded::Damaged;
    };
    let is_s1ap = interface == Interface::S1ap;
    let Some((_, starter, outcomes)) = procedure(interface, code) else {
        return Decoded::Other;
    };
    let Some(&(name, action)) = outcomes.get(usize::from(first >> 5)) else {
        return Decoded::Damaged;
    };
    let is_uplink = (*starter == Direction::Uplink) == (first == 0);
    let mut message = Box::new(Message {
        control: Control::new(interface, name, action),
        direction: if is_uplink { Direction::Uplink } else { Direction::Downlink },
        ran_id: None,
        core_id: None,
        former_core_id: None,
        temporary: None,
        plmn: None,
        nas: Default::default(),
        is_whole: true,
    });
    let read = elements(&joined(rest), |id, value| {
        let read = if is_s1ap { s1ap::element } else { ngap::element };
        message.is_whole &= read(&mut message, id, value).is_some();
    });
    message.is_whole &= read.is_some();
    match message.ran_id.or(message.core_id) {
        Some(_) => Decoded::Message(message),
        None => Decoded::Damaged,
    }
}

/// The message's value without the lengths of its fragments, as far as the bytes go.
fn joined(bytes: &[u8]) -> Cow<'_, [u8]> {
    let (mut bits, mut value) = (Bits::new(bytes), Cow::Borrowed(&[][..]));
    while let Some((length, has_more)) = bits.length() {
        let piece = bits.octets(length);
        match piece.unwrap_or(bits.rest()) {
            first if value.is_empty() => value = first.into(),
            later => value.to_mut().extend(later),
        }
        if !has_more || piece.is_none() {
            break;
        }
    }
    value
}
