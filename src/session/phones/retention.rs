//! When a phone is judged and let go.
//!
//! An operator can pause for minutes within one test, so nothing is let go
//! while everything fits the budget. Beyond it, the phones that have been quiet
//! longest go first, and leave only their registrations behind.

use super::directory::Slot;
use super::{Phones, Tracked, footprint};
use crate::capture::Timestamp;
use crate::net::Horizon;
use crate::session::Phone;
use crate::session::registration::granted;
use crate::sip::{Message, Method, Name};

/// Messages held before quiet phones are judged early.
const ACTIVE_BYTES: usize = 20 << 20;
/// Messages held before busy phones are judged early too.
const HARD_BYTES: usize = 256 << 20;
/// Registrations remembered of phones that were judged.
const DORMANT_BYTES: usize = 5 << 20;
/// One phone's messages held before it is judged at its next pause.
const LONG_STRETCH: usize = 5_000;
/// One phone's messages held before it is judged, pause or not.
const MAX_STRETCH: usize = 20_000;

/// A phone may hold this many times as much signalling.
const SIGNALS_PER_MESSAGE: usize = 4;

/// Longer than the 32 s in which a missing message may still come.
const QUIET_SECONDS: f64 = 35.0;
/// A call that is up may say nothing for this long.
const CALL_SECONDS: f64 = 4.0 * 3600.0;
/// A registration this short is a timer under test, and is watched to its end.
const SHORT_GRANT_SECONDS: u32 = 300;

/// What a phone is in the middle of, by a glance at each message.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Activity {
    pub last_seen: Option<Timestamp>,
    open_calls: u32,
    short_grant: u32,
    /// An emergency REGISTER has come, and no INVITE since.
    pub awaits_call: bool,
}

impl Activity {
    pub(super) fn note(&mut self, message: &Message, time: Option<Timestamp>, opens_dialog: bool) {
        self.last_seen = self.last_seen.max(time);
        match (message.method(), message.status()) {
            (Method::Invite, None) if opens_dialog => {
                self.open_calls += 1;
                self.awaits_call = false;
            }
            (Method::Invite, Some(300..)) | (Method::Bye, Some(200..)) => {
                self.open_calls = self.open_calls.saturating_sub(1)
            }
            (Method::Register, None) if opens_dialog => {
                self.awaits_call |=
                    message.header(Name::Contact).is_some_and(|contact| contact.contains("sos"));
            }
            (Method::Register, Some(200)) if self.awaits_call => {
                self.short_grant = granted(message, None)
                    .filter(|seconds| *seconds <= SHORT_GRANT_SECONDS)
                    .unwrap_or(0);
            }
            _ => {}
        }
    }

    fn is_quiet(&self, now: Option<Timestamp>) -> bool {
        let wait = if self.open_calls > 0 {
            CALL_SECONDS
        } else {
            QUIET_SECONDS + f64::from(self.short_grant)
        };
        now.zip(self.last_seen).is_some_and(|(now, seen)| now.seconds_since(seen) >= wait)
    }
}

impl Phones {
    /// The stretches that are ready to be judged now that the capture has been read to `horizon`.
    pub(crate) fn take_ready(&mut self, horizon: Horizon) -> Vec<Phone> {
        self.horizon = horizon;
        if self.active_bytes > ACTIVE_BYTES.max(self.sweep_at) {
            let is_desperate = self.active_bytes > HARD_BYTES;
            let closable = self.directory.iter().filter(|(_, tracked)| {
                !tracked.dormant && (is_desperate || tracked.activity.is_quiet(horizon.time))
            });
            let mut idle: Vec<_> =
                closable.map(|(slot, tracked)| (tracked.activity.last_seen, slot)).collect();
            idle.sort_unstable();
            let goal = if is_desperate { HARD_BYTES / 4 * 3 } else { ACTIVE_BYTES };
            for (_, slot) in idle {
                if self.active_bytes <= goal {
                    break;
                }
                self.close_stretch(slot);
            }
            self.sweep_at = self.active_bytes + self.active_bytes / 32;
        }
        self.forget_dormant();
        std::mem::take(&mut self.closed)
    }

    /// Bounds what the judge gets at once from a phone that never goes away.
    pub(super) fn split_long_stretch(&mut self, slot: Slot, now: Option<Timestamp>) {
        let tracked = self.directory.get_mut(slot);
        let held = tracked.phone.messages.len() + tracked.phone.ike.len();
        let held = held.max(tracked.phone.signalling.signals.len() / SIGNALS_PER_MESSAGE);
        if held >= MAX_STRETCH || held >= LONG_STRETCH && tracked.activity.is_quiet(now) {
            self.horizon.time = self.horizon.time.max(now);
            self.close_stretch(slot);
        }
    }

    fn close_stretch(&mut self, slot: Slot) {
        let tracked = self.directory.get_mut(slot);
        let phone = &mut tracked.phone;
        let context = phone.registration_context();
        let cut_short = !tracked.activity.is_quiet(self.horizon.time);
        let (messages, ike, troubles) = (
            std::mem::take(&mut phone.messages),
            std::mem::take(&mut phone.ike),
            std::mem::take(&mut phone.troubles),
        );
        let signalling = std::mem::take(&mut phone.signalling);
        let carried = signalling.context();
        self.closed.push(self.drops.tell(Phone {
            signalling: signalling.with_losses(&self.trails.losses),
            messages,
            ike,
            troubles,
            cut_short,
            horizon: self.horizon,
            stray_loss: self.stray_loss,
            ..phone.clone()
        }));
        self.census.cut_short += u64::from(cut_short);
        self.active_bytes -= tracked.bytes;
        phone.signalling = carried;
        tracked.bytes = size_of::<Tracked>()
            + phone.signalling.footprint()
            + context.iter().map(|leg| footprint(&leg.sighting)).sum::<usize>();
        (phone.carried, phone.messages) = (context.len(), context);
        (tracked.dormant, tracked.activity) = (true, Activity::default());
        self.dormant_bytes += tracked.bytes;
        self.dormant.push_back((slot, phone.serial));
        self.directory.forget_legs(slot);
    }

    fn forget_dormant(&mut self) {
        while self.dormant_bytes > DORMANT_BYTES
            || self.dormant.len() > DORMANT_BYTES / size_of::<Tracked>()
        {
            let Some((slot, serial)) = self.dormant.pop_front() else { break };
            if self
                .directory
                .get(slot)
                .is_some_and(|tracked| tracked.dormant && tracked.phone.serial == serial)
            {
                self.dormant_bytes -= self.directory.remove(slot).bytes;
                self.census.forgotten += 1;
            }
        }
    }

    /// The phone, awake and charged for `bytes` more.
    pub(super) fn charge(&mut self, slot: Slot, bytes: usize) -> &mut Tracked {
        let tracked = self.directory.get_mut(slot);
        if std::mem::take(&mut tracked.dormant) {
            self.dormant_bytes -= tracked.bytes;
            self.active_bytes += tracked.bytes;
        }
        tracked.bytes += bytes;
        self.active_bytes += bytes;
        tracked
    }
}
