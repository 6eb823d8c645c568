//! Searches in the signalling of one phone. Signals are named by their place in it.

use std::cell::OnceCell;
use std::ops::Range;

use crate::capture::{Direction, FrameNumber, Timestamp};
use crate::net::Signal;
use crate::radio::{Nas, Pdu, Protection, Protocol};
use crate::session::{Pdns, Signalling};

/// The most signals that one search looks at.
pub(super) const REACH: usize = 512;

/// The frames after one and before another.
pub(in crate::judge) type Span = Range<FrameNumber>;

pub(in crate::judge) struct Log<'p> {
    signalling: &'p Signalling,
    pub signals: &'p [Signal],
    pdns: OnceCell<Pdns<'p>>,
}

/// A NAS message that was read.
#[derive(Clone, Copy)]
pub(super) struct Said<'p> {
    pub at: usize,
    pub signal: &'p Signal,
    pub pdu: &'p Pdu,
    pub message: &'p Nas,
}

impl Said<'_> {
    pub(super) fn is(&self, protocol: Protocol, kind: u8) -> bool {
        self.message.is(protocol, kind)
    }

    pub(super) fn is_from(&self, direction: Direction) -> bool {
        self.signal.direction.or(self.message.sender()) == Some(direction)
    }
}

pub(super) fn seconds_between(from: Option<Timestamp>, to: Option<Timestamp>) -> Option<f64> {
    Some(to?.seconds_since(from?))
}

impl<'p> Log<'p> {
    pub(in crate::judge) fn of(signalling: &'p Signalling) -> Log<'p> {
        Log { signalling, signals: &signalling.signals, pdns: OnceCell::new() }
    }

    pub(super) fn pdns(&self) -> &Pdns<'p> {
        self.pdns.get_or_init(|| self.signalling.pdns())
    }

    pub(super) fn frame(&self, at: usize) -> FrameNumber {
        self.signals[at].last_frame()
    }

    /// The place of the first signal after this frame.
    pub(super) fn after(&self, frame: FrameNumber) -> usize {
        self.signals.partition_point(|signal| signal.last_frame() <= frame)
    }

    pub(super) fn within(&self, span: &Span) -> Range<usize> {
        self.after(span.start)..self.after(span.end.saturating_sub(1))
    }

    /// The messages of the first [`REACH`] of these signals.
    pub(super) fn said(
        &self,
        places: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = Said<'p>> + Clone + use<'p> {
        let signals = self.signals;
        let end = places.end.min(signals.len()).min(places.start + REACH);
        (places.start..end).flat_map(move |at| {
            let signal = &signals[at];
            signal.nas.iter().flat_map(move |pdu| {
                pdu.messages.iter().map(move |message| Said { at, signal, pdu, message })
            })
        })
    }

    /// The messages of one signal's subscriber in these places. Merged taps have each message twice.
    pub(super) fn said_beside(
        &self,
        own: usize,
        places: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = Said<'p>> + Clone + use<'p> {
        let Signal { subscriber, source, connection, .. } = self.signals[own];
        // A connection may begin before it is known whose it is.
        self.said(places).filter(move |Said { signal, .. }| {
            signal.subscriber == subscriber
                || (signal.source, signal.connection) == (source, connection)
        })
    }

    /// The last message up to this signal, itself included, that `fits`.
    pub(super) fn last_up_to(
        &self,
        at: usize,
        fits: impl Fn(&Said<'p>) -> bool,
    ) -> Option<Said<'p>> {
        self.said_beside(at, (at + 1).saturating_sub(REACH)..at + 1).rfind(fits)
    }

    /// Whether every message after one signal and up to another was captured and read.
    pub(super) fn is_complete(&self, from: usize, to: usize) -> bool {
        let is_read =
            |pdu: &Pdu| pdu.skipped == 0 && pdu.is_whole() && pdu.protection != Protection::Guessed;
        let is_whole = |signal: &Signal| !signal.is_damaged && signal.nas.iter().all(is_read);
        let (first, last) = (self.frame(from), self.frame(to));
        let mut losses = self.signalling.losses.iter();
        (from..from + REACH).contains(&to)
            && self.signals[from + 1..=to].iter().all(is_whole)
            && !losses.any(|loss| loss.first_frame <= last && loss.last_frame >= first)
    }
}
