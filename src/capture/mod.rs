//! Files become records: frames from packet captures, messages from logs.

mod record;

pub(crate) use record::{Direction, FrameNumber, LogMessage, Position, Timestamp};
