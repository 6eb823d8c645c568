//! DLF: records one after the other, with nothing but their lengths to frame them.

use std::io::BufRead;

use super::record::{Container, HEADER_BYTES, Header, Item, SIP_MESSAGE};
use crate::capture::Source;
use crate::logs::ledger::Flaw;
use crate::logs::printed::contains;

/// This many headers in a row show where records begin.
const CHAIN: usize = 3;
const LOOK_AHEAD_BYTES: usize = (CHAIN + 1) << 16;
/// A file may open with a header of its own.
const MAX_PREAMBLE_BYTES: usize = 256;
/// In the modem's units, about a day.
const MAX_TIME_APART: u64 = 1 << 42;

/// The plausible headers that follow each other from the first byte, each with its end.
fn chain(bytes: &[u8]) -> impl Iterator<Item = (Header, usize)> {
    let at = |start: usize| {
        let header = Header::of(bytes.get(start..)?).filter(|header| header.is_plausible())?;
        Some((header, start + header.length))
    };
    std::iter::successors(at(0), move |(_, end)| at(*end))
}

/// Whether records of about one time begin here: `wanted` of them, or all up to the end.
fn begins_chain(bytes: &[u8], wanted: usize) -> bool {
    let Some((first, _)) = chain(bytes).next().filter(|(first, _)| first.time >> 16 != 0) else {
        return false;
    };
    let near =
        chain(bytes).take_while(|(header, _)| header.time.abs_diff(first.time) < MAX_TIME_APART);
    near.enumerate().any(|(index, (_, end))| index + 1 == wanted || end == bytes.len())
}

pub(super) fn probe(prefix: &[u8]) -> bool {
    let is_sip = |(header, end): (Header, usize)| {
        header.code == SIP_MESSAGE
            && contains(&prefix[end - header.length..end.min(prefix.len())], "SIP/2.0")
    };
    chain(prefix).take(64).any(is_sip)
        || (0..MAX_PREAMBLE_BYTES.min(prefix.len())).any(|start| {
            let records = &prefix[start..];
            begins_chain(records, 8)
                && chain(records).nth(if start == 0 { 1 } else { CHAIN }).is_some()
        })
}

pub(in crate::logs) struct Dlf {
    source: Source,
    /// The length of the record that was handed out last.
    length: usize,
    is_cut: bool,
}

impl Dlf {
    pub(in crate::logs) fn new(source: Source) -> Dlf {
        Dlf { source, length: 0, is_cut: false }
    }

    /// The first place before `limit`, and after the first byte, where records begin.
    fn next_chain(&mut self, limit: usize) -> Option<usize> {
        self.source.require(limit + LOOK_AHEAD_BYTES);
        let window = self.source.window();
        (1..limit.min(window.len())).find(|start| begins_chain(&window[*start..], CHAIN))
    }

    /// Passes over bytes that are no record.
    fn skip(&mut self) -> Item<'_> {
        let is_first = self.source.offset() == 0;
        let mut skipped = 0;
        loop {
            let next = self.next_chain(LOOK_AHEAD_BYTES);
            let length = next.unwrap_or(self.source.window().len().min(LOOK_AHEAD_BYTES - 1));
            self.source.consume(length);
            skipped += length;
            if next.is_some() || length == 0 {
                break;
            }
        }
        match is_first && skipped <= MAX_PREAMBLE_BYTES {
            true => Item::Other,
            false => Item::Unreadable { flaw: Flaw::Damaged, may_be_sip: true },
        }
    }
}

impl Container for Dlf {
    fn next(&mut self) -> Option<Item<'_>> {
        self.source.consume(std::mem::take(&mut self.length));
        self.source.require(HEADER_BYTES);
        self.source.window().first()?;
        let Some(header) = Header::of(self.source.window()) else {
            (self.length, self.is_cut) = (self.source.window().len(), true);
            return Some(Item::Unreadable { flaw: Flaw::Damaged, may_be_sip: true });
        };
        self.source.require(header.length + HEADER_BYTES);
        let after = self.source.window().get(header.length..);
        let is_followed = header.length >= HEADER_BYTES
            && after.is_some_and(|after| after.is_empty() || chain(after).next().is_some());
        // Either this length is wrong and records begin within it, or the next header is.
        if !is_followed && (!header.is_plausible() || self.next_chain(header.length).is_some()) {
            return Some(self.skip());
        }
        let window = self.source.window();
        self.length = header.length.min(window.len());
        self.is_cut |= self.length < header.length;
        Some(Item::Record { radio: 0, bytes: &window[..self.length] })
    }

    fn source(&self) -> &Source {
        &self.source
    }

    fn is_cut(&self) -> bool {
        self.is_cut
    }
}
