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
use super::inspection::quote;
use super::scene::Scene;
use super::summary::verdict_of;
use super::{Attempt, Detail, Evidence, Finding, PhoneSummary, Rule, Verdict};
use crate::capture::{Direction, Position, Timestamp};
use crate::profile::{Catalogue, Declarations, Mistake};
use crate::session::{Phone, Timeline};
use crate::sip::{Name, Params};

/// The `case` of a result on the phone's messages in a registration.
pub(crate) const REGISTRATION_CASE: &str = "accept/registration";
/// The same in a call.
pub(crate) const CALL_CASE: &str = "accept/call";
/// The `case` of a result on the network's messages. There is one only if it has findings.
pub(crate) const NETWORK_CASE: &str = "accept/network";

/// 64 × T1 (RFC 3261 17.1.1.2): how long a request waits for its response.
const TIMEOUT_SECONDS: f64 = 32.0;
/// The most messages that one result carries into a report.
const MAX_MESSAGES: usize = 60;

pub(crate) struct Assessor<'a> {
    duties: Duties,
    declarations: &'a Declarations,
    detail: Detail,
}

/// A phone's messages, and what is the same for all its registrations and calls.
struct Log<'s, 'p> {
    scene: Scene<'s, 'p>,
    timeline: &'s Timeline<'p>,
    summary: PhoneSummary,
    /// It shows signs of being an IMS UE, and so is bound by TS 24.229.
    is_ims: bool,
    /// The entries in which the phone names its access network.
    access_entries: Vec<usize>,
    has_downlink: bool,
    has_uplink: bool,
    /// Its stamps are not an export's.
    has_clock: bool,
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

impl<'s, 'p> Log<'s, 'p> {
    fn new(timeline: &'s Timeline<'p>, declarations: &'s Declarations) -> Self {
        let sent = || (0..timeline.entries.len()).filter(|at| timeline.entries[*at].is_uplink());
        let access_entries: Vec<_> =
            sent().filter(|at| timeline.message(*at).has(Name::PAccessNetworkInfo)).collect();
        Log {
            scene: Scene::new(timeline, declarations),
            timeline,
            summary: PhoneSummary::of(timeline.phone),
            is_ims: timeline.phone.is_ims(),
            access_entries,
            has_downlink: timeline.entries.iter().any(|entry| !entry.is_uplink()),
            has_uplink: sent().next().is_some(),
            has_clock: clock::has_clock(&timeline.entries),
        }
    }

    /// Puts the last signalling up to the end, or up to its cause, among the messages.
    fn add_signals(
        &self,
        messages: &mut Vec<Evidence>,
        entries: &[usize],
        ending: &Ending,
        start: Option<Timestamp>,
    ) {
        let (first, last) = self.span(entries);
        let until = last.max(ending.cause_frame.unwrap_or(0)).saturating_add(1);
        let signals: Vec<_> = self.signals((first, until)).collect();
        for signal in &signals[signals.len().saturating_sub(MAX_MESSAGES / 2)..] {
            let next = messages.iter().position(|it| it.frames.last() > signal.frames.last());
            let evidence = Evidence { step: None, ..Evidence::of_signal(signal, start, "") };
            messages.insert(next.unwrap_or(messages.len()), evidence);
        }
    }

    fn span(&self, entries: &[usize]) -> (u64, u64) {
        let all = entries.iter().map(|entry| &self.timeline.entries[*entry]);
        all.fold((u64::MAX, 0), |(first, last), entry| {
            (first.min(entry.first_frame()), last.max(entry.last_frame()))
        })
    }

    /// Where and when a registration or a call began. The run fills in the names.
    fn origin(&self, entries: &[usize]) -> Origin {
        let first = &self.timeline.entries[entries[0]];
        let logged = || {
            let cell =
                entries.iter().find_map(|entry| self.timeline.entries[*entry].sighting.cell)?;
            Some((cell.access_type().to_owned(), Some(cell.id())))
        };
        let named = entries.iter().find_map(|entry| self.attachment(*entry));
        let (access, cell) = named.or_else(logged).unzip();
        Origin {
            capture: String::new(),
            phone: String::new(),
            frames: self.span(entries),
            time: first.time().map(|time| time.seconds_since(Timestamp(0))),
            access,
            cell: cell.flatten(),
            position: entries.iter().find_map(|entry| self.position(*entry)),
            results: Vec::new(),
        }
    }

    fn position(&self, entry: usize) -> Option<Fix> {
        self.timeline.entries[entry].sighting.position.map(Fix::from)
    }

    /// The access type, and the cell or access point, that a message of the phone names.
    fn attachment(&self, entry: usize) -> Option<(String, Option<String>)> {
        let entry = Some(&self.timeline.entries[entry]).filter(|entry| entry.is_uplink())?;
        let (access, params) =
            Params::split(entry.message().values(Name::PAccessNetworkInfo).next()?);
        let cell = ["utran-cell-id-3gpp", "cgi-3gpp", "i-wlan-node-id", "ci-3gpp2"]
            .into_iter()
            .find_map(|name| params.get(name).filter(|cell| !cell.is_empty()));
        let tidy = |text: &str| quote(text).to_ascii_uppercase();
        Some((tidy(access), cell.map(tidy)))
    }
}

impl From<Position> for Fix {
    fn from(Position { latitude, longitude }: Position) -> Fix {
        Fix { latitude, longitude }
    }
}
