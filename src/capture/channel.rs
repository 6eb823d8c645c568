//! What a modem's record of signalling holds.

use super::Direction;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Channel {
    EpsNas,
    FiveGsNas,
    /// A message of TS 24.008.
    CircuitNas,
    /// The same in a frame of GSM's link layer.
    GsmLapdm,
    UmtsUlCcch,
    UmtsUlDcch,
    UmtsDlDcch,
    LteUlCcch,
    LteUlDcch,
    LteDlCcch,
    LteDlDcch,
    NrUlCcch,
    NrUlDcch,
    NrDlCcch,
    NrDlDcch,
}

/// Wireshark's dissectors. The first for a channel is the one to write.
const DISSECTORS: [(Channel, &str); 19] = [
    (Channel::EpsNas, "nas-eps"),
    (Channel::EpsNas, "nas-eps_plain"),
    (Channel::FiveGsNas, "nas-5gs"),
    (Channel::CircuitNas, "gsm_a_dtap"),
    (Channel::UmtsUlCcch, "rrc.ul.ccch"),
    (Channel::UmtsUlDcch, "rrc.ul.dcch"),
    (Channel::UmtsDlDcch, "rrc.dl.dcch"),
    (Channel::LteUlCcch, "lte-rrc.ul.ccch"),
    (Channel::LteUlDcch, "lte-rrc.ul.dcch"),
    (Channel::LteDlCcch, "lte-rrc.dl.ccch"),
    (Channel::LteDlDcch, "lte-rrc.dl.dcch"),
    (Channel::LteUlCcch, "lte_rrc.ul_ccch"),
    (Channel::LteUlDcch, "lte_rrc.ul_dcch"),
    (Channel::LteDlCcch, "lte_rrc.dl_ccch"),
    (Channel::LteDlDcch, "lte_rrc.dl_dcch"),
    (Channel::NrUlCcch, "nr-rrc.ul.ccch"),
    (Channel::NrUlDcch, "nr-rrc.ul.dcch"),
    (Channel::NrDlCcch, "nr-rrc.dl.ccch"),
    (Channel::NrDlDcch, "nr-rrc.dl.dcch"),
];

impl Channel {
    /// Of RRC. NAS goes both ways.
    pub(crate) fn direction(self) -> Option<Direction> {
        use Channel::*;
        match self {
            EpsNas | FiveGsNas | CircuitNas | GsmLapdm => None,
            UmtsUlCcch | UmtsUlDcch | LteUlCcch | LteUlDcch | NrUlCcch | NrUlDcch => {
                Some(Direction::Uplink)
            }
            UmtsDlDcch | LteDlCcch | LteDlDcch | NrDlCcch | NrDlDcch => Some(Direction::Downlink),
        }
    }

    /// For a whole message, which is no longer in the frames of GSM's link layer.
    pub(crate) fn dissector(self, message: &[u8]) -> &'static str {
        // The other one would take a bearer's identity for a security header.
        if self == Channel::EpsNas && message.first().is_some_and(|first| first & 0xf == 2) {
            return "nas-eps_plain";
        }
        let known = DISSECTORS.iter().find(|(channel, _)| *channel == self);
        known.map_or("gsm_a_dtap", |(_, name)| name)
    }

    pub(crate) fn of_dissector(name: &[u8]) -> Option<Channel> {
        DISSECTORS.iter().find(|(_, known)| known.as_bytes() == name).map(|(channel, _)| *channel)
    }
}
