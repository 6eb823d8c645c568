//! What a drive-test tool writes of its own, beside the messages.

use super::{Position, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mark {
    /// The log had been writing steadily, and from here on wrote nothing for so many seconds.
    Stall(u32),
    /// The tool has seen a call end. `began` is when it saw the attempt.
    CallEnd { began: Option<Timestamp>, fate: CallFate },
    /// The device has moved here.
    Fix(Position),
}

/// What became of a call, by the tool's account.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CallFate {
    Released,
    /// With the tool's own status number.
    Dropped(u8),
    TimedOut,
    ReleasedBeforeConnection,
    NoService,
    /// Not set up, for this other status.
    Failed(u8),
    /// The tool itself failed, which says nothing about the call.
    ToolFailure,
}
