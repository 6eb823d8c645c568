//! What is kept of a message of S1AP or NGAP.

use smallvec::SmallVec;

use crate::capture::Direction;
use crate::radio::nas::Plmn;
use crate::radio::{Action, Control};

/// A message about one phone.
pub(crate) struct Message {
    pub control: Control,
    /// Uplink is from the base station.
    pub direction: Direction,
    /// The base station's and the core's names for the connection.
    pub ran_id: Option<u64>,
    pub core_id: Option<u64>,
    /// The core's name for it before a change of base station.
    pub former_core_id: Option<u64>,
    /// The S-TMSI, as in [`crate::radio::Identity::Temporary`].
    pub temporary: Option<u64>,
    /// The serving network.
    pub plmn: Option<Plmn>,
    pub nas: SmallVec<[Vec<u8>; 1]>,
    /// Nothing that was looked for is cut off or malformed.
    pub is_whole: bool,
}

/// A procedure's code, who starts it, and the name and action of its request, its success and its failure.
pub(super) type Procedure = (u8, Direction, &'static [(&'static str, Action)]);
