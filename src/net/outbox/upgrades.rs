//! Lets a message wait for a copy that shows more of its path: its addresses, ESP or a tunnel.

use super::queue::MAX_HELD_EVENTS;
use super::{Outbox, observe};
use crate::capture::FrameNumber;
use crate::net::copies::WINDOW;
use crate::net::ledger::Reason;
use crate::net::packet::{Moment, Packet};
use crate::net::{Arrival, Path, TroubleKind};

/// How long a message without a time waits.
const FRAMES_WITHOUT_CLOCK: u64 = 1024;

fn is_near(copy: &Packet, earlier: &Arrival) -> bool {
    copy.moment().nanoseconds_from(Moment { frame: 0, time: earlier.time }) <= Some(WINDOW)
}

fn is_within_window(now: Moment, since: Moment) -> bool {
    match now.nanoseconds_from(since) {
        Some(waited) => waited <= WINDOW,
        None => now.frame.abs_diff(since.frame) < FRAMES_WITHOUT_CLOCK,
    }
}

impl Outbox {
    /// Gives an earlier sighting of the same message the path of a copy that shows more.
    pub(super) fn upgrade(&mut self, bytes: &[u8], packet: &Packet) {
        let wire = packet.wire();
        let earlier = self.queue.latest().find(|arrival| {
            let shows_less = match arrival.path {
                Path::Log { .. } => true,
                Path::Wire(old) => {
                    (old.source, old.destination) == (wire.source, wire.destination)
                        && ((old.esp.is_none() && wire.esp.is_some())
                            || (old.tunnel.is_none() && wire.tunnel.is_some()))
                }
            };
            shows_less && is_near(packet, arrival) && bytes.starts_with(arrival.message.head())
        });
        let Some(Arrival { message, path, frames, challenge, .. }) = earlier else {
            return self.doubt_earlier(packet);
        };
        let was_logged = matches!(std::mem::replace(path, Path::Wire(wire)), Path::Log { .. });
        if was_logged && let Some(message) = message.parse() {
            *challenge = observe(&mut self.associations, &message, path, frames);
        }
    }

    /// A TCP segment in ESP repeats bytes of its stream, which may have been seen in clear.
    pub(in crate::net) fn upgrade_segment(&mut self, bytes: &[u8], packet: &Packet) {
        let wire = packet.wire();
        for arrival in self.queue.latest() {
            if !is_near(packet, arrival) {
                return;
            }
            let was_clear = matches!(arrival.path, Path::Wire(old) if old.esp.is_none()
                && (old.source, old.destination, old.transport)
                    == (wire.source, wire.destination, wire.transport));
            let is_within = || memchr::memmem::find(bytes, arrival.message.head()).is_some();
            if was_clear && (arrival.frames.len() > 1 || is_within()) {
                arrival.path = Path::Wire(wire);
            }
        }
        self.doubt_earlier(packet);
    }

    /// The first sight of what came in ESP may have gone out for lack of room, as sent in clear.
    fn doubt_earlier(&mut self, copy: &Packet) {
        if let Some(first) = self.overflowed_since(copy.moment()).filter(|_| copy.from_esp) {
            self.ledger.count(Reason::TableFull, copy.first_frame());
            self.trouble_between(TroubleKind::Refused, copy.hosts, first, copy.moment());
        }
    }

    pub(super) fn overflowed_since(&self, now: Moment) -> Option<FrameNumber> {
        self.overflow.filter(|(_, last)| is_within_window(now, *last)).map(|(first, _)| first)
    }

    /// The oldest message of which a better copy may still come.
    pub(in crate::net) fn oldest(&mut self, now: Moment) -> Option<Moment> {
        // Under a clock that stands still, only the count shows that it has long gone out.
        let oldest = self.ledger.sip_messages.saturating_sub(2 * MAX_HELD_EVENTS as u64);
        self.upgradable.oldest(|since, before| *before >= oldest && is_within_window(now, since))
    }
}
