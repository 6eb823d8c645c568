//! Keeps a capture's SIP until its phones are judged: the latest in memory, the rest in a
//! temporary file.

use std::borrow::Cow;
use std::fs::File;
use std::io::IoSlice;
use std::ops::Range;

use bytes::Bytes;
use foldhash::HashMap;
use smallvec::SmallVec;

use super::growth::leap;
use super::introduction::First;
use super::record;
use super::scratch::{StoreError, budget, changed, pack, read_at, write_all};
use crate::ipsec::Challenge;
use crate::net::{Arrival, Sighting};

/// The most messages that are read before any is parsed.
const READ_AT_ONCE: usize = 256;

/// Counts the messages in the order of their arrival.
pub(super) type Ticket = u32;

/// Of a message's record in the file. The bytes of the message follow that.
#[derive(Clone, Copy, Default)]
struct Place {
    offset: u64,
    record: u32,
    /// Of both.
    length: u32,
}

struct Held {
    group: u32,
    /// In [`Store::records`].
    record: Range<usize>,
    bytes: Bytes,
}

pub(super) struct Store {
    budget: usize,
    /// Those after the last of `places`.
    held: Vec<Held>,
    records: Vec<u8>,
    /// The first messages of their legs, packed, and where those of earlier legs are in the file.
    firsts: Vec<u8>,
    filed_firsts: Vec<(u64, usize)>,
    held_bytes: usize,
    file: Option<File>,
    written: u64,
    places: Vec<Place>,
    /// These hold keys, and stay in memory.
    challenges: HashMap<Ticket, Box<Challenge>>,
}

impl Default for Store {
    fn default() -> Store {
        Store {
            budget: budget(),
            held: Vec::new(),
            records: Vec::new(),
            firsts: Vec::new(),
            filed_firsts: Vec::new(),
            held_bytes: 0,
            file: None,
            written: 0,
            places: Vec::new(),
            challenges: HashMap::default(),
        }
    }
}

impl Store {
    /// Messages of one `group` are likely to be wanted together, and are written side by side.
    pub(super) fn put(&mut self, group: u32, arrival: &mut Arrival) {
        let (start, ticket) = (self.records.len(), (self.places.len() + self.held.len()) as Ticket);
        record::pack(arrival, &mut self.records);
        let (record, bytes) =
            (start..self.records.len(), std::mem::take(&mut arrival.message.bytes));
        if let Some(challenge) = arrival.challenge.take() {
            self.challenges.insert(ticket, challenge);
        }
        self.held_bytes += size_of::<Held>() + record.len() + bytes.len();
        self.held.push(Held { group, record, bytes });
    }

    pub(super) fn introduce(&mut self, first: &First<'_>) {
        let before = self.firsts.len();
        pack(first, &mut self.firsts);
        self.held_bytes += self.firsts.len() - before;
    }

    /// In the order in which they were introduced.
    pub(super) fn firsts(&self) -> Firsts<'_> {
        Firsts { store: self, blocks: self.filed_firsts.iter(), bytes: Cow::default(), taken: 0 }
    }

    /// Writes out what is held, if that is too much. After an error, all can still be read.
    pub(super) fn make_room(&mut self) -> Result<(), StoreError> {
        // Once there is a file, smaller batches are written while they are still in the cache.
        if self.held_bytes <= if self.file.is_some() { self.budget / 2 } else { self.budget } {
            return Ok(());
        }
        let file = match &mut self.file {
            Some(file) => &*file,
            none => &*none.insert(tempfile::tempfile()?),
        };
        let mut order: Vec<_> = self.held.iter().map(|held| held.group).zip(0_u32..).collect();
        order.sort_unstable();
        let mut places = vec![Place::default(); order.len()];
        let (mut pieces, mut offset) = (Vec::with_capacity(2 * order.len() + 1), self.written);
        for (_, at) in order {
            let Held { record, bytes, .. } = &self.held[at as usize];
            pieces.extend([&self.records[record.clone()], bytes].map(IoSlice::new));
            let length = (record.len() + bytes.len()) as u32;
            places[at as usize] = Place { offset, record: record.len() as u32, length };
            offset += u64::from(length);
        }
        let firsts = Some(&self.firsts).filter(|firsts| !firsts.is_empty());
        pieces.extend(firsts.map(|firsts| IoSlice::new(firsts)));
        write_all(file, &mut pieces)?;
        self.filed_firsts.extend(firsts.map(|firsts| (offset, firsts.len())));
        leap(&mut self.places, places.len()).extend(places);
        (self.written, self.held_bytes) = (offset + self.firsts.len() as u64, 0);
        self.held.clear();
        self.records.clear();
        self.firsts.clear();
        Ok(())
    }

    /// How long a message is.
    pub(super) fn length(&self, ticket: Ticket) -> usize {
        match (ticket as usize).checked_sub(self.places.len()) {
            Some(held) => self.held[held].bytes.len(),
            None => {
                let place = self.places[ticket as usize];
                (place.length - place.record) as usize
            }
        }
    }

    pub(super) fn get(&self, ticket: Ticket) -> Result<Sighting, StoreError> {
        let mut found = None;
        self.read(&[(ticket, ())], |sighting, ()| found = Some(sighting))?;
        found.ok_or_else(changed)
    }

    /// Hands over the messages of ascending tickets in that order, each with what stands beside it.
    pub(super) fn read<T: Copy>(
        &self,
        tickets: &[(Ticket, T)],
        mut take: impl FnMut(Sighting, T),
    ) -> Result<(), StoreError> {
        let mut take = |(ticket, beside): (Ticket, T), record: &[u8], bytes: &[u8]| {
            let challenge = || self.challenges.get(&ticket).cloned();
            record::unpack(record, bytes, challenge).map(|it| take(it, beside)).ok_or_else(changed)
        };
        let filed = tickets.partition_point(|(it, _)| (*it as usize) < self.places.len());
        for some in tickets[..filed].chunks(READ_AT_ONCE) {
            let mut places: SmallVec<[_; 32]> =
                some.iter().map(|it| self.places[it.0 as usize]).collect();
            let all = self.fetch(&mut places)?;
            for (ticket, Place { offset, record, length }) in some.iter().zip(&places) {
                let (record, bytes) =
                    all[*offset as usize..][..*length as usize].split_at(*record as usize);
                take(*ticket, record, bytes)?;
            }
        }
        tickets[filed..].iter().try_for_each(|ticket| {
            let Held { record, bytes, .. } = &self.held[ticket.0 as usize - self.places.len()];
            take(*ticket, &self.records[record.clone()], bytes)
        })
    }

    /// Reads these places of the file, and makes them places in the bytes that it returns.
    fn fetch(&self, places: &mut [Place]) -> Result<Vec<u8>, StoreError> {
        let file = self.file.as_ref().ok_or_else(changed)?;
        let mut bytes = vec![0; places.iter().map(|place| place.length as usize).sum()];
        let mut places: SmallVec<[_; 32]> = places.iter_mut().collect();
        places.sort_by_key(|place| place.offset);
        let mut filled = 0;
        for run in places.chunk_by_mut(|a, b| a.offset + u64::from(a.length) == b.offset) {
            let (offset, start) = (run[0].offset, filled);
            for place in run {
                place.offset = filled as u64;
                filled += place.length as usize;
            }
            read_at(file, &mut bytes[start..filled], offset)?;
        }
        Ok(bytes)
    }
}

/// Reads the first message of one leg after the other.
pub(super) struct Firsts<'s> {
    store: &'s Store,
    blocks: std::slice::Iter<'s, (u64, usize)>,
    bytes: Cow<'s, [u8]>,
    taken: usize,
}

impl Firsts<'_> {
    pub(super) fn next(&mut self) -> Result<First<'_>, StoreError> {
        if self.taken == self.bytes.len() {
            self.taken = 0;
            self.bytes = match self.blocks.next().zip(self.store.file.as_ref()) {
                Some((&(offset, length), file)) => {
                    let mut bytes = vec![0; length];
                    read_at(file, &mut bytes, offset)?;
                    bytes.into()
                }
                None => self.store.firsts[..].into(),
            };
        }
        let (first, rest) =
            postcard::take_from_bytes(&self.bytes[self.taken..]).map_err(|_| changed())?;
        self.taken = self.bytes.len() - rest.len();
        Ok(first)
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;
    use crate::net::{Decoder, Event};

    #[test]
    fn full_disk_is_an_error_that_loses_nothing() {
        let sample = &include_bytes!("../../../samples/11.6-pass.pcap")[..];
        let mut decoder = Decoder::from_stream(sample, &Default::default()).unwrap();
        let mut events = Vec::new();
        while decoder.fill_unparsed(&mut events) {}
        let file = File::options().write(true).open("/dev/full").ok();
        let mut store = Store { budget: 0, file, ..Store::default() };
        for event in events {
            if let Event::Sip(mut arrival) = event {
                store.put(0, &mut arrival);
            }
        }
        let error = store.make_room().unwrap_err().to_string();
        assert!(error.contains("No space left") && error.contains("TMPDIR"), "{error}");
        assert_eq!(store.get(1).unwrap().message.status(), Some(401));
    }
}
