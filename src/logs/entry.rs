//! What a log yields: entries, and at its end a summary.

use super::Format;
use crate::capture::{FrameNumber, LogMessage, Timestamp, Unread};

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
    pub(crate) fn notes(&self, format: Format) -> Vec<String> {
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
