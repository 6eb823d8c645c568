//! SIP syntax (RFC 3261): bytes become an indexed [`Message`], whose header
//! values are parsed into borrowed views only when somebody asks.
//!
//! The parsers are lenient on purpose. A judge has to quote a malformed line,
//! so a bad value never costs the message that holds it.

mod address;
mod framing;
mod grammar;
mod message;
mod name;
mod scan;
mod start_line;
mod syntax;
mod uri;
mod values;

pub(crate) use address::Address;
pub(crate) use framing::{Extent, MAX_MESSAGE_BYTES, Probe, measure, probe};
pub(crate) use grammar::{Breach, Violation, is_host_name, is_token, is_well_formed, violations};
pub(crate) use message::{Annex, Cut, Message, Refusal, Shape};
pub(crate) use name::{Method, Name};
pub(crate) use scan::{LineEnds, find};
pub(crate) use start_line::is_method_byte;
pub(crate) use syntax::{
    Params, same_number, split_byte, split_list, starts_with_ignore_case, trim, unescape, unquote,
};
pub(crate) use uri::{Uri, host_port, percent_decode, same_host, same_uri};
pub(crate) use values::{Digest, Mechanism, Via};
