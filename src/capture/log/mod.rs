//! Drive-test, modem and server logs become SIP messages and IP packets.

mod clock;
mod detect;
mod diag;
mod encoding;
mod heading;
mod ledger;
mod lines;
mod nemo;
mod one_line;
mod printed;
mod qcat;
mod sdm;
mod sipdump;
mod sofia;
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
    Sofia,
    Text,
    Qmdl,
    Dlf,
    Hdf,
    Sdm,
    SdmRaw,
}

impl Format {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Format::Nemo => "Nemo log",
            Format::Qcat => "QXDM/QCAT text",
            Format::Sipdump => "Kamailio sipdump",
            Format::Sofia => "FreeSWITCH trace dump",
            Format::Text => "text log",
            Format::Qmdl => "Qualcomm QMDL",
            Format::Dlf => "Qualcomm DLF",
            Format::Hdf => "Qualcomm HDF",
            Format::Sdm => "Samsung SDM",
            Format::SdmRaw => "Samsung raw SDM",
        }
    }

    /// What a [`FrameNumber`] counts in this format.
    pub(crate) fn unit(self) -> &'static str {
        match self {
            Format::Nemo | Format::Qcat | Format::Sipdump | Format::Sofia | Format::Text => "line",
            Format::Qmdl | Format::Dlf | Format::Hdf | Format::Sdm | Format::SdmRaw => "record",
        }
    }

    /// What to switch on, if a modem's log has no SIP.
    fn lacking(self) -> Option<&'static str> {
        match self {
            Format::Nemo => Some("SIP messages (SIPSM records)"),
            Format::Qcat => Some("log code 0x156E (IMS SIP Message), and export it in full"),
            Format::Qmdl | Format::Dlf | Format::Hdf => {
                Some("log code 0x156E (IMS SIP Message) or 0x11EB (IP packets)")
            }
            Format::Sdm | Format::SdmRaw => Some("the signalling items of the common group"),
            Format::Sipdump | Format::Sofia | Format::Text => None,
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
    /// How many messages hold masks, and the first of them.
    pub masked: Option<(u64, FrameNumber)>,
    pub has_ip: bool,
}

impl Summary {
    pub(super) fn notes(&self, format: Format) -> Vec<String> {
        let is_without_sip = self.sip_records == 0 && !self.has_ip;
        let lacking = format.lacking().filter(|_| is_without_sip).map(|items| {
            format!(
                "This modem log holds no SIP. Have the logging tool record {items}, then \
                 toggle airplane mode so that the phone registers again."
            )
        });
        let masked = self.masked.map(|(count, first)| {
            format!(
                "The log's writer has masked values in {count} message(s), the first at {} \
                 {first}. What is masked is not checked; for that, capture the packets.",
                format.unit()
            )
        });
        lacking.into_iter().chain(masked).collect()
    }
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
            Format::Sofia => Box::new(sofia::Sofia::new(Lines::new(source))),
            Format::Sdm | Format::SdmRaw => Box::new(sdm::Sdm::new(format, source)),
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
