//! Messages become phones, and each phone's messages become transactions,
//! dialogs, registrations and tunnels.

mod access;
mod agreement;
mod call;
mod cut;
mod dialog;
mod drops;
mod endpoint;
mod lookup;
mod overlap;
mod parts;
mod pdn;
mod phone;
mod phones;
mod reach;
mod registration;
mod rounds;
mod signalling;
mod timeline;
mod transaction;
mod tunnel;

pub(crate) use access::Access;
pub(crate) use call::{is_emergency_number, is_sos_urn};
pub(crate) use endpoint::Endpoint;

pub(crate) use parts::{
    Agreement, Among, Call, CallKind, Dialog, Registration, RegistrationKind, Transaction,
};
pub(crate) use pdn::{Pdn, Pdns};
pub(crate) use phone::{LegMessage, Phone, PhoneFilter, imei_digits};
pub(crate) use phones::{Census, Journal, StoreError};
pub(crate) use reach::REACH;
pub(crate) use rounds::{Stage, asked_expiry, auts, has_nonce};
pub(crate) use signalling::Signalling;
pub(crate) use timeline::{Entry, Opening, Timeline};
pub(crate) use tunnel::Tunnel;
