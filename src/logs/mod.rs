//! Drive-test, modem and server logs become SIP messages and IP packets.

mod clock;
mod detect;
mod diag;
mod encoding;
mod entry;
mod format;
mod heading;
mod ledger;
mod lines;
mod mask;
mod nemo;
mod one_line;
mod parser;
mod printed;
mod qcat;
mod reader;
mod sdm;
mod sipdump;
mod sofia;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use detect::{PREFIX_BYTES, detect};
pub(crate) use entry::Entry;
pub(crate) use format::Format;
pub(crate) use mask::has_mask;
use parser::{Output, Parser};
pub(crate) use reader::LogReader;
