//! A phone and a profile become steps, findings and a verdict.
//!
//! [`attempts`] finds each attempt and its case. `sequence` binds the case's
//! steps to messages and walks them; [`inspection`] makes the checks of one message.

pub(crate) mod acceptance;
mod attempts;
mod audio;
mod callee;
mod compare;
mod doubt;
mod evidence;
mod flaws;
mod history;
mod inspection;
mod inventory;
mod masks;
mod model;
mod obstacle;
mod predicates;
mod probe;
mod registrations;
mod relations;
mod rule;
mod scene;
mod sender;
mod sequence;
mod signalling;
mod summary;
mod unit;
mod unknown;
mod values;
mod writer;

pub(crate) use attempts::{Judge, Judged, Standing};
pub(crate) use evidence::{label, message_text, transport, trouble_text};
pub use model::*;
pub(crate) use rule::Rule;
pub(crate) use summary::Detail;
