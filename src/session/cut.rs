//! Where a message belongs whose head the capture has cut, and which of these places are guesses.
//!
//! A header that such a message lacks is unknown, never absent.

use super::{
    Among, Dialog, Entry, Opening, Registration, RegistrationKind, Timeline, asked_expiry,
    is_sos_urn,
};
use crate::sip::{Cut, Message, Method, Name};

/// The dialogs that are searched for a message without a Call-ID.
const RECENT: usize = 8;
/// The messages before a call that are searched for ESP.
const NEARBY: usize = 64;
/// What a message is sorted by.
const KEYS: [Name; 5] = [Name::Via, Name::From, Name::To, Name::CallId, Name::CSeq];

/// Whether two values are the same, or one is unknown.
fn may_agree(one: Option<&str>, other: Option<&str>) -> bool {
    one.zip(other).is_none_or(|(one, other)| one == other)
}

/// Whether the capture has cut off the Call-ID or the CSeq.
pub(super) fn is_nameless(message: &Message) -> bool {
    message.hides(Name::CallId) || message.hides(Name::CSeq)
}

/// Whether what is left of two messages lets them be of one transaction.
pub(super) fn may_share_transaction(one: &Message, other: &Message) -> bool {
    let has_method = |message: &Message| message.is_request() || message.has(Name::CSeq);
    may_agree(one.branch(), other.branch())
        && may_agree(one.header(Name::CallId), other.header(Name::CallId))
        && may_agree(one.header(Name::CSeq), other.header(Name::CSeq))
        && (one.method() == other.method() || !has_method(one) || !has_method(other))
}

impl Entry<'_> {
    /// Whether it has Security-Verify. If that may be cut off, ESP shows it.
    pub(crate) fn echoes_agreement(&self) -> bool {
        let message = self.message();
        message.has(Name::SecurityVerify) || message.hides(Name::SecurityVerify) && self.is_in_esp()
    }
}

impl<'p> Timeline<'p> {
    /// The likeliest dialog of a message, where its Call-ID or that of the dialog is cut off.
    pub(super) fn dialog_despite_cut(&self, message: &Message) -> Option<usize> {
        let fits = |dialog: &Dialog<'_>| {
            let is_unnamed =
                dialog.call_id.is_empty() && self.message(dialog.first).hides(Name::CallId);
            if !is_unnamed && !message.hides(Name::CallId) {
                return false;
            }
            let opener = &self.transactions[dialog.transactions[0]];
            let first = self.message(opener.first);
            let tags = [message.tag(Name::From), message.tag(Name::To)];
            let own_tag = first.tag(Name::From).filter(|_| !tags.contains(&None));
            let has_tag = own_tag.is_none() || tags.contains(&own_tag);
            let is_renewal = || match tags {
                [_, Some(_)] => has_tag,
                _ if message.has(Name::To) => false,
                [Some(from), _] if first.has(Name::From) => {
                    let peer = opener.last_word.and_then(|it| self.message(it).tag(Name::To));
                    [first.tag(Name::From), peer].contains(&Some(from))
                }
                _ => dialog.end.is_none() && !message.request_uri().is_some_and(is_sos_urn),
            };
            match message.method() {
                Method::Register => {
                    let hosts = [first, message].map(|it| Some(it.top_via()?.host));
                    dialog.is_registration && may_agree(hosts[0], hosts[1])
                }
                Method::Invite | Method::Subscribe => {
                    opener.method == message.method() && is_renewal()
                }
                Method::Notify => opener.method == Method::Subscribe && has_tag,
                Method::Ack
                | Method::Bye
                | Method::Cancel
                | Method::Info
                | Method::Prack
                | Method::Update => opener.method == Method::Invite && has_tag,
                _ => false,
            }
        };
        (0..self.dialogs.len()).rev().take(RECENT).find(|index| fits(&self.dialogs[*index]))
    }

    /// Notes each message that lacks what it is sorted by, or what the network asks of the phone.
    pub(super) fn find_guesses(&mut self) {
        let is_guess = |entry: &usize| {
            let message = self.message(*entry);
            message.cut() == Cut::InHead
                && (!self.entries[*entry].is_uplink()
                    || KEYS.into_iter().any(|name| message.hides(name))
                    || self.hides_purpose(*entry))
        };
        self.guesses = (0..self.entries.len()).filter(is_guess).collect();
    }

    /// Whether a cut request of the phone leaves open what it is for, or what it runs under.
    fn hides_purpose(&self, entry: usize) -> bool {
        let (sent, message) = (&self.entries[entry], self.message(entry));
        let hides_agreement = message.hides(Name::SecurityVerify);
        match message.method() {
            _ if !message.is_request() => false,
            Method::Register => {
                let latest = self.registrations_until(entry).last();
                let Some(own) = latest.filter(|it| it.transactions.contains(&sent.transaction))
                else {
                    return true;
                };
                let hides_credentials = message.hides(Name::Authorization);
                if own.transactions[0] != sent.transaction {
                    return hides_credentials && self.outcome(sent.transaction) == Some(401);
                }
                let is_renewable = |known: &Registration| {
                    self.acceptance(known).is_some_and(|acceptance| acceptance < entry)
                };
                let same_call = [Among::Dialog(self.transaction_of(entry).dialog)];
                let is_plain = match sent.is_in_esp() {
                    true => own.previous.is_some(),
                    false => {
                        own.previous.is_none()
                            && self.registration_where(entry, &same_call, is_renewable).is_none()
                    }
                };
                message.hides(Name::Contact)
                    || asked_expiry(message).is_none()
                    || hides_credentials && hides_agreement && !is_plain
            }
            // Behind IPsec, only Security-Verify tells whether a call runs under a registration.
            Method::Invite => {
                let mut earlier = self.entries[..=entry].iter().rev().take(NEARBY);
                hides_agreement
                    && !self.registrations_until(entry).is_empty()
                    && !earlier.any(Entry::is_in_esp)
            }
            _ => false,
        }
    }

    pub(crate) fn has_guesses(&self) -> bool {
        !self.guesses.is_empty()
    }

    /// A cut message that may have put these entries, or their registration, in the wrong place.
    pub(crate) fn guess_behind(&self, first: usize, last: usize) -> Option<usize> {
        let normal = [Among::Kind(false, RegistrationKind::Initial)];
        let registration = self.registration_before(first, &normal);
        let from = registration.map_or(0, |index| self.start_of(Opening::Registration(index)));
        let since = |entry: usize| {
            let later = &self.guesses[self.guesses.partition_point(|guess| *guess < entry)..];
            later.first().copied().filter(|guess| *guess <= last)
        };
        since(first).or_else(|| since(from))
    }
}
