//! The ciphers and integrity algorithms of ESP and IKEv2, and their keys.

use std::fmt;

use smallvec::SmallVec;

/// CTR, GCM and GMAC keys end with this many bytes of salt.
pub(super) const SALT_BYTES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(super) enum Cipher {
    Null,
    DesCbc,
    TripleDesCbc,
    AesCbc,
    AesCtr,
    /// With an ICV of so many bytes.
    AesGcm(u8),
    /// GCM that authenticates everything and encrypts nothing (RFC 4543).
    AesGmac,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(super) enum Hash {
    Md5,
    Sha1,
    Sha256,
    Sha384,
    Sha512,
}

/// The separate integrity algorithm. The numbers are the bytes of its ICV.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(super) enum Mac {
    None,
    Unchecked(u8),
    Hmac(Hash, u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Suite {
    pub cipher: Cipher,
    pub mac: Mac,
}

pub(super) type Key = SmallVec<[u8; 24]>;

/// All that it takes to open what one side sends.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Keys {
    pub suite: Suite,
    pub cipher_key: Key,
    pub mac_key: Key,
    /// The unsent half of a 64-bit sequence number (RFC 4303 2.2.1).
    pub high_sequence: Option<u32>,
}

impl Cipher {
    /// In bytes, salt included. Empty if it takes no key.
    pub(super) fn key_lengths(self) -> &'static [usize] {
        match self {
            Cipher::Null => &[],
            Cipher::DesCbc => &[8],
            Cipher::TripleDesCbc => &[24],
            Cipher::AesCbc => &[16, 24, 32],
            Cipher::AesCtr | Cipher::AesGcm(_) | Cipher::AesGmac => &[20, 28, 36],
        }
    }

    pub(super) fn iv_length(self) -> usize {
        match self {
            Cipher::Null => 0,
            Cipher::AesCbc => 16,
            _ => 8,
        }
    }

    /// Whether it makes the ICV itself.
    pub(super) fn is_combined(self) -> bool {
        matches!(self, Cipher::AesGcm(_) | Cipher::AesGmac)
    }

    pub(super) fn hides(self) -> bool {
        !matches!(self, Cipher::Null | Cipher::AesGmac)
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Cipher::Null | Cipher::AesGmac => "null",
            Cipher::DesCbc => "DES-CBC",
            Cipher::TripleDesCbc => "3DES-CBC",
            Cipher::AesCbc => "AES-CBC",
            Cipher::AesCtr => "AES-CTR",
            Cipher::AesGcm(_) => "AES-GCM",
        }
    }
}

impl Hash {
    pub(super) fn output_length(self) -> usize {
        match self {
            Hash::Md5 => 16,
            Hash::Sha1 => 20,
            Hash::Sha256 => 32,
            Hash::Sha384 => 48,
            Hash::Sha512 => 64,
        }
    }
}

impl Suite {
    pub(super) fn icv_length(self) -> usize {
        usize::from(match (self.cipher, self.mac) {
            (Cipher::AesGcm(length), _) => length,
            (Cipher::AesGmac, _) => 16,
            (_, Mac::None) => 0,
            (_, Mac::Unchecked(length) | Mac::Hmac(_, length)) => length,
        })
    }

    pub(super) fn integrity_name(self) -> &'static str {
        match (self.cipher, self.mac) {
            (Cipher::AesGcm(_), _) => "AES-GCM",
            (Cipher::AesGmac, _) => "AES-GMAC",
            (_, Mac::None) => "none",
            (_, Mac::Unchecked(_)) => "unknown",
            (_, Mac::Hmac(Hash::Md5, _)) => "HMAC-MD5",
            (_, Mac::Hmac(Hash::Sha1, _)) => "HMAC-SHA-1",
            (_, Mac::Hmac(Hash::Sha256, _)) => "HMAC-SHA-256",
            (_, Mac::Hmac(Hash::Sha384, _)) => "HMAC-SHA-384",
            (_, Mac::Hmac(Hash::Sha512, _)) => "HMAC-SHA-512",
        }
    }
}

impl fmt::Display for Suite {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.cipher {
            Cipher::AesGcm(_) | Cipher::AesGmac => formatter.write_str(self.integrity_name()),
            cipher => write!(formatter, "{}/{}", self.integrity_name(), cipher.name()),
        }
    }
}

impl Keys {
    /// The error says what is wrong, and never quotes a key.
    pub(super) fn new(suite: Suite, cipher_key: &[u8], mac_key: &[u8]) -> Result<Keys, String> {
        let lengths = suite.cipher.key_lengths();
        if !lengths.is_empty() && !lengths.contains(&cipher_key.len()) {
            let lengths: Vec<_> = lengths.iter().map(usize::to_string).collect();
            let salted = suite.cipher.is_combined() || suite.cipher == Cipher::AesCtr;
            return Err(format!(
                "the cipher key has {} bytes, and this cipher takes {}{}",
                cipher_key.len(),
                lengths.join(" or "),
                if salted { ", of which the last 4 are the salt" } else { "" }
            ));
        }
        let mac = match suite.mac {
            _ if suite.cipher.is_combined() => Mac::None,
            Mac::Hmac(_, length) if mac_key.is_empty() => Mac::Unchecked(length),
            Mac::Hmac(hash, length) if !(4..=hash.output_length()).contains(&length.into()) => {
                return Err(format!("this integrity algorithm has no ICV of {length} bytes"));
            }
            mac => mac,
        };
        Ok(Keys {
            suite: Suite { mac, ..suite },
            cipher_key: if lengths.is_empty() { Key::new() } else { cipher_key.into() },
            mac_key: if matches!(mac, Mac::Hmac(..)) { mac_key.into() } else { Key::new() },
            high_sequence: None,
        })
    }

    /// For a table that has no column for 64-bit sequence numbers.
    pub(super) fn extended(&self) -> Option<Keys> {
        self.high_sequence.is_none().then(|| Keys { high_sequence: Some(0), ..self.clone() })
    }

    /// For a sender that signs with these keys and leaves the encryption out.
    pub(super) fn without_cipher(&self) -> Option<Keys> {
        let suite = Suite { cipher: Cipher::Null, ..self.suite };
        let is_other = suite != self.suite && matches!(suite.mac, Mac::Hmac(..));
        is_other.then(|| Keys { suite, cipher_key: Key::new(), ..self.clone() })
    }
}

impl fmt::Debug for Keys {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Keys({})", self.suite)
    }
}
