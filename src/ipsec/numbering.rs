//! ESP sequence numbers: copies of a packet, and packets that the capture lacks.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;
use smallvec::SmallVec;

use super::{EspPacket, Gap};
use crate::capture::{FrameNumber, Timestamp};

/// So many packets of an SA are remembered: over a second of speech.
const REMEMBERED: usize = 64;
/// After so many packets in a row below the highest number, that one is taken for an outlier.
const MAX_BEHIND: u8 = 64;
/// Numbers this near to either end lie on both sides of a wrap, as the low half of 64 bits has.
const NEAR_WRAP: u32 = 1 << 20;
const WRAP: u64 = 1 << 32;
const PATIENCE_SECONDS: f64 = 2.0;
const PATIENCE_FRAMES: u64 = 1000;
const MAX_WAITING_GAPS: usize = 1024;

/// What tells one packet from another.
#[derive(Clone, Copy)]
pub(super) struct Print {
    pub sequence: u32,
    head: u32,
    /// Zero for a cut packet.
    tail: u32,
}

impl Print {
    #[inline]
    pub(super) fn of(sequence: u32, packet: &EspPacket<'_>) -> Print {
        let bytes = packet.bytes;
        let hash = |some: &[u8]| match some.as_chunks() {
            (&[a, b], _) => {
                FixedState::default().hash_one((u128::from_le_bytes(a), u128::from_le_bytes(b)))
            }
            _ => FixedState::default().hash_one(some),
        };
        let tail = || hash(&bytes[bytes.len().saturating_sub(32)..]) as u32 | 1;
        Print {
            sequence,
            head: hash(&bytes[..bytes.len().min(32)]) as u32,
            tail: if packet.cut { 0 } else { tail() },
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arrival {
    /// Above all numbers so far.
    Ahead,
    /// Below the highest number, and not remembered.
    Late,
    Duplicate,
    /// A number seen before, perhaps in a cut or damaged copy of this packet.
    Again,
    /// An earlier number on another packet: the sender has started anew.
    Reused,
}

fn wraps(from: u32, to: u32) -> bool {
    from > u32::MAX - NEAR_WRAP && to < NEAR_WRAP
}

/// Of one SA.
#[derive(Default)]
pub(super) struct Numbering {
    /// The highest number, and its frame.
    highest: Option<(u32, FrameNumber)>,
    /// The first packet, then a ring of the latest.
    prints: SmallVec<[Print; 8]>,
    next_print: u8,
    behind: u8,
}

impl Numbering {
    /// For an SA that was set up in this frame, so that its numbers are known to begin at 1.
    pub(super) fn since(frame: FrameNumber) -> Numbering {
        Numbering { highest: Some((0, frame)), ..Numbering::default() }
    }

    #[inline]
    pub(super) fn classify(&self, print: Print) -> Arrival {
        let is_behind = |highest: u32| match print.sequence <= highest {
            true => !wraps(highest, print.sequence),
            false => wraps(print.sequence, highest),
        };
        let Some((highest, _)) = self.highest.filter(|(highest, _)| is_behind(*highest)) else {
            return Arrival::Ahead;
        };
        let mut arrival = Arrival::Late;
        for known in self.prints.iter().filter(|known| known.sequence == print.sequence) {
            if known.head == print.head && (known.tail == print.tail || print.tail == 0) {
                return Arrival::Duplicate;
            }
            let may_be_copy = known.head == print.head || known.tail == print.tail;
            // A sender that does not count at all starts nothing anew.
            let is_again = may_be_copy || print.sequence == highest || arrival == Arrival::Again;
            arrival = if is_again { Arrival::Again } else { Arrival::Reused };
        }
        arrival
    }

    /// Returns the numbers that the packet skips, and the frame before them.
    #[inline]
    pub(super) fn record(
        &mut self,
        print: Print,
        arrival: Arrival,
        frame: FrameNumber,
    ) -> Option<(Range<u64>, FrameNumber)> {
        if self.prints.len() < REMEMBERED {
            self.prints.push(print);
        } else {
            self.next_print = self.next_print % (REMEMBERED as u8 - 1) + 1;
            self.prints[usize::from(self.next_print)] = print;
        }
        if arrival != Arrival::Ahead && self.behind < MAX_BEHIND {
            self.behind += 1;
            return None;
        }
        self.behind = 0;
        let (highest, before) = self.highest.replace((print.sequence, frame))?;
        let end = u64::from(print.sequence) + if wraps(highest, print.sequence) { WRAP } else { 0 };
        Some((u64::from(highest) + 1..end, before)).filter(|it| !it.0.is_empty())
    }
}

/// Gaps that reordered packets may yet fill, the oldest first.
#[derive(Default)]
pub(super) struct Gaps(VecDeque<(Gap, Range<u64>)>);

impl Gaps {
    pub(super) fn open(&mut self, gap: Gap, numbers: Range<u64>) {
        self.0.push_back((gap, numbers));
    }

    pub(super) fn fill(&mut self, spi: u32, sequence: u32, packet: &EspPacket<'_>) {
        let at = self.0.iter().rposition(|(gap, numbers)| {
            (gap.spi, gap.source, gap.destination) == (spi, packet.source, packet.destination)
                && [0, WRAP].iter().any(|high| numbers.contains(&(high + u64::from(sequence))))
        });
        if let Some(at) = at {
            self.0[at].0.missing -= 1;
            if self.0[at].0.missing == 0 {
                self.0.remove(at);
            }
        }
    }

    #[inline]
    pub(super) fn pop_due(&mut self, frame: FrameNumber, time: Option<Timestamp>) -> Option<Gap> {
        let (gap, _) = self.0.front()?;
        let has_waited = match time.zip(gap.time) {
            Some((now, then)) => now.seconds_since(then).abs() > PATIENCE_SECONDS,
            None => frame.saturating_sub(gap.last_frame) > PATIENCE_FRAMES,
        };
        (has_waited || self.0.len() > MAX_WAITING_GAPS).then(|| Some(self.0.pop_front()?.0))?
    }

    pub(super) fn take_all(&mut self) -> Vec<Gap> {
        self.0.drain(..).map(|(gap, _)| gap).collect()
    }
}
