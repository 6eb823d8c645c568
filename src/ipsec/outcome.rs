//! What the network layer gives to [`Associations`](super::Associations), and gets back.

use std::net::IpAddr;
use std::sync::Arc;

use super::Algorithms;
use super::Integrity;
use crate::capture::{FrameNumber, Timestamp};

/// One ESP packet, after IP reassembly and without any UDP encapsulation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EspPacket<'a> {
    pub source: IpAddr,
    pub destination: IpAddr,
    /// From the SPI to the ICV.
    pub bytes: &'a [u8],
    /// The end is missing: the snap length cut it, or only its first fragments were captured.
    pub cut: bool,
    pub frame: FrameNumber,
    pub time: Option<Timestamp>,
}

#[derive(Debug)]
pub(crate) struct Opened<'a> {
    pub spi: u32,
    /// This very packet was seen before. A sender never uses a sequence number
    /// twice, so it is a copy from another tap. It is opened all the same.
    pub duplicate: bool,
    /// Security-Client or Security-Server named this SPI.
    pub announced: bool,
    pub content: Result<Clear<'a>, Locked>,
}

/// The inside of an ESP packet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clear<'a> {
    /// Without IV, padding and ICV. Of a cut packet, as much as was captured:
    /// that may include some of the trailer, so trust the inner lengths.
    pub payload: &'a [u8],
    /// An IP protocol number; 59 marks a dummy packet. For a cut packet it is
    /// inferred from the payload.
    pub next_header: u8,
    pub integrity: Integrity,
    pub algorithms: Algorithms,
}

/// Why a packet stays encrypted. Neither text holds an SPI or an address, so
/// equal causes can be counted together.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Locked {
    pub cause: Arc<str>,
    pub remedy: Arc<str>,
}

/// Sequence numbers of one SA that never appeared.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Gap {
    pub source: IpAddr,
    pub destination: IpAddr,
    pub spi: u32,
    pub missing: u32,
    /// The SA's last frame before the gap; at the start of an SA, the 401 that set it up.
    pub first_frame: FrameNumber,
    /// The frame that shows the gap.
    pub last_frame: FrameNumber,
    /// Of `last_frame`.
    pub time: Option<Timestamp>,
}

/// One SA that carried packets. Copies from other taps count as packets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SaSummary {
    pub spi: u32,
    pub source: IpAddr,
    pub destination: IpAddr,
    pub encryption: &'static str,
    pub integrity: &'static str,
    /// Where the keys came from, or `none`.
    pub key_source: String,
    pub first_frame: FrameNumber,
    pub packets: u64,
    pub opened: u64,
    pub verified: u64,
    pub wrong_icv: u64,
}

/// What is left to say at the end of a capture.
#[derive(Clone, Debug, Default)]
pub(crate) struct Summary {
    /// By first frame. The list is capped; a note counts the rest.
    pub associations: Vec<SaSummary>,
    /// One sentence each.
    pub notes: Vec<String>,
    /// The gaps that were still waiting for reordered packets.
    pub gaps: Vec<Gap>,
}
