//! Security agreement and AKA (TS 33.203 7, RFC 3329, RFC 3310).

use crate::capture::{Direction, FrameNumber};
use crate::ipsec::Challenge;
use crate::judge::compare::same;
use crate::judge::evidence::RECAPTURE;
use crate::judge::probe::Outcome;
use crate::judge::scene::Scene;
use crate::judge::values::Values;
use crate::profile::{Comparison, Related};
use crate::session::Endpoint;
use crate::sip::{Cut, Digest, Mechanism, Method, Name, trim};

/// Never a protected port (TS 33.203 7.1).
pub(super) fn is_default_port(port: u16) -> bool {
    matches!(port, 5060 | 5061)
}

pub(super) fn unseen_agreement() -> Outcome {
    let cause = "both sides use SAs from a registration that the capture lacks".to_owned();
    Outcome::doubt(cause, RECAPTURE)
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
        if !is_echoed && self.has_unseen_agreement(entry) {
            return unseen_agreement();
        }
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

    /// The answer to a challenge travels over the SAs that the challenged REGISTER offered.
    pub(super) fn security_client_in_use(&self, entry: usize) -> Outcome {
        let timeline = self.timeline;
        let Some(agreement) = self.agreements(entry).next() else { return Outcome::Unchecked };
        let Some(offer) = agreement.offer else { return Outcome::Unchecked };
        let (own, offered) = (timeline.message(entry), timeline.message(offer));
        if own.headers(Name::SecurityClient).eq(offered.headers(Name::SecurityClient)) {
            return Outcome::Pass;
        }
        let Some(due) = Endpoint::all(offered, Name::SecurityClient).next() else {
            return Outcome::Unchecked;
        };
        let is_offered =
            |named| agreement.client_has(timeline, |client| client == named) == Some(true);
        Outcome::expecting(Endpoint::all(own, Name::SecurityClient).all(is_offered), || {
            let [spi_c, spi_s] = [due.spi_c, due.spi_s].map(Option::unwrap_or_default);
            let [port_c, port_s] = [due.port_c, due.port_s].map(Option::unwrap_or_default);
            format!(
                "spi-c={spi_c}, spi-s={spi_s}, port-c={port_c} and port-s={port_s}, as in frame {}",
                timeline.entries[offer].last_frame()
            )
        })
    }

    pub(super) fn offered_qop(&self, entry: usize, value: &str) -> Outcome {
        let challenge = self.related(entry, Related::Challenge).map(|it| self.timeline.message(it));
        let challenge = challenge.and_then(|challenge| challenge.header(Name::WwwAuthenticate));
        let Some(offered) = challenge.and_then(|it| Digest::parse(it).params.get("qop")) else {
            return Outcome::Unchecked;
        };
        let is_offered = offered.split(',').any(|qop| trim(qop).eq_ignore_ascii_case(value));
        Outcome::expecting(is_offered, || format!("a qop that the 401 offers: {offered}"))
    }

    pub(super) fn nonce_count(&self, entry: usize, value: &str) -> Outcome {
        let timeline = self.timeline;
        let Some(challenge) = self.related(entry, Related::Challenge) else {
            return Outcome::Unchecked;
        };
        let rounds =
            |at: usize| self.registration(at).map_or(0, |it| timeline.rounds_until(it, at));
        let count = rounds(entry).saturating_sub(rounds(challenge)) as u32;
        let sent = u32::from_str_radix(value, 16).ok().filter(|_| value.len() == 8);
        if let Some(lost) =
            self.lost_between(Direction::Uplink, challenge, entry).filter(|_| sent > Some(count))
        {
            return lost;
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
                && !self
                    .timeline
                    .overall
                    .proves_secret
                    .get_or_init(|| (0..entries.len()).any(proves_secret))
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
