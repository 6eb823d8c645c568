//! Binds the steps of a normal registration that goes wrong or ends.

use super::binding::{Anchor, Binding, Bound, Seen, starts};
use super::guard::GUARD_SECONDS;
use super::requests::request;
use crate::capture::Direction;
use crate::profile::{Action, Starts, Suite};
use crate::session::{Among, Opening, RegistrationKind, Timeline};
use crate::sip::{Method, Name};

impl Binding<'_> {
    /// Whether the attempt has left the case before a step, so that later registrations and calls are not its own.
    pub(super) fn has_departed(&self, index: usize) -> bool {
        let since =
            self.anchor_step.filter(|anchor| self.suite != Suite::Emergency && *anchor < index);
        let mut steps = self.case.steps.iter().zip(&self.steps).skip(since.unwrap_or(index));
        steps.any(|(step, bound)| match bound.seen {
            Seen::Other(_) | Seen::Preempted(_) => !step.optional,
            Seen::Absent | Seen::Orphaned => {
                !step.optional
                    && (step.opens()
                        || !step.stimuli.is_empty() && matches!(step.action, Action::Request(_)))
            }
            _ => false,
        })
    }

    /// The next REGISTER for normal service, whatever its Call-ID, its credentials and its P-CSCF.
    pub(super) fn next_register(&mut self, timeline: &Timeline<'_>) -> Bound {
        let requests = self.case.steps.iter().zip(&self.steps).filter(|(step, _)| {
            matches!(step.action, Action::Request(_))
                && (step.opens() || step.is(Method::Register) || !step.stimuli.is_empty())
        });
        let Some(floor) = requests.filter_map(|(_, bound)| bound.place()).max() else {
            return Bound::nothing(Seen::Orphaned);
        };
        let is_normal = |known: &crate::session::Registration| !known.emergency;
        let current = timeline.registration_before(floor, &[Among::Service(false)]).unwrap_or(0);
        let procedures =
            timeline.within_reach(floor, timeline.registrations.iter().enumerate().skip(current));
        let next = procedures.filter(|(_, known)| is_normal(known)).find_map(|(index, known)| {
            let mut rounds = known.transactions.iter();
            Some((index, *rounds.find(|round| timeline.transactions[**round].first > floor)?))
        });
        let Some((index, round)) = next else { return Bound::nothing(Seen::Absent) };
        if timeline.registrations[index].kind == RegistrationKind::Removal {
            return Bound::nothing(Seen::Preempted(timeline.transactions[round].first));
        }
        let opening = Opening::Registration(index);
        let position = timeline.position_of(opening);
        if !self.claims.contains(&position) {
            self.claims.push(position);
        }
        Bound { opening: Some(opening), ..request(timeline, round) }
    }

    /// The first SUBSCRIBE that ends a subscription shortly before the attempt's de-registration.
    pub(super) fn unsubscription(&self, timeline: &Timeline<'_>) -> Bound {
        let Anchor::Opening(anchor) = self.anchor else { return Bound::nothing(Seen::Absent) };
        let from = self.claims.iter().max().map_or(anchor, |last| last + 1);
        let mut later = timeline.openings[from..].iter().copied();
        let removal = later.find(|it| Anchor::ends(Suite::Registration, timeline, *it));
        let Some(removal) =
            removal.filter(|it| starts(timeline, *it) == Some(Starts::Deregistration))
        else {
            return Bound::nothing(Seen::Absent);
        };
        let end = timeline.start_of(removal);
        let earlier = timeline.within_reach(end, (0..timeline.entries[end].transaction).rev());
        let recent = earlier.take_while(|index| {
            let other = &timeline.transactions[*index];
            other.method != Method::Register
                && timeline.seconds_between(other.first, end).is_none_or(|it| it < GUARD_SECONDS)
        });
        let unsubscribes = |index: &usize| {
            let other = &timeline.transactions[*index];
            let expires = || timeline.message(other.request?).header(Name::Expires)?.parse().ok();
            (other.method, other.direction) == (Method::Subscribe, Direction::Uplink)
                && expires() == Some(0u32)
                && self.is_free(*index)
        };
        recent
            .filter(unsubscribes)
            .last()
            .map_or(Bound::nothing(Seen::Absent), |index| request(timeline, index))
    }
}
