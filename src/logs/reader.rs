//! Reads a log of any format, entry by entry.

use super::entry::Summary;
use super::lines::Lines;
use super::{Entry, Format, Output, Parser, diag, nemo, qcat, sdm, sipdump, sofia, text};
use crate::capture::{LogMessage, Source, Timestamp};

pub(crate) struct LogReader {
    parser: Box<dyn Parser>,
    output: Output,
}

impl LogReader {
    /// `source` is at the file's first byte.
    pub(crate) fn new(format: Format, source: Source) -> LogReader {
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
