//! Keeps a capture's SIP until its phones are judged: the latest in memory, the rest in a
//! temporary file. That holds decrypted text, so it has no name, and ends with the process.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Write};

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::capture::{Cell, FrameNumber, Omission, Position, Timestamp};
use crate::ipsec::Challenge;
use crate::net::{Arrival, Carriage, Frames, Path, Sighting};
use crate::sip::Message;

/// A capture with no more SIP than this needs no file.
const DEFAULT_BUDGET: usize = 16 << 20;
const BUDGET_VARIABLE: &str = "IMSTRACE_SIP_MEMORY";
/// The most that is written at once, unless one message is larger.
const BLOCK_BYTES: usize = 256 << 10;

/// The most messages that are read before any is parsed.
const READ_AT_ONCE: usize = 256;

/// Counts the messages in the order of their arrival.
pub(super) type Ticket = u32;

#[derive(Debug, thiserror::Error)]
#[error(
    "cannot keep the capture's SIP in a temporary file in {folder}: {0}; make room there for about as much as the SIP, or name another folder in TMPDIR",
    folder = std::env::temp_dir().display()
)]
pub(crate) struct StoreError(#[from] io::Error);

#[derive(Clone, Copy, Default)]
struct Place {
    offset: u64,
    length: u32,
    has_challenge: bool,
}

type Places = SmallVec<[Place; 32]>;

/// What precedes the bytes of a message in the file.
#[derive(Serialize, Deserialize)]
struct Heading<'a> {
    whole: bool,
    first_frame: Option<FrameNumber>,
    later_frames: Cow<'a, [FrameNumber]>,
    time: Option<Timestamp>,
    path: Path,
    carriage: Carriage,
    reprinted: bool,
    omission: Omission,
    position: Option<Position>,
    cell: Option<Cell>,
}

pub(super) struct Store {
    budget: usize,
    /// Those after the last of `places`, each with its group.
    held: Vec<(u32, Arrival)>,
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
    pub(super) fn put(&mut self, group: u32, arrival: Arrival) {
        self.held_bytes += size_of::<Arrival>() + arrival.message.bytes.len();
        self.held.push((group, arrival));
    }

    /// Writes out what is held, if that is too much. After an error, all can still be read.
    pub(super) fn make_room(&mut self) -> Result<(), StoreError> {
        // Once there is a file, smaller batches are written while they are still in the cache.
        if self.held_bytes <= if self.file.is_some() { self.budget / 4 } else { self.budget } {
            return Ok(());
        }
        let mut file = match &mut self.file {
            Some(file) => &*file,
            none => &*none.insert(tempfile::tempfile()?),
        };
        let mut order: Vec<_> = self.held.iter().map(|(group, _)| *group).zip(0_usize..).collect();
        order.sort_unstable();
        let mut places = vec![Place::default(); order.len()];
        let mut block = Vec::with_capacity(2 * BLOCK_BYTES);
        for (nth, (_, at)) in order.iter().enumerate() {
            let start = block.len();
            block = pack(&self.held[*at].1, block)?;
            let (offset, length) = (self.written + start as u64, (block.len() - start) as u32);
            let has_challenge = self.held[*at].1.challenge.is_some();
            places[*at] = Place { offset, length, has_challenge };
            if block.len() >= BLOCK_BYTES || nth + 1 == order.len() {
                file.write_all(&block)?;
                self.written += block.len() as u64;
                block.clear();
            }
        }
        for (ticket, (_, sighting)) in (self.places.len() as Ticket..).zip(self.held.drain(..)) {
            self.challenges.extend(sighting.challenge.map(|it| (ticket, it)));
        }
        self.places.extend(places);
        self.held_bytes = 0;
        Ok(())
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
        let filed = tickets.partition_point(|(it, _)| (*it as usize) < self.places.len());
        for some in tickets[..filed].chunks(READ_AT_ONCE) {
            let mut places: Places = some.iter().map(|it| self.places[it.0 as usize]).collect();
            let bytes = self.fetch(&mut places)?;
            for ((ticket, beside), Place { offset, length, has_challenge }) in
                some.iter().zip(places)
            {
                let challenge = has_challenge.then(|| self.challenges[ticket].clone());
                let bytes = &bytes[offset as usize..][..length as usize];
                take(unpack(bytes, challenge).ok_or_else(changed)?, *beside);
            }
        }
        for (ticket, beside) in &tickets[filed..] {
            let (_, arrival) = &self.held[*ticket as usize - self.places.len()];
            take(arrival.parse().ok_or_else(changed)?, *beside);
        }
        Ok(())
    }

    /// Reads these places of the file, and makes them places in the bytes that it returns.
    fn fetch(&self, places: &mut [Place]) -> Result<Vec<u8>, StoreError> {
        let file = self.file.as_ref().ok_or_else(changed)?;
        let mut bytes = vec![0; places.iter().map(|place| place.length as usize).sum()];
        let mut places: SmallVec<[_; 32]> = places.iter_mut().collect();
        places.sort_unstable_by_key(|place| place.offset);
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

pub(super) fn budget() -> usize {
    let given = std::env::var(BUDGET_VARIABLE).ok().and_then(|bytes| bytes.parse().ok());
    given.unwrap_or(DEFAULT_BUDGET)
}

pub(super) fn changed() -> StoreError {
    io::Error::other("it has changed").into()
}

fn pack(sighting: &Arrival, block: Vec<u8>) -> io::Result<Vec<u8>> {
    let Sighting {
        ref message,
        ref frames,
        time,
        path,
        carriage,
        reprinted,
        omission,
        position,
        cell,
        challenge: _,
        raw: _,
    } = *sighting;
    let heading = Heading {
        whole: message.whole,
        first_frame: frames.first().copied(),
        later_frames: frames.get(1..).unwrap_or_default().into(),
        time,
        path,
        carriage,
        reprinted,
        omission,
        position,
        cell,
    };
    let mut block = postcard::to_extend(&heading, block).map_err(io::Error::other)?;
    block.extend_from_slice(&message.bytes);
    Ok(block)
}

#[inline(always)]
fn unpack(bytes: &[u8], challenge: Option<Box<Challenge>>) -> Option<Sighting> {
    let (heading, bytes): (Heading<'_>, _) = postcard::take_from_bytes(bytes).ok()?;
    let mut frames = Frames::new();
    heading.first_frame.into_iter().for_each(|frame| frames.push(frame));
    heading.later_frames.iter().for_each(|frame| frames.push(*frame));
    Some(Sighting {
        message: Message::parse(bytes, heading.whole).ok()?,
        frames,
        time: heading.time,
        path: heading.path,
        carriage: heading.carriage,
        reprinted: heading.reprinted,
        omission: heading.omission,
        position: heading.position,
        cell: heading.cell,
        challenge,
        raw: None,
    })
}

#[cfg(unix)]
pub(super) fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(not(unix))]
pub(super) fn read_at(mut file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    use std::io::{Read, Seek, SeekFrom};
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = TURN.lock();
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(bytes)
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
            if let Event::Sip(sighting) = event {
                store.put(0, sighting);
            }
        }
        let error = store.make_room().unwrap_err().to_string();
        assert!(error.contains("No space left") && error.contains("TMPDIR"), "{error}");
        assert_eq!(store.get(1).unwrap().message.status(), Some(401));
    }
}
