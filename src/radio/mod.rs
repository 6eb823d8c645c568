//! Radio and NAS signalling becomes a small typed model: what the test cases and the causes of
//! dropped calls need, and no more. Each decoder skips what it does not know.

mod bits;
mod control;
pub(crate) mod gsmtap;
pub(crate) mod nas;
pub(crate) mod ran;
pub(crate) mod rrc;
mod security;
#[cfg(test)]
mod tests;

pub(crate) use control::{
    Action, Bearer, BearerChange, Cause, Control, Establishment, Flow, Interface, Technology, Teid,
};
pub(crate) use nas::{Closed, Identity, Nas, Pdu, Protection, Protocol, System};
pub(crate) use security::Security;
