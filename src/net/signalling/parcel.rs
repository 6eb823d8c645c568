//! A whole message of S1AP or NGAP that is still to be read.

use smallvec::SmallVec;

use super::sctp::Ends;
use crate::capture::Timestamp;
use crate::net::Frames;
use crate::radio::Interface;

pub(crate) struct Parcel {
    pub(super) interface: Interface,
    pub(super) ends: Ends,
    pub(super) input: u16,
    pub(super) frames: Frames,
    pub(super) time: Option<Timestamp>,
    pub(super) bytes: SmallVec<[u8; 96]>,
    /// Those that SIP has shown since the parcel before, the latest first.
    pub(super) imsis: Vec<String>,
}
