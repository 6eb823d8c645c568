//! Keeps a capture's signals packed until their phones are judged: the latest in memory, the rest
//! in a temporary file without a name. Neither holds a key or an authentication challenge.

use std::collections::VecDeque;
use std::fs::File;
use std::io::Write;
use std::ops::Range;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::hints::{Hint, hints};
use super::scratch::{StoreError, budget, changed, pack, read_at};
use crate::capture::FrameNumber;
use crate::net::{Signal, Subscriber};
use crate::session::Pdns;

/// Signals stay in memory up to this part of what SIP may take.
const SHARE: usize = 8;
/// Beyond this, signalling counts as lost.
const MAX_BYTES: usize = 2 << 30;
/// What each signal counts for besides its own bytes, since it may begin a trail.
const OVERHEAD: usize = 256;
/// The most signals that are read at once, and the most bytes that may lie between two of them.
const READ_AT_ONCE: usize = 256;
const MAX_GAP: usize = 2048;

/// A signal on the shelf.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Shelved {
    pub last_frame: FrameNumber,
    offset: u32,
    /// The length, above two marks.
    extent: u32,
}

impl Shelved {
    pub(super) fn concerns_pdns(self) -> bool {
        self.extent & 1 != 0
    }

    /// It holds a message that a modem may have logged on its own too.
    pub(super) fn is_carrier(self) -> bool {
        self.extent & 2 != 0
    }

    fn range(self) -> Range<usize> {
        self.offset as usize..(self.offset + (self.extent >> 2)) as usize
    }
}

/// All that is needed to give a signal to its trail.
#[derive(Serialize, Deserialize)]
pub(super) struct Label {
    pub signal: Shelved,
    pub subscriber: Subscriber,
    pub hints: Vec<Hint>,
}

/// The file has blocks of signals by subscriber, each followed by their labels in the order of arrival.
pub(super) struct Shelf {
    budget: usize,
    used: usize,
    /// The signals from offset `written` on, and their labels.
    held: Vec<u8>,
    labels: Vec<Label>,
    file: Option<File>,
    written: usize,
    /// Of the file's labels that are still to be taken.
    label_blocks: VecDeque<Range<usize>>,
    at_hand: std::vec::IntoIter<Label>,
    /// Those of control messages, which are packed as their numbers.
    names: Vec<&'static str>,
    numbers: HashMap<&'static str, usize>,
}

impl Default for Shelf {
    fn default() -> Shelf {
        Shelf {
            budget: budget() / SHARE,
            used: 0,
            held: Vec::new(),
            labels: Vec::new(),
            file: None,
            written: 0,
            label_blocks: VecDeque::new(),
            at_hand: Default::default(),
            names: Vec::new(),
            numbers: HashMap::default(),
        }
    }
}

impl Shelf {
    pub(super) fn is_full(&self) -> bool {
        self.used > MAX_BYTES
    }

    pub(super) fn put(&mut self, signal: &Signal) {
        let name = signal.control.as_ref().map_or("", |control| control.name);
        let number = *self.numbers.entry(name).or_insert_with(|| {
            self.names.push(name);
            self.names.len() - 1
        });
        let start = self.held.len();
        pack(&(number, signal), &mut self.held);
        let length = self.held.len() - start;
        let marks = u32::from(signal.carried().is_some()) << 1 | u32::from(Pdns::concern(signal));
        let shelved = Shelved {
            last_frame: signal.last_frame(),
            offset: (self.written + start) as u32,
            extent: (length as u32) << 2 | marks,
        };
        let hints = hints(signal);
        self.used += OVERHEAD + length + size_of_val(&hints[..]);
        self.labels.push(Label { signal: shelved, subscriber: signal.subscriber, hints });
    }

    /// Writes out what is held, if that is too much. After an error, all can still be read.
    pub(super) fn make_room(&mut self) -> Result<(), StoreError> {
        if self.held.len() + size_of_val(&self.labels[..]) <= self.budget {
            return Ok(());
        }
        let mut file = match &mut self.file {
            Some(file) => &*file,
            none => &*none.insert(tempfile::tempfile()?),
        };
        let mut order: Vec<_> = self.labels.iter().map(|it| it.subscriber).zip(0_usize..).collect();
        order.sort_by_key(|(subscriber, _)| *subscriber);
        let mut block = Vec::with_capacity(2 * self.held.len());
        for (_, at) in order {
            let signal = &mut self.labels[at].signal;
            let bytes = &self.held[signal.offset as usize - self.written..][..signal.range().len()];
            signal.offset = (self.written + block.len()) as u32;
            block.extend_from_slice(bytes);
        }
        // The labels name the new order from here on, whether or not it can be written.
        self.held = block;
        let signals = self.held.len();
        pack(&self.labels, &mut self.held);
        file.write_all(&self.held)?;
        self.label_blocks.push_back(self.written + signals..self.written + self.held.len());
        self.written += self.held.len();
        self.held.clear();
        self.labels.clear();
        Ok(())
    }

    /// Takes the labels in the order of their signals, once all have been put.
    pub(super) fn next_label(&mut self) -> Result<Label, StoreError> {
        if self.at_hand.len() == 0 {
            let labels = match self.label_blocks.pop_front() {
                Some(range) => postcard::from_bytes(&self.fetch(range)?).map_err(|_| changed())?,
                None => std::mem::take(&mut self.labels),
            };
            self.at_hand = labels.into_iter();
        }
        self.at_hand.next().ok_or_else(changed)
    }

    pub(super) fn read(&self, wanted: &[Shelved]) -> Result<Vec<Signal>, StoreError> {
        let is_filed = |it: &Shelved| it.range().start < self.written;
        let are_near = |a: &Shelved, b: &Shelved| {
            let gap = b.range().start.checked_sub(a.range().end);
            is_filed(a) == is_filed(b) && gap.is_some_and(|gap| gap <= MAX_GAP)
        };
        let mut signals = Vec::with_capacity(wanted.len());
        for run in wanted.chunks(READ_AT_ONCE).flat_map(|some| some.chunk_by(are_near)) {
            let span = run[0].range().start..run[run.len() - 1].range().end;
            let (start, bytes) = match is_filed(&run[0]) {
                true => (span.start, &self.fetch(span)?),
                false => (self.written, &self.held),
            };
            for Range { start: from, end } in run.iter().map(|it| it.range()) {
                signals.push(self.unpack(&bytes[from - start..end - start]).ok_or_else(changed)?);
            }
        }
        Ok(signals)
    }

    fn fetch(&self, range: Range<usize>) -> Result<Vec<u8>, StoreError> {
        let mut bytes = vec![0; range.len()];
        read_at(self.file.as_ref().ok_or_else(changed)?, &mut bytes, range.start as u64)?;
        Ok(bytes)
    }

    fn unpack(&self, bytes: &[u8]) -> Option<Signal> {
        let (number, mut signal): (usize, Signal) = postcard::from_bytes(bytes).ok()?;
        if let Some(control) = &mut signal.control {
            control.name = self.names.get(number)?;
        }
        Some(signal)
    }
}
