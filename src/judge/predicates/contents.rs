//! Bodies, and the headers that point into them.

use std::net::IpAddr;

use crate::body::{Location, MsdError, PartKind, Sdp};
use crate::judge::probe::Outcome;
use crate::judge::scene::Scene;
use crate::judge::values::Values;
use crate::profile::{PartField, Place, Predicate, Related, SdpField};
use crate::sip::{
    Address, Mechanism, ip_address, is_host_name, same_number, starts_with_ignore_case,
};

/// TS 24.229 5.1.6.11.2
const MAX_MSD_BYTES: usize = 140;

/// The entries of Security-Client differ only in their algorithms (TS 33.203 7.1 and 7.2).
pub(super) fn discord_in_offer(values: &Values<'_>) -> Option<&'static str> {
    let entries = values.iter().map(|value| Mechanism::parse(value)).filter(Mechanism::is_ipsec);
    let mut ends = entries.map(|entry| ([entry.spi_c, entry.spi_s], [entry.port_c, entry.port_s]));
    let first @ (spis, ports) = ends.next()?;
    match () {
        _ if ends.any(|other| other != first) => Some("entries that differ in an SPI or a port"),
        _ if spis.contains(&Some(0)) => Some("the SPI 0"),
        _ if spis[0].is_some() && spis[0] == spis[1] => Some("spi-c equal to spi-s"),
        _ if ports[0].is_some() && ports[0] == ports[1] => Some("port-c equal to port-s"),
        _ => None,
    }
}

/// Whether a peer could send media there.
fn is_unicast(address: IpAddr) -> bool {
    let is_broadcast = matches!(address, IpAddr::V4(address) if address.is_broadcast());
    !(address.is_unspecified() || address.is_loopback() || address.is_multicast() || is_broadcast)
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
        let all = &self.body(entry).parts;
        let defect = |link: Address<'_>| {
            let mut named = all.iter().filter(|part| part.is_named_by(link.uri));
            Some(match (named.next(), named.next()) {
                (Some(part), None) if part.kind == kind => return None,
                (Some(_), Some(_)) => "two parts have that Content-ID".to_owned(),
                (Some(part), None) => format!("that part is of type {}", part.media_type),
                (None, _) => match all.iter().find(|part| part.kind == kind) {
                    Some(part) => {
                        format!("the part's Content-ID is {}", part.content_id.unwrap_or("absent"))
                    }
                    None => "the body has no such part".to_owned(),
                },
            })
        };
        let found = links().filter(has_purpose).find_map(defect);
        Outcome::unless(found.map(|found| format!("{}, but {found}", values.join(", "))))
    }

    pub(super) fn well_formed_xml(&self, entry: usize, place: &Place) -> Outcome {
        let Place::Part(kind, _) = place else { return Outcome::Inapplicable };
        Outcome::unless(self.documents(entry, *kind).find_map(|document| document.defect()))
    }

    pub(super) fn location_has(
        &self,
        entry: usize,
        defect: fn(Location<'_, '_>) -> Option<String>,
    ) -> Outcome {
        Outcome::unless(self.documents(entry, PartKind::Pidf).map(Location).find_map(defect))
    }

    /// Whether a PIDF-LO says where the caller is.
    pub(in crate::judge) fn is_located(&self, entry: usize) -> bool {
        self.documents(entry, PartKind::Pidf).any(|document| Location(document).is_precise())
    }

    pub(super) fn usable_audio(&self, entry: usize, media_line: &str) -> Outcome {
        const PROFILES: [&str; 4] = ["RTP/AVP", "RTP/AVPF", "RTP/SAVP", "RTP/SAVPF"];
        let protocol = media_line.split_ascii_whitespace().nth(2).unwrap_or("");
        let is_enabled = self.sdp(entry).and_then(Sdp::audio).is_some_and(|it| !it.is_disabled());
        Outcome::of(is_enabled && PROFILES.contains(&protocol.trim_start_matches("UDP/TLS/")))
    }

    pub(super) fn usage_rules(&self, entry: usize) -> Outcome {
        if self.documents(entry, PartKind::Pidf).any(|document| document.defect().is_some()) {
            return Outcome::Inapplicable;
        }
        self.location_has(entry, |location| {
            (!location.each_has("usage-rules")).then(|| "a <geopriv> without <usage-rules>".into())
        })
    }

    pub(super) fn msd(&self, entry: usize, aspect: Predicate) -> Outcome {
        if self.timeline.entries[entry].sighting.reprinted {
            return Outcome::Unchecked;
        }
        let lengths = self.parts(entry, PartKind::Msd).map(|part| part.data.len());
        Outcome::unless(lengths.zip(self.msds(entry)).find_map(|(length, decoded)| {
            match (aspect, decoded) {
                (Predicate::MsdSize, _) if length > MAX_MSD_BYTES => {
                    Some(format!("{length} bytes"))
                }
                (Predicate::MsdRange, Ok(msd)) => {
                    Some(MsdError::Range(msd.out_of_range?).to_string())
                }
                (Predicate::Msd, Err(error)) => {
                    Some(format!("{length} bytes that do not decode: {error}"))
                }
                _ => None,
            }
        }))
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
            let Some(address) = ip_address(host) else {
                return Outcome::of(is_host_name(host) && !host.eq_ignore_ascii_case("localhost"));
            };
            let wire = self.timeline.entries[entry].wire();
            match (address, wire.map(|wire| wire.source.ip())) {
                _ if address.is_ipv4() != (family == "IP4") => Outcome::Fail(None),
                // A test on one host has no other address than the loopback.
                (_, Some(own)) if own == address && !own.is_unspecified() => Outcome::Pass,
                _ if !is_unicast(address) => Outcome::Fail(None),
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
        values.iter().map(|value| judge(value)).reduce(Outcome::worse).unwrap_or(Outcome::Pass)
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
        let words = value.split_ascii_whitespace();
        let is_next = words.clone().count() == due.len()
            && words.zip(&due).all(|(word, due)| word == due || same_number(word, due));
        if is_unchanged || is_next {
            return Outcome::Pass;
        }
        let own = value.split_ascii_whitespace().nth(2).and_then(|it| it.parse::<u128>().ok());
        let unseen = || {
            let witness =
                self.unseen_description(previous, entry).filter(|_| own > Some(version))?;
            Some(Outcome::Doubtful(Box::new(self.shown_by(witness))))
        };
        self.lost_between(self.timeline.entries[entry].direction, previous, entry)
            .or_else(unseen)
            .or_else(|| self.unreadable(previous, &Place::Body))
            .unwrap_or_else(|| Outcome::expecting(false, || format!("o={}", due.join(" "))))
    }
}
