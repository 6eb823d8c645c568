//! Ties signalling to phones: by the modem, the uplink tunnel, the address or the identity, and
//! never by time.

use std::net::IpAddr;
use std::sync::Arc;

use super::directory::{Clue, Key, Slot};
use super::traces::Passing;
use super::trails::{Trail, uplinks};
use super::{Phone, Phones, Tracked};
use crate::capture::Direction;
use crate::net::{Carriage, Sighting, Signal, Source, imsi_of};
use crate::radio::Identity;
use crate::radio::nas::Address;
use crate::session::imei_digits;
use crate::sip::Message;

/// What a message that a phone sends or gets shows of it beyond doubt. Downlink tunnels are no
/// such thing: a base station hands their numbers on at every release.
fn carriage_clue(carriage: Carriage, direction: Direction) -> Option<Clue> {
    match carriage {
        Carriage::Modem(modem) => Some(Clue::Modem(modem)),
        Carriage::Tunnel(teid) if direction == Direction::Uplink => Some(Clue::Uplink(teid)),
        _ => None,
    }
}

impl Phones {
    pub(super) fn add_signal(&mut self, signal: Arc<Signal>) {
        let slot = self.trails.note(&signal);
        let former = signal.formerly.and_then(|it| self.trails.find(Clue::Subscriber(it)));
        let former = former.filter(|former| *former != slot);
        let former = former.map(|it| self.trails.directory.remove(it));
        let Trail { waiting, owner, .. } = former.unwrap_or_default();
        let trail = self.trails.directory.get_mut(slot);
        trail.owner = trail.owner.or(owner);
        trail.waiting.absorb(waiting.signals);
        trail.waiting.push(signal.clone());
        if let Some(phone) = self.owner(slot).or_else(|| self.known_from_sip(slot, &signal)) {
            self.tie(slot, phone);
        }
    }

    fn owner(&self, trail: Slot) -> Option<Slot> {
        self.trails.directory.get(trail)?.owner
    }

    /// The phone that NAS gave an address to last.
    pub(super) fn owner_of_grant(&self, address: IpAddr) -> Option<Slot> {
        self.owner(self.trails.find(Clue::Address(Address::part_of(address)))?)
    }

    /// For signalling that comes after the SIP, as in a capture that begins on a connection.
    fn known_from_sip(&self, trail: Slot, signal: &Signal) -> Option<Slot> {
        let by_clue = |clue| self.directory.find(Key::Clue(clue));
        if let Source::Modem(modem) = signal.source
            && let Some(phone) = by_clue(Clue::Modem(modem))
        {
            return Some(phone);
        }
        // A tunnel that comes with NAS is new, and may have the number of a released one.
        let mut lasting = uplinks(signal).filter(|_| {
            !signal.control.iter().flat_map(|it| &it.bearers).any(|bearer| bearer.has_nas)
        });
        let imei = self.trails.directory.get(trail)?.imei;
        let by_imei = imei.and_then(|imei| self.directory.find(Key::Imei(imei)));
        // A voice bearer follows the SIP that asks for it, so the address is its last user's.
        let by_filter = || {
            let phone = signal.messages().find_map(|it| self.at_address(it.filtered_address?))?;
            let known = self.directory.get(phone)?.phone.imei.as_deref().and_then(imei_digits);
            known.zip(imei).is_none_or(|(a, b)| a == b).then_some(phone)
        };
        by_imei.or_else(|| lasting.find_map(|teid| by_clue(Clue::Uplink(teid)))).or_else(by_filter)
    }

    fn tie(&mut self, trail: Slot, phone: Slot) {
        let trail = self.trails.directory.get_mut(trail);
        trail.owner = Some(phone);
        let mut signals = std::mem::take(&mut trail.waiting).signals;
        if !signals.is_empty() {
            let own = &mut self.directory.get_mut(phone).phone.signalling;
            let newest = own.signals.last().map_or(0, |signal| signal.last_frame());
            match signals.len() == 1 && signals[0].last_frame() >= newest {
                true => own.push(signals.remove(0)),
                false => own.absorb(signals),
            }
        }
    }

    /// The phone whose modem or tunnel this is. It tells whose an anonymous call from a new address is.
    pub(super) fn owner_of_carriage(&self, sighting: &Sighting, way: Direction) -> Option<Slot> {
        let clue = carriage_clue(sighting.carriage, way).filter(|_| self.trails.has_any)?;
        self.owner(self.trails.find(clue)?)
    }

    /// Gives a phone the signalling that one of its SIP messages shows to be its own. `opening` is
    /// that message, if it opens a dialog.
    pub(super) fn claim_signalling(
        &mut self,
        phone: Slot,
        passing: Passing,
        opening: Option<&Message>,
    ) {
        let Passing { frame, carriage, direction, address: own_address } = passing;
        let by_carriage = carriage_clue(carriage, direction);
        if let Some(clue) = by_carriage.filter(|_| opening.is_some()) {
            self.directory.link(Key::Clue(clue), phone);
        }
        if !self.trails.has_any {
            return;
        }
        let imei = self.directory.get_mut(phone).phone.imei.as_deref().and_then(imei_digits);
        let by_address = own_address.map(Address::part_of).map(Clue::Address);
        let clues = [by_carriage, by_address].into_iter().flatten();
        let mut is_found = false;
        for clue in clues {
            let Some(slot) = self.trails.find(clue) else { continue };
            let (owner, trail) = (self.owner(slot), self.trails.directory.get_mut(slot));
            let is_other_device = trail.imei.zip(imei).is_some_and(|(a, b)| a != b);
            // Tunnels and addresses are given to others once their PDN has ended.
            let pdns = || trail.waiting.pdns();
            let fits = match (clue, own_address) {
                (Clue::Modem(_), _) => true,
                _ if owner.is_some() => owner == Some(phone),
                (Clue::Uplink(teid), _) => pdns().with_tunnel(teid, direction, frame).is_some(),
                (Clue::Address(IpAddr::V6(_)), _) if trail.shares_interface => false,
                (_, address) => {
                    !is_other_device
                        && address.is_some_and(|it| pdns().with_address(it, frame).is_some())
                }
            };
            if fits {
                is_found = true;
                self.tie(slot, phone);
            } else if owner.is_none() {
                self.trails.directory.unlink(Key::Clue(clue), slot);
            }
        }
        let Some(opening) = opening else { return };
        // Two phones may share an IMSI, so it counts only where nothing else speaks.
        let is_in_tunnel = matches!(carriage, Carriage::Tunnel(_));
        let imsi = imsi_of(opening).filter(|_| !is_found && !is_in_tunnel);
        let imsi = imsi.and_then(|digits| digits.parse().ok()).map(|it| Key::Clue(Clue::Imsi(it)));
        for key in [imei.map(Key::Imei), imsi].into_iter().flatten() {
            let Some(slot) = self.trails.directory.find(key) else { continue };
            let known = self.trails.directory.get_mut(slot).imei;
            if self.owner(slot).is_none() && known.zip(imei).is_none_or(|(a, b)| a == b) {
                self.tie(slot, phone);
            }
        }
    }

    /// A trail that no SIP has claimed is handed on as a phone without SIP.
    pub(super) fn list_untied_trails(&mut self) {
        let trails = std::mem::take(&mut self.trails.directory).into_values();
        let mut trails: Vec<_> = trails.filter(|it| !it.waiting.signals.is_empty()).collect();
        trails.sort_by_key(|it| it.waiting.signals.last().map(|signal| signal.last_frame()));
        for trail in trails {
            self.census.untied += trail.waiting.signals.len() as u64;
            let imei =
                trail.imei.map(|it| format!("{:08}-{:06}-0", it / 1_000_000, it % 1_000_000));
            let mut phone = Phone { imei, ..Phone::default() };
            let given = trail.waiting.signals.iter().flat_map(|signal| signal.messages());
            given.filter_map(|it| it.address?.v4).for_each(|v4| phone.add_address(v4.into()));
            for identity in trail.waiting.signals.iter().flat_map(|signal| signal.identities()) {
                if let Identity::Imsi(digits) = identity {
                    phone.add_identity(&format!("imsi:{digits}"));
                }
            }
            phone.signalling = trail.waiting;
            self.directory.insert(Tracked { phone, ..Tracked::default() });
        }
    }
}
