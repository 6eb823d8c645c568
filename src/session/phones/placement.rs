//! Whose message is this? Phones are joined across addresses by IMEI and identity.

use std::net::IpAddr;

use super::directory::{Host, Key, Slot};
use super::introduction::{First, Introduction};
use super::roles::Role;
use super::{Phones, StoreError, Tracked};
use crate::capture::Direction;
use crate::net::{Sighting, Wire};
use crate::session::imei_digits;
use crate::sip::Method;

/// The phone, the direction, and whether this is the first message of its Call-ID.
pub(super) type Placement = (Slot, Direction, bool);

impl Phones {
    /// For the first message of a leg; `None` if neither end is a phone. `answer` fetches the
    /// response in which its receiver first gives a Contact.
    pub(super) fn place_on_wire(
        &mut self,
        First { wire, carriage, message, .. }: &First<'_>,
        answer: impl FnOnce() -> Result<Option<Sighting>, StoreError>,
    ) -> Result<Option<Placement>, StoreError> {
        let call = self.directory.fingerprint(message.call_id);
        let ends = [
            (Host::of(wire.source, wire.destination), Direction::Uplink),
            (Host::of(wire.destination, wire.source), Direction::Downlink),
        ];
        for (host, direction) in ends {
            if let Some(slot) = self.directory.find(Key::Leg(call, host)) {
                return Ok(Some((slot, direction, false)));
            }
        }
        if let Some((slot, direction)) = self.in_dialog_elsewhere(message, call, ends) {
            self.link_leg(slot, message, wire, direction);
            return Ok(Some((slot, direction, false)));
        }
        let is_known = |host| self.directory.find(Key::Host(host)).is_some();
        let standing = |(host, _): &(Host, Direction)| {
            (self.roles.strength(*host), is_known(*host) && self.roles.of(*host) != Role::Network)
        };
        let [sender, receiver] = ends.each_ref().map(standing);
        if sender.max(receiver) == (None, false) {
            return Ok(None);
        }
        let (host, direction) = ends[usize::from(receiver > sender)];
        let neighbour = (self.directory.find(Key::Host(host)))
            .or_else(|| self.directory.find(Key::Leg(call, Host::Radio(0))))
            .or_else(|| self.at_address(own_of(wire.tunnel?, direction)))
            .or_else(|| self.owner_of_carriage(*carriage, direction));
        // A called phone names itself in its answer.
        let answer = if direction == Direction::Downlink { answer()? } else { None };
        let answer = answer.as_ref().map(|sighting| Introduction::of(&sighting.message));
        let answer = answer.as_ref();
        let slot = match answer.filter(|it| it.names(Direction::Uplink) != (None, None)) {
            Some(answer) => self.identify(answer, Direction::Uplink, neighbour),
            None => self.identify(message, direction, neighbour),
        };
        if let Some(called) = message.called_party.filter(|_| direction == Direction::Downlink) {
            self.name(slot, None, Some(called));
        }
        let own_tag = match message.is_own_transaction(direction) {
            true => message.from_tag,
            false => answer.unwrap_or(message).to_tag,
        };
        if let Some(tag) = own_tag.filter(|_| message.method != Method::Register) {
            self.directory.link(self.side(call, tag), slot);
        }
        let tracked = self.directory.get_mut(slot);
        tracked.phone.is_guess = self.roles.of(host) != Role::Phone
            && (tracked.phone.is_guess || tracked.tickets.is_empty());
        self.link_leg(slot, message, wire, direction);
        Ok(Some((slot, direction, true)))
    }

    fn side(&self, call: u64, tag: &str) -> Key {
        Key::Side(call ^ self.directory.fingerprint(tag).rotate_left(1))
    }

    /// The phone that goes on with one of its dialogs from another address, as its tag shows.
    fn in_dialog_elsewhere(
        &self,
        message: &Introduction<'_>,
        call: u64,
        [sender, receiver]: [(Host, Direction); 2],
    ) -> Option<(Slot, Direction)> {
        let (host, direction) = if message.is_request { sender } else { receiver };
        let is_in_dialog = message.method == Method::Cancel || message.to_tag.is_some();
        if !is_in_dialog || self.roles.of(host) == Role::Network {
            return None;
        }
        let slot = self.directory.find(self.side(call, message.from_tag?))?;
        message.has_one_via.then_some((slot, direction))
    }

    /// Makes the phone's end of a message lead to `slot`.
    fn link_leg(
        &mut self,
        slot: Slot,
        message: &Introduction<'_>,
        wire: &Wire,
        direction: Direction,
    ) {
        let own = own_of((wire.source, wire.destination), direction);
        let peer = own_of((wire.destination, wire.source), direction);
        let call = self.directory.fingerprint(message.call_id);
        // On one host only ports tell the sides apart, and replies go to the port in Via.
        let reply_port = message
            .via_port
            .filter(|_| own.ip() == peer.ip() && message.is_own_transaction(direction));
        let replies = reply_port.map(|port| Host::Address(own.ip(), port));
        for host in [Host::of(own, peer)].into_iter().chain(replies) {
            self.directory.link(Key::Leg(call, host), slot);
            self.directory.link(Key::Host(host), slot);
        }
        self.directory.get_mut(slot).phone.add_address(own.ip());
        if let Some(outers) = wire.tunnel {
            self.claim_tunnel_address(slot, own_of(outers, direction));
        }
    }

    /// The phone of a new dialog. `neighbour` is the last one seen at that address.
    pub(super) fn identify(
        &mut self,
        message: &Introduction<'_>,
        direction: Direction,
        neighbour: Option<Slot>,
    ) -> Slot {
        let (imei, identity) = message.names(direction);
        let digits = imei.and_then(imei_digits);
        let is_register = message.method == Method::Register && message.is_request;
        let is_emergency = message.has_sos_contact;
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
            let is_other_account = || {
                let known = &tracked.phone.identities;
                is_register
                    && digits.is_none()
                    && !is_emergency
                    && !known.is_empty()
                    && !known.iter().any(|known| Some(known.as_str()) == identity)
            };
            // A wrong IMEI in the call that a registration announced is a fault, not a new phone.
            is_same_device(tracked) && !is_other_account() || !is_register && tracked.awaits_call
        };
        let directory = &self.directory;
        let account = message.account.map(|name| directory.fingerprint(name));
        let owner =
            identity.and_then(|it| directory.find(Key::Identity(directory.fingerprint(it))));
        // Each SIM of a device is a phone. A second one registers from an address of its own.
        let is_other_sim = |slot: Slot| {
            let known = directory.get(slot).and_then(|tracked| tracked.account);
            known.zip(account).is_some_and(|(known, own)| known != own) && !is_emergency
        };
        let by_imei = digits.and_then(|digits| {
            let has_imei = |slot: &Slot| {
                let known = directory.get(*slot).and_then(|it| it.phone.imei.as_deref());
                known.and_then(imei_digits) == Some(digits)
            };
            let latest = directory.find(Key::Imei(digits))?;
            let sim = [owner, neighbour].into_iter().flatten().find(has_imei);
            sim.or(Some(latest).filter(|latest| !is_other_sim(*latest)))
        });
        let slot = by_imei
            .or_else(|| neighbour.filter(|slot| directory.get(*slot).is_some_and(is_neighbour)))
            .or_else(|| owner.filter(|slot| directory.get(*slot).is_some_and(is_same_device)));
        let slot = slot.unwrap_or_else(|| self.create());
        // What the caller dialled is a name only for a phone that has no other.
        let Tracked { phone, account: first_account, .. } = self.directory.get_mut(slot);
        *first_account = first_account.or(account);
        let is_named = phone.imei.is_some() || !phone.identities.is_empty();
        let is_dialled = direction == Direction::Downlink && message.is_request;
        self.name(slot, imei, identity.filter(|_| !(is_dialled && is_named)));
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
            let is_shared = !other.tickets.is_empty();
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

/// The phone's, of a source and a destination.
fn own_of<T>((source, destination): (T, T), direction: Direction) -> T {
    if direction == Direction::Uplink { source } else { destination }
}
