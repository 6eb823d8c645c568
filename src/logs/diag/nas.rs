//! The log codes that hold NAS in clear.

use crate::capture::Channel::{self, CircuitNas, EpsNas, FiveGsNas};
use crate::capture::Direction::{self, Downlink, Uplink};

const CIRCUIT: u16 = 0x713a;
/// The same behind an octet that names the SIM.
const CIRCUIT_OF_SIM: u16 = 0x7b3a;

pub(super) fn channel(code: u16) -> Option<Channel> {
    match code {
        0xb0e2 | 0xb0e3 | 0xb0ec | 0xb0ed => Some(EpsNas),
        0xb800 | 0xb801 | 0xb80a | 0xb80b => Some(FiveGsNas),
        CIRCUIT | CIRCUIT_OF_SIM => Some(CircuitNas),
        _ => None,
    }
}

/// The SIM if the record names it, the direction and the message. `None` if the record is cut
/// off, or of a version that is not known.
pub(super) fn message(code: u16, body: &[u8]) -> Option<(Option<u8>, Direction, &[u8])> {
    let by_code = if code & 1 == 1 { Uplink } else { Downlink };
    match (channel(code)?, body) {
        (EpsNas, [_, _, _, _, message @ ..]) => Some((None, by_code, message)),
        (FiveGsNas, [1, 0, 0, 0, _, _, _, message @ ..]) => Some((None, by_code, message)),
        (CircuitNas, [sim, rest @ ..]) if code == CIRCUIT_OF_SIM => {
            let (_, direction, message) = self::message(CIRCUIT, rest)?;
            Some((Some(super::radio((*sim).into())), direction, message))
        }
        (CircuitNas, &[is_uplink, a, b, c, d, ref rest @ ..]) => {
            let message = rest.get(..u32::from_le_bytes([a, b, c, d]) as usize)?;
            Some((None, if is_uplink == 0 { Downlink } else { Uplink }, message))
        }
        _ => None,
    }
}
