//! Steps that are about time: windows, bans and silence.

use super::binding::{Binding, Bound};
use super::walk::Walk;
use crate::capture::Direction;
use crate::judge::evidence::{explain, label};
use crate::judge::probe::Doubt;
use crate::judge::scene::Scene;
use crate::judge::{Finding, Rule, Severity, StepStatus};
use crate::profile::{CaseStep, Forbidden};
use crate::session::{Timeline, Transaction};
use crate::sip::Method;

/// A capture that seems to last longer after an attempt has a clock that jumped.
const MAX_SECONDS: f64 = 30.0 * 86_400.0;

/// For how long the capture goes on after an entry, if its clock can tell.
fn seconds_after(timeline: &Timeline<'_>, entry: usize) -> Option<f64> {
    let seconds = timeline.phone.horizon.time?.seconds_since(timeline.entries[entry].time()?);
    (!timeline.phone.cut_short && (0.0..MAX_SECONDS).contains(&seconds)).then_some(seconds)
}

/// An export that stamps all messages with one moment, or a clock that jumps, measures nothing.
fn measured(timeline: &Timeline<'_>, from: usize, to: usize) -> Option<f64> {
    let whole = timeline.seconds_between(0, timeline.entries.len() - 1)?;
    timeline
        .seconds_between(from, to)
        .filter(|seconds| whole.abs() >= 0.25 && (0.0..MAX_SECONDS).contains(seconds))
}

fn no_clock() -> Doubt {
    Doubt {
        cause: "the capture's times are missing or cannot be trusted".to_owned(),
        remedy: "use the original capture, not an export of it".to_owned(),
    }
}

impl Binding<'_> {
    /// Whether the network has said nothing for the whole window, or until the UE gave up.
    pub(super) fn has_been_silent(
        &self,
        scene: &Scene<'_, '_>,
        step: &CaseStep,
        bound: &Bound,
    ) -> bool {
        let Some((transaction, window)) = bound.transaction.zip(step.window) else { return false };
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
            None if self.scene.timeline.phone.cut_short => Doubt {
                cause: "a memory limit made imstrace judge this phone before it was done"
                    .to_owned(),
                remedy: "cut the capture down to this phone or this time".to_owned(),
            },
            None => no_clock(),
        }
    }

    pub(super) fn check_window(&mut self, index: usize, entry: usize) {
        let timeline = self.scene.timeline;
        let Some((window, from)) = self
            .step(index)
            .window
            .and_then(|window| Some((window, self.binding.steps[window.from].found()?)))
        else {
            return;
        };
        let slack = |limit: u32| self.scene.declarations.slack(limit);
        let (earliest, latest) =
            (f64::from(window.min) - slack(window.min), f64::from(window.max) + slack(window.max));
        let elapsed = measured(timeline, from, entry);
        if elapsed.is_some_and(|seconds| (earliest..=latest).contains(&seconds)) {
            return;
        }
        let nominal = if window.min == window.max {
            window.min.to_string()
        } else {
            format!("{} to {}", window.min, window.max)
        };
        let expected = format!(
            "{nominal} s after step {} (with tolerance: {earliest:.1} to {latest:.1} s)",
            self.step(window.from).id
        );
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
            (Some(seconds), _) => Rule::Timer.finding(
                Severity::Fail,
                expected,
                format!("after {seconds:.1} s"),
                &self.reference(index),
            ),
        };
        self.report(finding, entry);
    }

    pub(super) fn silence(&mut self, index: usize) -> StepStatus {
        let (timeline, step, bound) =
            (self.scene.timeline, self.step(index), &self.binding.steps[index]);
        let Some(request) =
            bound.transaction.map(|transaction| timeline.transactions[transaction].first)
        else {
            return StepStatus::NotReached;
        };
        let loss = timeline
            .loss_between(Direction::Downlink, timeline.entries[request].first_frame(), u64::MAX)
            .map(explain);
        if let Some(doubt) = loss.or_else(|| {
            (!self.binding.has_been_silent(self.scene, step, bound))
                .then(|| self.ends_early(request))
        }) {
            let expected =
                format!("no answer for {} s", step.window.map_or(0, |window| window.max));
            self.report(
                Rule::StimulusMissing.doubt(expected, doubt, &self.reference(index)),
                request,
            );
        }
        StepStatus::Pass
    }

    pub(super) fn forbidden(&mut self, index: usize, ban: Forbidden) -> StepStatus {
        let (scene, timeline, step) = (self.scene, self.scene.timeline, self.step(index));
        let Some(start) = step
            .after
            .map_or_else(|| self.trigger(index), |after| self.binding.steps[after].place())
        else {
            return StepStatus::NotReached;
        };
        let until = ban.until.and_then(|until| self.binding.steps[until].place());
        let window = step
            .window
            .and_then(|window| Some((self.binding.steps[window.from].place()?, window.max)));
        let is_in_time = |transaction: &&Transaction<'_>| {
            until.is_none_or(|until| transaction.first < until)
                && window.is_none_or(|(from, limit)| {
                    timeline
                        .seconds_between(from, transaction.first)
                        .is_none_or(|seconds| seconds < f64::from(limit))
                })
        };
        let own_call = self.binding.steps[..index]
            .iter()
            .rev()
            .filter_map(Bound::place)
            .find_map(|entry| timeline.call_of(entry));
        let is_banned = |transaction: &&Transaction<'_>| {
            (transaction.method, transaction.direction) == (ban.method, Direction::Uplink)
                && match ban.method {
                    Method::Register => scene
                        .registration(transaction.first)
                        .is_some_and(|registration| timeline.registrations[registration].emergency),
                    Method::Bye => own_call.is_some_and(|call| call.dialog == transaction.dialog),
                    // Ending a subscription is not subscribing again.
                    Method::Subscribe => transaction.request.is_none_or(|request| {
                        timeline.message(request).header(crate::sip::Name::Expires) != Some("0")
                    }),
                    _ => true,
                }
        };
        let from = timeline.transactions.partition_point(|transaction| transaction.first <= start);
        let offender = timeline.transactions[from..]
            .iter()
            .take(1024)
            .take_while(is_in_time)
            .find(is_banned)
            .map(|transaction| transaction.first);
        let end = ban.until.map_or_else(
            || {
                format!(
                    "within {} s of step {}",
                    step.window.map_or(0, |window| window.max),
                    step.window.map_or("", |window| &self.step(window.from).id)
                )
            },
            |until| format!("before step {}", self.step(until).id),
        );
        let expected = format!("{} {end}", step.label);
        if let Some(entry) = offender {
            let message = timeline.message(entry);
            let is_timed = window.is_none_or(|(from, _)| measured(timeline, from, entry).is_some());
            let finding = match is_timed {
                true => Rule::Forbidden.finding(
                    Severity::Fail,
                    expected,
                    format!("{} in frame {}", label(message), timeline.entries[entry].last_frame()),
                    &self.reference(index),
                ),
                false => Rule::Forbidden.doubt(expected, no_clock(), &self.reference(index)),
            };
            self.records[index].frames = scene.frames(entry);
            self.report(Finding { line: Some(message.start_line().to_owned()), ..finding }, entry);
            return StepStatus::Pass;
        }
        let last_frame = until.map_or(u64::MAX, |until| timeline.entries[until].last_frame());
        let is_watched = |(from, limit): &(usize, u32)| {
            self.seconds_after(*from).is_some_and(|seconds| seconds >= f64::from(*limit))
        };
        let doubt = match (
            timeline.loss_between(
                Direction::Uplink,
                timeline.entries[start].first_frame(),
                last_frame,
            ),
            window,
        ) {
            (Some(loss), _) => explain(loss),
            (None, Some(window)) if until.is_none() && !is_watched(&window) => {
                self.ends_early(window.0)
            }
            (None, None) if until.is_none() => return StepStatus::NotReached,
            _ => return StepStatus::Pass,
        };
        self.report(Rule::Forbidden.doubt(expected, doubt, &self.reference(index)), start);
        StepStatus::Pass
    }
}
