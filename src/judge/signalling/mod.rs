//! A phone's radio and NAS signalling becomes the values of a profile's fields.
//!
//! A field has a value only where the capture proves it. What is ciphered, or may be an effect of
//! a lost message, is left out, so that no check can fail on it.

mod circuit;
mod evidence;
mod log;
mod opening;
mod pdn;
mod release;
mod shown;

pub(super) use circuit::has_cs_setup;
pub(super) use log::{Log, Span};
pub(super) use shown::{Reading, Shown};
