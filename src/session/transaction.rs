//! Matches messages to transactions, and tells a retransmission from a message of its own.
//!
//! The matching forgives one wrong identifier. A response with a wrong Call-ID must
//! be judged as that response, and not be reported as missing.

use smallvec::SmallVec;

use super::cut::{is_nameless, may_share_transaction};
use super::{Entry, LegMessage, Timeline, Transaction};
use crate::capture::Direction;
use crate::net::{Path, Sighting};
use crate::sip::{Cut, Message, Method, Name};

/// The transactions that are searched one by one. Older ones are found by their key.
const RECENT: usize = 64;

/// Whether a second transmission says something else, or takes another way.
fn differs(first: &Sighting, again: &Sighting) -> bool {
    let (ours, theirs) = (&first.message, &again.message);
    let is_comparable = ours.cut() == Cut::Nothing
        && theirs.cut() == Cut::Nothing
        && first.reprinted == again.reprinted;
    let has_other_text = ours.head() != theirs.head() || ours.body() != theirs.body();
    let takes_other_way = match (&first.path, &again.path) {
        // The source is left out: a tap behind a NAT sees another.
        (Path::Wire(one), Path::Wire(other)) => {
            one.destination != other.destination
                || one.transport != other.transport
                || one.esp.map(|esp| esp.spi) != other.esp.map(|esp| esp.spi)
        }
        _ => false,
    };
    is_comparable && (has_other_text || takes_other_way)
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
        let known = match (is_nameless(message), message.is_request()) {
            (true, _) => self.transaction_despite_cut(message, requester),
            (false, true) => self.same_request(message, branch, requester),
            (false, false) => self.answered_by(message, branch, requester),
        };
        let transaction =
            known.unwrap_or_else(|| self.begin_transaction(message, branch, requester, entry));
        if let Some(original) = self.original_of(message, transaction) {
            return self.add_repeat(original, leg);
        }
        self.entries.push(Entry::new(leg, transaction, None));
        let current = &mut self.transactions[transaction];
        match (message.status(), current.last_word) {
            (None, _) => current.request = Some(entry),
            (Some(..200), _) => current.provisional.push(entry),
            (Some(_), None) => current.last_word = Some(entry),
            (Some(_), Some(_)) => current.afterwords.push(entry),
        }
        self.note_end(entry);
    }

    /// A retransmission of the phone that differs is also an entry of its own.
    fn add_repeat(&mut self, original: usize, leg: &'p LegMessage) {
        let known = &self.entries[original];
        let is_new = leg.direction == Direction::Uplink
            && differs(known.sighting, &leg.sighting)
            && known.repeats.last().is_none_or(|last| {
                last.message.cut() != Cut::Nothing || differs(last, &leg.sighting)
            });
        if is_new {
            self.variants.push((known.transaction, self.entries.len()));
            self.entries.push(Entry::new(leg, known.transaction, Some(original)));
        }
        let known = &mut self.entries[original];
        let is_better =
            known.message().cut() != Cut::Nothing && leg.sighting.message.cut() == Cut::Nothing;
        let repeat = if is_better {
            known.remote_tag.take();
            std::mem::replace(&mut known.sighting, &leg.sighting)
        } else {
            &leg.sighting
        };
        known.repeats.push(repeat);
    }

    /// The entry that this message repeats.
    fn original_of(&self, message: &Message, transaction: usize) -> Option<usize> {
        let transaction = &self.transactions[transaction];
        if message.is_request() {
            return transaction.request;
        }
        transaction.responses().rev().take(RECENT).find(|entry| {
            let earlier = self.message(*entry);
            earlier.status() == message.status()
                && earlier.header(Name::RSeq) == message.header(Name::RSeq)
                && earlier.tag(Name::To) == message.tag(Name::To)
        })
    }

    /// The transactions that a message may belong to, latest first.
    fn candidates(
        &self,
        message: &'p Message,
        direction: Direction,
    ) -> impl Iterator<Item = (usize, &Transaction<'p>)> {
        let key = (message.call_id(), message.cseq(), message.method(), direction);
        let older = std::iter::once_with(move || self.older_transactions.get(&key).copied());
        let recent = (0..self.transactions.len()).rev().take(RECENT);
        recent.chain(older.flatten()).map(|index| (index, &self.transactions[index]))
    }

    fn same_request(
        &self,
        message: &'p Message,
        branch: Option<&str>,
        direction: Direction,
    ) -> Option<usize> {
        let is_same = |known: &Transaction<'_>| {
            let call_id = || match known.request {
                Some(request) => self.message(request).call_id(),
                None => self.dialogs[known.dialog].call_id,
            };
            (known.method, known.cseq, known.direction) == (message.method(), message.cseq(), direction)
                // Each repeated 2xx may be acknowledged with a new branch.
                && (known.branch == branch || known.method == Method::Ack)
                && call_id() == message.call_id()
        };
        let mut candidates = self.candidates(message, direction);
        candidates.find(|(_, known)| is_same(known)).map(|(index, _)| index)
    }

    /// Without a Call-ID or a CSeq the branch decides, and without that the order.
    #[cold]
    fn transaction_despite_cut(&self, message: &'p Message, direction: Direction) -> Option<usize> {
        let fits = |known: &Transaction<'_>| {
            let is_open = known.last_word.is_none() && known.method != Method::Ack;
            known.direction == direction
                && (message.is_request() || known.method != Method::Ack)
                && (is_open || known.branch.and(message.branch()).is_some())
                && may_share_transaction(self.message(known.first), message)
        };
        // A CANCEL shares the branch of its INVITE, and is answered first.
        let mut fitting = self.candidates(message, direction).filter(|(_, known)| fits(known));
        let (latest, known) = fitting.next()?;
        let is_past =
            known.method == Method::Cancel && message.status().is_some_and(|it| it != 200);
        Some(fitting.next().filter(|_| is_past).map_or(latest, |(index, _)| index))
    }

    fn answered_by(
        &self,
        message: &'p Message,
        branch: Option<&str>,
        direction: Direction,
    ) -> Option<usize> {
        let mut best = None;
        for (index, known) in self
            .candidates(message, direction)
            .filter(|(_, known)| known.direction == direction && known.method != Method::Ack)
        {
            let same_cseq = (known.method, known.cseq) == (message.method(), message.cseq());
            let same_branch = known.branch == branch;
            if !same_cseq && !same_branch {
                continue;
            }
            let first = self.message(known.first);
            let same_call = first.call_id() == message.call_id();
            if same_cseq && same_branch && same_call
                || is_nameless(first) && may_share_transaction(first, message)
            {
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
        let dialog = self.dialog_for(message).unwrap_or_else(|| self.begin_dialog(message, entry));
        let index = self.transactions.len();
        let negotiation = self.dialogs[dialog].transactions.last().and_then(|last| {
            let before = &self.transactions[*last];
            if before.negotiates() { Some(*last) } else { before.negotiation }
        });
        let partner = matches!(message.method(), Method::Ack | Method::Cancel)
            .then(|| self.invite_for(message, negotiation, direction))
            .flatten();
        if let Some(invite) = partner.filter(|_| message.method() == Method::Ack) {
            self.transactions[invite].partner.get_or_insert(index);
        }
        if let Some(leaving) = index.checked_sub(RECENT) {
            let old = &self.transactions[leaving];
            let key = (self.message(old.first).call_id(), old.cseq, old.method, old.direction);
            self.older_transactions.insert(key, leaving);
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
            afterwords: SmallVec::new(),
            partner,
            negotiation,
        });
        index
    }

    /// An INVITE, UPDATE or PRACK, and those before it in its dialog.
    pub(crate) fn negotiations(
        &self,
        latest: Option<usize>,
    ) -> impl Iterator<Item = (usize, &Transaction<'p>)> + Clone {
        std::iter::successors(latest, |index| self.transactions[*index].negotiation)
            .map(|index| (index, &self.transactions[index]))
    }

    /// The INVITE with the same number, or else the latest one still unacknowledged.
    fn invite_for(
        &self,
        message: &'p Message,
        latest: Option<usize>,
        direction: Direction,
    ) -> Option<usize> {
        let mut invites = self
            .negotiations(latest)
            .take(RECENT)
            .filter(|(_, known)| (known.method, known.direction) == (Method::Invite, direction));
        let key = (message.call_id(), message.cseq(), Method::Invite, direction);
        let numbered = invites.clone().find(|(_, known)| known.cseq == message.cseq());
        let older = || self.older_transactions.get(&key).copied();
        let open = || invites.find(|(_, known)| known.partner.is_none()).map(|(index, _)| index);
        numbered.map(|(index, _)| index).or_else(older).or_else(open)
    }
}
