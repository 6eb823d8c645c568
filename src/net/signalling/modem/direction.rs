//! Who sent a NAS message, where the log does not say. SCAT never does.

use crate::capture::Direction::{self, Downlink, Uplink};
use crate::radio::nas::kinds::{cc, emm, mm};
use crate::radio::{Nas, Pdu, Protocol, System};

/// In CC's transaction: the sender is the side that was called.
const CALLED_SIDE: u8 = 8;
const PAGING_RESPONSE: [u8; 2] = [0x06, 0x27];

#[derive(Default)]
pub(super) struct Senders {
    /// By [`System`]: the log marks the uplink, so what is not marked is downlink.
    marks_uplink: [bool; 3],
    /// The phone has asked for a call, and not yet set it up.
    wants_call: Option<bool>,
    /// Who began each CC transaction.
    callers: [Option<Direction>; 8],
    detacher: Option<Direction>,
}

fn opposite(direction: Direction) -> Direction {
    if direction == Uplink { Downlink } else { Uplink }
}

impl Senders {
    pub(super) fn see_marking(&mut self, system: System, stated: Option<Direction>) {
        self.marks_uplink[system as usize] |= stated == Some(Uplink);
    }

    /// A message of TS 24.008 that is neither MM nor CC.
    pub(super) fn see_other(&mut self, bytes: &[u8]) {
        if bytes.starts_with(&PAGING_RESPONSE) {
            self.wants_call = Some(false);
        }
    }

    pub(super) fn of(&mut self, pdu: &Pdu, stated: Option<Direction>) -> Option<Direction> {
        let unmarked = self.marks_uplink[pdu.system as usize].then_some(Downlink);
        let Some(message) = pdu.messages.first() else { return stated.or(unmarked) };
        let direction = stated.or(message.sender()).or(unmarked).or_else(|| self.infer(message));
        match (message.protocol, message.kind, message.transaction) {
            (Protocol::Mm, mm::CM_SERVICE_REQUEST, _) => {
                self.wants_call = Some(matches!(message.service_type, Some(1 | 2)))
            }
            (Protocol::Emm, emm::DETACH_REQUEST, _) => self.detacher = direction,
            (Protocol::Cc, _, Some(transaction)) => {
                let caller =
                    if transaction < CALLED_SIDE { direction } else { direction.map(opposite) };
                self.callers[usize::from(transaction % CALLED_SIDE)] = caller;
                self.wants_call = None;
            }
            _ => {}
        }
        direction
    }

    fn infer(&self, message: &Nas) -> Option<Direction> {
        match (message.protocol, message.kind) {
            (Protocol::Emm, emm::DETACH_ACCEPT) => self.detacher.map(opposite),
            // The phone's must name whom it calls.
            (Protocol::Cc, cc::SETUP) => match self.wants_call {
                Some(is_own) => Some(if is_own { Uplink } else { Downlink }),
                None => (message.is_whole && message.called_number.is_none()).then_some(Downlink),
            },
            (Protocol::Cc, _) => {
                let transaction = message.transaction?;
                let caller = self.callers[usize::from(transaction % CALLED_SIDE)]?;
                Some(if transaction < CALLED_SIDE { caller } else { opposite(caller) })
            }
            _ => None,
        }
    }
}
