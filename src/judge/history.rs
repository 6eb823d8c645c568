//! What led up to a message: refusals, an earlier registration, an offer, earlier responses.

use super::doubt::Doubt;
use super::evidence::{RECAPTURE, label};
use super::inspection::Situation;
use super::scene::Scene;
use crate::profile::{Fact, Related, Truths};
use crate::session::{CallKind, Opening};
use crate::sip::{Digest, Method, Name, same_uri};

/// The responses to one request that are searched.
const RESPONSES: usize = 64;
/// A REGISTER this long after a 423 is no reaction to it.
const RETRY_SECONDS: f64 = 32.0;

impl Scene<'_, '_> {
    /// [`Scene::facts`], and those that only the tables of test cases know.
    pub(super) fn case_facts(&self, entry: usize, situation: Situation) -> Truths {
        let (timeline, facts) = (self.timeline, self.facts(entry, situation));
        let message = timeline.message(entry);
        if message.method() == Method::Register {
            return facts
                .with(Fact::TooBrief, message.is_request() && self.too_brief(entry).is_some());
        }
        let has_answer = |earlier: usize| self.is_reliable(earlier) && self.may_have_sdp(earlier);
        let is_answered = self.earlier_responses(entry).any(has_answer)
            || !message.is_request()
                && message.body().is_empty()
                && self.unseen_reliable_response(entry).is_some();
        facts
            .with(
                Fact::Incoming,
                timeline.call_of(entry).is_some_and(|it| it.kind == CallKind::Incoming),
            )
            .with(Fact::Reliable, self.is_reliable(entry))
            .with(Fact::Answered, is_answered)
    }

    /// RFC 3262 3
    pub(super) fn is_reliable(&self, entry: usize) -> bool {
        let message = self.timeline.message(entry);
        matches!(message.status(), Some(101..200))
            && (message.has(Name::RSeq) || message.lists(Name::Require, "100rel"))
    }

    /// The provisional responses before this response, other than 100, latest first.
    pub(super) fn earlier_responses(&self, entry: usize) -> impl Iterator<Item = usize> {
        let timeline = self.timeline;
        let own = timeline.entries[entry].variant_of.unwrap_or(entry);
        let all = &timeline.transaction_of(own).provisional;
        let earlier = all[..all.partition_point(|it| *it < own)].iter().rev().take(RESPONSES);
        earlier.copied().filter(move |it| timeline.message(*it).status() > Some(100))
    }

    /// For a response to an INVITE, or a PRACK: an accepted PRACK so far for which the capture has no response.
    pub(super) fn unseen_reliable_response(&self, entry: usize) -> Option<usize> {
        let timeline = self.timeline;
        let (own, index) = (timeline.transaction_of(entry), timeline.entries[entry].transaction);
        let index = match own.method {
            Method::Invite => index,
            Method::Prack => timeline.call_of(entry)?.invite?,
            _ => return None,
        };
        let invite = &timeline.transactions[index];
        let all = &timeline.dialogs[invite.dialog].transactions;
        let later = all[all.partition_point(|it| *it <= index)..].iter().take(RESPONSES);
        let is_accepted_prack = |other: &&usize| {
            let prack = &timeline.transactions[**other];
            (prack.method, prack.direction) == (Method::Prack, invite.direction)
                && prack.first <= entry
                && matches!(timeline.outcome(**other), Some(200..300))
        };
        let responses = invite.provisional.iter().take(RESPONSES);
        let seen = responses.filter(|it| **it < entry && self.is_reliable(**it)).count();
        later.filter(is_accepted_prack).nth(seen).map(|it| timeline.transactions[*it].first)
    }

    /// That a message is not in the capture, although this entry shows it.
    pub(super) fn shown_by(&self, witness: usize) -> Doubt {
        let shown = &self.timeline.entries[witness];
        let cause = format!(
            "the capture lacks a message of the exchange with the {} in frame {}",
            label(shown.message()),
            shown.last_frame()
        );
        Doubt { cause, remedy: RECAPTURE.to_owned() }
    }

    pub(super) fn too_brief(&self, entry: usize) -> Option<usize> {
        let timeline = self.timeline;
        let refusal = |round: &usize| {
            let response = timeline.transactions[*round].last_word?;
            (response < entry && timeline.outcome(*round) == Some(423)).then_some(response)
        };
        // The UE may try again under a new Call-ID, which makes that a procedure of its own.
        let abandoned = || {
            let own = &timeline.registrations[self.registration(entry)?];
            let before = timeline
                .registrations
                .get(own.root.checked_sub(1)?)
                .filter(|it| it.emergency == own.emergency)?;
            let response = refusal(before.transactions.last()?)?;
            let waited = timeline
                .seconds_between(response, timeline.start_of(Opening::Registration(own.root)));
            waited.is_none_or(|seconds| seconds < RETRY_SECONDS).then_some(response)
        };
        let own = self.lineage(entry).next()?;
        let earlier = own.past.too_brief.filter(|response| *response < entry);
        timeline.too_brief_in(own, entry).or(earlier).or_else(abandoned)
    }

    pub(super) fn refused_request(&self, entry: usize) -> Option<usize> {
        let timeline = self.timeline;
        let own = timeline.transaction_of(entry);
        let mut earlier =
            timeline.within_reach(entry, (0..timeline.entries[entry].transaction).rev());
        let refused = earlier.find(|index| {
            let other = &timeline.transactions[*index];
            (other.method, other.direction) == (own.method, own.direction)
                && timeline.outcome(*index) >= Some(300)
        });
        timeline.transactions[refused?].request
    }

    pub(super) fn subscribed(&self, entry: usize) -> Option<usize> {
        let first = self.timeline.dialog_of(entry).transactions[0];
        let opener = &self.timeline.transactions[first];
        let is_accepted =
            opener.method == Method::Subscribe && self.timeline.outcome(first) < Some(300);
        opener.last_word.filter(|response| is_accepted && *response < entry)
    }

    /// An offer is in the request of a response, or in the response of an ACK or PRACK (RFC 6337 2.2).
    pub(super) fn offer(&self, entry: usize) -> Option<usize> {
        let message = self.timeline.message(entry);
        let relation = match message.method() {
            _ if !message.is_request() => Related::Request,
            Method::Ack | Method::Prack => Related::Response,
            _ => return None,
        };
        self.related(entry, relation).filter(|offer| self.may_have_sdp(*offer))
    }

    pub(super) fn former_register(&self, entry: usize) -> Option<usize> {
        let acceptance = self.normal_acceptance(self.related(entry, Related::FirstRegister)?)?;
        self.timeline.transaction_of(acceptance).request
    }

    /// Which of the public and the private identity differ between two REGISTERs.
    pub(super) fn changed_identities(&self, one: usize, other: usize) -> [bool; 2] {
        let public = |entry| Some(self.timeline.message(entry).address(Name::From)?.uri);
        let private = |entry| {
            Digest::parse(self.timeline.message(entry).header(Name::Authorization)?)
                .params
                .get("username")
        };
        [
            public(one).zip(public(other)).is_some_and(|(one, other)| !same_uri(one, other)),
            private(one).zip(private(other)).is_some_and(|(one, other)| one != other),
        ]
    }

    /// The normal registration says nothing about a later one that is made with another card.
    pub(super) fn normal_register(&self, entry: usize) -> Option<usize> {
        let earlier = self.timeline.transaction_of(self.normal_acceptance(entry)?).request?;
        let own = self.lineage(entry).next().filter(|known| !known.emergency);
        let first = own.and_then(|_| self.related(entry, Related::FirstRegister));
        let is_other_card = first.is_some_and(|first| {
            first > earlier && self.changed_identities(first, earlier) == [true; 2]
        });
        (!is_other_card).then_some(earlier)
    }
}
