//! Says where it is in doubt that the sender is a phone, or an IMS UE, and fails none on a guess.

use super::Attempt;
use crate::capture::Direction;
use crate::net::Path;
use crate::session::Phone;
use crate::sip::Cut;

impl Attempt {
    pub(super) fn doubt_guess(&mut self, phone: &Phone) {
        if phone.is_guess {
            self.notes.push(
                "It is uncertain that this host is a phone and no node of the network: it does not register, or show a phone's headers as its own.".to_owned(),
            );
            self.doubt_failures(
                "this is a fault only if the host is a phone: capture its registration too",
            );
        }
    }

    /// Whoever names a case says that the sender is meant to be a UE.
    pub(super) fn doubt_sender(&mut self, is_named: bool) {
        self.notes.push(
            "The sender shows no sign of an IMS UE: no IMEI, access network or sec-agree."
                .to_owned(),
        );
        if !is_named {
            self.doubt_failures(
                "this is a fault only in an IMS UE: if it is one, name the case with --case",
            );
        }
    }
}

/// Whether the capture would show the signs of an IMS UE, and has none.
pub(super) fn lacks_signs_of_ims(phone: &Phone) -> bool {
    // A log without addresses is mostly a UE's own, and may leave headers out.
    let is_seen_whole = || {
        phone.messages.iter().any(|leg| {
            leg.direction == Direction::Uplink
                && matches!(leg.sighting.path, Path::Wire(_))
                && leg.sighting.message.cut() != Cut::InHead
        })
    };
    !phone.is_ims() && is_seen_whole()
}
