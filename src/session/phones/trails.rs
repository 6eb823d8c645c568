//! Signalling comes before the SIP that says whose it is, and waits as a trail.

use std::net::IpAddr;

use super::directory::{Clue, Directory, Key, Slot};
use crate::net::{Signal, SignalLoss, Source};
use crate::radio::nas::Address;
use crate::radio::{BearerChange, Identity, Teid};
use crate::session::{Signalling, imei_digits};

/// Beyond this many, further losses widen the last one.
const MAX_LOSSES: usize = 1024;

#[derive(Default)]
pub(super) struct Trail {
    /// From then on the signals go straight to this phone.
    pub owner: Option<Slot>,
    pub waiting: Signalling,
    pub imei: Option<u64>,
    /// Another subscriber was given one of its interface identifiers first.
    pub shares_interface: bool,
}

#[derive(Default)]
pub(super) struct Trails {
    pub directory: Directory<Trail>,
    pub has_any: bool,
    pub losses: Vec<SignalLoss>,
}

impl Trails {
    pub(super) fn find(&self, clue: Clue) -> Option<Slot> {
        self.directory.find(Key::Clue(clue))
    }

    pub(super) fn add_loss(&mut self, loss: SignalLoss) {
        match self.losses.get_mut(MAX_LOSSES - 1) {
            Some(last) => {
                last.source = last.source.filter(|_| last.source == loss.source);
                last.first_frame = last.first_frame.min(loss.first_frame);
                last.last_frame = last.last_frame.max(loss.last_frame);
            }
            None => self.losses.push(loss),
        }
    }

    /// The trail of a signal, which from now on is found by what the signal names.
    pub(super) fn note(&mut self, signal: &Signal) -> Slot {
        let own = Clue::Subscriber(signal.subscriber);
        let slot = self.find(own).unwrap_or_else(|| self.directory.insert(Trail::default()));
        self.has_any = true;
        let mut clues = Vec::new();
        let bare = |teid: Teid| Teid { address: IpAddr::from([0; 4]), ..teid };
        clues.extend(uplinks(signal).flat_map(|teid| [teid, bare(teid)]).map(Clue::Uplink));
        for part in signal.messages().filter_map(|it| it.address).flat_map(Address::parts) {
            let is_taken = self.find(Clue::Address(part)).is_some_and(|holder| holder != slot);
            self.directory.get_mut(slot).shares_interface |= is_taken && part.is_ipv6();
            clues.push(Clue::Address(part));
        }
        let trail = self.directory.get_mut(slot);
        for identity in signal.identities() {
            match identity {
                Identity::Imsi(digits) => clues.extend(digits.parse().ok().map(Clue::Imsi)),
                Identity::Imei(digits) | Identity::Imeisv(digits) => {
                    trail.imei = imei_digits(digits)
                }
                _ => {}
            }
        }
        let imei = trail.imei.map(Key::Imei);
        if let Source::Modem(modem) = signal.source {
            clues.push(Clue::Modem(modem));
        }
        for key in clues.into_iter().map(Key::Clue).chain(imei).chain([Key::Clue(own)]) {
            self.directory.link(key, slot);
        }
        slot
    }
}

pub(super) fn uplinks(signal: &Signal) -> impl Iterator<Item = Teid> {
    let bearers = signal.control.iter().flat_map(|control| &control.bearers);
    let requested = bearers.filter(|bearer| bearer.change == BearerChange::Requested);
    requested.flat_map(|bearer| bearer.tunnels.iter().copied())
}
