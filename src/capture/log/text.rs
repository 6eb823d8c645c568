//! Any text with SIP messages in it: logcat, a server's log, a trace pasted into a mail.

use std::net::{IpAddr, SocketAddr};

use super::clock::{Clock, Stamp, number};
use super::ledger::Flaw;
use super::lines::{Block, Lines, without_end};
use super::printed::{self, Printed, Start, contains, find_start_line, has_via};
use super::{Entry, Output, Parser};
use crate::capture::{Direction, FrameNumber, LogMessage};

/// How far above a message its time is sought.
const CONTEXT_LINES: usize = 16;
/// Start lines in one body.
const MAX_FRAGMENTS: usize = 4;

/// Marks for uplink and downlink. "Sent" and "received" are none: a server's log has them too.
const MARKS: [(&str, &str); 6] = [
    ("[-->]", "[<--]"),
    ("MS->NW", "NW->MS"),
    ("UE->NW", "NW->UE"),
    ("UE->SS", "SS->UE"),
    ("UE_TO_NETWORK", "NETWORK_TO_UE"),
    ("[UL]", "[DL]"),
];

pub(super) fn direction(text: &[u8]) -> Option<Direction> {
    MARKS.iter().find_map(|(up, down)| match (contains(text, up), contains(text, down)) {
        (true, false) => Some(Direction::Uplink),
        (false, true) => Some(Direction::Downlink),
        _ => None,
    })
}

/// `10.0.0.9:5060 -> 192.0.2.1:5060`, as ngrep and sngrep print it.
fn addresses(text: &[u8]) -> Option<(SocketAddr, SocketAddr)> {
    let socket = |word: &[u8]| {
        number(word).or_else(|| {
            let (host, port) = word.split_at(memchr::memrchr(b':', word)?);
            Some(SocketAddr::new(number::<IpAddr>(host)?, number(&port[1..])?))
        })
    };
    let arrow = memchr::memmem::find(text, b" -> ")?;
    let source = text[..arrow].rsplit(u8::is_ascii_whitespace).next()?;
    let destination = text[arrow + 4..].split(u8::is_ascii_whitespace).next()?;
    socket(source).zip(socket(destination))
}

pub(super) struct Text {
    lines: Lines,
    /// The message that is being read, and the lines above it.
    block: Block,
    start: Option<Start>,
    fragments: usize,
    clock: Clock,
    /// What was found unreadable after the last entry.
    loss: Option<(Flaw, FrameNumber)>,
    /// The last line with a Via of no message.
    stray_via: Option<FrameNumber>,
}

impl Text {
    pub(super) fn new(lines: Lines) -> Text {
        let (block, clock) = Default::default();
        Text { lines, block, start: None, fragments: 0, clock, loss: None, stray_via: None }
    }
}

impl Parser for Text {
    fn next(&mut self, output: &mut Output) -> Option<Entry<'static>> {
        let Text { lines, block, start, fragments, clock, loss, stray_via } = self;
        loop {
            if let Some((flaw, number)) = loss.take() {
                let known = LogMessage { number, ..LogMessage::default() };
                return Some(output.ledger.loss(flaw, known, u64::from(flaw == Flaw::HeadersOnly)));
            }
            let Some((number, line)) = lines.next() else { break };
            let columns = find_start_line(without_end(line));
            let mut entry = None;
            if let Some(open) = start.take_if(|_| columns.is_some() || block.is_full()) {
                let printed = printed::rebuild(block, &open, block.is_full(), &mut output.bytes);
                let follows = |it: &Printed| it.awaits_fragment && it.end == block.len();
                if printed.as_ref().is_some_and(follows) && *fragments < MAX_FRAGMENTS {
                    (*start, *fragments) = (Some(open), *fragments + 1);
                    block.push(number, line);
                    continue;
                }
                let next = columns.clone().map(|columns| &line[columns]);
                if printed.is_some() || !next.is_some_and(|next| is_heading(block, &open, next)) {
                    *loss = unread_after(block, &open, printed.as_ref());
                    entry = Some(finish(block, &open, printed, clock, output));
                }
            }
            if start.is_none() {
                if columns.is_some() || block.len() > 16 * CONTEXT_LINES {
                    block.keep_last(CONTEXT_LINES);
                }
                while block.is_full() {
                    block.keep_last(block.len() / 2);
                }
                if let Some(columns) = columns {
                    (*start, *fragments) = (Some(Start { index: block.len(), columns }), 0);
                } else if has_via(line) && stray_via.replace(number) != Some(number - 1) {
                    loss.get_or_insert((Flaw::HeadersOnly, number));
                }
            }
            block.push(number, line);
            if entry.is_some() {
                return entry;
            }
        }
        lines.close(&mut output.ledger);
        let open = start.take()?;
        let printed = printed::rebuild(block, &open, true, &mut output.bytes);
        *loss = unread_after(block, &open, printed.as_ref());
        Some(finish(block, &open, printed, clock, output))
    }
}

fn is_dissected(block: &Block, start: &Start) -> bool {
    let prefix = &block.line(start.index)[..start.columns.start];
    prefix.ends_with(b"Request-Line: ") || prefix.ends_with(b"Status-Line: ")
}

/// Signs of another message between the end of this one and the next start line.
fn unread_after(
    block: &Block,
    start: &Start,
    printed: Option<&Printed>,
) -> Option<(Flaw, FrameNumber)> {
    let printed = printed.filter(|_| !is_dissected(block, start))?;
    if printed.shares_line {
        return Some((Flaw::SharedLine, block.number(start.index)));
    }
    let via = (printed.end..block.len()).find(|index| has_via(block.line(*index)))?;
    Some((Flaw::HeadersOnly, block.number(via)))
}

/// Whether a start line without headers only announces the one that follows it.
fn is_heading(block: &Block, start: &Start, next: &[u8]) -> bool {
    block.len() - start.index <= 3
        && block.line(start.index)[start.columns.start..].starts_with(next.trim_ascii_end())
}

/// Makes an entry of the message, and leaves in the block only what follows it.
fn finish(
    block: &mut Block,
    start: &Start,
    printed: Option<Printed>,
    clock: &mut Clock,
    output: &mut Output,
) -> Entry<'static> {
    let prefix = &block.line(start.index)[..start.columns.start];
    let above = (0..start.index).rev().map(|index| block.line(index));
    let context = std::iter::once(prefix).chain(above).filter(|text| !text.trim_ascii().is_empty());
    // In a log that prefixes each line, those further up are about other things.
    let near =
        context.clone().take(if printed.as_ref().is_some_and(|it| !it.has_prefix) { 3 } else { 2 });
    let labelled = context.clone().filter(|text| text.trim_ascii_start().starts_with(b"Direction"));
    let heading = near.clone().find_map(|text| Some((text, addresses(text)?)));
    let known = LogMessage {
        number: block.number(start.index),
        time: context.clone().find_map(Stamp::find).map(|stamp| clock.read(stamp)),
        direction: near.chain(labelled).find_map(direction),
        addresses: heading.map(|(_, addresses)| addresses),
        transport: heading.and_then(|(text, _)| match text {
            [b'U', b' ', ..] => Some("UDP"),
            [b'T', b' ', ..] => Some("TCP"),
            _ => None,
        }),
        ..LogMessage::default()
    };
    let is_dissected = is_dissected(block, start);
    let end = printed.as_ref().map_or(start.index + 1, |printed| printed.end);
    block.keep_last(block.len() - end);
    match printed {
        _ if is_dissected => output.ledger.loss(Flaw::Dissected, known, 1),
        Some(printed) => printed.enter(known, &mut output.ledger),
        None => output.ledger.loss(Flaw::StartLineOnly, known, 1),
    }
}
