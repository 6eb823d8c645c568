//! Bodies, and the headers that point into them.

use std::net::IpAddr;

use crate::body::{Location, PartKind, Sdp};
use crate::judge::probe::Outcome;
use crate::judge::scene::Scene;
use crate::judge::values::Values;
use crate::profile::{PartField, Place, Related, SdpField};
use crate::sip::{Address, starts_with_ignore_case};

/// TS 24.229 5.1.6.11.2
const MAX_MSD_BYTES: usize = 140;

/// The first line that breaks the order of RFC 4566 5.
pub(super) fn misplaced_line(sdp: &Sdp<'_>) -> Option<String> {
    let sections = std::iter::once((sdp.session(), &b"vosiuepcbtzka"[..]))
        .chain(sdp.media().map(|media| (media, &b"micbka"[..])));
    for (section, order) in sections {
        let mut reached = 0;
        for line in section.lines() {
            // Repeat times alternate with `t=`.
            let kind = match line.as_bytes() {
                [b'r', b'=', ..] => b't',
                [kind, b'=', ..] => *kind,
                _ => return Some(format!("a line that is no SDP: {line}")),
            };
            match order.iter().position(|known| *known == kind) {
                Some(place) if place < reached => {
                    return Some(format!("{line} after a {}= line", char::from(order[reached])));
                }
                Some(place) => reached = place,
                None => {}
            }
        }
    }
    None
}

impl<'p> Scene<'_, 'p> {
    pub(super) fn names_part(
        &self,
        entry: usize,
        values: &Values<'p>,
        kind: PartKind,
        purpose: Option<&str>,
    ) -> Outcome {
        let links = || {
            values
                .iter()
                .map(|value| Address::parse(value))
                .filter(|link| starts_with_ignore_case(link.uri, "cid:"))
        };
        let has_purpose = |link: &Address<'_>| {
            purpose.is_none_or(|wanted| {
                link.params
                    .get("purpose")
                    .is_some_and(|purpose| purpose.eq_ignore_ascii_case(wanted))
            })
        };
        if !links().any(|link| has_purpose(&link)) {
            return Outcome::Fail(None);
        }
        if let Some(outcome) = self.unreadable(entry, &Place::Part(kind, PartField::ContentId)) {
            return outcome;
        }
        let parts = || self.body(entry).parts.iter().filter(|part| part.kind == kind);
        if links().filter(has_purpose).any(|link| parts().any(|part| part.is_named_by(link.uri))) {
            return Outcome::Pass;
        }
        let found = parts().next().map_or("the body has no such part".to_owned(), |part| {
            format!("the part's Content-ID is {}", part.content_id.unwrap_or("absent"))
        });
        Outcome::unless(Some(format!("{}, but {found}", values.join(", "))))
    }

    pub(super) fn well_formed_xml(&self, entry: usize, place: &Place) -> Outcome {
        let Place::Part(kind, _) = place else { return Outcome::Inapplicable };
        Outcome::unless(self.document(entry, *kind).and_then(|document| document.error.as_deref()))
    }

    pub(super) fn pidf_lo(&self, entry: usize) -> Outcome {
        self.document(entry, PartKind::Pidf)
            .map_or(Outcome::Fail(None), |document| Outcome::unless(Location(document).defect()))
    }

    pub(super) fn usage_rules(&self, entry: usize) -> Outcome {
        match self.document(entry, PartKind::Pidf).filter(|document| document.error.is_none()) {
            Some(document) => Outcome::unless(
                (!Location(document).each_has("usage-rules"))
                    .then_some("a <geopriv> without <usage-rules>"),
            ),
            None => Outcome::Inapplicable,
        }
    }

    pub(super) fn msd(&self, entry: usize, only_size: bool) -> Outcome {
        let Some(part) = self.part(entry, PartKind::Msd) else { return Outcome::Fail(None) };
        if self.timeline.entries[entry].sighting.reprinted {
            return Outcome::Unchecked;
        }
        let bytes = part.bytes();
        if only_size {
            return Outcome::unless(
                (bytes.len() > MAX_MSD_BYTES).then(|| format!("{} bytes", bytes.len())),
            );
        }
        Outcome::unless(
            self.decoded_msd(entry)
                .and_then(|decoded| decoded.as_ref().err())
                .map(|error| format!("{} bytes that do not decode: {error}", bytes.len())),
        )
    }

    pub(super) fn sdp_address(&self, entry: usize, place: &Place, values: &Values<'p>) -> Outcome {
        let is_origin = *place == Place::Part(PartKind::Sdp, PartField::Sdp(SdpField::Line(b'o')));
        let judge = |value: &str| {
            let mut words = value.split_ascii_whitespace().skip(if is_origin { 3 } else { 0 });
            let (Some("IN"), Some(family @ ("IP4" | "IP6")), Some(host), None) =
                (words.next(), words.next(), words.next(), words.next())
            else {
                return Outcome::Fail(None);
            };
            let Some(address) = self.address(host) else {
                return Outcome::of(super::routing::is_host_name(host));
            };
            let wire = self.timeline.entries[entry].wire();
            match (address, wire.map(|wire| wire.source.ip())) {
                _ if address.is_ipv4() != (family == "IP4") || address.is_unspecified() => {
                    Outcome::Fail(None)
                }
                // A UE owns its whole /64, and on a dual-stack bearer an address of the other family.
                (IpAddr::V6(ours), Some(IpAddr::V6(own)))
                    if ours.segments()[..4] == own.segments()[..4]
                        && wire.is_some_and(|wire| wire.destination.ip() != address) =>
                {
                    Outcome::Pass
                }
                (_, Some(own)) if own.is_ipv4() != address.is_ipv4() => Outcome::Unchecked,
                _ => self.own_address(entry, address),
            }
        };
        values
            .iter()
            .map(|value| judge(value))
            .find(|outcome| !outcome.is_pass())
            .unwrap_or(Outcome::Pass)
    }

    pub(super) fn next_origin(&self, entry: usize, value: &str) -> Outcome {
        let previous = self.related(entry, Related::PreviousOffer);
        let Some((previous, origin)) = previous.and_then(|previous| {
            Some((previous, self.sdp(previous)?.session().values(b'o').next()?))
        }) else {
            return Outcome::Unchecked;
        };
        let mut due: Vec<String> = origin.split_ascii_whitespace().map(str::to_owned).collect();
        let Some(version) = due.get(2).and_then(|version| version.parse::<u128>().ok()) else {
            return Outcome::Unchecked;
        };
        // An offer that changes nothing may keep its version (RFC 3264 8).
        let is_unchanged = self.part(previous, PartKind::Sdp).map(|part| part.data)
            == self.part(entry, PartKind::Sdp).map(|part| part.data);
        due[2] = version.saturating_add(1).to_string();
        if is_unchanged || value.split_ascii_whitespace().eq(due.iter().map(String::as_str)) {
            return Outcome::Pass;
        }
        self.lost_between(self.timeline.entries[entry].direction, previous, entry)
            .unwrap_or_else(|| Outcome::expecting(false, || format!("o={}", due.join(" "))))
    }
}
