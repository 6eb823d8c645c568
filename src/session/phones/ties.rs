//! Ties signalling to phones: by the modem, the uplink tunnel, the address or the identity, and
//! never by time.

use std::net::IpAddr;

use super::directory::{Clue, Key, Slot};
use super::hints::Hint;
use super::introduction::Introduction;
use super::scratch::StoreError;
use super::traces::Passing;
use super::trails::Trail;
use super::{Phone, Phones, Tracked};
use crate::capture::Direction;
use crate::net::Carriage;
use crate::radio::Identity;
use crate::radio::nas::Address;
use crate::session::{Pdns, imei_digits};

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
    /// The shelf's next.
    pub(super) fn add_signal(&mut self) -> Result<(), StoreError> {
        let label = self.shelf.next_label()?;
        let slot = self.trails.note(&label);
        if let Some(&Hint::Formerly(former)) = label.hints.first()
            && let Some(former) = self.trails.find(Clue::Subscriber(former))
            && former != slot
        {
            let Trail { waiting, owner, .. } = self.trails.directory.remove(former);
            let trail = self.trails.directory.get_mut(slot);
            trail.owner = trail.owner.or(owner);
            trail.waiting.absorb(waiting);
        }
        self.trails.directory.get_mut(slot).waiting.push(label.signal, &self.shelf)?;
        let owner = self.owner(slot).or_else(|| self.known_from_sip(slot, &label.hints));
        owner.map_or(Ok(()), |phone| self.tie(slot, phone))
    }

    fn owner(&self, trail: Slot) -> Option<Slot> {
        self.trails.directory.get(trail)?.owner
    }

    /// The phone that NAS gave an address to last.
    pub(super) fn owner_of_grant(&self, address: IpAddr) -> Option<Slot> {
        self.owner(self.trails.find(Clue::Address(Address::part_of(address)))?)
    }

    /// For signalling that comes after the SIP, as in a capture that begins on a connection.
    fn known_from_sip(&self, trail: Slot, hints: &[Hint]) -> Option<Slot> {
        let by_clue = |clue| self.directory.find(Key::Clue(clue));
        if let Some(&Hint::Modem(modem)) = hints.last()
            && let Some(phone) = by_clue(Clue::Modem(modem))
        {
            return Some(phone);
        }
        let imei = self.trails.directory.get(trail)?.imei;
        let by_imei = imei.and_then(|imei| self.directory.find(Key::Imei(imei)));
        let by_tunnel = || {
            hints.iter().find_map(|hint| match *hint {
                Hint::Uplink { teid, is_new: false } => by_clue(Clue::Uplink(teid)),
                _ => None,
            })
        };
        // A voice bearer follows the SIP that asks for it, so the address is its last user's.
        let by_filter = || {
            let phone = hints.iter().find_map(|hint| match *hint {
                Hint::Filtered(address) => self.at_address(address),
                _ => None,
            })?;
            self.imei_of(phone).zip(imei).is_none_or(|(a, b)| a == b).then_some(phone)
        };
        by_imei.or_else(by_tunnel).or_else(by_filter)
    }

    fn imei_of(&self, phone: Slot) -> Option<u64> {
        imei_digits(self.directory.get(phone)?.phone.imei.as_deref()?)
    }

    fn tie(&mut self, trail: Slot, phone: Slot) -> Result<(), StoreError> {
        let trail = self.trails.directory.get_mut(trail);
        trail.owner = Some(phone);
        let waiting = std::mem::take(&mut trail.waiting);
        let own = &mut self.directory.get_mut(phone).signals;
        match *waiting.all() {
            [only] if Some(only.last_frame) >= own.last_frame() => own.push(only, &self.shelf)?,
            _ => own.absorb(waiting),
        }
        Ok(())
    }

    /// The phone whose modem or tunnel this is. It tells whose an anonymous call from a new address is.
    pub(super) fn owner_of_carriage(&self, carriage: Carriage, way: Direction) -> Option<Slot> {
        let clue = carriage_clue(carriage, way).filter(|_| self.trails.has_any)?;
        self.owner(self.trails.find(clue)?)
    }

    /// Gives a phone the signalling that one of its SIP messages shows to be its own. `opening` is
    /// that message, if it opens a dialog.
    pub(super) fn claim_signalling(
        &mut self,
        phone: Slot,
        passing: Passing,
        opening: Option<&Introduction<'_>>,
    ) -> Result<(), StoreError> {
        let Passing { carriage, direction, address: own_address, .. } = passing;
        let by_carriage = carriage_clue(carriage, direction);
        if let Some(clue) = by_carriage.filter(|_| opening.is_some()) {
            self.directory.link(Key::Clue(clue), phone);
        }
        if !self.trails.has_any {
            return Ok(());
        }
        let by_address = own_address.map(Address::part_of).map(Clue::Address);
        let clues = [by_carriage, by_address].into_iter().flatten();
        let mut is_found = false;
        for clue in clues {
            let Some(slot) = self.trails.find(clue) else { continue };
            let owner = self.owner(slot);
            let fits = match (clue, owner) {
                (Clue::Modem(_), _) => true,
                (_, Some(owner)) => owner == phone,
                (_, None) => self.carries(slot, clue, phone, passing)?,
            };
            if fits {
                is_found = true;
                // Nothing waits on a trail that has an owner.
                if owner != Some(phone) {
                    self.tie(slot, phone)?;
                }
            } else if owner.is_none() {
                self.trails.directory.unlink(Key::Clue(clue), slot);
            }
        }
        let Some(opening) = opening else { return Ok(()) };
        let imei = self.imei_of(phone);
        // Two phones may share an IMSI, so it counts only where nothing else speaks.
        let is_in_tunnel = matches!(carriage, Carriage::Tunnel(_));
        let imsi =
            opening.imsi.filter(|_| !is_found && !is_in_tunnel).map(|it| Key::Clue(Clue::Imsi(it)));
        for key in [imei.map(Key::Imei), imsi].into_iter().flatten() {
            let Some(slot) = self.trails.directory.find(key) else { continue };
            let known = self.trails.directory.get_mut(slot).imei;
            if self.owner(slot).is_none() && known.zip(imei).is_none_or(|(a, b)| a == b) {
                self.tie(slot, phone)?;
            }
        }
        Ok(())
    }

    /// Whether a message passed in a PDN of the trail that its tunnel or address leads to. Both are
    /// given to others once their PDN has ended.
    fn carries(
        &self,
        trail: Slot,
        clue: Clue,
        phone: Slot,
        Passing { frame, direction, address, .. }: Passing,
    ) -> Result<bool, StoreError> {
        let Some(trail) = self.trails.directory.get(trail) else { return Ok(false) };
        let signals = trail.waiting.about_pdns(&self.shelf)?;
        let pdns = Pdns::of(&signals);
        Ok(match clue {
            Clue::Uplink(teid) => pdns.with_tunnel(teid, direction, frame).is_some(),
            Clue::Address(IpAddr::V6(_)) if trail.shares_interface => false,
            _ => {
                let is_other_device =
                    trail.imei.zip(self.imei_of(phone)).is_some_and(|(a, b)| a != b);
                !is_other_device && address.is_some_and(|it| pdns.with_address(it, frame).is_some())
            }
        })
    }

    /// A trail that no SIP has claimed is handed on as a phone without SIP.
    pub(super) fn list_untied_trails(&mut self) -> Result<(), StoreError> {
        let trails = std::mem::take(&mut self.trails.directory).into_values();
        let mut trails: Vec<_> = trails.filter(|it| !it.waiting.all().is_empty()).collect();
        trails.sort_by_key(|it| it.waiting.last_frame());
        for trail in trails {
            let signals = self.shelf.read(trail.waiting.all())?;
            self.census.untied += signals.len() as u64;
            let imei =
                trail.imei.map(|it| format!("{:08}-{:06}-0", it / 1_000_000, it % 1_000_000));
            let mut phone = Phone { imei, ..Phone::default() };
            let given = signals.iter().flat_map(|signal| signal.messages());
            given.filter_map(|it| it.address?.v4).for_each(|v4| phone.add_address(v4.into()));
            for identity in signals.iter().flat_map(|signal| signal.identities()) {
                if let Identity::Imsi(digits) = identity {
                    phone.add_identity(&format!("imsi:{digits}"));
                }
            }
            self.directory.insert(Tracked { phone, signals: trail.waiting, ..Tracked::default() });
        }
        Ok(())
    }
}
