//! A walk through a case becomes an [`Attempt`].

use super::evidence::transport;
use super::sequence::{Anchor, Seen, StepRecord, Walk};
use super::{
    Attempt, Evidence, Finding, PhoneSummary, Purpose, Rule, Sender, Severity, Step, StepStatus,
    Verdict,
};
use crate::capture::Timestamp;
use crate::profile::{Case, CaseStep, Party};
use crate::session::Phone;

/// The most messages that one attempt carries into a report.
const MAX_MESSAGES: usize = 200;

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
        PhoneSummary {
            imei: phone.imei.clone(),
            identities: phone.identities.clone(),
            addresses: phone.addresses.iter().map(ToString::to_string).collect(),
            user_agent: phone.user_agent().map(super::inspection::quote),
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

impl Walk<'_, '_, '_, '_> {
    pub(super) fn summarise(self, detail: Detail) -> Attempt {
        let (timeline, case) = (self.scene.timeline, self.binding.case);
        let anchor = if let Anchor::Opening(position) = self.binding.anchor {
            Some(timeline.start_of(timeline.openings[position]))
        } else {
            None
        };
        let places = self
            .binding
            .steps
            .iter()
            .filter_map(|bound| {
                if let Seen::Preempted(entry) = bound.seen { Some(entry) } else { bound.place() }
            })
            .chain(anchor);
        let span = places.clone().min().zip(places.clone().max());
        let of_entries = places.flat_map(|entry| {
            [timeline.entries[entry].first_frame(), timeline.entries[entry].last_frame()]
        });
        let frames =
            of_entries.chain(self.records.iter().flat_map(|record| record.frames.iter().copied()));
        let start = span.and_then(|(first, _)| timeline.entries[first].time());
        let mut attempt = Attempt {
            verdict: verdict_of(&self.findings),
            phone: PhoneSummary::of(timeline.phone),
            frames: frames.clone().min().zip(frames.max()),
            time: start.map(|start| start.seconds_since(Timestamp(0))),
            ..Attempt::at(case)
        };
        if detail.steps {
            let is_on_branch = |index: &usize| {
                let step = &case.steps[*index];
                step.only_with.is_none_or(|security| security == self.binding.security(step))
            };
            let steps = (0..self.records.len()).filter(is_on_branch);
            attempt.steps = steps.map(|index| self.step_summary(index, start)).collect();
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
            let step_of = |entry: usize| {
                self.binding.steps.iter().position(|bound| matches!(bound.seen, Seen::Found(own) | Seen::Other(own) if own == entry))
            };
            let blamed = |entry: usize| {
                self.findings
                    .iter()
                    .any(|finding| finding.frames.contains(&timeline.entries[entry].last_frame()))
            };
            let last = (last..timeline.entries.len())
                .take(MAX_MESSAGES)
                .rfind(|entry| blamed(*entry))
                .unwrap_or(last);
            let shown = (first..=last).filter(|entry| {
                last - first < MAX_MESSAGES || step_of(*entry).is_some() || blamed(*entry)
            });
            attempt.messages = shown
                .map(|entry| {
                    Evidence::of(
                        &timeline.entries[entry],
                        start,
                        step_of(entry).map(|index| case.steps[index].id.as_str()),
                    )
                })
                .collect();
        }
        attempt.findings = self.findings;
        attempt.findings.shrink_to_fit();
        attempt
    }

    fn step_summary(&self, index: usize, start: Option<Timestamp>) -> Step {
        let (step, record) = (&self.binding.case.steps[index], &self.records[index]);
        let entry = if let Seen::Found(entry) | Seen::Other(entry) = self.binding.steps[index].seen
        {
            Some(entry)
        } else {
            None
        };
        let sent = entry.map(|entry| &self.scene.timeline.entries[entry]);
        Step {
            id: step.id.clone(),
            sender: step
                .sender
                .map(|sender| if sender == Party::Ue { Sender::Ue } else { Sender::Network }),
            expected: step.label.clone(),
            status: record.status,
            frames: entry.map_or_else(|| record.frames.clone(), |entry| self.scene.frames(entry)),
            time: sent
                .and_then(|sent| sent.time())
                .zip(start)
                .map(|(time, start)| time.seconds_since(start)),
            transport: sent.and_then(|sent| transport(sent.sighting)),
            passed: record.passed,
            passed_checks: record
                .passed_checks
                .iter()
                .flatten()
                .map(|check| check.id.clone())
                .collect(),
            not_checked: record.unchecked.iter().map(|check| check.id.clone()).collect(),
        }
    }

    fn purpose_verdict(&self, number: u8) -> Option<Verdict> {
        let verdict = |(step, record): (&CaseStep, &StepRecord<'_>)| {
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
            let worst = self.findings[record.findings.clone()]
                .iter()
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
        let mut lines: Vec<String> = Vec::new();
        for (condition, holds) in &self.assumed {
            let name = condition.capability.as_deref().unwrap_or("");
            let line = format!("{name} = {holds}: not declared, so taken from the UE's messages");
            // One message that shows a capability outweighs another that does not.
            let is_outweighed = !holds
                && self
                    .assumed
                    .iter()
                    .any(|(other, shown)| *shown && other.capability == condition.capability);
            if !lines.contains(&line) && !is_outweighed {
                lines.push(line);
            }
        }
        lines
    }
}
