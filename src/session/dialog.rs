//! Sorts transactions into dialogs, and tells the branches of a forked call apart.
//!
//! The matching forgives one wrong identifier. A BYE with a wrong Call-ID must
//! be judged as that BYE, and not be reported as missing.

use smallvec::SmallVec;

use super::{Dialog, Timeline, Transaction};
use crate::capture::Direction;
use crate::sip::{Message, Method, Name};

/// The dialogs that are searched one by one. Older ones are found by their Call-ID.
const RECENT: usize = 32;
/// The responses to an INVITE that are searched for the tag of a branch.
const BRANCHES: usize = 64;

impl<'p> Timeline<'p> {
    pub(super) fn begin_dialog(&mut self, message: &'p Message, entry: usize) -> usize {
        let index = self.dialogs.len();
        if let Some(leaving) = index.checked_sub(RECENT) {
            let old = &self.dialogs[leaving];
            self.older_dialogs.insert((old.call_id, old.is_registration), leaving);
        }
        self.dialogs.push(Dialog {
            call_id: message.call_id(),
            first: entry,
            transactions: SmallVec::new(),
            is_registration: message.method() == Method::Register,
            end: None,
        });
        index
    }

    pub(super) fn note_end(&mut self, entry: usize) {
        let index = self.entries[entry].transaction;
        let transaction = &self.transactions[index];
        let refuses_call = transaction.method == Method::Invite
            && self.dialogs[transaction.dialog].transactions[0] == index
            && transaction.last_word == Some(entry)
            && self.message(entry).status() >= Some(300);
        if refuses_call || transaction.method == Method::Bye && !self.is_on_side_branch(index) {
            self.dialogs[transaction.dialog].end.get_or_insert(entry);
        }
    }

    /// Whether this is a BYE, and the other side sent one too before it could have seen this.
    pub(crate) fn crosses_bye(&self, index: usize) -> bool {
        let own = &self.transactions[index];
        let overlaps = |one: &Transaction<'_>, other: &Transaction<'_>| {
            one.last_word.is_none_or(|answer| other.first < answer)
        };
        let mut others = self.dialogs[own.dialog].transactions.iter().rev().take(RECENT);
        own.method == Method::Bye
            && others.any(|other| {
                let other = &self.transactions[*other];
                (other.method == Method::Bye && other.direction != own.direction)
                    && overlaps(own, other)
                    && overlaps(other, own)
            })
    }

    /// The network's tag in a message.
    pub(crate) fn remote_tag(&self, entry: usize) -> Option<&'p str> {
        *self.entries[entry].remote_tag.get_or_init(|| {
            let is_own = self.transaction_of(entry).direction == Direction::Uplink;
            self.message(entry).tag(if is_own { Name::To } else { Name::From })
        })
    }

    /// The tag of a transaction, if a response to the phone's INVITE made a dialog with it.
    pub(crate) fn branch_of(&self, transaction: usize) -> Option<&'p str> {
        let opener = self.dialogs[self.transactions[transaction].dialog].transactions[0];
        let tag = self
            .remote_tag(self.transactions[transaction].first)
            .filter(|_| transaction != opener)?;
        let mut responses = self.transactions[opener].responses().rev().take(BRANCHES);
        responses.any(|entry| self.message(entry).tag(Name::To) == Some(tag)).then_some(tag)
    }

    /// Whether two transactions are in different dialogs of a forked call.
    pub(crate) fn are_rivals(&self, one: usize, other: usize) -> bool {
        self.remote_tag(self.transactions[one].first)
            != self.remote_tag(self.transactions[other].first)
            && self.branch_of(one).is_some()
            && self.branch_of(other).is_some()
    }

    /// Whether a transaction is in another dialog of a forked call than the one that was answered first.
    pub(crate) fn is_on_side_branch(&self, transaction: usize) -> bool {
        let opener = self.dialogs[self.transactions[transaction].dialog].transactions[0];
        let invite = &self.transactions[opener];
        let Some(answer) = invite.last_word.filter(|_| self.outcome(opener) < Some(300)) else {
            return false;
        };
        let to = |entry: usize| self.message(entry).header(Name::To);
        let has_rival = |entry| self.message(entry).status() > Some(100) && to(entry) != to(answer);
        invite.responses().rev().take(BRANCHES).any(has_rival)
            && self
                .branch_of(transaction)
                .is_some_and(|tag| self.message(answer).tag(Name::To) != Some(tag))
    }

    pub(super) fn dialog_for(&self, message: &'p Message) -> Option<usize> {
        if message.hides(Name::CallId) {
            return self.dialog_despite_cut(message);
        }
        let is_registration = message.method() == Method::Register;
        let key = (message.call_id(), is_registration);
        let older = std::iter::once_with(|| self.older_dialogs.get(&key).copied()).flatten();
        let mut named = (0..self.dialogs.len()).rev().take(RECENT).chain(older).filter(|index| {
            (self.dialogs[*index].call_id, self.dialogs[*index].is_registration) == key
        });
        let Some(latest) = named.next() else {
            let tagged = if is_registration { None } else { self.dialog_by_tags(message) };
            return tagged.or_else(|| self.dialog_despite_cut(message));
        };
        let has_number = |index: &usize| {
            self.transactions[self.dialogs[*index].transactions[0]].cseq == message.cseq()
        };
        match message.method() {
            // A new try after a refusal may keep its Call-ID.
            Method::Invite
                if self.dialogs[latest].end.is_some()
                    && (!message.is_request() || message.tag(Name::To).is_none()) =>
            {
                None
            }
            Method::Ack if !has_number(&latest) => named.find(has_number).or(Some(latest)),
            _ => Some(latest),
        }
    }

    /// The call that a message with an unknown Call-ID names by both its tags, or a CANCEL by its branch.
    fn dialog_by_tags(&self, message: &Message) -> Option<usize> {
        if !matches!(
            message.method(),
            Method::Ack
                | Method::Bye
                | Method::Cancel
                | Method::Info
                | Method::Prack
                | Method::Update
                | Method::Invite
        ) {
            return None;
        }
        if message.method() == Method::Cancel {
            let is_cancelled = |known: &&Transaction<'_>| {
                (known.method, known.cseq, known.branch)
                    == (Method::Invite, message.cseq(), message.branch())
            };
            let mut recent = self.transactions.iter().rev().take(RECENT);
            return recent.find(is_cancelled).map(|invite| invite.dialog);
        }
        let tags = (message.tag(Name::To)?, message.tag(Name::From)?);
        let is_named = |dialog: &Dialog<'_>| {
            let invite = &self.transactions[dialog.transactions[0]];
            let is_open =
                dialog.end.is_none() || message.method() == Method::Ack && invite.partner.is_none();
            let response = invite
                .last_word
                .or(invite.provisional.last().copied())
                .map(|entry| self.message(entry));
            invite.method == Method::Invite
                && is_open
                && response.is_some_and(|response| {
                    (response.tag(Name::To), response.tag(Name::From))
                        == (Some(tags.0), Some(tags.1))
                })
        };
        self.dialogs
            .iter()
            .enumerate()
            .rev()
            .take(8)
            .find(|(_, dialog)| is_named(dialog))
            .map(|(index, _)| index)
    }
}
