//! Gives each trouble to the phones that it may concern, and to no others.

use super::Phones;
use super::directory::{Host, Key, Slot};
use super::roles::Role;
use crate::capture::Direction;
use crate::net::{Trouble, TroubleKind};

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
