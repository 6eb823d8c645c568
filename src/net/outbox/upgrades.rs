//! Lets a message wait for a copy that shows more of its path: its addresses, ESP or a tunnel.

use super::queue::MAX_HELD_EVENTS;
use super::{Outbox, observe};
use crate::capture::FrameNumber;
use crate::net::copies::WINDOW;
use crate::net::ledger::Reason;
use crate::net::packet::{Moment, Packet};
use crate::net::{Arrival, Path, TroubleKind};

/// Without a clock, nothing is known to be too far apart.
fn is_within_window(now: Moment, since: Moment) -> bool {
    now.nanoseconds_from(since) <= Some(WINDOW)
}

fn is_near(copy: &Packet, earlier: &Arrival) -> bool {
    is_within_window(copy.moment(), Moment { frame: 0, time: earlier.time })
}

impl Outbox {
    /// Gives an earlier sighting of the same message the path of a copy that shows more. False if
    /// none is at hand any more.
    pub(super) fn upgrade(&mut self, bytes: &[u8], packet: &Packet) -> bool {
        let (wire, mut is_at_hand) = (packet.wire(), false);
        let earlier = self.queue.latest().find(|arrival| {
            let (has_same_ends, shows_less) = match arrival.path {
                Path::Log { .. } => (true, true),
                Path::Wire(old) => (
                    (old.source, old.destination) == (wire.source, wire.destination),
                    old.esp.is_none() && wire.esp.is_some()
                        || old.tunnel.is_none() && wire.tunnel.is_some(),
                ),
            };
            let is_same = has_same_ends
                && is_near(packet, arrival)
                && bytes.starts_with(arrival.message.head());
            is_at_hand |= is_same;
            is_same && shows_less
        });
        if let Some(Arrival { message, path, frames, challenge, .. }) = earlier
            && matches!(std::mem::replace(path, Path::Wire(wire)), Path::Log { .. })
            && let Some(message) = message.parse()
        {
            *challenge = observe(&mut self.associations, &message, path, frames);
        }
        is_at_hand
    }

    /// A TCP segment in ESP repeats bytes of its stream, which may have been seen in clear.
    pub(in crate::net) fn upgrade_segment(&mut self, bytes: &[u8], packet: &Packet) {
        let wire = packet.wire();
        let mut is_found = false;
        for arrival in self.queue.latest().filter(|arrival| is_near(packet, arrival)) {
            let was_clear = matches!(arrival.path, Path::Wire(old) if old.esp.is_none()
                && (old.source, old.destination, old.transport)
                    == (wire.source, wire.destination, wire.transport));
            let is_within = || memchr::memmem::find(bytes, arrival.message.head()).is_some();
            if was_clear && (arrival.frames.len() > 1 || is_within()) {
                (arrival.path, is_found) = (Path::Wire(wire), true);
            }
        }
        if let Some(first) = self.overflowed_since(packet.moment()).filter(|_| !is_found) {
            self.doubt_since(first, packet);
        }
    }

    /// What came in ESP has gone out already, from this frame on, as if it had been sent in clear.
    pub(super) fn doubt_since(&mut self, first: FrameNumber, copy: &Packet) {
        self.ledger.count(Reason::TableFull, copy.first_frame());
        self.trouble_between(TroubleKind::Refused, copy.hosts, first, copy.moment());
    }

    pub(super) fn overflowed_since(&self, now: Moment) -> Option<FrameNumber> {
        self.overflow.filter(|(_, last)| is_within_window(now, *last)).map(|(first, _)| first)
    }

    /// The oldest message of which a better copy may still come.
    pub(in crate::net) fn oldest(&mut self, now: Moment) -> Option<Moment> {
        // Without a clock that runs, only the count shows that it has long gone out.
        let oldest = self.ledger.sip_messages.saturating_sub(2 * MAX_HELD_EVENTS as u64);
        self.upgradable.oldest(|since, before| *before >= oldest && is_within_window(now, since))
    }
}
