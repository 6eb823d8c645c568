//! Keeps a capture's SIP until its phones are judged: the latest in memory, the rest in a
//! temporary file. That holds decrypted text, so it has no name, and ends with the process.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::capture::{Cell, FrameNumber, Omission, Position, Timestamp};
use crate::ipsec::Challenge;
use crate::net::{Carriage, Path, Sighting};
use crate::sip::{Message, Shape};

/// A capture with no more SIP than this needs no file.
const DEFAULT_BUDGET: usize = 16 << 20;
const BUDGET_VARIABLE: &str = "IMSTRACE_SIP_MEMORY";
/// The most that is written or read at once, unless one message is larger.
const BLOCK_BYTES: usize = 256 << 10;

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
}

/// What precedes the bytes of a message in the file.
#[derive(Serialize, Deserialize)]
struct Heading<'a> {
    shape: Shape,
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
    held: Vec<(u32, Arc<Sighting>)>,
    held_bytes: usize,
    file: Option<File>,
    written: u64,
    places: Vec<Place>,
    /// These hold keys, and stay in memory.
    challenges: HashMap<Ticket, Box<Challenge>>,
}

impl Default for Store {
    fn default() -> Store {
        let budget = std::env::var(BUDGET_VARIABLE).ok().and_then(|bytes| bytes.parse().ok());
        Store {
            budget: budget.unwrap_or(DEFAULT_BUDGET),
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
    pub(super) fn put(&mut self, group: u32, sighting: Arc<Sighting>) {
        self.held_bytes += size_of::<Sighting>() + sighting.message.footprint();
        self.held.push((group, sighting));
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
            places[*at] = Place { offset, length };
            if block.len() >= BLOCK_BYTES || nth + 1 == order.len() {
                file.write_all(&block)?;
                self.written += block.len() as u64;
                block.clear();
            }
        }
        for (ticket, (_, sighting)) in (self.places.len() as Ticket..).zip(self.held.drain(..)) {
            self.challenges.extend(sighting.challenge.clone().map(|it| (ticket, it)));
        }
        self.places.extend(places);
        self.held_bytes = 0;
        Ok(())
    }

    /// The messages of ascending tickets, in that order.
    pub(super) fn get(&self, tickets: &[Ticket]) -> Result<Vec<Arc<Sighting>>, StoreError> {
        let (filed, held) =
            tickets.split_at(tickets.partition_point(|it| (*it as usize) < self.places.len()));
        let mut found = Vec::with_capacity(tickets.len());
        if let Some(file) = &self.file {
            let mut wanted: Vec<_> =
                filed.iter().map(|ticket| (*ticket, self.places[*ticket as usize])).collect();
            wanted.sort_unstable_by_key(|(_, place)| place.offset);
            let adjoins = |(_, a): &(Ticket, Place), (_, b): &(Ticket, Place)| {
                a.offset + u64::from(a.length) == b.offset
                    && a.offset / BLOCK_BYTES as u64 == b.offset / BLOCK_BYTES as u64
            };
            let mut block = Vec::new();
            for run in wanted.chunk_by(adjoins) {
                block.resize(run.iter().map(|(_, place)| place.length as usize).sum(), 0);
                read_at(file, &mut block, run[0].1.offset)?;
                for (ticket, Place { offset, length }) in run {
                    let bytes = &block[(offset - run[0].1.offset) as usize..][..*length as usize];
                    let sighting = unpack(bytes, self.challenges.get(ticket).cloned());
                    found.push((*ticket, sighting.ok_or(io::Error::other("it has changed"))?));
                }
            }
            found.sort_by_key(|(ticket, _)| *ticket);
        }
        let held = held.iter().map(|it| self.held[*it as usize - self.places.len()].1.clone());
        Ok(found.into_iter().map(|(_, sighting)| sighting).chain(held).collect())
    }
}

fn pack(sighting: &Sighting, block: Vec<u8>) -> io::Result<Vec<u8>> {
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
    let (shape, parts) = message.stow();
    let heading = Heading {
        shape,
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
    parts.into_iter().for_each(|part| block.extend_from_slice(part));
    Ok(block)
}

fn unpack(bytes: &[u8], challenge: Option<Box<Challenge>>) -> Option<Arc<Sighting>> {
    let (heading, bytes): (Heading<'_>, _) = postcard::take_from_bytes(bytes).ok()?;
    Some(Arc::new(Sighting {
        message: Message::restore(&heading.shape, bytes)?,
        frames: heading.first_frame.iter().chain(&*heading.later_frames).copied().collect(),
        time: heading.time,
        path: heading.path,
        carriage: heading.carriage,
        reprinted: heading.reprinted,
        omission: heading.omission,
        position: heading.position,
        cell: heading.cell,
        challenge,
        raw: None,
    }))
}

#[cfg(unix)]
fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(not(unix))]
fn read_at(mut file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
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
        while decoder.fill(&mut events) {}
        let file = File::options().write(true).open("/dev/full").ok();
        let mut store = Store { budget: 0, file, ..Store::default() };
        for event in events {
            if let Event::Sip(sighting) = event {
                store.put(0, sighting);
            }
        }
        let error = store.make_room().unwrap_err().to_string();
        assert!(error.contains("No space left") && error.contains("TMPDIR"), "{error}");
        assert_eq!(store.get(&[0, 1]).unwrap()[1].message.status(), Some(401));
    }
}
