//! Samsung's modem logs. `.sdm` is what its logger saves, `.sdmraw` the modem's own stream.

use std::io::BufRead;

use super::ledger::Flaw;
use super::printed::{contains, is_usable};
use super::{Entry, Format, Output, Parser};
use crate::capture::Source;
use crate::capture::{Direction, FrameNumber, LogMessage, Timestamp};

/// Two of the longest records: one, and the next to vouch for it.
const SIGHT_BYTES: usize = 2 * (0x1_0000 + 2);
/// Direction, group, command and the modem's ticks.
const COMMON_BYTES: usize = 7;
/// How far into a file its first record is sought.
const PROBE_BYTES: usize = 1 << 20;

struct Record<'a> {
    length: usize,
    time: Option<Timestamp>,
    /// From the common part on.
    content: &'a [u8],
}

fn le16(low: u8, high: u8) -> usize {
    u16::from_le_bytes([low, high]).into()
}

/// The length of the record that `bytes` begin with, and where its common part starts.
fn header(format: Format, bytes: &[u8]) -> Option<(usize, usize)> {
    let (length, start) = match (format, bytes) {
        (Format::Sdm, &[low, high, 0x39, 0x7f, ..]) => (2 + le16(low, high), 12),
        (Format::SdmRaw, &[0x7f, a, b, 0, c, d, ..]) if le16(a, b) == le16(c, d) + 3 => {
            (2 + le16(a, b), 8)
        }
        _ => return None,
    };
    (length >= start + COMMON_BYTES && matches!(bytes.get(start)?, 0xa0..=0xaf))
        .then_some((length, start))
}

fn record(format: Format, bytes: &[u8]) -> Option<Record<'_>> {
    let (length, start) = header(format, bytes)?;
    let content = bytes.get(start..length)?;
    if format == Format::SdmRaw {
        let content = content.strip_suffix(&[0x7e])?;
        return Some(Record { length, time: None, content });
    }
    let milliseconds = bytes[4..10].iter().rfold(0, |sum, byte| sum << 8 | i64::from(*byte));
    let time = milliseconds.checked_mul(1_000_000).filter(|time| *time != 0).map(Timestamp);
    Some(Record { length, time, content })
}

/// Where the first record begins that another follows, or the end of the bytes.
fn first_record(format: Format, bytes: &[u8], reach: usize) -> Option<usize> {
    let before_mark = if format == Format::Sdm { 3 } else { 0 };
    let marks = memchr::memchr_iter(0x7f, &bytes[..bytes.len().min(reach)]);
    marks.filter_map(|mark| mark.checked_sub(before_mark)).find(|start| {
        record(format, &bytes[*start..]).is_some_and(|first| {
            let rest = &bytes[start + first.length..];
            rest.is_empty() || header(format, rest).is_some()
        })
    })
}

pub(super) fn detect(prefix: &[u8]) -> Option<Format> {
    [Format::Sdm, Format::SdmRaw].into_iter().find(|format| {
        header(*format, prefix).is_some() || first_record(*format, prefix, PROBE_BYTES).is_some()
    })
}

pub(super) struct Sdm {
    format: Format,
    source: Source,
    number: FrameNumber,
}

impl Sdm {
    pub(super) fn new(format: Format, source: Source) -> Sdm {
        Sdm { format, source, number: 0 }
    }

    /// Passes over bytes that are no record. True if SIP was among them.
    fn resynchronise(&mut self) -> bool {
        let mut has_sip = false;
        loop {
            if self.source.window().len() < 2 * SIGHT_BYTES {
                self.source.require(4 * SIGHT_BYTES);
            }
            let window = self.source.window();
            let goes_on = window.len() >= 2 * SIGHT_BYTES;
            let reach = if goes_on { SIGHT_BYTES } else { window.len() };
            let found = first_record(self.format, window, reach + 4);
            let skipped = found.unwrap_or(reach);
            has_sip |= contains(&window[..skipped], "SIP/2.0");
            self.source.consume(skipped);
            if found.is_some() || !goes_on {
                return has_sip;
            }
        }
    }
}

impl Parser for Sdm {
    fn next(&mut self, output: &mut Output) -> Option<Entry<'static>> {
        loop {
            self.source.require(16);
            let length = header(self.format, self.source.window()).map(|(length, _)| length);
            if !self.source.require(length.unwrap_or(16)) {
                // Unless the length is wrong, and more records follow.
                if first_record(self.format, self.source.window(), SIGHT_BYTES).is_none() {
                    output.ledger.close(self.number, "record", self.source.shortfall());
                    return None;
                }
            }
            self.number += 1;
            let known = LogMessage { number: self.number, ..LogMessage::default() };
            let Some(record) = record(self.format, self.source.window()) else {
                // The logger begins a file with a header of its own.
                if self.resynchronise() || self.number > 1 {
                    return Some(output.ledger.loss(Flaw::Damaged, known, 1));
                }
                continue;
            };
            let entry = message(&record, known, output);
            let length = record.length;
            self.source.consume(length);
            if entry.is_some() {
                return entry;
            }
        }
    }
}

/// In the common group, command 3 is signalling: type, subtype, direction, length, message.
fn message(
    record: &Record<'_>,
    mut known: LogMessage<'static>,
    output: &mut Output,
) -> Option<Entry<'static>> {
    let (&[_, group, command, ..], body) = record.content.split_first_chunk::<COMMON_BYTES>()?;
    let is_sip = group & 0x1f == 1 && command == 3 && body.first() == Some(&0x40);
    if !is_sip {
        // Its length may be wrong, so that it has swallowed the next.
        let has_swallowed = contains(body, "\x39\x7f") && contains(body, "SIP/2.0/");
        return has_swallowed.then(|| output.ledger.loss(Flaw::Damaged, known, 1));
    }
    let Some((&[_, _, direction, low, high, _, _], text)) = body.split_first_chunk() else {
        return Some(output.ledger.loss(Flaw::Damaged, known, 1));
    };
    // The length counts the two bytes before the message.
    let length = le16(low, high).saturating_sub(2);
    known.time = record.time;
    known.radio = u8::from(group >> 5 >= 2);
    known.truncated = text.len() < length;
    known.direction = match direction {
        1 => Some(Direction::Uplink),
        2 => Some(Direction::Downlink),
        _ => None,
    };
    // A record ends with its message, so more than a terminator beyond it is another record's.
    if !is_usable(text, known.truncated) || text.len() > length + 4 {
        return Some(output.ledger.loss(Flaw::Damaged, known, 1));
    }
    output.bytes.clear();
    output.bytes.extend_from_slice(text.strip_suffix(b"\0").unwrap_or(text));
    Some(output.ledger.message(known, 1))
}
