//! HDF: log responses in a container whose own fields are not public, and are passed over.

use std::io::BufRead;

use super::record::{Container, HEADER_BYTES, Header, Item, SIP_MESSAGE, split_subscription};
use crate::capture::Source;
use crate::logs::ledger::Flaw;
use crate::logs::printed::contains;

const SEARCH_BYTES: usize = 128 << 10;
/// Kept from one search to the next: a dual-SIM prefix and a header.
const OVERLAP_BYTES: usize = 8 + 4 + HEADER_BYTES;

/// Each `10 00` with the same length twice, and its place.
fn responses(bytes: &[u8]) -> impl Iterator<Item = (usize, Header)> {
    memchr::memchr_iter(0x10, bytes).filter(|at| bytes.get(at + 1) == Some(&0)).filter_map(|at| {
        Some((at, Header::of_response(&bytes[at..]).filter(|header| header.is_plausible())?))
    })
}

/// A SIP record, or several records with a time since 2000.
pub(super) fn probe(prefix: &[u8]) -> bool {
    let mut dated = 0;
    responses(prefix).any(|(_, header)| {
        dated += usize::from(header.time >> 48 >= 0x75);
        header.code == SIP_MESSAGE || dated == 8
    })
}

pub(in crate::logs) struct Hdf {
    source: Source,
    /// The length of the record that was handed out last.
    length: usize,
    is_cut: bool,
}

impl Hdf {
    pub(in crate::logs) fn new(source: Source) -> Hdf {
        Hdf { source, length: 0, is_cut: false }
    }
}

impl Container for Hdf {
    fn next(&mut self) -> Option<Item<'_>> {
        self.source.consume(std::mem::take(&mut self.length));
        let (at, header) = loop {
            let mut found = responses(self.source.window()).next();
            let mut has_more = true;
            if found.is_none() {
                has_more = self.source.require(SEARCH_BYTES);
                found = responses(self.source.window()).next();
            }
            let window = self.source.window();
            let rest = window.len() - if has_more && found.is_none() { OVERLAP_BYTES } else { 0 };
            let passed = found.map_or(rest, |(at, _)| at);
            if passed > 64 && contains(&window[..passed], "SIP/2.0/") {
                self.length = passed - if found.is_some() { 8 } else { 0 };
                return Some(Item::Unreadable { flaw: Flaw::Damaged, may_be_sip: true });
            }
            match found {
                Some(found) => break found,
                None => self.source.consume(passed),
            }
            has_more.then_some(())?;
        };
        self.is_cut |= !self.source.require(at + 4 + header.length);
        let window = self.source.window();
        self.length = window.len().min(at + 4 + header.length);
        let prefix = at.checked_sub(8).and_then(|start| split_subscription(&window[start..]));
        Some(Item::Record {
            radio: prefix.map_or(0, |(radio, _)| radio),
            bytes: &window[at + 4..self.length],
        })
    }

    fn source(&self) -> &Source {
        &self.source
    }

    fn is_cut(&self) -> bool {
        self.is_cut
    }
}
