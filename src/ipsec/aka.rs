//! AKA challenges (RFC 3310).

use super::digest::Credentials;
use crate::sip::Digest;

/// What the known secrets make of one AKA nonce.
#[derive(Clone)]
pub(crate) enum Challenge {
    /// A secret produces the MAC in AUTN, so RES is known.
    Solved {
        /// The test algorithm's RES is any prefix of this, from `shortest` bytes up.
        res: Vec<u8>,
        shortest: usize,
    },
    /// The user gave secrets, and none of them fits AUTN.
    WrongSecret,
}

impl Challenge {
    /// Whether `credentials` hold the right response; `None` if RES is unknown.
    /// With `auts`, the right password is the empty one (RFC 3310 3.4).
    pub(crate) fn accepts(
        &self,
        method: &str,
        credentials: Digest<'_>,
        body: &[u8],
    ) -> Option<bool> {
        let Challenge::Solved { res, shortest } = self else { return None };
        let credentials = Credentials::new(credentials);
        let respond = credentials.responder(method, body);
        let fits = |length| respond(&res[..length]).eq_ignore_ascii_case(credentials.response);
        Some(match credentials.auts {
            [] => (*shortest..=res.len()).rev().any(fits),
            _ => fits(0),
        })
    }
}

impl std::fmt::Debug for Challenge {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Challenge::Solved { .. } => "Solved",
            Challenge::WrongSecret => "WrongSecret",
        })
    }
}
