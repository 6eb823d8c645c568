//! What QCAT and QXDM print for a Qualcomm log: a heading for each record, then its fields.

use super::clock::{Clock, Stamp, number};
use super::ledger::Flaw;
use super::lines::{Block, Lines};
use super::printed::{self, Start, find_start_line};
use super::{Entry, Output, Parser, diag, heading};
use crate::capture::{LogMessage, Writer};

/// The log code of a heading such as `2026 Mar  2  09:00:00.072  [87]  0x156E  IMS SIP Message`.
/// QXDM's viewer leaves out the date, and may put the code in brackets.
pub(super) fn heading(line: &[u8]) -> Option<u16> {
    let line = line.trim_ascii_start();
    let words_of_date = match line {
        [b'1' | b'2', _, _, _, b' ' | b'\t', b'A'..=b'Z', ..] => 3,
        [b'0'..=b'2', _, b':', _, _, b':', ..] => 0,
        _ => return None,
    };
    let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    words.nth(words_of_date).filter(|time| time.contains(&b':'))?;
    let code = words.take(2).find_map(|word| {
        word.strip_prefix(b"0x").or_else(|| word.strip_prefix(b"[0x")?.strip_suffix(b"]"))
    });
    let code = code.filter(|code| code.len() == 4)?;
    u16::from_str_radix(std::str::from_utf8(code).ok()?, 16).ok()
}

pub(super) struct Qcat {
    lines: Lines,
    /// The SIP record that is being read, from its heading on.
    record: Block,
    has_message: bool,
    clock: Clock,
}

impl Qcat {
    pub(super) fn new(lines: Lines) -> Qcat {
        Qcat { lines, record: Block::default(), has_message: false, clock: Clock::default() }
    }
}

impl Parser for Qcat {
    fn next(&mut self, output: &mut Output) -> Option<Entry<'static>> {
        let Qcat { lines, record, has_message, clock } = self;
        while let Some((number, line)) = lines.next() {
            let code = heading(line);
            // The message of a record whose heading is damaged or was not copied.
            let is_message = line.trim_ascii_start().starts_with(b"Sip Message =");
            let is_stray = is_message && (record.len() == 0 || *has_message);
            *has_message = is_message || *has_message && code.is_none();
            let is_over = record.len() > 0 && (code.is_some() || is_stray || record.is_full());
            let entry = is_over.then(|| finish(record, record.is_full(), clock, output));
            if code == Some(diag::SIP_MESSAGE) || is_stray || record.len() > 0 {
                record.push(number, line);
            }
            if entry.is_some() {
                return entry;
            }
        }
        lines.close(&mut output.ledger);
        (record.len() > 0).then(|| finish(record, true, clock, output))
    }
}

fn message_start(record: &Block) -> Option<Start> {
    (0..record.len())
        .filter(|index| heading(record.line(*index)).is_none())
        .find_map(|index| Some(Start { index, columns: find_start_line(record.line(index))? }))
}

/// Makes an entry of the record, and empties it. `is_last` if no heading follows.
fn finish(
    record: &mut Block,
    is_last: bool,
    clock: &mut Clock,
    output: &mut Output,
) -> Entry<'static> {
    let start = message_start(record);
    let index = start.as_ref().map_or(record.len(), |start| start.index);
    let field = |name: &str| {
        (0..index).find_map(|index| {
            let rest = record.line(index).trim_ascii_start().strip_prefix(name.as_bytes())?;
            rest.trim_ascii_start().strip_prefix(b"=")
        })
    };
    let size = |name| field(name).and_then(number::<usize>);
    let (length, logged) = (size("SIP Message Length"), size("SIP Message Logged Bytes"));
    let stamp = heading(record.line(0)).and_then(|_| Stamp::find(record.line(0)));
    let subscription = field("Subscription ID").and_then(number);
    let known = LogMessage {
        number: record.number(start.as_ref().map_or(0, |start| start.index)),
        time: stamp.map(|stamp| clock.read(stamp)),
        direction: field("Direction").and_then(heading::direction),
        radio: subscription.map_or(0, diag::radio),
        writer: subscription.map_or(Writer::Unknown, |_| Writer::Device),
        // The logged bytes include a NUL.
        truncated: logged.zip(length).is_some_and(|(logged, length)| logged < length),
        ..LogMessage::default()
    };
    let printed = start.and_then(|start| {
        let printed = printed::rebuild(record, &start, false, &mut output.bytes)?;
        let is_short = length.is_none_or(|length| output.bytes.len() < length);
        if known.truncated {
            return Some(printed.cut_short(&mut output.bytes));
        }
        match is_last && is_short {
            true => printed::rebuild(record, &start, true, &mut output.bytes),
            false => Some(printed),
        }
    });
    let lines = record.len() as u64;
    record.keep_last(0);
    match printed {
        Some(printed) => printed.enter(known, &mut output.ledger),
        None => output.ledger.loss(Flaw::Damaged, known, lines),
    }
}
