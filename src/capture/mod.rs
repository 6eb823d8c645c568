//! Bytes become frames: pcap and pcapng, and the records that every reader yields.

mod channel;
mod coordinates;
mod error;
mod mark;
pub(crate) mod pcap;
pub(crate) mod pcapng;
mod read_ahead;
mod record;
mod source;

pub(crate) use channel::Channel;
pub(crate) use coordinates::{Direction, FrameNumber, Position, Timestamp};
pub use error::OpenError;
pub(crate) use mark::{CallFate, Mark};
pub(crate) use record::{
    Cell, Consumer, Frame, LogMessage, Omission, Stop, Summary, Unread, Writer,
};
pub(crate) use source::{Counted, Progress, Source};
