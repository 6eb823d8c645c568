//! The text files of Kamailio's sipdump module: addresses and a time, then the message.

use std::net::{IpAddr, SocketAddr};

use super::clock::{self, number};
use super::ledger::Flaw;
use super::lines::{Block, Lines};
use super::printed::{self, Framing, Start, contains, find_start_line};
use super::{Entry, Output, Parser};
use crate::capture::LogMessage;

pub(super) const OPENING: &[u8] = &[b'='; 20];
pub(super) const DIVIDER: &[u8] = &[b'~'; 20];
const CLOSING: &[u8] = &[b'|'; 20];
const TRANSPORTS: [&str; 6] = ["UDP", "TCP", "TLS", "SCTP", "WS", "WSS"];

pub(super) struct Sipdump {
    lines: Lines,
    /// All since the last record, without the closing line.
    record: Block,
}

impl Sipdump {
    pub(super) fn new(lines: Lines) -> Sipdump {
        Sipdump { lines, record: Block::default() }
    }
}

impl Parser for Sipdump {
    fn next(&mut self, output: &mut Output) -> Option<Entry<'static>> {
        let Sipdump { lines, record } = self;
        let is_transcoded = lines.is_transcoded;
        while let Some((number, line)) = lines.next_verbatim() {
            // A message that does not end with a line end shares a line with the closing.
            let last = line.trim_ascii_end().strip_suffix(CLOSING);
            let opens = line.trim_ascii() == OPENING;
            if !opens {
                record.push(number, last.unwrap_or(line));
            }
            if opens || last.is_some() || record.is_full() {
                let entry = read(record, last.is_some(), is_transcoded, output);
                record.keep_last(0);
                if entry.is_some() {
                    return entry;
                }
            }
        }
        lines.close(&mut output.ledger);
        let entry = read(record, false, is_transcoded, output);
        record.keep_last(0);
        entry
    }
}

/// What the lines above the divider say.
fn envelope(record: &Block, divider: usize) -> LogMessage<'static> {
    let field = |name: &str| {
        let value = |index| record.line(index).trim_ascii().strip_prefix(name.as_bytes());
        (0..divider).find_map(value).map(<[u8]>::trim_ascii)
    };
    let socket = |address, port| {
        let address =
            field(address)?.split(|byte| matches!(byte, b'[' | b']')).find(|it| !it.is_empty())?;
        Some(SocketAddr::new(number::<IpAddr>(address)?, number(field(port)?)?))
    };
    let protocol = field("proto:").and_then(|value| value.split(|byte| *byte == b' ').next());
    LogMessage {
        number: record.number(divider),
        time: field("time:").and_then(clock::seconds).map(|(time, _)| time),
        addresses: socket("srcip:", "srcport:").zip(socket("dstip:", "dstport:")),
        transport: protocol.and_then(|protocol| {
            TRANSPORTS.into_iter().find(|known| protocol.eq_ignore_ascii_case(known.as_bytes()))
        }),
        ..LogMessage::default()
    }
}

/// `None` for a keep-alive, and for text between the records.
fn read(
    record: &Block,
    is_closed: bool,
    is_transcoded: bool,
    output: &mut Output,
) -> Option<Entry<'static>> {
    let lines = record.len() as u64;
    let divider = (0..record.len()).find(|index| record.line(*index).trim_ascii() == DIVIDER);
    let first = divider.and_then(|divider| {
        (divider + 1..record.len()).find(|index| !record.line(*index).trim_ascii().is_empty())
    });
    let mut known = (lines > 0).then(|| envelope(record, divider.unwrap_or(record.len() - 1)))?;
    let (Some(divider), Some(first), Some(_)) = (divider, first, known.addresses) else {
        let is_cut = !is_closed && known.time.is_some();
        known.number = record.number(0);
        return (is_cut || contains(record.from(0), "SIP/2.0"))
            .then(|| output.ledger.loss(Flaw::Damaged, known, lines));
    };
    known.number = record.number(first);
    let bytes = record.from(first);
    // Kamailio ends its own lines with LF and SIP's with CRLF. Any conversion makes them alike.
    let end_of = |index: usize| &record.from(index)[record.line(index).len()..];
    let is_original =
        !is_transcoded && end_of(divider).starts_with(b"\n") && end_of(first).starts_with(b"\r\n");
    if is_original && is_closed && is_as_sent(bytes) {
        output.bytes.clear();
        output.bytes.extend_from_slice(bytes);
        return Some(output.ledger.message(known, lines - first as u64));
    }
    let start = find_start_line(record.line(first)).map(|columns| Start { index: first, columns });
    match start.and_then(|start| printed::rebuild(record, &start, !is_closed, &mut output.bytes)) {
        Some(printed) => Some(printed.enter(known, &mut output.ledger)),
        None if is_closed && !contains(bytes, "SIP/2.0") => None,
        None => Some(output.ledger.loss(Flaw::Damaged, known, lines)),
    }
}

/// Kamailio stops printing at a NUL, so a wrong length is the sender's only in plain SDP.
fn is_as_sent(message: &[u8]) -> bool {
    let (framing, Some(body)) = Framing::of(message) else { return false };
    let is_plain = framing.is_sdp() && body.is_ascii() && body.ends_with(b"\r\n");
    printed::is_usable(message, false) && (framing.length.unwrap_or(0) == body.len() || is_plain)
}
