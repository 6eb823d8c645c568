//! What is missing from a stream: the evidence for it, and giving up on it.

use super::state::{Anchor, MAX_DISTANCE, Position, Stream};
use super::{Context, Key, Segment};
use crate::capture::FrameNumber;
use crate::net::TroubleKind;
use crate::net::ledger::Reason;
use crate::net::packet::Moment;
use crate::net::table::Deadline;

const MAX_HOLES: usize = 16;

impl Stream {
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

    /// Something shows that the bytes before `position` were sent.
    pub(super) fn claim(&mut self, position: Position, now: Moment) {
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

    /// The part of a segment that the stream has moved past without having seen it.
    pub(super) fn late_part<'a>(&self, segment: Segment<'a>, key: Key) -> Option<Segment<'a>> {
        let from = self.position(segment.sequence);
        if self.anchor == Anchor::Nothing || from >= self.next || self.content.is_ignored() {
            return None;
        }
        let start = self.position(self.start);
        let before = (self.anchor == Anchor::Guess && start <= self.next)
            .then(|| start - MAX_DISTANCE..start)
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

    /// Steps over the bytes that the snap length cut. Inside ESP their number is
    /// only an upper bound, so the next segment decides.
    pub(super) fn skip_excused(&mut self, from: Position, context: &mut Context<'_>) {
        if let Some(backlog) = &mut self.backlog
            && from > self.next
            && from <= backlog.excused
        {
            backlog.framer.skip((from - self.next) as usize, context);
            (self.next, backlog.excused) = (from, 0);
        }
    }

    /// Gives up on the first gap.
    pub(super) fn skip_gap(&mut self, context: &mut Context<'_>) {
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
        // A FIN takes one sequence number, and a keep-alive is sent one too low.
        let is_harmless = length == 1
            && !was_in_message
            && !context.key.is_sctp
            && (held.is_none() || (self.anchor == Anchor::Guess && from as u32 == self.start));
        let is_report_due = !is_harmless && !context.key.is_late;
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

    pub(super) fn report_gap(
        &self,
        last_good: FrameNumber,
        shown: Moment,
        context: &mut Context<'_>,
    ) {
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
