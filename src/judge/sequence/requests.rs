//! Binds the requests that continue something: within a call, a registration or a subscription.

use std::sync::Arc;

use super::binding::{Binding, Bound, Seen};
use super::guard::GUARD_SECONDS;
use crate::capture::Direction;
use crate::judge::scene::Scene;
use crate::profile::{Action, CallType, CaseStep, Check, Party, Scope, Suite, Truths};
use crate::session::{Opening, Timeline, Transaction};
use crate::sip::{Cut, Message, Method, Name, Params};

/// A SUBSCRIBE for one of these is no faulty SUBSCRIBE for `reg`.
const OTHER_PACKAGES: [&str; 5] =
    ["message-summary", "presence", "conference", "dialog", "ua-profile"];

fn is_sent_by(transaction: &Transaction<'_>, step: &CaseStep) -> bool {
    step.is(transaction.method)
        && (transaction.direction == Direction::Uplink) == (step.sender == Some(Party::Ue))
}

fn is_key_press(message: &Message) -> bool {
    message.header(Name::ContentType).is_some_and(|kind| kind.contains("dtmf"))
}

pub(super) fn request(timeline: &Timeline<'_>, index: usize) -> Bound {
    let transaction = &timeline.transactions[index];
    Bound {
        seen: transaction.request.map_or(Seen::Lost(transaction.first), Seen::Found),
        transaction: Some(index),
        opening: None,
    }
}

impl Binding<'_> {
    pub(super) fn is_free(&self, transaction: usize) -> bool {
        self.steps.iter().all(|bound| bound.transaction != Some(transaction))
    }

    /// The transactions that begin after an entry.
    fn after<'t, 'p>(
        timeline: &'t Timeline<'p>,
        entry: usize,
    ) -> impl Iterator<Item = (usize, &'t Transaction<'p>)> + Clone {
        let from = timeline.transactions.partition_point(|transaction| transaction.first <= entry);
        timeline.transactions.iter().enumerate().skip(from)
    }

    pub(super) fn subscription(&self, timeline: &Timeline<'_>) -> Bound {
        let Some(start) = self
            .steps
            .iter()
            .rev()
            .find_map(|bound| bound.opening)
            .map(|opening| timeline.start_of(opening))
        else {
            return Bound::nothing(Seen::Orphaned);
        };
        let address = timeline.entries[start].own_address();
        let is_candidate = |transaction: &Transaction<'_>| {
            (transaction.method, transaction.direction) == (Method::Subscribe, Direction::Uplink)
                && timeline.entries[transaction.first].own_address() == address
        };
        // It may come as late as after the emergency registration and the call have begun.
        let horizon =
            self.horizon(timeline, None, if self.suite == Suite::Emergency { 2 } else { 0 });
        let later = Self::after(timeline, start).take_while(|(_, it)| it.first < horizon);
        let mut candidates = timeline
            .within_reach(horizon - 1, later)
            .filter(|(index, transaction)| is_candidate(transaction) && self.is_free(*index))
            .filter(|(_, transaction)| {
                timeline.dialogs[transaction.dialog].first == transaction.first
                    || timeline.message(transaction.first).tag(Name::To).is_none()
            });
        let is_for_other_package = |transaction: &Transaction<'_>| {
            let event = timeline.message(transaction.first).header(Name::Event);
            event.is_some_and(|event| {
                OTHER_PACKAGES.iter().any(|package| event.starts_with(package))
            })
        };
        let is_for_reg = |transaction: &Transaction<'_>| {
            let message = timeline.message(transaction.first);
            message.header(Name::Event).is_some_and(|event| Params::split(event).0 == "reg")
                || message.lists(Name::Accept, "application/reginfo+xml")
        };
        let chosen = candidates
            .clone()
            .find(|(_, transaction)| is_for_reg(transaction))
            .or_else(|| candidates.find(|(_, it)| !is_for_other_package(it)));
        chosen.map_or(Bound::nothing(Seen::Absent), |(index, _)| request(timeline, index))
    }

    pub(super) fn within(&self, scene: &Scene<'_, '_>, step: &CaseStep, opener: usize) -> Bound {
        let timeline = scene.timeline;
        let dialog = match (self.steps[opener].opening, self.steps[opener].transaction) {
            (Some(Opening::Registration(index)), _) => {
                let mut rounds = timeline.registrations[index].transactions.iter().copied();
                let answer = rounds.find(|round| {
                    Some(*round) > self.steps[opener].transaction
                        && self.is_free(*round)
                        && !timeline.rejects_challenge(*round)
                });
                return answer
                    .map_or(Bound::nothing(Seen::Absent), |round| request(timeline, round));
            }
            (Some(Opening::Call(index)), _) => timeline.calls[index].dialog,
            (None, Some(transaction)) => timeline.transactions[transaction].dialog,
            (None, None) => return Bound::nothing(Seen::Orphaned),
        };
        let end = timeline.dialogs[dialog].end;
        let is_candidate = |index: &usize| {
            let transaction = &timeline.transactions[*index];
            if !is_sent_by(transaction, step) || !self.is_free(*index) {
                return false;
            }
            let is_other_info = || match self.case.call {
                CallType::Ecall => timeline.is_other_info(*index),
                CallType::Speech => is_key_press(timeline.message(transaction.first)),
            };
            let is_too_late = transaction.method == Method::Bye
                && end.is_some_and(|end| end < transaction.first)
                && !timeline.crosses_bye(*index);
            !is_other_info() && !is_too_late && !timeline.is_on_side_branch(*index)
        };
        let mut candidates =
            timeline.dialogs[dialog].transactions.iter().copied().filter(is_candidate);
        let in_dialog = |bound: &&Bound| {
            bound.transaction.is_some_and(|index| timeline.transactions[index].dialog == dialog)
        };
        let floor = self.steps.iter().filter(in_dialog).filter_map(Bound::place).max();
        let mut later =
            candidates.clone().filter(|index| Some(timeline.transactions[*index].first) > floor);
        let chosen = if step.variants.len() > 1 {
            // Where INVITE or UPDATE will do, the step is an offer, and a session refresh is not it.
            let request = |index: &usize| timeline.transactions[*index].request;
            let mut offers = later.filter(|index| {
                request(index).map(|entry| timeline.message(entry)).is_none_or(|message| {
                    !message.body().is_empty() || message.cut() != Cut::Nothing
                })
            });
            let is_new =
                |index: &usize| request(index).is_none_or(|entry| !scene.repeats_offer(entry));
            offers.clone().find(is_new).or_else(|| offers.next())
        } else if step.is(Method::Notify) && !step.stimuli.is_empty() {
            // A network may send more NOTIFYs than the case has, so one that gives the stimulus goes first.
            let stimulates = |index: &usize| {
                let entry = timeline.transactions[*index].first;
                step.stimuli
                    .iter()
                    .all(|check| scene.passes(entry, &check.probe, Truths::default()))
            };
            later.clone().find(stimulates).or_else(|| later.next())
        } else {
            later.next().or_else(|| candidates.next())
        };
        match (chosen, end) {
            (Some(index), _) => request(timeline, index),
            (None, Some(end))
                if !step.optional
                    && (step.sender == Some(Party::Network) || step.is(Method::Bye)) =>
            {
                Bound::nothing(Seen::Preempted(end))
            }
            (None, Some(end)) if self.ends_before_resources(timeline, step, opener, end) => {
                Bound::nothing(Seen::Preempted(end))
            }
            (None, _) => Bound::nothing(Seen::Absent),
        }
    }

    /// An UPDATE waits for a bearer, so none is due in a call that fails soon and never rings.
    fn ends_before_resources(
        &self,
        timeline: &Timeline<'_>,
        step: &CaseStep,
        opener: usize,
        end: usize,
    ) -> bool {
        let is_update = self.suite == Suite::Calls && step.is(Method::Update);
        let Some(index) = self.steps[opener].transaction.filter(|_| is_update) else {
            return false;
        };
        let invite = &timeline.transactions[index];
        let rings = invite.responses().any(|it| timeline.message(it).status() == Some(180));
        let is_soon =
            timeline.seconds_between(invite.first, end).is_none_or(|it| it < GUARD_SECONDS);
        timeline.outcome(index) >= Some(300) && !rings && is_soon
    }

    pub(super) fn acknowledgement(
        &self,
        timeline: &Timeline<'_>,
        step: &CaseStep,
        response: usize,
    ) -> Bound {
        let answered = self.steps[response];
        let Some(invite) = answered.transaction.map(|index| &timeline.transactions[index]) else {
            return Bound::nothing(if answered.seen == Seen::Inapplicable {
                Seen::Inapplicable
            } else {
                Seen::Orphaned
            });
        };
        if step.is(Method::Ack) {
            return match (invite.method, invite.partner, answered.place()) {
                (Method::Invite, Some(ack), _) => request(timeline, ack),
                (Method::Invite, None, Some(_)) => Bound::nothing(Seen::Absent),
                (Method::Invite, None, None) => Bound::nothing(Seen::Orphaned),
                _ => Bound::nothing(Seen::Inapplicable),
            };
        }
        let rseq = |entry: usize| timeline.message(entry).header(Name::RSeq);
        let Some(provisional) = answered.found().filter(|entry| rseq(*entry).is_some()) else {
            return Bound::nothing(Seen::Inapplicable);
        };
        let next_reliable = invite
            .provisional
            .iter()
            .copied()
            .find(|entry| *entry > provisional && rseq(*entry).is_some());
        let tag = timeline.message(provisional).tag(Name::To);
        let is_candidate = |(index, transaction): &(usize, &Transaction<'_>)| {
            transaction.first > provisional
                && is_sent_by(transaction, step)
                && timeline.branch_of(*index).is_none_or(|branch| Some(branch) == tag)
                && self.is_free(*index)
        };
        let names_it = |prack: &Transaction<'_>| {
            timeline
                .message(prack.first)
                .header(Name::RAck)
                .and_then(|rack| rack.split_ascii_whitespace().next())
                == rseq(provisional)
        };
        let all = timeline.dialogs[invite.dialog].transactions.iter();
        let all = all.map(|index| (*index, &timeline.transactions[*index]));
        let chosen = all.filter(is_candidate).find(|(_, prack)| {
            next_reliable.is_none_or(|next| prack.first < next) || names_it(prack)
        });
        chosen.map_or(Bound::nothing(Seen::Absent), |(index, _)| request(timeline, index))
    }

    /// A request in any dialog, while the attempt's call lasts.
    pub(super) fn anywhere(&self, scene: &Scene<'_, '_>, step: &CaseStep) -> Bound {
        let timeline = scene.timeline;
        let is_message = |(_, earlier): &(&Bound, &CaseStep)| {
            !matches!(earlier.action, Action::Request(Scope::Acknowledges(_)))
        };
        let Some(floor) = self
            .steps
            .iter()
            .zip(&self.case.steps)
            .filter(is_message)
            .filter_map(|(bound, _)| bound.place())
            .max()
        else {
            return Bound::nothing(Seen::Orphaned);
        };
        let end = self.call_end(timeline);
        let limit = end.unwrap_or_else(|| self.horizon(timeline, None, 0));
        let mut candidates = Self::after(timeline, floor)
            .take_while(|(_, transaction)| transaction.first < limit)
            .filter(|(_, transaction)| is_sent_by(transaction, step));
        // Other dialogs have such requests too, so one that gives the stimulus goes first.
        let stimulates = |(_, transaction): &(usize, &Transaction<'_>)| {
            let passes = |check: &Arc<Check>| {
                scene.passes(transaction.first, &check.probe, Truths::default())
            };
            step.stimuli.iter().any(passes)
        };
        let chosen = candidates.clone().find(stimulates).or_else(|| candidates.next());
        chosen.map_or(Bound::nothing(end.map_or(Seen::Absent, Seen::Preempted)), |(index, _)| {
            request(timeline, index)
        })
    }
}
