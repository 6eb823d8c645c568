//! The algorithms of `ipsec-3gpp`, and their keys from CK and IK (TS 33.203 annexes H and I).

use hmac::Mac as _;

use super::algorithm::{Cipher, Hash, Key, Keys, Mac, SALT_BYTES, Suite};
use super::sim::SessionKeys;
use super::transform::keyed;
use crate::sip::Mechanism;

/// A pair of `alg` and `ealg`, by its place in [`SUITES`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Choice(u8);

const SHA_1: Mac = Mac::Hmac(Hash::Sha1, 12);
const MD5: Mac = Mac::Hmac(Hash::Md5, 12);
const SHA_256: Mac = Mac::Hmac(Hash::Sha256, 16);

const SUITES: [Suite; 11] = [
    Suite { cipher: Cipher::Null, mac: SHA_1 },
    Suite { cipher: Cipher::AesCbc, mac: SHA_1 },
    Suite { cipher: Cipher::TripleDesCbc, mac: SHA_1 },
    Suite { cipher: Cipher::Null, mac: MD5 },
    Suite { cipher: Cipher::AesCbc, mac: MD5 },
    Suite { cipher: Cipher::TripleDesCbc, mac: MD5 },
    Suite { cipher: Cipher::Null, mac: SHA_256 },
    Suite { cipher: Cipher::AesCbc, mac: SHA_256 },
    Suite { cipher: Cipher::TripleDesCbc, mac: SHA_256 },
    Suite { cipher: Cipher::AesGcm(16), mac: Mac::None },
    Suite { cipher: Cipher::AesGmac, mac: Mac::None },
];

fn named<T: Copy>(name: &str, known: &[(&str, T)]) -> Option<T> {
    known.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, it)| *it)
}

pub(super) fn cipher_named(ealg: &str) -> Option<Cipher> {
    let known = [
        ("aes-cbc", Cipher::AesCbc),
        ("null", Cipher::Null),
        ("des-ede3-cbc", Cipher::TripleDesCbc),
        ("aes-gcm", Cipher::AesGcm(16)),
        ("aes-gcm-us", Cipher::AesGcm(16)),
    ];
    named(ealg, &known)
}

/// GMAC is not among them: in ESP it takes the place of the cipher.
pub(super) fn mac_named(alg: &str) -> Option<Mac> {
    let known = [
        ("hmac-sha-1-96", SHA_1),
        ("hmac-md5-96", MD5),
        ("hmac-sha2-256-128", SHA_256),
        ("null", Mac::None),
    ];
    named(alg, &known)
}

pub(super) fn is_gmac(alg: &str) -> bool {
    alg.eq_ignore_ascii_case("aes-gmac") || alg.eq_ignore_ascii_case("aes-gmac-us")
}

impl Choice {
    pub(super) fn all() -> impl Iterator<Item = Choice> {
        (0..SUITES.len() as u8).map(Choice)
    }

    pub(super) fn of(mechanism: &Mechanism<'_>) -> Option<Choice> {
        let (alg, ealg) = (mechanism.alg.unwrap_or("null"), mechanism.ealg.unwrap_or("null"));
        let cipher = match cipher_named(ealg)? {
            Cipher::Null if is_gmac(alg) => Cipher::AesGmac,
            cipher => cipher,
        };
        let mac = if cipher.is_combined() { Mac::None } else { mac_named(alg)? };
        Choice::all().find(|choice| choice.suite() == Suite { cipher, mac })
    }

    pub(super) fn suite(self) -> Suite {
        SUITES[usize::from(self.0)]
    }

    /// Whether IK is its integrity key as it stands, so that no two stacks can differ about it.
    pub(super) fn uses_plain_ik(self) -> bool {
        matches!(self.suite().mac, SHA_1 | MD5)
    }

    /// The keys that an SA may have. The `-us` modes give each of the four SAs its own salt, by
    /// flipping the two lowest bits.
    pub(super) fn expand(self, session: SessionKeys) -> impl Iterator<Item = Keys> {
        let suite = self.suite();
        (0..if suite.cipher.is_combined() { 4 } else { 1 }).map(move |flip| {
            let SessionKeys { ck, ik } = &session;
            let salted = |key: &[u8], code, label| {
                let mut derived = derive(&session, code, label);
                derived[31] ^= flip;
                joined(key, &derived[32 - SALT_BYTES..])
            };
            let cipher_key = match suite.cipher {
                Cipher::AesCbc => Key::from_slice(ck),
                Cipher::TripleDesCbc => joined(ck, &ck[..8]),
                Cipher::AesGcm(_) => salted(ck, 0x59, "AES_GCM_SALT"),
                Cipher::AesGmac => salted(ik, 0x58, "AES_GMAC_SALT"),
                _ => Key::new(),
            };
            let mac_key = match suite.mac {
                SHA_1 => joined(ik, &[0; 4]),
                MD5 => Key::from_slice(ik),
                SHA_256 => Key::from_slice(&derive(&session, 0x5a, "HMAC-SHA2-256-128")),
                _ => Key::new(),
            };
            Keys { suite, cipher_key, mac_key, high_sequence: None }
        })
    }
}

fn joined(start: &[u8], end: &[u8]) -> Key {
    let mut key = Key::from_slice(start);
    key.extend_from_slice(end);
    key
}

/// TS 33.220 B.2
fn derive(session: &SessionKeys, function_code: u8, label: &str) -> [u8; 32] {
    keyed::<sha2::Sha256>([session.ck, session.ik].as_flattened())
        .chain_update([function_code])
        .chain_update(label)
        .chain_update((label.len() as u16).to_be_bytes())
        .finalize()
        .into_bytes()
        .into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn combined_modes_get_their_salts() {
        let session = SessionKeys {
            ck: 0xb40ba9a3c58b2a05bbf0d987b21bf8cb_u128.to_be_bytes(),
            ik: 0xf769bcd751044604127672711c6d3441_u128.to_be_bytes(),
        };
        let keys = |entry| -> Vec<_> {
            let choice = Choice::of(&Mechanism::parse(entry)).unwrap();
            choice.expand(session).map(|keys| hex::encode(keys.cipher_key)).collect()
        };
        let gcm = keys("ipsec-3gpp;alg=null;ealg=AES-GCM-us");
        assert_eq!(gcm[0], "b40ba9a3c58b2a05bbf0d987b21bf8cb89273db6");
        assert_eq!(gcm[3], "b40ba9a3c58b2a05bbf0d987b21bf8cb89273db5");
        assert_eq!(keys("ipsec-3gpp;alg=aes-gmac")[0], "f769bcd751044604127672711c6d3441dbc2b1c2");
        assert_eq!(Choice::of(&Mechanism::parse("ipsec-3gpp;alg=null;ealg=aes-cbc")), None);
    }
}
