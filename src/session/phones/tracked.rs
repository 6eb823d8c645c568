//! A phone while the journal is gone through.

use super::introduction::Introduction;
use super::pile::Pile;
use super::store::Ticket;
use crate::capture::Direction;
use crate::session::Phone;
use crate::sip::Method;

#[derive(Default)]
pub(super) struct Tracked {
    pub phone: Phone,
    pub tickets: Vec<(Ticket, Direction)>,
    pub signals: Pile,
    /// An emergency REGISTER has come, and no INVITE since.
    pub awaits_call: bool,
    /// The private identity that it first registered with.
    pub account: Option<u64>,
}

impl Tracked {
    pub(super) fn note_opening(&mut self, opening: &Introduction<'_>) {
        match opening.method {
            _ if !opening.is_request => {}
            Method::Invite => self.awaits_call = false,
            Method::Register => self.awaits_call |= opening.has_sos_contact,
            _ => {}
        }
    }
}
