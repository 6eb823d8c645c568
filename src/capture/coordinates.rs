//! Which frame, when, which way and where.

/// Wireshark's frame number. In a text log it is the line, in a binary log the record.
pub(crate) type FrameNumber = u64;

/// Nanoseconds since 1970, by the clock of whatever took the capture.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    serde::Serialize,
    serde::Deserialize,
)]
pub(crate) struct Timestamp(#[serde(with = "postcard::fixint::le")] pub i64);

impl Timestamp {
    pub(crate) fn seconds_since(self, earlier: Timestamp) -> f64 {
        self.0.saturating_sub(earlier.0) as f64 / 1e9
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Direction {
    /// From the phone.
    Uplink,
    /// To the phone.
    Downlink,
}

/// A GPS fix, in degrees.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Position {
    pub latitude: f64,
    pub longitude: f64,
}
