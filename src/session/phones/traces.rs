//! What may tie each message to signalling, so that the message need not be read again for it.

use std::net::IpAddr;

use foldhash::HashMap;

use super::growth::leap;
use super::store::Ticket;
use crate::capture::{Direction, FrameNumber};
use crate::net::{Arrival, Carriage};
use crate::radio::Teid;

const NOWHERE: u32 = u32::MAX;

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
    /// By ticket: the first frame, the tunnel's number, and the place in `carriages`.
    all: Vec<(FrameNumber, u32, u32)>,
    /// Tunnels without their numbers, so there are few.
    carriages: Vec<Carriage>,
    places: HashMap<Carriage, u32>,
}

impl Traces {
    #[inline]
    pub(super) fn add(&mut self, arrival: &Arrival) {
        let mut carriage = arrival.carriage;
        let id = match &mut carriage {
            Carriage::Tunnel(teid) => std::mem::take(&mut teid.id),
            _ => 0,
        };
        let place = match carriage {
            Carriage::Unknown => NOWHERE,
            _ => *self.places.entry(carriage).or_insert_with(|| {
                self.carriages.push(carriage);
                self.carriages.len() as u32 - 1
            }),
        };
        leap(&mut self.all, 1).push((arrival.frames.first().copied().unwrap_or(0), id, place));
    }

    /// The first frame of a message, and what carried it.
    pub(super) fn of(&self, ticket: Ticket) -> (FrameNumber, Carriage) {
        let (frame, id, place) = self.all[ticket as usize];
        match self.carriages.get(place as usize) {
            Some(Carriage::Tunnel(teid)) => (frame, Carriage::Tunnel(Teid { id, ..*teid })),
            other => (frame, other.copied().unwrap_or(Carriage::Unknown)),
        }
    }
}
