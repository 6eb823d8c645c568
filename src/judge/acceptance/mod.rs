//! Every registration and call of a phone on a live network: what became of it, and who broke a rule.
//!
//! [`Assessor::phone`] yields one [`Leg`] for each. [`Records::gather`] joins the legs of a call,
//! [`Figures`] counts them, and [`Thresholds`] gives the verdict.

mod call;
mod clock;
mod course;
mod criteria;
mod duties;
mod emergency;
mod figures;
mod legs;
mod log;
mod model;
mod radio;
mod reason;
mod registration;
mod release;
mod silence;
mod thresholds;
mod witnesses;

pub(crate) use criteria::{Criterion, Standing};
pub(crate) use figures::{Figures, Group, Grouping, Share};
pub(crate) use legs::{Leg, Records};
pub(crate) use model::*;
pub(crate) use thresholds::{Measure, Thresholds, WrittenThresholds};

use self::duties::{Duties, Subject};
use self::log::{Log, MAX_MESSAGES};
use super::summary::verdict_of;
use super::{Attempt, Detail, Evidence, Finding, Rule, Verdict};
use crate::capture::{Direction, Timestamp};
use crate::profile::{Catalogue, Declarations, Mistake};
use crate::session::{Phone, Timeline};

/// The `case` of a result on the phone's messages in a registration.
pub(crate) const REGISTRATION_CASE: &str = "accept/registration";
/// The same in a call.
pub(crate) const CALL_CASE: &str = "accept/call";
/// The `case` of a result on the network's messages. There is one only if it has findings.
pub(crate) const NETWORK_CASE: &str = "accept/network";

pub(crate) struct Assessor<'a> {
    duties: Duties,
    declarations: &'a Declarations,
    detail: Detail,
}

impl<'a> Assessor<'a> {
    pub(crate) fn new(
        catalogue: &Catalogue,
        declarations: &'a Declarations,
        detail: Detail,
    ) -> Result<Self, Mistake> {
        Ok(Assessor { duties: Duties::of(catalogue)?, declarations, detail })
    }

    pub(crate) fn phone(&self, phone: &Phone) -> Vec<Leg> {
        let timeline = Timeline::of(phone);
        let log = Log::new(&timeline, self.declarations);
        let mut legs = Vec::new();
        for (index, registration) in timeline.registrations.iter().enumerate() {
            let entries = timeline.entries_of(registration.transactions.iter().copied());
            let findings = self.duties.judge(
                &log,
                Subject::Registration(index),
                &entries,
                self.detail.passed_checks,
            );
            let record = log.registration(index, &entries, &findings.phone);
            let title = format!("Registration: {}", record.outcome.as_str());
            let results =
                self.results(&log, REGISTRATION_CASE, title, &entries, findings, &record.ending);
            legs.push(Leg::of_registration(record, results));
        }
        for tries in log.calls_with_their_retries() {
            let dialogs = tries.iter().map(|call| &timeline.dialogs[call.dialog]);
            let entries =
                timeline.entries_of(dialogs.flat_map(|all| all.transactions.iter().copied()));
            let mut findings =
                self.duties.judge(&log, Subject::Call, &entries, self.detail.passed_checks);
            let hearing = log.scene.hearing(tries[tries.len() - 1]);
            let record = log.call(&tries, &entries, &findings.phone, &hearing);
            if let Some(lack) = hearing.lack {
                let is_phones = lack.direction == Some(Direction::Uplink);
                let side = if is_phones { &mut findings.phone } else { &mut findings.network };
                side.push(lack.finding(Rule::CallAudio));
            }
            let title = format!("Call: {}", record.outcome.as_str());
            let mut results =
                self.results(&log, CALL_CASE, title, &entries, findings, &record.ending);
            results[0].media = hearing.audio;
            legs.push(Leg::of_call(record, results, timeline.message(entries[0])));
        }
        legs
    }

    /// The result on the phone, and that on the network if there is anything to say.
    fn results(
        &self,
        log: &Log<'_, '_>,
        case: &str,
        title: String,
        entries: &[usize],
        findings: duties::Findings,
        ending: &Ending,
    ) -> Vec<Attempt> {
        let start = log.timeline.entries[entries[0]].time();
        let result = |case: &str, findings: Vec<Finding>| Attempt {
            case: case.to_owned(),
            verdict: verdict_of(&findings),
            findings,
            title: title.clone(),
            phone: log.summary.clone(),
            frames: Some(log.span(entries)),
            time: start.map(|start| start.seconds_since(Timestamp(0))),
            not_checked: Some(Vec::new()),
            ..Attempt::default()
        };
        let mut own = result(case, findings.phone);
        if findings.tally.passed == 0 && own.findings.is_empty() {
            own.verdict = Verdict::Inconclusive;
            own.notes.push("The log holds no message of the phone to check.".to_owned());
        }
        (own.assumptions, own.passed_checks) = (findings.assumptions, findings.tally.passed_checks);
        own.not_checked = Some(findings.tally.not_checked);
        if !log.has_clock {
            own.notes
                .push("The time stamps are those of an export, so no time is measured.".to_owned());
        }
        own.doubt_guess(log.timeline.phone);
        if self.detail.messages {
            // How a long call ends matters as much as how it begins.
            let (head, tail) = (MAX_MESSAGES / 2, entries.len().saturating_sub(MAX_MESSAGES / 2));
            let shown = entries.iter().enumerate().filter(|(at, _)| *at < head || *at >= tail);
            own.messages = shown
                .map(|(_, entry)| Evidence::of(&log.timeline.entries[*entry], start, None))
                .collect();
            log.add_signals(&mut own.messages, entries, ending, start);
        }
        let network =
            (!findings.network.is_empty()).then(|| result(NETWORK_CASE, findings.network));
        [own].into_iter().chain(network).collect()
    }
}
