//! Nemo Outdoor's `.nmf`: a record a line, messages in hexadecimal, GPS and the serving cell beside it.

mod fields;
mod marks;
mod signalling;

use fields::{Fields, unquoted};
use marks::{Calls, Pulse};

use super::clock::{self, Clock, SECOND, Stamp};
use super::ledger::Flaw;
use super::lines::Lines;
use super::{Entry, Output, Parser};
use crate::capture::{Cell, FrameNumber, LogMessage, Mark, Position, Timestamp};

/// An older fix says little about where a car is.
const MAX_FIX_AGE_SECONDS: f64 = 120.0;
/// A route needs no finer steps: about 10 m.
const ROUTE_STEP_DEGREES: f64 = 0.0001;
const TAG_AND_TIME_BYTES: usize = 48;
const SIP_VERSION_IN_HEX: &[u8] = b"5349502F322E30";

/// The tag and the separator after it. A spreadsheet may have changed the comma and the quotes.
pub(super) fn tag(line: &[u8]) -> Option<(&[u8], u8)> {
    let line = line.trim_ascii_start();
    let end = line.iter().take(32).position(|byte| matches!(byte, b',' | b';' | b'\t'))?;
    let tag = unquoted(&line[..end]);
    let is_tag = |byte: &u8| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'#' | b'_');
    (!tag.is_empty() && tag.iter().all(is_tag)).then_some((tag, line[end]))
}

fn holds_sip(line: &[u8]) -> bool {
    line.len() > 200 && memchr::memmem::find(line, SIP_VERSION_IN_HEX).is_some()
}

pub(super) struct Nemo {
    lines: Lines,
    drive: Drive,
    /// The beginning of the last record with a time, and its separator. That is how far the log goes.
    last: (Vec<u8>, u8),
    pulse: Pulse,
    /// What the record that ended a stall holds.
    pending: Option<Entry<'static>>,
}

/// What the records so far have said.
#[derive(Default)]
struct Drive {
    clock: Clock,
    ahead_of_utc: i64,
    fix: Option<(Position, Timestamp)>,
    /// The last point of the route.
    waypoint: Option<Position>,
    calls: Calls,
    /// MCC and MNC.
    network: Option<(u16, u16)>,
    /// Whether it is TDD, its tracking area and its identity.
    cell: Option<(bool, u16, u32)>,
}

impl Nemo {
    pub(super) fn new(lines: Lines) -> Nemo {
        let (drive, pulse) = Default::default();
        Nemo { lines, drive, last: (Vec::new(), b','), pulse, pending: None }
    }
}

impl Parser for Nemo {
    fn next(&mut self, output: &mut Output) -> Option<Entry<'static>> {
        if self.pending.is_some() {
            return self.pending.take();
        }
        while let Some((number, line)) = self.lines.next() {
            let (tagged, mut stall) = (tag(line), None);
            if let Some((tag, separator)) =
                tagged.filter(|(tag, _)| line.get(tag.len() + 1).is_some_and(u8::is_ascii_digit))
            {
                stall = self.pulse.beat(tag, &line[tag.len() + 1..]).map(|mark| {
                    let time = self.drive.time(&Fields::of(&self.last.0, self.last.1));
                    let (number, mark) = (number.saturating_sub(1), Some(mark));
                    Entry::Message(LogMessage { number, time, mark, ..LogMessage::default() })
                });
                self.last.0.clear();
                self.last.0.extend_from_slice(&line[..line.len().min(TAG_AND_TIME_BYTES)]);
                self.last.1 = separator;
            }
            let entry = self.drive.record(number, line, tagged, output);
            if stall.is_some() {
                self.pending = entry;
                return stall;
            } else if entry.is_some() {
                return entry;
            }
        }
        output.stopped = self.drive.time(&Fields::of(&self.last.0, self.last.1));
        self.lines.close(&mut output.ledger);
        None
    }
}

impl Drive {
    #[inline]
    fn record(
        &mut self,
        number: FrameNumber,
        line: &[u8],
        tagged: Option<(&[u8], u8)>,
        output: &mut Output,
    ) -> Option<Entry<'static>> {
        match tagged {
            Some((b"SIPSM", separator)) => {
                Some(self.message(number, &Fields::of(line, separator), output))
            }
            Some((tag @ (b"L3SM" | b"RRCSM"), separator)) if !holds_sip(line) => {
                self.signalling(number, tag, &Fields::of(line, separator), output)
            }
            Some((tag @ (b"GPS" | b"CHI" | b"SEI" | b"#START" | b"#UT"), separator)) => {
                self.note(tag, &Fields::of(line, separator));
                self.waypoint(number)
            }
            Some((tag @ (b"CAA" | b"CAD" | b"CAF"), separator)) if !holds_sip(line) => {
                let fields = &Fields::of(line, separator);
                let time = self.time(fields);
                let (mark, position) =
                    (Some(self.calls.note(tag, fields, time)?), self.position(time));
                Some(Entry::Message(LogMessage {
                    number,
                    time,
                    mark,
                    position,
                    ..LogMessage::default()
                }))
            }
            // Two records can run together, or one lose its beginning.
            _ if holds_sip(line) => {
                let known = LogMessage { number, ..LogMessage::default() };
                Some(output.ledger.loss(Flaw::Damaged, known, 1))
            }
            _ => None,
        }
    }

    /// The latest fix, if the device has moved since the last one of the route.
    fn waypoint(&mut self, number: FrameNumber) -> Option<Entry<'static>> {
        let (position, time) = self.fix?;
        let is_near = self.waypoint.is_some_and(|last| {
            let moved =
                (last.latitude - position.latitude).hypot(last.longitude - position.longitude);
            moved < ROUTE_STEP_DEGREES
        });
        if is_near {
            return None;
        }
        self.waypoint = Some(position);
        let (time, mark) = (Some(time), Some(Mark::Fix(position)));
        Some(Entry::Message(LogMessage { number, time, mark, ..LogMessage::default() }))
    }

    fn position(&self, time: Option<Timestamp>) -> Option<Position> {
        let (position, taken) = self.fix?;
        time.is_none_or(|time| time.seconds_since(taken) <= MAX_FIX_AGE_SECONDS).then_some(position)
    }

    fn time(&mut self, fields: &Fields<'_>) -> Option<Timestamp> {
        let (time, _) = clock::time_of_day(fields.text(1))?;
        Some(Timestamp(self.clock.read(Stamp::TimeOfDay(time)).0.saturating_sub(self.ahead_of_utc)))
    }

    fn note(&mut self, tag: &[u8], fields: &Fields<'_>) {
        match tag {
            b"#UT" => {
                self.ahead_of_utc = fields.number::<i16>(3).map_or(0, i64::from) * 60 * SECOND
            }
            b"#START" => {
                *self = Drive { ahead_of_utc: self.ahead_of_utc, ..Drive::default() };
                let time = clock::time_of_day(fields.text(1));
                if let Some((midnight, (time, _))) = clock::midnight(fields.text(3)).zip(time) {
                    self.clock.read(Stamp::Full(Timestamp(midnight + time)));
                }
            }
            b"GPS" => {
                let has_fix = fields.number::<i8>(7).is_none_or(|quality| quality > 0);
                let position = (fields.degrees(4, 90.0).zip(fields.degrees(3, 180.0)))
                    .filter(|degrees| has_fix && *degrees != (0.0, 0.0))
                    .map(|(latitude, longitude)| Position { latitude, longitude });
                self.fix = position.zip(self.time(fields));
            }
            b"SEI" => {
                let code = |index| fields.number(index).filter(|code| *code < 1000);
                self.network = code(6).zip(code(7));
            }
            // The other systems have other fields.
            _ => {
                self.cell = match (fields.number(3), fields.number(10), fields.number(9)) {
                    (Some(system @ (7 | 8)), Some(area), Some(identity @ ..0x1000_0000)) => {
                        Some((system == 8, area, identity))
                    }
                    _ => None,
                }
            }
        }
    }

    fn signalling(
        &mut self,
        number: FrameNumber,
        tag: &[u8],
        fields: &Fields<'_>,
        output: &mut Output,
    ) -> Option<Entry<'static>> {
        let (direction, name, link) = (fields.direction(), fields.text(5), fields.text(6));
        let channel =
            Some(signalling::channel(tag == b"RRCSM", (fields.text(3), direction), name, link)?);
        let known = LogMessage {
            number,
            time: self.time(fields),
            direction,
            channel,
            ..LogMessage::default()
        };
        // The message is the last text in quotes. How many fields come before it depends on the system.
        let is_quoted = |at: &usize| fields.0[*at].trim_ascii_start().starts_with(b"\"");
        let at = (7..fields.0.len()).rfind(is_quoted).unwrap_or(9);
        let is_open = is_quoted_at_start_only(fields.0.get(at).copied().unwrap_or_default());
        Some(
            match decode(fields.text(at), &mut output.bytes) && !is_open && !output.bytes.is_empty()
            {
                true => output.ledger.signalling(known),
                false => Entry::Message(LogMessage { lost: true, ..known }),
            },
        )
    }

    fn message(
        &mut self,
        number: FrameNumber,
        fields: &Fields<'_>,
        output: &mut Output,
    ) -> Entry<'static> {
        let time = self.time(fields);
        let cell = self.network.zip(self.cell);
        let mut message = LogMessage {
            number,
            time,
            direction: fields.direction(),
            position: self.position(time),
            cell: cell.map(|((mcc, mnc), (is_tdd, area, identity))| Cell {
                is_tdd,
                mcc,
                mnc,
                area,
                identity,
            }),
            ..LogMessage::default()
        };
        let is_closed = match fields.0.get(6).map(|field| field.trim_ascii()) {
            Some([b'"', .., b'"']) => true,
            Some([b'"', ..]) | None => false,
            // Without quotes, only the line end shows that nothing is missing.
            Some(_) => {
                fields.0.len() > 7 || fields.0[6].last().is_some_and(u8::is_ascii_whitespace)
            }
        };
        message.truncated = !(decode(fields.text(6), &mut output.bytes) && is_closed);
        if super::printed::is_usable(&output.bytes, message.truncated) {
            output.ledger.message(message, 1)
        } else {
            output.ledger.loss(Flaw::Damaged, message, 1)
        }
    }
}

fn is_quoted_at_start_only(field: &[u8]) -> bool {
    matches!(field.trim_ascii(), [b'"', rest @ ..] if !rest.ends_with(b"\""))
}

/// False if only a beginning is hexadecimal. That much is decoded.
fn decode(text: &[u8], bytes: &mut Vec<u8>) -> bool {
    let is_hex = |all: bool, byte: &u8| all & byte.is_ascii_hexdigit();
    let digits = match text.iter().fold(true, is_hex) {
        true => text.len(),
        false => text.iter().take_while(|byte| byte.is_ascii_hexdigit()).count(),
    };
    // Branch-free, so that it is vectorised: this is most of the work on a log.
    let nibble = |digit: u8| (digit & 0xf) + 9 * (digit >> 6);
    let (pairs, _) = text[..digits].as_chunks::<2>();
    bytes.clear();
    bytes.extend(pairs.iter().map(|[high, low]| nibble(*high) << 4 | nibble(*low)));
    2 * bytes.len() == text.len()
}
