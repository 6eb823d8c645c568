//! Bounded state: a table that forgets, and a queue of things that are waited for.

use std::collections::VecDeque;
use std::hash::Hash;

use foldhash::HashMap;

use super::packet::Moment;

pub(super) const SECOND: u64 = 1_000_000_000;
/// Long enough for three TCP retransmissions from a timeout of one second.
const PATIENCE: u64 = 8 * SECOND;
const PATIENCE_WITHOUT_CLOCK: u64 = 10_000;
const MAX_WAITS: usize = 16_384;

/// Keeps two generations, and drops the older when the younger is full. An entry
/// that is used moves to the younger, so there is never a sweep per packet.
pub(super) struct Table<K, V> {
    young: HashMap<K, V>,
    old: HashMap<K, V>,
    /// Entries that `young` took over when it began.
    inherited: usize,
    generation: usize,
    turns: u32,
}

impl<K: Hash + Eq + Copy, V> Table<K, V> {
    /// An entry lives until at least `generation` others have been used.
    pub(super) fn new(generation: usize) -> Self {
        Table {
            young: HashMap::default(),
            old: HashMap::default(),
            inherited: 0,
            generation,
            turns: 0,
        }
    }

    #[inline]
    pub(super) fn entry(&mut self, key: K, new: impl FnOnce() -> V) -> &mut V {
        self.young.entry(key).or_insert_with(|| self.old.remove(&key).unwrap_or_else(new))
    }

    /// Does not count as a use.
    pub(super) fn get(&mut self, key: &K) -> Option<&mut V> {
        self.young.get_mut(key).or_else(|| self.old.get_mut(key))
    }

    pub(super) fn contains(&self, key: &K) -> bool {
        self.young.contains_key(key) || self.old.contains_key(key)
    }

    pub(super) fn len(&self) -> usize {
        self.young.len() + self.old.len()
    }

    /// While this stays the same, to use an entry again changes nothing.
    pub(super) fn turns(&self) -> u32 {
        self.turns
    }

    /// Starts a generation if it is time to. Entries that are `busy` survive.
    #[inline]
    pub(super) fn age(&mut self, busy: impl Fn(&V) -> bool) {
        if self.young.len() >= self.generation + self.inherited {
            self.turn(busy);
        }
    }

    /// Starts a generation now.
    pub(super) fn turn(&mut self, busy: impl Fn(&V) -> bool) {
        self.old.retain(|_, value| busy(value));
        if self.old.is_empty() {
            // Unlike `retain`, this also frees the slots of what was removed.
            self.old.drain();
        }
        std::mem::swap(&mut self.young, &mut self.old);
        self.inherited = self.young.len();
        self.turns = self.turns.wrapping_add(1);
    }
}

/// When to give up waiting.
#[derive(Clone, Copy)]
pub(super) enum Deadline {
    /// Reading has come this far.
    At(Moment),
    /// The input has ended, or there is no room to wait.
    Now,
}

impl Deadline {
    pub(super) fn has_passed(self, since: Moment) -> bool {
        match self {
            Deadline::At(now) => match now.nanoseconds_from(since) {
                Some(waited) => waited > PATIENCE,
                None => now.frame.saturating_sub(since.frame) > PATIENCE_WITHOUT_CLOCK,
            },
            Deadline::Now => true,
        }
    }
}

/// Keys of table entries that wait for more packets, oldest first. An entry that
/// stops waiting is not taken out: its owner skips it when it comes up.
pub(super) struct Waits<K>(VecDeque<(Moment, K)>);

impl<K> Default for Waits<K> {
    fn default() -> Self {
        Waits(VecDeque::new())
    }
}

impl<K> Waits<K> {
    pub(super) fn push(&mut self, since: Moment, key: K) {
        if self.0.back().is_none_or(|(last, _)| last.frame <= since.frame) {
            self.0.push_back((since, key));
        } else {
            let at = self.0.partition_point(|(other, _)| other.frame <= since.frame);
            self.0.insert(at, (since, key));
        }
    }

    /// The oldest, if its time is up or the queue is over its limit, and which of the two.
    #[inline]
    pub(super) fn pop_due(&mut self, deadline: Deadline) -> Option<(Moment, K, Deadline)> {
        let since = self.0.front()?.0;
        let deadline = if self.0.len() > MAX_WAITS { Deadline::Now } else { deadline };
        let (since, key) = deadline.has_passed(since).then(|| self.0.pop_front())??;
        Some((since, key, deadline))
    }

    /// Since when the oldest entry that still `waits` has done so.
    pub(super) fn oldest(&mut self, mut waits: impl FnMut(Moment, &K) -> bool) -> Option<Moment> {
        while let Some((since, key)) = self.0.front() {
            if waits(*since, key) {
                return Some(*since);
            }
            self.0.pop_front();
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn table_forgets_idle_entries_and_keeps_used_and_busy_ones() {
        let mut table = Table::new(10);
        *table.entry(0, || false) = true;
        for key in 2..1000 {
            table.age(|busy| *busy);
            table.entry(1, || false);
            table.entry(key, || false);
        }
        assert!(table.get(&0).is_some() && table.get(&1).is_some() && table.get(&2).is_none());
        assert!(table.young.len() + table.old.len() <= 22);
    }
}
