//! AKA challenges (RFC 3310).

use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use base64::{Engine, alphabet};
use smallvec::SmallVec;

use super::digest::Credentials;
use super::sim::{Res, SessionKeys};
use crate::sip::{Digest, Message, Name};

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true),
);

/// What the known secrets make of one AKA nonce.
#[derive(Clone)]
pub(crate) enum Challenge {
    /// The RES of each secret that produces the MAC in AUTN.
    Solved(SmallVec<[Res; 1]>),
    /// The user gave secrets, and none of them fits AUTN.
    WrongSecret,
    /// On the REGISTER that answers a solved challenge: the secret is one for the test algorithm,
    /// whose AUTN proves nine bytes of K, and no ICV has proved the other seven.
    Unproven,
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
        let Challenge::Solved(answers) = self else { return None };
        let credentials = Credentials::new(credentials);
        let respond = credentials.responder(method, body);
        let fits = |password: &[u8]| respond(password).eq_ignore_ascii_case(credentials.response);
        Some(match credentials.auts {
            [] => answers.iter().any(|res| {
                res.lengths.clone().rev().any(|length| fits(&res.bytes[..length.into()]))
            }),
            _ => fits(&[]),
        })
    }
}

impl std::fmt::Debug for Challenge {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Challenge::Solved(_) => "Solved",
            Challenge::WrongSecret => "WrongSecret",
            Challenge::Unproven => "Unproven",
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Nonce {
    pub rand: u128,
    pub autn: u128,
}

/// The first `N` bytes of a base64 text.
fn decode_start<const N: usize>(text: &str) -> Option<[u8; N]> {
    let mut bytes = [0; 48];
    let start = &text.as_bytes()[..text.len().min(N.div_ceil(3) * 4)];
    let length = BASE64.decode_slice(start, &mut bytes).ok()?;
    bytes[..length].first_chunk().copied()
}

/// The AKA nonce of a 401, and the keys that it still holds on the core side of the P-CSCF.
pub(super) fn challenge_in(message: &Message) -> Option<(Nonce, Option<SessionKeys>)> {
    message.headers(Name::WwwAuthenticate).find_map(|header| {
        let [mut nonce, mut algorithm, mut ck, mut ik] = [""; 4];
        for (name, value) in Digest::parse(header).params.iter() {
            let is = |known: &str| name.eq_ignore_ascii_case(known);
            match name.len() {
                2 if is("ck") => ck = value,
                2 if is("ik") => ik = value,
                5 if is("nonce") => nonce = value,
                9 if is("algorithm") => algorithm = value,
                _ => {}
            }
        }
        let key = |text| hex::FromHex::from_hex(text).ok();
        // Where nothing is encrypted, some cores pass on IK alone.
        let keys = key(ik).map(|ik| SessionKeys { ck: key(ck).unwrap_or_default(), ik });
        if keys.is_none() && !crate::sip::starts_with_ignore_case(algorithm, "AKAv1") {
            return None;
        }
        let bytes = decode_start::<32>(nonce)?;
        let [rand, autn] = *bytes.as_chunks().0 else { return None };
        Some((Nonce { rand: u128::from_be_bytes(rand), autn: u128::from_be_bytes(autn) }, keys))
    })
}

/// The AUTS with which a REGISTER asks for resynchronisation; zero if it is malformed.
pub(super) fn auts_in(message: &Message) -> Option<u128> {
    let header = message.header(Name::Authorization)?;
    let text = Digest::parse(header).params.get("auts").filter(|text| !text.is_empty())?;
    let bytes = decode_start::<14>(text).unwrap_or_default();
    Some(bytes.iter().fold(0, |number, byte| number << 8 | u128::from(*byte)))
}
