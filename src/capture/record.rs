//! What every reader yields.

use std::net::SocketAddr;

/// Wireshark's frame number. In a text log it is the line, in a binary log the record.
pub(crate) type FrameNumber = u64;

/// Nanoseconds since 1970, by the clock of whatever took the capture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Timestamp(pub i64);

impl Timestamp {
    pub(crate) fn seconds_since(self, earlier: Timestamp) -> f64 {
        self.0.saturating_sub(earlier.0) as f64 / 1e9
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Direction {
    /// From the phone.
    Uplink,
    /// To the phone.
    Downlink,
}

/// A GPS fix, in degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Position {
    pub latitude: f64,
    pub longitude: f64,
}

/// A SIP message from a log, with whatever the log says about it.
#[derive(Clone, Debug, Default)]
pub(crate) struct LogMessage<'a> {
    pub number: FrameNumber,
    pub time: Option<Timestamp>,
    pub bytes: &'a [u8],
    /// The log is known to lack the end of the message.
    pub truncated: bool,
    /// Rebuilt from printed text, so lengths and binary parts prove nothing.
    pub reprinted: bool,
    pub direction: Option<Direction>,
    /// Source and destination, if they are real ones.
    pub addresses: Option<(SocketAddr, SocketAddr)>,
    /// As in a Via header: `UDP`, `TCP`, `TLS`, ...
    pub transport: Option<&'a str>,
    /// Which SIM or radio of the logging device, from 0.
    pub radio: u8,
    pub position: Option<Position>,
}
