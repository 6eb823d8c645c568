//! A table of phones that can be found by several kinds of key, and that takes
//! an entry's names away with it.

use std::hash::{BuildHasher, Hash, Hasher};
use std::net::{IpAddr, SocketAddr};

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::net::{Modem, Subscriber};
use crate::radio::Teid;

/// Keys other than legs that one phone keeps; the oldest go first.
const MAX_NAMES: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Slot(u32);

/// Where a phone's messages come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Host {
    /// The port is 0, unless both sides share the address.
    Address(IpAddr, u16),
    Radio(u8),
}

/// In whole words, which is several times as fast as what would be derived.
impl Hash for Host {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let (kind, bits, number) = match *self {
            Host::Address(IpAddr::V4(address), port) => (0, address.to_bits().into(), port),
            Host::Address(IpAddr::V6(address), port) => (1, address.to_bits(), port),
            Host::Radio(radio) => (2, 0, radio.into()),
        };
        state.write_u32(kind << 16 | u32::from(number));
        state.write_u128(bits);
    }
}

impl Host {
    pub(super) fn of(own: SocketAddr, peer: SocketAddr) -> Host {
        Host::Address(own.ip(), if own.ip() == peer.ip() { own.port() } else { 0 })
    }
}

/// What signalling and SIP can have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Clue {
    Subscriber(Subscriber),
    Modem(Modem),
    Uplink(Teid),
    /// As far as NAS gives it.
    Address(IpAddr),
    Imsi(u64),
}

/// Texts stand as their 64-bit fingerprints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Key {
    /// A Call-ID at one host. The same Call-ID between two proxies is another leg.
    Leg(u64, Host),
    /// A Call-ID and the tag that the phone has in it.
    Side(u64),
    Host(Host),
    Imei(u64),
    Identity(u64),
    Via(u64),
    Clue(Clue),
}

struct Listed<T> {
    value: Box<T>,
    names: SmallVec<[u64; 6]>,
}

#[derive(Default)]
pub(super) struct Directory<T> {
    slots: Vec<Option<Listed<T>>>,
    free: Vec<Slot>,
    prints: foldhash::quality::RandomState,
    /// By the fingerprint of each key.
    index: HashMap<u64, Slot>,
}

impl<T> Directory<T> {
    pub(super) fn fingerprint(&self, text: &str) -> u64 {
        self.prints.hash_one(text)
    }

    pub(super) fn reserve(&mut self, keys: usize) {
        self.index.reserve(keys);
    }

    pub(super) fn insert(&mut self, value: T) -> Slot {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            Slot(self.slots.len() as u32 - 1)
        });
        self.slots[slot.0 as usize] =
            Some(Listed { value: Box::new(value), names: SmallVec::new() });
        slot
    }

    pub(super) fn find(&self, key: Key) -> Option<Slot> {
        self.index.get(&self.prints.hash_one(key)).copied()
    }

    pub(super) fn get(&self, slot: Slot) -> Option<&T> {
        self.slots[slot.0 as usize].as_ref().map(|listed| &*listed.value)
    }

    fn listed(&mut self, slot: Slot) -> &mut Listed<T> {
        self.slots[slot.0 as usize].as_mut().expect("the index holds no key of a removed phone")
    }

    pub(super) fn get_mut(&mut self, slot: Slot) -> &mut T {
        &mut self.listed(slot).value
    }

    /// Makes `key` lead to `slot`, whichever phone had it before.
    pub(super) fn link(&mut self, key: Key, slot: Slot) {
        let print = self.prints.hash_one(key);
        let is_known = self.index.insert(print, slot) == Some(slot);
        if is_known || matches!(key, Key::Leg(..) | Key::Side(_)) {
            return;
        }
        let names = &mut self.listed(slot).names;
        names.retain(|known| *known != print);
        names.push(print);
        if names.len() > MAX_NAMES {
            let oldest = names.remove(0);
            self.forget(oldest, slot);
        }
    }

    pub(super) fn unlink(&mut self, key: Key, slot: Slot) {
        self.forget(self.prints.hash_one(key), slot);
    }

    fn forget(&mut self, print: u64, slot: Slot) {
        if self.index.get(&print) == Some(&slot) {
            self.index.remove(&print);
        }
    }

    /// For one without legs.
    pub(super) fn remove(&mut self, slot: Slot) -> T {
        let listed = self.slots[slot.0 as usize].take().expect("a phone is removed once");
        listed.names.into_iter().for_each(|print| self.forget(print, slot));
        self.free.push(slot);
        *listed.value
    }

    pub(super) fn into_values(self) -> impl Iterator<Item = Box<T>> {
        self.slots.into_iter().flatten().map(|listed| listed.value)
    }
}
