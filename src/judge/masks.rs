//! What stays in sight beside a mask. A mask excuses only the component that it covers.

use std::borrow::Cow;

use super::compare::same;
use super::probe::Outcome;
use super::scene::Scene;
use super::values::{ValueList, Values};
use crate::body::PartKind;
use crate::capture::Omission;
use crate::logs::has_mask;
use crate::profile::{
    Comparison, Field, HeaderPart, Operand, Place, Predicate, Probe, Test, Truths,
};
use crate::sip::{Address, Uri, host_port, same_host};

const MASK_LETTERS: [char; 3] = ['x', 'X', '*'];
/// Stands for a masked host while the rest of a value is judged.
const ANY_HOST: &str = "masked.invalid";

type HostPort<'a> = (&'a str, Option<&'a str>);

fn number(port: Option<&str>) -> Option<u16> {
    port?.parse().ok()
}

/// What precedes and follows a mask must be in the other host too.
fn may_be_same_host(one: &str, other: &str) -> bool {
    if !has_mask(one) && !has_mask(other) {
        return same_host(one, other);
    }
    let agree = |(a, b): (u8, u8)| a.eq_ignore_ascii_case(&b);
    let [head, other_head] =
        [one, other].map(|host| host.split(MASK_LETTERS).next().unwrap_or_default().bytes());
    let [tail, other_tail] =
        [one, other].map(|host| host.rsplit(MASK_LETTERS).next().unwrap_or_default().bytes());
    // An IPv6 address has many spellings.
    one.contains(':')
        || other.contains(':')
        || head.zip(other_head).all(agree) && tail.rev().zip(other_tail.rev()).all(agree)
}

fn may_be_same_place((host, port): HostPort<'_>, (other, other_port): HostPort<'_>) -> bool {
    may_be_same_host(host, other)
        && number(port).zip(number(other_port)).is_none_or(|(a, b)| a == b)
}

pub(super) fn may_be_same_uri(one: &str, other: &str) -> bool {
    if !has_mask(one) && !has_mask(other) {
        return same(Comparison::Uri, one, other);
    }
    let Some((one, other)) = Uri::parse(one).zip(Uri::parse(other)) else { return true };
    if !one.is_sip() || !other.is_sip() {
        return one.scheme.eq_ignore_ascii_case(other.scheme)
            || has_mask(one.scheme)
            || has_mask(other.scheme);
    }
    // One mask may have taken the user, the `@` and the host.
    let hides_user =
        |uri: &Uri<'_>| has_mask(uri.user) || uri.user.is_empty() && has_mask(uri.host);
    let is_same_user = || {
        let [one, other] = [one.user, other.user].map(|user| format!("sip:{user}@{ANY_HOST}"));
        same(Comparison::Uri, &one, &other)
    };
    (hides_user(&one) || hides_user(&other) || is_same_user())
        && may_be_same_place((one.host, one.port), (other.host, other.port))
}

fn may_be_same(comparison: Comparison, one: &str, other: &str) -> bool {
    match comparison {
        _ if !has_mask(one) && !has_mask(other) => same(comparison, one, other),
        Comparison::Uri => may_be_same_uri(one, other),
        Comparison::Route => may_be_same_uri(Address::parse(one).uri, Address::parse(other).uri),
        Comparison::Host => may_be_same_host(one, other),
        Comparison::SentBy => may_be_same_place(host_port(one), host_port(other)),
        _ => true,
    }
}

/// The value with a name for its masked host. `None` unless a port shows where the mask ends.
fn with_any_host<'p>(place: &Place, value: &Cow<'p, str>) -> Option<Cow<'p, str>> {
    let (host, port) = match place {
        Place::Header(_, HeaderPart::SentBy) => host_port(value),
        _ => Address::parse(value).parsed_uri().map(|uri| (uri.host, uri.port))?,
    };
    if !has_mask(host) {
        return port.is_none_or(|port| !has_mask(port)).then(|| value.clone());
    }
    let port = format!(":{}", number(port)?);
    let (before, after) = value.rsplit_once(host)?;
    let after = after.trim_start_matches(']');
    let is_in_sight = after.starts_with(&port) && !has_mask(after);
    is_in_sight.then(|| format!("{}{ANY_HOST}{after}", before.trim_end_matches('[')).into())
}

impl<'p> Scene<'_, 'p> {
    #[inline]
    pub(super) fn has_masks(&self, entry: usize) -> bool {
        self.timeline.entries[entry].sighting.omission == Omission::Masked
    }

    /// A mask for a whole header hides its parameters too, and how many items it has.
    fn hides_header(&self, entry: usize, place: &Place) -> bool {
        let is_all_mask = |value: &str| has_mask(value) && !value.contains([':', ';', '=']);
        matches!(place, Place::Header(name, _)
            if self.timeline.message(entry).headers(*name).any(is_all_mask))
    }

    /// Whether a mask stands in these values of a message.
    #[inline]
    pub(super) fn is_masked(&self, entry: usize, place: &Place, values: &Values<'p>) -> bool {
        self.has_masks(entry)
            && (values.iter().any(|value| has_mask(value.as_bytes()))
                || self.hides_header(entry, place))
    }

    pub(super) fn has_masked_line(&self, entry: usize, probe: &Probe) -> bool {
        self.has_masks(entry) && self.line(entry, &probe.field.place).is_some_and(has_mask)
    }

    /// Whether a comparison fails whatever its masks stand for.
    #[cold]
    pub(super) fn differs_in_sight(
        &self,
        (entry, probe, values): (usize, &Probe, &Values<'p>),
        (other, field, wanted): (usize, &Field, &Values<'p>),
    ) -> bool {
        let fits = |value: &str, wanted: &str| may_be_same(probe.field.comparison, value, wanted);
        let is_hidden = self.hides_header(entry, &probe.field.place)
            || self.hides_header(other, &field.place)
            || values.is_empty() && self.has_masked_line(entry, probe)
            || wanted.is_empty();
        match probe.test {
            _ if is_hidden => false,
            Test::SameAs(_) | Test::Echoes(_) | Test::Reverses(_) => {
                values.len() != wanted.len() || values.iter().zip(wanted).any(|(a, b)| !fits(a, b))
            }
            Test::Among(_) => values.iter().any(|value| !wanted.iter().any(|it| fits(value, it))),
            _ => false,
        }
    }

    /// Whether the failure of a test, in a message that has masks, may be their doing.
    pub(super) fn is_excused(
        &self,
        entry: usize,
        probe: &Probe,
        values: &Values<'p>,
        truths: Truths,
    ) -> bool {
        use Predicate as P;
        let place = &probe.field.place;
        let is_masked = self.is_masked(entry, place, values);
        match probe.test {
            Test::Present | Test::Absent | Test::Count(_) if !values.is_empty() => false,
            _ if self.hides_header(entry, place) => true,
            // These have allowed for masks already.
            Test::SameAs(Operand::Field(_))
            | Test::Echoes(Operand::Field(_))
            | Test::Reverses(Operand::Field(_))
            | Test::Among(Operand::Field(_))
            | Test::Is(P::RegisteredIdentity | P::DefaultIdentity) => false,
            Test::Is(P::EmergencyIdentity) => {
                let is_declared = self.declarations.lab("emergency_impu").is_some();
                is_masked && (is_declared || values.iter().any(|value| !value.contains('@')))
            }
            Test::Is(
                predicate @ (P::ProtectedPort
                | P::UnprotectedPort
                | P::SourcePort
                | P::ProtectedPcscf
                | P::UnprotectedPcscf),
            ) => {
                let judged = if predicate.is_of_each_value() { values.len() } else { 1 };
                let plain = values.iter().take(judged).map(|value| with_any_host(place, value));
                plain.collect::<Option<ValueList<'p>>>().is_none_or(|plain| {
                    !matches!(
                        self.predicate(predicate, entry, place, &plain, truths),
                        Outcome::Fail(_)
                    )
                })
            }
            Test::Is(P::PidfLo | P::PidfNotation | P::PreciseLocation) => {
                self.parts(entry, PartKind::Pidf).any(|part| has_masked_content(part.data))
            }
            Test::Is(P::ImeiInstance | P::SosUrn | P::CellId | P::MacAddress | P::AccessType) => {
                is_masked
            }
            // Other predicates read more of a line than the value that they are given.
            Test::Is(_) => is_masked || !values.is_empty() && self.has_masked_line(entry, probe),
            _ => is_masked,
        }
    }
}

/// Whether a mask stands between the tags of a document.
fn has_masked_content(xml: &[u8]) -> bool {
    let mut pieces = xml.split(|byte| *byte == b'<');
    pieces.any(|piece| memchr::memchr(b'>', piece).is_some_and(|end| has_mask(&piece[end..])))
}
