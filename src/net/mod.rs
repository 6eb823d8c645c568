//! Frames become SIP messages, with the frames and the protection of each, and
//! evidence of what the capture lacks.

mod accounting;
mod event;

pub use accounting::{Accounting, Unread};
pub(crate) use event::*;
