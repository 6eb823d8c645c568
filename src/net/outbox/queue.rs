//! Holds events until no earlier one can turn up.

use std::collections::VecDeque;

use bytes::BytesMut;

use crate::capture::FrameNumber;
use crate::net::{Arrival, Event};
use crate::sip::Unparsed;

/// Beyond either, the oldest events go out although an earlier one, or a better copy, may yet turn up.
pub(super) const MAX_HELD_EVENTS: usize = 16_384;
const MAX_HELD_BYTES: usize = 32 << 20;
/// The bytes of messages lie side by side in blocks of this size.
const BLOCK_BYTES: usize = 64 << 10;

#[derive(Default)]
pub(super) struct Queue {
    /// Each with the frame after which it belongs.
    events: VecDeque<(FrameNumber, Event<Arrival>)>,
    is_shuffled: bool,
    /// Of their messages.
    bytes: usize,
    block: BytesMut,
}

fn size(event: &Event<Arrival>) -> usize {
    if let Event::Sip(arrival) = event { arrival.message.bytes.len() } else { 0 }
}

impl Queue {
    pub(super) fn len(&self) -> usize {
        self.events.len()
    }

    pub(super) fn keep(&mut self, bytes: &[u8], whole: bool) -> Unparsed {
        if self.block.capacity() < bytes.len() {
            self.block = BytesMut::with_capacity(BLOCK_BYTES.max(bytes.len()));
        }
        self.block.extend_from_slice(bytes);
        Unparsed { bytes: self.block.split().freeze(), whole }
    }

    #[inline]
    pub(super) fn push(&mut self, place: FrameNumber, event: Event<Arrival>) {
        self.is_shuffled |= self.events.back().is_some_and(|(last, _)| *last > place);
        self.bytes += size(&event);
        self.events.push_back((place, event));
    }

    /// The messages, the latest first.
    pub(super) fn latest(&mut self) -> impl Iterator<Item = &mut Arrival> {
        self.events.iter_mut().rev().filter_map(|(_, event)| match event {
            Event::Sip(arrival) => Some(arrival),
            _ => None,
        })
    }

    /// Hands over, in order, the events that belong before the frame `hold`. If there is no room for
    /// all the others, returns the place of the first that had to go too.
    pub(super) fn release(
        &mut self,
        hold: Option<FrameNumber>,
        to: &mut Vec<Event<Arrival>>,
    ) -> Option<FrameNumber> {
        if std::mem::take(&mut self.is_shuffled) {
            self.events.make_contiguous().sort_by_key(|(place, _)| *place);
        }
        let ready = self.events.partition_point(|(place, _)| hold.is_none_or(|it| *place < it));
        self.hand_over(ready, to);
        let (first, given) = (self.events.front()?.0, to.len());
        while self.events.len() > MAX_HELD_EVENTS || self.bytes > MAX_HELD_BYTES {
            self.hand_over(1, to);
        }
        (to.len() > given).then_some(first)
    }

    fn hand_over(&mut self, count: usize, to: &mut Vec<Event<Arrival>>) {
        self.bytes -= self.events.range(..count).map(|(_, event)| size(event)).sum::<usize>();
        to.extend(self.events.drain(..count).map(|(_, event)| event));
    }
}
