//! IP reassembly. A datagram is complete when its bytes are covered, in any order.

use std::ops::Range;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::ledger::{Fate, Kind, Ledger, Reason};
use super::packet::{Hosts, Moment, Packet};
use super::table::{Deadline, Table, Waits};

const MAX_DATAGRAM_BYTES: usize = 65_535;
const MAX_BUFFERED_BYTES: usize = 32 << 20;
const COMPLETED_GENERATION: usize = 3_500;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    hosts: Hosts,
    id: u32,
    /// In IPv6 the fragments of a datagram may differ in this (RFC 8200 4.5).
    protocol: Option<u8>,
}

pub(super) struct Fragment<'a> {
    pub protocol: u8,
    pub offset: usize,
    pub is_last: bool,
    pub bytes: &'a [u8],
}

/// All of a datagram, or as much of its beginning as there is.
pub(super) struct Datagram {
    pub packet: Packet,
    pub protocol: u8,
    pub bytes: Vec<u8>,
}

struct Partial {
    packet: Packet,
    since: Moment,
    /// As the fragment at offset 0 gives it, once that has come.
    protocol: u8,
    bytes: Vec<u8>,
    /// Sorted, and apart from each other.
    covered: SmallVec<[Range<usize>; 2]>,
    length: Option<usize>,
    /// Where the snap length first cut a fragment.
    cut_at: usize,
    /// The same datagram was completed just before, so these may be leftover copies.
    is_repeat: bool,
}

impl Partial {
    fn contradicts(&self, fragment: &Fragment<'_>, range: &Range<usize>) -> bool {
        let reach = self.covered.last().map_or(0, |last| last.end);
        let captured = (range.start + fragment.bytes.len()).min(self.cut_at);
        self.length.is_some_and(|length| range.end > length)
            || (fragment.is_last && range.end < reach)
            || self.covered[self.touching(range)].iter().any(|known| {
                let both = known.start.max(range.start)..known.end.min(captured);
                !both.is_empty()
                    && self.bytes[both.clone()]
                        != fragment.bytes[both.start - range.start..both.end - range.start]
            })
    }

    /// Which of `covered` overlap or adjoin `range`.
    fn touching(&self, range: &Range<usize>) -> Range<usize> {
        self.covered.partition_point(|known| known.end < range.start)
            ..self.covered.partition_point(|known| known.start <= range.end)
    }

    /// False if the fragment brings nothing new.
    fn add(&mut self, fragment: &Fragment<'_>, range: Range<usize>) -> bool {
        let touching = self.touching(&range);
        let neighbours = &self.covered[touching.clone()];
        let joined = (neighbours.iter())
            .fold(range.clone(), |all, one| all.start.min(one.start)..all.end.max(one.end));
        let is_known = neighbours.first() == Some(&joined);
        let tells_length = fragment.is_last && self.length.replace(range.end).is_none();
        if is_known {
            return tells_length;
        }
        if range.start == 0 {
            self.protocol = fragment.protocol;
        }
        self.covered.drain(touching.clone());
        self.covered.insert(touching.start, joined);
        self.bytes.resize(self.bytes.len().max(range.end), 0);
        self.bytes[range.start..][..fragment.bytes.len()].copy_from_slice(fragment.bytes);
        if fragment.bytes.len() < range.len() {
            self.cut_at = self.cut_at.min(range.start + fragment.bytes.len());
        }
        true
    }

    fn unbroken(&self) -> usize {
        self.covered.first().filter(|first| first.start == 0).map_or(0, |first| first.end)
    }

    fn into_datagram(mut self) -> Datagram {
        let unbroken = self.unbroken();
        self.bytes.truncate(unbroken.min(self.cut_at));
        self.packet.sort_frames();
        self.packet.lacks_fragments |= self.length != Some(unbroken);
        self.packet.missing = self.length.unwrap_or(MAX_DATAGRAM_BYTES + 1) - self.bytes.len();
        Datagram { packet: self.packet, protocol: self.protocol, bytes: self.bytes }
    }
}

pub(super) struct Fragments {
    partial: HashMap<Key, Partial>,
    completed: Table<Key, Moment>,
    waits: Waits<Key>,
    buffered: usize,
    /// Given up because a later fragment contradicted them.
    displaced: Vec<Datagram>,
}

impl Fragments {
    pub(super) fn new() -> Fragments {
        Fragments {
            partial: HashMap::default(),
            completed: Table::new(COMPLETED_GENERATION),
            waits: Waits::default(),
            buffered: 0,
            displaced: Vec::new(),
        }
    }

    /// The datagram that this fragment completes, or else the fragment's fate.
    pub(super) fn add(
        &mut self,
        fragment: &Fragment<'_>,
        packet: &Packet,
        ledger: &mut Ledger,
    ) -> Result<Datagram, Fate> {
        let range = fragment.offset..fragment.offset + fragment.bytes.len() + packet.missing;
        if range.end > MAX_DATAGRAM_BYTES || (range.is_empty() && !fragment.is_last) {
            return Err(Fate::Unread(Reason::Malformed));
        }
        let protocol = packet.hosts.0.is_ipv4().then_some(fragment.protocol);
        let key = Key { hosts: packet.hosts, id: packet.id, protocol };
        let now = packet.moment();
        let mut contradicted = false;
        if self.partial.get(&key).is_some_and(|partial| partial.contradicts(fragment, &range)) {
            contradicted = true;
            if let Some(datagram) = self.give_up(key, ledger) {
                ledger.count(Reason::FragmentOverlap, now.frame);
                self.displaced.push(datagram);
            }
        }
        let partial = self.partial.entry(key).or_insert_with(|| {
            self.waits.push(now, key);
            let completed = self.completed.get(&key).filter(|_| !contradicted);
            Partial {
                packet: Packet { frames: SmallVec::new(), unsettled: 0, ..packet.clone() },
                since: now,
                protocol: fragment.protocol,
                bytes: Vec::new(),
                covered: SmallVec::new(),
                length: None,
                cut_at: usize::MAX,
                is_repeat: completed.is_some_and(|at| !Deadline::At(now).has_passed(*at)),
            }
        });
        let before = partial.bytes.len();
        if !partial.add(fragment, range) {
            return Err(Fate::Other(Kind::Copy));
        }
        self.buffered += partial.bytes.len() - before;
        partial.packet.absorb(packet);
        partial.packet.lacks_fragments |= packet.lacks_fragments;
        if partial.length != Some(partial.unbroken()) {
            return Err(Fate::Taken);
        }
        self.completed.age(|_| false);
        *self.completed.entry(key, || now) = now;
        self.remove(key).map(Partial::into_datagram).ok_or(Fate::Taken)
    }

    fn remove(&mut self, key: Key) -> Option<Partial> {
        self.partial.remove(&key).inspect(|partial| self.buffered -= partial.bytes.len())
    }

    fn give_up(&mut self, key: Key, ledger: &mut Ledger) -> Option<Datagram> {
        let partial = self.remove(key)?;
        if partial.is_repeat {
            ledger.settle(Fate::Other(Kind::Copy), &partial.packet);
            return None;
        }
        Some(partial.into_datagram())
    }

    /// The next incomplete datagram that is not worth waiting for any longer.
    #[inline]
    pub(super) fn pop_due(&mut self, deadline: Deadline, ledger: &mut Ledger) -> Option<Datagram> {
        if let Some(datagram) = self.displaced.pop() {
            return Some(datagram);
        }
        loop {
            let crowded = self.buffered > MAX_BUFFERED_BYTES;
            let (since, key, _) =
                self.waits.pop_due(if crowded { Deadline::Now } else { deadline })?;
            if self.partial.get(&key).is_some_and(|partial| partial.since == since)
                && let Some(datagram) = self.give_up(key, ledger)
            {
                if !deadline.has_passed(since) {
                    ledger.count(Reason::TableFull, since.frame);
                }
                return Some(datagram);
            }
        }
    }

    pub(super) fn oldest(&mut self) -> Option<Moment> {
        self.waits.oldest(|since, key| self.partial.get(key).is_some_and(|it| it.since == since))
    }
}
