//! Holds each message against the acceptance tables.

use super::{Caller, Log};
use crate::judge::inspection::{Inspection, Situation};
use crate::judge::{Finding, Step};
use crate::profile::{Catalogue, Check, Mistake, Party, Rules, Security, Truths, suggestion};
use crate::session::{Access, Call, CallKind, Endpoint, RegistrationKind};
use crate::sip::{Digest, Name};

/// How many frames one finding lists when a fault recurs within a call.
const MAX_FRAMES: usize = 16;

/// What `accept` knows about a message beyond the facts. A table asks for one by declaring a
/// condition of that name.
#[derive(Clone, Copy)]
enum Known {
    Ims,
    Printed,
    Challenged,
    Removal,
    Registered,
    Caller,
    Callee,
    Established,
    Forked,
}

impl Known {
    const NAMES: [&str; 9] = [
        "ims",
        "printed",
        "challenged",
        "removal",
        "registered",
        "caller",
        "callee",
        "established",
        "forked",
    ];
}

#[derive(Clone, Copy, Default)]
struct Knowledge([bool; Known::NAMES.len()]);

impl Knowledge {
    fn set(&mut self, known: Known, holds: bool) {
        self.0[known as usize] = holds;
    }
}

#[derive(Clone, Copy)]
pub(super) enum Subject {
    Registration(usize),
    Call,
}

#[derive(Default)]
pub(super) struct Findings {
    pub phone: Vec<Finding>,
    pub network: Vec<Finding>,
    /// How many checks the phone passed, and which checks passed or could not be made.
    pub tally: Step,
    pub assumptions: Vec<String>,
}

/// Each acceptance table, with the bit and the place in [`Knowledge`] of each condition that it asks for.
pub(super) struct Duties(Vec<(Rules, Vec<(u64, usize)>)>);

impl Duties {
    pub(super) fn of(catalogue: &Catalogue) -> Result<Duties, Mistake> {
        let tables =
            catalogue.tables.values().filter(|table| table.acceptance && !table.is_included);
        let duties = tables.map(|table| {
            let asked = table.conditions.iter().filter(|condition| condition.holds.is_none());
            let bits = asked.map(|condition| {
                let place = Known::NAMES.iter().position(|name| *name == condition.name);
                place.map(|place| (condition.bit, place)).ok_or_else(|| {
                    Mistake(format!(
                        "table `{}`: `accept` does not know when the condition `{}` holds\n  help: give it a `holds`, or {}",
                        table.name,
                        condition.name,
                        suggestion(&condition.name, Known::NAMES.into_iter())
                    ))
                })
            });
            Ok((Rules::in_full(table), bits.collect::<Result<_, _>>()?))
        });
        duties.collect::<Result<_, _>>().map(Duties)
    }

    pub(super) fn judge(
        &self,
        log: &Log<'_, '_>,
        subject: Subject,
        entries: &[usize],
        list_checks: bool,
    ) -> Findings {
        let mut found = Findings::default();
        let mut is_unregistered = false;
        for &entry in entries {
            let sent = &log.timeline.entries[entry];
            let (message, sender) =
                (sent.message(), if sent.is_uplink() { Party::Ue } else { Party::Network });
            let (situation, knowledge) = log.circumstances(subject, entry);
            let facts = log.scene.facts(entry, situation);
            let mut inspection =
                Inspection { passed_checks: list_checks.then(Vec::new), ..Inspection::default() };
            for (rules, bits) in &self.0 {
                if rules.table.closeness(sender, message.method(), message.status()).is_some() {
                    let held = bits.iter().filter(|(_, place)| knowledge.0[*place]);
                    let truths = Truths(held.fold(facts.0, |truths, (bit, _)| truths | bit));
                    log.scene.inspect(entry, rules, truths, &mut inspection);
                }
            }
            note(
                &mut found.tally.passed_checks,
                inspection.passed_checks.as_deref().unwrap_or(&[]),
            );
            note(&mut found.tally.not_checked, &inspection.unchecked);
            if sent.is_uplink() {
                found.tally.passed += inspection.passed;

                inspection.findings.into_iter().for_each(|new| add(&mut found.phone, new));
            } else {
                let findings = inspection.findings.into_iter().chain(log.left_ipsec(entry));
                findings.for_each(|new| add(&mut found.network, new));
            }
            if let Subject::Call = subject {
                log.ignored_by_phone(entry).into_iter().for_each(|new| add(&mut found.phone, new));
                is_unregistered |= entry == entries[0]
                    && !knowledge.0[Known::Registered as usize]
                    && situation.security != Security::Unregistered;
            }
        }
        if !log.is_ims {
            found
                .assumptions
                .push("No sign of an IMS UE, so it is not held to TS 24.229.".to_owned());
        } else if is_unregistered {
            found.assumptions.push(
                "The log lacks the registration in use, so routes, ports and protection are not checked.".to_owned(),
            );
        }
        found
    }
}

fn note(ids: &mut Vec<String>, checks: &[&Check]) {
    for check in checks {
        if !ids.contains(&check.id) {
            ids.push(check.id.clone());
        }
    }
}

/// A fault that recurs in a call is one finding.
fn add(findings: &mut Vec<Finding>, new: Finding) {
    match findings
        .iter_mut()
        .find(|known| known.check == new.check && known.severity == new.severity)
    {
        Some(known) if known.frames.len() < MAX_FRAMES => known.frames.extend(new.frames),
        Some(_) => {}
        None => findings.push(new),
    }
}

impl Log<'_, '_> {
    fn circumstances(&self, subject: Subject, entry: usize) -> (Situation, Knowledge) {
        let timeline = self.timeline;
        let mut knowledge = Knowledge::default();
        knowledge.set(Known::Ims, self.is_ims);
        knowledge.set(Known::Printed, timeline.entries[entry].sighting.reprinted);
        // The message's own header, or else the nearest one before it, or else the first.
        let named = self.access_entries.partition_point(|named| *named <= entry).saturating_sub(1);
        let mut situation = Situation {
            access: self
                .access_entries
                .get(named)
                .and_then(|named| Access::of(timeline.message(*named))),
            security: Security::AsRegistered,
            emergency: false,
            ecall: false,
        };
        let is_secured = || {
            let latest = self.scene.agreements(entry).next();
            latest.is_some_and(|agreement| agreement.server_has(timeline, |_| true).is_some())
        };
        match (subject, timeline.call_of(entry)) {
            (Subject::Registration(index), _) => {
                let registration = &timeline.registrations[index];
                let is_challenged = self.answers_challenge(index, entry);
                knowledge.set(Known::Challenged, is_challenged);
                knowledge.set(Known::Removal, registration.kind == RegistrationKind::Removal);
                situation.emergency = registration.emergency;
                if is_challenged && is_secured() {
                    situation.security = Security::Ipsec;
                }
            }
            (Subject::Call, Some(call)) => {
                self.know_dialog(call, entry, &mut knowledge);
                situation.emergency = call.kind == CallKind::Emergency;
                let first = timeline.message(timeline.dialogs[call.dialog].first);
                situation.ecall = first.request_uri().is_some_and(|uri| uri.contains("sos.ecall"));
                if situation.emergency && self.caller(call) == Caller::Anonymous {
                    situation.security = Security::Unregistered;
                } else if self.is_registered(entry) {
                    knowledge.set(Known::Registered, true);
                    situation.security =
                        if is_secured() { Security::Ipsec } else { Security::AsRegistered };
                }
            }
            (Subject::Call, None) => {}
        }
        (situation, knowledge)
    }

    fn know_dialog(&self, call: &Call, entry: usize, knowledge: &mut Knowledge) {
        let timeline = self.timeline;
        let Some(invite) = call.invite.map(|invite| &timeline.transactions[invite]) else { return };
        let request = invite.request.map(|request| &timeline.entries[request]);
        knowledge.set(Known::Caller, request.is_some_and(|request| request.is_uplink()));
        knowledge.set(Known::Callee, request.is_some_and(|request| !request.is_uplink()));
        let answer = invite.last_word.filter(|last| timeline.message(*last).status() < Some(300));
        knowledge.set(Known::Established, answer.is_some_and(|answer| answer < entry));

        // A second 2xx is an entry of the transaction, but not its last word.
        let index = timeline.entries[invite.first].transaction;
        let is_answered_twice = || {
            let later = answer
                .map_or(&[][..], |answer| timeline.entries.get(answer + 1..entry).unwrap_or(&[]));
            later.iter().take(16).any(|other| other.transaction == index)
        };
        knowledge.set(
            Known::Forked,
            self.forked.contains(&index)
                || is_answered_twice()
                || self.opening_invites(call).nth(1).is_some(),
        );
    }

    /// Whether a REGISTER takes up the 401 before it, rather than refuse it or start afresh.
    fn answers_challenge(&self, index: usize, entry: usize) -> bool {
        let timeline = self.timeline;
        let (own, message) = (timeline.entries[entry].transaction, timeline.message(entry));
        let rounds = &timeline.registrations[index].transactions;
        let follows =
            rounds.windows(2).any(|pair| pair[1] == own && timeline.outcome(pair[0]) == Some(401));
        let credentials = Digest::parse(message.header(Name::Authorization).unwrap_or("")).params;
        let has = |name| credentials.get(name).is_some_and(|value| !value.is_empty());
        follows
            && message.is_request()
            && !has("auts")
            && (has("response") || message.has(Name::SecurityVerify) && !has("nonce"))
    }

    /// Whether the log holds the registration that a message runs under. Drive-test logs often
    /// leave REGISTERs out, so a request that names other SAs, and is not refused for that, runs
    /// under a later one.
    fn is_registered(&self, entry: usize) -> bool {
        let (timeline, scene) = (self.timeline, &self.scene);
        let is_valid = scene.lineage(entry).take(2).any(|known| timeline.is_valid_at(known, entry));
        let sent = &timeline.entries[entry];
        let Some(named) = Endpoint::all(sent.message(), Name::SecurityVerify).next() else {
            return is_valid;
        };
        let spi = sent.wire().and_then(|wire| wire.esp).map(|esp| esp.spi);
        let is_known = |server: Endpoint| server == named || spi.is_some() && server.spi_s == spi;
        is_valid
            && (scene
                .agreements(entry)
                .any(|agreement| agreement.server_has(timeline, is_known) == Some(true))
                || timeline.outcome(sent.transaction) == Some(494))
    }
}
