//! The types that S1AP and NGAP encode alike.

use std::net::IpAddr;

use crate::radio::bits::Bits;
use crate::radio::control::Tunnels;
use crate::radio::nas::Plmn;
use crate::radio::{Cause, Teid};

/// Visits the elements of a message or of a transfer.
pub(super) fn elements(bytes: &[u8], mut visit: impl FnMut(u16, &mut Bits<'_>)) -> Option<()> {
    let bits = &mut Bits::new(bytes);
    bits.skip(1)?;
    (0..bits.aligned(2)?).try_for_each(|_| {
        let (id, mut value) = element(bits)?;
        visit(id, &mut value);
        Some(())
    })
}

/// An identifier, a criticality and a value.
pub(super) fn element<'a>(bits: &mut Bits<'a>) -> Option<(u16, Bits<'a>)> {
    let id = bits.aligned(2)? as u16;
    bits.skip(2)?;
    Some((id, Bits::new(bits.string()?)))
}

/// Reads a sequence with `N` optional fields of its own, and skips the extensions that end it.
pub(super) fn sequence<'a, const N: usize, T>(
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
pub(super) fn tunnels(bits: &mut Bits<'_>) -> Option<Tunnels> {
    bits.zeros(1)?;
    let length = (usize::from(bits.small(8)?) + 1).div_ceil(8);
    let (address, id) = (bits.octets(length)?, bits.aligned(4)? as u32);
    let v4 = address.first_chunk::<4>().filter(|_| length != 16).map(|v4| IpAddr::from(*v4));
    let v6 = address.last_chunk::<16>().map(|v6| IpAddr::from(*v6));
    Some(v4.into_iter().chain(v6).map(|address| Teid { id, address }).collect())
}

/// A cause from behind its extension bit. The groups other than the radio network's are alike.
pub(super) fn cause(
    bits: &mut Bits<'_>,
    radio_roots: u8,
    radio: fn(u8) -> Option<Cause>,
) -> Option<Cause> {
    let index = bits.small(3)?;
    let roots = *[radio_roots, 2, 4, 7, 6].get(usize::from(index))?;
    let number = bits.extensible(roots)?;
    let known = match (index, number) {
        (0, _) => radio(number),
        (2, 0) => Some(Cause::NormalRelease),
        (2, 1) => Some(Cause::AuthenticationFailure),
        (2, 2) => Some(Cause::Detach),
        _ => None,
    };
    Some(known.unwrap_or(Cause::Other(index, number)))
}

pub(super) fn plmn(bits: &mut Bits<'_>) -> Option<Plmn> {
    bits.octets(3)?.try_into().ok().map(Plmn)
}
