//! SIP syntax (RFC 3261): bytes become an indexed [`Message`], whose header
//! values are parsed into borrowed views only when somebody asks.
//!
//! The parsers are lenient on purpose. A judge has to quote a malformed line,
//! so a bad value never costs the message that holds it.

mod address;
mod class;
mod framing;
mod grammar;
mod host;
mod message;
mod name;
mod scan;
mod start_line;
mod syntax;
mod uri;
mod values;

pub(crate) use address::Address;
pub(crate) use class::Class;
pub(crate) use framing::{Extent, MAX_MESSAGE_BYTES, Probe, measure, probe};
pub(crate) use grammar::{
    Breach, Violation, WellFormed, is_token, is_well_formed, layout_slips, violations,
};
pub(crate) use host::{host_port, ip_address, is_host_name, is_label, same_host};
pub(crate) use message::{Annex, Cut, Glance, Message, Refusal, Unparsed};
pub(crate) use name::{Method, Name};
pub(crate) use scan::{LineEnds, contains_ignoring_case, find, printable_run};
pub(crate) use start_line::is_method_byte;
pub(crate) use syntax::{
    Caseless, Params, may_hold_twins, pieces, same_number, sketch, split_byte, split_list,
    starts_with_ignore_case, trim, unescape, unquote,
};
pub(crate) use uri::{Uri, percent_decode, same_uri};
pub(crate) use values::{Digest, Mechanism, Via};
