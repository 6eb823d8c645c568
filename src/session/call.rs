//! Calls: which dialogs are emergency calls, and which registration each runs under.
//!
//! A faulty message must not hide an attempt, so any one of several signs is enough.

use std::net::IpAddr;

use super::{
    Among, Call, CallKind, Endpoint, Opening, Registration, RegistrationKind, Timeline, Transaction,
};
use crate::capture::Direction;
use crate::sip::{
    Address, Message, Method, Name, Uri, contains_ignoring_case, starts_with_ignore_case,
};

/// A registration this long before an emergency call was not made for it.
const SETUP_SECONDS: f64 = 32.0;
const MAX_BRANCHES: usize = 16;

/// RFC 5031, and the test URN of RFC 8147.
pub(crate) fn is_sos_urn(uri: &str) -> bool {
    starts_with_ignore_case(uri, "urn:service:sos")
        || starts_with_ignore_case(uri, "urn:service:test.sos")
}

/// The numbers that every UE knows (TS 22.101 10.1.1).
pub(crate) fn is_emergency_number(uri: &str) -> bool {
    Uri::parse(uri).is_some_and(|uri| matches!(uri.number(), "112" | "911"))
}

fn names_emergency(message: &Message) -> bool {
    let uris = message.request_uri().into_iter().chain(message.address(Name::To).map(|to| to.uri));
    let has_msd =
        || message.headers(Name::CallInfo).any(|value| value.contains("EmergencyCallData.eCall"));
    uris.into_iter().any(is_sos_urn)
        || message.address(Name::From).is_some_and(|from| is_sos_urn(from.uri))
        || has_msd()
}

impl<'p> Timeline<'p> {
    /// The requests and responses of these transactions, in the order of the log.
    pub(crate) fn entries_of(&self, transactions: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut entries = Vec::new();
        for transaction in transactions.map(|index| &self.transactions[index]) {
            entries.extend(transaction.request);
            entries.extend(transaction.provisional.iter().copied().chain(transaction.last_word));
        }
        entries.sort_unstable();
        entries
    }

    /// The first entry of the first call that begins after an entry.
    pub(crate) fn call_after(&self, entry: usize) -> Option<usize> {
        let start = |call: &Call| self.dialogs[call.dialog].first;
        let later = &self.calls[self.calls.partition_point(|call| start(call) <= entry)..];
        later.iter().take(super::reach::REACH).find(|call| call.invite.is_some()).map(start)
    }

    pub(super) fn find_calls(&mut self) {
        for dialog in 0..self.dialogs.len() {
            let opener = self.dialogs[dialog].transactions[0];
            let transaction = &self.transactions[opener];
            if !matches!(
                transaction.method,
                Method::Invite
                    | Method::Ack
                    | Method::Bye
                    | Method::Prack
                    | Method::Update
                    | Method::Info
            ) {
                continue;
            }
            let first = transaction.first;
            let message = self.message(first);
            let is_within_dialog = || {
                message.request_uri().is_some_and(|uri| !is_sos_urn(uri))
                    && message.tag(Name::To).is_some()
                    && self.outcome(opener) != Some(380)
            };
            let invite = Some(self.branch_taken(opener))
                .filter(|_| transaction.method == Method::Invite && !is_within_dialog());
            let kind = self.kind_of_call(first, invite);
            if kind == CallKind::Emergency && invite.is_some() {
                self.unmask_emergency_registration(first);
            }
            let registration = self.registration_of_call(first, kind);
            self.calls.push(Call { dialog, invite, kind, registration });
        }
    }

    /// A network that forks a call to several contacts of the phone is answered from one of them.
    fn branch_taken(&self, opener: usize) -> usize {
        let is_offer = |index: &usize| {
            let it = &self.transactions[*index];
            (it.method, it.direction) == (Method::Invite, Direction::Downlink)
                && self.message(it.first).tag(Name::To).is_none()
        };
        let all = &self.dialogs[self.transactions[opener].dialog].transactions;
        let mut branches = all.iter().copied().take(MAX_BRANCHES).take_while(is_offer);
        branches.find(|it| self.transactions[*it].responses().next().is_some()).unwrap_or(opener)
    }

    fn kind_of_call(&self, first: usize, invite: Option<usize>) -> CallKind {
        let message = self.message(first);
        let Some(invite) = invite else {
            return if names_emergency(message) { CallKind::Emergency } else { CallKind::Ordinary };
        };
        let transaction = &self.transactions[invite];
        if transaction.direction == Direction::Downlink {
            return CallKind::Incoming;
        }
        if names_emergency(message) || self.follows_emergency_registration(first) {
            return CallKind::Emergency;
        }
        let is_asserted = |entry: usize| {
            self.message(entry)
                .values(Name::PAssertedIdentity)
                .map(|value| Address::parse(value).uri)
                .any(|uri| is_emergency_number(uri) || is_sos_urn(uri))
        };
        let is_asserted =
            transaction.provisional.iter().copied().chain(transaction.last_word).any(is_asserted);
        let is_anonymous = message
            .address(Name::From)
            .is_some_and(|from| from.display_name.eq_ignore_ascii_case("anonymous"));
        let is_unregistered_phone = is_anonymous
            && !self.entries[first].echoes_agreement()
            && (is_asserted || self.registrations.is_empty() && self.phone.imei.is_some());
        match self.outcome(invite) {
            Some(380) => CallKind::Undetected,
            _ if is_unregistered_phone
                || message.request_uri().is_some_and(is_emergency_number) =>
            {
                CallKind::Emergency
            }
            _ if is_asserted => CallKind::Undetected,
            None if self.may_be_redirected(invite) => CallKind::Undetected,
            _ => CallKind::Ordinary,
        }
    }

    /// The capture lacks the refusal that an ACK shows, and the phone turns to emergency service next.
    fn may_be_redirected(&self, invite: usize) -> bool {
        let invite = &self.transactions[invite];
        let Some(ack) = invite.partner.map(|ack| &self.transactions[ack]) else { return false };
        let is_emergency = |next: &Transaction<'_>| {
            let registers = |known: &Registration| {
                known.emergency && self.transactions[known.transactions[0]].first == next.first
            };

            names_emergency(self.message(next.first))
                || self.registrations_until(next.first).last().is_some_and(registers)
        };
        let from = self.entries[invite.first].transaction + 1;
        let mut next = self.transactions[from..].iter().take(4);
        ack.branch == invite.branch
            && next.any(|it| {
                is_emergency(it)
                    && self
                        .seconds_between(ack.first, it.first)
                        .is_none_or(|seconds| seconds < SETUP_SECONDS)
            })
    }

    /// Whether this is the first call from an address that has just registered for emergency service alone.
    fn follows_emergency_registration(&self, entry: usize) -> bool {
        let address = self.entries[entry].own_address();
        let at_address =
            |emergency: bool| self.registration_before(entry, &[Among::At(address, emergency)]);
        let is_fresh = |index: usize| {
            self.seconds_between(self.start_of(Opening::Registration(index)), entry)
                .is_none_or(|seconds| seconds < SETUP_SECONDS)
        };
        address.is_some()
            && at_address(true).is_some_and(|index| is_fresh(index) && !self.has_call(index))
            && at_address(false).is_none()
    }

    /// Whether one of the latest calls runs under this procedure, or under one that it refreshes.
    fn has_call(&self, registration: usize) -> bool {
        let root = self.registrations[registration].root;
        let mut in_use = self.calls.iter().rev().take(8).filter_map(|call| call.registration);
        in_use.any(|index| self.registrations[index].root == root)
    }

    /// Takes a registration without `sos` for the emergency one if nothing else
    /// explains it: it is a second one, made just before the call from the same
    /// address, and nobody subscribes to its state.
    fn unmask_emergency_registration(&mut self, invite: usize) {
        let address = self.entries[invite].own_address();
        let Some(index) = self.registration_before(invite, &Among::at(address)) else {
            return;
        };
        let registration = &self.registrations[index];
        if registration.emergency || registration.kind != RegistrationKind::Initial {
            return;
        }
        let start = self.start_of(Opening::Registration(index));
        let is_second = start
            .checked_sub(1)
            .and_then(|before| self.registration_before(before, &[Among::Accepted(false)]))
            .is_some();
        let is_busy = self.entries[start..invite]
            .iter()
            .any(|entry| matches!(entry.message().method(), Method::Subscribe | Method::Invite));
        let is_fresh =
            self.seconds_between(start, invite).is_none_or(|seconds| seconds < SETUP_SECONDS);
        let is_used = self.entries[invite].echoes_agreement() || registration.agreements.is_empty();
        let hides_sos = self.message(start).hides(Name::Contact);
        let is_unexplained = is_second && is_used || hides_sos || self.is_refused(registration);
        self.registrations[index].emergency = is_unexplained && !is_busy && is_fresh;
        self.regroup(index);
    }

    fn registration_of_call(&self, first: usize, kind: CallKind) -> Option<usize> {
        let address = self.entries[first].own_address();
        if kind == CallKind::Incoming
            && let Some(called_back) = self.called_back(first)
        {
            return Some(called_back);
        }
        let emergency = kind == CallKind::Emergency;
        let is_suitable = |known: &Registration| known.kind != RegistrationKind::Removal;
        let latest = self.registration_where(first, &[Among::Service(emergency)], is_suitable)?;
        // Where a log has no addresses, Via tells that an emergency call comes from another.
        let named = |entry: usize| self.message(entry).top_via()?.host.parse::<IpAddr>().ok();
        let logged = (address.is_none() && kind == CallKind::Emergency).then(|| named(first));
        let is_here = |known: &Registration| {
            let theirs = || named(self.transactions[known.transactions[0]].first);
            known.address == address
                && logged.flatten().is_none_or(|own| theirs().is_none_or(|theirs| theirs == own))
        };
        let here = self.registration_where(first, &[Among::At(address, emergency)], |known| {
            is_suitable(known) && is_here(known)
        });
        // From another address, only a registration made just now can be the one meant.
        let is_fresh = || {
            self.seconds_between(self.start_of(Opening::Registration(latest)), first)
                .is_none_or(|seconds| seconds < SETUP_SECONDS)
        };
        let is_unused = || !self.has_call(latest);
        // A call from the address of the other registration has taken the wrong way.
        let is_astray = || {
            let is_other = |known: &Registration| is_here(known) && self.is_valid_at(known, first);
            let is_valid = |(known, _)| self.is_valid_at(known, first);
            let is_current = |other: usize| {
                self.entries[first].echoes_agreement()
                    || self.registrations[other].agreements.is_empty()
            };
            self.last_accepted(latest, first).is_some_and(is_valid)
                && self
                    .registration_where(first, &Among::at(address), is_other)
                    .is_some_and(is_current)
        };
        match here {
            Some(here)
                if here == latest || !is_fresh() || !is_unused() || kind != CallKind::Emergency =>
            {
                Some(here)
            }
            _ if kind == CallKind::Emergency && is_fresh() && is_unused() => Some(latest),
            _ => is_astray().then_some(latest),
        }
    }

    /// The emergency registration that a call to the phone comes by, as its address or its protected port shows.
    fn called_back(&self, first: usize) -> Option<usize> {
        let local = self.entries[first].wire()?.destination;
        let at_address = |emergency: bool| {
            self.registration_before(first, &[Among::At(Some(local.ip()), emergency)])
        };
        let emergency = at_address(true)?;
        let is_its_port = |own: Endpoint| own.port_s == Some(local.port());
        let agreement = self.registrations[emergency].agreements.last();
        let has_port = agreement.and_then(|it| it.client_has(self, is_its_port)) == Some(true);
        (has_port || at_address(false).is_none()).then_some(emergency)
    }

    /// Whether an INFO is of another package than the eCall's, such as that for key presses.
    pub(crate) fn is_other_info(&self, transaction: usize) -> bool {
        const MARK: &[u8] = b"emergencycalldata";
        let transaction = &self.transactions[transaction];
        let Some(info) = transaction.request.filter(|_| transaction.method == Method::Info) else {
            return false;
        };
        let info = self.message(info);
        let has_mark = |text: &[u8]| contains_ignoring_case(text, MARK);
        let names_other = info.has(Name::InfoPackage) || info.has(Name::ContentType);
        names_other && !has_mark(info.head().as_bytes()) && !has_mark(info.body())
    }

    pub(crate) fn call_of(&self, entry: usize) -> Option<&Call> {
        let dialog = self.transaction_of(entry).dialog;
        self.calls
            .binary_search_by_key(&dialog, |call| call.dialog)
            .ok()
            .map(|index| &self.calls[index])
    }
}
