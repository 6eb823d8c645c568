//! From CK and IK to the keys of NAS (annex A of TS 33.401 and of TS 33.501), and their use.

use hmac::{Hmac, KeyInit, Mac};
use oxirush_security::nas_eps::{KNasEnc, KNasInt};
use oxirush_security::{Bearer, CipheringAlgorithm, IntegrityAlgorithm, nea_cipher, nia_mac};
use sha2::Sha256;

use crate::capture::Direction;
use crate::radio::System;
use crate::radio::nas::{Authentication, Plmn};

/// K_ASME or K_AMF.
pub(super) type Root = [u8; 32];

/// TS 33.220 B.2.
fn derive(key: &[u8], code: u8, parameters: &[&[u8]]) -> [u8; 32] {
    let mut mac = Hmac::<Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    mac.update(&[code]);
    for parameter in parameters {
        mac.update(parameter);
        mac.update(&(parameter.len() as u16).to_be_bytes());
    }
    mac.finalize().into_bytes().into()
}

pub(super) fn eps_root(ck_ik: &[u8], challenge: &Authentication, plmn: Plmn) -> Root {
    derive(ck_ik, 0x10, &[&plmn.0, &challenge.autn[..6]])
}

pub(super) fn fivegs_root(
    ck_ik: &[u8],
    challenge: &Authentication,
    plmn: Plmn,
    imsi: &str,
) -> Root {
    let (country, network) = plmn.codes();
    let name = format!("5G:mnc{network:0>3}.mcc{country}.3gppnetwork.org");
    let home = derive(ck_ik, 0x6a, &[name.as_bytes(), &challenge.autn[..6]]);
    let anchor = derive(&home, 0x6c, &[name.as_bytes()]);
    derive(&anchor, 0x6d, &[imsi.as_bytes(), &challenge.abba])
}

#[derive(Clone)]
pub(super) struct Keys {
    ciphering: (KNasEnc, CipheringAlgorithm),
    integrity: (KNasInt, IntegrityAlgorithm),
    bearer: Bearer,
}

impl Keys {
    /// `None` for an unknown algorithm, and for null integrity, under which no MAC proves a key.
    pub(super) fn derive(system: System, root: &Root, algorithms: (u8, u8)) -> Option<Keys> {
        let (code, bearer) = if system == System::Eps { (0x15, 0) } else { (0x69, 1) };
        let key = |usage, algorithm| derive(root, code, &[&[usage], &[algorithm]]);
        let keys = [key(1, algorithms.0), key(2, algorithms.1)];
        Keys::new(keys[0].last_chunk()?, keys[1].last_chunk()?, algorithms, bearer)
    }

    fn new(cipher: &[u8; 16], mac: &[u8; 16], algorithms: (u8, u8), bearer: u8) -> Option<Keys> {
        let integrity = Some(algorithms.1).filter(|algorithm| *algorithm != 0)?;
        Some(Keys {
            ciphering: (KNasEnc::new(cipher), algorithms.0.try_into().ok()?),
            integrity: (KNasInt::new(mac), integrity.try_into().ok()?),
            bearer: Bearer::new(bearer).ok()?,
        })
    }

    pub(super) fn mac(&self, count: u32, direction: Direction, bytes: &[u8]) -> u32 {
        nia_mac(&self.integrity.0, count, self.bearer, way(direction), bytes, self.integrity.1)
    }

    pub(super) fn decipher(&self, count: u32, direction: Direction, bytes: &mut [u8]) {
        nea_cipher(&self.ciphering.0, count, self.bearer, way(direction), bytes, self.ciphering.1);
    }
}

fn way(direction: Direction) -> oxirush_security::Direction {
    match direction {
        Direction::Uplink => oxirush_security::Direction::Uplink,
        Direction::Downlink => oxirush_security::Direction::Downlink,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Direction::{Downlink, Uplink};

    fn keys(key: u128, algorithm: u8, bearer: u8) -> Keys {
        Keys::new(&key.to_be_bytes(), &key.to_be_bytes(), (algorithm, algorithm), bearer).unwrap()
    }

    /// The first 16 octets of test set 1 of TS 33.401 C.3 and C.1, and of the 128-EEA3 test data.
    #[test]
    fn ciphers_match_the_published_test_sets() {
        let sets = [
            (
                keys(0xd3c5d592327fb11c4035c6680af8c6d1, 1, 0x15),
                (0x398a59b4, Downlink),
                [0x981ba6824c1bfb1ab485472029b71d80_u128, 0x5d5bfe75eb04f68ce0a12377ea00b37d],
            ),
            (
                keys(0xd3c5d592327fb11c4035c6680af8c6d1, 2, 0x15),
                (0x398a59b4, Downlink),
                [0x981ba6824c1bfb1ab485472029b71d80, 0xe9fed8a63d155304d71df20bf3e82214],
            ),
            (
                keys(0x173d14ba5003731d7a60049470f00a29, 3, 0x0f),
                (0x66035492, Uplink),
                [0x6cf65340735552ab0c9752fa6f9025fe, 0xa6c85fc66afb8533aafc2518dfe78494],
            ),
        ];
        for (keys, (count, direction), [plain, ciphered]) in sets {
            let mut bytes = ciphered.to_be_bytes();
            keys.decipher(count, direction, &mut bytes);
            assert_eq!(bytes, plain.to_be_bytes());
        }
    }

    /// The sets of TS 33.401 C.4 and C.2 whose messages are whole octets.
    #[test]
    fn macs_match_the_published_test_sets() {
        let snow = keys(0x2bd6459f82c5b300952c49104881ff48, 1, 0x1f);
        let message = hex::decode("3332346263393861373479").unwrap();
        assert_eq!(snow.mac(0x38a6f056, Uplink, &message), 0x731f1165);
        let aes = keys(0xd3c5d592327fb11c4035c6680af8c6d1, 2, 0x1a);
        let message = hex::decode("484583d5afe082ae").unwrap();
        assert_eq!(aes.mac(0x398a59b4, Downlink, &message), 0xb93787e6);
    }

    /// No published set of 128-EIA3 is of whole octets. This is set 2, of 90 bits, under the
    /// key, algorithm and inputs as they are passed on from here.
    #[test]
    fn zuc_mac_matches_its_published_test_set() {
        let Keys { integrity: (key, algorithm), bearer, .. } =
            keys(0x47054125561eb2dda94059da05097850, 3, 0x14);
        let (count, way) = (0x561eb2dd, way(Uplink));
        let mac = oxirush_security::nia_mac_bits(&key, count, bearer, way, &[0; 12], 90, algorithm);
        assert_eq!(mac, Ok(0x6719a088));
    }
}
