//! NAS: what the phone and the core say to each other, in EPS, 5GS and the CS domain.

mod circuit;
mod elements;
mod eps;
mod fivegs;
mod identity;
pub(crate) mod kinds;
mod message;
mod protection;
mod protocol;

pub(crate) use identity::{Identity, Plmn};
pub(crate) use message::{Address, Authentication, Nas};
pub(crate) use protection::{Closed, Protection};
pub(crate) use protocol::{Protocol, System};

use crate::capture::Direction;
use elements::Octets;

/// A 5GS first message holds itself in full, which may hold a session's message.
const MAX_NESTING: usize = 4;

/// One NAS message as it travels, with those inside it.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Pdu {
    pub system: System,
    pub protection: Protection,
    /// Outermost first. Empty if it is closed or damaged.
    pub messages: Vec<Nas>,
    /// How many protected messages of this direction the sequence numbers show to be missing before it.
    pub skipped: u8,
}

impl Pdu {
    pub(crate) fn unread(system: System, protection: Protection) -> Pdu {
        Pdu { system, protection, messages: Vec::new(), skipped: 0 }
    }

    /// A message without a security header. Modems append zeros, which are ignored.
    pub(crate) fn plain(system: System, bytes: &[u8], direction: Option<Direction>) -> Pdu {
        let mut messages = Vec::new();
        let mut next = Some(bytes);
        while let Some(bytes) = next.take().filter(|_| messages.len() < MAX_NESTING) {
            let octets = &mut Octets::new(bytes);
            let Some(mut message) = header(system, octets) else { break };
            let read = match message.protocol {
                Protocol::Emm => eps::mobility(&mut message, octets, direction, &mut next),
                Protocol::Esm => eps::session(&mut message, octets),
                Protocol::FiveGmm => fivegs::mobility(&mut message, octets, &mut next),
                Protocol::FiveGsm => fivegs::session(&mut message, octets),
                Protocol::Mm => circuit::mobility(&mut message, octets),
                Protocol::Cc => circuit::call(&mut message, octets),
            };
            message.is_whole = read.is_some();
            messages.reserve_exact(1 + usize::from(next.is_some()));
            messages.push(message);
        }
        let protection = if messages.is_empty() { Protection::Damaged } else { Protection::Clear };
        Pdu { system, protection, messages, skipped: 0 }
    }

    /// Whether bytes that may be ciphered are a message as they stand.
    pub(super) fn is_exact(&self, direction: Option<Direction>) -> bool {
        let fits = |message: &Nas| {
            let is_contrary = message.sender().zip(direction).is_some_and(|(a, b)| a != b);
            // The short SERVICE REQUEST has too little form to tell, and is never ciphered.
            let is_known = message.known_name().is_some() && message.type_number().is_some();
            message.is_whole && is_known && !is_contrary
        };
        !self.messages.is_empty() && self.messages.iter().all(fits)
    }

    /// Whether it is neither closed nor damaged in any part.
    pub(crate) fn is_whole(&self) -> bool {
        !self.messages.is_empty() && self.messages.iter().all(|message| message.is_whole)
    }

    /// As `messages` names it.
    pub(crate) fn protocol_name(&self) -> &'static str {
        match (self.system, self.messages.first().map(|message| message.protocol)) {
            (System::Eps, _) => "nas-eps",
            (System::FiveGs, _) => "nas-5gs",
            (System::Circuit, Some(Protocol::Cc)) => "gsm-cc",
            (System::Circuit, _) => "gsm-mm",
        }
    }

    pub(crate) fn label(&self) -> String {
        match self.protection {
            unread if self.messages.is_empty() => format!("{} NAS", unread.word()),
            _ => self.messages.iter().map(Nas::name).collect::<Vec<_>>().join(", "),
        }
    }
}

/// Whether a message of TS 24.008 is MM or CC, and not RR, GMM, SM or SMS.
pub(crate) fn is_circuit(bytes: &[u8]) -> bool {
    matches!(bytes, [first, _, ..] if *first == 5 || first & 0xf == 3)
}

/// TS 24.007 11.2.3.
fn header(system: System, octets: &mut Octets<'_>) -> Option<Nas> {
    let first = octets.byte()?;
    let (protocol, bearer, transaction) = match (system, first) {
        (System::Eps, 0x07) => (Protocol::Emm, None, None),
        (System::Eps, 0xc7 | 0xd7 | 0xe7 | 0xf7) => {
            return Some(Nas::new(Protocol::Emm, kinds::emm::SERVICE_REQUEST));
        }
        (System::Eps, _) if first & 0xf == 2 => {
            (Protocol::Esm, Some(first >> 4), Some(octets.byte()?))
        }
        (System::FiveGs, 0x7e) if octets.byte()? & 0xf == 0 => (Protocol::FiveGmm, None, None),
        (System::FiveGs, 0x2e) => (Protocol::FiveGsm, Some(octets.byte()?), Some(octets.byte()?)),
        (System::Circuit, 0x05) => (Protocol::Mm, None, None),
        (System::Circuit, _) if first & 0xf == 3 => {
            // Transaction 7 announces an octet with a larger number.
            octets.take(usize::from(first & 0x70 == 0x70))?;
            (Protocol::Cc, None, Some(first >> 4))
        }
        _ => return None,
    };
    // The top two bits of an uplink MM or CC type count messages.
    let kind = octets.byte()? & if system == System::Circuit { 0x3f } else { 0xff };
    let bearer = bearer.filter(|id| *id != 0);
    let is_short_request = (protocol, kind) == (Protocol::Emm, kinds::emm::SERVICE_REQUEST);
    (!is_short_request).then(|| Nas { bearer, transaction, ..Nas::new(protocol, kind) })
}
