//! Security associations, their keys, AKA, ESP and IKEv2.

mod aka;
mod associations;
mod digest;
mod ike;
mod keyring;
mod outcome;

pub(crate) use aka::Challenge;
pub(crate) use associations::Associations;
pub(crate) use digest::expected_response;
pub(crate) use ike::{Exchange, IkeMessage};
pub(crate) use keyring::Keyring;
pub(crate) use outcome::{Clear, EspPacket, Gap, Integrity, Locked, Opened, SaSummary, Summary};
