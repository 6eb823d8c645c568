//! The Digest algorithms of AKA: version 1 (RFC 3310) and version 2 (RFC 4169).

use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::Mac as _;
use md5::{Digest, Md5};
use sha2::Sha256;
use smallvec::SmallVec;

use super::sim::SessionKeys;
use super::transform::keyed;

/// A hash in lower-case hex, or a password.
pub(super) type Short = SmallVec<[u8; 64]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scheme {
    V1Md5,
    V1Sha256,
    V2Md5,
    V2Sha256,
}

impl Scheme {
    pub(super) fn named(algorithm: &[u8]) -> Option<Scheme> {
        let known = [
            ("AKAv1-MD5", Scheme::V1Md5),
            ("AKAv1-SHA-256", Scheme::V1Sha256),
            ("AKAv2-MD5", Scheme::V2Md5),
            ("AKAv2-SHA-256", Scheme::V2Sha256),
        ];
        let is_meant = |name: &str| name.as_bytes().eq_ignore_ascii_case(algorithm);
        known.into_iter().find_map(|(name, scheme)| is_meant(name).then_some(scheme))
    }

    fn uses_md5(self) -> bool {
        matches!(self, Scheme::V1Md5 | Scheme::V2Md5)
    }

    /// Of the parts joined by colons.
    pub(super) fn hash(self, parts: &[&[u8]]) -> Short {
        fn hash<H: Digest>(parts: &[&[u8]]) -> Short {
            let mut hasher = H::new();
            for (index, part) in parts.iter().enumerate() {
                if index > 0 {
                    hasher.update(b":");
                }
                hasher.update(part);
            }
            let bytes = hasher.finalize();
            let mut text = Short::from_elem(0, 2 * bytes.len());
            hex::encode_to_slice(bytes, &mut text).expect("a byte makes two digits");
            text
        }
        if self.uses_md5() { hash::<Md5>(parts) } else { hash::<Sha256>(parts) }
    }

    /// The pseudo-random function of version 2: the HMAC of the scheme's hash.
    fn derive(self, key: &[u8], label: &str) -> Short {
        match self.uses_md5() {
            true => keyed::<Md5>(key).chain_update(label).finalize().as_bytes()[..].into(),
            false => keyed::<Sha256>(key).chain_update(label).finalize().as_bytes()[..].into(),
        }
    }

    pub(super) fn password(self, res: &[u8], keys: &SessionKeys) -> Short {
        if matches!(self, Scheme::V1Md5 | Scheme::V1Sha256) {
            return res.into();
        }
        let secret = [res, &keys.ik, &keys.ck].concat();
        BASE64_STANDARD.encode(self.derive(&secret, "http-digest-akav2-password")).as_bytes().into()
    }

    /// What an SA may be keyed with after a challenge of version 2: CK' and IK', from either
    /// hash and cut to 128 bits, or CK and IK as they are. The ICV decides.
    pub(super) fn keys_of_version_2(keys: SessionKeys) -> [SessionKeys; 3] {
        let masked = |scheme: Scheme| {
            let derive = |key: &[u8], label| {
                *scheme.derive(key, label).first_chunk().expect("no hash is shorter than MD5")
            };
            SessionKeys {
                ck: derive(&keys.ck, "http-digest-akav2-cipherkey"),
                ik: derive(&keys.ik, "http-digest-akav2-integritykey"),
            }
        };
        [masked(Scheme::V2Md5), keys, masked(Scheme::V2Sha256)]
    }
}
