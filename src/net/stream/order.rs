//! Puts the segments of a stream in order: the next, a future one, an overlap or an old one.

use super::content::{self, Content};
use super::state::{Anchor, Held, MAX_DISTANCE, Position, Stream};
use super::{Context, Key, Segment};
use crate::net::ledger::{Fate, Kind};
use crate::net::packet::Packet;

const MAX_HELD_BYTES: usize = 4 << 20;
const MAX_HELD_WITHOUT_ANCHOR: usize = 64;
/// How many segments a stream on another port gets to show a start line.
const MAX_UNKNOWN_SEGMENTS: u8 = 16;

/// How many sequence numbers a segment takes.
fn span(segment: Segment<'_>, key: Key) -> u64 {
    if key.is_sctp { 1 } else { segment.bytes.len() as u64 + u64::from(segment.closes) }
}

impl Stream {
    pub(super) fn segment(
        &mut self,
        mut segment: Segment<'_>,
        is_first_syn: bool,
        packet: &Packet,
        context: &mut Context<'_>,
    ) -> Fate {
        let key = context.key;
        if segment.opens && !key.is_sctp {
            segment.sequence = segment.sequence.wrapping_add(1);
            self.syn(segment.sequence, is_first_syn, packet, context);
        } else {
            self.answer();
        }
        let is_empty = segment.bytes.is_empty() && packet.missing == 0;
        if self.content.is_ignored() {
            match Content::sniff(segment.bytes) {
                _ if is_empty => return Fate::Other(Kind::Control),
                Some(content) if content.is_sip() => self.restart(context),
                _ => return self.content.ignore(packet, context.outbox),
            }
        }
        if self.next != 0 && self.position(segment.sequence).abs_diff(self.next) > MAX_DISTANCE {
            if self.expects_sip() {
                self.report_gap(self.last_frame, packet.moment(), context);
            }
            self.restart(context);
        }
        if self.next == 0 {
            self.begin(segment.sequence, Anchor::Nothing);
            self.expected = context.outbox.expects_sip(packet);
        }
        let from = self.position(segment.sequence);
        if is_empty && !segment.closes {
            self.claim(from, packet.moment());
            return Fate::Other(Kind::Control);
        }
        let repeat = Fate::Other(if is_empty { Kind::Control } else { Kind::Repeat });
        if self.anchor == Anchor::Nothing {
            // Without a SYN, the beginning of this message may yet come.
            let is_start = Content::sniff(segment.bytes).is_some()
                || !(self.expected || content::is_text(segment.bytes));
            let is_new = self.hold(from, segment, packet);
            if is_start || self.backlog().held.len() > MAX_HELD_WITHOUT_ANCHOR {
                self.guess_anchor(context);
            }
            return if is_new { Fate::Taken } else { repeat };
        }
        self.skip_excused(from, context);
        if from > self.next {
            let is_new = self.hold(from, segment, packet);
            while self.backlog().held_bytes > MAX_HELD_BYTES {
                self.skip_gap(context);
            }
            return if is_new { Fate::Taken } else { repeat };
        }
        if !self.deliver(from, segment, packet, context) {
            return repeat;
        }
        self.drain(context);
        Fate::Taken
    }

    /// False if the same bytes are already there.
    fn hold(&mut self, from: Position, segment: Segment<'_>, packet: &Packet) -> bool {
        let backlog = self.backlog();
        let Segment { bytes, opens, closes, .. } = segment;
        if backlog.held.get(&from).is_some_and(|known| known.bytes.len() >= bytes.len()) {
            return false;
        }
        let mut held = Held { bytes: bytes.into(), opens, closes, packet: packet.clone() };
        if let Some(shorter) = backlog.held.remove(&from) {
            backlog.held_bytes -= shorter.size();
            held.packet.unsettled += shorter.packet.unsettled;
        }
        backlog.held_bytes += held.size();
        backlog.held.insert(from, held);
        true
    }

    pub(super) fn guess_anchor(&mut self, context: &mut Context<'_>) {
        if let Some((&first, _)) = self.backlog().held.first_key_value() {
            (self.next, self.start, self.anchor) = (first, first as u32, Anchor::Guess);
            self.drain(context);
        }
    }

    /// Frames what is new in a segment that begins at or before `next`. False if nothing is.
    fn deliver(
        &mut self,
        from: Position,
        mut segment: Segment<'_>,
        packet: &Packet,
        context: &mut Context<'_>,
    ) -> bool {
        let end = from + span(segment, context.key);
        let reach = end + if context.key.is_sctp { 0 } else { packet.missing as u64 };
        let excused = self.backlog.as_ref().map_or(0, |backlog| backlog.excused);
        if end <= self.next && (reach <= self.next.max(excused) || end < self.next) {
            return false;
        }
        segment.bytes = segment.bytes.get((self.next - from) as usize..).unwrap_or_default();
        (self.next, self.last_frame) = (end, packet.moment().frame);
        if let Content::Unknown(segments) = self.content
            && !segment.bytes.is_empty()
        {
            let opens_with_binary =
                self.anchor == Anchor::Syn && segments == 0 && !content::is_text(segment.bytes);
            let is_hopeless = (segments >= MAX_UNKNOWN_SEGMENTS || opens_with_binary)
                && !self.expected
                && !self.backlog.as_ref().is_some_and(|it| it.framer.is_in_start_line());
            let otherwise = match is_hopeless {
                true => Content::Foreign,
                false => Content::Unknown(segments.saturating_add(1)),
            };
            self.content = Content::sniff(segment.bytes).unwrap_or(otherwise);
        }
        let backlog = self.backlog.get_or_insert_default();
        if self.content.is_ignored() {
            backlog.framer.flush(context);
            let fate = self.content.ignore(packet, context.outbox);
            context.outbox.ledger.settle(fate, packet);
            return true;
        }
        backlog.framer.feed(&mut self.content, segment, packet, context);
        if packet.missing > 0 {
            backlog.framer.flush(context);
            if self.content.is_sip() || self.expected {
                context.outbox.cut(packet);
            }
            // Without the last fragment, the segment's length is not known.
            backlog.excused = if packet.lacks_fragments { 0 } else { reach };
        }
        true
    }

    /// Delivers the held segments that follow on.
    pub(super) fn drain(&mut self, context: &mut Context<'_>) {
        let Some(backlog) = &self.backlog else { return };
        let mut first = backlog.held.first_key_value().map(|(from, _)| *from);
        while let Some(from) = first {
            self.skip_excused(from, context);
            if from > self.next && !self.content.is_ignored() {
                break;
            }
            let backlog = self.backlog();
            let Some(held) = backlog.held.remove(&from) else { break };
            backlog.held_bytes -= held.size();
            first = backlog.held.first_key_value().map(|(from, _)| *from);
            self.next = self.next.max(from);
            let Held { bytes, opens, closes, packet } = held;
            let segment = Segment { sequence: from as u32, bytes: &bytes, opens, closes };
            if !self.deliver(from, segment, &packet, context) {
                context.outbox.ledger.settle(Fate::Other(Kind::Repeat), &packet);
            }
        }
        let (next, is_ignored) = (self.next, self.content.is_ignored());
        self.backlog().claim.take_if(|(position, ..)| *position <= next || is_ignored);
    }
}
