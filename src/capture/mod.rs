//! Files become records: frames from packet captures, messages from logs.

mod archive;
mod channel;
mod error;
mod foreign;
mod input;
mod log;
mod mask;
mod merge;
mod pcap;
mod pcapng;
mod reader;
mod record;
mod source;

pub(crate) use channel::Channel;
pub use error::OpenError;
pub(crate) use foreign::{DECRYPT_TLS, is_tls_key_log};
pub use input::{Input, find_inputs};
pub(crate) use mask::has_mask;
pub(crate) use reader::Reader;
pub(crate) use record::{
    Cell, Consumer, Direction, Frame, FrameNumber, LogMessage, Omission, Position, Summary,
    Timestamp, Writer,
};
