//! Qualcomm's binary diagnostic logs. Three containers hold the same records.

mod dlf;
mod hdf;
mod nas;
mod qmdl;
mod segments;

use super::ledger::Flaw;
use super::{Entry, Format, Output, Parser, printed};
use crate::capture::source::Source;
use crate::capture::{Channel, Direction, FrameNumber, LogMessage, Timestamp};
pub(super) use dlf::Dlf;
pub(super) use hdf::Hdf;
pub(super) use qmdl::Qmdl;
use segments::Segments;

pub(super) const SIP_MESSAGE: u16 = 0x156e;
const IP_PACKET: u16 = 0x11eb;
/// Length, log code and time.
const HEADER_BYTES: usize = 12;
/// 1980-01-06, from which the modem counts.
const EPOCH_SECONDS: i64 = 315_964_800;
const TICK_NANOSECONDS: i64 = 1_250_000;
/// The low 16 bits of a time count 32nds of a chip, of which there are 1536 in a tick.
const TICK_PARTS: i64 = 1536 * 32;

pub(super) fn detect(prefix: &[u8]) -> Option<Format> {
    if qmdl::probe(prefix) {
        Some(Format::Qmdl)
    } else if hdf::probe(prefix) {
        Some(Format::Hdf)
    } else {
        dlf::probe(prefix).then_some(Format::Dlf)
    }
}

/// Subscriptions count from 1. Both 0 and -1 stand for the first too.
pub(super) fn radio(subscription: u32) -> u8 {
    match subscription {
        1..=4 => subscription as u8 - 1,
        _ => 0,
    }
}

fn le16(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

#[derive(Clone, Copy)]
struct Header {
    /// Of the whole record.
    length: usize,
    code: u16,
    time: u64,
}

impl Header {
    fn of(record: &[u8]) -> Option<Header> {
        let time = u64::from_le_bytes(*record.get(4..)?.first_chunk()?);
        Some(Header { length: le16(record, 0)?.into(), code: le16(record, 2)?, time })
    }

    /// Behind the four bytes that make a log response of a record: `10`, a byte, the length.
    fn of_response(response: &[u8]) -> Option<Header> {
        let header = Header::of(response.strip_prefix(&[0x10])?.get(3..)?)?;
        (le16(response, 2)? == header.length as u16).then_some(header)
    }

    /// Log codes begin at 0x1000, and the top byte of the time is 0 or 1 until 2067.
    fn is_plausible(self) -> bool {
        self.length >= HEADER_BYTES && self.code >= 0x1000 && self.time >> 56 <= 1
    }

    fn timestamp(self) -> Option<Timestamp> {
        let (ticks, parts) = ((self.time >> 16) as i64, (self.time & 0xffff) as i64);
        (self.time != 0 && self.time >> 56 <= 1).then(|| {
            let since = ticks * TICK_NANOSECONDS + parts * TICK_NANOSECONDS / TICK_PARTS;
            Timestamp(EPOCH_SECONDS * 1_000_000_000 + since)
        })
    }
}

/// The radio that a dual-SIM prefix names, and what follows it.
fn split_subscription(bytes: &[u8]) -> Option<(u8, &[u8])> {
    let (&[0x98, _, _, _, a, b, c, d], rest) = bytes.split_first_chunk()? else { return None };
    Some((radio(u32::from_le_bytes([a, b, c, d])), rest))
}

pub(super) enum Item<'a> {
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

pub(super) trait Container: Send {
    fn next(&mut self) -> Option<Item<'_>>;
    fn source(&self) -> &Source;
    /// Whether the file ended within a record.
    fn is_cut(&self) -> bool;
}

pub(super) struct Diag<C> {
    container: C,
    number: FrameNumber,
    segments: Segments,
    /// Once the log shows SIP as such, a lost IP packet hides none.
    has_messages: bool,
    /// Once it shows NAS, any record that is lost may have held some.
    has_nas: Option<Channel>,
}

impl<C> Diag<C> {
    pub(super) fn new(container: C) -> Diag<C> {
        Diag {
            container,
            number: 0,
            segments: Segments::default(),
            has_messages: false,
            has_nas: None,
        }
    }
}

impl<C: Container> Parser for Diag<C> {
    fn next(&mut self, output: &mut Output) -> Option<Entry<'static>> {
        loop {
            if let Some((number, records)) = self.segments.take_abandoned() {
                output.ledger.flaw(Flaw::Segments, number, records);
                if !self.has_messages {
                    let loss = LogMessage { number: self.number, lost: true, ..Default::default() };
                    return Some(Entry::Message(loss));
                }
                continue;
            }
            let Some(item) = self.container.next() else {
                if self.segments.abandon_all() {
                    continue;
                }
                let cut = || "the file is cut off in the middle of a record".to_owned();
                let cause = self.container.source().shortfall();
                let cause = cause.or_else(|| self.container.is_cut().then(cut));
                output.ledger.close(self.number, "record", cause);
                return None;
            };
            self.number += 1;
            let known = LogMessage { number: self.number, ..LogMessage::default() };
            let (radio, header, body) = match item {
                Item::Record { radio, bytes } => match Header::of(bytes) {
                    Some(header) => (radio, header, &bytes[HEADER_BYTES..]),
                    None => continue,
                },
                Item::Other => continue,
                Item::Unreadable { flaw, may_be_sip: true } => {
                    return Some(output.ledger.loss(flaw, known, 1));
                }
                Item::Unreadable { flaw, may_be_sip: false } => {
                    output.ledger.flaw(flaw, self.number, 1);
                    if self.has_nas.is_some() {
                        return Some(Entry::Message(LogMessage {
                            lost: true,
                            channel: self.has_nas,
                            ..known
                        }));
                    }
                    continue;
                }
            };
            if header.code == SIP_MESSAGE {
                self.has_messages = true;
                return Some(message(
                    body,
                    LogMessage { time: header.timestamp(), radio, ..known },
                    output,
                ));
            }
            if let channel @ Some(_) = nas::channel(header.code) {
                self.has_nas = channel;
                let known = LogMessage { time: header.timestamp(), channel, ..known };
                let Some((sim, direction, message)) = nas::message(header.code, body) else {
                    return Some(Entry::Message(LogMessage { lost: true, ..known }));
                };
                message.clone_into(&mut output.bytes);
                let (radio, direction) = (sim.unwrap_or(radio), Some(direction));
                return Some(output.ledger.signalling(LogMessage { radio, direction, ..known }));
            }
            if header.code == IP_PACKET
                && self.segments.add(self.number, radio, body, &mut output.bytes)
            {
                output.ledger.ip_packet();
                let time = header.timestamp().unwrap_or_default();
                return Some(Entry::Packet { number: self.number, time, bytes: &[] });
            }
        }
    }
}

/// Version, direction, SDP flag, Call-ID length, the message's length, its logged bytes with
/// a NUL, 8 bytes that repeat the start line, the Call-ID, the message.
fn message(body: &[u8], mut known: LogMessage<'static>, output: &mut Output) -> Entry<'static> {
    let (Some(length), Some(logged)) = (le16(body, 4), le16(body, 6)) else {
        return output.ledger.loss(Flaw::Damaged, known, 1);
    };
    known.direction = match body[1] {
        0 => Some(Direction::Downlink),
        1 => Some(Direction::Uplink),
        _ => None,
    };
    let text = body.get(16 + usize::from(body[3])..).unwrap_or_default();
    let text = &text[..text.len().min(logged.into())];
    let text = match text.split_last() {
        Some((0, rest)) if text.len() == usize::from(logged) => rest,
        _ => text,
    };
    let text = &text[..text.len().min(length.into())];
    known.truncated = text.len() < length.into();
    if !printed::is_usable(text, known.truncated) {
        return output.ledger.loss(Flaw::Damaged, known, 1);
    }
    output.bytes.clear();
    output.bytes.extend_from_slice(text);
    output.ledger.message(known, 1)
}
