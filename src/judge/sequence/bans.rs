//! Steps that forbid the UE a request for some time.

use super::binding::{Binding, Bound};
use super::guard::GUARD_SECONDS;
use super::timers::{measured, no_clock};
use super::walk::Walk;
use crate::capture::Direction;
use crate::judge::doubt::Doubt;
use crate::judge::evidence::{explain, label};
use crate::judge::scene::Scene;
use crate::judge::{Finding, Rule, Severity, StepStatus};
use crate::profile::{Action, CaseStep, Forbidden, Suite, Truths};
use crate::session::{Among, Call, CallKind, Opening, RegistrationKind, Transaction};
use crate::sip::{Method, Name};

/// Half of a registration's time, less the tolerance of a timer.
const HALF_TIME: f64 = 0.45;

/// How much of its time the phone's last emergency registration has used up at an entry.
fn share_used(scene: &Scene<'_, '_>, entry: usize) -> Option<f64> {
    let timeline = scene.timeline;
    let accepted = |known: &_| timeline.acceptance(known).filter(|accepted| *accepted <= entry);
    let last = timeline.registration_where(entry, &[Among::Accepted(true)], |known| {
        known.kind != RegistrationKind::Removal && accepted(known).is_some()
    })?;
    timeline.share_used(accepted(&timeline.registrations[last])?, entry)
}

impl Binding<'_> {
    /// Whether a ban on registering would begin when the registration has already expired.
    pub(super) fn bans_too_late(&self, scene: &Scene<'_, '_>, step: &CaseStep) -> bool {
        let start = step.after.and_then(|after| self.steps[after].place());
        self.suite == Suite::Emergency
            && matches!(step.action, Action::Forbid(Forbidden { method: Method::Register, .. }))
            && start.and_then(|start| share_used(scene, start)) >= Some(1.0)
    }
}

impl Walk<'_, '_, '_, '_> {
    pub(super) fn forbidden(&mut self, index: usize, ban: Forbidden) -> StepStatus {
        let (timeline, step) = (self.scene.timeline, self.step(index));
        let place = |other: usize| self.binding.steps[other].place();
        let Some(start) = step.after.map_or_else(|| self.trigger(index), place) else {
            return StepStatus::NotReached;
        };
        let until = ban.until.and_then(place);
        let window = self.window(index).filter(|window| window.has_end());
        let limit = window.and_then(|window| Some((place(window.from)?, f64::from(window.max))));
        let is_stated = step.stated_limits.is_some();
        let lead = window.filter(|_| is_stated).map_or(0.0, |it| self.lead_on_stated_wait(it.max));
        let is_in_time = |transaction: &&Transaction<'_>| {
            let age = |from: usize| timeline.seconds_between(from, transaction.first);
            until.is_none_or(|until| transaction.first < until)
                && limit.is_none_or(|(from, limit)| age(from).is_none_or(|age| age < limit - lead))
        };
        // A ban whose last step never comes ends with the attempt.
        let end = match (until, limit) {
            (None, None) => self.binding.horizon(timeline, None, 0).max(start + 1),
            _ => usize::MAX,
        };
        let from = timeline.transactions.partition_point(|transaction| transaction.first <= start);
        let offender = timeline.transactions[from..]
            .iter()
            .take_while(|transaction| transaction.first < end && is_in_time(transaction))
            .find(|transaction| self.is_banned(index, ban.method, transaction));
        let expected = match (ban.until, window) {
            (Some(until), _) => format!("{} before step {}", step.label, self.step(until).id),
            (None, Some(window)) => {
                format!(
                    "{} within {} s of step {}",
                    step.label,
                    window.max,
                    self.step(window.from).id
                )
            }
            (None, None) => step.label.clone(),
        };
        if let Some(entry) = offender.map(|transaction| transaction.first) {
            let is_timed = limit.is_none_or(|(from, _)| measured(timeline, from, entry).is_some());
            return self.offend(index, entry, expected, is_timed);
        }
        let last_frame = until.map_or(u64::MAX, |until| timeline.entries[until].last_frame());
        let first_frame = timeline.entries[start].first_frame();
        let loss = timeline.loss_between(Direction::Uplink, first_frame, last_frame);
        let is_watched = |from, limit| self.seconds_after(from).is_some_and(|it| it >= limit);
        let doubt = match (loss, until, limit) {
            _ if self.is_stalled => return StepStatus::NotReached,
            (Some(loss), ..) => explain(loss),
            (None, None, Some((from, limit))) if !is_watched(from, limit) => self.ends_early(from),
            (None, None, None) => return StepStatus::NotReached,
            _ => return StepStatus::Pass,
        };
        self.report(Rule::Forbidden.doubt(expected, doubt, &self.reference(index)), start);
        StepStatus::Pass
    }

    fn is_banned(&self, index: usize, method: Method, transaction: &Transaction<'_>) -> bool {
        let (scene, timeline, entry) = (self.scene, self.scene.timeline, transaction.first);
        if (transaction.method, transaction.direction) != (method, Direction::Uplink) {
            return false;
        }
        let is_meant = match method {
            Method::Register => {
                let is_emergency = self.binding.suite == Suite::Emergency;
                scene
                    .registration(entry)
                    .is_some_and(|it| timeline.registrations[it].emergency == is_emergency)
            }
            Method::Bye => {
                let mut places = self.binding.steps[..index].iter().rev().filter_map(Bound::place);
                let own_call = places.find_map(|entry| timeline.call_of(entry));
                own_call.is_some_and(|call| call.dialog == transaction.dialog)
            }
            // Ending a subscription is not subscribing again.
            Method::Subscribe => timeline
                .message(entry)
                .header(Name::Expires)
                .is_none_or(|it| it.parse() != Ok(0u32)),
            _ => true,
        };
        is_meant
            && self.step(index).such_as.iter().all(|it| scene.passes(entry, it, Truths::default()))
    }

    fn offend(
        &mut self,
        index: usize,
        entry: usize,
        expected: String,
        is_timed: bool,
    ) -> StepStatus {
        let (timeline, reference) = (self.scene.timeline, self.reference(index));
        let message = timeline.message(entry);
        let procedure =
            self.scene.registration(entry).filter(|_| message.method() == Method::Register);
        let excuse = procedure
            .filter(|it| timeline.registrations[*it].emergency)
            .and_then(|procedure| self.need_to_register(procedure, entry));
        let finding = match (excuse, is_timed) {
            (Some(doubt), _) => Rule::InitialConditions.doubt(expected, doubt, &reference),
            (None, false) => Rule::Forbidden.doubt(expected, no_clock(), &reference),
            (None, true) => {
                let dialog = timeline.transaction_of(entry).dialog;
                let call = timeline.calls.binary_search_by_key(&dialog, |call| call.dialog).ok();
                let call = call.filter(|_| self.binding.suite == Suite::Calls).map(Opening::Call);
                let position = procedure
                    .map(Opening::Registration)
                    .or(call)
                    .map(|it| timeline.position_of(it));
                self.followers.extend(position.filter(|it| !self.binding.claims.contains(it)));
                let actual =
                    format!("{} in frame {}", label(message), timeline.entries[entry].last_frame());
                Rule::Forbidden.finding(Severity::Fail, expected, actual, &reference)
            }
        };
        self.records[index].frames = self.scene.frames(entry);
        self.report(Finding { line: Some(message.start_line().to_owned()), ..finding }, entry);
        StepStatus::Pass
    }

    /// Why TS 24.229 5.1.6.2 or 5.1.6.4 asks for this REGISTER, if the test was run so that it does.
    fn need_to_register(&self, procedure: usize, entry: usize) -> Option<Doubt> {
        let timeline = self.scene.timeline;
        let is_emergency = |call: &&Call| call.kind == CallKind::Emergency;
        let first = |call: &Call| timeline.dialogs[call.dialog].first;
        let (earlier, later) =
            timeline.calls.split_at(timeline.calls.partition_point(|call| first(call) < entry));
        let is_in_call = earlier
            .iter()
            .rfind(is_emergency)
            .is_some_and(|call| timeline.dialogs[call.dialog].end.is_none_or(|end| end > entry));
        let next = later.iter().find(is_emergency).map(first).filter(|invite| {
            timeline.seconds_between(entry, *invite).is_some_and(|seconds| seconds < GUARD_SECONDS)
        });
        let is_of_case = |invite| self.binding.steps.iter().any(|it| it.place() == Some(invite));
        let is_for_other_call = !is_in_call && next.is_some_and(|invite| !is_of_case(invite));
        let share = share_used(self.scene, entry);
        let cause = match timeline.registrations[procedure].kind {
            RegistrationKind::Removal => return None,
            _ if share >= Some(1.0) => "the earlier emergency registration has expired",
            RegistrationKind::Initial if is_for_other_call => "it is for another emergency call",
            RegistrationKind::Refresh
                if share >= Some(HALF_TIME) && (is_in_call || next.is_some()) =>
            {
                "half of the registration's time has passed, so an emergency call needs the refresh"
            }
            _ => return None,
        };
        Some(Doubt {
            cause: format!(
                "the UE registers in frame {}, but {cause}",
                timeline.entries[entry].last_frame()
            ),
            remedy: "run the test again with the expiry and the timing of the case".to_owned(),
        })
    }
}
