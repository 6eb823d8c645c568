//! What every reader yields.

use std::net::{IpAddr, SocketAddr};

use super::{Direction, FrameNumber, Position, Timestamp};

/// Who wrote a log. It decides how messages without addresses are told apart by phone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Writer {
    /// The phone itself, which says which SIM each message is of.
    #[default]
    Device,
    /// A server. Uplink is what it received, from a phone or from anyone else.
    Server {
        peer: Option<IpAddr>,
    },
    Unknown,
}

/// What a log keeps to itself of a message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Omission {
    #[default]
    Nothing,
    /// Some values are replaced by masks.
    Masked,
    /// Its longest lines may have been cut at the log's width.
    LineEnds,
    /// Only the start line and CSeq were logged. The Call-ID is made up.
    Headers,
}

/// The LTE cell that serves the logging phone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Cell {
    pub is_tdd: bool,
    pub mcc: u16,
    pub mnc: u16,
    /// The tracking area code.
    pub area: u16,
    pub identity: u32,
}

impl Cell {
    /// As P-Access-Network-Info names it.
    pub(crate) fn access_type(self) -> &'static str {
        if self.is_tdd { "3GPP-E-UTRAN-TDD" } else { "3GPP-E-UTRAN-FDD" }
    }

    /// As `utran-cell-id-3gpp` spells it (TS 24.229 7.2A.4.3).
    pub(crate) fn id(self) -> String {
        let Cell { mcc, mnc, area, identity, .. } = self;
        // A log drops leading zeros. These countries' network codes have three digits.
        let is_long = matches!(mcc, 302 | 310..=316 | 334 | 338 | 722 | 732);
        format!("{mcc:03}{mnc:0digits$}{area:04X}{identity:07X}", digits = 2 + usize::from(is_long))
    }
}

/// A message from a log, with whatever the log says about it.
#[derive(Clone, Debug, Default)]
pub(crate) struct LogMessage<'a> {
    pub number: FrameNumber,
    pub time: Option<Timestamp>,
    pub bytes: &'a [u8],
    /// It is radio or NAS signalling, and not SIP.
    pub channel: Option<super::Channel>,
    /// No message, but a record of the logging tool's own.
    pub mark: Option<super::Mark>,
    /// No message and no bytes, but the place of a record that cannot be read and may have held one.
    pub lost: bool,
    /// The log is known to lack the end of the message.
    pub truncated: bool,
    /// Rebuilt from printed text, so lengths and binary parts prove nothing.
    pub reprinted: bool,
    pub omission: Omission,
    pub direction: Option<Direction>,
    pub writer: Writer,
    /// Source and destination, if they are real ones.
    pub addresses: Option<(SocketAddr, SocketAddr)>,
    /// As in a Via header: `UDP`, `TCP`, `TLS`, ...
    pub transport: Option<&'a str>,
    /// Which SIM or radio of the logging device, from 0.
    pub radio: u8,
    /// Differs between merged files that overlap.
    pub input: u16,
    pub position: Option<Position>,
    pub cell: Option<Cell>,
}

/// One frame of a packet capture.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame<'a> {
    pub number: FrameNumber,
    pub time: Option<Timestamp>,
    /// The LINKTYPE_ number, or one of the constants below.
    pub link_type: u32,
    /// Differs between the interfaces of a file, and between merged files that overlap.
    pub interface: u32,
    pub bytes: &'a [u8],
    /// How many bytes the snap length cut off.
    pub missing: u32,
}

impl Frame<'_> {
    /// Differs between merged files that overlap.
    pub(crate) fn input(&self) -> u16 {
        (self.interface >> 16) as u16
    }

    /// A pcapng block that holds no packet, and that Wireshark numbers all the same.
    pub(crate) const NO_PACKET: u32 = u32::MAX;
    /// A packet whose interface the file does not describe.
    pub(crate) const NO_INTERFACE: u32 = u32::MAX - 1;
    /// An IP packet from a modem log, which may also hold the SIP inside as a message.
    pub(crate) const MODEM_IP: u32 = u32::MAX - 2;
}

/// Takes the records of an input, one at a time.
pub(crate) trait Consumer {
    fn frame(&mut self, frame: &Frame<'_>);
    fn message(&mut self, message: &LogMessage<'_>);
    /// The content of a pcapng Decryption Secrets Block.
    fn secrets(&mut self, kind: u32, bytes: &[u8]);
    /// One of several merged inputs is unreadable from here on. May be said again.
    fn damage(&mut self) {}
    /// The capturing program lost one packet or more, between the frame `since` and this point.
    fn dropped(&mut self, _packets: u64, _since: FrameNumber) {}
    /// A log went on until this time, after its last message.
    fn stopped(&mut self, _time: Timestamp) {}
    /// Asked after each record: whether reading should pause here.
    fn is_full(&self) -> bool;
}

/// Why a reader stopped.
pub(crate) enum Stop {
    /// The consumer is full.
    Paused,
    /// The bytes gave out, perhaps too early.
    Ended,
    Damaged(String),
}

/// What a reader has to say once its input has ended.
#[derive(Clone, Debug, Default)]
pub(crate) struct Summary {
    pub format: String,
    /// What record numbers count.
    pub unit: &'static str,
    pub damage: Option<String>,
    pub notes: Vec<String>,
    /// Frames, lines or records.
    pub records: u64,
    /// What a log reader accounts for itself: all but the IP packets in the log.
    pub sip_records: u64,
    pub other_records: u64,
    pub unread: Vec<Unread>,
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
