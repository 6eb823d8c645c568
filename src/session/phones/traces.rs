//! What may tie each message to signalling, so that the message need not be read again for it.

use std::net::IpAddr;

use foldhash::HashMap;

use super::store::Ticket;
use crate::capture::{Direction, FrameNumber};
use crate::net::{Arrival, Carriage};

/// How one of a phone's SIP messages passed.
#[derive(Clone, Copy)]
pub(super) struct Passing {
    pub frame: FrameNumber,
    pub carriage: Carriage,
    pub direction: Direction,
    /// The phone's.
    pub address: Option<IpAddr>,
}

#[derive(Default)]
pub(super) struct Traces {
    /// By ticket: the first frame, and the place in `carriages` if it has one.
    all: Vec<(FrameNumber, Option<u32>)>,
    carriages: Vec<Carriage>,
    places: HashMap<Carriage, u32>,
}

impl Traces {
    #[inline]
    pub(super) fn add(&mut self, arrival: &Arrival) {
        let place = (arrival.carriage != Carriage::Unknown).then(|| {
            *self.places.entry(arrival.carriage).or_insert_with(|| {
                self.carriages.push(arrival.carriage);
                self.carriages.len() as u32 - 1
            })
        });
        self.all.push((arrival.frames.first().copied().unwrap_or(0), place));
    }

    /// The first frame of a message, and what carried it.
    pub(super) fn of(&self, ticket: Ticket) -> (FrameNumber, Carriage) {
        let (frame, place) = self.all[ticket as usize];
        (frame, place.map_or(Carriage::Unknown, |place| self.carriages[place as usize]))
    }
}
