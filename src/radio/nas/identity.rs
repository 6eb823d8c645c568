//! Who a phone says it is. Each system numbers the kinds of identity in its own way.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A network's country and network codes, packed as on the wire (TS 24.008 10.5.1.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Plmn(pub [u8; 3]);

impl Plmn {
    /// MCC and MNC.
    pub(crate) fn codes(self) -> (String, String) {
        let [a, b, c] = self.0;
        (spell([a & 0xf, a >> 4, b & 0xf]), spell([c & 0xf, c >> 4, b >> 4]))
    }

    /// An IMSI does not say whether its network code has two digits or three.
    pub(crate) fn either_of(imsi: &str) -> Option<[Plmn; 2]> {
        let [a, b, c, d, e, f] = imsi.as_bytes().first_chunk::<6>()?.map(|digit| digit & 0xf);
        Some([0xf, f].map(|last| Plmn([b << 4 | a, last << 4 | c, e << 4 | d])))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Identity {
    /// Also a SUCI of the null scheme.
    Imsi(String),
    Imei(String),
    Imeisv(String),
    /// A GUTI's part within its network: the code of the MME or AMF, then 32 bits of TMSI.
    Temporary(u64, Option<Plmn>),
    /// Without the node's code.
    Tmsi(u32),
    /// A SUCI that only the home network can read.
    Concealed,
}

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Identity::Imsi(digits) => write!(f, "IMSI {digits}"),
            Identity::Imei(digits) => write!(f, "IMEI {digits}"),
            Identity::Imeisv(digits) => write!(f, "IMEISV {digits}"),
            Identity::Temporary(number, _) => write!(f, "S-TMSI {number:012x}"),
            Identity::Tmsi(number) => write!(f, "TMSI {number:08x}"),
            Identity::Concealed => f.write_str("concealed SUCI"),
        }
    }
}

impl Identity {
    /// TS 24.301 9.9.3.12.
    pub(super) fn of_eps(bytes: &[u8]) -> Option<Identity> {
        match bytes.first()? & 7 {
            1 => digits(bytes).map(Identity::Imsi),
            3 => digits(bytes).map(Identity::Imei),
            6 => temporary(bytes.get(6..11)?, Some(plmn(bytes)?)),
            _ => None,
        }
    }

    /// TS 24.008 10.5.1.4, which EPS uses too where it has no GUTI to give.
    pub(super) fn of_mobile(bytes: &[u8]) -> Option<Identity> {
        match bytes.first()? & 7 {
            1 => digits(bytes).map(Identity::Imsi),
            2 => digits(bytes).map(Identity::Imei),
            3 => digits(bytes).map(Identity::Imeisv),
            4 => Some(Identity::Tmsi(u32::from_be_bytes(*bytes[1..].first_chunk()?))),
            _ => None,
        }
    }

    /// TS 24.501 9.11.3.4.
    pub(super) fn of_5gs(bytes: &[u8]) -> Option<Identity> {
        match bytes.first()? & 7 {
            1 if bytes[0] & 0x70 == 0 && bytes.get(6)? & 0xf == 0 => {
                let (country, network) = plmn(bytes)?.codes();
                let subscriber = spell(halves(bytes.get(8..)?).take(10));
                Some(Identity::Imsi(country + &network + &subscriber))
            }
            1 => Some(Identity::Concealed),
            2 => temporary(bytes.get(5..11)?, Some(plmn(bytes)?)),
            3 => digits(bytes).map(Identity::Imei),
            4 => temporary(bytes.get(1..7)?, None),
            5 => digits(bytes).map(Identity::Imeisv),
            _ => None,
        }
    }
}

fn plmn(identity: &[u8]) -> Option<Plmn> {
    identity.get(1..)?.first_chunk().copied().map(Plmn)
}

fn temporary(bytes: &[u8], plmn: Option<Plmn>) -> Option<Identity> {
    let number = bytes.iter().fold(0, |number, byte| number << 8 | u64::from(*byte));
    Some(Identity::Temporary(number, plmn))
}

/// The first half-octet holds the kind.
fn digits(bytes: &[u8]) -> Option<String> {
    Some(spell(halves(bytes).skip(1).take(16))).filter(|digits| digits.len() >= 6)
}

pub(super) fn halves(bytes: &[u8]) -> impl Iterator<Item = u8> {
    bytes.iter().flat_map(|byte| [byte & 0xf, byte >> 4])
}

/// Up to the filler (TS 24.008 table 10.5.118).
pub(super) fn spell(halves: impl IntoIterator<Item = u8>) -> String {
    let symbol = |half: u8| b"0123456789*#abc".get(usize::from(half)).copied().map(char::from);
    halves.into_iter().map_while(symbol).collect()
}
