//! FreeSWITCH's trace dump: a heading, the bytes of one read or write, and a vertical tab.
//!
//! On a stream a message may span records, and a record may hold several.

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;

use memchr::memmem;

use super::clock::{Clock, Stamp};
use super::heading::Transfer;
use super::ledger::Flaw;
use super::lines::{Lines, without_end};
use super::printed::{Framing, contains, find_start_line, is_usable};
use super::{Entry, Output, Parser};
use crate::capture::{Direction, FrameNumber, LogMessage};

const END: &[u8] = b"\x0b\n";
const MAX_MESSAGE_BYTES: usize = 1 << 20;
const MAX_STREAMS: usize = 1024;
const MAX_BUFFERED_BYTES: usize = 32 << 20;

fn heading(line: &[u8]) -> Option<Transfer> {
    (line.starts_with(b"recv ") || line.starts_with(b"sent ")).then(|| Transfer::of(line))?
}

/// Whether a record is as it was written. A converted file is read as plain text.
pub(super) fn probe(prefix: &[u8]) -> bool {
    let starts = memmem::find_iter(prefix, END).map(|at| at + END.len());
    [0].into_iter().chain(starts).take(4).any(|start| {
        let rest = &prefix[start..];
        let Some(end) = memchr::memchr(b'\n', rest) else { return false };
        let beyond = heading(&rest[..end]).and_then(|it| rest[end + 1..].get(it.length..));
        beyond.is_some_and(|beyond| beyond.starts_with(END))
    })
}

/// Bytes that are no whole message yet.
#[derive(Default)]
struct Stream {
    bytes: Vec<u8>,
    /// With the line on which the bytes begin, and the time of the last.
    known: LogMessage<'static>,
    /// Of the first message, once its headers are complete.
    length: Option<usize>,
    /// No empty line ends before here.
    searched: usize,
}

enum Piece {
    Message(LogMessage<'static>, Vec<u8>),
    Loss(LogMessage<'static>),
}

fn line_count(bytes: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', bytes).count() as u64
}

impl Stream {
    /// Takes out every whole message. The latest record began at `seam`, on that line.
    fn frame(&mut self, (seam, line): (usize, FrameNumber), pieces: &mut VecDeque<Piece>) {
        let (mut start, mut counted, mut line) = (0, seam, line);
        while let Some((length, is_message)) = self.first_piece(start) {
            let bytes = &self.bytes[start..start + length];
            if is_message {
                pieces.push_back(Piece::Message(self.known.clone(), bytes.into()));
            } else if !bytes.trim_ascii().is_empty() {
                pieces.push_back(Piece::Loss(self.known.clone()));
            }
            (start, self.length, self.searched) = (start + length, None, 0);
            if start >= counted {
                line += line_count(&self.bytes[std::mem::replace(&mut counted, start)..start]);
                self.known.number = line;
            }
        }
        self.bytes.drain(..start);
    }

    /// The length of the message at `start`, or else of what precedes the next start line.
    fn first_piece(&mut self, start: usize) -> Option<(usize, bool)> {
        let rest = &self.bytes[start..];
        if self.length.is_none() {
            let blanks = rest.len() - rest.trim_ascii_start().len();
            if blanks > 0 {
                return Some((blanks, false));
            }
            let from = std::mem::replace(&mut self.searched, rest.len().saturating_sub(3));
            let head = &rest[..from + memmem::find(&rest[from..], b"\r\n\r\n")? + 4];
            let mut offset = 0;
            for line in head.split_inclusive(|byte| *byte == b'\n') {
                match find_start_line(without_end(line)) {
                    Some(columns) if offset + columns.start == 0 => break,
                    Some(columns) => return Some((offset + columns.start, false)),
                    None => offset += line.len(),
                }
            }
            if offset > 0 {
                return Some((offset, false));
            }
            self.length = Some(head.len() + Framing::of(head).0.length.unwrap_or(0));
        }
        self.length.filter(|length| *length <= rest.len()).map(|length| (length, true))
    }

    /// What is left when no more will come.
    fn remainder(self) -> Piece {
        match self.length {
            Some(_) => Piece::Message(LogMessage { truncated: true, ..self.known }, self.bytes),
            None => Piece::Loss(self.known),
        }
    }
}

pub(super) struct Sofia {
    lines: Lines,
    clock: Clock,
    /// The heading of the record that is being read, and what it says.
    open: Option<(Transfer, LogMessage<'static>)>,
    record: Vec<u8>,
    streams: BTreeMap<(SocketAddr, bool), Stream>,
    buffered: usize,
    pieces: VecDeque<Piece>,
}

impl Sofia {
    pub(super) fn new(lines: Lines) -> Sofia {
        let (clock, open, record, streams, buffered, pieces) = Default::default();
        Sofia { lines, clock, open, record, streams, buffered, pieces }
    }

    fn close_record(&mut self) {
        let record = std::mem::take(&mut self.record);
        let Some((transfer, known)) = self.open.take() else {
            // A rotated file may begin within a record.
            if contains(&record, "SIP/2.0") {
                self.pieces.push_back(Piece::Loss(LogMessage { number: 1, ..Default::default() }));
            }
            return;
        };
        let key = (transfer.peer, transfer.direction == Direction::Uplink);
        let earlier = self.streams.remove(&key);
        self.buffered -= earlier.as_ref().map_or(0, |stream| stream.bytes.len());
        let whole = record.split_at_checked(transfer.length);
        let Some((bytes, _)) = whole.filter(|(_, rest)| rest.trim_ascii_end() == &END[..1]) else {
            self.pieces.extend(earlier.map(Stream::remainder));
            return self.pieces.push_back(Piece::Loss(known));
        };
        if !transfer.is_stream {
            let is_keep_alive = !contains(bytes, "SIP/");
            return self
                .pieces
                .extend((!is_keep_alive).then(|| Piece::Message(known, bytes.into())));
        }
        let mut stream =
            earlier.unwrap_or_else(|| Stream { known: known.clone(), ..Stream::default() });
        let seam = (stream.bytes.len(), known.number);
        stream.bytes.extend_from_slice(bytes);
        stream.known.time = known.time;
        stream.frame(seam, &mut self.pieces);
        let has_room = stream.bytes.len() <= MAX_MESSAGE_BYTES
            && self.streams.len() < MAX_STREAMS
            && self.buffered < MAX_BUFFERED_BYTES;
        if !has_room && !stream.bytes.is_empty() {
            self.pieces.push_back(stream.remainder());
        } else if !stream.bytes.is_empty() {
            self.buffered += stream.bytes.len();
            self.streams.insert(key, stream);
        }
    }

    /// Reads to the end of a record. False at the end of the file.
    fn read_record(&mut self) -> bool {
        while let Some((number, line)) = self.lines.next_verbatim() {
            let Some(transfer) = heading(line) else {
                if self.record.len() <= MAX_MESSAGE_BYTES {
                    self.record.extend_from_slice(line);
                }
                continue;
            };
            let time = Stamp::find(line).map(|stamp| self.clock.read(stamp));
            let known = LogMessage { number: number + 1, time, ..transfer.known() };
            self.close_record();
            self.open = Some((transfer, known));
            return true;
        }
        self.close_record();
        self.pieces.extend(std::mem::take(&mut self.streams).into_values().map(Stream::remainder));
        false
    }
}

impl Parser for Sofia {
    fn next(&mut self, output: &mut Output) -> Option<Entry<'static>> {
        while self.pieces.is_empty() && self.read_record() {}
        let Some(piece) = self.pieces.pop_front() else {
            self.lines.close(&mut output.ledger);
            return None;
        };
        Some(match piece {
            Piece::Message(known, bytes) if is_usable(&bytes, known.truncated) => {
                output.bytes = bytes;
                output.ledger.message(known, line_count(&output.bytes))
            }
            Piece::Message(known, _) | Piece::Loss(known) => {
                output.ledger.loss(Flaw::Partial, known, 0)
            }
        })
    }
}
