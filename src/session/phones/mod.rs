//! Sorts a capture's events by phone, keeping only each phone's own leg.
//!
//! A [`Journal`] takes the whole capture first. Then the hosts get their roles, the journal is
//! gone through in order to give each leg to its phone, and a [`roster::Roster`] loads phone by phone.

mod answers;
mod directory;
mod growth;
mod hints;
mod introduction;
mod journal;
mod logged;
mod losses;
mod pile;
mod placement;
mod record;
mod roles;
mod roster;
mod scratch;
mod shelf;
mod signs;
mod sorting;
mod store;
mod ties;
mod traces;
mod tracked;
mod trails;
mod troubles;

use std::net::IpAddr;

use answers::Answers;
use directory::{Directory, Host, Key, Slot};
use foldhash::{HashMap, HashSet};
pub(crate) use journal::Journal;
use losses::Losses;
use roles::Roles;
pub(crate) use roster::Census;
pub(crate) use scratch::StoreError;
use shelf::Shelf;
use traces::Traces;
use tracked::Tracked;
use trails::Trails;

use super::Phone;
use crate::capture::{Direction, FrameNumber};
use crate::net::IkeSighting;

/// What a log has shown of itself so far.
#[derive(Default)]
struct Log {
    /// Its writer has had several phones, so a record that is lost may be of any.
    is_shared: bool,
    /// It looks like a server's, but its writer agrees on security as a phone does.
    server_is_phone: bool,
    /// The peers that a server sends registrations or emergency calls on to.
    nodes: HashSet<IpAddr>,
    /// The legs that a server began with a peer that is no known phone.
    onward: HashSet<Key>,
}

#[derive(Default)]
struct Phones {
    directory: Directory<Tracked>,
    roles: Roles,
    answers: Answers,
    /// For each leg so far: its phone, and whether that sent its first message.
    owners: Vec<Option<(Slot, bool)>>,
    /// By Call-ID, each emergency call; with its first frame while it is on no phone's leg.
    emergencies: HashMap<u64, Option<FrameNumber>>,
    losses: Losses,
    traces: Traces,
    shelf: Shelf,
    trails: Trails,
    log: Log,
    census: Census,
}

impl Phones {
    fn create(&mut self) -> Slot {
        self.directory.insert(Tracked::default())
    }

    fn add_ike(&mut self, sighting: Box<IkeSighting>) {
        let ends =
            [(sighting.source, Direction::Uplink), (sighting.destination, Direction::Downlink)];
        let known = ends
            .into_iter()
            .find_map(|(address, direction)| Some((self.at_address(address)?, direction)));
        let (slot, direction) = known.unwrap_or_else(|| {
            let (address, direction) = ends[usize::from(!sighting.message.from_initiator)];
            let slot = self.create();
            self.claim_tunnel_address(slot, address);
            (slot, direction)
        });
        self.directory.get_mut(slot).phone.ike.push((sighting, direction));
    }

    fn at_address(&self, address: IpAddr) -> Option<Slot> {
        self.directory.find(Key::Host(Host::Address(address, 0)))
    }
}
