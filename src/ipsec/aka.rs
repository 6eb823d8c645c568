//! AKA challenges (RFC 3310, RFC 4169).

use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use base64::{Engine, alphabet};
use smallvec::SmallVec;

use super::digest::Credentials;
use super::scheme::Scheme;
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
    /// A secret produces the MAC in AUTN.
    Solved(Solved),
    /// The user gave secrets, and none of them fits AUTN.
    WrongSecret,
    /// On the REGISTER that answers a solved challenge: the secret is one for the test algorithm,
    /// whose AUTN proves nine bytes of K, and no ICV has proved the other seven.
    Unproven,
}

/// What each secret that fits computes.
pub(super) type Answers = SmallVec<[(Res, SessionKeys); 1]>;

#[derive(Clone)]
pub(crate) struct Solved {
    pub(super) answers: Answers,
    /// Those that the 401 offers. Never empty.
    pub(super) schemes: Schemes,
}

pub(super) type Schemes = SmallVec<[Scheme; 4]>;

impl Challenge {
    /// Whether `credentials` hold the right response; `None` if RES is unknown.
    /// With `auts`, the right password is the empty one (RFC 3310 3.4).
    pub(crate) fn accepts(
        &self,
        method: &str,
        credentials: Digest<'_>,
        body: &[u8],
    ) -> Option<bool> {
        let Challenge::Solved(Solved { answers, schemes }) = self else { return None };
        let credentials = Credentials::new(credentials);
        let chosen = Scheme::named(credentials.algorithm).filter(|it| schemes.contains(it));
        let scheme = chosen.or(schemes.first().copied())?;
        let respond = credentials.responder(scheme, method, body);
        let fits = |password: &[u8]| respond(password).eq_ignore_ascii_case(credentials.response);
        Some(match credentials.auts {
            [] => answers.iter().any(|(res, keys)| {
                let mut lengths = res.lengths.clone().rev();
                lengths.any(|length| fits(&scheme.password(&res.bytes[..length.into()], keys)))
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

#[derive(Clone, Copy, Default, PartialEq, Eq)]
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

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Version {
    /// Another kind of Digest, or a nonce that is not RAND and AUTN.
    NotAka,
    First,
    /// Or a later one.
    Second,
}

/// The AKA challenge of a 401, which may offer it under several algorithms (RFC 8760).
pub(super) struct Posed {
    pub nonce: Nonce,
    /// The keys that it still holds on the core side of the P-CSCF.
    pub revealed: Option<SessionKeys>,
    pub version: Version,
    /// Without those whose response cannot be computed.
    pub schemes: Schemes,
}

pub(super) fn challenge_in(message: &Message) -> Option<Posed> {
    let mut all = message.headers(Name::WwwAuthenticate).filter_map(posed);
    let mut first = all.next()?;
    let nonce = first.nonce;
    for other in all.filter(|other| other.nonce == nonce) {
        first.schemes.extend(other.schemes);
        if other.version == Version::Second {
            first.version = Version::Second;
        }
    }
    Some(first)
}

fn posed(header: &str) -> Option<Posed> {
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
    let revealed = key(ik).map(|ik| SessionKeys { ck: key(ck).unwrap_or_default(), ik });
    let begins = |start| crate::sip::starts_with_ignore_case(algorithm, start);
    let scheme = Scheme::named(algorithm.as_bytes());
    let (version, scheme) = if begins("AKAv") {
        (if begins("AKAv1") { Version::First } else { Version::Second }, scheme)
    } else {
        revealed.map(|_| (Version::First, Some(Scheme::V1Md5)))?
    };
    let bytes = decode_start::<32>(nonce)?;
    let [rand, autn] = *bytes.as_chunks().0 else { return None };
    let nonce = Nonce { rand: u128::from_be_bytes(rand), autn: u128::from_be_bytes(autn) };
    Some(Posed { nonce, revealed, version, schemes: scheme.into_iter().collect() })
}

/// The AUTS with which a REGISTER asks for resynchronisation; zero if it is malformed.
pub(super) fn auts_in(message: &Message) -> Option<u128> {
    let header = message.header(Name::Authorization)?;
    let text = Digest::parse(header).params.get("auts").filter(|text| !text.is_empty())?;
    let bytes = decode_start::<14>(text).unwrap_or_default();
    Some(bytes.iter().fold(0, |number, byte| number << 8 | u128::from(*byte)))
}

/// The authentication management field of a 401's AUTN, which is sent in clear (TS 33.102 6.3.2).
pub(crate) fn amf_in(message: &Message) -> Option<u16> {
    challenge_in(message).map(|posed| (posed.nonce.autn >> 64) as u16)
}
