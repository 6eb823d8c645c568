//! Whether a message travels as its registration says: address, ports, SA and algorithms (TS 33.203 7.1).

use std::net::IpAddr;

use super::security::{is_default_port, unseen_agreement};
use crate::capture::Direction;
use crate::judge::evidence::explain;
use crate::judge::probe::{Outcome, Words};
use crate::judge::scene::Scene;
use crate::net::{Integrity, Path, Transport, Wire};
use crate::profile::{Fact, Truths};
use crate::session::{Agreement, Among, CallKind, Endpoint, Entry};
use crate::sip::{Mechanism, Name};

/// The messages before and after one in clear that show what the tap sees.
const NEIGHBOURS: usize = 64;
/// Half of T1
const COPY_SECONDS: f64 = 0.25;
/// 64 × T1
const OVERLAP_SECONDS: f64 = 32.0;

fn how_sent(wire: &Wire) -> String {
    let ports = format!("from port {} to port {}", wire.source.port(), wire.destination.port());
    wire.esp.map_or_else(
        || format!("no ESP, {ports}"),
        |esp| format!("ESP with SPI {}, {ports}", esp.spi),
    )
}

fn failure(expected: Option<String>, actual: String) -> Outcome {
    Outcome::Fail(Some(Box::new(Words { expected, actual: Some(actual), ..Words::default() })))
}

/// Whether the same bytes came in ESP too soon for a retransmission. In a large crowd, or between
/// frames of another clock, the network layer may have forgotten the first sight by then.
fn has_copy_in_esp(sent: &Entry<'_>) -> bool {
    sent.repeats.iter().any(|again| {
        let apart = again.time.zip(sent.time()).map(|(again, first)| again.seconds_since(first));
        again.is_in_esp()
            && again.message.head() == sent.message().head()
            && apart.is_none_or(|seconds| seconds.abs() < COPY_SECONDS)
    })
}

/// A UE owns its whole /64.
fn same_prefix(one: IpAddr, other: IpAddr) -> bool {
    matches!((one, other), (IpAddr::V6(one), IpAddr::V6(other)) if one.segments()[..4] == other.segments()[..4])
}

impl Scene<'_, '_> {
    pub(super) fn protected(&self, entry: usize) -> Outcome {
        let sent = &self.timeline.entries[entry];
        let Some(wire) = sent.wire().filter(|wire| wire.destination.port() != 0) else {
            return Outcome::Unchecked;
        };
        let mut verdicts = self
            .agreements(entry)
            .take(if self.old_associations_are_gone(entry) { 1 } else { 2 })
            .filter_map(|agreement| self.runs_under(agreement, wire, sent.message().is_request()))
            .peekable();
        if verdicts.peek().is_none() {
            let is_plain = wire.esp.is_none() && is_default_port(wire.destination.port());
            let is_emergency = match self.timeline.call_of(entry) {
                Some(call) => Some(call.kind == CallKind::Emergency),
                None => self.lineage(entry).next().map(|known| known.emergency),
            };
            let lender = self.recent_agreements(entry).find(|(known, agreement)| {
                Some(!known.emergency) == is_emergency
                    && self.runs_under(agreement, wire, sent.message().is_request()) == Some(true)
            });
            return match lender {
                Some((known, _)) => {
                    let kind = if known.emergency { "emergency" } else { "normal" };
                    failure(
                        None,
                        format!("{}, which belongs to the {kind} registration", how_sent(wire)),
                    )
                }
                None if is_plain => failure(None, how_sent(wire)),
                None => Outcome::Unchecked,
            };
        }
        if !verdicts.any(|fits| fits) {
            return self.wrong_association(entry, wire);
        }
        let has_wrong_icv = |path: &Path| matches!(path, Path::Wire(Wire { esp: Some(esp), .. }) if esp.integrity == Integrity::Wrong);
        match wire.esp {
            None => match self.in_clear(entry, wire) {
                Outcome::Fail(_) if self.is_misdirected(entry, wire) => Outcome::doubt(
                    format!(
                        "the response in frame {} goes in clear to port {}, but the network's Via names that port, and no SA leads there",
                        sent.last_frame(),
                        wire.destination.port()
                    ),
                    "let the P-CSCF name its protected server port in Via (TS 34.229-1 A.1.6)",
                ),
                outcome => outcome,
            },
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

    /// The old SAs outlive a re-authentication only to finish its transactions (TS 33.203 7.4.1a).
    fn old_associations_are_gone(&self, entry: usize) -> bool {
        let timeline = self.timeline;
        let renewal = self.challenged_lineage(entry).next();
        let age = renewal.filter(|known| known.previous.is_some()).and_then(|known| {
            timeline
                .seconds_between(timeline.acceptance(known)?, timeline.transaction_of(entry).first)
        });
        timeline.message(entry).is_request() && age > Some(OVERLAP_SECONDS)
    }

    /// A response over UDP follows the Via of its request, which names the P-CSCF's client port.
    fn is_misdirected(&self, entry: usize, wire: &Wire) -> bool {
        let (timeline, to) = (self.timeline, Some(wire.destination.port()));
        let request = timeline.transaction_of(entry).request.filter(|request| *request != entry);
        let named = request.and_then(|request| timeline.message(request).top_via()?.port_number());
        let is_client_port = |server: Endpoint| server.port_c == to && server.port_s != to;
        self.transport(entry) == Transport::Udp
            && !timeline.message(entry).is_request()
            && named == to
            && self
                .agreements(entry)
                .any(|it| it.server_has(timeline, is_client_port) == Some(true))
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
        let challenge = self.timeline.entries[agreement.challenge].wire();
        let reaches_host = challenge
            .is_none_or(|it| it.source.ip() == wire.destination.ip() || wire.esp.is_none());
        Some(
            reaches_server
                && reaches_host
                && (wire.esp.is_none() || leaves_client().unwrap_or(true)),
        )
    }

    fn wrong_association(&self, entry: usize, wire: &Wire) -> Outcome {
        // A challenge that the capture lacks may have set up the SA that this message uses.
        let latest = self.agreements(entry).next().filter(|_| wire.esp.is_some());
        let lost =
            latest.and_then(|it| self.lost_between(Direction::Downlink, it.challenge, entry));
        if let Some(doubt) =
            lost.or_else(|| self.has_unseen_agreement(entry).then(unseen_agreement))
        {
            return doubt;
        }
        let due = self.agreements(entry).next().and_then(|agreement| {
            let server =
                Endpoint::all(self.timeline.message(agreement.challenge), Name::SecurityServer)
                    .next()?;
            let client = agreement.offer.and_then(|offer| {
                Endpoint::all(self.timeline.message(offer), Name::SecurityClient).next()?.port_c
            });
            let from = client.map_or(String::new(), |port| format!("from port {port} "));
            let host = self.timeline.entries[agreement.challenge].wire().map(|it| it.source.ip());
            let host = host
                .filter(|it| *it != wire.destination.ip())
                .map_or(String::new(), |it| format!("{it} "));
            Some(format!(
                "ESP with SPI {}, {from}to {host}port {}, as agreed in frame {}",
                server.spi_s?,
                server.port_s?,
                self.timeline.entries[agreement.challenge].last_frame()
            ))
        });
        failure(due, how_sent(wire))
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
            || !is_default_port(to)
                && self.recent_agreements(entry).any(|(_, it)| is_protected(it));
        Outcome::unless(is_wrong.then(|| how_sent(wire)))
    }

    /// The message goes to the protected port without ESP. Behind IPsec all do.
    fn in_clear(&self, entry: usize, wire: &Wire) -> Outcome {
        let timeline = self.timeline;
        if has_copy_in_esp(&timeline.entries[entry]) {
            return Outcome::Unchecked;
        }
        let own = timeline.entries[entry].transaction;
        let range =
            entry.saturating_sub(NEIGHBOURS)..timeline.entries.len().min(entry + NEIGHBOURS);
        let is_unwrapped = |other: &Entry<'_>| {
            let port = |wire: &Wire| {
                if other.is_uplink() { wire.destination.port() } else { wire.source.port() }
            };
            let is_protected = |wire: &Wire| {
                self.agreements(entry).any(|agreement| {
                    let has_port = |server: Endpoint| {
                        [server.port_s, server.port_c].contains(&Some(port(wire)))
                    };
                    agreement.server_has(timeline, has_port) == Some(true)
                })
            };
            other.wire().is_some_and(|wire| wire.esp.is_none() && is_protected(wire))
        };
        // A second tap behind IPsec shows other messages both ways, or the network's in clear.
        let shows_tap_behind = |other: &Entry<'_>| {
            let has_twin = || {
                let original = other.variant_of.map(|original| &timeline.entries[original]);
                original.is_some_and(|original| is_unwrapped(original) != is_unwrapped(other))
            };
            other.transaction != own && (!other.is_uplink() && is_unwrapped(other) || has_twin())
        };
        let others = &timeline.entries[range];
        let witness = others.iter().find(|other| other.is_uplink() && other.is_in_esp());
        let Some(witness) = witness.filter(|_| !others.iter().any(shows_tap_behind)) else {
            return Outcome::Unchecked;
        };
        let (first, last) = (others[0].first_frame(), others[others.len() - 1].last_frame());
        match timeline.loss_between(Direction::Uplink, first, last) {
            // This may be the decrypted copy of an ESP packet that the capture lacks.
            Some(loss) => Outcome::Doubtful(Box::new(explain(loss))),
            None => failure(
                Some(format!(
                    "inside ESP, like the UE's message in frame {}",
                    witness.last_frame()
                )),
                how_sent(wire),
            ),
        }
    }

    pub(super) fn agreed_algorithms(&self, entry: usize) -> Outcome {
        let sent = &self.timeline.entries[entry];
        let Some((wire, esp)) = sent.wire().and_then(|wire| Some((wire, wire.esp?))) else {
            return Outcome::Inapplicable;
        };
        let is_in_use =
            |it: &&Agreement| self.runs_under(it, wire, sent.message().is_request()) == Some(true);
        let Some(agreement) = self.agreements(entry).find(is_in_use) else {
            return Outcome::Inapplicable;
        };
        let chosen = self.choices(agreement);
        let fit = |choice: &Mechanism<'_>| {
            let (ealg, alg) =
                (esp.algorithms.fits_ealg(choice.ealg), esp.algorithms.fits_alg(choice.alg));
            if ealg == Some(false) || alg == Some(false) { Some(false) } else { ealg.and(alg) }
        };
        if chosen.iter().any(|choice| fit(choice) == Some(true)) {
            return Outcome::Pass;
        }
        let Some(due) = chosen.first().filter(|_| chosen.iter().all(|it| fit(it) == Some(false)))
        else {
            return Outcome::Unchecked;
        };
        let expected = format!(
            "ESP with alg={} and ealg={}, as agreed in frame {}",
            due.alg.unwrap_or("null"),
            due.ealg.unwrap_or("null"),
            self.timeline.entries[agreement.challenge].last_frame()
        );
        failure(Some(expected), format!("ESP with {}", esp.algorithms))
    }

    pub(super) fn registered_address(&self, entry: usize, truths: Truths) -> Outcome {
        let timeline = self.timeline;
        let Some(root) = self.registration(entry).map(|index| timeline.registrations[index].root)
        else {
            return Outcome::Inapplicable;
        };
        let first = &timeline.registrations[root];
        let Some((own, due)) = timeline.entries[entry].own_address().zip(first.address) else {
            return Outcome::Unchecked;
        };
        if own == due {
            return Outcome::Pass;
        }
        let other = timeline.registration_where(
            entry,
            &[Among::At(Some(own), !first.emergency)],
            |known| timeline.acceptance(known).is_some(),
        );
        let whose = match other {
            Some(_) if first.emergency => ", the address of the normal registration",
            Some(_) => ", the address of the emergency registration",
            // After a refusal the UE may have got a new bearer.
            None if truths.has(Fact::Unregistered) => return Outcome::Inapplicable,
            None if same_prefix(own, due) && !truths.has(Fact::Ipsec) => return Outcome::Pass,
            None => "",
        };
        let start = timeline.transactions[first.transactions[0]].first;
        // The capture may lack a registration from a new address.
        let lost = self.lost_between(Direction::Uplink, start, entry).filter(|_| other.is_none());
        lost.unwrap_or_else(|| {
            let frame = timeline.entries[start].last_frame();
            failure(
                Some(format!("sent from {due}, like the REGISTER in frame {frame}")),
                format!("sent from {own}{whose}"),
            )
        })
    }

    pub(super) fn normal_registration(&self, entry: usize) -> Outcome {
        let Some(registration) = self.lineage(entry).next() else { return Outcome::Inapplicable };
        let method = self.timeline.message(entry).method_text();
        Outcome::unless(
            registration.emergency.then(|| format!("{method} on the emergency registration")),
        )
    }
}
