//! S1AP and NGAP, between base station and core. They share one envelope in aligned PER.

mod ngap;
mod s1ap;
mod transfer;

use std::net::IpAddr;

use super::bits::Bits;
use super::nas::Plmn;
use super::{Action, Cause, Control, Interface, Teid};
use crate::capture::Direction;

/// A message about one phone.
pub(crate) struct Message {
    pub control: Control,
    /// Uplink is from the base station.
    pub direction: Direction,
    /// The base station's and the core's names for the connection.
    pub ran_id: Option<u64>,
    pub core_id: Option<u64>,
    /// The core's name for it before a change of base station.
    pub former_core_id: Option<u64>,
    /// The S-TMSI, as in [`super::Identity::Temporary`].
    pub temporary: Option<u64>,
    /// The serving network.
    pub plmn: Option<Plmn>,
    pub nas: Vec<Vec<u8>>,
    /// Nothing that was looked for is cut off or malformed.
    pub is_whole: bool,
}

pub(crate) enum Decoded {
    Message(Box<Message>),
    /// About no phone, or of no use here.
    Other,
    Damaged,
}

/// A procedure's code, who starts it, and the name and action of its request, its success and its failure.
type Procedure = (u8, Direction, &'static [(&'static str, Action)]);

pub(crate) fn decode(interface: Interface, bytes: &[u8]) -> Decoded {
    let &[first @ (0x00 | 0x20 | 0x40), code, _, ref rest @ ..] = bytes else {
        return Decoded::Damaged;
    };
    let is_s1ap = interface == Interface::S1ap;
    let procedures = if is_s1ap { s1ap::PROCEDURES } else { ngap::PROCEDURES };
    let Some((_, starter, outcomes)) = procedures.iter().find(|known| known.0 == code) else {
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
        nas: Vec::new(),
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
fn joined(bytes: &[u8]) -> Vec<u8> {
    let (mut bits, mut value) = (Bits::new(bytes), Vec::new());
    while let Some((length, has_more)) = bits.length() {
        let piece = bits.octets(length);
        value.extend(piece.unwrap_or(bits.rest()));
        if !has_more || piece.is_none() {
            break;
        }
    }
    value
}

/// Visits the elements of a message or of a transfer.
fn elements(bytes: &[u8], mut visit: impl FnMut(u16, &mut Bits<'_>)) -> Option<()> {
    let bits = &mut Bits::new(bytes);
    bits.skip(1)?;
    (0..bits.aligned(2)?).try_for_each(|_| {
        let (id, mut value) = element(bits)?;
        visit(id, &mut value);
        Some(())
    })
}

/// An identifier, a criticality and a value.
fn element<'a>(bits: &mut Bits<'a>) -> Option<(u16, Bits<'a>)> {
    let id = bits.aligned(2)? as u16;
    bits.skip(2)?;
    Some((id, Bits::new(bits.string()?)))
}

/// Reads a sequence with `N` optional fields of its own, and skips the extensions that end it.
fn sequence<'a, const N: usize, T>(
    bits: &mut Bits<'a>,
    fields: impl FnOnce(&mut Bits<'a>, [bool; N]) -> Option<T>,
) -> Option<T> {
    bits.zeros(1)?;
    let (present, has_extensions) = (bits.flags()?, bits.flag()?);
    let value = fields(bits, present)?;
    if has_extensions {
        (0..=bits.aligned(2)?).try_for_each(|_| element(bits).map(drop))?;
    }
    Some(value)
}

/// A transport layer address, which may be one of each version, and a TEID.
fn tunnels(bits: &mut Bits<'_>) -> Option<Vec<Teid>> {
    bits.zeros(1)?;
    let length = (usize::from(bits.small(8)?) + 1).div_ceil(8);
    let (address, id) = (bits.octets(length)?, bits.aligned(4)? as u32);
    let v4 = address.first_chunk::<4>().filter(|_| length != 16).map(|v4| IpAddr::from(*v4));
    let v6 = address.last_chunk::<16>().map(|v6| IpAddr::from(*v6));
    Some(v4.into_iter().chain(v6).map(|address| Teid { id, address }).collect())
}

/// A cause from behind its extension bit. The groups other than the radio network's are alike.
fn cause(bits: &mut Bits<'_>, radio_roots: u8, radio: fn(u8) -> Option<Cause>) -> Option<Cause> {
    let groups =
        [("radioNetwork", radio_roots), ("transport", 2), ("nas", 4), ("protocol", 7), ("misc", 6)];
    let index = bits.small(3)?;
    let (group, roots) = *groups.get(usize::from(index))?;
    let number = bits.extensible(roots)?;
    let known = match (index, number) {
        (0, _) => radio(number),
        (2, 0) => Some(Cause::NormalRelease),
        (2, 1) => Some(Cause::AuthenticationFailure),
        (2, 2) => Some(Cause::Detach),
        _ => None,
    };
    Some(known.unwrap_or(Cause::Other(group, number)))
}

fn plmn(bits: &mut Bits<'_>) -> Option<Plmn> {
    bits.octets(3)?.try_into().ok().map(Plmn)
}
