//! Packets that the capturing program dropped, and records that a log lost. They may be of any phone.

use std::collections::VecDeque;

use super::phone::Phone;
use crate::capture::{Direction, FrameNumber};
use crate::net::{Trouble, TroubleKind};

/// Beyond this many, the two oldest become one.
const MAX_DROPS: usize = 128;

#[derive(Default)]
pub(super) struct Drops(VecDeque<Trouble>);

impl Drops {
    pub(super) fn add(&mut self, trouble: Trouble) {
        self.0.push_back(trouble);
        if self.0.len() > MAX_DROPS
            && let Some(oldest) = self.0.pop_front()
            && let Some(next) = self.0.front_mut()
        {
            next.first_frame = next.first_frame.min(oldest.first_frame);
            if let (TroubleKind::Dropped { packets }, TroubleKind::Dropped { packets: earlier }) =
                (&mut next.kind, oldest.kind)
            {
                *packets = packets.saturating_add(earlier);
            }
        }
    }

    pub(super) fn since(&self, frame: Option<FrameNumber>) -> impl Iterator<Item = &Trouble> {
        self.0.iter().filter(move |trouble| Some(trouble.last_frame) >= frame)
    }

    /// Adds the drops since its first message to the losses of a phone that is to be judged.
    pub(super) fn tell(&self, mut phone: Phone) -> Phone {
        let first = phone.messages.first().and_then(|leg| leg.sighting.frames.first().copied());
        for trouble in self.since(first) {
            phone.add_trouble(trouble.clone(), Direction::Uplink);
            phone.add_trouble(trouble.clone(), Direction::Downlink);
        }
        phone
    }
}
