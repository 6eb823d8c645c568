//! Drive-test, modem and server logs become SIP messages and IP packets.

use std::io::Read;

use super::record::{FrameNumber, LogMessage, Timestamp};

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

/// Tells a log by the first [`PREFIX_BYTES`] of the decompressed file. Rule out
/// pcap and pcapng first: they hold SIP text too.
pub(crate) fn detect(_prefix: &[u8]) -> Option<Format> {
    None
}

pub(crate) enum Entry<'a> {
    Message(LogMessage<'a>),
    /// An IPv4 or IPv6 packet without a link header, numbered by its first segment.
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
    /// One for each [`Entry::Packet`]: the caller accounts for what these hold.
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

pub(crate) struct LogReader {
    input: Box<dyn Read + Send>,
}

impl LogReader {
    /// `input` starts at the file's first byte, so it includes the prefix.
    pub(crate) fn new(_format: Format, input: Box<dyn Read + Send>) -> LogReader {
        LogReader { input }
    }

    /// `None` at the end. A read error ends the log and shows in [`Summary::damage`].
    pub(crate) fn next(&mut self) -> Option<Entry<'_>> {
        None
    }

    /// Complete once [`LogReader::next`] has returned `None`.
    pub(crate) fn summary(&self) -> Summary {
        Summary::default()
    }
}
