//! The messages that a check compares with: its request, its dialog, its registration.

use super::scene::Scene;
use crate::body::PartKind;
use crate::capture::Direction;
use crate::profile::Related;
use crate::session::{Agreement, Registration, Transaction};
use crate::sip::{Method, Name};

/// How far back in a dialog a relation is looked for.
const LOOK_BACK: usize = 64;

impl<'s, 'p> Scene<'s, 'p> {
    /// `None` if the capture does not hold it.
    pub(super) fn related(&self, entry: usize, related: Related) -> Option<usize> {
        let timeline = self.timeline;
        let transaction = timeline.transaction_of(entry);
        let is_request = timeline.message(entry).is_request();
        match related {
            Related::This => Some(entry),
            Related::Request if is_request => timeline.transactions[transaction.partner?].request,
            Related::Request => transaction.request,
            Related::Response if transaction.method == Method::Prack => {
                self.reliable_response_before(entry)
            }
            Related::Response => timeline.transactions[transaction.partner?].last_word,
            Related::Invite => self.initial_invite(entry)?.request,
            Related::Dialog => self.dialog_responses(entry).next(),
            Related::RouteSet => {
                let with_route = self
                    .dialog_responses(entry)
                    .find(|response| timeline.message(*response).has(Name::RecordRoute));
                with_route.or_else(|| self.dialog_responses(entry).next())
            }
            Related::Target => self.remote_target(entry),
            Related::Previous => self.previous_transaction(entry)?.request,
            Related::PreviousOffer => {
                let own = self
                    .earlier_in_dialog(entry)
                    .filter(|earlier| earlier.direction == transaction.direction);
                own.filter_map(|earlier| earlier.request)
                    .find(|request| self.part(*request, PartKind::Sdp).is_some())
            }
            Related::PeerRequest => {
                self.earlier_in_dialog(entry)
                    .find(|earlier| {
                        earlier.method == transaction.method
                            && earlier.direction != transaction.direction
                    })?
                    .request
            }
            Related::Challenge => {
                self.agreements(entry).next().map(|agreement| agreement.challenge)
            }
            Related::Registered => self
                .lineage(entry)
                .filter_map(|registration| timeline.acceptance(registration))
                .find(|acceptance| *acceptance < entry),
            Related::FirstRegister => {
                timeline.transactions[self.lineage(entry).last()?.transactions[0]].request
            }
            Related::NormalRegister => {
                timeline.transaction_of(self.normal_acceptance(entry)?).request
            }
        }
    }

    pub(super) fn find_registration(&self, entry: usize) -> Option<usize> {
        let timeline = self.timeline;
        if timeline.message(entry).method() == Method::Register {
            return timeline.registration_before(entry, |registration| {
                registration.transactions.contains(&timeline.entries[entry].transaction)
            });
        }
        let Some(call) = timeline.call_of(entry) else {
            let address = timeline.entries[entry].own_address();
            return timeline.registration_before(entry, |registration| {
                !registration.emergency && registration.address == address
            });
        };
        let first = call.registration?;
        let follows = |registration: &Registration| {
            registration.previous.is_some_and(|previous| {
                timeline.lineage(previous).take(LOOK_BACK).any(|(index, _)| index == first)
            })
        };
        timeline.registration_before(entry, follows).or(Some(first))
    }

    /// The procedures of the registration in use, latest first.
    pub(super) fn lineage(
        &self,
        entry: usize,
    ) -> impl Iterator<Item = &'s Registration> + use<'s, 'p> {
        let timeline = self.timeline;
        self.registration(entry)
            .into_iter()
            .flat_map(move |latest| timeline.lineage(latest))
            .take(LOOK_BACK)
            .map(|(_, registration)| registration)
    }

    /// The agreements that a message may run under, latest first: for a
    /// REGISTER the last one; for others also the one before, as the two overlap.
    /// None if a challenge may be missing from the capture.
    pub(super) fn agreements(
        &self,
        entry: usize,
    ) -> impl Iterator<Item = &'s Agreement> + use<'s, 'p> {
        let timeline = self.timeline;
        let own = timeline.entries[entry].transaction;
        let is_unanswered =
            |index: &usize| *index < own && timeline.transactions[*index].last_word.is_none();
        let is_complete = self
            .lineage(entry)
            .next()
            .is_some_and(|latest| !latest.transactions.iter().rev().skip(1).any(is_unanswered));
        let wanted = if timeline.message(entry).method() == Method::Register { 1 } else { 2 };
        let all = self.lineage(entry).flat_map(|registration| registration.agreements.iter().rev());
        all.filter(move |agreement| agreement.challenge < entry).take(if is_complete {
            wanted
        } else {
            0
        })
    }

    /// The last 200 of a normal registration before an entry.
    pub(super) fn normal_acceptance(&self, entry: usize) -> Option<usize> {
        let timeline = self.timeline;
        let accepted = |registration: &Registration| {
            timeline
                .acceptance(registration)
                .filter(|acceptance| *acceptance < entry && !registration.emergency)
        };
        accepted(
            &timeline.registrations[timeline
                .registration_before(entry, |registration| accepted(registration).is_some())?],
        )
    }

    /// The transactions of the dialog before this message's, latest first.
    fn earlier_in_dialog(
        &self,
        entry: usize,
    ) -> impl Iterator<Item = &'s Transaction<'p>> + use<'s, 'p> {
        let timeline = self.timeline;
        let all = &timeline.dialog_of(entry).transactions;
        let before = all.partition_point(|index| *index < timeline.entries[entry].transaction);
        all[..before].iter().rev().take(LOOK_BACK).map(move |index| &timeline.transactions[*index])
    }

    /// The sender's last transaction that used up a sequence number.
    pub(super) fn previous_transaction(&self, entry: usize) -> Option<&'s Transaction<'p>> {
        let timeline = self.timeline;
        let own = timeline.transaction_of(entry);
        if own.method == Method::Register {
            let all =
                self.lineage(entry).flat_map(|registration| registration.transactions.iter().rev());
            return all
                .copied()
                .find(|index| *index < timeline.entries[entry].transaction)
                .map(|index| &timeline.transactions[index]);
        }
        self.earlier_in_dialog(entry).find(|earlier| {
            earlier.direction == own.direction
                && !matches!(earlier.method, Method::Ack | Method::Cancel)
        })
    }

    fn initial_invite(&self, entry: usize) -> Option<&'s Transaction<'p>> {
        Some(&self.timeline.transactions[self.timeline.call_of(entry)?.invite?])
    }

    /// The earlier responses to the initial INVITE that make a dialog, latest
    /// first. Of a forked call only those of this message's branch.
    fn dialog_responses(&self, entry: usize) -> impl Iterator<Item = usize> + use<'s, 'p> {
        let timeline = self.timeline;
        let invite =
            self.initial_invite(entry).filter(|invite| invite.direction == Direction::Uplink);
        let all = invite
            .into_iter()
            .flat_map(|invite| invite.provisional.iter().copied().chain(invite.last_word))
            .rev();
        let all = all.filter(move |response| {
            *response < entry && matches!(timeline.message(*response).status(), Some(101..300))
        });
        let to = move |entry: usize| timeline.message(entry).header(Name::To);
        let latest = all.clone().next().and_then(to);
        let is_forked = all.clone().any(|response| to(response) != latest);
        let is_same_branch = move |response: &usize| {
            timeline.message(*response).tag(Name::To) == timeline.message(entry).tag(Name::To)
        };
        let is_chosen = is_forked && all.clone().any(|response| is_same_branch(&response));
        all.filter(move |response| !is_chosen || is_same_branch(response))
    }

    fn remote_target(&self, entry: usize) -> Option<usize> {
        let timeline = self.timeline;
        let own = timeline.entries[entry].direction;
        let initial = self.initial_invite(entry).map(|invite| invite.first);
        let refreshes = self
            .earlier_in_dialog(entry)
            .filter(|earlier| matches!(earlier.method, Method::Invite | Method::Update));
        let refreshes =
            refreshes.filter(|earlier| earlier.direction != own || Some(earlier.first) != initial);
        let of_peer = refreshes.filter_map(|earlier| {
            if earlier.direction == own {
                earlier.last_word.filter(|last| timeline.message(*last).status() < Some(300))
            } else {
                earlier.request
            }
        });
        let has_contact =
            |other: &usize| *other < entry && timeline.message(*other).has(Name::Contact);
        let of_dialog = if own == Direction::Uplink {
            self.dialog_responses(entry).find(has_contact)
        } else {
            None
        };
        of_peer.into_iter().find(has_contact).max(of_dialog)
    }

    /// The reliable provisional response that a PRACK is for: the one that it names, or else the latest.
    fn reliable_response_before(&self, entry: usize) -> Option<usize> {
        let timeline = self.timeline;
        let invite =
            self.earlier_in_dialog(entry).find(|earlier| earlier.method == Method::Invite)?;
        let mut reliable =
            invite.provisional.iter().copied().rev().filter(|response| {
                *response < entry && timeline.message(*response).has(Name::RSeq)
            });
        let rseq_in = |prack: usize| {
            timeline
                .message(prack)
                .header(Name::RAck)
                .and_then(|rack| rack.split_ascii_whitespace().next())
        };
        let is_repeated = self
            .earlier_in_dialog(entry)
            .filter_map(|earlier| earlier.request)
            .any(|earlier| rseq_in(earlier) == rseq_in(entry));
        let named = reliable.clone().find(|response| {
            !is_repeated && timeline.message(*response).header(Name::RSeq) == rseq_in(entry)
        });
        named.or_else(|| reliable.next())
    }
}
