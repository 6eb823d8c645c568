//! What the trackers of a network's and of a modem's signalling share.

use super::Subscriber;
use crate::capture::Direction;
use crate::ipsec::Keyring;
use crate::radio::{Pdu, Security, System};

pub(super) struct Shared<'a> {
    pub keyring: &'a Keyring,
    pub imsis: &'a [String],
    pub subscribers: &'a mut u64,
}

impl Shared<'_> {
    pub(super) fn new_subscriber(&mut self) -> Subscriber {
        *self.subscribers += 1;
        Subscriber(*self.subscribers)
    }

    pub(super) fn open(
        &self,
        security: &mut Security,
        way: (System, Option<Direction>),
        pdu: &mut [u8],
    ) -> Pdu {
        security.open(way, pdu, self.keyring, self.imsis)
    }
}
