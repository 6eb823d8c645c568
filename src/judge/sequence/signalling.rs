//! Steps of radio and NAS signalling: where among the SIP each is looked for, and its findings.

use super::binding::{Anchor, Binding, Bound};
use super::walk::Walk;
use crate::judge::doubt::Doubt;
use crate::judge::inspection::severity;
use crate::judge::probe::Outcome;
use crate::judge::scene::Scene;
use crate::judge::signalling::{Reading, Shown, Span};
use crate::judge::{Finding, Rule, Severity, StepStatus};
use crate::profile::{Action, Check, Fact, Grade, Party, Place, SignalField, SignalStep, Truths};
use crate::session::{Access, Timeline};

const PRIORITY: &str = "a SIM of access identity 11 to 15, or for priority services: \
                        the UE asks for priority access, and not for emergency";

fn frame_of(timeline: &Timeline<'_>, entry: usize) -> u64 {
    timeline.entries.get(entry).map_or(u64::MAX, |entry| entry.last_frame())
}

impl Binding<'_> {
    /// The UE's messages in these steps that belong to the emergency.
    fn emergency_entries(&self, steps: impl Iterator<Item = usize>) -> Vec<usize> {
        let is_own = |index: &usize| {
            let step = &self.case.steps[*index];
            step.emergency && step.sender == Some(Party::Ue)
        };
        steps.filter(is_own).filter_map(|index| self.steps[index].found()).collect()
    }

    /// The frame at which the next attempt begins.
    fn last_frame(&self, timeline: &Timeline<'_>) -> u64 {
        frame_of(timeline, self.horizon(timeline, self.followers(timeline).into_iter().max(), 0))
    }

    /// The refusal, or the request that gets no answer, after which a step is due.
    fn cause_of(&self, index: usize) -> Option<usize> {
        let steps = self.case.steps.iter().zip(&self.steps).take(index);
        let causes = steps
            .filter(|(step, _)| step.sender == Some(Party::Network) || step.starts().is_some());
        causes.filter_map(|(_, bound)| bound.place()).max()
    }

    /// Whether the phone is seen to leave IMS for the domain that the case names (1), or for another (-1).
    pub(super) fn domain_fit(&self, scene: &Scene<'_, '_>) -> i8 {
        let seen = || {
            let (log, timeline) = (scene.signalling()?, scene.timeline);
            let index = self.case.steps.iter().position(|step| step.is_decisive())?;
            let is_3gpp = log.goes_to_3gpp(
                &(frame_of(timeline, self.cause_of(index)?)..self.last_frame(timeline)),
            )?;
            Some(is_3gpp == (self.case.steps[index].signalling() == Some(SignalStep::CsCall)))
        };
        seen().map_or(0, |agrees| if agrees { 1 } else { -1 })
    }

    fn shown(&self, scene: &Scene<'_, '_>, index: usize, kind: SignalStep) -> Option<Shown> {
        let (log, timeline) = (scene.signalling()?, scene.timeline);
        let Anchor::Opening(position) = self.anchor else { return None };
        let (anchor, end) =
            (timeline.start_of(timeline.openings[position]), self.last_frame(timeline));
        let previous = self.steps[..index].iter().filter_map(Bound::place).max();
        Some(match kind {
            SignalStep::PdnSetup => {
                let own = (index + 1..self.steps.len())
                    .take_while(|later| self.case.steps[*later].signalling() != Some(kind));
                let sent = self.emergency_entries(own);
                // Without a step above, the attempt begins where the phone's last message left off.
                let start = self.cause_of(index).or(anchor.checked_sub(1));
                log.pdn_setup(timeline, &sent, &(start.map_or(0, |it| frame_of(timeline, it))..end))
            }
            SignalStep::PdnRelease => {
                let first = self.emergency_entries(0..index).into_iter().min()?;
                log.pdn_release(&timeline.entries[first], &(frame_of(timeline, first)..end))
            }
            SignalStep::Detach => {
                let next = self.steps[index..].iter().find_map(Bound::place)?;
                let earlier =
                    timeline.openings[..position].iter().rfind(|it| Anchor::is_at(timeline, **it));
                let start = previous.or(earlier.map(|opening| timeline.start_of(*opening)));
                log.detach(
                    &(start.map_or(0, |it| frame_of(timeline, it))..frame_of(timeline, next)),
                )
            }
            SignalStep::CsCall => {
                let cause = &timeline.entries[self.cause_of(index)?];
                log.cs_call(&(cause.last_frame()..end), cause.time(), self.wait(timeline))
            }
        })
    }
}

fn objection(check: &Check, reading: &Reading, facts: Truths) -> Finding {
    let severity = severity(check, facts);
    let remedy = "set the simulator up for this case, run it again, and capture until it is over";
    Finding {
        severity,
        check: check.id.clone(),
        frames: reading.frames.clone(),
        field: Some(reading.field.path().to_owned()),
        expected: check.expectation(),
        actual: reading.in_words(),
        reference: check.reference.clone(),
        remedy: (severity == Severity::Inconclusive).then(|| remedy.to_owned()),
        ..Finding::default()
    }
}

impl Walk<'_, '_, '_, '_> {
    pub(super) fn signalling_step(&mut self, index: usize, kind: SignalStep) -> StepStatus {
        let (step, first) = (self.step(index), self.findings.len());
        let is_on_track = self.left_at.is_none() && self.setting.has_access;
        let shown = is_on_track.then(|| self.binding.shown(self.scene, index, kind)).flatten();
        let shown = shown.unwrap_or_default();
        if !shown.signals.is_empty() || shown.get(SignalField::SipPdn).is_some() {
            self.check_signals(index, &shown);
        }
        let objects = self.findings[first..].iter().any(|it| it.severity != Severity::Warning);
        if objects || shown.is_observed && self.records[index].passed > 0 {
            return StepStatus::Pass;
        }
        match (step.is_decisive(), self.records[index].frames.clone()) {
            (false, _) => StepStatus::NotObserved,
            (true, frames) if frames.is_empty() => self.unobservable(index),
            (true, frames) => {
                let doubt = Doubt {
                    cause: "the signalling shows only a part of this step".to_owned(),
                    remedy: "use a modem's log that goes on to the end of the test".to_owned(),
                };
                let finding =
                    Rule::Unobservable.doubt(step.label.clone(), doubt, &self.reference(index));
                self.findings.push(Finding { frames, ..finding });
                StepStatus::NotObserved
            }
        }
    }

    fn check_signals(&mut self, index: usize, shown: &Shown) {
        let (step, access) = (self.step(index), self.binding.case.access);
        let facts = Truths::default()
            .with(Fact::Eutran, access == Access::Eutran)
            .with(Fact::Nr, access == Access::Nr);
        let mut inspection = self.new_inspection();
        let is_refused = shown.has(SignalField::PdnAnswer, "reject");
        for check in &step.signal_checks {
            let reading = shown.reading_for(&check.probe);
            // Where the network refuses the PDN, the case does not say what carries the SIP.
            let is_moot = is_refused && reading.is_some_and(|it| it.field == SignalField::SipPdn);
            match (shown.evaluate(&check.probe, facts, check.grade == Grade::Fail), reading) {
                (Outcome::Inapplicable, _) => {}
                (Outcome::Pass, _) => {
                    inspection.passed += 1;
                    inspection.passed_checks.iter_mut().for_each(|passed| passed.push(&**check));
                }
                (Outcome::Fail(_), Some(reading)) if !is_moot => {
                    inspection.findings.push(objection(check, reading, facts))
                }
                _ => inspection.unchecked.push(&**check),
            }
        }
        if inspection.findings.iter().any(|it| it.severity == Severity::Inconclusive) {
            self.left_at = Some(index);
        }
        let is_checked = |field| {
            step.signal_checks
                .iter()
                .any(|check| matches!(check.probe.field.place, Place::Signal(it) if it == field))
        };
        let cause = shown.get(SignalField::Cause).and_then(|reading| reading.values.first());
        let asks_priority = cause.is_some_and(|cause| cause.ends_with("PriorityAccess"))
            || shown.has(SignalField::ServiceType, "high-priority");
        let mut record = self.keep(inspection);
        let log = &self.scene.timeline.phone.signalling.signals;
        let checked = shown.signals.iter().filter(|(field, _)| is_checked(*field));
        record.signals = checked.map(|(_, at)| *at).collect();
        record.signals.sort_unstable();
        record.signals.dedup();
        record.frames =
            record.signals.iter().flat_map(|at| log[*at].frames.iter().copied()).collect();
        record.frames.dedup();
        record.assumption = (asks_priority && is_checked(SignalField::Cause)).then_some(PRIORITY);
        self.records[index] = record;
    }

    /// Reports a phone that leaves for the CS domain before it has waited so long for an answer.
    pub(super) fn leaves_early(
        &mut self,
        index: usize,
        request: usize,
        (max, earliest): (u32, f64),
    ) -> bool {
        let (timeline, steps) = (self.scene.timeline, &self.binding.case.steps);
        let has_cs_call = steps[index..]
            .iter()
            .any(|step| matches!(step.action, Action::Signalling { kind: SignalStep::CsCall, .. }));
        let Some(log) = self.scene.signalling().filter(|_| has_cs_call) else { return false };
        let sent = &timeline.entries[request];
        let span: Span = sent.last_frame()..self.binding.last_frame(timeline);
        let Some(departure) = log.departure(&span) else { return false };
        let waited = departure.time.zip(sent.time()).map(|(left, sent)| left.seconds_since(sent));
        let Some(seconds) = waited.filter(|seconds| *seconds > 0.0 && *seconds < earliest) else {
            return false;
        };
        let expected =
            format!("the UE waits {max} s for an answer (with tolerance: {earliest:.1} s)");
        let (actual, reference) =
            (format!("{} after {seconds:.1} s", departure.label()), self.reference(index));
        let finding = if log.is_cut_off(&(span.start..departure.last_frame())) {
            let doubt = Doubt {
                cause: format!("{actual}, but the UE had lost its connection or a bearer"),
                remedy: "keep the connection up, and run the test again".to_owned(),
            };
            Rule::StimulusWrong.doubt(expected, doubt, &reference)
        } else {
            Rule::Timer.finding(Severity::Fail, expected, actual, &reference)
        };
        self.findings.push(Finding { frames: departure.frames.to_vec(), ..finding });
        true
    }
}
