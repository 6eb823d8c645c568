//! What a message says of its two ends. That of a leg's first message is noted in the first pass,
//! so that no message has to be read again to give the leg to its phone.

use serde::{Deserialize, Serialize};

use super::signs::{begins_emergency_call, has_one_via};
use crate::capture::{Direction, FrameNumber};
use crate::net::{Arrival, Carriage, Wire, imsi_of};
use crate::sip::{Address, Digest, Message, Method, Name, starts_with_ignore_case};

/// The IMEI and the public identity that a message gives for the phone.
pub(super) type Names<'a> = (Option<&'a str>, Option<&'a str>);

/// The first message of a leg.
#[derive(Serialize, Deserialize)]
pub(super) struct First<'a> {
    pub wire: Wire,
    pub carriage: Carriage,
    pub last_frame: Option<FrameNumber>,
    #[serde(borrow)]
    pub message: Introduction<'a>,
}

impl<'a> First<'a> {
    pub(super) fn of(arrival: &Arrival, wire: Wire, message: &'a Message) -> First<'a> {
        let (carriage, last_frame) = (arrival.carriage, arrival.frames.last().copied());
        First { wire, carriage, last_frame, message: Introduction::of(message) }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Introduction<'a> {
    pub method: Method,
    pub is_request: bool,
    pub call_id: &'a str,
    pub from_tag: Option<&'a str>,
    pub to_tag: Option<&'a str>,
    pub has_one_via: bool,
    /// That of the top Via.
    pub via_port: Option<u16>,
    pub begins_emergency_call: bool,
    pub has_sos_contact: bool,
    /// The private identity of a REGISTER, and the IMSI that it is built from.
    pub account: Option<&'a str>,
    pub imsi: Option<u64>,
    pub called_party: Option<&'a str>,
    /// If the phone sends it, and if the phone gets it.
    names: [Names<'a>; 2],
}

impl<'a> Introduction<'a> {
    pub(super) fn of(message: &'a Message) -> Introduction<'a> {
        let (method, is_request) = (message.method(), message.is_request());
        let is_register = method == Method::Register && is_request;
        let credentials = message.header(Name::Authorization).filter(|_| is_register);
        Introduction {
            method,
            is_request,
            call_id: message.call_id(),
            from_tag: message.tag(Name::From),
            to_tag: message.tag(Name::To),
            has_one_via: has_one_via(message),
            via_port: message.top_via().and_then(|via| via.port_number()),
            begins_emergency_call: begins_emergency_call(message),
            has_sos_contact: message.header(Name::Contact).is_some_and(|it| it.contains("sos")),
            account: credentials.and_then(|it| Digest::parse(it).params.get("username")),
            imsi: imsi_of(message).and_then(|digits| digits.parse().ok()),
            called_party: called_party(message).map(|called| called.uri),
            names: [Direction::Uplink, Direction::Downlink].map(|way| names(message, way)),
        }
    }

    pub(super) fn names(&self, direction: Direction) -> Names<'a> {
        self.names[usize::from(direction == Direction::Downlink)]
    }

    pub(super) fn is_own_transaction(&self, direction: Direction) -> bool {
        self.is_request == (direction == Direction::Uplink)
    }
}

/// The identity that the network delivers a call to (RFC 7315 4.2).
fn called_party(message: &Message) -> Option<Address<'_>> {
    message.other_headers("P-Called-Party-ID").next().map(|(_, value)| Address::parse(value))
}

pub(super) fn names(message: &Message, direction: Direction) -> Names<'_> {
    let is_sent = direction == Direction::Uplink;
    let imei = is_sent.then(|| message.address(Name::Contact)?.imei()).flatten();
    let identity = match message.is_request() == is_sent {
        true => message.address(Name::From),
        false if is_sent => message.address(Name::PPreferredIdentity),
        false if message.method() == Method::Invite => {
            called_party(message).or_else(|| message.address(Name::To))
        }
        false => None,
    };
    let is_anonymous = |Address { display_name, uri, .. }: &Address<'_>| {
        display_name.eq_ignore_ascii_case("anonymous")
            || uri.is_empty()
            || starts_with_ignore_case(uri, "sip:anonymous")
            || uri.ends_with(".invalid")
    };
    (imei, identity.filter(|it| !is_anonymous(it)).map(|it| it.uri))
}
