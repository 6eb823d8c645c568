//! A phone while the journal is gone through.

use super::pile::Pile;
use super::store::Ticket;
use crate::capture::Direction;
use crate::session::Phone;
use crate::sip::{Message, Method, Name};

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
    pub(super) fn note_opening(&mut self, message: &Message) {
        match message.method() {
            _ if !message.is_request() => {}
            Method::Invite => self.awaits_call = false,
            Method::Register => {
                self.awaits_call |=
                    message.header(Name::Contact).is_some_and(|it| it.contains("sos"))
            }
            _ => {}
        }
    }
}
