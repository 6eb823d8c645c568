//! Qualcomm's binary diagnostic logs. Three containers hold the same records.

mod dlf;
mod hdf;
mod nas;
mod qmdl;
mod record;
mod segments;

use super::ledger::Flaw;
use super::{Entry, Format, Output, Parser, printed};
use crate::capture::{Channel, Direction, FrameNumber, LogMessage};
pub(super) use dlf::Dlf;
pub(super) use hdf::Hdf;
pub(super) use qmdl::Qmdl;
use record::{Container, HEADER_BYTES, Header, IP_PACKET, Item, le16};
pub(super) use record::{SIP_MESSAGE, radio};
use segments::Segments;

pub(super) fn detect(prefix: &[u8]) -> Option<Format> {
    if qmdl::probe(prefix) {
        Some(Format::Qmdl)
    } else if hdf::probe(prefix) {
        Some(Format::Hdf)
    } else {
        dlf::probe(prefix).then_some(Format::Dlf)
    }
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
