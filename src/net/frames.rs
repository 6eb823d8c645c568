//! The frames that one message came in.

use smallvec::SmallVec;

use crate::capture::FrameNumber;

/// Every frame that holds a part of one message, ascending.
pub(crate) type Frames = SmallVec<[FrameNumber; 2]>;
