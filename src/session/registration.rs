//! Registration procedures, and the security agreements made in them.

use std::cell::OnceCell;
use std::net::IpAddr;

use smallvec::{SmallVec, smallvec};

use super::Timeline;
use crate::capture::Direction;
use crate::sip::{Address, Digest, Mechanism, Message, Method, Name, same_uri};

/// A REGISTER this long after a challenge starts afresh.
const CHALLENGE_SECONDS: f64 = 32.0;
const LOOK_BACK: usize = 32;
const MAX_ROUNDS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RegistrationKind {
    Initial,
    /// A re-registration, or a procedure whose beginning the capture lacks.
    Refresh,
    Removal,
}

/// One procedure: a REGISTER, and those that answer its challenges.
#[derive(Debug)]
pub(crate) struct Registration {
    pub transactions: SmallVec<[usize; 2]>,
    pub kind: RegistrationKind,
    pub emergency: bool,
    pub address: Option<IpAddr>,
    /// The procedure that this one refreshes or removes.
    pub previous: Option<usize>,
    pub agreements: SmallVec<[Agreement; 1]>,
}

/// One side's SPIs and ports.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Endpoint {
    pub spi_c: Option<u32>,
    pub spi_s: Option<u32>,
    pub port_c: Option<u16>,
    pub port_s: Option<u16>,
}

impl Endpoint {
    /// One for each IPsec entry of a sec-agree header.
    pub(crate) fn all(message: &Message, name: Name) -> impl Iterator<Item = Endpoint> {
        let entries =
            message.values(name).take(32).map(Mechanism::parse).filter(Mechanism::is_ipsec);
        entries.map(|entry| Endpoint {
            spi_c: entry.spi_c,
            spi_s: entry.spi_s,
            port_c: entry.port_c,
            port_s: entry.port_s,
        })
    }
}

/// A challenge, and the REGISTER that drew it.
#[derive(Debug)]
pub(crate) struct Agreement {
    pub offer: Option<usize>,
    pub challenge: usize,
    /// The first entries, which almost always stand for all.
    client: OnceCell<Option<Endpoint>>,
    server: OnceCell<Option<Endpoint>>,
}

impl Agreement {
    /// Whether an entry of Security-Client passes the test; `None` if there is none to test.
    pub(crate) fn client_has(
        &self,
        timeline: &Timeline<'_>,
        test: impl Fn(Endpoint) -> bool,
    ) -> Option<bool> {
        any_entry(&self.client, timeline.message(self.offer?), Name::SecurityClient, test)
    }

    pub(crate) fn server_has(
        &self,
        timeline: &Timeline<'_>,
        test: impl Fn(Endpoint) -> bool,
    ) -> Option<bool> {
        any_entry(&self.server, timeline.message(self.challenge), Name::SecurityServer, test)
    }
}

fn any_entry(
    first: &OnceCell<Option<Endpoint>>,
    message: &Message,
    name: Name,
    test: impl Fn(Endpoint) -> bool,
) -> Option<bool> {
    let first = (*first.get_or_init(|| Endpoint::all(message, name).next()))?;
    Some(test(first) || Endpoint::all(message, name).skip(1).any(test))
}

/// The seconds that a 200 grants to `contact`, or to its first binding.
pub(super) fn granted(response: &Message, contact: Option<&str>) -> Option<u32> {
    binding(response, contact)
        .and_then(|binding| binding.params.get("expires"))
        .or(response.header(Name::Expires))?
        .parse()
        .ok()
}

/// A 200 lists every binding of the identity, also those of other devices.
fn binding<'m>(response: &'m Message, contact: Option<&str>) -> Option<Address<'m>> {
    let mut bindings = response.values(Name::Contact).map(Address::parse);
    let first = bindings.next()?;
    let is_own = |binding: &Address<'_>| contact.is_none_or(|own| same_uri(binding.uri, own));
    Some(if is_own(&first) { first } else { bindings.find(is_own).unwrap_or(first) })
}

fn credential<'m>(message: &'m Message, name: &str) -> Option<&'m str> {
    Digest::parse(message.header(Name::Authorization)?).params.get(name)
}

fn has_nonce(message: &Message) -> bool {
    credential(message, "nonce").is_some_and(|nonce| !nonce.is_empty())
}

/// A misplaced `sos` still shows the intent; the checks say where it belongs.
fn has_sos(message: &Message) -> bool {
    let has_marker = |contact: Address<'_>| {
        contact.params.get("sos").is_some()
            || contact.parsed_uri().is_some_and(|uri| uri.params.get("sos").is_some())
    };
    message.address(Name::Contact).is_some_and(has_marker)
}

fn is_removal(message: &Message) -> bool {
    let asked = message.address(Name::Contact).and_then(|contact| contact.params.get("expires"));
    asked.or(message.header(Name::Expires)) == Some("0")
}

impl<'p> Timeline<'p> {
    pub(super) fn find_registrations(&mut self) {
        for index in 0..self.transactions.len() {
            let transaction = &self.transactions[index];
            if (transaction.method, transaction.direction) != (Method::Register, Direction::Uplink)
            {
                continue;
            }
            let request = transaction.request.map(|entry| self.message(entry));
            let is_sos = request.is_some_and(has_sos);
            let owner = match self.continued_by(index, is_sos) {
                Some(owner) => {
                    self.registrations[owner].transactions.push(index);
                    owner
                }
                None => {
                    // Only its REGISTER could have said `sos`, so one that is lost takes after the next.
                    let is_lost = |last: &&mut Registration| {
                        let first = &self.transactions[last.transactions[0]];
                        first.request.is_none() && first.dialog == transaction.dialog
                    };
                    if let Some(last) = self.registrations.last_mut().filter(is_lost) {
                        last.emergency |= is_sos;
                    }
                    self.registrations.push(self.begin_registration(index, is_sos));
                    self.registrations.len() - 1
                }
            };
            let transaction = &self.transactions[index];
            let is_challenged = self.outcome(index) == Some(401);
            let registration = &mut self.registrations[owner];
            registration.emergency |= is_sos;
            if let Some(challenge) = transaction.last_word.filter(|_| is_challenged) {
                registration.agreements.push(Agreement {
                    offer: transaction.request,
                    challenge,
                    client: OnceCell::new(),
                    server: OnceCell::new(),
                });
            }
        }
    }

    fn recent_registrations(&self) -> impl Iterator<Item = (usize, &Registration)> {
        self.registrations.iter().enumerate().rev().take(LOOK_BACK)
    }

    /// The procedure whose challenge this REGISTER answers.
    fn continued_by(&self, index: usize, is_sos: bool) -> Option<usize> {
        let transaction = &self.transactions[index];
        let address = self.entries[transaction.first].own_address();
        let has_credentials = || {
            transaction
                .request
                .map(|entry| self.message(entry))
                .is_some_and(|request| request.has(Name::SecurityVerify) || has_nonce(request))
        };
        let continues = |registration: &Registration| {
            let last = *registration.transactions.last()?;
            let same_call = self.transactions[last].dialog == transaction.dialog;
            let is_related =
                same_call || registration.address == address && registration.emergency == is_sos;
            let is_soon = || {
                self.seconds_between(self.transactions[last].first, transaction.first)
                    .is_none_or(|seconds| seconds < CHALLENGE_SECONDS)
            };
            let answers = || match self.outcome(last) {
                Some(401 | 407 | 423) => same_call && is_soon() || has_credentials(),
                // The challenge may be missing from the capture.
                None => is_soon() && has_credentials(),
                Some(_) => false,
            };
            is_related.then(|| registration.transactions.len() < MAX_ROUNDS && answers())
        };
        let (owner, continues) = self
            .recent_registrations()
            .find_map(|(index, registration)| Some((index, continues(registration)?)))?;
        continues.then_some(owner)
    }

    fn begin_registration(&self, index: usize, is_sos: bool) -> Registration {
        let transaction = &self.transactions[index];
        let address = self.entries[transaction.first].own_address();
        let same_call = |known: &Registration| {
            self.transactions[known.transactions[0]].dialog == transaction.dialog
        };
        let earlier = self.recent_registrations().find(|(_, known)| {
            same_call(known) || known.address == address && known.emergency == is_sos
        });
        let bound = earlier.filter(|(_, known)| {
            self.acceptance(known).is_some() && known.kind != RegistrationKind::Removal
        });
        let kind = match (transaction.request.map(|entry| self.message(entry)), bound) {
            // With nothing to remove, this is a first emergency REGISTER with a wrong expiry.
            (Some(request), None) if is_sos && !has_nonce(request) => RegistrationKind::Initial,
            (Some(request), _) if is_removal(request) => RegistrationKind::Removal,
            (Some(request), None) if request.has(Name::SecurityVerify) && has_nonce(request) => {
                RegistrationKind::Refresh
            }
            (Some(request), Some(_)) if request.has(Name::SecurityVerify) || has_nonce(request) => {
                RegistrationKind::Refresh
            }
            (request, Some((_, known)))
                if same_call(known)
                    && request.is_none_or(|request| !request.has(Name::SecurityClient)) =>
            {
                RegistrationKind::Refresh
            }
            _ => RegistrationKind::Initial,
        };
        let previous = bound.filter(|_| kind != RegistrationKind::Initial);
        Registration {
            transactions: smallvec![index],
            kind,
            emergency: is_sos || previous.is_some_and(|(_, known)| known.emergency),
            address,
            previous: previous.map(|(index, _)| index),
            agreements: SmallVec::new(),
        }
    }

    /// The 2xx that ended a procedure.
    pub(crate) fn acceptance(&self, registration: &Registration) -> Option<usize> {
        let last = *registration.transactions.last()?;
        self.transactions[last].last_word.filter(|_| matches!(self.outcome(last), Some(200..300)))
    }

    /// Whether the network ended a procedure with something other than a 2xx or a challenge.
    pub(crate) fn is_refused(&self, registration: &Registration) -> bool {
        registration
            .transactions
            .last()
            .and_then(|last| self.outcome(*last))
            .is_some_and(|status| status >= 300 && status != 401)
    }

    /// A REGISTER that only reports a stale or unverifiable challenge (RFC 3310 3.3, 3.4).
    pub(crate) fn rejects_challenge(&self, transaction: usize) -> bool {
        let is_challenged_again = || self.outcome(transaction) == Some(401);
        let request = self.transactions[transaction].request.map(|entry| self.message(entry));
        // A plain search first: parsing the credentials twice for every REGISTER would show in a profile.
        request.is_some_and(|request| {
            request.header(Name::Authorization).is_some_and(|value| value.contains("auts"))
                && credential(request, "auts").is_some()
                || is_challenged_again() && credential(request, "response") == Some("")
        })
    }

    /// The phone's own binding in a 200 for REGISTER.
    pub(crate) fn own_binding(&self, acceptance: usize) -> Option<Address<'p>> {
        binding(self.message(acceptance), self.registered_contact(acceptance))
    }

    pub(crate) fn granted_seconds(&self, acceptance: usize) -> Option<u32> {
        granted(self.message(acceptance), self.registered_contact(acceptance))
    }

    fn registered_contact(&self, acceptance: usize) -> Option<&'p str> {
        Some(self.message(self.transaction_of(acceptance).request?).address(Name::Contact)?.uri)
    }

    /// A procedure and those that it refreshes, latest first.
    pub(crate) fn lineage(
        &self,
        registration: usize,
    ) -> impl Iterator<Item = (usize, &Registration)> {
        std::iter::successors(Some(registration), |index| self.registrations[*index].previous)
            .map(|index| (index, &self.registrations[index]))
    }

    /// The latest procedure before an entry that passes the test.
    pub(crate) fn registration_before(
        &self,
        entry: usize,
        test: impl Fn(&Registration) -> bool,
    ) -> Option<usize> {
        let begun = self.registrations.partition_point(|registration| {
            self.transactions[registration.transactions[0]].first <= entry
        });
        (0..begun).rev().take(4 * LOOK_BACK).find(|index| test(&self.registrations[*index]))
    }

    /// Whether what a procedure was granted still runs at an entry.
    pub(crate) fn is_valid_at(&self, registration: &Registration, entry: usize) -> bool {
        self.acceptance(registration).is_some_and(|acceptance| {
            let left = self
                .granted_seconds(acceptance)
                .zip(self.seconds_between(acceptance, entry))
                .map(|(granted, age)| f64::from(granted) - age);
            registration.kind != RegistrationKind::Removal && left.is_none_or(|left| left > 0.0)
        })
    }
}
