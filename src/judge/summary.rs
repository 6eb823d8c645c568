//! A walk through a case becomes an [`Attempt`].

use smallvec::SmallVec;

use super::evidence::{label, transport};
use super::sequence::{Anchor, Seen, StepRecord, UNLISTED, Walk};
use super::{
    Attempt, Evidence, Finding, PhoneSummary, Purpose, Rule, Sender, Severity, Step, StepStatus,
    Verdict,
};
use crate::capture::Timestamp;
use crate::profile::{Case, CaseStep, Condition, Party};
use crate::session::Phone;

/// The most messages that one attempt carries into a report.
const MAX_MESSAGES: usize = 200;
/// The most unlisted messages that it shows among its steps: so many in order, and so many with findings.
const MAX_UNLISTED: usize = 32;

/// How much a result holds beyond its verdict and findings.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Detail {
    /// Steps, purposes and assumptions.
    pub steps: bool,
    pub messages: bool,
    pub passed_checks: bool,
}

pub(super) fn verdict_of(findings: &[Finding]) -> Verdict {
    match findings.iter().map(|finding| finding.severity).max() {
        Some(Severity::Fail) => Verdict::Fail,
        Some(Severity::Inconclusive) => Verdict::Inconclusive,
        _ => Verdict::Pass,
    }
}

impl PhoneSummary {
    pub(crate) fn of(phone: &Phone) -> PhoneSummary {
        PhoneSummary::with_agent(phone, phone.user_agent())
    }

    fn with_agent(phone: &Phone, user_agent: Option<&str>) -> PhoneSummary {
        PhoneSummary {
            imei: phone.imei.clone(),
            identities: phone.identities.clone(),
            addresses: phone.addresses.iter().map(ToString::to_string).collect(),
            user_agent: user_agent.map(super::inspection::quote),
        }
    }
}

impl Attempt {
    fn at(case: &Case) -> Attempt {
        Attempt {
            case: case.id.clone(),
            title: case.title.clone(),
            edition: case.edition.as_str().to_owned(),
            ..Attempt::default()
        }
    }

    /// The result for a case that was named and that nobody attempted.
    pub(crate) fn never_made(case: &Case, cause: String, remedy: String) -> Attempt {
        let finding = Rule::NoAttempt.finding(
            Severity::Inconclusive,
            "an attempt at this case".to_owned(),
            cause,
            &case.reference,
        );
        Attempt { findings: vec![Finding { remedy: Some(remedy), ..finding }], ..Attempt::at(case) }
    }

    /// Turns every failure into a doubt.
    pub(super) fn doubt_failures(&mut self, remedy: &str) {
        for finding in self.findings.iter_mut().filter(|finding| finding.severity == Severity::Fail)
        {
            (finding.severity, finding.remedy) = (Severity::Inconclusive, Some(remedy.to_owned()));
        }
        self.verdict = verdict_of(&self.findings);
        self.steps
            .iter_mut()
            .filter(|step| step.status == StepStatus::Fail)
            .for_each(|step| step.status = StepStatus::Inconclusive);
        self.purposes.iter_mut().for_each(|purpose| {
            purpose.verdict = purpose.verdict.map(|verdict| verdict.min(Verdict::Inconclusive))
        });
    }
}

impl<'c> Walk<'_, '_, '_, 'c> {
    /// The entries of the attempt's steps, and of the UE's messages between and after them.
    pub(in crate::judge) fn entries(&self) -> impl Iterator<Item = usize> + Clone {
        let timeline = self.scene.timeline;
        let anchor = match self.binding.anchor {
            Anchor::Opening(position) => Some(timeline.start_of(timeline.openings[position])),
            Anchor::Tunnel(_) => None,
        };
        let places = self.binding.steps.iter().filter_map(|bound| match bound.seen {
            Seen::Preempted(entry) => Some(entry),
            _ => bound.place(),
        });
        places.chain(anchor).chain(self.unlisted.iter().map(|(entry, _)| *entry))
    }

    pub(super) fn summarise(self, detail: Detail) -> Attempt {
        let (timeline, case) = (self.scene.timeline, self.binding.case);
        let places = self.entries();
        let span = places.clone().min().zip(places.clone().max());
        let of_entries = places.flat_map(|entry| {
            [timeline.entries[entry].first_frame(), timeline.entries[entry].last_frame()]
        });
        let frames =
            of_entries.chain(self.records.iter().flat_map(|record| record.frames.iter().copied()));
        let signals = self.records.iter().filter_map(|record| record.signals.first());
        let of_signals = signals.filter_map(|at| timeline.phone.signalling.signals[*at].time);
        let start = span.and_then(|(first, _)| timeline.entries[first].time());
        let start = start.map(|start| of_signals.fold(start, Timestamp::min));
        let mut attempt = Attempt {
            verdict: verdict_of(&self.findings),
            phone: PhoneSummary::with_agent(
                timeline.phone,
                *timeline.overall.user_agent.get_or_init(|| timeline.phone.user_agent()),
            ),
            frames: frames.clone().min().zip(frames.max()),
            time: start.map(|start| start.seconds_since(Timestamp(0))),
            ..Attempt::at(case)
        };
        if detail.steps {
            attempt.steps = self.steps(start);
            attempt.purposes = (1..)
                .zip(&case.purposes)
                .map(|(number, text)| Purpose {
                    number,
                    text: text.clone(),
                    verdict: self.purpose_verdict(number),
                })
                .collect();
            attempt.assumptions = self.assumptions();
        }
        if let Some((first, last)) = span.filter(|_| detail.messages) {
            attempt.messages = self.messages(first, last, start);
            self.add_signals(&mut attempt.messages, start);
        }
        attempt.findings = self.findings;
        attempt.findings.shrink_to_fit();
        attempt
    }

    /// Of a long attempt only those of its steps and findings.
    fn messages(&self, first: usize, last: usize, start: Option<Timestamp>) -> Vec<Evidence> {
        let timeline = self.scene.timeline;
        let unlisted: SmallVec<[usize; 8]> = self.shown_unlisted().map(|(own, _)| *own).collect();
        let step_of = |entry: usize| {
            let listed = self.step_of(entry).map(|it| self.binding.case.steps[it].id.as_str());
            listed.or_else(|| unlisted.contains(&entry).then_some(UNLISTED))
        };
        let frames = self.findings.iter().flat_map(|finding| &finding.frames);
        let blamed: Vec<_> = frames.flat_map(|frame| timeline.entries_ending_in(*frame)).collect();
        let soon_after = blamed.iter().copied().filter(|entry| *entry < last + MAX_MESSAGES);
        let span = first..=soon_after.fold(last, usize::max);
        let mut shown: Vec<_> = if span.end() - first < MAX_MESSAGES {
            span.collect()
        } else {
            let of_steps = self.entries().filter(|entry| step_of(*entry).is_some());
            of_steps.chain(blamed).filter(|entry| span.contains(entry)).collect()
        };
        shown.sort_unstable();
        shown.dedup();
        let evidence = |entry: usize| Evidence::of(&timeline.entries[entry], start, step_of(entry));
        shown.into_iter().map(evidence).collect()
    }

    /// Puts the signalling of the steps among the SIP.
    fn add_signals(&self, messages: &mut Vec<Evidence>, start: Option<Timestamp>) {
        let signals = &self.scene.timeline.phone.signalling.signals;
        for (step, record) in self.binding.case.steps.iter().zip(&self.records) {
            for signal in record.signals.iter().map(|at| &signals[*at]) {
                let next = messages.iter().position(|it| it.frames.last() > signal.frames.last());
                let evidence = Evidence::of_signal(signal, start, &step.id);
                messages.insert(next.unwrap_or(messages.len()), evidence);
            }
        }
    }

    fn shown_unlisted(&self) -> impl Iterator<Item = &(usize, StepRecord<'c>)> {
        let (first, rest) = self.unlisted.split_at(self.unlisted.len().min(MAX_UNLISTED));
        let notable = rest.iter().filter(|(_, record)| !record.findings.is_empty());
        first.iter().chain(notable.take(MAX_UNLISTED))
    }

    /// The steps of the case, with each unlisted message before the first step that follows it.
    fn steps(&self, start: Option<Timestamp>) -> Vec<Step> {
        let mut unlisted = self.shown_unlisted().peekable();
        let extra = |(entry, record): &(usize, StepRecord<'_>)| {
            let sent = &self.scene.timeline.entries[*entry];
            let again = if sent.variant_of.is_some() { ", repeated" } else { "" };
            Step {
                id: UNLISTED.to_owned(),
                sender: Some(Sender::Ue),
                expected: format!("{}{again}", label(sent.message())),
                ..self.seen(Some(*entry), record, start)
            }
        };
        let mut steps = Vec::with_capacity(self.records.len() + self.shown_unlisted().count());
        let last_seen = self.binding.steps.iter().rposition(|bound| bound.place().is_some());
        for (index, step) in self.binding.case.steps.iter().enumerate() {
            let entry = match self.binding.steps[index].seen {
                Seen::Found(entry) | Seen::Other(entry) => Some(entry),
                _ => None,
            };
            let is_due = |(own, _): &&(usize, _)| Some(*own) < entry || Some(index) > last_seen;
            steps.extend(std::iter::from_fn(|| unlisted.next_if(is_due)).map(extra));
            if step.only_with.is_none_or(|security| security == self.binding.security(step)) {
                let sender = |party| if party == Party::Ue { Sender::Ue } else { Sender::Network };
                steps.push(Step {
                    id: step.id.clone(),
                    sender: step.sender.map(sender),
                    expected: step.label.clone(),
                    ..self.seen(entry, &self.records[index], start)
                });
            }
        }
        steps.extend(unlisted.map(extra));
        steps
    }

    /// What was seen of a step, without what was expected.
    fn seen(
        &self,
        entry: Option<usize>,
        record: &StepRecord<'_>,
        start: Option<Timestamp>,
    ) -> Step {
        let sent = entry.map(|entry| &self.scene.timeline.entries[entry]);
        let signal =
            record.signals.first().map(|at| &self.scene.timeline.phone.signalling.signals[*at]);
        Step {
            status: record.status,
            frames: entry.map_or_else(|| record.frames.clone(), |entry| self.scene.frames(entry)),
            time: sent
                .and_then(|sent| sent.time())
                .or(signal.and_then(|signal| signal.time))
                .zip(start)
                .map(|(time, start)| time.seconds_since(start)),
            transport: sent
                .and_then(|sent| transport(sent.sighting))
                .or(signal.map(|signal| signal.transport().to_owned())),
            passed: record.passed,
            passed_checks: record
                .passed_checks
                .iter()
                .flatten()
                .map(|check| check.id.clone())
                .collect(),
            not_checked: record.unchecked.iter().map(|check| check.id.clone()).collect(),
            ..Step::default()
        }
    }

    fn purpose_verdict(&self, number: u8) -> Option<Verdict> {
        let verdict = |(step, record): (&CaseStep, &StepRecord<'c>)| {
            let purpose_of = |finding: &Finding| {
                step.purpose_of
                    .iter()
                    .find(|(start, _)| finding.check.starts_with(start))
                    .map(|(_, number)| *number)
                    .or(step.purpose)
            };
            // A message that is missing or unreadable serves none of its purposes.
            let counts = |finding: &&Finding| {
                purpose_of(finding) == Some(number) || finding.field.is_none() && record.passed == 0
            };
            let of_repeats = self.unlisted.iter().filter(|(entry, _)| {
                let original = self.scene.timeline.entries[*entry].variant_of;
                original
                    .and_then(|it| self.step_of(it))
                    .is_some_and(|it| std::ptr::eq(&self.records[it], record))
            });
            let records = of_repeats.map(|(_, record)| record).chain([record]);
            let worst = records
                .flat_map(|record| &self.findings[record.findings.clone()])
                .filter(counts)
                .map(|finding| finding.severity)
                .max();
            match (worst, record.status) {
                (Some(Severity::Fail), _) => Some(Verdict::Fail),
                (Some(Severity::Inconclusive), _)
                | (_, StepStatus::Missing | StepStatus::NotReached | StepStatus::Inconclusive) => {
                    Some(Verdict::Inconclusive)
                }
                (_, StepStatus::Skipped | StepStatus::NotObserved) => None,
                _ => Some(Verdict::Pass),
            }
        };
        self.binding
            .case
            .steps
            .iter()
            .zip(&self.records)
            .filter(|(step, _)| step.purposes().any(|own| own == number))
            .filter_map(verdict)
            .max()
    }

    fn assumptions(&self) -> Vec<String> {
        let of_steps = self.records.iter().filter_map(|record| record.assumption);
        let mut lines: Vec<String> = of_steps.map(str::to_owned).collect();
        for (condition, holds) in &self.assumed {
            let name = condition.capability.as_deref().unwrap_or("");
            let line = format!("{name} = {holds}: not declared, so taken from the UE's messages");
            let is_shown = |(other, shown): &(&Condition, bool)| {
                *shown && other.capability == condition.capability
            };
            if !lines.contains(&line) && (*holds || !self.assumed.iter().any(is_shown)) {
                lines.push(line);
            }
        }
        lines
    }
}
