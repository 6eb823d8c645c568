//! The ways in which an attempt departs from its sequence, and what is left to judge after each.

use super::binding::{Bound, Seen};
use super::walk::Walk;
use crate::capture::Direction;
use crate::judge::doubt::Doubt;
use crate::judge::evidence::{RECAPTURE, explain, label};
use crate::judge::{Finding, Rule, Severity, StepStatus};
use crate::profile::{Action, Party, Security};
use crate::session::{Opening, RegistrationKind};
use crate::sip::Method;

impl Walk<'_, '_, '_, '_> {
    /// Reports a call that is made after its registration has ended.
    pub(super) fn outlives_registration(&mut self, index: usize) -> bool {
        let (scene, timeline, step) = (self.scene, self.scene.timeline, self.step(index));
        let Bound { seen: Seen::Found(invite), opening: Some(Opening::Call(_)), .. } =
            self.binding.steps[index]
        else {
            return false;
        };
        let in_use = scene.registration(invite).filter(|_| step.security != Security::Unregistered);
        let Some((last, acceptance)) = in_use.and_then(|it| timeline.last_accepted(it, invite))
        else {
            return false;
        };
        let is_being_renewed =
            scene.lineage(invite).next().is_some_and(|it| !std::ptr::eq(it, last));
        if timeline.is_valid_at(last, invite) || is_being_renewed {
            return false;
        }
        let frame = timeline.entries[acceptance].last_frame();
        let ended = || Doubt {
            cause: match last.kind {
                RegistrationKind::Removal => format!("it was removed in frame {frame}"),
                _ => format!("the time granted in frame {frame} has run out"),
            },
            remedy: "grant a longer registration, or make the call sooner".to_owned(),
        };
        let (from, to) = (frame, timeline.entries[invite].last_frame());
        let doubt = timeline.loss_between(Direction::Uplink, from, to).map_or_else(ended, explain);
        let reference = format!("{}, initial conditions", self.binding.case.reference);
        let expected = "a registration that is still valid".to_owned();
        self.report(Rule::InitialConditions.doubt(expected, doubt, &reference), invite);
        self.left_at = Some(index);
        true
    }

    pub(super) fn wrong_status(&mut self, index: usize, entry: usize) -> StepStatus {
        self.records[index] = self.hold_to_default(entry);
        self.report_status(index, entry);
        // What follows a refused request is no longer the test.
        self.is_stalled = true;
        StepStatus::Pass
    }

    pub(super) fn report_status(&mut self, index: usize, entry: usize) {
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
    }

    pub(super) fn diverged(&mut self, index: usize, entry: usize) -> StepStatus {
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
        self.left_at = Some(index);
        if is_preempted { StepStatus::Missing } else { StepStatus::Pass }
    }

    pub(super) fn not_there(&mut self, index: usize, seen: Seen) -> StepStatus {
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
            self.left_at = Some(index);
        } else if self.steers(index) {
            self.unsure_of.get_or_insert(index);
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
            later.next().is_some_and(|entry| self.scene.timeline.entries[entry].echoes_agreement())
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

    pub(super) fn unobservable(&mut self, index: usize) -> StepStatus {
        let doubt = Doubt {
            cause: "this step is not in SIP".to_owned(),
            remedy: "confirm it in the simulator's or the modem's radio log".to_owned(),
        };
        self.findings.push(Rule::Unobservable.doubt(
            self.step(index).label.clone(),
            doubt,
            &self.reference(index),
        ));
        StepStatus::NotObserved
    }

    /// Completes the findings of [`Walk::unobservable`], once all else is judged.
    pub(super) fn say_how_sip_went(&mut self) {
        let is_outside = |finding: &Finding| finding.check == Rule::Unobservable.id();
        let is_of_sip = |it: &&Finding| {
            !is_outside(it)
                && !it.field.as_deref().is_some_and(crate::profile::SignalField::is_path)
        };
        let worst = self.findings.iter().filter(is_of_sip).map(|it| it.severity).max();
        let outcome = match worst {
            Some(Severity::Fail) => "the SIP part does not conform",
            Some(Severity::Inconclusive) => "the SIP part could not be judged in full",
            _ => "the SIP part conforms",
        };
        for finding in self.findings.iter_mut().filter(|it| is_outside(it)) {
            finding.actual = format!("{outcome}; {}", finding.actual);
        }
    }
}
