//! Matches messages to transactions and dialogs.
//!
//! The matching forgives one wrong identifier. A BYE with a wrong Call-ID must
//! be judged as that BYE, and not be reported as missing.

use smallvec::SmallVec;

use super::{Entry, LegMessage, Timeline};
use crate::capture::Direction;
use crate::sip::{Cut, Message, Method, Name};

/// How far back a message looks for its transaction, which keeps matching linear.
const LOOK_BACK: usize = 64;
/// The same for dialogs. A call outlasts this many only in a flood.
const DIALOG_LOOK_BACK: usize = 512;

/// A request and its responses. An ACK is a transaction of its own.
#[derive(Debug)]
pub(crate) struct Transaction<'p> {
    pub method: Method,
    /// Of the request.
    pub direction: Direction,
    pub cseq: Option<u32>,
    pub branch: Option<&'p str>,
    pub dialog: usize,
    /// Its earliest entry.
    pub first: usize,
    /// `None` if the capture holds only responses.
    pub request: Option<usize>,
    pub provisional: SmallVec<[usize; 3]>,
    /// The final response.
    pub last_word: Option<usize>,
    /// In an INVITE its ACK; in an ACK or CANCEL its INVITE.
    pub partner: Option<usize>,
}

/// The transactions of one Call-ID: a call, a subscription, a run of REGISTERs.
#[derive(Debug)]
pub(crate) struct Dialog<'p> {
    pub call_id: &'p str,
    /// Its earliest entry.
    pub first: usize,
    pub transactions: SmallVec<[usize; 6]>,
    is_registration: bool,
    /// The entry that ended it: a BYE, or the refusal of its INVITE.
    pub end: Option<usize>,
}

impl<'p> Timeline<'p> {
    pub(super) fn correlate(&mut self, leg: &'p LegMessage) {
        let message = &leg.sighting.message;
        let branch = message.branch();
        let requester = match (message.is_request(), leg.direction) {
            (true, direction) => direction,
            (false, Direction::Uplink) => Direction::Downlink,
            (false, Direction::Downlink) => Direction::Uplink,
        };
        let entry = self.entries.len();
        let known = if message.is_request() {
            self.same_request(message, branch, requester)
        } else {
            self.answered_by(message, branch, requester)
        };
        let transaction =
            known.unwrap_or_else(|| self.begin_transaction(message, branch, requester, entry));
        if let Some(original) = self.original_of(message, transaction) {
            let original = &mut self.entries[original];
            let is_better =
                original.message().cut() != Cut::Nothing && message.cut() == Cut::Nothing;
            let repeat = if is_better {
                std::mem::replace(&mut original.sighting, &leg.sighting)
            } else {
                &leg.sighting
            };
            original.repeats.push(repeat);
            return;
        }
        self.entries.push(Entry {
            sighting: &leg.sighting,
            direction: leg.direction,
            repeats: SmallVec::new(),
            transaction,
        });
        let current = &mut self.transactions[transaction];
        match message.status() {
            None => current.request = Some(entry),
            Some(..200) if current.provisional.len() < LOOK_BACK => current.provisional.push(entry),
            Some(..200) => {}
            Some(_) => current.last_word = current.last_word.or(Some(entry)),
        }
        let dialog = &mut self.dialogs[current.dialog];
        let refuses_call = current.method == Method::Invite
            && dialog.transactions[0] == transaction
            && message.status() >= Some(300);
        if current.method == Method::Bye || refuses_call && current.last_word == Some(entry) {
            dialog.end.get_or_insert(entry);
        }
    }

    /// The entry that this message repeats.
    fn original_of(&self, message: &Message, transaction: usize) -> Option<usize> {
        let transaction = &self.transactions[transaction];
        if message.is_request() {
            return transaction.request;
        }
        transaction.provisional.iter().copied().chain(transaction.last_word).find(|entry| {
            let earlier = self.message(*entry);
            earlier.status() == message.status()
                && earlier.header(Name::RSeq) == message.header(Name::RSeq)
                && earlier.tag(Name::To) == message.tag(Name::To)
        })
    }

    fn recent_transactions(&self) -> impl Iterator<Item = (usize, &Transaction<'p>)> {
        self.transactions.iter().enumerate().rev().take(LOOK_BACK)
    }

    fn same_request(
        &self,
        message: &Message,
        branch: Option<&str>,
        direction: Direction,
    ) -> Option<usize> {
        let is_same = |known: &Transaction<'_>| {
            (known.method, known.cseq, known.direction) == (message.method(), message.cseq(), direction)
                // Each repeated 2xx may be acknowledged with a new branch.
                && (known.branch == branch || known.method == Method::Ack)
                && known.request.map_or(self.dialogs[known.dialog].call_id, |request| self.message(request).call_id()) == message.call_id()
        };
        self.recent_transactions().find(|(_, known)| is_same(known)).map(|(index, _)| index)
    }

    fn answered_by(
        &self,
        message: &Message,
        branch: Option<&str>,
        direction: Direction,
    ) -> Option<usize> {
        let mut best = None;
        for (index, known) in self
            .recent_transactions()
            .filter(|(_, known)| known.direction == direction && known.method != Method::Ack)
        {
            let same_cseq = (known.method, known.cseq) == (message.method(), message.cseq());
            let same_branch = known.branch == branch;
            if !same_cseq && !same_branch {
                continue;
            }
            let same_call = self.message(known.first).call_id() == message.call_id();
            if same_cseq && same_branch && same_call {
                return Some(index);
            }
            // A CANCEL shares the branch of its INVITE, and a lost one must not answer for it.
            let is_near = (same_call || same_cseq && same_branch && branch.is_some())
                && (same_cseq || branch.is_some() && message.method() != Method::Cancel);
            if is_near && known.last_word.is_none() {
                best.get_or_insert(index);
            }
        }
        best
    }

    fn begin_transaction(
        &mut self,
        message: &'p Message,
        branch: Option<&'p str>,
        direction: Direction,
        entry: usize,
    ) -> usize {
        let dialog = self.dialog_for(message).unwrap_or_else(|| {
            let is_registration = message.method() == Method::Register;
            self.dialogs.push(Dialog {
                call_id: message.call_id(),
                first: entry,
                transactions: SmallVec::new(),
                is_registration,
                end: None,
            });
            self.dialogs.len() - 1
        });
        let index = self.transactions.len();
        let partner = matches!(message.method(), Method::Ack | Method::Cancel)
            .then(|| self.invite_for(message, dialog, direction))
            .flatten();
        if let Some(invite) = partner.filter(|_| message.method() == Method::Ack) {
            self.transactions[invite].partner.get_or_insert(index);
        }
        self.dialogs[dialog].transactions.push(index);
        self.transactions.push(Transaction {
            method: message.method(),
            direction,
            cseq: message.cseq(),
            branch,
            dialog,
            first: entry,
            request: None,
            provisional: SmallVec::new(),
            last_word: None,
            partner,
        });
        index
    }

    /// The INVITE with the same number, or else the latest one still unacknowledged.
    fn invite_for(&self, message: &Message, dialog: usize, direction: Direction) -> Option<usize> {
        let recent = self.dialogs[dialog].transactions.iter().copied().rev().take(LOOK_BACK);
        let mut invites = recent.filter(|index| {
            (self.transactions[*index].method, self.transactions[*index].direction)
                == (Method::Invite, direction)
        });
        let numbered =
            invites.clone().find(|index| self.transactions[*index].cseq == message.cseq());
        numbered.or_else(|| invites.find(|index| self.transactions[*index].partner.is_none()))
    }

    fn dialog_for(&self, message: &Message) -> Option<usize> {
        let recent = || self.dialogs.iter().enumerate().rev().take(DIALOG_LOOK_BACK);
        let is_registration = message.method() == Method::Register;
        let mut named = recent().filter(|(_, dialog)| {
            dialog.call_id == message.call_id() && dialog.is_registration == is_registration
        });
        let Some((latest, dialog)) = named.next() else {
            return if is_registration { None } else { self.dialog_by_tags(message) };
        };
        let opener = |dialog: &Dialog<'_>| &self.transactions[dialog.transactions[0]];
        match message.method() {
            // A new try after a refusal may keep its Call-ID.
            Method::Invite
                if dialog.end.is_some()
                    && (!message.is_request() || message.tag(Name::To).is_none()) =>
            {
                None
            }
            Method::Ack if opener(dialog).cseq != message.cseq() => Some(
                named
                    .find(|(_, older)| opener(older).cseq == message.cseq())
                    .map_or(latest, |(index, _)| index),
            ),
            _ => Some(latest),
        }
    }

    /// The call that a message with an unknown Call-ID names by both its tags.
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
