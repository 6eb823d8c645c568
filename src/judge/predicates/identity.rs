//! Identities and names. Where the lab declares none, the capture's own registrations stand in.

use crate::judge::masks::may_be_same_uri;
use crate::judge::probe::Outcome;
use crate::judge::scene::Scene;
use crate::judge::values::Values;
use crate::profile::{Fact, Place, Related, Truths};
use crate::session::{imei_digits, is_emergency_number, is_sos_urn};
use crate::sip::{Address, Digest, Method, Name, Params, Uri, same_uri, starts_with_ignore_case};

/// Which identities of a registration a message may use.
#[derive(Clone, Copy)]
struct Usage {
    /// The one that registered, and the default one.
    only_first: bool,
    may_be_barred: bool,
}

fn is_digits(text: &str, lengths: std::ops::RangeInclusive<usize>) -> bool {
    lengths.contains(&text.len()) && text.bytes().all(|b| b.is_ascii_digit())
}

/// The `phone-context` of a tel URI, or of the number in a SIP URI.
fn phone_context<'u>(uri: &Uri<'u>) -> Option<&'u str> {
    Params::split(uri.user).1.get("phone-context").or(uri.params.get("phone-context"))
}

/// TS 24.229 5.1.2A.1.3 and 5.1.2A.1.5
fn is_dialled_uri(uri: &str) -> bool {
    Uri::parse(uri).is_some_and(|uri| {
        let has_context = phone_context(&uri).is_some_and(|context| !context.is_empty());
        let is_complete =
            has_context || uri.user.starts_with('+') || starts_with_ignore_case(uri.user, "%2B");
        let is_marked = uri.params.get("user").is_some_and(|user| {
            user.eq_ignore_ascii_case("phone") || user.eq_ignore_ascii_case("dialstring")
        });
        match uri.is_tel() || is_marked {
            true => is_complete && (uri.is_tel() || !uri.host.is_empty()),
            false => uri.is_sip() && !uri.host.is_empty() && !has_context,
        }
    })
}

/// RFC 5031 4.1
pub(super) fn is_wellformed_sos_urn(uri: &str) -> bool {
    const TOP: &str = "urn:service:sos";
    let is_label = |label: &str| {
        !label.is_empty() && label.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-')
    };
    starts_with_ignore_case(uri, TOP)
        && uri.get(TOP.len()..).is_some_and(|rest| {
            rest.is_empty()
                || rest.strip_prefix('.').is_some_and(|labels| labels.split('.').all(is_label))
        })
}

/// TS 24.229 7.2A.4.2, as far as Annex A of TS 34.229-1 allows it.
pub(super) fn access_type(values: &Values<'_>, truths: Truths) -> Outcome {
    let names: &[&str] = match () {
        _ if truths.has(Fact::Nr) => &["3GPP-NR-FDD", "3GPP-NR-TDD", "3GPP-NR"],
        _ if truths.has(Fact::Eutran) => &["3GPP-E-UTRAN-FDD", "3GPP-E-UTRAN-TDD", "3GPP-E-UTRAN"],
        _ if truths.has(Fact::Utran) => &["3GPP-UTRAN-FDD", "3GPP-UTRAN-TDD", "3GPP-UTRAN"],
        _ if truths.has(Fact::Wlan) => &["IEEE-802.11"],
        _ => return Outcome::Unchecked,
    };
    let is_named = |value: &str| {
        // Each amendment of IEEE 802.11 adds letters, and a type.
        let stem =
            value.trim_end_matches(|c: char| truths.has(Fact::Wlan) && c.is_ascii_alphabetic());
        let is_amendment = matches!(
            value.as_bytes()[stem.len()..],
            [] | [b'a' | b'b' | b'g' | b'n' | b'A' | b'B' | b'G' | b'N'] | [_, _]
        );
        is_amendment && names.iter().any(|name| name.eq_ignore_ascii_case(stem))
    };
    Outcome::expecting(values.iter().all(|value| is_named(value)), || {
        format!("the access type {}", names.join(" or "))
    })
}

/// MCC and a two- or three-digit MNC, then tracking area and cell in hexadecimal.
pub(super) fn is_cell_id(cell: &str, truths: Truths) -> bool {
    let lengths: &[usize] =
        if truths.has(Fact::Nr) { &[20, 21, 31, 32] } else { &[16, 17, 18, 19] };
    lengths.contains(&cell.len())
        && cell.bytes().all(|b| b.is_ascii_hexdigit())
        && is_digits(&cell[..5], 5..=5)
}

pub(super) fn is_mac_address(text: &str) -> bool {
    let digits = text.bytes().filter(|b| !matches!(b, b':' | b'-'));
    digits.clone().count() == 12 && digits.into_iter().all(|b| b.is_ascii_hexdigit())
}

impl<'p> Scene<'_, 'p> {
    /// `value` is a realm, or a URI that must name the domain and nothing else.
    pub(super) fn home_domain(&self, entry: usize, value: &str) -> Outcome {
        let domain = match Uri::parse(value) {
            Some(uri) if !uri.is_sip() || !uri.user.is_empty() => {
                return Outcome::expecting(false, || {
                    "a SIP URI of the home domain, with no user part".to_owned()
                });
            }
            Some(uri) => uri.host,
            None => value,
        };
        match self.known_home_domain(entry) {
            Some(home) => Outcome::expecting(domain.eq_ignore_ascii_case(home), || {
                format!("the home domain: {home}")
            }),
            None => Outcome::Unchecked,
        }
    }

    /// A local number is of the home domain, or of a place within it (TS 24.229 7.2A.10).
    pub(super) fn dialled_uri(&self, entry: usize, value: &str) -> Outcome {
        let is_well_formed = is_dialled_uri(value);
        let context = Uri::parse(value).and_then(|uri| phone_context(&uri));
        let Some(context) = context.filter(|_| is_well_formed) else {
            return Outcome::of(is_well_formed);
        };
        let Some(home) = self.known_home_domain(entry) else { return Outcome::Unchecked };
        let (context, within) =
            (context.to_ascii_lowercase(), format!(".{}", home.to_ascii_lowercase()));
        Outcome::expecting(context == within[1..] || context.ends_with(&within), || {
            format!("a phone-context of the home domain, {home}, with or without a prefix")
        })
    }

    fn known_home_domain(&self, entry: usize) -> Option<&str> {
        let timeline = self.timeline;
        let host_of = |uri: &'p str| Uri::parse(uri).map(|uri| uri.host);
        let registered = || {
            host_of(timeline.message(self.related(entry, Related::NormalRegister)?).request_uri()?)
        };
        // Without either, the domain is known only if the network's realm and the UE's own identity agree on it.
        let agreed = || {
            let challenge = self.challenged_lineage(entry).next()?.agreements[0].challenge;
            let realm = Digest::parse(timeline.message(challenge).header(Name::WwwAuthenticate)?)
                .params
                .get("realm")?;
            host_of(timeline.message(entry).address(Name::From)?.uri)
                .filter(|own| own.eq_ignore_ascii_case(realm))
        };
        self.declarations.lab("home_domain").or_else(|| registered().or_else(agreed))
    }

    /// The identity that a 200 for REGISTER was sent for, then those that it associates with it.
    /// One that it does not associate is barred, and serves only to register (TS 24.229 5.1.1.2.1).
    fn identities(
        &self,
        acceptance: usize,
        may_be_barred: bool,
    ) -> impl Iterator<Item = &'p str> + Clone + use<'p> {
        let message = self.timeline.message(acceptance);
        let associated =
            message.values(Name::PAssociatedUri).map(|value| Address::parse(value).uri);
        let is_usable = |own: &&str| {
            may_be_barred
                || associated.clone().next().is_none()
                || associated.clone().any(|it| same_uri(own, it))
        };
        let own = message.address(Name::To).map(|to| to.uri).filter(is_usable);
        own.into_iter().chain(associated)
    }

    /// Whether each value is an identity of a registration, or one of its first.
    fn among_identities<'v>(
        &self,
        acceptance: Option<usize>,
        usage: Usage,
        values: impl Iterator<Item = &'v str>,
    ) -> Outcome {
        let Some(acceptance) = acceptance else { return Outcome::Unchecked };
        let all = self.identities(acceptance, usage.may_be_barred);
        let default = self.timeline.message(acceptance).values(Name::PAssociatedUri).next();
        let default = default.map(|value| Address::parse(value).uri);
        let known = all
            .enumerate()
            .filter(|(nth, uri)| !usage.only_first || *nth == 0 || Some(*uri) == default);
        let known = known.map(|(_, uri)| uri);
        let mut others = values.filter(|it| !known.clone().any(|own| same_uri(it, own))).peekable();
        if others.peek().is_none() {
            return Outcome::Pass;
        }
        let is_printed = self.timeline.entries[acceptance].sighting.reprinted;
        if is_printed && others.all(|it| known.clone().any(|own| may_be_same_uri(it, own))) {
            return Outcome::Unchecked;
        }
        self.unreadable(acceptance, &Place::Message).unwrap_or_else(|| {
            let mut shown: Vec<_> = known.collect();
            shown.dedup();
            Outcome::expecting(false, || {
                format!(
                    "an identity of the registration in frame {}: {}",
                    self.timeline.entries[acceptance].last_frame(),
                    shown.join(" or ")
                )
            })
        })
    }

    pub(super) fn emergency_identity(&self, entry: usize, values: &Values<'p>) -> Outcome {
        let is_register = self.timeline.message(entry).method() == Method::Register;
        let values = || values.iter().map(|value| &**value);
        if let Some(declared) = self.declarations.lab("emergency_impu") {
            if !values().any(|value| same_uri(value, declared)) {
                return Outcome::expecting(false, || {
                    format!("the emergency public user identity: {declared}")
                });
            }
            // A second identity, the associated tel URI, may stand beside it.
            let mut others = values().filter(|value| !same_uri(value, declared)).peekable();
            return match others.peek() {
                None => Outcome::Pass,
                Some(_) => {
                    let usage = Usage { only_first: false, may_be_barred: true };
                    self.among_identities(self.related(entry, Related::Registered), usage, others)
                }
            };
        }
        if is_register
            && !values().all(|value| {
                Uri::parse(value).is_some_and(|uri| uri.is_sip() && !uri.user.is_empty())
            })
        {
            return Outcome::Fail(None);
        }
        // The first identity of the card is the one that registered or the default one; the capture cannot tell which.
        let acceptance = match is_register {
            true => self.normal_acceptance(entry),
            false => self.related(entry, Related::Registered),
        };
        self.among_identities(
            acceptance,
            Usage { only_first: is_register, may_be_barred: true },
            values(),
        )
    }

    pub(super) fn registered_identity(
        &self,
        entry: usize,
        values: &Values<'p>,
        only_first: bool,
    ) -> Outcome {
        let (usage, values) = (Usage { only_first, may_be_barred: false }, values.iter());
        self.among_identities(
            self.related(entry, Related::Registered),
            usage,
            values.map(|it| &**it),
        )
    }

    pub(in crate::judge) fn granted_gruu(&self, entry: usize) -> Option<Option<&'p str>> {
        let acceptance = self
            .related(entry, Related::Registered)
            .filter(|acceptance| self.unreadable(*acceptance, &Place::Message).is_none())?;
        Some(
            self.timeline
                .own_binding(acceptance)
                .and_then(|binding| binding.params.get("pub-gruu")),
        )
    }

    pub(super) fn public_gruu(&self, entry: usize, uri: &str) -> Outcome {
        match self.granted_gruu(entry).flatten() {
            Some(gruu) => Outcome::expecting(same_uri(uri, gruu), || {
                format!("the public GRUU of the registration: {gruu}")
            }),
            None => Outcome::Unchecked,
        }
    }

    pub(super) fn imei_instance(&self, value: &str) -> Outcome {
        const START: &str = "<urn:gsma:imei:";
        let imei = value
            .get(START.len()..)
            .filter(|_| starts_with_ignore_case(value, START))
            .and_then(|rest| rest.strip_suffix('>'));
        let is_well_formed = |imei: &&str| {
            imei.split('-').map(|group| is_digits(group, 1..=8).then_some(group.len())).eq([
                Some(8),
                Some(6),
                Some(1),
            ])
        };
        let Some(imei) = imei.filter(is_well_formed) else { return Outcome::Fail(None) };
        let known =
            self.declarations.lab("imei").or(self.timeline.phone.imei.as_deref()).unwrap_or(imei);
        Outcome::expecting(imei_digits(imei) == imei_digits(known), || {
            format!("the UE's IMEI: {known}")
        })
    }

    pub(super) fn is_emergency_number(&self, uri: &str) -> bool {
        let declared = self
            .declarations
            .lab("emergency_numbers")
            .unwrap_or("")
            .split([',', ' '])
            .filter(|number| !number.is_empty());
        is_emergency_number(uri)
            || is_sos_urn(uri)
            || Uri::parse(uri)
                .is_some_and(|uri| declared.into_iter().any(|number| number == uri.number()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sos_urn_takes_only_dotted_sub_services() {
        assert!(
            ["urn:service:sos", "URN:service:sos.ecall.manual"]
                .into_iter()
                .all(is_wellformed_sos_urn)
        );
        assert!(
            !["urn:service:sosx", "urn:service:sos.", "urn:service:sos:ecall.automatic", "tel:112"]
                .into_iter()
                .any(is_wellformed_sos_urn)
        );
    }

    #[test]
    fn local_number_needs_its_context() {
        assert!(
            [
                "tel:+1555",
                "tel:555;phone-context=h",
                "sip:bob@h",
                "sip:5;phone-context=h@h;user=phone"
            ]
            .into_iter()
            .all(is_dialled_uri)
        );
        assert!(
            !["tel:555", "sip:5;phone-context=h@h", "sip:5@h;user=phone", "mailto:a@h"]
                .into_iter()
                .any(is_dialled_uri)
        );
    }
}
