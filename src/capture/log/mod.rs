//! Drive-test, modem and server logs become SIP messages and IP packets.

mod clock;
mod detect;
mod diag;
mod encoding;
mod ledger;
mod lines;
mod nemo;
mod printed;
mod qcat;
mod sipdump;
#[cfg(test)]
mod tests;
mod text;

use super::record::{FrameNumber, LogMessage, Timestamp};
use super::source::Source;
pub(crate) use detect::detect;
use ledger::Ledger;
use lines::Lines;

/// How much of a file [`detect`] wants to see, if the file is that long.
pub(crate) const PREFIX_BYTES: usize = 4 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Nemo,
    Qcat,
    Sipdump,
    Text,
    Qmdl,
    Dlf,
    Hdf,
}

impl Format {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Format::Nemo => "Nemo log",
            Format::Qcat => "QXDM/QCAT text",
            Format::Sipdump => "Kamailio sipdump",
            Format::Text => "text log",
            Format::Qmdl => "Qualcomm QMDL",
            Format::Dlf => "Qualcomm DLF",
            Format::Hdf => "Qualcomm HDF",
        }
    }

    /// What a [`FrameNumber`] counts in this format.
    pub(crate) fn unit(self) -> &'static str {
        match self {
            Format::Nemo | Format::Qcat | Format::Sipdump | Format::Text => "line",
            Format::Qmdl | Format::Dlf | Format::Hdf => "record",
        }
    }
}

pub(crate) enum Entry<'a> {
    Message(LogMessage<'a>),
    /// An IPv4 or IPv6 packet without a link header, numbered by its last segment.
    Packet {
        number: FrameNumber,
        time: Timestamp,
        bytes: &'a [u8],
    },
}

/// What became of the lines or records, in [`Format::unit`]s.
///
/// `records` is the sum of `sip_records`, `packets`, `other_records` and the
/// `records` of each `unread`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Summary {
    pub records: u64,
    /// Those that make up an [`Entry::Message`].
    pub sip_records: u64,
    /// One for each [`Entry::Packet`] and each record of signalling: the caller accounts for what these hold.
    pub packets: u64,
    /// Understood, and holding no SIP.
    pub other_records: u64,
    /// In order of first appearance.
    pub unread: Vec<Unread>,
    /// Where and how the file is cut off or could not be read further.
    pub damage: Option<String>,
}

/// One reason why records could not be read.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Unread {
    /// A stable id such as `log-checksum`.
    pub reason: &'static str,
    pub description: &'static str,
    pub remedy: &'static str,
    /// How often it happened.
    pub count: u64,
    /// The lines or records that it made unreadable.
    pub records: u64,
    pub first: FrameNumber,
}

/// What every format writes to.
#[derive(Default)]
struct Output {
    /// Of the entry that was found last.
    bytes: Vec<u8>,
    ledger: Ledger,
    /// The time of the last record, whether or not that holds SIP.
    stopped: Option<Timestamp>,
}

/// Reads up to the next entry, whose bytes are left in the output.
trait Parser: Send {
    fn next(&mut self, output: &mut Output) -> Option<Entry<'static>>;
}

pub(crate) struct LogReader {
    parser: Box<dyn Parser>,
    output: Output,
}

impl LogReader {
    /// `source` is at the file's first byte.
    pub(super) fn new(format: Format, source: Source) -> LogReader {
        let parser: Box<dyn Parser> = match format {
            Format::Nemo => Box::new(nemo::Nemo::new(Lines::new(source))),
            Format::Qcat => Box::new(qcat::Qcat::new(Lines::new(source))),
            Format::Sipdump => Box::new(sipdump::Sipdump::new(Lines::new(source))),
            Format::Text => Box::new(text::Text::new(Lines::new(source))),
            Format::Qmdl => Box::new(diag::Diag::new(diag::Qmdl::new(source))),
            Format::Dlf => Box::new(diag::Diag::new(diag::Dlf::new(source))),
            Format::Hdf => Box::new(diag::Diag::new(diag::Hdf::new(source))),
        };
        LogReader { parser, output: Output::default() }
    }

    /// `None` at the end. A read error ends the log and shows in [`Summary::damage`].
    pub(crate) fn next(&mut self) -> Option<Entry<'_>> {
        let entry = self.parser.next(&mut self.output)?;
        let bytes = &self.output.bytes[..];
        Some(match entry {
            Entry::Message(message) if message.lost => Entry::Message(message),
            Entry::Message(message) => Entry::Message(LogMessage { bytes, ..message }),
            Entry::Packet { number, time, .. } => Entry::Packet { number, time, bytes },
        })
    }

    /// How far the recording goes. Known once [`LogReader::next`] has returned `None`.
    pub(crate) fn stopped(&self) -> Option<Timestamp> {
        self.output.stopped
    }

    /// Complete once [`LogReader::next`] has returned `None`.
    pub(crate) fn summary(&self) -> Summary {
        self.output.ledger.summary()
    }
}
