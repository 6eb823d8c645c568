//! Sorts REGISTERs into procedures, and tells what each is for.

use std::net::IpAddr;

use smallvec::{SmallVec, smallvec};

use super::parts::Past;
use super::{Agreement, Among, Entry, Registration, RegistrationKind, Timeline};
use crate::capture::Direction;
use crate::sip::{Address, Digest, Message, Method, Name, contains_ignoring_case};

/// A REGISTER this long after the one before starts afresh.
const CHALLENGE_SECONDS: f64 = 32.0;
const MAX_ROUNDS: usize = 16;

/// The part that one REGISTER plays in its procedure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// No challenge has come yet.
    Opens,
    Answers,
    /// It reports a stale or unverifiable challenge (RFC 3310 3.3, 3.4).
    Rejects,
}

fn credential<'m>(message: &'m Message, name: &str) -> Option<&'m str> {
    Digest::parse(message.header(Name::Authorization)?).params.get(name)
}

/// The token with which a REGISTER asks for resynchronisation (RFC 3310 3.4).
pub(crate) fn auts(message: &Message) -> Option<&str> {
    // A plain search first: parsing the credentials twice for every REGISTER would show in a profile.
    let is_mentioned =
        contains_ignoring_case(message.header(Name::Authorization)?.as_bytes(), b"auts");
    if is_mentioned { credential(message, "auts") } else { None }
}

fn has_credentials(register: &Entry<'_>) -> bool {
    register.echoes_agreement() || has_nonce(register.message())
}

pub(crate) fn has_nonce(message: &Message) -> bool {
    credential(message, "nonce").is_some_and(|nonce| !nonce.is_empty())
}

/// A misplaced `sos` still shows the intent; the checks say where it belongs.
fn has_sos(message: &Message) -> bool {
    let has_marker = |contact: Address<'_>| {
        contact.params.get("sos").is_some()
            || contact.parsed_uri().is_some_and(|uri| uri.params.get("sos").is_some())
    };
    message.values(Name::Contact).map(Address::parse).any(has_marker)
}

fn is_removal(message: &Message) -> bool {
    asked_expiry(message).is_some_and(|seconds| seconds.parse() == Ok(0u32))
        || message.header(Name::Contact) == Some("*")
}

/// The Contact's `expires` overrides Expires (RFC 3261 10.2.1.1).
pub(crate) fn asked_expiry(register: &Message) -> Option<&str> {
    let in_contact =
        register.address(Name::Contact).and_then(|contact| contact.params.get("expires"));
    in_contact.or(register.header(Name::Expires))
}

impl Timeline<'_> {
    pub(super) fn find_registrations(&mut self) {
        for index in 0..self.transactions.len() {
            let transaction = &self.transactions[index];
            if (transaction.method, transaction.direction) != (Method::Register, Direction::Uplink)
            {
                continue;
            }
            let is_sos = transaction.request.is_some_and(|entry| has_sos(self.message(entry)));
            let owner = match self.continued_by(index, is_sos) {
                Some(owner) => {
                    // Whatever a lost REGISTER said, a new challenge shows that the last one came to nothing.
                    let is_superseded =
                        transaction.request.is_none() && self.outcome(index) == Some(401);
                    let is_rejected = is_superseded || self.rejects_challenge(index);
                    let registration = &mut self.registrations[owner];
                    registration.transactions.push(index);
                    if let Some(agreement) = registration.agreements.last_mut() {
                        agreement.is_rejected |= is_rejected;
                    }
                    owner
                }
                None => {
                    if is_sos && self.retries_last_registration(index) {
                        let last = self.registrations.len() - 1;
                        self.registrations[last].emergency = true;
                    }
                    self.add_registration(self.begin_registration(index, is_sos));
                    self.registrations.len() - 1
                }
            };
            let transaction = &self.transactions[index];
            let challenge = transaction.last_word.filter(|_| self.outcome(index) == Some(401));
            let registration = &mut self.registrations[owner];
            registration.emergency |= is_sos;
            registration
                .agreements
                .extend(challenge.map(|challenge| Agreement::new(transaction.request, challenge)));
            self.regroup(owner);
        }
        self.sum_up_lines();
    }

    fn is_soon_after(&self, earlier: usize, later: usize) -> bool {
        self.seconds_between(self.transactions[earlier].first, self.transactions[later].first)
            .is_none_or(|seconds| seconds < CHALLENGE_SECONDS)
    }

    /// Whether a REGISTER tries again what the last procedure did not achieve. That one is then
    /// of the same kind, although its own REGISTER is lost or lacks `sos`.
    fn retries_last_registration(&self, index: usize) -> bool {
        let Some(last) = self.registrations.last() else { return false };
        let (first, retry) = (&self.transactions[last.transactions[0]], &self.transactions[index]);
        let same_call = first.dialog == retry.dialog;
        if first.request.is_none() {
            return same_call;
        }
        let is_elsewhere = |known: &Registration| known.address != last.address;
        let same_bearer = || {
            last.address == self.entries[retry.first].own_address()
                && self
                    .registration_where(first.first, &[Among::Accepted(false)], is_elsewhere)
                    .is_some()
        };
        last.kind == RegistrationKind::Initial
            && self.acceptance(last).is_none()
            && self.is_soon_after(last.transactions[0], index)
            && (same_call || same_bearer())
    }

    /// The procedure whose challenge this REGISTER answers.
    fn continued_by(&self, index: usize, is_sos: bool) -> Option<usize> {
        let transaction = &self.transactions[index];
        let address = self.entries[transaction.first].own_address();
        let last_of = |known: &Registration| known.transactions[known.transactions.len() - 1];
        let same_call =
            |known: &Registration| self.transactions[last_of(known)].dialog == transaction.dialog;
        let groups = [Among::Dialog(transaction.dialog), Among::At(address, is_sos)];
        let owner = self.registration_where(transaction.first, &groups, |known| {
            same_call(known) || known.address == address && known.emergency == is_sos
        })?;
        let registration = &self.registrations[owner];
        let is_soon = self.is_soon_after(last_of(registration), index);
        let has_credentials =
            || transaction.request.is_some_and(|entry| has_credentials(&self.entries[entry]));
        let answers = match self.outcome(last_of(registration)) {
            Some(401 | 407 | 423) => same_call(registration) && is_soon || has_credentials(),
            // The challenge may be missing from the capture.
            None => {
                let removes =
                    transaction.request.is_some_and(|entry| is_removal(self.message(entry)));
                is_soon
                    && has_credentials()
                    && (!removes || registration.kind == RegistrationKind::Removal)
            }
            Some(_) => false,
        };
        (answers && registration.transactions.len() < MAX_ROUNDS).then_some(owner)
    }

    /// The procedure that a REGISTER would refresh or remove, whether or not it does.
    fn predecessor(&self, index: usize, is_sos: bool) -> Option<usize> {
        let transaction = &self.transactions[index];
        let address = self.entries[transaction.first].own_address();
        let same_call = |known: &Registration| {
            self.transactions[known.transactions[0]].dialog == transaction.dialog
        };
        // A refresh that failed leaves the registration as it was.
        let counts = |known: &Registration| {
            known.kind == RegistrationKind::Initial || self.acceptance(known).is_some()
        };
        let latest = |groups: &[Among]| self.registration_where(transaction.first, groups, counts);
        if is_sos {
            return latest(&[Among::At(address, true)]).or_else(|| {
                latest(&[Among::Service(true)]).filter(|it| self.is_older_address(address, *it))
            });
        }
        let removes = || transaction.request.is_some_and(|entry| is_removal(self.message(entry)));
        let is_own =
            |known: &Registration| same_call(known) || known.address == address && !known.emergency;
        let groups = [Among::Dialog(transaction.dialog), Among::At(address, false)];
        self.registration_where(transaction.first, &groups, |known| is_own(known) && counts(known))
            .or_else(|| latest(&Among::at(address)).filter(|_| removes()))
    }

    /// Whether the phone had registered from an address before this procedure. A refresh from
    /// there has taken the wrong way, while one from a new address must start afresh.
    fn is_older_address(&self, address: Option<IpAddr>, registration: usize) -> bool {
        let root = &self.registrations[self.registrations[registration].root];
        let start = self.transactions[root.transactions[0]].first;
        let normal = self.registration_before(start, &[Among::Service(false)]);
        address.is_none()
            || root.address.is_none()
            || normal.is_some_and(|normal| self.registrations[normal].address == address)
    }

    /// The capture lacks the final response, but the SUBSCRIBE that follows shows it to be a 2xx.
    fn is_subscribed_unanswered(&self, registration: &Registration) -> bool {
        let last = registration.transactions[registration.transactions.len() - 1];
        let next = self.transactions.get(last + 1);
        self.outcome(last).is_none()
            && next.is_some_and(|next| {
                (next.method, next.direction) == (Method::Subscribe, Direction::Uplink)
            })
    }

    fn begin_registration(&self, index: usize, is_sos: bool) -> Registration {
        let transaction = &self.transactions[index];
        let request = transaction.request.map(|entry| self.message(entry));
        let same_call = |known: &Registration| {
            self.transactions[known.transactions[0]].dialog == transaction.dialog
        };
        let bound = self.predecessor(index, is_sos).filter(|known| {
            let known = &self.registrations[*known];
            (self.acceptance(known).is_some() || self.is_subscribed_unanswered(known))
                && known.kind != RegistrationKind::Removal
        });
        // It borrows the Call-ID of a registration that it cannot be refreshing.
        let is_borrowed = || {
            let groups = [Among::Dialog(transaction.dialog)];
            let lender = self.registration_where(transaction.first, &groups, |known| {
                same_call(known) && self.acceptance(known).is_some()
            });
            lender
                .is_some_and(|lender| self.registrations[lender].kind != RegistrationKind::Removal)
        };
        let sent = transaction.request.map(|entry| &self.entries[entry]);
        let is_protected = sent.is_some_and(Entry::echoes_agreement);
        let may_have_nonce = |request: &Message| {
            has_nonce(request) || is_protected && request.hides(Name::Authorization)
        };
        let kind = match (request, bound.map(|known| &self.registrations[known])) {
            // With nothing to remove, this is a first emergency REGISTER, whatever its expiry.
            (Some(request), None) if is_sos && (!may_have_nonce(request) || is_borrowed()) => {
                RegistrationKind::Initial
            }
            (Some(request), _) if is_removal(request) => RegistrationKind::Removal,
            (Some(request), None) if is_protected && may_have_nonce(request) => {
                RegistrationKind::Refresh
            }
            (_, Some(_)) if sent.is_some_and(has_credentials) => RegistrationKind::Refresh,
            (request, Some(known))
                if same_call(known)
                    && request.is_none_or(|request| !request.has(Name::SecurityClient)) =>
            {
                RegistrationKind::Refresh
            }
            _ => RegistrationKind::Initial,
        };
        let previous = bound.filter(|_| kind != RegistrationKind::Initial);
        let line = previous.map(|previous| &self.registrations[previous]);
        Registration {
            transactions: smallvec![index],
            kind,
            emergency: is_sos || line.is_some_and(|known| known.emergency),
            address: self.entries[transaction.first].own_address(),
            previous,
            root: line.map_or(self.registrations.len(), |known| known.root),
            agreements: SmallVec::new(),
            past: Past::default(),
        }
    }

    pub(crate) fn rejects_challenge(&self, transaction: usize) -> bool {
        let is_challenged_again = || self.outcome(transaction) == Some(401);
        let request = self.transactions[transaction].request.map(|entry| self.message(entry));
        request.is_some_and(|request| {
            auts(request).is_some()
                || is_challenged_again() && credential(request, "response") == Some("")
        })
    }

    pub(crate) fn stage(&self, registration: &Registration, transaction: usize) -> Stage {
        let mut earlier =
            registration.transactions.iter().take_while(|round| **round < transaction);
        // A challenge may be missing from the capture.
        if !earlier.any(|round| matches!(self.outcome(*round), None | Some(401))) {
            Stage::Opens
        } else if self.rejects_challenge(transaction) {
            Stage::Rejects
        } else {
            Stage::Answers
        }
    }
}
