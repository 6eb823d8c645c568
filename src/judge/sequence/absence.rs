//! The finding for a step whose message is not in the capture.

use super::binding::Bound;
use super::guard::GUARD_SECONDS;
use super::proof::Proof;
use super::walk::Walk;
use crate::capture::Direction;
use crate::capture::FrameNumber;
use crate::judge::doubt::Doubt;
use crate::judge::evidence::{RECAPTURE, explain, label};
use crate::judge::{Finding, Rule, Severity};
use crate::net::Trouble;
use crate::profile::{Action, Party, Scope};
use crate::session::Entry;

impl<'p> Walk<'_, '_, 'p, '_> {
    pub(super) fn direction(&self, index: usize) -> Direction {
        if self.step(index).sender == Some(Party::Ue) {
            Direction::Uplink
        } else {
            Direction::Downlink
        }
    }

    pub(super) fn entry(&self, entry: usize) -> &Entry<'p> {
        &self.scene.timeline.entries[entry]
    }

    /// The message after which a step is due.
    pub(super) fn trigger(&self, index: usize) -> Option<usize> {
        match self.step(index).action {
            Action::Response { to: other, .. } | Action::Request(Scope::Acknowledges(other)) => {
                self.binding.steps[other].place()
            }
            _ => self.binding.steps[..index].iter().filter_map(Bound::place).max(),
        }
    }

    /// The messages of later steps that come after an entry.
    pub(super) fn later(&self, index: usize, entry: Option<usize>) -> impl Iterator<Item = usize> {
        self.binding.steps[index + 1..]
            .iter()
            .filter_map(Bound::found)
            .filter(move |later| Some(*later) > entry)
    }

    /// Where the search for a missing message begins.
    pub(super) fn frame_of(&self, trigger: Option<usize>) -> FrameNumber {
        trigger.map_or(0, |trigger| self.entry(trigger).first_frame())
    }

    pub(super) fn obstacle(&self, after: FrameNumber) -> Option<&'p Trouble> {
        self.scene.timeline.obstacle(after).map(|(trouble, _)| trouble)
    }

    /// The last good step in words, so that a stall explains itself.
    fn last_good(&self, trigger: Option<usize>) -> String {
        let step = self.binding.steps.iter().position(|bound| bound.place() == trigger);
        let (Some(step), Some(trigger)) = (step, trigger) else { return String::new() };
        format!(" after step {}, the {}", self.step(step).id, self.named(trigger))
    }

    /// Such as `INVITE in frame 7`.
    pub(super) fn named(&self, entry: usize) -> String {
        let entry = self.entry(entry);
        format!("{} in frame {}", label(entry.message()), entry.last_frame())
    }

    pub(super) fn missing_stimulus(&self, index: usize) -> Finding {
        let (step, trigger) = (self.step(index), self.trigger(index));
        let sender = if step.preamble { "" } else { " from the network" };
        let expected = format!("{}{sender}{}", step.label, self.last_good(trigger));
        let doubt = self.why_no_stimulus(index, trigger);
        Finding {
            frames: trigger.map_or(Vec::new(), |trigger| self.scene.frames(trigger)),
            ..Rule::StimulusMissing.doubt(expected, doubt, &self.reference(index))
        }
    }

    fn why_no_stimulus(&self, index: usize, trigger: Option<usize>) -> Doubt {
        let (step, after) = (self.step(index), self.frame_of(trigger));
        if step.preamble && step.starts().is_some() {
            return Doubt::new(
                "the capture does not show this initial condition",
                "start capturing before the preamble of the test",
            );
        }
        let loss = self.scene.timeline.loss_between(self.direction(index), after, u64::MAX);
        if let Some(trouble) = loss.or_else(|| self.obstacle(after)) {
            return explain(trouble);
        }
        let goes_on = self.later(index, trigger).next().is_some();
        if goes_on {
            return Doubt::new("not in the capture, although the test goes on", RECAPTURE);
        }
        let Some(trigger) = trigger else {
            return Doubt::new("not in the capture", "start capturing before the test begins");
        };
        match self.seconds_after(trigger) {
            Some(seconds) if seconds >= GUARD_SECONDS => Doubt::new(
                format!("the network sent none in the {seconds:.0} s that follow"),
                "set the simulator up for this case, and run it again",
            ),
            _ => self.ends_early(trigger),
        }
    }

    pub(super) fn missing_from_ue(&self, index: usize) -> Finding {
        let (trigger, reference) = (self.trigger(index), self.reference(index));
        let expected = format!("{} from the UE{}", self.step(index).label, self.last_good(trigger));
        let mut frames = trigger.map_or(Vec::new(), |trigger| self.scene.frames(trigger));
        let finding = match self.proof(index, trigger) {
            Ok(Proof { shown, witnesses }) => {
                frames.extend(witnesses);
                Rule::Missing.finding(
                    Severity::Fail,
                    expected,
                    format!("not sent: {shown}"),
                    &reference,
                )
            }
            Err(doubt) => Rule::Missing.doubt(expected, doubt, &reference),
        };
        Finding { frames, ..finding }
    }
}
