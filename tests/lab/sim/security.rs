//! The security agreement of TS 33.203: ports, SPIs, and the headers that announce them.

use fastrand::Rng;

use crate::lab::setup::{Cipher, Integrity, Setup};

/// The ports of one side, and the SPIs under which it receives on them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Side {
    pub spi_c: u32,
    pub spi_s: u32,
    pub port_c: u16,
    pub port_s: u16,
}

/// The four SAs of one authentication.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Agreement {
    pub ue: Side,
    pub network: Side,
    pub cipher: Cipher,
    pub integrity: Integrity,
    pub ck: [u8; 16],
    pub ik: [u8; 16],
}

impl Side {
    /// A re-authentication changes all but the server port.
    pub fn new(rng: &mut Rng, old: Option<Side>) -> Self {
        let spi = rng.u32(0x1000_0000..0x7000_0000);
        Self {
            spi_c: spi,
            spi_s: spi + 1,
            port_c: old.map_or(rng.u16(50_000..60_000), |old| old.port_c + 2),
            port_s: old.map_or(rng.u16(61_000..65_000), |old| old.port_s),
        }
    }

    pub fn spi_at(&self, port: u16) -> u32 {
        if port == self.port_c { self.spi_c } else { self.spi_s }
    }

    fn mechanism(&self, integrity: Integrity, cipher: Cipher) -> String {
        let Self { spi_c, spi_s, port_c, port_s } = self;
        let alg = if cipher == Cipher::AesGcm { "null" } else { integrity.name() };
        format!(
            "ipsec-3gpp;alg={alg};ealg={};prot=esp;mod=trans;\
             spi-c={spi_c};spi-s={spi_s};port-c={port_c};port-s={port_s}",
            cipher.name()
        )
    }

    /// Offers what the network will choose, beside one mechanism that Annex A asks for.
    pub fn security_client(&self, setup: &Setup) -> String {
        let chosen = self.mechanism(setup.integrity, setup.cipher);
        let other = if setup.cipher == Cipher::AesCbc { Cipher::Null } else { Cipher::AesCbc };
        format!("{chosen}, {}", self.mechanism(Integrity::Sha1, other))
    }
}

impl Agreement {
    pub fn security_server(&self) -> String {
        let integrity = match self.integrity {
            Integrity::Sha1 => Integrity::Md5,
            Integrity::Md5 => Integrity::Sha1,
        };
        let cipher = if self.cipher == Cipher::AesGcm { Cipher::AesCbc } else { self.cipher };
        let first = self.network.mechanism(self.integrity, self.cipher);
        format!("{first};q=0.9, {};q=0.7", self.network.mechanism(integrity, cipher))
    }
}
