//! Walks the bound steps in order, and turns each into a status and findings.

use smallvec::SmallVec;

use super::binding::{Binding, Seen};
use crate::judge::evidence::{RECAPTURE, cut, explain, label};
use crate::judge::inspection::{Inspection, Situation};
use crate::judge::probe::Doubt;
use crate::judge::scene::Scene;
use crate::judge::{Finding, Rule, Severity, StepStatus};
use crate::profile::{Action, CallType, CaseStep, Check, Condition, Party, Scope};
use crate::sip::{Cut, Method, Name};

/// What became of one step.
#[derive(Default)]
pub(crate) struct StepRecord<'c> {
    pub status: StepStatus,
    /// Its frames, if it is no SIP message.
    pub frames: Vec<u64>,
    pub passed: u32,
    pub passed_checks: Option<Vec<&'c Check>>,
    pub unchecked: SmallVec<[&'c Check; 4]>,
    /// Its findings, as a range of [`Walk::findings`].
    pub findings: std::ops::Range<usize>,
}

/// Whether the UE can still be held to the sequence.
#[derive(Clone, Copy, PartialEq)]
enum Track {
    On,
    /// The stimulus of this step is not in the capture, so what the UE had to do next is not known.
    Unsure(usize),
    /// The network left the sequence.
    Left,
}

pub(crate) struct Walk<'w, 's, 'p, 'c> {
    pub scene: &'w Scene<'s, 'p>,
    pub binding: &'w Binding<'c>,
    pub records: Vec<StepRecord<'c>>,
    pub findings: Vec<Finding>,
    pub assumed: SmallVec<[(&'c Condition, bool); 4]>,
    lists_passes: bool,
    track: Track,
    /// The last required message is missing, so the next ones are too, for the same reason.
    is_stalled: bool,
}

impl<'w, 's, 'p, 'c> Walk<'w, 's, 'p, 'c> {
    /// If `is_applicable` is false, steps are located and none is judged.
    pub(crate) fn through(
        scene: &'w Scene<'s, 'p>,
        binding: &'w Binding<'c>,
        is_applicable: bool,
        lists_passes: bool,
    ) -> Self {
        let track = if is_applicable { Track::On } else { Track::Left };
        let records = Vec::with_capacity(binding.steps.len());
        let mut walk = Walk {
            scene,
            binding,
            records,
            findings: Vec::new(),
            assumed: SmallVec::new(),
            lists_passes,
            track,
            is_stalled: false,
        };
        for (index, step) in binding.case.steps.iter().enumerate() {
            let (first_finding, track) = (walk.findings.len(), walk.track);
            walk.records.push(StepRecord::default());
            let status = walk.take(index, step);
            for finding in &mut walk.findings[first_finding..] {
                finding.step.clone_from(&step.id);
                if let (Track::Unsure(stimulus), Severity::Fail) = (track, finding.severity) {
                    finding.severity = Severity::Inconclusive;
                    finding.remedy = Some(format!(
                        "this is a fault only if step {} took place, which the capture does not show",
                        binding.case.steps[stimulus].id
                    ));
                }
            }
            let record = &mut walk.records[index];
            record.findings = first_finding..walk.findings.len();
            record.status = match (
                status,
                walk.findings[first_finding..].iter().map(|finding| finding.severity).max(),
            ) {
                (StepStatus::Pass, Some(Severity::Fail)) => StepStatus::Fail,
                (StepStatus::Pass, Some(Severity::Inconclusive)) => StepStatus::Inconclusive,
                _ => status,
            };
        }
        walk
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
            _ if self.track == Track::Left => StepStatus::NotReached,
            (Action::Outside { .. }, _) => self.unobservable(index),
            (Action::Ike(ike), _) => self.tunnel_step(index, *ike),
            (Action::Forbid(ban), _) if !self.is_stalled => self.forbidden(index, *ban),
            (Action::Silence { .. }, Seen::Inapplicable) => self.silence(index),
            (Action::Forbid(_), _) => StepStatus::NotReached,
            (_, Seen::Inapplicable) => StepStatus::Skipped,
            (_, Seen::Absent | Seen::Orphaned) if step.optional => StepStatus::Skipped,
            (_, Seen::Found(entry)) => self.found(index, entry),
            (_, Seen::Other(entry)) if step.sender == Some(Party::Ue) => {
                self.wrong_status(index, entry)
            }
            (_, Seen::Other(entry) | Seen::Preempted(entry)) => self.diverged(index, entry),
            (_, Seen::Lost(_) | Seen::Absent | Seen::Orphaned) => self.not_there(index, seen),
        }
    }

    fn found(&mut self, index: usize, entry: usize) -> StepStatus {
        let (scene, step, case) = (self.scene, self.step(index), self.binding.case);
        self.is_stalled = false;
        let method = scene.timeline.transaction_of(entry).method;
        let mut inspection =
            Inspection { passed_checks: self.lists_passes.then(Vec::new), ..Inspection::default() };
        if let Some(variant) = step
            .variants
            .iter()
            .find(|variant| variant.method == method && !variant.rules.is_empty())
        {
            let situation = Situation {
                access: Some(case.access),
                security: self.binding.security(step),
                emergency: step.emergency,
                ecall: case.call == CallType::Ecall && step.emergency,
            };
            let facts = scene.facts(entry, situation);
            variant
                .rules
                .iter()
                .for_each(|rules| scene.inspect(entry, rules, facts, &mut inspection));
        }
        let is_unclear =
            inspection.findings.iter().any(|finding| finding.severity == Severity::Inconclusive);
        self.findings.append(&mut inspection.findings);
        self.assumed.append(&mut inspection.assumed);
        let record = &mut self.records[index];
        (record.passed, record.passed_checks, record.unchecked) =
            (inspection.passed, inspection.passed_checks, inspection.unchecked);
        if step.sender == Some(Party::Network) {
            self.track = match self.track {
                _ if inspection.lacks_stimulus => Track::Left,
                Track::On if is_unclear => Track::Unsure(index),
                track => track,
            };
        } else if !step.preamble {
            let sent = &scene.timeline.entries[entry];
            if sent.message().cut() != Cut::Nothing && !is_unclear {
                self.report(
                    Rule::Unreadable.doubt(
                        "the whole message".to_owned(),
                        cut(sent),
                        &self.reference(index),
                    ),
                    entry,
                );
            }
            self.check_order(index, entry);
            self.check_window(index, entry);
        }
        StepStatus::Pass
    }

    pub(super) fn report(&mut self, finding: Finding, entry: usize) {
        self.findings.push(Finding { frames: self.scene.frames(entry), ..finding });
    }

    /// The step that a request of the UE must follow, and its entry.
    fn predecessor(&self, index: usize) -> Option<(usize, usize)> {
        let step = self.step(index);
        let binds = |earlier: &usize| {
            !self.step(*earlier).any_order
                && !self.step(*earlier).optional
                && self.binding.steps[*earlier].found().is_some()
        };
        let earlier = match step.action {
            _ if step.after.is_some() => step.after?,
            Action::Request(Scope::Acknowledges(response)) => response,
            Action::Request(_) if !step.any_order => (0..index).rfind(binds)?,
            _ => return None,
        };
        Some((earlier, self.binding.steps[earlier].found()?))
    }

    fn check_order(&mut self, index: usize, entry: usize) {
        let timeline = self.scene.timeline;
        let Some((earlier, due)) = self.predecessor(index).filter(|(_, due)| *due > entry) else {
            return;
        };
        let (sent, awaited) = (&timeline.entries[entry], &timeline.entries[due]);
        let expected = format!(
            "{} after step {}, {}",
            self.step(index).label,
            self.step(earlier).id,
            self.step(earlier).label
        );
        let actual =
            format!("it comes before that message, which is in frame {}", awaited.last_frame());
        // If the first transmission of the earlier message was lost, the one in the capture is a late repeat.
        let finding = match timeline.loss_between(awaited.direction, 0, sent.last_frame()) {
            Some(loss) => Rule::Order.doubt(expected, explain(loss), &self.reference(index)),
            None if awaited.first_frame() < sent.last_frame()
                || timeline.seconds_between(due, entry) > Some(0.0) =>
            {
                return;
            }
            None => Finding {
                line: Some(sent.message().start_line().to_owned()),
                ..Rule::Order.finding(Severity::Fail, expected, actual, &self.reference(index))
            },
        };
        self.report(finding, entry);
    }

    fn wrong_status(&mut self, index: usize, entry: usize) -> StepStatus {
        let message = self.scene.timeline.message(entry);
        let finding = Rule::Status.finding(
            Severity::Fail,
            self.step(index).label.clone(),
            label(message),
            &self.reference(index),
        );
        self.report(
            Finding {
                field: Some("Status-Code".to_owned()),
                line: Some(message.start_line().to_owned()),
                ..finding
            },
            entry,
        );
        // What follows a refused request is no longer the test.
        self.is_stalled = true;
        StepStatus::Pass
    }

    fn diverged(&mut self, index: usize, entry: usize) -> StepStatus {
        let (timeline, step) = (self.scene.timeline, self.step(index));
        let instead = &timeline.entries[entry];
        let who = |is_ue: bool| if is_ue { "the UE" } else { "the network" };
        let expected = format!("{} from {}", step.label, who(step.sender == Some(Party::Ue)));
        let is_preempted = matches!(self.binding.steps[index].seen, Seen::Preempted(_));
        let loss = self.trigger(index).filter(|_| is_preempted).and_then(|trigger| {
            timeline.loss_between(
                self.direction(index),
                timeline.entries[trigger].first_frame(),
                instead.last_frame(),
            )
        });
        let doubt = loss.map(explain).unwrap_or_else(|| Doubt {
            cause: format!(
                "{} sent {}{}",
                who(instead.is_uplink()),
                label(instead.message()),
                if is_preempted { " first" } else { "" }
            ),
            remedy: "run the test again as the case describes it, or name the case that was run"
                .to_owned(),
        });
        let finding = Rule::StimulusWrong.doubt(expected, doubt, &self.reference(index));
        self.report(
            Finding { line: Some(instead.message().start_line().to_owned()), ..finding },
            entry,
        );
        self.track = Track::Left;
        if is_preempted { StepStatus::Missing } else { StepStatus::Pass }
    }

    fn not_there(&mut self, index: usize, seen: Seen) -> StepStatus {
        let step = self.step(index);
        let is_explained = seen == Seen::Orphaned || self.is_stalled && seen == Seen::Absent;
        if !is_explained {
            let finding = match seen {
                Seen::Lost(witness) => self.lost(index, witness),
                _ if step.sender == Some(Party::Ue) && !step.preamble => {
                    self.missing_from_ue(index)
                }
                _ => self.missing_stimulus(index),
            };
            self.findings.push(finding);
        }
        if step.preamble && step.starts().is_some() && seen == Seen::Absent {
            self.track = Track::Left;
        } else if self.track == Track::On && self.steers(index) {
            self.track = Track::Unsure(index);
        }
        self.is_stalled |= seen == Seen::Absent;
        if is_explained { StepStatus::NotReached } else { StepStatus::Missing }
    }

    /// Whether the UE's next steps depend on what this message of the network says.
    fn steers(&self, index: usize) -> bool {
        let step = self.step(index);
        let goes_on_protected = || {
            let mut later = self.binding.steps[index..]
                .iter()
                .filter_map(|bound| bound.found())
                .filter(|entry| self.scene.timeline.entries[*entry].is_uplink());
            later
                .next()
                .is_some_and(|entry| self.scene.timeline.message(entry).has(Name::SecurityVerify))
        };
        step.sender == Some(Party::Network)
            && match step.action {
                _ if !step.stimuli.is_empty() => true,
                Action::Response { status: 200 | 401, .. } if step.is(Method::Register) => {
                    !goes_on_protected()
                }
                Action::Response { status, .. } => status >= 300 || step.is(Method::Invite),
                _ => false,
            }
    }

    fn lost(&self, index: usize, witness: usize) -> Finding {
        let timeline = self.scene.timeline;
        let shown = &timeline.entries[witness];
        let after =
            self.trigger(index).map_or(0, |trigger| timeline.entries[trigger].first_frame());
        let loss =
            timeline.loss_between(self.direction(index), after, shown.last_frame()).map(explain);
        let (cause, remedy) = loss.map_or((String::new(), RECAPTURE.to_owned()), |doubt| {
            (format!("; {}", doubt.cause), doubt.remedy)
        });
        let cause = format!(
            "not in the capture, though the {} in frame {} shows that it was sent{cause}",
            label(shown.message()),
            shown.last_frame()
        );
        let rule = if self.step(index).sender == Some(Party::Ue) {
            Rule::Missing
        } else {
            Rule::StimulusMissing
        };
        Finding {
            frames: self.scene.frames(witness),
            ..rule.doubt(
                self.step(index).label.clone(),
                Doubt { cause, remedy },
                &self.reference(index),
            )
        }
    }

    fn unobservable(&mut self, index: usize) -> StepStatus {
        let so_far = match self.findings.iter().map(|finding| finding.severity).max() {
            Some(Severity::Fail) => "the SIP part does not conform",
            Some(Severity::Inconclusive) => "the SIP part could not be judged in full",
            _ => "the SIP part conforms",
        };
        let doubt = Doubt {
            cause: format!("{so_far}; this step is not in SIP"),
            remedy: "confirm it in the simulator's or the modem's radio log".to_owned(),
        };
        self.findings.push(Rule::Unobservable.doubt(
            self.step(index).label.clone(),
            doubt,
            &self.reference(index),
        ));
        StepStatus::NotObserved
    }
}
