//! A case's expected sequence, held against a phone's timeline.

mod absence;
mod bans;
mod binding;
mod conduct;
mod configuration;
mod departure;
mod fit;
mod followers;
mod guard;
mod guesswork;
mod openings;
mod order;
mod prelude;
mod proof;
mod refusal;
mod registering;
mod requests;
mod signalling;
mod situation;
mod timers;
mod traits;
mod tunnel;
mod unlisted;
mod unregistered;
mod upkeep;
mod walk;

pub(super) use binding::{Anchor, Binding, Seen, starts};
pub(super) use fit::Fit;
pub(super) use traits::Traits;
pub(super) use unlisted::UNLISTED;
pub(super) use walk::{Setting, StepRecord, Walk};
