//! Reads S1AP and NGAP on another thread than the decoder's, whose next packets do not depend on them.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::network::Network;
use super::parcel::Parcel;
use super::shared::Shared;
use crate::ipsec::Keyring;
use crate::net::imsis::Imsis;
use crate::net::ledger::Ledger;
use crate::net::{Arrival, Event};

/// Its subscribers are numbered from here on, apart from those of modems.
const FIRST_SUBSCRIBER: u64 = 1 << 34;
/// A larger parcel is read without waiting for its turn.
const MAX_WAITING_BYTES: usize = 1024;

pub(crate) struct Interpreter {
    keyring: Keyring,
    network: Network,
    imsis: Imsis,
    subscribers: u64,
    pub(in crate::net) ledger: Ledger,
    waiting: VecDeque<Parcel>,
    /// The number of the first of those.
    next: u64,
    /// Parcels are read in the order of their numbers, even where their events come in another.
    early: HashMap<u64, Event<Arrival>>,
}

impl Interpreter {
    pub(super) fn new(keyring: &Keyring) -> Interpreter {
        Interpreter {
            keyring: keyring.clone(),
            network: Network::new(),
            imsis: Imsis::default(),
            subscribers: FIRST_SUBSCRIBER,
            ledger: Ledger::default(),
            waiting: VecDeque::new(),
            next: 0,
            early: HashMap::default(),
        }
    }

    /// Takes the parcels of a batch, before its events are completed.
    pub(crate) fn receive(&mut self, parcels: Vec<Parcel>) {
        // Events may be held back for long.
        let large = self.waiting.iter().rposition(|parcel| parcel.bytes.len() > MAX_WAITING_BYTES);
        self.read_ahead(large.map_or(0, |at| at as u64 + 1));
        self.waiting.extend(parcels);
    }

    /// Puts what a parcel says in the place of its number, if it says anything.
    #[inline]
    pub(crate) fn complete(&mut self, event: &mut Event<Arrival>) {
        if let Event::Parcel(number) = *event
            && let Some(said) = self.event(number)
        {
            *event = said;
        }
    }

    fn event(&mut self, number: u64) -> Option<Event<Arrival>> {
        let Some(earlier) = number.checked_sub(self.next) else {
            return self.early.remove(&number);
        };
        self.read_ahead(earlier);
        self.read_next()
    }

    fn read_ahead(&mut self, count: u64) {
        for number in self.next..self.next + count {
            let event = self.read_next();
            self.early.extend(event.map(|event| (number, event)));
        }
    }

    fn read_next(&mut self) -> Option<Event<Arrival>> {
        let mut parcel = self.waiting.pop_front()?;
        self.next += 1;
        parcel.imsis.drain(..).rev().for_each(|imsi| self.imsis.note(imsi));
        let (keyring, subscribers) = (&self.keyring, &mut self.subscribers);
        let shared = &mut Shared { keyring, imsis: &self.imsis.latest, subscribers };
        self.network.read(&mut parcel, false, shared, &mut self.ledger)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::packet::Packet;
    use crate::radio::Interface;

    fn damaged(frame: u64, length: usize) -> Parcel {
        Parcel {
            interface: Interface::S1ap,
            ends: (Packet::NO_HOSTS, (0, 0)),
            input: 0,
            frames: [frame].into_iter().collect(),
            time: None,
            bytes: vec![0xff; length].into(),
            imsis: Vec::new(),
        }
    }

    #[test]
    fn parcels_take_the_places_of_their_numbers_in_any_order_and_batch() {
        let mut interpreter = Interpreter::new(&Keyring::default());
        let mut frames = |numbers: &[u64], parcels| {
            interpreter.receive(parcels);
            Vec::from_iter(numbers.iter().map(|number| {
                let mut event = Event::Parcel(*number);
                interpreter.complete(&mut event);
                let Event::SignalLoss(loss) = event else { panic!("{event:?}") };
                loss.last_frame
            }))
        };
        let parcels = vec![damaged(10, 4), damaged(11, 4), damaged(12, 4), damaged(13, 2000)];
        assert_eq!(frames(&[1], parcels), [11]);
        assert_eq!(frames(&[4, 0, 3, 2], vec![damaged(14, 4)]), [14, 10, 13, 12]);
        assert!(interpreter.early.is_empty() && interpreter.waiting.is_empty());
    }
}
