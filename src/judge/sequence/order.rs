//! Whether a message comes after the step that it must follow.

use super::walk::Walk;
use crate::judge::doubt::Doubt;
use crate::judge::evidence::explain;
use crate::judge::{Finding, Rule, Severity};
use crate::profile::{Action, Party, Scope};

impl Walk<'_, '_, '_, '_> {
    /// The step that a message must follow, and its entry.
    fn predecessor(&self, index: usize) -> Option<(usize, usize)> {
        let step = self.step(index);
        let binds = |earlier: &usize| {
            !self.step(*earlier).any_order
                && !self.step(*earlier).optional
                && self.binding.steps[*earlier].found().is_some()
        };
        let earlier = match step.action {
            _ if step.after.is_some() => step.after?,
            _ if step.sender == Some(Party::Network) => return None,
            Action::Request(Scope::Acknowledges(response)) => response,
            Action::Request(_) if !step.any_order => (0..index).rfind(binds)?,
            _ => return None,
        };
        Some((earlier, self.binding.steps[earlier].found()?))
    }

    pub(super) fn check_order(&mut self, index: usize, entry: usize) {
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
            None if !sent.is_uplink() => {
                let remedy =
                    "let the simulator wait for that step, and run the test again".to_owned();
                Rule::StimulusWrong.doubt(
                    expected,
                    Doubt { cause: actual, remedy },
                    &self.reference(index),
                )
            }
            None => Finding {
                line: Some(sent.message().start_line().to_owned()),
                ..Rule::Order.finding(Severity::Fail, expected, actual, &self.reference(index))
            },
        };
        self.report(finding, entry);
    }
}
