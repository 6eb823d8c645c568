//! Security associations, their keys, AKA, ESP and IKEv2.

mod agreement;
mod agreements;
mod aka;
mod algorithm;
mod associations;
mod causes;
mod digest;
mod esp;
mod expansion;
mod ike;
mod keyfile;
mod keyring;
mod notes;
mod numbering;
mod outcome;
mod sa_id;
mod scheme;
mod search;
mod sim;
mod table;
#[cfg(test)]
mod tests;
mod transform;
mod usage;

pub(crate) use aka::{Challenge, amf_in};
pub(crate) use associations::Associations;
pub(crate) use ike::{Exchange, IkeMessage};
pub(crate) use keyfile::hex_bytes;
pub(crate) use keyring::Keyring;
pub(crate) use outcome::{Clear, EspPacket, Gap, Locked, Opened, SaSummary, Summary};
pub(crate) use sim::{Operator, Sim};
pub(crate) use transform::Integrity;
pub(crate) use usage::Algorithms;
