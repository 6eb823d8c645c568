//! What the UE begins after the last step, and is still this attempt and not the next.

use smallvec::SmallVec;

use super::binding::{Binding, Bound, Seen, starts};
use super::guard::GUARD_SECONDS;
use super::walk::Walk;
use crate::judge::doubt::Doubt;
use crate::judge::signalling::has_cs_setup;
use crate::judge::{Finding, Rule};
use crate::profile::{Action, CaseStep, Party, Starts, Suite};
use crate::session::{Opening, Timeline};
use crate::sip::Name;

impl Binding<'_> {
    /// The places of those registrations and calls in [`Timeline::openings`].
    pub(crate) fn followers(&self, timeline: &Timeline<'_>) -> SmallVec<[usize; 2]> {
        let next = self.claims.iter().max().map_or(timeline.openings.len(), |last| last + 1);
        match self.steps.iter().filter_map(Bound::place).max() {
            _ if self.suite != Suite::Emergency => SmallVec::new(),
            Some(last) if next < timeline.openings.len() => match self.step_outside_ims() {
                Some(_) => self.retries(timeline, next, last),
                None => self.ignored_registrations(timeline, next, last),
            },
            _ => SmallVec::new(),
        }
    }

    /// The step in which the UE must leave IMS, if the network did all that leads to it.
    fn step_outside_ims(&self) -> Option<usize> {
        let steps = || self.case.steps.iter().zip(&self.steps);
        let index = steps().position(|(step, _)| step.is_decisive())?;
        let is_led_there = steps().take(index).all(|(step, bound)| {
            let is_stimulus = step.sender == Some(Party::Network) && !step.optional;
            !is_stimulus || !matches!(bound.seen, Seen::Other(_) | Seen::Preempted(_))
        });
        is_led_there.then_some(index)
    }

    /// The seconds for which the case or the network has the UE wait.
    pub(super) fn wait(&self, timeline: &Timeline<'_>) -> f64 {
        let wait = |(step, bound): (&CaseStep, &Bound)| match step.action {
            Action::Silence { .. } => step.window.map(|window| window.max),
            _ => {
                let value = timeline.message(bound.found()?).header(Name::RetryAfter)?;
                value.split([' ', '(', ';']).next()?.parse().ok()
            }
        };
        let wait = self.case.steps.iter().zip(&self.steps).filter_map(wait).max();
        f64::from(wait.unwrap_or(0))
    }

    /// Emergency calls that follow the refusal at once, with the registrations made for them.
    fn retries(
        &self,
        timeline: &Timeline<'_>,
        next: usize,
        mut last: usize,
    ) -> SmallVec<[usize; 2]> {
        let patience = GUARD_SECONDS + self.wait(timeline);
        let (mut taken, mut called) = (SmallVec::new(), 0);
        for (position, opening) in timeline.openings.iter().enumerate().skip(next) {
            let start = timeline.start_of(*opening);
            if timeline.seconds_between(last, start).is_some_and(|seconds| seconds > patience) {
                break;
            }
            // The UE has been to the CS domain, so this is a call of its own.
            let frame = |entry: usize| timeline.entries[entry].last_frame();
            if has_cs_setup(&timeline.phone.signalling, &(frame(last)..frame(start))) {
                break;
            }
            match starts(timeline, *opening) {
                Some(Starts::EmergencyRegistration) => taken.push(position),
                Some(Starts::EmergencyCall) => {
                    taken.push(position);
                    (called, last) = (taken.len(), start);
                }
                // The phone was restarted, or the user dials again.
                Some(Starts::Registration | Starts::OrdinaryCall) => break,
                _ => {}
            }
        }
        taken.truncate(called);
        taken
    }

    /// A UE whose emergency registration failed may go on trying, and the network ignores it.
    fn ignored_registrations(
        &self,
        timeline: &Timeline<'_>,
        next: usize,
        last: usize,
    ) -> SmallVec<[usize; 2]> {
        let procedure = |position: &usize| match timeline.openings[*position] {
            Opening::Registration(index) => Some(&timeline.registrations[index]),
            Opening::Call(_) => None,
        };
        let own = self.claims.iter().filter_map(procedure).rfind(|known| known.emergency);
        if !own.is_some_and(|own| timeline.is_refused(own)) {
            return SmallVec::new();
        }
        let is_ignored = |position: &usize| {
            let start = timeline.start_of(timeline.openings[*position]);
            let is_soon =
                timeline.seconds_between(last, start).is_some_and(|it| it < GUARD_SECONDS);
            procedure(position).is_some_and(|known| {
                let is_answered = timeline.outcome(known.transactions[0]).is_some();
                known.emergency && (start < last || is_soon && !is_answered)
            })
        };
        (next..timeline.openings.len()).take_while(is_ignored).collect()
    }
}

impl Walk<'_, '_, '_, '_> {
    /// Takes the followers into the attempt, and names those that are calls.
    pub(super) fn follow(&mut self) {
        let timeline = self.scene.timeline;
        let followers = self.binding.followers(timeline);
        let openings = followers.iter().map(|position| timeline.openings[*position]);
        let mut calls = openings.filter(|opening| matches!(opening, Opening::Call(_)));
        if let Some((index, call)) = self.binding.step_outside_ims().zip(calls.next()) {
            let (step, invite) = (self.step(index), timeline.start_of(call));
            let more = match calls.count() {
                0 => String::new(),
                more => format!(", and {more} more time(s)"),
            };
            let frame = timeline.entries[invite].last_frame();
            let doubt = Doubt {
                cause: format!("the UE calls again over IMS in frame {frame}{more}"),
                remedy:
                    "see in the radio log whether a CS cell was there, and whether the UE tried it"
                        .to_owned(),
            };
            let finding = Rule::Retry.doubt(step.label.clone(), doubt, &self.reference(index));
            self.report(Finding { step: step.id.clone(), ..finding }, invite);
        }
        self.followers.extend(followers);
    }
}
