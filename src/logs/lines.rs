//! A text file as numbered lines, whatever its encoding and line ends.

use std::io::BufRead;

use super::encoding::{SAMPLE_BYTES, Transcoder, wide_encoding};
use super::ledger::Ledger;
use crate::capture::{FrameNumber, Source};

/// Room for the longest SIP message in hexadecimal. The rest of a longer line is passed over.
const MAX_LINE_BYTES: usize = (2 << 20) + 1024;
const READ_AHEAD_BYTES: usize = 4096;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// LF, unless lines end with CR alone.
pub(super) fn line_end(text: &[u8]) -> u8 {
    let sample = &text[..text.len().min(64 << 10)];
    let count = |byte| memchr::memchr_iter(byte, sample).count();
    if count(b'\r') > 8 * count(b'\n') { b'\r' } else { b'\n' }
}

/// Files that were joined have a mark in the middle too.
pub(super) fn without_mark(line: &[u8]) -> &[u8] {
    line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line)
}

/// Also without the second CR that a conversion of CRLF to CRLF adds.
pub(super) fn without_end(mut line: &[u8]) -> &[u8] {
    while let [rest @ .., b'\r' | b'\n'] = line {
        line = rest;
    }
    line
}

/// Without a terminal's colour codes, and with a blank for each no-break space of a web page.
pub(super) fn plain<'a>(line: &'a [u8], scratch: &'a mut Vec<u8>) -> &'a [u8] {
    if memchr::memchr2(0x1b, 0xc2, line).is_none() {
        return line;
    }
    scratch.clear();
    let mut rest = line;
    while let Some((byte, after)) = rest.split_first() {
        let parameters =
            after.iter().skip(1).take(32).take_while(|b| matches!(b, b'0'..=b';')).count();
        rest = match (byte, after) {
            (0x1b, [b'[', code @ ..]) if matches!(code.get(parameters), Some(b'm' | b'K')) => {
                &code[parameters + 1..]
            }
            (0xc2, [0xa0, after @ ..]) => {
                scratch.push(b' ');
                after
            }
            _ => {
                scratch.push(*byte);
                after
            }
        };
    }
    scratch
}

pub(super) struct Lines {
    source: Source,
    end: u8,
    /// The length of the line that was handed out last.
    length: usize,
    is_within_line: bool,
    scratch: Vec<u8>,
    pub is_transcoded: bool,
    /// Of the line that was handed out last.
    pub number: FrameNumber,
}

impl Lines {
    pub(super) fn new(mut source: Source) -> Lines {
        source.require(SAMPLE_BYTES);
        let wide = wide_encoding(source.window());
        if let Some(wide) = wide {
            let compression = source.compression;
            source = Source::new(Box::new(Transcoder::new(source, wide)), compression);
        }
        source.require(64 << 10);
        let (end, is_transcoded) = (line_end(source.window()), wide.is_some());
        Lines {
            source,
            end,
            length: 0,
            is_within_line: false,
            scratch: Vec::new(),
            is_transcoded,
            number: 0,
        }
    }

    /// The next line and its number, made [`plain`]. It keeps its line end, if it has one.
    pub(super) fn next(&mut self) -> Option<(FrameNumber, &[u8])> {
        self.next_verbatim()?;
        let line = without_mark(&self.source.window()[..self.length]);
        Some((self.number, plain(line, &mut self.scratch)))
    }

    /// For a format whose lines can hold binary bytes.
    pub(super) fn next_verbatim(&mut self) -> Option<(FrameNumber, &[u8])> {
        loop {
            self.source.consume(self.length);
            self.length = self.measure();
            let last = *self.source.window()[..self.length].last()?;
            if !std::mem::replace(&mut self.is_within_line, last != self.end) {
                self.number += 1;
                return Some((self.number, without_mark(&self.source.window()[..self.length])));
            }
        }
    }

    fn measure(&mut self) -> usize {
        let mut searched = 0;
        loop {
            let window = self.source.window();
            let window = &window[..window.len().min(MAX_LINE_BYTES)];
            if let Some(at) = memchr::memchr(self.end, &window[searched..]) {
                return searched + at + 1;
            }
            searched = window.len();
            if searched < MAX_LINE_BYTES {
                self.source.require(2 * searched + READ_AHEAD_BYTES);
            }
            if searched == self.source.window().len().min(MAX_LINE_BYTES) {
                return searched;
            }
        }
    }

    /// Call once there are no more lines.
    pub(super) fn close(&self, ledger: &mut Ledger) {
        ledger.close(self.number, "line", self.source.shortfall());
    }
}

/// Consecutive lines that are kept until it is clear what they hold.
#[derive(Default)]
pub(super) struct Block {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    last: FrameNumber,
}

impl Block {
    /// A message and the other lines of a busy log between its own fit into these.
    const MAX_BYTES: usize = 1 << 20;
    const MAX_LINES: usize = 8192;

    pub(super) fn push(&mut self, number: FrameNumber, line: &[u8]) {
        self.bytes.extend_from_slice(line);
        self.ends.push(self.bytes.len());
        self.last = number;
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes.len() > Block::MAX_BYTES || self.len() > Block::MAX_LINES
    }

    pub(super) fn number(&self, index: usize) -> FrameNumber {
        self.last + index as u64 + 1 - self.len() as u64
    }

    fn start(&self, index: usize) -> usize {
        index.checked_sub(1).map_or(0, |before| self.ends[before])
    }

    /// Without its line end.
    pub(super) fn line(&self, index: usize) -> &[u8] {
        without_end(&self.bytes[self.start(index)..self.ends[index]])
    }

    /// How many bytes its line end has.
    pub(super) fn end_length(&self, index: usize) -> usize {
        self.ends[index] - self.start(index) - self.line(index).len()
    }

    /// All from this line on, as the file has it.
    pub(super) fn from(&self, index: usize) -> &[u8] {
        &self.bytes[self.start(index)..]
    }

    pub(super) fn keep_last(&mut self, lines: usize) {
        let dropped = self.len().saturating_sub(lines);
        let start = self.start(dropped);
        self.bytes.drain(..start);
        self.ends.drain(..dropped);
        self.ends.iter_mut().for_each(|end| *end -= start);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines_of(text: Vec<u8>) -> Vec<(FrameNumber, usize)> {
        let mut lines = Lines::new(Source::new(Box::new(std::io::Cursor::new(text)), None));
        std::iter::from_fn(|| lines.next().map(|(number, line)| (number, without_end(line).len())))
            .collect()
    }

    #[test]
    fn every_line_end_gives_the_same_lines() {
        for end in ["\n", "\r\n", "\r\r\n", "\r"] {
            let text = format!("\u{feff}a{end}{end}bc");
            assert_eq!(lines_of(text.into()), [(1, 1), (2, 0), (3, 2)], "{end:?}");
        }
    }

    #[test]
    fn colour_codes_and_no_break_spaces_go() {
        let line = "\x1b[1;31mVia:\u{a0}5°\x1b[m\x1b[".as_bytes();
        assert_eq!(plain(line, &mut Vec::new()), "Via: 5°\x1b[".as_bytes());
    }

    #[test]
    fn endless_line_is_cut_and_counts_once() {
        let text = [vec![b'x'; 5 << 20], b"\nab\n".to_vec()].concat();
        assert_eq!(lines_of(text), [(1, MAX_LINE_BYTES), (2, 2)]);
    }
}
