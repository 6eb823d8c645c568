//! Accounts for every line or record, and names what can be wrong with one.

use super::entry::{Entry, Summary};
use crate::capture::{FrameNumber, LogMessage, Omission, Unread};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    Damaged,
    Checksum,
    Partial,
    StartLineOnly,
    OneLine,
    Hidden,
    HeadersOnly,
    SharedLine,
    Dissected,
    Segments,
}

impl Flaw {
    /// Id, description and remedy.
    fn words(self) -> (&'static str, &'static str, &'static str) {
        const COPY: &str = "copy or export the log again";
        match self {
            Flaw::Damaged => ("log-damaged", "damaged records that may have held SIP", COPY),
            Flaw::Checksum => (
                "log-checksum",
                "records with a wrong checksum",
                "copy the log again in binary mode, or log fewer items so that the modem keeps up",
            ),
            Flaw::Partial => (
                "log-partial",
                "SIP messages of which the log holds only a part",
                "log whole messages, or capture the packets",
            ),
            Flaw::StartLineOnly => (
                "log-start-line-only",
                "SIP messages that the log names without printing their headers",
                "raise the log level until whole messages are printed, or capture the packets",
            ),
            Flaw::OneLine => (
                "log-one-line",
                "SIP messages of which the log has only the start line and CSeq",
                "that serves `accept` and `flow`; for `check`, take the modem's log or a capture",
            ),
            Flaw::Hidden => (
                "log-hidden",
                "SIP messages that the phone's IMS stack hides from its log",
                "use a debug build that logs them whole, or capture the packets",
            ),
            Flaw::HeadersOnly => ("log-headers-only", "SIP headers without a start line", COPY),
            Flaw::SharedLine => (
                "log-shared-line",
                "lines with several SIP messages, of which the first is read",
                "put each on a line of its own, for JSON with `jq . FILE`",
            ),
            Flaw::Dissected => (
                "log-dissected",
                "SIP messages printed as Wireshark's tree of fields",
                "give the capture itself, or the text of Follow Stream",
            ),
            Flaw::Segments => (
                "log-segments",
                "IP packets of which the log lacks segments",
                "log fewer items so that the modem keeps up",
            ),
        }
    }
}

#[derive(Default)]
pub(super) struct Ledger(Summary);

impl Ledger {
    /// A message that takes up this many lines or records.
    pub(super) fn message(&mut self, message: LogMessage<'static>, records: u64) -> Entry<'static> {
        self.0.sip_records += records;
        if message.omission == Omission::Masked {
            self.0.masked.get_or_insert((0, message.number)).0 += 1;
        }
        if message.omission == Omission::Headers {
            self.flaw(Flaw::OneLine, message.number, 0);
        } else if message.truncated {
            self.flaw(Flaw::Partial, message.number, 0);
        }
        Entry::Message(message)
    }

    /// Unreadable records, in whose place the phone or the network may have sent something.
    pub(super) fn loss(
        &mut self,
        flaw: Flaw,
        known: LogMessage<'static>,
        records: u64,
    ) -> Entry<'static> {
        self.flaw(flaw, known.number, records);
        Entry::Message(LogMessage { lost: true, ..known })
    }

    /// A record of signalling, which the network layer accounts for, as it does for a packet.
    pub(super) fn signalling(&mut self, message: LogMessage<'static>) -> Entry<'static> {
        self.packet();
        Entry::Message(message)
    }

    pub(super) fn ip_packet(&mut self) {
        self.0.has_ip = true;
        self.packet();
    }

    pub(super) fn packet(&mut self) {
        self.0.packets += 1;
    }

    pub(super) fn flaw(&mut self, flaw: Flaw, first: FrameNumber, records: u64) {
        let (reason, description, remedy) = flaw.words();
        match self.0.unread.iter_mut().find(|known| known.reason == reason) {
            Some(known) => {
                (known.count, known.records) = (known.count + 1, known.records + records)
            }
            None => {
                self.0.unread.push(Unread {
                    reason,
                    description,
                    remedy,
                    count: 1,
                    records,
                    first,
                });
            }
        }
    }

    /// `cause` is what ended the input early, if anything did.
    pub(super) fn close(&mut self, records: u64, unit: &str, cause: Option<String>) {
        self.0.records = records;
        if let Some(cause) = cause {
            self.0.damage.get_or_insert_with(|| {
                format!("{cause}, at {unit} {records}; nothing beyond that was read")
            });
        }
    }

    pub(super) fn summary(&self) -> Summary {
        let unread: u64 = self.0.unread.iter().map(|unread| unread.records).sum();
        let placed = self.0.sip_records + self.0.packets + unread;
        Summary { other_records: self.0.records.saturating_sub(placed), ..self.0.clone() }
    }
}
