//! Steps that are about time: windows and silence.

use super::binding::{Binding, Bound};
use super::guard::GUARD_SECONDS;
use super::walk::Walk;
use crate::capture::Direction;
use crate::judge::doubt::Doubt;
use crate::judge::evidence::{explain, label};
use crate::judge::scene::Scene;
use crate::judge::values::ValueList;
use crate::judge::{Finding, Rule, Severity, StepStatus};
use crate::profile::{Action, CaseStep, Field, Party, Scope, Window};
use crate::session::{Timeline, Transaction};
use crate::sip::Method;

/// A capture that seems to last longer after an attempt has a clock that jumped.
const MAX_SECONDS: f64 = 30.0 * 86_400.0;
const STATED_WAIT_SLACK: f64 = 0.5;

/// For how long the capture goes on after an entry, if its clock can tell.
fn seconds_after(timeline: &Timeline<'_>, entry: usize) -> Option<f64> {
    let seconds = timeline.phone.horizon.time?.seconds_since(timeline.entries[entry].time()?);
    (0.0..MAX_SECONDS).contains(&seconds).then_some(seconds)
}

/// An export that stamps all messages with one moment, or a clock that jumps, measures nothing.
pub(super) fn measured(timeline: &Timeline<'_>, from: usize, to: usize) -> Option<f64> {
    let whole = timeline.seconds_between(0, timeline.entries.len() - 1)?;
    timeline
        .seconds_between(from, to)
        .filter(|seconds| whole.abs() >= 0.25 && (0.0..MAX_SECONDS).contains(seconds))
}

pub(super) fn no_clock() -> Doubt {
    Doubt {
        cause: "the capture's times are missing or cannot be trusted".to_owned(),
        remedy: "use the original capture, not an export of it".to_owned(),
    }
}

/// The seconds that a field states; the least, if it has several values.
fn stated_seconds(scene: &Scene<'_, '_>, entry: usize, field: &Field) -> Option<u32> {
    let (entry, mut values) = (scene.related(entry, field.of)?, ValueList::new());
    scene.read(entry, &field.place, &mut values);
    values.iter().filter_map(|value| value.split([' ', '(', ';']).next()?.parse().ok()).min()
}

/// TS 24.229 5.1.1.4.1
pub(super) fn refresh_time(expiry: u32) -> u32 {
    if expiry > 1200 { expiry - 600 } else { expiry.div_ceil(2) }
}

impl Binding<'_> {
    /// A step's window, with the limits that a message states. `None` also if that does not state them.
    pub(super) fn window(&self, scene: &Scene<'_, '_>, step: &CaseStep) -> Option<Window> {
        let mut window = step.window?;
        let Some(stated) = &step.stated_limits else { return Some(window) };
        let entry = self.steps[window.from].found()?;
        if let Some(field) = &stated.min {
            window.min = window.min.saturating_add(stated_seconds(scene, entry, field)?);
        }
        if let Some(field) = &stated.max {
            let seconds = stated_seconds(scene, entry, field)?;
            window.max = window.max.saturating_add(if stated.is_refresh {
                refresh_time(seconds)
            } else {
                seconds
            });
        }
        Some(window)
    }

    /// Whether the network has said nothing for the whole window, or until the UE gave up.
    pub(super) fn has_been_silent(
        &self,
        scene: &Scene<'_, '_>,
        step: &CaseStep,
        bound: &Bound,
    ) -> bool {
        let Some((transaction, window)) = bound.transaction.zip(self.window(scene, step)) else {
            return false;
        };
        let request = &scene.timeline.transactions[transaction];
        // An ACK shows an answer that the capture lacks.
        let is_answered = request.partner.is_some() && request.last_word.is_none();
        let waited = seconds_after(scene.timeline, request.first).filter(|_| !is_answered);
        waited.is_some_and(|seconds| {
            seconds >= f64::from(window.max) - scene.declarations.slack(window.max)
        })
    }
}

impl Walk<'_, '_, '_, '_> {
    pub(super) fn window(&self, index: usize) -> Option<Window> {
        self.binding.window(self.scene, self.step(index))
    }

    /// Reports a message that does not state the time that a step's window needs.
    pub(super) fn lacks_limits(&mut self, index: usize) -> bool {
        let step = self.step(index);
        let (Some(stated), Some(window)) = (&step.stated_limits, step.window) else { return false };
        let Some(entry) =
            self.binding.steps[window.from].found().filter(|_| self.window(index).is_none())
        else {
            return false;
        };
        let fields: Vec<_> = stated.min.iter().chain(&stated.max).map(Field::in_words).collect();
        let expected = format!(
            "seconds in the {} of step {}",
            fields.join(" and "),
            self.step(window.from).id
        );
        let doubt = Doubt {
            cause: "that message states none".to_owned(),
            remedy: "set the simulator up for this case, and run it again".to_owned(),
        };
        self.report(Rule::StimulusWrong.doubt(expected, doubt, &self.reference(index)), entry);
        self.left_at = Some(index);
        true
    }

    pub(super) fn seconds_after(&self, entry: usize) -> Option<f64> {
        seconds_after(self.scene.timeline, entry)
    }

    pub(super) fn ends_early(&self, entry: usize) -> Doubt {
        match self.seconds_after(entry) {
            Some(seconds) => Doubt {
                cause: format!(
                    "the capture ends {seconds:.1} s after frame {}",
                    self.scene.timeline.entries[entry].last_frame()
                ),
                remedy: "capture until the test is over, and 32 s beyond".to_owned(),
            },
            None => no_clock(),
        }
    }

    /// A wait that the network states begins before the UE hears of it, so the UE needs next to no tolerance.
    pub(super) fn lead_on_stated_wait(&self, seconds: u32) -> f64 {
        let declarations = self.scene.declarations;
        declarations.tolerance.unwrap_or(declarations.slack(seconds).min(STATED_WAIT_SLACK))
    }

    pub(super) fn check_window(&mut self, index: usize, entry: usize) {
        let timeline = self.scene.timeline;
        let Some((window, from)) = self
            .window(index)
            .and_then(|window| Some((window, self.binding.steps[window.from].found()?)))
        else {
            return;
        };
        let step = self.step(index);
        let is_ues_timer = step.sender == Some(Party::Ue) && !step.by_user;
        let slack = |limit: u32| match is_ues_timer {
            true => self.scene.declarations.slack(limit),
            false => f64::from(limit) / 10.0,
        };
        let is_stated = step.stated_limits.as_ref().is_some_and(|stated| stated.min.is_some());
        let lead = if is_stated { self.lead_on_stated_wait(window.min) } else { slack(window.min) };
        let (earliest, latest) =
            (f64::from(window.min) - lead, f64::from(window.max) + slack(window.max));
        let elapsed = measured(timeline, from, entry);
        if elapsed.is_some_and(|seconds| (earliest..=latest).contains(&seconds)) {
            return;
        }
        let after = &self.step(window.from).id;
        let tolerance = format!("(with tolerance: {earliest:.1} to {latest:.1} s)");
        let expected = match (window.min, window.max) {
            (min, u32::MAX) => format!("{} at least {min} s after step {after}", step.label),
            (min, max) if min == max => format!("{min} s after step {after} {tolerance}"),
            (min, max) => format!("{min} to {max} s after step {after} {tolerance}"),
        };
        let loss = timeline.loss_between(
            Direction::Uplink,
            timeline.entries[from].first_frame(),
            timeline.entries[entry].last_frame(),
        );
        let finding = match (elapsed, loss) {
            (None, _) => Rule::Timer.doubt(expected, no_clock(), &self.reference(index)),
            (Some(seconds), Some(loss)) if seconds > latest => {
                Rule::Timer.doubt(expected, explain(loss), &self.reference(index))
            }
            (Some(seconds), _) if step.sender == Some(Party::Network) => {
                let cause = format!("the network sent it after {seconds:.1} s");
                let remedy =
                    "set the simulator's timing up for this case, and run it again".to_owned();
                Rule::StimulusWrong.doubt(expected, Doubt { cause, remedy }, &self.reference(index))
            }
            (Some(seconds), _) if step.by_user => {
                let cause = format!(
                    "{} after {seconds:.1} s, so the UE may have sent it by itself and not for the user",
                    step.label
                );
                let remedy =
                    "run the test again, and trigger this step at the right time".to_owned();
                Rule::Timer.doubt(expected, Doubt { cause, remedy }, &self.reference(index))
            }
            (Some(seconds), _) => Rule::Timer.finding(
                Severity::Fail,
                expected,
                format!("after {seconds:.1} s"),
                &self.reference(index),
            ),
        };
        self.report(finding, entry);
    }

    /// An answer that comes after the guard time is as missing as one that never does.
    pub(super) fn check_delay(&mut self, index: usize, entry: usize) {
        let (timeline, step) = (self.scene.timeline, self.step(index));
        let is_prompted = match step.action {
            Action::Response { status, .. } => !step.is(Method::Invite) || status == 100,
            Action::Request(Scope::Acknowledges(_)) => true,
            Action::Request(Scope::Within(_)) => step.is(Method::Register) || step.is(Method::Info),
            _ => false,
        };
        let is_timed =
            is_prompted && step.sender == Some(Party::Ue) && !step.by_user && step.window.is_none();
        // A log may stand still, and then its clock proves nothing.
        let trigger =
            self.trigger(index).filter(|_| is_timed && timeline.entries[entry].wire().is_some());
        let delay =
            trigger.and_then(|trigger| Some((trigger, measured(timeline, trigger, entry)?)));
        let Some((trigger, seconds)) = delay.filter(|(_, seconds)| *seconds > GUARD_SECONDS) else {
            return;
        };
        let frame = timeline.entries[trigger].last_frame();
        let expected = format!("{} within {GUARD_SECONDS} s of frame {frame}", step.label);
        let reference = self.reference(index);
        let finding = match timeline.loss_between(
            Direction::Uplink,
            frame,
            timeline.entries[entry].last_frame(),
        ) {
            Some(loss) => Rule::Timer.doubt(expected, explain(loss), &reference),
            None => Rule::Timer.finding(
                Severity::Fail,
                expected,
                format!("after {seconds:.1} s"),
                &reference,
            ),
        };
        self.report(finding, entry);
    }

    pub(super) fn silence(&mut self, index: usize) -> StepStatus {
        let (timeline, step, bound) =
            (self.scene.timeline, self.step(index), &self.binding.steps[index]);
        let Some((transaction, window)) = bound.transaction.zip(self.window(index)) else {
            return StepStatus::NotReached;
        };
        let request = timeline.transactions[transaction].first;
        let earliest = f64::from(window.max) - self.scene.declarations.slack(window.max);
        // If the first transmission is lost, the wait was longer than it seems.
        let is_timed = timeline.transactions[transaction].request.is_some()
            && self.trigger(index - 1).is_none_or(|before| {
                self.scene.lost_between(Direction::Uplink, before, request).is_none()
            });
        let waited = |entry: usize| Some((entry, measured(timeline, request, entry)?));
        let withdrawal = self.withdrawal(transaction).and_then(waited);
        if let Some((entry, seconds)) =
            withdrawal.filter(|(_, seconds)| is_timed && *seconds < earliest)
        {
            let message = timeline.message(entry);
            let finding = Rule::Timer.finding(
                Severity::Fail,
                format!(
                    "the UE waits {} s for an answer (with tolerance: {earliest:.1} s)",
                    window.max
                ),
                format!("{} after {seconds:.1} s", label(message)),
                &self.reference(index),
            );
            self.records[index].frames = self.scene.frames(entry);
            self.report(Finding { line: Some(message.start_line().to_owned()), ..finding }, entry);
            return StepStatus::Pass;
        }
        if is_timed && self.leaves_early(index, request, (window.max, earliest)) {
            return StepStatus::Pass;
        }
        let loss = timeline
            .loss_between(Direction::Downlink, timeline.entries[request].first_frame(), u64::MAX)
            .map(explain);
        if let Some(doubt) = loss.or_else(|| {
            (!self.binding.has_been_silent(self.scene, step, bound))
                .then(|| self.ends_early(request))
        }) {
            let expected = format!("no answer for {} s", window.max);
            self.report(
                Rule::StimulusMissing.doubt(expected, doubt, &self.reference(index)),
                request,
            );
        }
        StepStatus::Pass
    }

    /// The UE's CANCEL or BYE for a request that it should have waited on.
    fn withdrawal(&self, transaction: usize) -> Option<usize> {
        let timeline = self.scene.timeline;
        let all = &timeline.dialogs[timeline.transactions[transaction].dialog].transactions;
        let withdraws = |it: &&Transaction<'_>| {
            matches!(it.method, Method::Cancel | Method::Bye) && it.direction == Direction::Uplink
        };
        let later = all.iter().filter(|index| **index > transaction);
        later.map(|index| &timeline.transactions[*index]).find(withdraws).map(|it| it.first)
    }
}
