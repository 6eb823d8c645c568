//! Security associations, their keys, AKA, ESP and IKEv2.

mod aka;
mod ike;

pub(crate) use aka::Challenge;
pub(crate) use ike::{Exchange, IkeMessage};
