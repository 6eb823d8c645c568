//! Applies tables of checks to one message.

use smallvec::SmallVec;

use super::doubt::Doubt;
use super::evidence::cut;
use super::probe::{Outcome, Words};
use super::scene::Scene;
use super::values::{ValueList, is_absent};
use super::{Finding, Rule, Severity};
use crate::net::Transport;
use crate::profile::{Check, Condition, Fact, Grade, Place, Probe, Rules, Security, Truths};
use crate::session::Access;
use crate::sip::{Cut, Method, Name};

/// Longer text from a capture is shortened in a finding.
const MAX_QUOTE_BYTES: usize = 1200;
const MAX_FRAMES: usize = 64;

/// What the case, or the call, says about a message.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Situation {
    pub access: Option<Access>,
    pub security: Security,
    pub emergency: bool,
    pub ecall: bool,
}

/// What the checks of one message gave.
#[derive(Default)]
pub(crate) struct Inspection<'c> {
    pub findings: Vec<Finding>,
    pub passed: u32,
    /// Filled only if it is `Some` to begin with.
    pub passed_checks: Option<Vec<&'c Check>>,
    pub unchecked: SmallVec<[&'c Check; 4]>,
    /// Undeclared capabilities, and what the message suggests of each.
    pub assumed: SmallVec<[(&'c Condition, bool); 2]>,
    /// Undeclared capabilities that another message of the attempt shows.
    pub shown: SmallVec<[&'c str; 2]>,
    /// The network did not give a stimulus that the case needs.
    pub lacks_stimulus: bool,
    /// Findings that give way to a row that objects to the same field.
    pub(super) stand_ins: Vec<Finding>,
}

pub(super) fn quote(text: &str) -> String {
    if text.len() <= MAX_QUOTE_BYTES {
        text.to_owned()
    } else {
        format!("{}…", &text[..text.floor_char_boundary(MAX_QUOTE_BYTES)])
    }
}

/// What it weighs that a check does not pass.
pub(super) fn severity(check: &Check, truths: Truths) -> Severity {
    match check.grade {
        _ if check.warn_when.as_ref().is_some_and(|when| when.holds(truths)) => Severity::Warning,
        Grade::Fail => Severity::Fail,
        Grade::Warning => Severity::Warning,
        Grade::Stimulus => Severity::Inconclusive,
    }
}

impl Scene<'_, '_> {
    pub(crate) fn facts(&self, entry: usize, situation: Situation) -> Truths {
        let timeline = self.timeline;
        let (message, transaction) = (timeline.message(entry), timeline.transaction_of(entry));
        let transport = match self.transport(entry) {
            Transport::Unknown => match message.top_via().map(|via| via.transport) {
                Some(named) if named.eq_ignore_ascii_case("UDP") => Transport::Udp,
                Some(named) if named.eq_ignore_ascii_case("TCP") => Transport::Tcp,
                _ => Transport::Unknown,
            },
            transport => transport,
        };
        let opener = timeline.dialog_of(entry).transactions[0];
        // A phone that fails over sends its INVITE again, as a new transaction.
        let tries_again = || {
            let answer = timeline.transactions[opener].last_word;
            transaction.method == Method::Invite
                && answer.is_none_or(|answer| answer > transaction.first)
                && timeline.message(transaction.first).tag(Name::To).is_none()
        };
        let opens_dialog = (opener == timeline.entries[entry].transaction || tries_again())
            && timeline.call_of(entry).is_none_or(|call| call.invite.is_some());
        let names_contact = message.has(Name::Contact)
            && timeline.entries[entry].is_uplink()
            && message.method() != Method::Register;
        Truths::default()
            .with(Fact::Eutran, situation.access == Some(Access::Eutran))
            .with(Fact::Nr, situation.access == Some(Access::Nr))
            .with(Fact::Wlan, situation.access == Some(Access::Wlan))
            .with(Fact::Utran, situation.access == Some(Access::Utran))
            .with(Fact::Udp, transport == Transport::Udp)
            .with(Fact::Tcp, transport == Transport::Tcp)
            .with(Fact::Ipsec, situation.security == Security::Ipsec)
            .with(Fact::Giba, situation.security == Security::Giba)
            .with(Fact::Unregistered, situation.security == Security::Unregistered)
            .with(Fact::Emergency, situation.emergency)
            .with(Fact::Ecall, situation.ecall)
            .with(Fact::InDialog, !opens_dialog && message.method() != Method::Register)
            .with(
                Fact::Accepted,
                transaction.method == Method::Ack
                    && transaction
                        .partner
                        .and_then(|invite| timeline.outcome(invite))
                        .is_none_or(|status| status < 300),
            )
            .with(Fact::HasBody, !message.body().is_empty() || message.cut() == Cut::InBody)
            .with(
                Fact::GruuGranted,
                names_contact && self.granted_gruu(entry).is_none_or(|gruu| gruu.is_some()),
            )
    }

    /// Whether a test applies, and passes.
    pub(crate) fn passes(&self, entry: usize, probe: &Probe, truths: Truths) -> bool {
        probe.when.holds(truths) && self.evaluate(entry, probe, truths).is_pass()
    }

    /// Adds the conditions of a table to the facts. Also returns those that a cut leaves open.
    fn conditions<'c>(
        &self,
        entry: usize,
        rules: &'c Rules,
        facts: Truths,
        inspection: &mut Inspection<'c>,
    ) -> (Truths, u64) {
        let (mut truths, mut unknown) = (Truths(facts.0 | rules.on), 0);
        let is_cut = self.timeline.message(entry).cut() != Cut::Nothing;
        for condition in rules
            .table
            .conditions
            .iter()
            .filter(|condition| condition.bit & (rules.on | rules.off) == 0)
        {
            if !condition.holds.as_ref().is_some_and(|holds| holds.holds(facts)) {
                continue;
            }
            let holds = condition.capability.as_deref().is_none_or(|capability| {
                self.declarations.capability(capability).unwrap_or_else(|| {
                    // A UE that falls back to GIBA registers in a new way, and chooses anew.
                    let is_shown = inspection.shown.contains(&capability) && !facts.has(Fact::Giba)
                        || condition.shown_by.iter().any(|sign| self.passes(entry, sign, truths));
                    let is_hidden =
                        |sign| matches!(self.evaluate(entry, sign, truths), Outcome::Doubtful(_));
                    if !is_shown && is_cut && condition.shown_by.iter().any(is_hidden) {
                        unknown |= condition.bit;
                    } else if !condition.shown_by.is_empty() {
                        inspection.assumed.push((condition, is_shown));
                    }
                    is_shown
                })
            });
            truths.0 |= if holds { condition.bit } else { 0 };
        }
        (truths, unknown)
    }

    /// Makes every check of `rules` that applies. The findings have no step yet.
    pub(crate) fn inspect<'c>(
        &self,
        entry: usize,
        rules: &'c Rules,
        facts: Truths,
        inspection: &mut Inspection<'c>,
    ) {
        let (truths, unknown) = self.conditions(entry, rules, facts, inspection);
        for check in rules.checks.iter().filter(|check| check.probe.when.holds(truths)) {
            match self.evaluate(entry, &check.probe, truths) {
                Outcome::Pass => {
                    inspection.passed += 1;
                    inspection.passed_checks.iter_mut().for_each(|passed| passed.push(check));
                }
                Outcome::Inapplicable => {}
                Outcome::Unchecked => inspection.unchecked.push(check),
                Outcome::Fail(_) if !check.probe.when.holds_whatever(truths, unknown) => {
                    inspection.unchecked.push(check);
                    let doubt = cut(&self.timeline.entries[entry]);
                    self.report_doubt(entry, doubt, &rules.table.reference, inspection);
                }
                Outcome::Doubtful(_) if check.grade == Grade::Warning => {
                    inspection.unchecked.push(check)
                }
                Outcome::Doubtful(doubt) => {
                    inspection.unchecked.push(check);
                    self.report_doubt(entry, *doubt, &rules.table.reference, inspection);
                }
                Outcome::Fail(words) => self.report_failure(
                    entry,
                    (rules, check, truths),
                    *words.unwrap_or_default(),
                    inspection,
                ),
            }
        }
    }

    pub(super) fn frames(&self, entry: usize) -> Vec<u64> {
        self.timeline.entries[entry].sighting.frames.iter().copied().take(MAX_FRAMES).collect()
    }

    #[cold]
    fn report_doubt(
        &self,
        entry: usize,
        doubt: Doubt,
        reference: &str,
        inspection: &mut Inspection<'_>,
    ) {
        if inspection.findings.iter().all(|known| known.actual != doubt.cause) {
            let expected = "everything that the checks of this message need".to_owned();
            inspection.findings.push(Finding {
                frames: self.frames(entry),
                ..Rule::Unreadable.doubt(expected, doubt, reference)
            });
        }
    }

    #[cold]
    fn report_failure(
        &self,
        entry: usize,
        (rules, check, truths): (&Rules, &Check, Truths),
        words: Words,
        inspection: &mut Inspection<'_>,
    ) {
        let field = &check.probe.field;
        let subject = self.related(entry, field.of).unwrap_or(entry);
        let severity = severity(check, truths);
        inspection.lacks_stimulus |= severity == Severity::Inconclusive;
        if !words.flaws.is_empty() {
            let common = Finding {
                severity,
                check: check.id.clone(),
                frames: self.frames(entry),
                ..Finding::default()
            };
            return inspection.add_flaws(words.flaws, &common);
        }
        inspection.drop_stand_ins(field.label(), severity);
        let mut values = ValueList::new();
        self.read(subject, &field.place, &mut values);
        let is_missing = is_absent(self, subject, &field.place);
        let holder = match (&field.place, field.label()) {
            (Place::Part(..), Some(path)) => {
                path.splitn(3, '.').take(2).collect::<Vec<_>>().join(".")
            }
            (_, label) => label.unwrap_or("message").to_owned(),
        };
        let actual = match words.actual {
            Some(actual) => actual,
            None if is_missing => format!("no {holder}"),
            None if values.is_empty() => "absent".to_owned(),
            None if values.iter().all(|value| value.is_empty()) => {
                "present, with no value".to_owned()
            }
            None => values.join(", "),
        };
        // A header that is missing breaks all its rows, and is one fault.
        if is_missing
            && inspection
                .findings
                .iter()
                .any(|known| known.actual == actual && known.severity >= severity)
        {
            return;
        }
        inspection.findings.push(Finding {
            severity,
            check: check.id.clone(),
            frames: self.frames(entry),
            field: field.label().map(str::to_owned),
            expected: quote(&words.expected.unwrap_or_else(|| check.expectation())),
            actual: quote(&actual),
            reference: rules.table.cite(check, truths),
            line: self.line(subject, &field.place).as_deref().map(quote),
            remedy: (check.grade == Grade::Stimulus)
                .then(|| "set the simulator up for this case, and run it again".to_owned()),
            ..Finding::default()
        });
    }
}
