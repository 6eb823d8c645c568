//! Walks the bound steps in order, and turns each into a status and findings.

use smallvec::SmallVec;

use super::binding::{Binding, Seen};
use crate::judge::evidence::cut;
use crate::judge::inspection::{Inspection, Situation};
use crate::judge::scene::Scene;
use crate::judge::{Finding, Rule, Severity, StepStatus};
use crate::profile::{Action, CallType, CaseStep, Check, Condition, Party, Probe, Rules, Truths};
use crate::sip::Cut;

/// What became of one step.
#[derive(Default)]
pub(crate) struct StepRecord<'c> {
    pub status: StepStatus,
    /// Its frames, if it is no SIP message.
    pub frames: Vec<u64>,
    /// The places of its messages in the phone's signalling.
    pub signals: Vec<usize>,
    /// What was taken for granted in judging it.
    pub assumption: Option<&'static str>,
    pub passed: u32,
    pub passed_checks: Option<Vec<&'c Check>>,
    pub unchecked: SmallVec<[&'c Check; 4]>,
    /// Its findings, as a range of [`Walk::findings`].
    pub findings: std::ops::Range<usize>,
}

/// What a walk needs beside its binding.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'c> {
    /// The tables for messages that no step judges.
    pub defaults: &'c [Rules],
    /// The attempt meets the initial conditions. If not, no step is judged as that step.
    pub is_applicable: bool,
    /// The phone is on the access network of the case.
    pub has_access: bool,
    pub lists_passes: bool,
}

pub(crate) struct Walk<'w, 's, 'p, 'c> {
    pub scene: &'w Scene<'s, 'p>,
    pub binding: &'w Binding<'c>,
    pub records: Vec<StepRecord<'c>>,
    /// The messages of the UE that no step lists, each with its entry.
    pub unlisted: Vec<(usize, StepRecord<'c>)>,
    /// The openings that belong to the attempt, beyond those that its binding claims.
    pub followers: SmallVec<[usize; 2]>,
    pub findings: Vec<Finding>,
    pub assumed: SmallVec<[(&'c Condition, bool); 4]>,
    pub(super) setting: Setting<'c>,
    /// Undeclared capabilities that some message of the attempt shows.
    shown: SmallVec<[&'c str; 2]>,
    /// The step at which the attempt left the sequence.
    pub(super) left_at: Option<usize>,
    /// A step whose stimulus is not in the capture, so what the UE had to do next is not known.
    pub(super) unsure_of: Option<usize>,
    /// [`Binding::guess`]
    guess: Option<usize>,
    /// The last required message is missing, so the next ones are too, for the same reason.
    pub(super) is_stalled: bool,
}

impl<'w, 's, 'p, 'c> Walk<'w, 's, 'p, 'c> {
    pub(crate) fn through(
        scene: &'w Scene<'s, 'p>,
        binding: &'w Binding<'c>,
        setting: Setting<'c>,
    ) -> Self {
        let walk = Walk::assuming(scene, binding, setting, SmallVec::new());
        let capabilities = |is_shown: bool| {
            let assumed = walk.assumed.iter().filter(move |(_, holds)| *holds == is_shown);
            assumed.filter_map(|(condition, _)| condition.capability.as_deref())
        };
        // A capability that one message shows holds for all.
        let disputed: SmallVec<_> =
            capabilities(true).filter(|name| capabilities(false).any(|it| it == *name)).collect();
        if disputed.is_empty() { walk } else { Walk::assuming(scene, binding, setting, disputed) }
    }

    fn assuming(
        scene: &'w Scene<'s, 'p>,
        binding: &'w Binding<'c>,
        setting: Setting<'c>,
        shown: SmallVec<[&'c str; 2]>,
    ) -> Self {
        let mut walk = Walk {
            scene,
            binding,
            records: Vec::with_capacity(binding.steps.len()),
            unlisted: Vec::new(),
            followers: SmallVec::new(),
            findings: Vec::new(),
            assumed: SmallVec::new(),
            setting,
            shown,
            left_at: (!setting.is_applicable).then_some(0),
            unsure_of: None,
            guess: binding.guess(scene.timeline),
            is_stalled: false,
        };
        for (index, step) in binding.case.steps.iter().enumerate() {
            let (first_finding, unsure_of) = (walk.findings.len(), walk.unsure_of);
            walk.records.push(StepRecord::default());
            let status = walk.take(index, step);
            walk.records[index].status = walk.conclude(first_finding, &step.id, status, unsure_of);
            walk.records[index].findings = first_finding..walk.findings.len();
        }
        walk.follow();
        walk.judge_unlisted(walk.unsure_of);
        walk.say_how_sip_went();
        walk
    }

    /// Gives the latest findings their step and their last severity, and returns the status that they leave it.
    pub(super) fn conclude(
        &mut self,
        first_finding: usize,
        id: &str,
        status: StepStatus,
        unsure_of: Option<usize>,
    ) -> StepStatus {
        let case = self.binding.case;
        for index in first_finding..self.findings.len() {
            // A stimulus that is there, though cut, leaves no doubt that the UE had its turn.
            let is_excuse = |stimulus: &usize| {
                self.binding.steps[*stimulus].found().is_none()
                    || !self.is_evident(&self.findings[index])
            };
            let unsure_of = unsure_of
                .filter(|it| self.findings[index].severity == Severity::Fail && is_excuse(it));
            let finding = &mut self.findings[index];
            id.clone_into(&mut finding.step);
            if finding.severity == Severity::Warning && case.enforces.contains(&finding.check) {
                finding.severity = Severity::Fail;
            }
            if let (Some(stimulus), Severity::Fail) = (unsure_of, finding.severity) {
                finding.severity = Severity::Inconclusive;
                finding.remedy = Some(format!(
                    "this is a fault only if step {} took place, which the capture does not show",
                    case.steps[stimulus].id
                ));
            }
        }
        if let Some(guess) = self.guess {
            self.doubt_guesswork(first_finding, guess);
        }
        match (status, self.findings[first_finding..].iter().map(|it| it.severity).max()) {
            (StepStatus::Pass | StepStatus::NotReached, Some(Severity::Fail)) => StepStatus::Fail,
            (StepStatus::Pass, Some(Severity::Inconclusive)) => StepStatus::Inconclusive,
            _ => status,
        }
    }

    pub(super) fn new_inspection(&self) -> Inspection<'c> {
        let passed_checks = self.setting.lists_passes.then(Vec::new);
        Inspection { passed_checks, shown: self.shown.clone(), ..Inspection::default() }
    }

    /// Takes over the findings and assumptions, and returns what is left for a step's record.
    pub(super) fn keep(&mut self, mut inspection: Inspection<'c>) -> StepRecord<'c> {
        self.findings.append(&mut inspection.findings);
        for assumed in inspection.assumed {
            let is_same = |known: &(&Condition, bool)| {
                std::ptr::eq(known.0, assumed.0) && known.1 == assumed.1
            };
            if !self.assumed.iter().any(is_same) {
                self.assumed.push(assumed);
            }
        }
        let Inspection { passed, passed_checks, unchecked, .. } = inspection;
        StepRecord { passed, passed_checks, unchecked, ..StepRecord::default() }
    }

    pub(super) fn step(&self, index: usize) -> &'c CaseStep {
        &self.binding.case.steps[index]
    }

    /// The clause for a finding about a step itself.
    pub(super) fn reference(&self, index: usize) -> String {
        let step = self.step(index);
        step.reference
            .clone()
            .unwrap_or_else(|| format!("{}, step {}", self.binding.case.reference, step.id))
    }

    /// The status that the step has unless its findings make it worse.
    fn take(&mut self, index: usize, step: &'c CaseStep) -> StepStatus {
        let seen = self.binding.steps[index].seen;
        match (&step.action, seen) {
            (Action::Outside { decisive: false }, _) => StepStatus::NotObserved,
            (Action::Signalling { kind, decisive: false }, _) => self.signalling_step(index, *kind),
            _ if self.left_at.is_none() && !self.binding.applies(self.scene, step) => {
                StepStatus::Skipped
            }
            _ if self.left_at.is_some()
                || self.outlives_registration(index)
                || self.retries_offer(index)
                || self.lacks_limits(index) =>
            {
                self.off_track(index)
            }
            (Action::Outside { .. }, _) => self.unobservable(index),
            (Action::Signalling { kind, .. }, _) => self.signalling_step(index, *kind),
            (Action::Ike(ike), _) => self.tunnel_step(index, *ike),
            (Action::Forbid(ban), _) => self.forbidden(index, *ban),
            (Action::Silence { .. }, Seen::Inapplicable) => self.silence(index),
            (_, Seen::Inapplicable) => StepStatus::Skipped,
            (_, Seen::Absent | Seen::Orphaned) if step.optional && !self.is_needed(step) => {
                StepStatus::Skipped
            }
            (_, Seen::Found(entry)) if self.answers_unseen_challenge(index, entry) => {
                StepStatus::Pass
            }
            (_, Seen::Found(entry)) => self.found(index, entry),
            (_, Seen::Other(entry)) if step.sender == Some(Party::Ue) => {
                self.wrong_status(index, entry)
            }
            (_, Seen::Preempted(entry)) if self.rejects_invite(index, entry) => {
                self.rejected(index, entry)
            }
            (_, Seen::Other(entry) | Seen::Preempted(entry)) => self.diverged(index, entry),
            (_, Seen::Lost(_) | Seen::Absent | Seen::Orphaned) => self.not_there(index, seen),
        }
    }

    fn is_needed(&self, step: &CaseStep) -> bool {
        let passes = |(other, probe): &(usize, Probe)| {
            let entry = self.binding.steps[*other].found();
            entry.is_some_and(|entry| self.scene.passes(entry, probe, Truths::default()))
        };
        !step.needed_if.is_empty() && step.needed_if.iter().all(passes)
    }

    /// The case no longer says what the UE's message should be, but its default table does.
    fn off_track(&mut self, index: usize) -> StepStatus {
        let step = self.step(index);
        if let Seen::Found(entry) | Seen::Other(entry) = self.binding.steps[index].seen
            && step.sender == Some(Party::Ue)
            && !step.preamble
        {
            self.records[index] = self.hold_to_default(entry);
        }
        StepStatus::NotReached
    }

    /// Makes the checks of a step on one transmission of its message.
    pub(super) fn inspect(
        &self,
        step: &'c CaseStep,
        entry: usize,
        inspection: &mut Inspection<'c>,
    ) {
        let (scene, case) = (self.scene, self.binding.case);
        let method = scene.timeline.transaction_of(entry).method;
        let Some(variant) =
            step.variants.iter().find(|it| it.method == method && !it.rules.is_empty())
        else {
            return;
        };
        let situation = Situation {
            access: Some(case.access),
            security: self.binding.security(step),
            emergency: step.emergency,
            ecall: case.call == CallType::Ecall && step.emergency,
        };
        let facts = scene.case_facts(entry, situation);
        variant.rules.iter().for_each(|rules| scene.inspect(entry, rules, facts, inspection));
    }

    fn found(&mut self, index: usize, entry: usize) -> StepStatus {
        let step = self.step(index);
        self.is_stalled = false;
        let mut inspection = self.new_inspection();
        self.inspect(step, entry, &mut inspection);
        let is_unclear =
            inspection.findings.iter().any(|finding| finding.severity == Severity::Inconclusive);
        let lacks_stimulus = inspection.lacks_stimulus;
        self.records[index] = self.keep(inspection);
        if step.preamble {
            return StepStatus::Pass;
        }
        match step.sender {
            Some(Party::Network) if lacks_stimulus => self.left_at = Some(index),
            Some(Party::Network) if is_unclear => self.unsure_of = self.unsure_of.or(Some(index)),
            Some(Party::Ue) if !is_unclear => self.check_whole(entry, |it| it.reference(index)),
            _ => {}
        }
        self.check_order(index, entry);
        self.check_window(index, entry);
        self.check_delay(index, entry);
        StepStatus::Pass
    }

    pub(super) fn check_whole(&mut self, entry: usize, reference: impl FnOnce(&Self) -> String) {
        let sent = &self.scene.timeline.entries[entry];
        if sent.message().cut() != Cut::Nothing {
            let finding =
                Rule::Unreadable.doubt("the whole message".to_owned(), cut(sent), &reference(self));
            self.report(finding, entry);
        }
    }

    pub(super) fn report(&mut self, finding: Finding, entry: usize) {
        self.findings.push(Finding { frames: self.scene.frames(entry), ..finding });
    }
}
