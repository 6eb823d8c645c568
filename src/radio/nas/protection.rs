//! How NAS came to be read, or why it was not.

use serde::{Deserialize, Serialize};

/// How a PDU came to be read, or why it was not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Protection {
    /// It was not ciphered, or a modem logged it in clear.
    Clear,
    /// With a key under which its MAC is right.
    Deciphered,
    /// Its header says ciphered and the algorithm is unknown, but it parses exactly as it is.
    /// No phone is to be failed on this.
    Guessed,
    Closed(Closed),
    /// It lies, or may lie, in a part of an RRC message that is not decoded.
    Buried,
    /// Cut off or malformed before its type.
    Damaged,
}

impl Protection {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Protection::Clear => "clear",
            Protection::Deciphered => "deciphered",
            Protection::Guessed => "presumed clear",
            Protection::Closed(_) => "ciphered",
            Protection::Buried | Protection::Damaged => "unreadable",
        }
    }
}

/// Why NAS stays ciphered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Closed {
    #[default]
    NoAuthentication,
    NoSecret,
    NoImsi,
    WrongMac,
}

impl Closed {
    pub(crate) fn cause_and_remedy(self) -> (&'static str, &'static str) {
        match self {
            Closed::NoAuthentication => (
                "ciphered NAS messages for which no AKA authentication is known",
                "capture from before the phone attaches and give its secret with --k, or turn NAS \
                 ciphering off in the core",
            ),
            Closed::NoSecret => (
                "ciphered NAS messages of a SIM whose secret is not known",
                "give the SIM's secret with --k, and --op or --opc",
            ),
            Closed::NoImsi => (
                "ciphered 5GS NAS messages whose keys depend on an IMSI not seen by then",
                "use a SIM with the null scheme for its SUCI, or turn NAS ciphering off in the core",
            ),
            Closed::WrongMac => (
                "ciphered NAS messages whose MAC fits no key derived from the SIM's secret",
                "check all 32 digits of --k, and that the capture lacks no authentication",
            ),
        }
    }
}
