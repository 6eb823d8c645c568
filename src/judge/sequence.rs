//! A case's expected sequence, held against a phone's timeline.

mod absence;
mod binding;
mod fit;
mod requests;
mod timers;
mod tunnel;
mod walk;

pub(super) use binding::{Anchor, Binding, Seen};
pub(super) use fit::{Fit, Traits};
pub(super) use walk::{StepRecord, Walk};
