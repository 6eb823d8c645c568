//! The state of permessage-deflate (RFC 7692), for each stream that uses it.

use flate2::{Decompress, FlushDecompress};

use super::segment::Key;
use crate::net::table::Table;
use crate::sip::MAX_MESSAGE_BYTES;

/// Each holds a window of 32 KiB.
const INFLATER_GENERATION: usize = 128;

/// A compressed message may refer to those before it on its stream.
pub(super) struct Inflaters(Table<Key, Decompress>);

impl Inflaters {
    pub(super) fn new() -> Inflaters {
        Inflaters(Table::new(INFLATER_GENERATION))
    }

    pub(super) fn forget(&mut self, key: Key) {
        if let Some(inflater) = self.0.get(&key) {
            inflater.reset(false);
        }
    }

    pub(super) fn inflate(&mut self, key: Key, mut bytes: Vec<u8>, whole: bool) -> Option<Vec<u8>> {
        if whole {
            bytes.extend_from_slice(&[0, 0, 0xff, 0xff]);
        }
        self.0.age(|_| false);
        let inflater = self.0.entry(key, || Decompress::new(false));
        let (start, mut text) = (inflater.total_in(), Vec::new());
        let outcome = loop {
            text.reserve(4096);
            let rest = &bytes[(inflater.total_in() - start) as usize..];
            match inflater.decompress_vec(rest, &mut text, FlushDecompress::Sync) {
                Ok(_) if text.len() == text.capacity() && text.len() <= MAX_MESSAGE_BYTES => {}
                outcome => break outcome.ok(),
            }
        };
        if !whole
            || text.len() > MAX_MESSAGE_BYTES
            || outcome.is_none_or(|it| it == flate2::Status::StreamEnd)
        {
            inflater.reset(false);
        }
        outcome.map(|_| text)
    }
}
