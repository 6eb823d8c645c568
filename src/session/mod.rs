//! Messages become phones, and each phone's messages become transactions,
//! dialogs, registrations and tunnels.

mod access;
mod call;
mod dialog;
mod drops;
mod phone;
mod phones;
mod registration;
mod timeline;
mod tunnel;

pub(crate) use access::Access;
pub(crate) use call::{Call, CallKind, is_emergency_number, is_sos_urn};
pub(crate) use dialog::{Dialog, Transaction};
pub(crate) use phone::{LegMessage, Phone, PhoneFilter, imei_digits};
pub(crate) use phones::{Census, Phones};
pub(crate) use registration::{Agreement, Endpoint, Registration, RegistrationKind};
pub(crate) use timeline::{Entry, Opening, Timeline};
pub(crate) use tunnel::Tunnel;
