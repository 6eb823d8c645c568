//! Which of Nemo's L3SM and RRCSM records are read, and what they hold.

use crate::capture::{Channel, Direction};

/// Each protected NAS message is logged again in clear, under its own name.
const PROTECTED: &[u8] = b"SECURITY_PROTECTED";
/// What the RRC messages that open, move or end a connection have in their names. The others are
/// most of a log, and their NAS has records of its own.
const RRC_OF_USE: [&[u8]; 7] = [
    b"Request",
    b"Reject",
    b"Release",
    b"Reestablishment",
    b"MobilityFrom",
    b"_REQUEST",
    b"_RELEASE",
];

/// `system` is Nemo's number, `link` the record's name of the logical channel.
pub(super) fn channel(
    is_rrc: bool,
    (system, direction): (&[u8], Option<Direction>),
    name: &[u8],
    link: &[u8],
) -> Option<Channel> {
    if !is_rrc {
        return match system {
            b"1" | b"5" | b"6" => Some(Channel::CircuitNas),
            b"7" | b"8" if !name.starts_with(PROTECTED) => Some(Channel::EpsNas),
            _ => None,
        };
    }
    let has = |part: &&[u8]| name.windows(part.len()).any(|window| window == *part);
    let channel = match (system, link, direction? == Direction::Uplink) {
        (b"5" | b"6", b"CCCH", true) => Channel::UmtsUlCcch,
        (b"5" | b"6", b"DCCH", false) => Channel::UmtsDlDcch,
        (b"7" | b"8", b"CCCH", true) => Channel::LteUlCcch,
        (b"7" | b"8", b"CCCH", false) => Channel::LteDlCcch,
        (b"7" | b"8", b"DCCH", true) => Channel::LteUlDcch,
        (b"7" | b"8", b"DCCH", false) => Channel::LteDlDcch,
        _ => return None,
    };
    RRC_OF_USE.iter().any(has).then_some(channel)
}
