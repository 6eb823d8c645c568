//! Bytes become frames: pcap and pcapng, and the records that every reader yields.

mod channel;
mod error;
mod mark;
pub(crate) mod pcap;
pub(crate) mod pcapng;
mod record;
mod source;

pub(crate) use channel::Channel;
pub use error::OpenError;
pub(crate) use mark::{CallFate, Mark};
pub(crate) use record::{
    Cell, Consumer, Direction, Frame, FrameNumber, LogMessage, Omission, Position, Stop, Summary,
    Timestamp, Unread, Writer,
};
pub(crate) use source::{Counted, Progress, Source};
