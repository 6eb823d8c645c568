//! What one message shows of the roles of its two ends.

use std::net::IpAddr;

use crate::net::Wire;
use crate::session::is_sos_urn;
use crate::sip::{Address, Message, Method, Name, Uri, ip_address};

/// A reason to take a host for a phone, the weakest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Claim {
    #[default]
    Nothing,
    /// A proxy sends it an INVITE that can go no further.
    LastHop,
    /// It sends an INVITE that has passed no proxy.
    Calls,
    /// Its response has a phone's headers, which it may only have passed on.
    Answers,
    /// Its Contact has an IMEI, in a request that has a proxy's headers too.
    Contradicts,
    Registers,
    /// It is at the phone's end of a tunnel.
    Tunnelled,
    NamesAccess,
    NamesDevice,
    /// It is the client of sec-agree.
    Agrees,
}

/// A reason to take a host for a node of the network, the weakest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Office {
    #[default]
    Nothing,
    /// It forwards, records its route or asserts identities. So might a faulty phone.
    Relays,
    /// It challenges or accepts a REGISTER.
    Serves,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Signs {
    pub claim: Claim,
    pub office: Office,
    /// An emergency call begins with it.
    pub calls_for_help: bool,
}

impl Signs {
    pub(super) fn add(&mut self, more: Signs) {
        (self.claim, self.office) = (self.claim.max(more.claim), self.office.max(more.office));
        self.calls_for_help |= more.calls_for_help;
    }

    /// Nothing that the host does further can change its role.
    pub(super) fn are_final(self) -> bool {
        self.office == Office::Serves || self.claim == Claim::Agrees
    }

    /// Those of the sender, and of the receiver.
    pub(super) fn of(message: &Message, wire: &Wire) -> [Signs; 2] {
        let contact = message.address(Name::Contact);
        let marks = Marks {
            is_first_hop: has_one_via(message),
            is_own_contact: contact.is_some_and(|it| is_at(it.uri, wire.source.ip())),
            has_imei: contact.is_some_and(|it| it.imei().is_some()),
            has_access: (message.values(Name::PAccessNetworkInfo))
                .any(|access| !access.contains("network-provided")),
        };
        match message.status() {
            None => marks.in_request(message, wire),
            Some(status) => marks.in_response(message, status, wire),
        }
    }
}

struct Marks {
    is_first_hop: bool,
    is_own_contact: bool,
    has_imei: bool,
    has_access: bool,
}

impl Marks {
    fn in_request(&self, message: &Message, wire: &Wire) -> [Signs; 2] {
        let is_vouched_for =
            has_any(message, &[Name::RecordRoute, Name::PAssertedIdentity, Name::Path]);
        if self.is_first_hop && !is_vouched_for {
            let claim = match message.method() {
                _ if has_any(message, &[Name::SecurityClient, Name::SecurityVerify]) => {
                    Claim::Agrees
                }
                _ if self.has_imei => Claim::NamesDevice,
                _ if self.has_access => Claim::NamesAccess,
                _ => claim_of_client(message),
            };
            let calls_for_help = begins_emergency_call(message);
            return [Signs { claim, calls_for_help, ..Signs::default() }, Signs::default()];
        }
        let is_device = self.is_own_contact && self.has_imei;
        let claim = if is_device { Claim::Contradicts } else { Claim::Nothing };
        let is_addressee = || {
            let is_target = |uri| is_at(uri, wire.destination.ip());
            wire.esp.is_some() || is_vouched_for && message.request_uri().is_some_and(is_target)
        };
        let is_last_hop =
            message.method() == Method::Invite && !is_to_emergency(message) && is_addressee();
        let callee = if is_last_hop { Claim::LastHop } else { Claim::Nothing };
        [
            Signs { claim, office: Office::Relays, ..Signs::default() },
            Signs { claim: callee, ..Signs::default() },
        ]
    }

    fn in_response(&self, message: &Message, status: u16, wire: &Wire) -> [Signs; 2] {
        let is_own_route = |route| is_at(Address::parse(route).uri, wire.source.ip());
        let is_recorded = wire.source.ip() != wire.destination.ip()
            && message.values(Name::RecordRoute).any(is_own_route);
        let office = match (message.method(), status) {
            (Method::Register, 200 | 401) => Office::Serves,
            _ if is_recorded || message.has(Name::PAssertedIdentity) => Office::Relays,
            _ => Office::Nothing,
        };
        let is_marked = self.has_imei || self.has_access;
        // A proxy hands the caller the Contact of the far end.
        let is_handed_back = self.is_first_hop && message.has(Name::Contact);
        let claim = match self.is_own_contact {
            _ if office != Office::Nothing || !is_marked || is_to_emergency(message) => {
                Claim::Nothing
            }
            true if self.has_imei => Claim::NamesDevice,
            true => Claim::NamesAccess,
            false if is_handed_back => Claim::Nothing,
            false => Claim::Answers,
        };
        let client = match self.is_first_hop {
            false => Signs { office: Office::Relays, ..Signs::default() },
            true if message.has(Name::SecurityServer) => {
                Signs { claim: Claim::Agrees, ..Signs::default() }
            }
            true => Signs { claim: claim_of_client(message), ..Signs::default() },
        };
        [Signs { claim, office, ..Signs::default() }, client]
    }
}

/// What it says of a host that it began this transaction.
fn claim_of_client(message: &Message) -> Claim {
    match message.method() {
        Method::Register if !message.has(Name::Path) || !message.is_request() => Claim::Registers,
        Method::Invite => Claim::Calls,
        _ if is_to_emergency(message) => Claim::Calls,
        _ => Claim::Nothing,
    }
}

pub(super) fn has_one_via(message: &Message) -> bool {
    message.values(Name::Via).nth(1).is_none()
}

pub(super) fn has_any(message: &Message, names: &[Name]) -> bool {
    names.iter().any(|name| message.has(*name))
}

fn is_at(uri: &str, address: IpAddr) -> bool {
    Uri::parse(uri).is_some_and(|uri| ip_address(uri.host) == Some(address))
}

fn is_to_emergency(message: &Message) -> bool {
    message.request_uri().is_some_and(is_sos_urn)
        || message.address(Name::To).is_some_and(|to| is_sos_urn(to.uri))
}

pub(super) fn begins_call(message: &Message) -> bool {
    message.method() == Method::Invite && message.is_request() && message.tag(Name::To).is_none()
}

pub(super) fn begins_emergency_call(message: &Message) -> bool {
    begins_call(message) && is_to_emergency(message)
}

/// Whether a request shows in two ways that it has passed a proxy. One may be the phone's fault.
pub(super) fn has_passed_proxy(message: &Message) -> bool {
    let signs = [
        !has_one_via(message),
        message.has(Name::RecordRoute),
        message.has(Name::PAssertedIdentity),
    ];
    signs.into_iter().filter(|sign| *sign).count() >= 2
}
