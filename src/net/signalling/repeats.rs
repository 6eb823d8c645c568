//! Tells which SCTP chunks have been seen before, whatever path or tap they came by.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use crate::net::table::Table;

const GENERATION: usize = 65_536;

/// A chunk that is numbered above all of its tag is new. Such chunks are only listed, since the
/// table is too large for the cache, and are entered when one comes that may be a repeat.
pub(super) struct Repeats {
    /// By tag: the first number, and how far beyond it the highest is. It forgets later than `seen`.
    spans: Table<u32, (u32, u32)>,
    listed: VecDeque<u64>,
    seen: Table<u64, bool>,
    hasher: foldhash::fast::RandomState,
}

impl Repeats {
    pub(super) fn new() -> Repeats {
        Repeats {
            spans: Table::new(2 * GENERATION),
            listed: VecDeque::new(),
            seen: Table::new(GENERATION),
            hasher: Default::default(),
        }
    }

    pub(super) fn is_repeat(&mut self, tag: u32, sequence: u32, bytes: &[u8]) -> bool {
        let print = self.hasher.hash_one((tag, sequence, bytes));
        self.spans.age(|_| false);
        let mut is_first = false;
        let (first, span) = self.spans.entry(tag, || {
            is_first = true;
            (sequence, 0)
        });
        if is_first || sequence.wrapping_sub(*first) > *span {
            *span = sequence.wrapping_sub(*first);
            // The table would have forgotten these by the time that it has all.
            if self.listed.len() == 3 * GENERATION {
                self.listed.drain(..GENERATION);
            }
            self.listed.push_back(print);
            return false;
        }
        while let Some(earlier) = self.listed.pop_front() {
            self.enter(earlier);
        }
        self.enter(print)
    }

    fn enter(&mut self, print: u64) -> bool {
        self.seen.age(|_| false);
        std::mem::replace(self.seen.entry(print, || false), true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunk_is_a_repeat_for_a_generation_and_only_with_the_same_bytes() {
        let (mut repeats, count) = (Repeats::new(), 4 * GENERATION as u32 + 7);
        assert!((0..count).all(|sequence| !repeats.is_repeat(1, sequence, b"a")));
        assert!(repeats.is_repeat(1, count - GENERATION as u32, b"a"));
        assert!(repeats.is_repeat(1, count - 1, b"a"));
        assert!(!repeats.is_repeat(1, count - 1, b"b") && !repeats.is_repeat(2, count - 1, b"a"));
        assert!(!repeats.is_repeat(1, 0, b"a") && repeats.is_repeat(1, 0, b"a"));
    }
}
