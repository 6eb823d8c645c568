//! Binds the steps that begin a registration or a call, and so claims those for the attempt.

use super::binding::{Anchor, Binding, Bound, Seen, starts};
use super::guard::GUARD_SECONDS;
use crate::judge::scene::Scene;
use crate::profile::{Action, CaseStep, Starts, Suite};
use crate::session::{Among, CallKind, Opening, RegistrationKind, Timeline};
use crate::sip::Method;

impl Binding<'_> {
    pub(super) fn opening(
        &mut self,
        scene: &Scene<'_, '_>,
        index: usize,
        wanted: Starts,
        anchor: usize,
        claimed: &[bool],
    ) -> Bound {
        let timeline = scene.timeline;
        let position = match self.anchor_step {
            Some(step) if index == step => Some(anchor),
            Some(step) if index < step => self.earlier_opening(timeline, wanted, anchor, claimed),
            _ if self.has_skipped_call(wanted) => None,
            _ => self.later_opening(timeline, index, wanted, anchor, claimed),
        };
        // Once the emergency call or the registration has ended in time, nothing asks for a refresh any more.
        let end = match wanted {
            Starts::EmergencyReregistration => self.call_end(timeline),
            Starts::Reregistration if Some(index) > self.anchor_step => {
                Some(self.horizon(timeline, None, 0)).filter(|end| {
                    self.suite == Suite::Registration && *end < timeline.entries.len()
                })
            }
            _ => None,
        };
        let ended = end.filter(|end| !self.outlasts_window(scene, index, *end));
        let is_due = |position: &usize| {
            ended.is_none_or(|end| timeline.start_of(timeline.openings[*position]) < end)
        };
        let Some(position) = position.filter(is_due) else {
            return Bound::nothing(ended.map_or(Seen::Absent, Seen::Preempted));
        };
        self.claims.push(position);
        let opening = timeline.openings[position];
        let transaction = match opening {
            Opening::Registration(index) => Some(timeline.registrations[index].transactions[0]),
            Opening::Call(index) => timeline.calls[index].invite,
        };
        let seen = transaction
            .and_then(|index| timeline.transactions[index].request)
            .map_or(Seen::Lost(timeline.start_of(opening)), Seen::Found);
        Bound { seen, transaction, opening: Some(opening) }
    }

    /// Whether this would be a further call, although the one that leads to it was never made.
    fn has_skipped_call(&self, wanted: Starts) -> bool {
        let is_call = |starts| {
            matches!(
                starts,
                Some(Starts::OrdinaryCall | Starts::IncomingCall | Starts::EmergencyCall)
            )
        };
        let mut steps = self.case.steps.iter().zip(&self.steps).skip(self.anchor_step.unwrap_or(0));
        self.anchor_step.is_some()
            && is_call(Some(wanted))
            && steps.any(|(step, bound)| {
                is_call(step.starts()) && !step.optional && bound.seen == Seen::Absent
            })
    }

    fn earlier_opening(
        &self,
        timeline: &Timeline<'_>,
        wanted: Starts,
        anchor: usize,
        claimed: &[bool],
    ) -> Option<usize> {
        let start = timeline.start_of(timeline.openings[anchor]);
        let registration = match (wanted, timeline.openings[anchor]) {
            // A second call may run under the registration that was made for the first.
            (Starts::EmergencyRegistration, Opening::Call(call)) => {
                let call =
                    Some(&timeline.calls[call]).filter(|it| it.kind == CallKind::Emergency)?;
                timeline.registrations[call.registration?].root
            }
            (Starts::Registration, _) => timeline
                .registration_before(start, &[Among::Kind(false, RegistrationKind::Initial)])?,
            (Starts::EmergencyReregistration, _) => timeline
                .registration_before(start, &[Among::Kind(true, RegistrationKind::Refresh)])?,
            (Starts::Reregistration | Starts::Deregistration, _) => {
                timeline.registration_before(start.checked_sub(1)?, &[Among::Service(false)])?
            }
            (Starts::IncomingCall, _) => {
                return timeline.incoming_calls.up_at(anchor, start).next();
            }
            (Starts::OrdinaryCall, _) if self.releases_in_preamble() => {
                return timeline.ordinary_calls.last_before(anchor);
            }
            (Starts::OrdinaryCall, _) => {
                let calls = timeline.ordinary_calls.up_at(anchor, start);
                return timeline.within_reach(start, calls).find(|position| !claimed[*position]);
            }
            // An earlier emergency call has an attempt of its own.
            _ => return None,
        };
        let opening = Opening::Registration(registration);
        (starts(timeline, opening) == Some(wanted)).then(|| timeline.position_of(opening))
    }

    /// Whether the call among the initial conditions is over when the attempt begins.
    fn releases_in_preamble(&self) -> bool {
        let before = &self.case.steps[..self.anchor_step.unwrap_or(0)];
        self.suite == Suite::Calls && before.iter().any(|step| step.is(Method::Bye))
    }

    fn later_opening(
        &mut self,
        timeline: &Timeline<'_>,
        index: usize,
        wanted: Starts,
        anchor: usize,
        claimed: &[bool],
    ) -> Option<usize> {
        let from = self.claims.iter().map(|position| position + 1).max().unwrap_or(anchor);
        for position in (from..timeline.openings.len()).filter(|position| !claimed[*position]) {
            let opening = timeline.openings[position];
            let (kind, is_anchor) =
                (starts(timeline, opening), Anchor::ends(self.suite, timeline, opening));
            let start = timeline.start_of(opening);
            let is_wanted = match wanted {
                // A call that the case wants redirected is not just any call.
                Starts::OrdinaryCall => {
                    kind == Some(wanted) && (is_anchor || !self.is_redirected(index))
                }
                // A refresh before the message that asks for one is not that refresh.
                Starts::Reregistration
                    if Some(start)
                        < self.case.steps[index]
                            .window
                            .and_then(|it| self.steps[it.from].place()) =>
                {
                    false
                }
                // A re-registration that is sent like a first one is still the re-registration.
                Starts::EmergencyReregistration if kind == Some(Starts::EmergencyRegistration) => {
                    self.call_end(timeline).is_none_or(|end| end > start)
                }
                _ => kind == Some(wanted),
            };
            if is_wanted {
                return Some(position);
            }
            if kind == Some(Starts::EmergencyRegistration)
                && self.suite == Suite::Emergency
                && (position == anchor || self.tolerates_registration(timeline, index, start))
            {
                self.claims.push(position);
            } else if is_anchor
                || kind == Some(Starts::Registration) && wanted == Starts::OrdinaryCall
            {
                break;
            }
        }
        None
    }

    fn is_redirected(&self, index: usize) -> bool {
        self.case
            .steps
            .iter()
            .any(|step| step.action == Action::Response { status: 380, to: index })
            || self.anchor_step.is_none()
    }

    /// An extra emergency registration belongs to this attempt if it repeats one
    /// that was not accepted, or if the case forbids it just here.
    fn tolerates_registration(&self, timeline: &Timeline<'_>, index: usize, start: usize) -> bool {
        let is_banned = |step: &CaseStep| matches!(step.action, Action::Forbid(ban) if ban.method == Method::Register && ban.until == Some(index));
        let repeats_refused = self.claims.last().is_some_and(|last| {
            let opening = timeline.openings[*last];
            matches!(opening, Opening::Registration(last) if timeline.acceptance(&timeline.registrations[last]).is_none())
                && timeline.seconds_between(timeline.start_of(opening), start).is_none_or(|seconds| seconds < GUARD_SECONDS)
        });
        let has_redirection = self.steps.iter().any(|bound| {
            bound.found().is_some_and(|entry| timeline.message(entry).status() == Some(380))
        });
        repeats_refused || has_redirection && self.case.steps[..index].iter().any(is_banned)
    }

    fn outlasts_window(&self, scene: &Scene<'_, '_>, index: usize, entry: usize) -> bool {
        let (timeline, window) = (scene.timeline, self.window(scene, &self.case.steps[index]));
        window
            .and_then(|window| {
                Some(
                    timeline.seconds_between(self.steps[window.from].place()?, entry)?
                        > f64::from(window.max),
                )
            })
            .unwrap_or(false)
    }
}
