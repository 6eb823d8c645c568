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
const GENERATION: usize = 14_000;

#[derive(Default)]
struct History {
    transmissions: u32,
    taps: SmallVec<[Tap; 1]>,
}

struct Tap {
    id: u64,
    count: u32,
    last: Moment,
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
}

impl Copies {
    pub(super) fn new() -> Copies {
        Copies {
            seen: Table::new(GENERATION),
            turned: Moment::default(),
            last: (0, 0),
            constant_id: 0,
        }
    }

    /// `payload` is what follows the transport header.
    pub(super) fn is_copy(&mut self, packet: &Packet, payload: &[u8]) -> bool {
        let hash = FixedState::default().hash_one((packet.hosts, packet.ports, packet.id, payload));
        let (last_id, last_hash) = std::mem::replace(&mut self.last, (packet.id, hash));
        if packet.id != 0 && last_id == packet.id && last_hash != hash {
            self.constant_id = packet.id;
        }
        let again = match packet.id {
            _ if packet.from_esp => Again::Retransmission,
            id if id == 0 || id == self.constant_id => Again::Unknown,
            _ => Again::Copy,
        };
        self.has_seen(hash, packet.tap, packet.moment(), again)
    }

    /// The sender has sent `content` as often as the tap that saw it most.
    pub(super) fn has_seen(
        &mut self,
        content: impl Hash,
        tap: u64,
        now: Moment,
        again: Again,
    ) -> bool {
        if now.time.is_some() && now.nanoseconds_from(self.turned).is_none_or(|age| age > WINDOW) {
            // A clock that jumps to and fro must not clear the table at every frame.
            if now.frame >= self.turned.frame + 256 {
                self.seen.turn(|_| false);
                self.turned = now;
            }
        }
        self.seen.age(|_| false);
        let history = self.seen.entry(FixedState::default().hash_one(content), History::default);
        if history.taps.iter().all(|tap| now.nanoseconds_from(tap.last) > Some(WINDOW)) {
            *history = History::default();
        }
        let Some(known) = history.taps.iter_mut().find(|known| known.id == tap) else {
            if history.taps.len() < MAX_TAPS {
                history.taps.push(Tap { id: tap, count: 1, last: now });
            }
            let before = history.transmissions;
            history.transmissions = before.max(1);
            return before > 0;
        };
        let is_echo = match now.nanoseconds_from(known.last) {
            Some(apart) => apart < ECHO,
            None => now.frame == known.last.frame + 1,
        };
        if again == Again::Copy || (again == Again::Unknown && is_echo) {
            return true;
        }
        (known.count, known.last) = (known.count.saturating_add(1), now);
        let before = history.transmissions;
        history.transmissions = before.max(known.count);
        known.count <= before
    }
}
