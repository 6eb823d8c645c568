//! Whose is a message that a log gives without addresses, and which way did it go?

use super::Phones;
use super::directory::{Host, Key, Slot};
use super::placement::{Placement, names};
use crate::capture::Direction;
use crate::sip::{Message, Method, Name};

impl Phones {
    pub(super) fn place_in_log(
        &mut self,
        message: &Message,
        direction: Option<Direction>,
        radio: u8,
    ) -> Placement {
        let host = Host::Radio(radio);
        let slot = self.directory.find(Key::Host(host)).unwrap_or_else(|| self.create());
        self.directory.link(Key::Host(host), slot);
        let direction = direction.unwrap_or_else(|| self.direction_by_via(message, slot));
        let leg = Key::Leg(self.directory.fingerprint(message.call_id()), host);
        let opens_dialog = self.directory.find(leg).is_none();
        if opens_dialog {
            self.directory.link(leg, slot);
            let (imei, identity) = names(message, direction);
            self.name(slot, imei, identity);
        }
        (slot, direction, opens_dialog)
    }

    /// For a log that does not say who sent what: the phone is the one whose
    /// Via stands alone on requests that only a phone would send.
    fn direction_by_via(&mut self, message: &Message, slot: Slot) -> Direction {
        let via =
            Key::Via(self.directory.fingerprint(message.top_via().map_or("", |via| via.host)));
        let has_any = |names: &[Name]| names.iter().any(|name| message.has(*name));
        let has_marks = has_any(&[Name::PAccessNetworkInfo, Name::SecurityVerify]);
        let is_phone_like = match message.method() {
            Method::Register => true,
            _ if has_any(&[Name::RecordRoute]) && message.is_request() => false,
            // A proxy sends these itself, with a single Via and perhaps a Route.
            Method::Ack | Method::Cancel => has_marks,
            _ if message.is_request() && (has_marks || message.has(Name::Route)) => true,
            // With no other sign, a log is taken to begin with a transaction of the phone's.
            Method::Invite | Method::Subscribe => {
                self.directory.get_mut(slot).phone.messages.is_empty()
                    && !has_marks
                    && !(message.is_request() && message.has(Name::PAssertedIdentity))
            }
            _ => false,
        };
        let is_own = self.directory.find(via).is_some()
            || is_phone_like && message.values(Name::Via).nth(1).is_none();
        if is_own {
            self.directory.link(via, slot);
        }
        if is_own == message.is_request() { Direction::Uplink } else { Direction::Downlink }
    }
}
