//! Puts one direction of a connection in order, and finds what is missing from it.

use std::collections::BTreeMap;
use std::ops::Range;

use smallvec::SmallVec;

use super::content::{self, Content};
use super::framer::Framer;
use super::{Context, Key, Segment};
use crate::capture::{FrameNumber, Timestamp};
use crate::net::TroubleKind;
use crate::net::copies;
use crate::net::ledger::{Fate, Kind, Reason};
use crate::net::packet::{Moment, Packet, SIP_TLS_PORT};
use crate::net::table::Deadline;

/// A sequence number further off than this belongs to another connection.
const MAX_DISTANCE: u64 = 1 << 24;
const MAX_HELD_BYTES: usize = 4 << 20;
const MAX_HELD_WITHOUT_ANCHOR: usize = 64;
const MAX_HOLES: usize = 16;
/// How many segments a stream on another port gets to show a start line.
const MAX_UNKNOWN_SEGMENTS: u8 = 16;

/// A sequence number that does not wrap. Never 0.
type Position = u64;

#[derive(Default)]
pub(super) struct Stream {
    /// Of the next byte to frame. 0 until a packet has been seen.
    next: Position,
    /// Where `next` began, as a sequence number.
    start: u32,
    anchor: Anchor,
    content: Content,
    /// Ports, ESP or the opposite direction suggest SIP.
    expected: bool,
    answered: bool,
    /// The last frame that moved `next`, and the time of the SYN.
    last_frame: FrameNumber,
    opened: Timestamp,
    /// Most streams have none most of the time.
    backlog: Option<Box<Backlog>>,
}

/// What says where the stream begins.
#[derive(Clone, Copy, Default, PartialEq)]
enum Anchor {
    #[default]
    Nothing,
    Guess,
    Syn,
}

#[derive(Default)]
struct Backlog {
    framer: Framer,
    /// Segments beyond a gap.
    held: BTreeMap<Position, Held>,
    held_bytes: usize,
    /// How far acknowledgements say the stream has come; when they first and last did.
    claim: Option<(Position, Moment, Moment)>,
    /// The first and the last SYN that had no answer.
    syn: Option<(Moment, Moment)>,
    /// Bytes up to here were cut from a segment, which has been reported.
    excused: Position,
    /// Gaps that were given up.
    holes: SmallVec<[Range<Position>; 1]>,
    /// Its place in the queue of waits.
    queued: Option<Moment>,
}

struct Held {
    bytes: Box<[u8]>,
    opens: bool,
    closes: bool,
    packet: Packet,
}

impl Held {
    fn size(&self) -> usize {
        self.bytes.len() + size_of::<Held>()
    }
}

impl Backlog {
    /// Since when the stream has been waiting for what it lacks first.
    fn since(&self) -> Option<Moment> {
        let held = self.held.first_key_value().map(|(_, held)| held.packet.moment());
        let gap = held.into_iter().chain(self.claim.map(|(_, first, _)| first));
        let gap = gap.min_by_key(|since| since.frame);
        self.syn.map(|(first, _)| first).or(gap).or_else(|| self.framer.since())
    }
}

/// How many sequence numbers a segment takes.
fn span(segment: Segment<'_>, key: Key) -> u64 {
    if key.is_sctp { 1 } else { segment.bytes.len() as u64 + u64::from(segment.closes) }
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

    fn backlog(&mut self) -> &mut Backlog {
        self.backlog.get_or_insert_default()
    }

    fn position(&self, sequence: u32) -> Position {
        self.next.wrapping_add_signed(i64::from(sequence.wrapping_sub(self.next as u32) as i32))
    }

    fn begin(&mut self, sequence: u32, anchor: Anchor) {
        (self.next, self.start, self.anchor) = (1 << 32 | u64::from(sequence), sequence, anchor);
    }

    /// Ends this connection, for another between the same ports.
    fn restart(&mut self, context: &mut Context<'_>) {
        while self.backlog.as_ref().is_some_and(|backlog| backlog.since().is_some()) {
            self.expire(Deadline::Now, context);
        }
        *self = Stream { last_frame: self.last_frame, ..Stream::default() };
    }

    /// The part of a segment that the stream has moved past without having seen it.
    pub(super) fn late_part<'a>(&self, segment: Segment<'a>, key: Key) -> Option<Segment<'a>> {
        let from = self.position(segment.sequence);
        if self.anchor == Anchor::Nothing || from >= self.next || self.content.is_ignored() {
            return None;
        }
        let start = self.position(self.start);
        let before = (self.anchor == Anchor::Guess && start <= self.next)
            .then(|| start - MAX_DISTANCE.min(start)..start)
            .filter(|_| self.next - from <= MAX_DISTANCE);
        let holes = self.backlog.iter().flat_map(|backlog| backlog.holes.iter().cloned());
        let to = from + if key.is_sctp { 1 } else { segment.bytes.len() as u64 };
        let hole = holes.chain(before).find(|hole| hole.start.max(from) < hole.end.min(to))?;
        if key.is_sctp {
            return Some(segment);
        }
        let (first, end) = (hole.start.max(from), hole.end.min(to));
        let bytes = &segment.bytes[(first - from) as usize..(end - from) as usize];
        (!segment.opens).then_some(Segment {
            sequence: first as u32,
            bytes,
            closes: false,
            ..segment
        })
    }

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

    fn syn(&mut self, first: u32, is_first: bool, packet: &Packet, context: &mut Context<'_>) {
        let now = packet.moment();
        let is_recent = now.time.is_none_or(|time| time.0.abs_diff(self.opened.0) < copies::WINDOW);
        let is_unused = self.next as u32 == first;
        let is_same = self.next != 0
            && self.start == first
            && (self.anchor != Anchor::Syn || is_unused || is_recent);
        // The SYN can be captured after data, when taps were merged.
        let is_overtaken = self.anchor != Anchor::Syn && self.start.wrapping_sub(first) < 1 << 16;
        if self.next != 0 && !is_same && is_overtaken {
            return;
        }
        if !is_same {
            self.restart(context);
            self.begin(first, Anchor::Syn);
            self.last_frame = now.frame;
        }
        if !is_same || self.anchor != Anchor::Syn {
            (self.anchor, self.opened) = (Anchor::Syn, now.time.unwrap_or_default());
            self.expected |= context.outbox.expects_sip(packet);
            self.drain(context);
        }
        if is_first && !self.answered && (self.expected || packet.has_port(SIP_TLS_PORT)) {
            self.backlog().syn.get_or_insert((now, now)).1 = now;
        }
    }

    fn answer(&mut self) {
        self.answered = true;
        if let Some(backlog) = &mut self.backlog {
            backlog.syn = None;
        }
    }

    /// The peer has everything before `next`.
    pub(super) fn acknowledge(&mut self, next: u32, expects_sip: bool, now: Moment) {
        self.expected |= expects_sip;
        if self.next == 0 {
            self.begin(next, Anchor::Guess);
            self.last_frame = now.frame;
        }
        let position = self.position(next);
        if position.abs_diff(self.next) <= MAX_DISTANCE {
            self.answer();
            self.claim(position, now);
        }
    }

    /// The peer has sent a reset.
    pub(super) fn reset(&mut self, now: Moment, context: &mut Context<'_>) {
        if let Some((first, _)) = self.backlog.as_ref().and_then(|backlog| backlog.syn) {
            let kind = TroubleKind::ConnectionFailed { port: context.key.ports.1, reset: true };
            context.outbox.trouble_between(kind, context.key.hosts, first.frame, now);
        }
        self.answer();
    }

    /// Something shows that the bytes before `position` were sent.
    fn claim(&mut self, position: Position, now: Moment) {
        let has_data = self.backlog.as_ref().is_some_and(|backlog| !backlog.held.is_empty());
        if self.anchor == Anchor::Nothing && !has_data {
            self.begin(position as u32, Anchor::Guess);
            self.last_frame = now.frame;
        } else if position > self.next && !self.content.is_ignored() {
            let backlog = self.backlog();
            match &mut backlog.claim {
                _ if position <= backlog.excused => {}
                Some((known, _, last)) if position > *known => (*known, *last) = (position, now),
                Some(_) => {}
                None => backlog.claim = Some((position, now, now)),
            }
        }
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

    fn guess_anchor(&mut self, context: &mut Context<'_>) {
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
            let is_hopeless = segments >= MAX_UNKNOWN_SEGMENTS
                || (self.anchor == Anchor::Syn
                    && segments == 0
                    && !content::is_text(segment.bytes));
            self.content = match Content::sniff(segment.bytes) {
                Some(Content::Sip) | None
                    if is_hopeless && !self.expected && !self.has_started() =>
                {
                    Content::sniff(segment.bytes).unwrap_or(Content::Foreign)
                }
                Some(content) => content,
                None => Content::Unknown(segments.saturating_add(1)),
            };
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

    fn has_started(&self) -> bool {
        self.backlog.as_ref().is_some_and(|backlog| backlog.framer.is_in_start_line())
    }

    /// Delivers the held segments that follow on.
    fn drain(&mut self, context: &mut Context<'_>) {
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

    /// Steps over the bytes that the snap length cut. Inside ESP their number is
    /// only an upper bound, so the next segment decides.
    fn skip_excused(&mut self, from: Position, context: &mut Context<'_>) {
        if let Some(backlog) = &mut self.backlog
            && from > self.next
            && from <= backlog.excused
        {
            backlog.framer.skip((from - self.next) as usize, context);
            (self.next, backlog.excused) = (from, 0);
        }
    }

    /// Gives up on the first gap.
    fn skip_gap(&mut self, context: &mut Context<'_>) {
        if self.anchor == Anchor::Nothing {
            return self.guess_anchor(context);
        }
        let (from, last_good) = (self.next, self.last_frame);
        let backlog = self.backlog();
        let held = backlog.held.first_key_value().map(|(to, held)| (*to, held.packet.moment()));
        let claim = backlog.claim.map(|(to, _, last)| (to, last));
        let (to, shown) = match (held, claim) {
            (Some(held), Some(claim)) if claim.0 == held.0 && claim.1.frame < held.1.frame => claim,
            (Some(gap), _) | (None, Some(gap)) => gap,
            (None, None) => return,
        };
        let length = to.saturating_sub(from);
        let was_in_message = backlog.framer.flush(context);
        backlog.framer.skip(if context.key.is_sctp { 0 } else { length as usize }, context);
        if backlog.holes.len() == MAX_HOLES {
            backlog.holes.remove(0);
        }
        backlog.holes.push(from..to);
        // A FIN takes one sequence number, and is no loss.
        let is_fin = length == 1 && held.is_none() && !was_in_message && !context.key.is_sctp;
        let is_report_due = !is_fin && !context.key.is_late;
        let was_expected = self.expects_sip();
        if is_report_due && was_expected {
            self.report_gap(last_good, shown, context);
        }
        self.next = to.max(from);
        self.drain(context);
        if is_report_due && !was_expected && self.content.is_sip() {
            self.report_gap(last_good, shown, context);
        }
    }

    fn report_gap(&self, last_good: FrameNumber, shown: Moment, context: &mut Context<'_>) {
        context.outbox.ledger.count(Reason::TcpGap, shown.frame);
        context.outbox.trouble_between(TroubleKind::TcpGap, context.key.hosts, last_good, shown);
    }

    /// Gives up the first thing that the stream waits for, if its time is up.
    pub(super) fn expire(&mut self, deadline: Deadline, context: &mut Context<'_>) {
        let Some(backlog) = &mut self.backlog else { return };
        backlog.queued = None;
        let Some(since) = backlog.since().filter(|since| deadline.has_passed(*since)) else {
            return;
        };
        if let Some((first, last)) = backlog.syn.take() {
            let kind = TroubleKind::ConnectionFailed { port: context.key.ports.1, reset: false };
            context.outbox.trouble_between(kind, context.key.hosts, first.frame, last);
        } else if !backlog.held.is_empty() || backlog.claim.is_some() {
            self.skip_gap(context);
        } else if backlog.framer.flush(context) {
            self.report_gap(since.frame, since, context);
        }
    }
}
