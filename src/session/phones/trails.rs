//! Signalling comes before the SIP that says whose it is, and waits as a trail.

use std::net::IpAddr;

use super::directory::{Clue, Directory, Key, Slot};
use super::hints::Hint;
use super::pile::Pile;
use super::shelf::Label;
use crate::net::SignalLoss;
use crate::radio::Teid;

/// Beyond this many, further losses widen the last one.
const MAX_LOSSES: usize = 1024;

#[derive(Default)]
pub(super) struct Trail {
    /// From then on the signals go straight to this phone.
    pub owner: Option<Slot>,
    pub waiting: Pile,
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
    pub(super) fn note(&mut self, label: &Label) -> Slot {
        let own = Clue::Subscriber(label.subscriber);
        let known = self.find(own);
        let slot = known.unwrap_or_else(|| self.directory.insert(Trail::default()));
        self.has_any = true;
        for hint in &label.hints {
            match *hint {
                Hint::Given(part @ IpAddr::V6(_)) => {
                    let is_taken = self.find(Clue::Address(part)).is_some_and(|it| it != slot);
                    self.directory.get_mut(slot).shares_interface |= is_taken;
                }
                Hint::Imei(imei) => self.directory.get_mut(slot).imei = imei,
                _ => {}
            }
        }
        let imei = self.directory.get_mut(slot).imei;
        let mut link = |clue| self.directory.link(Key::Clue(clue), slot);
        for hint in &label.hints {
            match *hint {
                Hint::Uplink { teid, .. } => {
                    link(Clue::Uplink(teid));
                    link(Clue::Uplink(Teid { address: IpAddr::from([0; 4]), ..teid }));
                }
                Hint::Given(part) => link(Clue::Address(part)),
                Hint::Imsi(imsi) => link(Clue::Imsi(imsi)),
                Hint::Modem(modem) => link(Clue::Modem(modem)),
                Hint::Formerly(_) | Hint::Filtered(_) | Hint::Imei(_) => {}
            }
        }
        if let Some(imei) = imei {
            self.directory.link(Key::Imei(imei), slot);
        }
        // Any other name may have displaced its own.
        if known.is_none() || imei.is_some() || !label.hints.is_empty() {
            self.directory.link(Key::Clue(own), slot);
        }
        slot
    }
}
