//! Whose message is this? Phones are joined across addresses by IMEI and identity.

use std::net::{IpAddr, SocketAddr};

use super::directory::{Host, Key, Slot};
use super::{Phones, Tracked};
use crate::capture::Direction;
use crate::net::{Sighting, Wire};
use crate::session::{imei_digits, is_sos_urn};
use crate::sip::{Message, Method, Name, Uri, starts_with_ignore_case};

const MAX_NETWORK_HOSTS: usize = 4096;

/// The phone, the direction, and whether this is the first message of its Call-ID.
pub(super) type Placement = (Slot, Direction, bool);

impl Phones {
    /// `None` if neither end is a phone.
    pub(super) fn place_on_wire(&mut self, sighting: &Sighting, wire: &Wire) -> Option<Placement> {
        let message = &sighting.message;
        let call = self.directory.fingerprint(message.call_id());
        let ends = [
            (Host::of(wire.source, wire.destination), Direction::Uplink),
            (Host::of(wire.destination, wire.source), Direction::Downlink),
        ];
        for (host, direction) in ends {
            if let Some(slot) = self.directory.find(Key::Leg(call, host)) {
                return Some((slot, direction, false));
            }
        }
        let direction = self.direction_of_new_leg(message, wire, ends)?;
        let (own, peer) = if direction == Direction::Uplink {
            (wire.source, wire.destination)
        } else {
            (wire.destination, wire.source)
        };
        let outer =
            wire.tunnel.map(
                |(source, destination)| {
                    if direction == Direction::Uplink { source } else { destination }
                },
            );
        let host = Host::of(own, peer);
        let neighbour = self.directory.find(Key::Host(host));
        let neighbour = neighbour
            .or_else(|| self.directory.find(Key::Leg(call, Host::Radio(0))))
            .or_else(|| self.at_address(outer?))
            .or_else(|| self.owner_of_carriage(sighting, direction));
        let slot = self.identify(message, direction, neighbour);
        // On one host only ports tell the sides apart, and replies go to the port in Via.
        let is_one_host = own.ip() == peer.ip();
        let reply_port = (is_one_host && is_own_transaction(message, direction))
            .then(|| message.top_via()?.port_number())
            .flatten();
        for host in
            [Some(host), reply_port.map(|port| Host::Address(own.ip(), port))].into_iter().flatten()
        {
            self.directory.link(Key::Leg(call, host), slot);
            self.directory.link(Key::Host(host), slot);
        }
        self.directory.get_mut(slot).phone.add_address(own.ip());
        if !is_one_host && self.network.len() < MAX_NETWORK_HOSTS {
            self.network.insert(peer.ip());
        }
        if let Some(outer) = outer {
            self.claim_tunnel_address(slot, outer);
        }
        Some((slot, direction, true))
    }

    fn direction_of_new_leg(
        &self,
        message: &Message,
        wire: &Wire,
        ends: [(Host, Direction); 2],
    ) -> Option<Direction> {
        if let Some((_, direction)) =
            ends.into_iter().find(|(host, _)| self.directory.find(Key::Host(*host)).is_some())
        {
            return Some(direction);
        }
        let is_network = |end: SocketAddr| self.network.contains(&end.ip());
        let to_emergency = || message.address(Name::To).is_some_and(|to| is_sos_urn(to.uri));
        let is_telling = matches!(message.method(), Method::Register | Method::Invite)
            || message.has(Name::SecurityVerify)
            || to_emergency();
        // One Via: the request has not passed a proxy, so it comes from a user agent.
        if is_telling && message.values(Name::Via).nth(1).is_none() {
            let (client, direction) = if message.is_request() {
                (wire.source, Direction::Uplink)
            } else {
                (wire.destination, Direction::Downlink)
            };
            if !is_network(client) {
                return Some(direction);
            }
        }
        let target =
            Uri::parse(message.request_uri().filter(|_| message.method() == Method::Invite)?)?;
        let is_last_hop = wire.esp.is_some()
            || is_network(wire.source) && target.host.parse() == Ok(wire.destination.ip());
        (is_last_hop && !is_network(wire.destination)).then_some(Direction::Downlink)
    }

    /// The phone of a new dialog. `neighbour` is the last one seen at that address.
    pub(super) fn identify(
        &mut self,
        message: &Message,
        direction: Direction,
        neighbour: Option<Slot>,
    ) -> Slot {
        let (imei, identity) = names(message, direction);
        let digits = imei.and_then(imei_digits);
        let is_same_device = |tracked: &Tracked| {
            digits.is_none()
                || tracked
                    .phone
                    .imei
                    .as_deref()
                    .and_then(imei_digits)
                    .is_none_or(|known| Some(known) == digits)
        };
        let is_neighbour = |tracked: &Tracked| {
            let is_register = message.method() == Method::Register && message.is_request();
            let is_other_account = || {
                let known = &tracked.phone.identities;
                let is_emergency =
                    message.header(Name::Contact).is_some_and(|contact| contact.contains("sos"));
                is_register
                    && digits.is_none()
                    && !is_emergency
                    && !known.is_empty()
                    && !known.iter().any(|known| Some(known.as_str()) == identity)
            };
            // A wrong IMEI in the call that a registration announced is a fault, not a new phone.
            is_same_device(tracked) && !is_other_account()
                || !is_register && tracked.activity.awaits_call
        };
        let directory = &self.directory;
        let slot = digits
            .and_then(|digits| directory.find(Key::Imei(digits)))
            .or_else(|| neighbour.filter(|slot| directory.get(*slot).is_some_and(is_neighbour)))
            .or_else(|| {
                directory
                    .find(Key::Identity(directory.fingerprint(identity?)))
                    .filter(|slot| directory.get(*slot).is_some_and(is_same_device))
            });
        let slot = slot.unwrap_or_else(|| self.create());
        self.name(slot, imei, identity);
        slot
    }

    pub(super) fn name(&mut self, slot: Slot, imei: Option<&str>, identity: Option<&str>) {
        let phone = &mut self.directory.get_mut(slot).phone;
        if let Some(digits) = imei.and_then(imei_digits).filter(|_| phone.imei.is_none()) {
            phone.imei = imei.map(str::to_owned);
            self.directory.link(Key::Imei(digits), slot);
        }
        if let Some(identity) = identity {
            self.directory.get_mut(slot).phone.add_identity(identity);
            self.directory.link(Key::Identity(self.directory.fingerprint(identity)), slot);
        }
    }

    /// IKE comes before the SIP that says whose it is.
    pub(super) fn claim_tunnel_address(&mut self, slot: Slot, outer: IpAddr) {
        if let Some(holder) = self.at_address(outer).filter(|holder| *holder != slot) {
            let other = self.directory.get_mut(holder);
            let is_shared = other.has_sip;
            other.phone.shares_tunnel_address = is_shared;
            let ike = if is_shared { Vec::new() } else { std::mem::take(&mut other.phone.ike) };
            let phone = &mut self.directory.get_mut(slot).phone;
            phone.shares_tunnel_address |= is_shared;
            phone.ike.extend(ike);
        }
        self.directory.link(Key::Host(Host::Address(outer, 0)), slot);
        self.directory.get_mut(slot).phone.add_address(outer);
    }
}

fn is_own_transaction(message: &Message, direction: Direction) -> bool {
    message.is_request() == (direction == Direction::Uplink)
}

/// The IMEI and the public identity that a message gives for the phone.
pub(super) fn names(message: &Message, direction: Direction) -> (Option<&str>, Option<&str>) {
    let imei = message
        .address(Name::Contact)
        .filter(|_| direction == Direction::Uplink)
        .and_then(|contact| contact.imei());
    let identity = match is_own_transaction(message, direction) {
        true => message.address(Name::From),
        false if message.method() == Method::Invite => message.address(Name::To),
        false => None,
    };
    let is_anonymous = |uri: &str| {
        uri.is_empty() || starts_with_ignore_case(uri, "sip:anonymous") || uri.ends_with(".invalid")
    };
    (
        imei,
        identity
            .filter(|from| {
                !from.display_name.eq_ignore_ascii_case("anonymous") && !is_anonymous(from.uri)
            })
            .map(|from| from.uri),
    )
}
