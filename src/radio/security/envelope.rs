//! The security header around a NAS message (TS 24.301 9.1, TS 24.501 9.1).

use crate::radio::System;

pub(super) struct Envelope<'a> {
    pub is_ciphered: bool,
    /// It is the first of its direction under new keys.
    pub is_new_context: bool,
    pub mac: u32,
    /// What the MAC covers: the sequence number, then the message.
    pub covered: &'a [u8],
}

impl<'a> Envelope<'a> {
    /// `None` if the message has none.
    pub(super) fn of(system: System, bytes: &'a [u8]) -> Option<Envelope<'a>> {
        let (kind, rest) = match (system, bytes) {
            (System::Eps, [first, rest @ ..]) if first & 0xf == 7 => (first >> 4, rest),
            (System::FiveGs, [0x7e, second, rest @ ..]) => (second & 0xf, rest),
            _ => return None,
        };
        let (mac, covered) = rest.split_first_chunk()?;
        ((1..=5).contains(&kind) && !covered.is_empty()).then_some(Envelope {
            is_ciphered: matches!(kind, 2 | 4),
            is_new_context: matches!(kind, 3 | 4),
            mac: u32::from_be_bytes(*mac),
            covered,
        })
    }

    pub(super) fn sequence(&self) -> u8 {
        self.covered[0]
    }

    pub(super) fn message(&self) -> &'a [u8] {
        &self.covered[1..]
    }
}

/// Puts the `message` in clear into a ciphered PDU, whose header then says so.
pub(super) fn put_clear(system: System, pdu: &mut [u8], message: &[u8]) {
    let start = pdu.len() - message.len();
    pdu[start..].copy_from_slice(message);
    match system {
        System::Eps => pdu[0] -= 0x10,
        _ => pdu[1] -= 1,
    }
}
