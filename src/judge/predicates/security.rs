//! Protection, security agreement and AKA (TS 33.203 7, RFC 3329, RFC 3310).

use crate::capture::FrameNumber;
use crate::ipsec::Challenge;
use crate::judge::compare::same;
use crate::judge::probe::Outcome;
use crate::judge::scene::Scene;
use crate::judge::values::Values;
use crate::net::{Integrity, Path, Wire};
use crate::profile::{Comparison, Related};
use crate::session::{Agreement, Endpoint, RegistrationKind};
use crate::sip::{Cut, Digest, Mechanism, Method, Name};

/// Never a protected port (TS 33.203 7.1).
pub(super) fn is_default_port(port: u16) -> bool {
    matches!(port, 5060 | 5061)
}

fn how_sent(wire: &Wire) -> String {
    let ports = format!("from port {} to port {}", wire.source.port(), wire.destination.port());
    wire.esp.map_or_else(
        || format!("no ESP, {ports}"),
        |esp| format!("ESP with SPI {}, {ports}", esp.spi),
    )
}

pub(super) fn is_default_offer(entry: &str) -> bool {
    let entry = Mechanism::parse(entry);
    let is_one_of = |value: Option<&str>, choices: &[&str]| {
        value.is_none_or(|value| choices.iter().any(|choice| choice.eq_ignore_ascii_case(value)))
    };
    let is_protected =
        |port: Option<u16>| port.is_some_and(|port| port != 0 && !is_default_port(port));
    entry.is_ipsec()
        && entry.alg.is_some_and(|alg| alg.eq_ignore_ascii_case("hmac-sha-1-96"))
        && is_one_of(entry.ealg, &["des-ede3-cbc", "aes-cbc", "null"])
        && is_one_of(entry.prot, &["esp"])
        && is_one_of(entry.mode, &["trans"])
        && entry.spi_c.is_some()
        && entry.spi_s.is_some()
        && is_protected(entry.port_c)
        && is_protected(entry.port_s)
}

impl<'p> Scene<'_, 'p> {
    pub(super) fn protected(&self, entry: usize) -> Outcome {
        let sent = &self.timeline.entries[entry];
        let Some(wire) = sent.wire().filter(|wire| wire.destination.port() != 0) else {
            return Outcome::Unchecked;
        };
        let mut verdicts = self
            .agreements(entry)
            .filter_map(|agreement| self.runs_under(agreement, wire, sent.message().is_request()))
            .peekable();
        if verdicts.peek().is_none() {
            let is_plain = wire.esp.is_none() && is_default_port(wire.destination.port());
            return if is_plain {
                Outcome::unless(Some(how_sent(wire)))
            } else {
                Outcome::Unchecked
            };
        }
        if !verdicts.any(|fits| fits) {
            return self.wrong_association(entry, wire);
        }
        let has_wrong_icv = |path: &Path| matches!(path, Path::Wire(Wire { esp: Some(esp), .. }) if esp.integrity == Integrity::Wrong);
        match wire.esp {
            // The trace was taken behind IPsec.
            None => Outcome::Unchecked,
            Some(esp)
                if esp.integrity != Integrity::Wrong
                    || sent.repeats.iter().any(|repeat| !has_wrong_icv(&repeat.path)) =>
            {
                Outcome::Pass
            }
            Some(_) if !sent.repeats.is_empty() => {
                Outcome::unless(Some("a wrong ESP integrity value in every transmission"))
            }
            Some(_) => Outcome::doubt(
                format!("the ESP integrity value in frame {} is wrong", sent.last_frame()),
                "the UE or the capture damaged the packet: capture the test again",
            ),
        }
    }

    /// `None` if the 401 has no Security-Server to go by.
    fn runs_under(&self, agreement: &Agreement, wire: &Wire, is_request: bool) -> Option<bool> {
        let (from, to) = (Some(wire.source.port()), Some(wire.destination.port()));
        let has_spi = |spi: Option<u32>| wire.esp.is_none_or(|esp| Some(esp.spi) == spi);
        // A response may go back the way its request came.
        let reaches_server = agreement.server_has(self.timeline, |server| {
            server.port_s == to && has_spi(server.spi_s)
                || !is_request && server.port_c == to && has_spi(server.spi_c)
        })?;
        let leaves_client = || {
            agreement.client_has(self.timeline, |client| {
                client.port_c == from || !is_request && client.port_s == from
            })
        };
        Some(reaches_server && (wire.esp.is_none() || leaves_client().unwrap_or(true)))
    }

    fn wrong_association(&self, entry: usize, wire: &Wire) -> Outcome {
        let due = self.agreements(entry).next().and_then(|agreement| {
            let server =
                Endpoint::all(self.timeline.message(agreement.challenge), Name::SecurityServer)
                    .next()?;
            let client = agreement.offer.and_then(|offer| {
                Endpoint::all(self.timeline.message(offer), Name::SecurityClient).next()?.port_c
            });
            let from = client.map_or(String::new(), |port| format!("from port {port} "));
            Some(format!(
                "ESP with SPI {}, {from}to port {}, as agreed in frame {}",
                server.spi_s?,
                server.port_s?,
                self.timeline.entries[agreement.challenge].last_frame()
            ))
        });
        Outcome::Fail(Some(Box::new(crate::judge::probe::Words {
            expected: due,
            actual: Some(how_sent(wire)),
            ..Default::default()
        })))
    }

    pub(super) fn unprotected(&self, entry: usize) -> Outcome {
        let Some(wire) =
            self.timeline.entries[entry].wire().filter(|wire| wire.destination.port() != 0)
        else {
            return Outcome::Unchecked;
        };
        let to = wire.destination.port();
        let is_protected = |agreement: &Agreement| {
            agreement.server_has(self.timeline, |server| {
                [server.port_s, server.port_c].contains(&Some(to))
            }) == Some(true)
        };
        let is_wrong = wire.esp.is_some()
            || !is_default_port(to) && self.recent_agreements(entry).any(is_protected);
        Outcome::unless(is_wrong.then(|| how_sent(wire)))
    }

    /// The phone's latest agreements, of whichever registration.
    pub(in crate::judge) fn recent_agreements(
        &self,
        entry: usize,
    ) -> impl Iterator<Item = &Agreement> {
        let begun =
            self.timeline.registration_before(entry, |_| true).map_or(0, |latest| latest + 1);
        self.timeline.registrations[..begun]
            .iter()
            .rev()
            .take(4)
            .flat_map(|registration| &registration.agreements)
            .filter(move |agreement| agreement.challenge < entry)
    }

    pub(super) fn security_verify(&self, entry: usize, values: &Values<'p>) -> Outcome {
        let challenges =
            || self.agreements(entry).map(|agreement| &self.timeline.entries[agreement.challenge]);
        let Some(latest) = challenges().next() else { return Outcome::Unchecked };
        if latest.message().cut() == Cut::InHead {
            return Outcome::Doubtful(Box::new(crate::judge::evidence::cut(latest)));
        }
        let own = self.timeline.message(entry).headers(Name::SecurityVerify);
        let is_echoed = challenges().map(|challenge| challenge.message()).any(|challenge| {
            let offered = challenge.values(Name::SecurityServer);
            own.clone().eq(challenge.headers(Name::SecurityServer))
                || offered.clone().count() == values.len()
                    && offered
                        .zip(values)
                        .all(|(offered, value)| same(Comparison::Parameterised, value, offered))
        });
        Outcome::expecting(is_echoed, || {
            let offered: Vec<_> = latest.message().values(Name::SecurityServer).collect();
            format!("the Security-Server of frame {}: {}", latest.last_frame(), offered.join(", "))
        })
    }

    pub(super) fn fresh_security_offer(&self, entry: usize) -> Outcome {
        let first_entry =
            |entry: usize| Endpoint::all(self.timeline.message(entry), Name::SecurityClient).next();
        let Some(old) =
            self.agreements(entry).next().and_then(|agreement| first_entry(agreement.offer?))
        else {
            return Outcome::Unchecked;
        };
        let is_new = |spi: Option<u32>| spi != old.spi_c && spi != old.spi_s;
        Outcome::of(first_entry(entry).is_some_and(|new| {
            is_new(new.spi_c)
                && is_new(new.spi_s)
                && new.port_c != old.port_c
                && new.port_s == old.port_s
        }))
    }

    pub(super) fn nonce_count(&self, entry: usize, value: &str) -> Outcome {
        let timeline = self.timeline;
        let Some(challenge) = self.related(entry, Related::Challenge) else {
            return Outcome::Unchecked;
        };
        let all = self
            .lineage(entry)
            .flat_map(|registration| &registration.transactions)
            .map(|index| &timeline.transactions[*index]);
        let count = all
            .filter(|transaction| (challenge + 1..=entry).contains(&transaction.first))
            .count() as u32;
        let sent = u32::from_str_radix(value, 16).ok().filter(|_| value.len() == 8);
        // A phone judged in stretches has only its last refresh at hand.
        let may_be_higher = challenge < timeline.first_new_entry
            && self
                .lineage(entry)
                .any(|registration| registration.kind == RegistrationKind::Refresh);
        if may_be_higher && sent > Some(count) {
            return Outcome::Unchecked;
        }
        Outcome::expecting(sent == Some(count), || format!("nc={count:08x}"))
    }

    /// The frame of the 401 that a REGISTER answers, and whether the response is right if a
    /// secret fits. `None` if no secret was given and no default fits.
    fn digest_of(&self, entry: usize) -> Option<(FrameNumber, Option<bool>)> {
        let challenge = &self.timeline.entries[self.related(entry, Related::Challenge)?];
        let solution = challenge.sighting.challenge.as_deref()?;
        let message = self.timeline.message(entry);
        let credentials = Digest::parse(message.header(Name::Authorization).unwrap_or(""));
        let is_right = solution.accepts(message.method_text(), credentials, message.body());
        Some((challenge.last_frame(), is_right))
    }

    pub(super) fn aka_response(&self, entry: usize) -> Outcome {
        let entries = &self.timeline.entries;
        let Some((frame, is_right)) = self.digest_of(entry) else { return Outcome::Unchecked };
        // Another response of this phone that is right proves the secret as well as an ICV does.
        let proves_secret = |other: usize| {
            let message = entries[other].message();
            let credentials = message.header(Name::Authorization).map(Digest::parse);
            message.method() == Method::Register
                && credentials.is_some_and(|credentials| credentials.params.get("auts").is_none())
                && matches!(self.digest_of(other), Some((_, Some(true))))
        };
        let is_unproven = || {
            matches!(entries[entry].sighting.challenge.as_deref(), Some(Challenge::Unproven))
                && !(0..entries.len()).any(proves_secret)
        };
        match is_right {
            Some(false) if is_unproven() => Outcome::doubt(
                format!(
                    "this key does not match the challenge in frame {frame} beyond its first nine \
                     bytes, or else the UE's response is wrong"
                ),
                "check the last 14 digits of --k against the SIM",
            ),
            Some(is_right) => Outcome::of(is_right),
            None => Outcome::doubt(
                format!("this key does not match the challenge in frame {frame}"),
                "check --k and --op or --opc against the SIM",
            ),
        }
    }
}
