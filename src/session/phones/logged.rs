//! Whose is a message that a log gives without both addresses, and which way did it go?

use std::net::IpAddr;

use super::Phones;
use super::directory::{Host, Key, Slot};
use super::introduction::{Introduction, names};
use super::placement::Placement;
use super::signs::{begins_call, begins_emergency_call, has_any, has_one_via, has_passed_proxy};
use crate::capture::{Direction, Writer};
use crate::logs::has_mask;
use crate::net::{Path, Sighting};
use crate::session::imei_digits;
use crate::sip::{Message, Method, Name, Uri};

fn contact_host(message: &Message) -> Option<&str> {
    Some(Uri::parse(message.address(Name::Contact)?.uri)?.host)
}

fn via_host(message: &Message) -> &str {
    message.top_via().map_or("", |via| via.host)
}

fn has_imei(message: &Message) -> bool {
    message.address(Name::Contact).is_some_and(|contact| contact.imei().is_some())
}

/// Whether a request is on its way into the network from the device that its Contact names,
/// whatever headers of a proxy it has.
fn is_from_device(message: &Message) -> bool {
    let is_own = |host: &str| !has_mask(host) && contact_host(message) == Some(host);
    message.is_request()
        && (message.has(Name::Route) || begins_emergency_call(message))
        && message.top_via().is_some_and(|via| is_own(via.host))
        && has_imei(message)
}

/// Whether an answer is a phone's, and comes from where the INVITE was sent.
fn is_of_callee(invite: &Message, answer: &Message, peer: Option<IpAddr>) -> bool {
    let target = invite.request_uri().and_then(Uri::parse).map(|uri| uri.host);
    let is_addressee = |host: &str| match peer {
        Some(peer) => host.parse() == Ok(peer),
        None => target == Some(host) && !has_mask(host),
    };
    (has_imei(answer) || answer.has(Name::PAccessNetworkInfo))
        && contact_host(answer).is_some_and(is_addressee)
}

impl Phones {
    pub(super) fn place_logged(
        &mut self,
        sighting: &Sighting,
        answer: Option<&Message>,
    ) -> Option<Placement> {
        let (message, Path::Log { direction, radio, writer }) = (&sighting.message, sighting.path)
        else {
            return None;
        };
        self.note_node(message, direction, writer);
        // Without addresses, the rest of a call goes where its INVITE went.
        let is_relayed = has_passed_proxy(message) && begins_emergency_call(message);
        let known = self.emergencies.get(&self.directory.fingerprint(message.call_id()));
        if is_relayed || known.is_some_and(Option::is_some) && !begins_call(message) {
            return None;
        }
        let (slot, direction, opens_dialog) =
            self.place_in_log((message, answer), direction, radio, writer)?;
        // A called phone names itself in its answer.
        if message.method() == Method::Invite && !message.is_request() {
            self.name(slot, names(message, direction).0, None);
        }
        Some((slot, direction, opens_dialog))
    }

    fn note_node(&mut self, message: &Message, way: Option<Direction>, writer: Writer) {
        if let Writer::Server { peer: Some(peer) } = writer
            && message.is_request() == (way == Some(Direction::Downlink))
            && (message.method() == Method::Register || begins_emergency_call(message))
            && self.at_address(peer).is_none()
        {
            self.log.nodes.insert(peer);
        }
    }

    /// `None` if it passed between a server and another node of the network. An INVITE that begins
    /// a call comes with its answer.
    fn place_in_log(
        &mut self,
        (message, answer): (&Message, Option<&Message>),
        mut direction: Option<Direction>,
        radio: u8,
        mut writer: Writer,
    ) -> Option<Placement> {
        if let Writer::Server { .. } = writer {
            self.log.server_is_phone |= direction == Some(Direction::Downlink)
                && message.is_request()
                && has_any(message, &[Name::SecurityClient, Name::SecurityVerify])
                && has_one_via(message);
            if self.log.server_is_phone {
                (direction, writer) = (None, Writer::Unknown);
            }
        }
        let peer = if let Writer::Server { peer } = writer { peer } else { None };
        if peer.is_some_and(|peer| self.log.nodes.contains(&peer)) {
            return None;
        }
        let callee = answer.filter(|answer| is_of_callee(message, answer, peer));
        let direction =
            direction.unwrap_or_else(|| self.direction_by_via(message, radio, callee.is_some()));
        let is_own = message.is_request() == (direction == Direction::Uplink);
        let host = peer.map_or(Host::Radio(radio), |peer| Host::Address(peer, 0));
        let call = self.directory.fingerprint(message.call_id());
        // When one phone calls another, both legs may have the same Call-ID and tags.
        let side = |tag: Name, is_own: bool| {
            let tag = self.directory.fingerprint(message.tag(tag).unwrap_or_default());
            Key::Leg(call ^ tag.rotate_left(1 + u32::from(is_own)), host)
        };
        let (sides, leg) =
            ([side(Name::From, is_own), side(Name::To, !is_own)], Key::Leg(call, host));
        let opens_side = writer != Writer::Device
            && !is_own
            && message.method() == Method::Invite
            && message.is_request()
            && message.tag(Name::To).is_none();
        let known = sides.into_iter().find_map(|side| self.directory.find(side));
        let known = known.or_else(|| self.directory.find(leg).filter(|_| !opens_side));
        // A faulty phone may add a Via below its own.
        let own_via = Key::Side(call ^ self.directory.fingerprint(via_host(message)));
        let is_first_hop = has_one_via(message)
            || is_own && (self.directory.find(own_via).is_some() || is_from_device(message));
        let is_relayed = is_own && !is_first_hop;
        let slot = match (known, writer) {
            (_, Writer::Server { .. }) if is_relayed => return None,
            (Some(slot), _) => slot,
            (None, Writer::Device) => self.sim_of(message, direction, radio),
            (None, _) if is_own && self.log.onward.contains(&leg) => return None,
            (None, _) if is_own => self.sender(message, direction, (radio, peer)),
            (None, _) => match (self.addressee(message, radio, writer), callee) {
                (neighbour, Some(answer)) => {
                    self.identify(&Introduction::of(answer), Direction::Uplink, neighbour)
                }
                (Some(slot), None) => slot,
                (None, None) => {
                    self.log.onward.extend(peer.filter(|_| message.is_request()).map(|_| leg));
                    return None;
                }
            },
        };
        if is_own && message.is_request() && writer != Writer::Device {
            self.weigh_claim(slot, message);
        }
        if known.is_none() && is_own && is_first_hop {
            self.directory.link(own_via, slot);
        }
        if known.is_none() {
            let (imei, identity) = names(message, direction);
            self.name(slot, imei, identity);
            self.directory.link(sides[0], slot);
            if self.directory.find(leg).is_none() {
                self.directory.link(leg, slot);
            }
            let latest = Key::Host(Host::Radio(radio));
            self.log.is_shared |= self.directory.find(latest).is_some_and(|other| other != slot);
            self.directory.link(latest, slot);
            self.directory.link(Key::Host(host), slot);
            peer.into_iter().for_each(|peer| self.directory.get_mut(slot).phone.add_address(peer));
        }
        if is_own && is_first_hop {
            self.directory.link(self.via_key(message, radio), slot);
        }
        if known.is_none() && message.method() == Method::Register && message.is_request() {
            let contact = contact_host(message).map(|host| self.host_key(host, radio));
            contact.into_iter().for_each(|contact| self.directory.link(contact, slot));
        }
        Some((slot, direction, known.is_none()))
    }

    /// A border controller may also put a phone's IMEI beside its own address, so one that begins
    /// with a proxy's headers is a guess until it sends a phone's request without them.
    fn weigh_claim(&mut self, slot: Slot, request: &Message) {
        let tracked = self.directory.get_mut(slot);
        if tracked.tickets.is_empty() || tracked.phone.is_guess {
            let is_proxy_like = !has_one_via(request) || request.has(Name::RecordRoute);
            tracked.phone.is_guess = match tracked.tickets.is_empty() {
                true => is_proxy_like && is_from_device(request),
                false => {
                    is_proxy_like || !(has_imei(request) || request.has(Name::PAccessNetworkInfo))
                }
            };
        }
    }

    /// For a host as a phone names itself. Two SIMs may have the same, or the same mask.
    fn host_key(&self, host: &str, radio: u8) -> Key {
        Key::Via(self.directory.fingerprint(host) ^ u64::from(radio))
    }

    fn via_key(&self, message: &Message, radio: u8) -> Key {
        self.host_key(via_host(message), radio)
    }

    fn latest(&self, radio: u8) -> Option<Slot> {
        self.directory.find(Key::Host(Host::Radio(radio)))
    }

    /// A device's log has one phone for each SIM, unless the logs of several were joined.
    fn sim_of(&mut self, message: &Message, direction: Direction, radio: u8) -> Slot {
        let neighbour = self.directory.find(self.via_key(message, radio)).or(self.latest(radio));
        let Some(neighbour) = neighbour else { return self.create() };
        let own = names(message, direction).0.and_then(imei_digits);
        let known = self.directory.get_mut(neighbour).phone.imei.as_deref().and_then(imei_digits);
        match own.filter(|own| known.is_some_and(|known| known != *own)) {
            Some(own) if message.method() == Method::Register || self.log.is_shared => {
                self.directory.find(Key::Imei(own)).unwrap_or_else(|| self.create())
            }
            _ => neighbour,
        }
    }

    /// The phone that begins a transaction: by its address where the log has one, else by its Via.
    fn sender(
        &mut self,
        message: &Message,
        direction: Direction,
        (radio, peer): (u8, Option<IpAddr>),
    ) -> Slot {
        let at_via = self.directory.find(self.via_key(message, radio));
        let at_peer = peer.and_then(|peer| self.at_address(peer));
        let neighbour = match (peer, at_peer) {
            (Some(_), None) => None,
            _ => at_via.or(at_peer),
        };
        // Phones behind one address differ in their identities.
        let (imei, identity) = names(message, direction);
        let bears_it = |slot: &Slot| {
            let identities = self.directory.get(*slot).map(|tracked| &tracked.phone.identities);
            identities.is_some_and(|all| all.iter().any(|known| Some(known.as_str()) == identity))
        };
        let owner = identity.and_then(|identity| self.owner_of(identity));
        let neighbour = neighbour.filter(bears_it).or(owner).or(neighbour);
        // The log began with what the network sent to it.
        let nameless = self.latest(radio).filter(|slot| {
            let is_nameless = |tracked: &super::Tracked| {
                tracked.phone.imei.is_none() && tracked.phone.identities.is_empty()
            };
            peer.is_none() && self.directory.get(*slot).is_some_and(is_nameless)
        });
        let only = self.latest(radio).filter(|_| {
            !self.log.is_shared
                && peer.is_none()
                && imei.is_none()
                && message.method() != Method::Register
        });
        self.identify(&Introduction::of(message), direction, neighbour.or(nameless).or(only))
    }

    fn owner_of(&self, identity: &str) -> Option<Slot> {
        self.directory.find(Key::Identity(self.directory.fingerprint(identity)))
    }

    /// The phone of a transaction that the network begins. `None` if a server sends it onwards.
    fn addressee(&mut self, message: &Message, radio: u8, writer: Writer) -> Option<Slot> {
        let target = message.request_uri().and_then(Uri::parse).map(|uri| uri.host);
        let host = target.or_else(|| contact_host(message));
        let at_host = host.and_then(|host| self.directory.find(self.host_key(host, radio)));
        let named = message.address(Name::To).and_then(|to| self.owner_of(to.uri));
        let Writer::Server { peer } = writer else {
            return Some(at_host.or(named).or(self.latest(radio)).unwrap_or_else(|| self.create()));
        };
        let known = match peer {
            Some(peer) => self.at_address(peer).map(|slot| at_host.unwrap_or(slot)),
            None => at_host.or(named),
        };
        // Without its registration, a called phone shows by its answer or by being all there is.
        let is_callee = match message.is_request() {
            true => self.latest(radio).is_none() && message.method() == Method::Invite,
            false => message.has(Name::PAccessNetworkInfo),
        };
        known.or_else(|| is_callee.then(|| self.create()))
    }

    /// For a log that does not say who sent what: the phone is the one whose
    /// Via stands alone on requests that only a phone would send.
    fn direction_by_via(&self, message: &Message, radio: u8, is_to_phone: bool) -> Direction {
        let has_marks = has_any(message, &[Name::PAccessNetworkInfo, Name::SecurityVerify]);
        let is_phone_like = match message.method() {
            Method::Register => true,
            _ if is_to_phone && !message.has(Name::Route) => false,
            _ if message.has(Name::RecordRoute) && message.is_request() => false,
            // A proxy sends these itself, with a single Via and perhaps a Route.
            Method::Ack | Method::Cancel => has_marks,
            _ if message.is_request() && (has_marks || message.has(Name::Route)) => true,
            // With no other sign, a log is taken to begin with a transaction of the phone's.
            Method::Invite | Method::Subscribe => {
                self.latest(radio).is_none()
                    && !has_marks
                    && !(message.is_request() && message.has(Name::PAssertedIdentity))
            }
            _ => false,
        };
        let is_own = self.directory.find(self.via_key(message, radio)).is_some()
            || is_phone_like && has_one_via(message)
            || is_from_device(message);
        if is_own == message.is_request() { Direction::Uplink } else { Direction::Downlink }
    }
}
