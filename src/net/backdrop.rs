//! What an input shows beside its messages. It is complete only once the input has ended.

use super::Media;
use crate::capture::{CallFate, FrameNumber, LogMessage, Mark, Position, Timestamp};

/// Beyond this many, further calls have no record, and the route ends.
const MAX_MARKS: usize = 1 << 20;

#[derive(Debug, Default)]
pub(crate) struct Backdrop {
    pub media: Media,
    pub drive: Drive,
}

/// What drive-test tools recorded.
#[derive(Debug, Default)]
pub(crate) struct Drive {
    /// In the order of their frames.
    pub call_ends: Vec<CallEnd>,
    /// Each with the merged input that it is from.
    pub fixes: Vec<(u16, Position)>,
}

/// A tool's record of the end of a call.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CallEnd {
    pub frame: FrameNumber,
    pub time: Option<Timestamp>,
    pub input: u16,
    /// When the tool saw the attempt.
    pub began: Option<Timestamp>,
    pub fate: CallFate,
    pub position: Option<Position>,
}

impl Drive {
    pub(super) fn note(&mut self, mark: Mark, record: &LogMessage<'_>) {
        let &LogMessage { number: frame, time, input, position, .. } = record;
        match mark {
            Mark::CallEnd { began, fate } if self.call_ends.len() < MAX_MARKS => {
                self.call_ends.push(CallEnd { frame, time, input, began, fate, position });
            }
            Mark::Fix(position) if self.fixes.len() < MAX_MARKS => {
                self.fixes.push((input, position));
            }
            _ => {}
        }
    }
}
