//! Files become records: frames from packet captures, messages from logs.

mod channel;
mod error;
mod foreign;
mod input;
mod log;
mod merge;
mod pcap;
mod pcapng;
mod reader;
mod record;
mod source;

pub(crate) use channel::Channel;
pub use error::OpenError;
pub use input::{Input, find_inputs};
pub(crate) use reader::Reader;
pub(crate) use record::{
    Cell, Consumer, Direction, Frame, FrameNumber, LogMessage, Position, Summary, Timestamp,
};
