//! Gives each trouble to the phones that it may concern, and to no others.

use std::net::IpAddr;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::Phones;
use super::directory::{Host, Key, Slot};
use super::roles::Role;
use crate::capture::{Direction, FrameNumber};
use crate::net::{Path, Trouble, TroubleKind};
use crate::session::Phone;
use crate::session::drops::Drops;

type Hosts = (IpAddr, IpAddr);

#[derive(Default)]
pub(super) struct Losses {
    pub of_all: Drops,
    /// Packets that give out before they show what they hold, by their hosts. If those are the
    /// ends of a tunnel, they may be of anyone in it.
    opaque: HashMap<Hosts, Drops>,
    /// The last loss between hosts of which neither was a known phone's at the time.
    strays: HashMap<Hosts, FrameNumber>,
    /// The last of those that no address explains in the end.
    last_stray: Option<FrameNumber>,
}

impl Losses {
    /// Adds what was not addressed to a phone and may yet be its own.
    pub(super) fn tell(&self, mut phone: Phone) -> Phone {
        phone.stray_loss = phone.stray_loss.max(self.last_stray);
        let mut tunnels = SmallVec::<[(Hosts, Direction); 4]>::new();
        for leg in phone.messages.iter().take_while(|_| !self.opaque.is_empty()) {
            let Path::Wire(wire) = &leg.sighting.path else { continue };
            let carrier = wire.carrier.filter(|carrier| self.opaque.contains_key(carrier));
            if let Some(carrier) = carrier
                && !tunnels.iter().rev().take(16).any(|known| known.0 == carrier)
            {
                tunnels.push((carrier, leg.direction));
            }
        }
        let first = phone.messages.first().and_then(|leg| leg.sighting.frames.first().copied());
        for (carrier, direction) in tunnels {
            for trouble in self.opaque[&carrier].since(first) {
                let is_known = |(known, way): &(Trouble, Direction)| {
                    (known.last_frame, *way) == (trouble.last_frame, direction)
                };
                if !phone.troubles.iter().any(is_known) {
                    phone.add_trouble(trouble.clone(), direction);
                }
            }
        }
        self.of_all.tell(phone)
    }
}

impl Phones {
    pub(super) fn add_trouble(&mut self, trouble: Trouble) {
        let hosts = (trouble.source, trouble.destination);
        if self.log.is_shared && trouble.source.is_unspecified() {
            return self.losses.of_all.add(trouble);
        }
        let ends = match trouble.kind {
            TroubleKind::LogRecord { direction } if trouble.source.is_unspecified() => {
                self.ends_in_log(direction)
            }
            _ => vec![
                (self.at_address(hosts.0), Direction::Uplink),
                (self.at_address(hosts.1), Direction::Downlink),
            ],
        };
        let mut is_stray = trouble.kind.is_loss();
        for (slot, direction) in ends {
            if let Some(slot) = slot {
                self.directory.get_mut(slot).phone.add_trouble(trouble.clone(), direction);
                is_stray = false;
            }
        }
        if is_stray {
            let last = self.losses.strays.entry(hosts).or_default();
            *last = trouble.last_frame.max(*last);
        }
        use TroubleKind::{FragmentsMissing, SnapLength, Unreadable};
        if matches!(trouble.kind, FragmentsMissing | SnapLength | Unreadable) {
            self.losses.opaque.entry(hosts).or_default().add(trouble);
        }
    }

    /// A lost record without addresses may concern any SIM of the device that wrote the log.
    fn ends_in_log(&self, direction: Option<Direction>) -> Vec<(Option<Slot>, Direction)> {
        let directions = match &direction {
            Some(known) => std::slice::from_ref(known),
            None => &[Direction::Uplink, Direction::Downlink],
        };
        let radios = (0..4).map(|radio| self.directory.find(Key::Host(Host::Radio(radio))));
        radios.flat_map(|slot| directions.iter().map(move |direction| (slot, *direction))).collect()
    }

    /// A stray loss may hide what a phone sent from a new address, unless the address has since
    /// turned out to be one phone's, or both are the network's.
    pub(super) fn settle_strays(&mut self) {
        for ((source, destination), frame) in std::mem::take(&mut self.losses.strays) {
            let owner = |address| self.at_address(address).or(self.owner_of_grant(address));
            let is_network = |address| self.roles.of(Host::Address(address, 0)) == Role::Network;
            let last = match owner(source).or(owner(destination)) {
                Some(slot) => &mut self.directory.get_mut(slot).phone.stray_loss,
                None if is_network(source) && is_network(destination) => continue,
                None => &mut self.losses.last_stray,
            };
            *last = Some(frame).max(*last);
        }
    }
}
