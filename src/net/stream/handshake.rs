//! The beginning of a TCP connection, and its failure to begin.

use super::Context;
use super::state::{Anchor, Stream};
use crate::net::packet::{Moment, Packet, SIP_TLS_PORT};
use crate::net::table::Deadline;
use crate::net::{TroubleKind, copies};

impl Stream {
    /// `first` is the number of the first byte. `is_first` tells a SYN from a SYN-ACK.
    pub(super) fn syn(
        &mut self,
        first: u32,
        is_first: bool,
        packet: &Packet,
        context: &mut Context<'_>,
    ) {
        let now = packet.moment();
        let is_recent = now.time.is_none_or(|time| time.0.abs_diff(self.opened.0) < copies::WINDOW);
        let is_unused = self.next as u32 == first;
        let is_same = self.start == first && (is_unused || is_recent);
        // Where taps were merged, the SYN can come after what it began.
        let is_overtaken = self.anchor != Anchor::Syn && self.start.wrapping_sub(first) < 1 << 16;
        if self.next == 0 || !(is_same || is_overtaken) {
            self.restart(context);
            self.begin(first, Anchor::Guess);
            self.last_frame = now.frame;
        }
        if self.anchor != Anchor::Syn && self.next as u32 == self.start {
            (self.next, self.start) = (self.position(first), first);
            (self.anchor, self.opened) = (Anchor::Syn, now.time.unwrap_or_default());
            self.expected |= context.outbox.expects_sip(packet);
            self.drain(context);
        }
        if is_first && !self.answered && (self.expected || packet.has_port(SIP_TLS_PORT)) {
            self.backlog().syn.get_or_insert((now, now)).1 = now;
        }
    }

    pub(super) fn answer(&mut self) {
        self.answered = true;
        if let Some(backlog) = &mut self.backlog {
            backlog.syn = None;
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

    /// Ends this connection, for another between the same ports.
    pub(super) fn restart(&mut self, context: &mut Context<'_>) {
        while self.backlog.as_ref().is_some_and(|backlog| backlog.since().is_some()) {
            self.expire(Deadline::Now, context);
        }
        *self = Stream { last_frame: self.last_frame, ..Stream::default() };
    }
}
