//! What a SIM computes from a challenge: the test algorithm (TS 34.108 8.1.2) and Milenage
//! (TS 35.206). Values are big-endian numbers, so that the formulas read as they are published.

use aes::Aes128Enc;
use aes::cipher::{BlockCipherEncrypt, KeyInit};

/// The operator's part of a Milenage secret.
#[derive(Clone, Copy)]
pub(crate) enum Operator {
    Op([u8; 16]),
    Opc([u8; 16]),
}

/// A SIM's secret, and the algorithm that goes with it.
#[derive(Clone)]
pub(crate) struct Sim {
    k: u128,
    milenage: Option<Box<Milenage>>,
}

#[derive(Clone)]
struct Milenage {
    aes: Aes128Enc,
    opc: u128,
    given: Operator,
}

/// The session keys of one authentication.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct SessionKeys {
    pub ck: [u8; 16],
    pub ik: [u8; 16],
}

/// RES, which is any prefix of `bytes` within `lengths`.
#[derive(Clone)]
pub(crate) struct Res {
    pub(super) bytes: [u8; 16],
    pub(super) lengths: std::ops::RangeInclusive<u8>,
}

impl Sim {
    /// The key of the test USIM (TS 34.108 8.2), and the one that many lab cards have instead.
    pub(super) const TEST_KEYS: [u128; 2] =
        [0x0001_0203_0405_0607_0809_0a0b_0c0d_0e0f, 0x0011_2233_4455_6677_8899_aabb_ccdd_eeff];

    /// Without an operator's key, the SIM runs the test algorithm.
    pub(crate) fn new(k: [u8; 16], operator: Option<Operator>) -> Sim {
        let milenage = operator.map(|given| {
            let mut milenage = Milenage { aes: Aes128Enc::new(&k.into()), opc: 0, given };
            milenage.opc = match given {
                Operator::Opc(opc) => u128::from_be_bytes(opc),
                Operator::Op(op) => {
                    milenage.encrypt(u128::from_be_bytes(op)) ^ u128::from_be_bytes(op)
                }
            };
            Box::new(milenage)
        });
        Sim { k: u128::from_be_bytes(k), milenage }
    }

    pub(crate) fn is_same_as(&self, other: &Sim) -> bool {
        let opc = |sim: &Sim| sim.milenage.as_ref().map(|milenage| milenage.opc);
        self.k == other.k && opc(self) == opc(other)
    }

    pub(super) fn is_milenage(&self) -> bool {
        self.milenage.is_some()
    }

    pub(super) fn has_test_key(&self) -> bool {
        !self.is_milenage() && Sim::TEST_KEYS.contains(&self.k)
    }

    /// The SIM that was meant if OP and OPc were mistaken for each other.
    pub(super) fn with_op_and_opc_swapped(&self) -> Option<Sim> {
        let operator = match self.milenage.as_ref()?.given {
            Operator::Op(value) => Operator::Opc(value),
            Operator::Opc(value) => Operator::Op(value),
        };
        Some(Sim::new(self.k.to_be_bytes(), Some(operator)))
    }

    /// `None` if the MAC in AUTN is not this SIM's. The test algorithm's MAC depends on the
    /// first nine bytes of K only, so it cannot tell keys apart that differ in the rest.
    pub(super) fn answer(&self, rand: u128, autn: u128) -> Option<(Res, SessionKeys)> {
        let (masked, mac) = ((autn >> 64) as u64, autn as u64);
        let (res, ck, ik) = match &self.milenage {
            None => {
                let x = self.k ^ rand;
                (test_mac(x, masked) == mac).then_some(())?;
                (
                    Res { bytes: x.to_be_bytes(), lengths: 4..=16 },
                    x.rotate_left(8),
                    x.rotate_left(16),
                )
            }
            Some(milenage) => {
                let temp = milenage.encrypt(rand ^ milenage.opc);
                let second = milenage.output(temp, 0, 1);
                let first = milenage.first_output(temp, masked ^ anonymity_key(second));
                ((first >> 64) as u64 == mac).then_some(())?;
                let res = Res { bytes: (second << 64).to_be_bytes(), lengths: 4..=8 };
                (res, milenage.output(temp, 32, 2), milenage.output(temp, 64, 4))
            }
        };
        Some((res, SessionKeys { ck: ck.to_be_bytes(), ik: ik.to_be_bytes() }))
    }

    /// Whether this SIM made the 14 bytes of `auts`. Their MAC is computed with an AMF of zero.
    pub(super) fn made_auts(&self, rand: u128, auts: u128) -> bool {
        let (masked, mac) = ((auts >> 64 << 16) as u64, auts as u64);
        mac == match &self.milenage {
            None => test_mac(self.k ^ rand, masked),
            Some(milenage) => {
                let temp = milenage.encrypt(rand ^ milenage.opc);
                let input = masked ^ anonymity_key(milenage.output(temp, 96, 8));
                milenage.first_output(temp, input) as u64
            }
        }
    }
}

/// The first six bytes of `output`, placed over the SQN of SQN ‖ AMF.
fn anonymity_key(output: u128) -> u64 {
    (output >> 80 << 16) as u64
}

fn test_mac(x: u128, masked_sqn_and_amf: u64) -> u64 {
    (x >> 64) as u64 ^ masked_sqn_and_amf ^ anonymity_key(x << 24)
}

impl Milenage {
    fn encrypt(&self, value: u128) -> u128 {
        let mut block = value.to_be_bytes().into();
        self.aes.encrypt_block(&mut block);
        u128::from_be_bytes(block.into())
    }

    /// OUT1: MAC-A, then MAC-S.
    fn first_output(&self, temp: u128, sqn_and_amf: u64) -> u128 {
        let input = u128::from(sqn_and_amf) << 64 | u128::from(sqn_and_amf);
        self.encrypt(temp ^ (input ^ self.opc).rotate_left(64)) ^ self.opc
    }

    /// OUT2 to OUT5.
    fn output(&self, temp: u128, rotation: u32, constant: u128) -> u128 {
        self.encrypt((temp ^ self.opc).rotate_left(rotation) ^ constant) ^ self.opc
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RAND: u128 = 0x23553cbe9637a89d218ae64dae47bf35;

    fn answer(sim: &Sim, autn: u128) -> Option<[String; 3]> {
        let (res, keys) = sim.answer(RAND, autn)?;
        Some([&res.bytes[..usize::from(*res.lengths.end())], &keys.ck, &keys.ik].map(hex::encode))
    }

    #[test]
    fn milenage_matches_test_set_1_of_ts_35_207() {
        let k = 0x465b5ce8b199b49faa5f0a2ee238a6bc_u128.to_be_bytes();
        let op = 0xcdc202d5123e20f62b6d676ac72cb318_u128.to_be_bytes();
        let opc = 0xcd63cb71954a9f4e48a5994e37a02baf_u128.to_be_bytes();
        let autn = 0x55f328b43577b9b94a9ffac354dfafb3;
        let sim = Sim::new(k, Some(Operator::Op(op)));
        assert!(sim.is_same_as(&Sim::new(k, Some(Operator::Opc(opc)))));
        assert_eq!(
            answer(&sim, autn).unwrap(),
            [
                "a54211d5e3ba50bf",
                "b40ba9a3c58b2a05bbf0d987b21bf8cb",
                "f769bcd751044604127672711c6d3441"
            ]
        );
        let mistaken = Sim::new(k, Some(Operator::Opc(op)));
        assert!(answer(&sim, autn ^ 1).is_none() && answer(&mistaken, autn).is_none());
        assert!(mistaken.with_op_and_opc_swapped().unwrap().is_same_as(&sim));
    }

    #[test]
    fn test_algorithm_answers_and_checks_auts() {
        let sim = Sim::new(Sim::TEST_KEYS[0].to_be_bytes(), None);
        let autn = 0xbd9232ae9a09800023543ebd92122e9a;
        assert_eq!(
            answer(&sim, autn).unwrap(),
            [
                "23543ebd9232ae9a2983ec46a24ab13a",
                "543ebd9232ae9a2983ec46a24ab13a23",
                "3ebd9232ae9a2983ec46a24ab13a2354"
            ]
        );
        assert!(answer(&Sim::new(Sim::TEST_KEYS[1].to_be_bytes(), None), autn).is_none());
        let auts = 0xbd9232ae9a0923543ebd9212ae9a;
        assert!(sim.made_auts(RAND, auts) && !sim.made_auts(RAND, auts ^ 1));
    }
}
