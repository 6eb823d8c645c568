//! What is remembered about one direction of a connection.

use std::collections::BTreeMap;
use std::ops::Range;

use smallvec::SmallVec;

use super::content::Content;
use super::framer::Framer;
use crate::capture::{FrameNumber, Timestamp};
use crate::net::packet::{Moment, Packet};

/// A sequence number further off than this belongs to another connection.
pub(super) const MAX_DISTANCE: u64 = 1 << 24;

/// A sequence number that does not wrap. Never 0.
pub(super) type Position = u64;

#[derive(Default)]
pub(super) struct Stream {
    /// Of the next byte to frame. 0 until a packet has been seen.
    pub next: Position,
    /// Where `next` began, as a sequence number.
    pub start: u32,
    pub anchor: Anchor,
    pub content: Content,
    /// Ports, ESP or the opposite direction suggest SIP.
    pub expected: bool,
    pub answered: bool,
    /// The last frame that moved `next`, and the time of the SYN.
    pub last_frame: FrameNumber,
    pub opened: Timestamp,
    /// Most streams have none most of the time.
    pub backlog: Option<Box<Backlog>>,
}

/// What says where the stream begins.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Anchor {
    #[default]
    Nothing,
    Guess,
    Syn,
}

#[derive(Default)]
pub(super) struct Backlog {
    pub framer: Framer,
    /// Segments beyond a gap.
    pub held: BTreeMap<Position, Held>,
    pub held_bytes: usize,
    /// How far acknowledgements say the stream has come; when they first and last did.
    pub claim: Option<(Position, Moment, Moment)>,
    /// The first and the last SYN that had no answer.
    pub syn: Option<(Moment, Moment)>,
    /// Bytes up to here were cut from a segment, which has been reported.
    pub excused: Position,
    /// Gaps that were given up.
    pub holes: SmallVec<[Range<Position>; 1]>,
    /// Its place in the queue of waits.
    pub queued: Option<Moment>,
}

pub(super) struct Held {
    pub bytes: Box<[u8]>,
    pub opens: bool,
    pub closes: bool,
    pub packet: Packet,
}

impl Held {
    pub(super) fn size(&self) -> usize {
        self.bytes.len() + size_of::<Held>()
    }
}

impl Backlog {
    /// Since when the stream has been waiting for what it lacks first.
    pub(super) fn since(&self) -> Option<Moment> {
        let held = self.held.first_key_value().map(|(_, held)| held.packet.moment());
        let gap = held.into_iter().chain(self.claim.map(|(_, first, _)| first));
        let gap = gap.min_by_key(|since| since.frame);
        self.syn.map(|(first, _)| first).or(gap).or_else(|| self.framer.since())
    }
}

impl Stream {
    pub(super) fn expects_sip(&self) -> bool {
        self.content.is_sip() || (self.expected && !self.content.is_ignored())
    }

    pub(super) fn buffered(&self) -> usize {
        self.backlog.as_ref().map_or(0, |backlog| backlog.held_bytes + backlog.framer.buffered())
    }

    pub(super) fn is_waiting(&self) -> bool {
        self.backlog.as_ref().is_some_and(|backlog| backlog.queued.is_some())
    }

    pub(super) fn waits_since(&self, since: Moment) -> bool {
        self.backlog.as_ref().is_some_and(|backlog| backlog.queued == Some(since))
    }

    /// Called after every change: `Some` if the stream has to join the queue of waits.
    pub(super) fn start_waiting(&mut self) -> Option<Moment> {
        let backlog = self.backlog.as_mut()?;
        let Some(since) = backlog.since() else {
            backlog.queued = None;
            if backlog.framer.is_idle() && backlog.holes.is_empty() && backlog.excused <= self.next
            {
                self.backlog = None;
            }
            return None;
        };
        backlog.queued.is_none().then(|| *backlog.queued.insert(since))
    }

    pub(super) fn backlog(&mut self) -> &mut Backlog {
        self.backlog.get_or_insert_default()
    }

    pub(super) fn position(&self, sequence: u32) -> Position {
        self.next.wrapping_add_signed(i64::from(sequence.wrapping_sub(self.next as u32) as i32))
    }

    pub(super) fn begin(&mut self, sequence: u32, anchor: Anchor) {
        (self.next, self.start, self.anchor) = (1 << 40 | u64::from(sequence), sequence, anchor);
    }
}
