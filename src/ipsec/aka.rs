//! AKA challenges (RFC 3310).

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

impl std::fmt::Debug for Challenge {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Challenge::Solved { .. } => "Solved",
            Challenge::WrongSecret => "WrongSecret",
        })
    }
}
