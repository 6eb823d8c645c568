//! What the phone is and what it agrees with the network: everything that shows in the SIP text.

/// The key of the test USIM (TS 34.108 8.2).
pub const TEST_USIM_K: [u8; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

#[derive(Clone, Debug)]
pub struct Setup {
    /// Decides tags, nonces, ports and delays.
    pub seed: u64,
    /// Decides identities and addresses; phones of one capture need different numbers.
    pub phone: u32,
    pub edition: Edition,
    pub ipv6: bool,
    pub transport: Transport,
    pub cipher: Cipher,
    /// Ignored with GCM, which brings its own.
    pub integrity: Integrity,
    pub secret: Secret,
    /// Whether the phone knows its position, in the cases that leave this open.
    pub location: bool,
    pub gruu: bool,
    /// Without an ISIM, the phone registers with the identity built from its IMSI.
    pub isim: bool,
    /// The phone has every optional capability of Annex A.
    pub every_capability: bool,
    /// The phone registers with GIBA instead of IMS security. Few cases allow that.
    pub giba: bool,
    /// The first emergency challenge is out of sequence, so the SIM asks for another.
    pub resync: bool,
    /// How long an answered call lasts, unless the case says.
    pub talk_seconds: f64,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            seed: 1,
            phone: 1,
            edition: Edition::Draft,
            ipv6: false,
            transport: Transport::Udp,
            cipher: Cipher::Null,
            integrity: Integrity::Sha1,
            secret: Secret::TestUsim(TEST_USIM_K),
            location: true,
            gruu: true,
            isim: true,
            every_capability: false,
            giba: false,
            resync: false,
            talk_seconds: 4.0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edition {
    Draft,
    V17,
}

impl Edition {
    pub fn name(self) -> &'static str {
        match self {
            Self::Draft => "draft",
            Self::V17 => "v17",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Lte,
    Nr,
    Wlan,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    Udp,
    Tcp,
}

impl Transport {
    pub fn name(self) -> &'static str {
        match self {
            Self::Udp => "UDP",
            Self::Tcp => "TCP",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cipher {
    Null,
    AesCbc,
    TripleDes,
    AesGcm,
}

impl Cipher {
    /// As the `ealg` parameter spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::AesCbc => "aes-cbc",
            Self::TripleDes => "des-ede3-cbc",
            Self::AesGcm => "aes-gcm",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integrity {
    Sha1,
    Md5,
}

impl Integrity {
    /// As the `alg` parameter spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sha1 => "hmac-sha-1-96",
            Self::Md5 => "hmac-md5-96",
        }
    }
}

/// The SIM's algorithm and key.
#[derive(Clone, Copy, Debug)]
pub enum Secret {
    TestUsim([u8; 16]),
    Milenage { k: [u8; 16], opc: [u8; 16] },
}
