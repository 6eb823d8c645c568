//! What the reader of each format is, and what it writes to.

use super::Entry;
use super::ledger::Ledger;
use crate::capture::Timestamp;

/// What every format writes to.
#[derive(Default)]
pub(super) struct Output {
    /// Of the entry that was found last.
    pub bytes: Vec<u8>,
    pub ledger: Ledger,
    /// The time of the last record, whether or not that holds SIP.
    pub stopped: Option<Timestamp>,
}

/// Reads up to the next entry, whose bytes are left in the output.
pub(super) trait Parser: Send {
    fn next(&mut self, output: &mut Output) -> Option<Entry<'static>>;
}
