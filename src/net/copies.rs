//! Tells a packet's copies at other taps from its retransmissions.

use std::hash::{BuildHasher, Hash};

use foldhash::fast::FixedState;
use smallvec::SmallVec;

use super::packet::{Moment, Packet};
use super::table::{SECOND, Table};

/// Copies of one packet have been seen 0.83 s apart.
pub(super) const WINDOW: u64 = 2 * SECOND;
/// A mirror port repeats a frame within this. SIP waits ten times as long (T1).
const ECHO: u64 = SECOND / 20;
const MAX_TAPS: usize = 16;
/// So many messages may lie between the two sights of one on either side of IPsec.
const RECENT: usize = 8;
/// More than can wait for a copy.
const GENERATION: usize = 28_000;

#[derive(Default)]
struct History {
    transmissions: u32,
    taps: SmallVec<[Tap; 1]>,
}

struct Tap {
    id: u64,
    count: u32,
    last: Sight,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Sight {
    pub at: Moment,
    pub in_esp: bool,
}

impl Sight {
    /// Too soon for a retransmission.
    fn echoes(self, earlier: Sight) -> bool {
        match self.at.nanoseconds_from(earlier.at) {
            Some(apart) => apart < ECHO,
            None => self.at.frame == earlier.at.frame + 1,
        }
    }
}

/// How a second sight of the same bytes at the same tap is to be taken.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Again {
    /// The IP identification is the same too, so it is the same packet.
    Copy,
    /// It has a new ESP sequence number, or comes from a log that never repeats itself.
    Retransmission,
    /// Only the time can tell.
    Unknown,
}

pub(super) struct Copies {
    seen: Table<u64, History>,
    turned: Moment,
    /// The IP identification and the hash of the last packet.
    last: (u32, u64),
    /// An identification that two different packets had in a row, as packet generators send.
    constant_id: u32,
    /// A ring of the last messages, by a hash without the IP identification.
    recent: [(u64, Sight); RECENT],
    next_recent: usize,
}

impl Copies {
    pub(super) fn new() -> Copies {
        Copies {
            seen: Table::new(GENERATION),
            turned: Moment::default(),
            last: (0, 0),
            constant_id: 0,
            recent: Default::default(),
            next_recent: 0,
        }
    }

    /// The earlier sight of a packet that is a copy. `payload` is what follows the transport header.
    pub(super) fn original(&mut self, packet: &Packet, payload: &[u8]) -> Option<Sight> {
        let hash = FixedState::default().hash_one((packet.host_prints(), packet.ports, payload));
        let sight = Sight { at: packet.moment(), in_esp: packet.from_esp };
        // IPsec may change the identification, and a host shows both of its sides at one tap.
        let is_other_side = |(known, earlier): &&(u64, Sight)| {
            *known == hash && earlier.in_esp != sight.in_esp && sight.echoes(*earlier)
        };
        if let Some((_, earlier)) = self.recent.iter().find(is_other_side) {
            return Some(*earlier);
        }
        self.recent[self.next_recent] = (hash, sight);
        self.next_recent = (self.next_recent + 1) % RECENT;
        let (last_id, last_hash) = std::mem::replace(&mut self.last, (packet.id, hash));
        if packet.id != 0 && last_id == packet.id && last_hash != hash {
            self.constant_id = packet.id;
        }
        let again = match packet.id {
            _ if packet.from_esp => Again::Retransmission,
            id if id == 0 || id == self.constant_id => Again::Unknown,
            _ => Again::Copy,
        };
        // In IPv6 it is that of ESP's fragments, which a tap behind IPsec never sees.
        let id = if packet.from_esp && packet.hosts.0.is_ipv6() { 0 } else { packet.id };
        self.earlier((hash, id), packet.tap, sight, again)
    }

    /// The sight at the first tap, if this one is a copy. The sender has sent `content` as often as
    /// the tap that saw it most.
    pub(super) fn earlier(
        &mut self,
        content: impl Hash,
        tap: u64,
        sight: Sight,
        again: Again,
    ) -> Option<Sight> {
        let now = sight.at;
        if now.time.is_some() && now.nanoseconds_from(self.turned).is_none_or(|age| age > WINDOW) {
            // A clock that jumps to and fro must not clear the table at every frame.
            if now.frame >= self.turned.frame + 256 {
                self.seen.turn(|_| false);
                self.turned = now;
            }
        }
        self.seen.age(|_| false);
        let history = self.seen.entry(FixedState::default().hash_one(content), History::default);
        if history.taps.iter().all(|tap| now.nanoseconds_from(tap.last.at) > Some(WINDOW)) {
            *history = History::default();
        }
        let first = history.taps.first().map(|tap| tap.last);
        let Some(known) = history.taps.iter_mut().find(|known| known.id == tap) else {
            if history.taps.len() < MAX_TAPS {
                history.taps.push(Tap { id: tap, count: 1, last: sight });
            }
            history.transmissions = history.transmissions.max(1);
            return first;
        };
        let again = if known.last.in_esp == sight.in_esp { again } else { Again::Unknown };
        if again == Again::Copy || (again == Again::Unknown && sight.echoes(known.last)) {
            return first;
        }
        (known.count, known.last) = (known.count.saturating_add(1), sight);
        let before = history.transmissions;
        history.transmissions = before.max(known.count);
        first.filter(|_| known.count <= before)
    }
}
