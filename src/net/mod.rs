//! Frames become SIP messages, with the frames and the protection of each, and
//! evidence of what the capture lacks.

mod accounting;
mod backdrop;
mod copies;
mod decoder;
mod dissect;
mod esp_evidence;
mod event;
mod fragments;
mod frames;
mod imsis;
mod ledger;
mod media;
mod outbox;
mod packet;
mod port;
mod signalling;
mod socket_bytes;
mod stream;
mod table;
#[cfg(test)]
mod tests;

pub use accounting::{Accounting, AssociationSummary, Tally, Unread};
pub(crate) use backdrop::{Backdrop, CallEnd};
pub(crate) use decoder::Decoder;
pub(crate) use event::*;
pub(crate) use frames::Frames;
pub(crate) use imsis::imsi_of;
pub(crate) use media::{Media, Stream};
pub(crate) use signalling::{
    Carriage, Interpreter, Modem, Parcel, Signal, SignalLoss, Source, Subscriber,
};
