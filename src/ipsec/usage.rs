//! The algorithms that a packet is proved to have used, against the names of sec-agree.

use std::fmt;

use super::Integrity;
use super::algorithm::{Cipher, Mac, Suite};
use super::expansion::{cipher_named, is_gmac, mac_named};

/// What protected one ESP packet, as far as the capture proves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Algorithms {
    /// The one that gave clear text.
    cipher: Cipher,
    /// Without a right ICV, at most its length is known.
    mac: Option<Mac>,
}

impl Algorithms {
    /// `shows_trailer`: the packet ends as `suite` says, which proves the length of its ICV.
    pub(super) fn proved(suite: Suite, integrity: Integrity, shows_trailer: bool) -> Algorithms {
        let mac = match suite.icv_length() {
            _ if integrity == Integrity::Verified => Some(suite.mac),
            _ if !shows_trailer => None,
            0 => Some(Mac::None),
            length => Some(Mac::Unchecked(length as u8)),
        };
        Algorithms { cipher: suite.cipher, mac }
    }

    /// Whether the cipher is the one that `ealg` names; an absent `ealg` means `null`.
    /// `None` for a name that TS 33.203 annex H does not have.
    pub(crate) fn fits_ealg(self, ealg: Option<&str>) -> Option<bool> {
        let used = if self.cipher.hides() { self.cipher } else { Cipher::Null };
        Some(cipher_named(ealg.unwrap_or("null"))? == used)
    }

    /// Whether the integrity algorithm is the one that `alg` names; an absent `alg` means `null`.
    /// `None` if the capture does not prove either, or the name is unknown.
    pub(crate) fn fits_alg(self, alg: Option<&str>) -> Option<bool> {
        let alg = alg.unwrap_or("null");
        let named = mac_named(alg);
        match (self.cipher, self.mac?) {
            // GCM makes its own ICV, whatever `alg` stands beside it.
            (Cipher::AesGcm(_), _) => (named == Some(Mac::None)).then_some(true),
            (Cipher::AesGmac, Mac::None) if is_gmac(alg) => Some(true),
            (Cipher::AesGmac, _) => named.map(|_| false),
            _ if is_gmac(alg) => Some(false),
            (_, Mac::Unchecked(length)) => match named? {
                Mac::Hmac(_, expected) if expected == length => None,
                _ => Some(false),
            },
            (_, used) => Some(named? == used),
        }
    }
}

/// Such as `HMAC-SHA-1 and null encryption`.
impl fmt::Display for Algorithms {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cipher = self.cipher.name();
        match (self.cipher, self.mac) {
            (Cipher::AesGcm(_), _) => return formatter.write_str(cipher),
            (_, None) => formatter.write_str("an unknown integrity algorithm")?,
            (_, Some(Mac::Unchecked(length))) => {
                write!(formatter, "an unverified ICV of {length} bytes")?;
            }
            (Cipher::AesGmac, _) => formatter.write_str("AES-GMAC")?,
            (_, Some(Mac::None)) => formatter.write_str("no ICV")?,
            (cipher, Some(mac)) => formatter.write_str(Suite { cipher, mac }.integrity_name())?,
        }
        write!(formatter, " and {cipher} encryption")
    }
}
