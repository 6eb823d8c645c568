//! A record of a Qualcomm log, as each container yields it.

use crate::capture::{Source, Timestamp};
use crate::logs::ledger::Flaw;

pub(in crate::logs) const SIP_MESSAGE: u16 = 0x156e;
pub(super) const IP_PACKET: u16 = 0x11eb;
/// Length, log code and time.
pub(super) const HEADER_BYTES: usize = 12;
/// 1980-01-06, from which the modem counts.
const EPOCH_SECONDS: i64 = 315_964_800;
const TICK_NANOSECONDS: i64 = 1_250_000;
/// The low 16 bits of a time count 32nds of a chip, of which there are 1536 in a tick.
const TICK_PARTS: i64 = 1536 * 32;

/// Subscriptions count from 1. Both 0 and -1 stand for the first too.
pub(in crate::logs) fn radio(subscription: u32) -> u8 {
    match subscription {
        1..=4 => subscription as u8 - 1,
        _ => 0,
    }
}

pub(super) fn le16(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

#[derive(Clone, Copy)]
pub(super) struct Header {
    /// Of the whole record.
    pub length: usize,
    pub code: u16,
    pub time: u64,
}

impl Header {
    pub(super) fn of(record: &[u8]) -> Option<Header> {
        let time = u64::from_le_bytes(*record.get(4..)?.first_chunk()?);
        Some(Header { length: le16(record, 0)?.into(), code: le16(record, 2)?, time })
    }

    /// Behind the four bytes that make a log response of a record: `10`, a byte, the length.
    pub(super) fn of_response(response: &[u8]) -> Option<Header> {
        let header = Header::of(response.strip_prefix(&[0x10])?.get(3..)?)?;
        (le16(response, 2)? == header.length as u16).then_some(header)
    }

    /// Log codes begin at 0x1000, and the top byte of the time is 0 or 1 until 2067.
    pub(super) fn is_plausible(self) -> bool {
        self.length >= HEADER_BYTES && self.code >= 0x1000 && self.time >> 56 <= 1
    }

    pub(super) fn timestamp(self) -> Option<Timestamp> {
        let (ticks, parts) = ((self.time >> 16) as i64, (self.time & 0xffff) as i64);
        (self.time != 0 && self.time >> 56 <= 1).then(|| {
            let since = ticks * TICK_NANOSECONDS + parts * TICK_NANOSECONDS / TICK_PARTS;
            Timestamp(EPOCH_SECONDS * 1_000_000_000 + since)
        })
    }
}

/// The radio that a dual-SIM prefix names, and what follows it.
pub(super) fn split_subscription(bytes: &[u8]) -> Option<(u8, &[u8])> {
    let (&[0x98, _, _, _, a, b, c, d], rest) = bytes.split_first_chunk()? else { return None };
    Some((radio(u32::from_le_bytes([a, b, c, d])), rest))
}

pub(in crate::logs) enum Item<'a> {
    /// From its length on. Shorter than that says if the file is cut off.
    Record {
        radio: u8,
        bytes: &'a [u8],
    },
    /// A frame that is no log record.
    Other,
    Unreadable {
        flaw: Flaw,
        may_be_sip: bool,
    },
}

pub(in crate::logs) trait Container: Send {
    fn next(&mut self) -> Option<Item<'_>>;
    fn source(&self) -> &Source;
    /// Whether the file ended within a record.
    fn is_cut(&self) -> bool;
}
