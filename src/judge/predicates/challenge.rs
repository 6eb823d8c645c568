//! Challenges that the UE must not trust, and the REGISTERs that start afresh (TS 24.229 5.1.1.5.3).

use crate::ipsec::{Challenge, amf_in};
use crate::judge::probe::Outcome;
use crate::judge::scene::Scene;
use crate::profile::Related;
use crate::session::Endpoint;
use crate::sip::{Digest, Name, same_uri};

/// With it a test card asks for resynchronisation, whatever the SQN (TS 34.108 8.1.2.2).
const AMF_RESYNCH: u16 = 0xffff;
/// The registrations before and after a challenge in which its key may prove itself.
const NEIGHBOURS: usize = 4;

impl<'p> Scene<'_, 'p> {
    /// The credentials of the REGISTER that follows a challenge.
    fn reaction(&self, challenge: usize) -> Option<Digest<'p>> {
        let timeline = self.timeline;
        let rounds = &timeline.registrations[self.registration(challenge)?].transactions;
        let next = rounds.iter().find(|round| **round > timeline.entries[challenge].transaction)?;
        let request = timeline.message(timeline.transactions[*next].request?);
        request.header(Name::Authorization).map(Digest::parse)
    }

    /// A MAC that does not fit is wrong only if the key is right, which another challenge must show.
    pub(super) fn invalid_mac(&self, entry: usize) -> Outcome {
        let timeline = self.timeline;
        let is_solved = |entry: usize| {
            matches!(
                timeline.entries[entry].sighting.challenge.as_deref(),
                Some(Challenge::Solved(_))
            )
        };
        if is_solved(entry) {
            return Outcome::unless(Some("a challenge whose MAC is right"));
        }
        let own = self.registration(entry).unwrap_or(0);
        let nearby = timeline
            .registrations
            .iter()
            .skip(own.saturating_sub(NEIGHBOURS))
            .take(2 * NEIGHBOURS + 1);
        if nearby.flat_map(|known| &known.agreements).any(|it| is_solved(it.challenge)) {
            return Outcome::Pass;
        }
        let is_rejected = |it: Digest<'_>| {
            it.params.get("response") == Some("") && it.params.get("auts").is_none()
        };
        if self.reaction(entry).is_some_and(is_rejected) {
            return Outcome::Unchecked;
        }
        let frame = timeline.entries[entry].last_frame();
        Outcome::doubt(
            format!("no known key tells whether the MAC in frame {frame} is wrong"),
            "give the SIM's secret with --k, and capture a valid challenge too",
        )
    }

    /// The sequence number that a real card expects is known only to the card.
    pub(super) fn resynchronisation(&self, entry: usize) -> Outcome {
        match amf_in(self.timeline.message(entry)) {
            Some(AMF_RESYNCH) => Outcome::Pass,
            _ if self.reaction(entry).is_some_and(|it| it.params.get("auts").is_some()) => {
                Outcome::Unchecked
            }
            Some(amf) => Outcome::unless(Some(format!("AMF {amf:04X}, and the UE sends no auts"))),
            None => Outcome::unless(Some("no AKA challenge")),
        }
    }

    pub(super) fn unused_security_offer(&self, entry: usize) -> Outcome {
        let offer =
            |entry: usize| Endpoint::all(self.timeline.message(entry), Name::SecurityClient).next();
        let Some(new) = offer(entry) else { return Outcome::Fail(None) };
        let mut earlier =
            self.challenges(entry).filter_map(|it| Some((it.offer?, offer(it.offer?)?))).peekable();
        if earlier.peek().is_none() {
            return Outcome::Unchecked;
        }
        let repeated = earlier.find(|(_, old)| {
            old.spi_c == new.spi_c || old.spi_s == new.spi_s || old.port_c == new.port_c
        });
        Outcome::expecting(repeated.is_none(), || {
            let frame = repeated.map_or(0, |(entry, _)| self.timeline.entries[entry].last_frame());
            format!("other values of spi-c, spi-s and port-c than in frame {frame}")
        })
    }

    pub(super) fn new_identity(&self, entry: usize) -> Outcome {
        let Some(former) = self.related(entry, Related::FormerRegister) else {
            return Outcome::Unchecked;
        };
        let domain = |entry: usize| self.timeline.message(entry).request_uri().unwrap_or("");
        Outcome::of(
            self.changed_identities(entry, former).contains(&true)
                || !same_uri(domain(entry), domain(former)),
        )
    }
}
