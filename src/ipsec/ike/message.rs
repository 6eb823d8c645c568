//! The header and the payloads of an IKEv2 message (RFC 7296 3).

pub(super) const HEADER_BYTES: usize = 28;
pub(super) const PAYLOAD_HEADER_BYTES: usize = 4;

pub(super) const PROPOSALS: u8 = 33;
const RESPONDER_ID: u8 = 36;
pub(super) const DELETE: u8 = 42;
pub(super) const ENCRYPTED: u8 = 46;
/// RFC 7383 2.5
pub(super) const ENCRYPTED_FRAGMENT: u8 = 53;

const PROTOCOL_IKE: u8 = 1;
const PROTOCOL_ESP: u8 = 3;
/// The longest domain name.
const MAX_ID_BYTES: usize = 255;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exchange {
    SaInit,
    Auth,
    CreateChildSa,
    Informational,
    Other,
}

#[derive(Clone, Debug)]
pub(crate) struct IkeMessage {
    pub initiator_spi: u64,
    pub responder_spi: u64,
    pub exchange: Exchange,
    pub message_id: u32,
    /// Sent by the side that began the IKE SA.
    pub from_initiator: bool,
    pub is_response: bool,
    /// The type of the first payload inside the encrypted one, which is sent in clear.
    pub first_hidden_payload: Option<u8>,
    /// False while the encrypted payloads stay hidden.
    pub readable: bool,
    /// ID type and identification data of an IDr payload.
    pub responder_id: Option<(u8, String)>,
    /// Holds a Delete payload for the IKE SA itself.
    pub deletes_ike_sa: bool,
    /// Holds a Delete payload for ESP SAs.
    pub deletes_child_sa: bool,
    /// A decrypted message as if it had been sent in clear. Only after
    /// `Associations::keep_clear_ike`.
    pub clear: Option<Box<[u8]>>,
}

#[derive(Clone, Copy)]
pub(super) struct Payload<'a> {
    pub kind: u8,
    /// In an encrypted payload, the type of the first one inside.
    pub next: u8,
    pub content: &'a [u8],
}

/// `None` unless the payloads fill `bytes` exactly. An encrypted payload is always the last.
pub(super) fn payloads(mut kind: u8, mut bytes: &[u8]) -> Option<Vec<Payload<'_>>> {
    let mut payloads = Vec::new();
    while kind != 0 {
        let &[next, _, high, low] = bytes.first_chunk()?;
        let (payload, rest) = bytes.split_at_checked(u16::from_be_bytes([high, low]).into())?;
        payloads.push(Payload { kind, next, content: payload.get(PAYLOAD_HEADER_BYTES..)? });
        kind = if matches!(kind, ENCRYPTED | ENCRYPTED_FRAGMENT) { 0 } else { next };
        bytes = rest;
    }
    bytes.is_empty().then_some(payloads)
}

impl IkeMessage {
    /// What the header says, the type of the first payload, and the message at its own length.
    pub(super) fn from_header(bytes: &[u8]) -> Option<(IkeMessage, u8, &[u8])> {
        let (initiator, rest) = bytes.split_first_chunk()?;
        let (responder, rest) = rest.split_first_chunk()?;
        let (&[first, 0x20..=0x2f, exchange, flags], rest) = rest.split_first_chunk()? else {
            return None;
        };
        let (id, rest) = rest.split_first_chunk()?;
        let length = u32::from_be_bytes(*rest.first_chunk()?) as usize;
        let message = IkeMessage {
            initiator_spi: u64::from_be_bytes(*initiator),
            responder_spi: u64::from_be_bytes(*responder),
            exchange: match exchange {
                34 => Exchange::SaInit,
                35 => Exchange::Auth,
                36 => Exchange::CreateChildSa,
                37 => Exchange::Informational,
                _ => Exchange::Other,
            },
            message_id: u32::from_be_bytes(*id),
            from_initiator: flags & 0x08 != 0,
            is_response: flags & 0x20 != 0,
            first_hidden_payload: None,
            readable: false,
            responder_id: None,
            deletes_ike_sa: false,
            deletes_child_sa: false,
            clear: None,
        };
        Some((message, first, bytes.get(..length).filter(|_| length >= HEADER_BYTES)?))
    }

    pub(super) fn add(&mut self, payloads: &[Payload<'_>]) {
        for payload in payloads {
            match (payload.kind, payload.content) {
                (RESPONDER_ID, [kind, _, _, _, name @ ..]) => {
                    let name = String::from_utf8_lossy(&name[..name.len().min(MAX_ID_BYTES)]);
                    self.responder_id.get_or_insert((*kind, name.into()));
                }
                (DELETE, [PROTOCOL_IKE, ..]) => self.deletes_ike_sa = true,
                (DELETE, [PROTOCOL_ESP, ..]) => self.deletes_child_sa = true,
                _ => {}
            }
        }
    }
}

/// The cipher and the integrity algorithm of the first proposal (RFC 7296 3.3).
pub(super) fn describe_proposal(proposals: &[u8]) -> Option<String> {
    let &[_, _, _, _, _, _, spi_size, count] = proposals.first_chunk()?;
    let mut rest = proposals.get(8 + usize::from(spi_size)..)?;
    let mut names = Vec::new();
    for _ in 0..count.min(16) {
        let &[_, _, high, low, kind, _, id_high, id_low] = rest.first_chunk()?;
        let (transform, after) = rest.split_at_checked(u16::from_be_bytes([high, low]).into())?;
        rest = after;
        let name = match (kind, u16::from_be_bytes([id_high, id_low])) {
            (1, 3) => "3DES".into(),
            (1, 11) => "null".into(),
            (1, 12) => "AES-CBC".into(),
            (1, 13) => "AES-CTR".into(),
            (1, 18..=20) => "AES-GCM".into(),
            (1, id) => format!("cipher {id}"),
            (3, 1) => "HMAC-MD5".into(),
            (3, 2) => "HMAC-SHA-1".into(),
            (3, 5) => "AES-XCBC".into(),
            (3, 12) => "HMAC-SHA-256".into(),
            (3, 13) => "HMAC-SHA-384".into(),
            (3, 14) => "HMAC-SHA-512".into(),
            (3, id @ 1..) => format!("integrity algorithm {id}"),
            _ => continue,
        };
        names.push(match transform.get(8..) {
            Some(&[0x80, 14, high, low]) => format!("{name}-{}", u16::from_be_bytes([high, low])),
            _ => name,
        });
    }
    (!names.is_empty()).then(|| names.join(" and "))
}
