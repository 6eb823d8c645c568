//! Wireshark's `esp_sa` and `ikev2_decryption_table`.

use std::sync::Arc;

use super::mistake::Mistake;
use super::rows::{EspRow, Hosts, IkeRow, Line, Row};
use super::text::{after_0x, hex_bytes, number};
use crate::ipsec::algorithm::{Cipher, Hash, Keys, Mac, Suite};
use crate::ipsec::sa_id::SaId;

const ESP_COLUMNS: &str = "a line of esp_sa has IP version, source, destination, SPI, cipher, \
                           cipher key, integrity algorithm and integrity key";
const IKE_COLUMNS: &str = "a line of ikev2_decryption_table has both SPIs, SK_ei, SK_er, cipher, \
                           SK_ai, SK_ar and integrity algorithm";
const NAMES: &str = "spell it as Wireshark does, such as \"AES-CBC [RFC3602]\" or \
                     \"HMAC-SHA-1-96 [RFC2404]\"";
const WHOLE_KEY: &str = "copy the whole key, in hexadecimal after 0x";

/// Ciphers that Wireshark has and imstrace has not.
const OTHER_CIPHERS: [&str; 6] = ["CAST5", "BLOWFISH", "TWOFISH", "CHACHA20", "CCM", "IIV"];

fn is_esp(fields: &[&str]) -> bool {
    ["IPv4", "IPv6", "Any"].iter().any(|family| family.eq_ignore_ascii_case(fields[0]))
}

/// Whether the line is meant as a row of either table, right or wrong.
pub(super) fn is_row(fields: &[&str]) -> bool {
    let is_ike = hex_bytes(fields[0]).is_some_and(|spi| spi.len() == 8);
    let is_cipher = |field: &&str| {
        let name = squeezed(field);
        field.len() < 64
            && ["AES", "3DES", "TRIPLEDES", "NULL"].iter().any(|it| name.starts_with(it))
    };
    let has_shape = fields.len() >= 7 && fields[3..6].iter().any(is_cipher);
    (is_esp(fields) || is_ike) && fields.len() > 2 || has_shape && !is_filler(fields)
}

/// Without the time or level that a log puts before a row.
pub(super) fn without_prefix(mut fields: Vec<&str>) -> Vec<&str> {
    if fields.len() >= 8 && hex_bytes(fields[0]).is_none() {
        fields[0] = fields[0].rsplit([' ', '\t', '"', ':']).next().unwrap_or_default();
    }
    fields
}

/// An empty row, the names of the columns, or a spreadsheet's hint at its separator.
pub(super) fn is_filler(fields: &[&str]) -> bool {
    let names_spi = |field: &&str| field.to_ascii_lowercase().contains("spi");
    fields.iter().all(|field| field.is_empty())
        || fields.len() >= 7 && fields[..4].iter().any(names_spi)
        || fields[0].eq_ignore_ascii_case("sep=")
}

pub(super) fn read(fields: &[&str], line: &Arc<Line>) -> Result<Vec<Row>, Mistake> {
    if !is_esp(fields) && fields[0].bytes().filter(u8::is_ascii_hexdigit).count() >= 8 {
        return Ok(vec![Row::Ike(read_ike(fields, line)?)]);
    }
    Ok(read_esp(fields, line)?.into_iter().map(Row::Esp).collect())
}

/// In capitals, without the RFC and all punctuation.
fn squeezed(name: &str) -> String {
    let name = name.split('[').next().unwrap_or(name);
    name.chars().filter(|it| it.is_alphanumeric()).map(|it| it.to_ascii_uppercase()).collect()
}

/// The inner error is the name of a cipher that is not implemented.
fn suite(cipher: &str, mac: &str) -> Result<Result<Suite, String>, Mistake> {
    let mac = self::mac(&squeezed(mac))
        .ok_or_else(|| Mistake::new("the integrity algorithm is unknown", NAMES))?;
    let name = squeezed(cipher);
    if let Some(other) = OTHER_CIPHERS.iter().find(|other| name.contains(*other)) {
        return Ok(Err((*other).into()));
    }
    let sized =
        |base| name.strip_prefix(base).is_some_and(|it| ["", "128", "192", "256"].contains(&it));
    let cipher = match name.as_str() {
        "NULL" | "NONE" => Cipher::Null,
        "DESCBC" | "DES" => Cipher::DesCbc,
        "TRIPLEDESCBC" | "3DES" | "3DESCBC" => Cipher::TripleDesCbc,
        _ if sized("AESCBC") => Cipher::AesCbc,
        _ if sized("AESCTR") => Cipher::AesCtr,
        _ if sized("AESGMAC") => Cipher::AesGmac,
        _ if name.starts_with("AESGCM") => Cipher::AesGcm(match mac {
            _ if name.ends_with("WITH8OCTETICV") => 8,
            _ if name.ends_with("WITH12OCTETICV") => 12,
            // Older versions give the ICV's size in the other column.
            Mac::Unchecked(length @ (8 | 12)) if sized("AESGCM") => length,
            _ => 16,
        }),
        _ => return Err(Mistake::new("the cipher is unknown", NAMES)),
    };
    Ok(Ok(Suite { cipher, mac }))
}

fn mac(name: &str) -> Option<Mac> {
    let bytes = |bits: &str| u8::try_from(bits.parse::<u16>().ok()? / 8).ok();
    if let Some(rest) = name.strip_prefix("ANY") {
        return bytes(rest.split("BIT").next()?).map(Mac::Unchecked);
    }
    let hashes = [
        ("HMACMD5", Hash::Md5),
        ("HMACSHA1", Hash::Sha1),
        ("HMACSHA2256", Hash::Sha256),
        ("HMACSHA2384", Hash::Sha384),
        ("HMACSHA2512", Hash::Sha512),
        ("HMACSHA256", Hash::Sha256),
        ("HMACSHA384", Hash::Sha384),
        ("HMACSHA512", Hash::Sha512),
    ];
    match name {
        "NULL" | "NONE" => Some(Mac::None),
        "HMACRIPEMD16096" | "MACRIPEMD16096" | "AESXCBCMAC96" | "AESXCBC96" => {
            Some(Mac::Unchecked(12))
        }
        _ => hashes
            .into_iter()
            .find_map(|(prefix, hash)| Some(Mac::Hmac(hash, bytes(name.strip_prefix(prefix)?)?))),
    }
}

/// Wireshark takes a key without `0x` as text, but people forget the `0x`. So digits give
/// two readings, hexadecimal first, and the packets decide.
fn esp_key(text: &str, what: &str) -> Result<Vec<Vec<u8>>, Mistake> {
    match (after_0x(text), hex_bytes(text)) {
        // Wireshark puts a zero before an odd number of digits.
        (Some(digits), None) => match hex_bytes(&format!("0{digits}")) {
            Some(bytes) => Ok(vec![bytes]),
            None => Err(Mistake::new(format!("{what} is not hexadecimal"), WHOLE_KEY)),
        },
        (None, Some(bytes)) if !text.is_empty() => Ok(vec![bytes, text.into()]),
        (_, bytes) => Ok(vec![bytes.unwrap_or_else(|| unescape(text))]),
    }
}

/// Of a 64-bit sequence number. Wireshark writes it in hexadecimal, with or without `0x`.
fn high_half(text: &str) -> Result<u32, Mistake> {
    let digits = if text.is_empty() { "0" } else { after_0x(text).unwrap_or(text) };
    u32::from_str_radix(digits, 16).map_err(|_| {
        let cause = "the high half of the sequence number is no number of 32 bits";
        Mistake::new(cause, "write it in hexadecimal, or 0 if it is not known")
    })
}

/// Wireshark writes quotes and backslashes as `\xNN`.
fn unescape(text: &str) -> Vec<u8> {
    text.replace("\\x22", "\"").replace("\\x5c", "\\").into()
}

fn not_hexadecimal(what: &str) -> Mistake {
    Mistake::new(format!("{what} is not an even number of hexadecimal digits"), WHOLE_KEY)
}

pub(super) fn read_esp(fields: &[&str], line: &Arc<Line>) -> Result<Vec<EspRow>, Mistake> {
    let wrong = |cause: &str| Mistake::new(cause, ESP_COLUMNS);
    let &[_, source, destination, spi, cipher, cipher_key, mac, ref rest @ ..] = fields else {
        return Err(wrong(&format!("it has {} field(s) of 8", fields.len())));
    };
    if !is_esp(fields) {
        return Err(wrong("the first field is not IPv4, IPv6 or Any"));
    }
    let hosts = [
        Hosts::parse(source).ok_or_else(|| wrong("the source is no address"))?,
        Hosts::parse(destination).ok_or_else(|| wrong("the destination is no address"))?,
    ];
    let spi = match spi.contains('*') {
        true => None,
        false => Some(number(spi).ok_or_else(|| {
            Mistake::new("the SPI is no number of 32 bits", "write it in decimal, or after 0x")
        })?),
    };
    let row = |keys| EspRow { line: line.clone(), spi, hosts, keys };
    let suite = match suite(cipher, mac)? {
        Ok(suite) => suite,
        Err(name) => return Ok(vec![row(Err(name))]),
    };
    let field = |at: usize| rest.get(at).copied().unwrap_or("");
    let high_sequence = field(1).starts_with("64").then(|| high_half(field(2))).transpose()?;
    let mac_keys = esp_key(field(0), "the integrity key")?;
    let (mut rows, mut mistake) = (Vec::new(), None);
    for cipher_key in esp_key(cipher_key, "the cipher key")? {
        for mac_key in &mac_keys {
            match Keys::new(suite, &cipher_key, mac_key) {
                Ok(keys) => rows.push(row(Ok(Keys { high_sequence, ..keys }))),
                Err(cause) => mistake = mistake.or(Some(Mistake::new(cause, WHOLE_KEY))),
            }
        }
    }
    mistake.filter(|_| rows.is_empty()).map_or(Ok(rows), Err)
}

fn read_ike(fields: &[&str], line: &Arc<Line>) -> Result<IkeRow, Mistake> {
    let &[initiator, responder, ei, er, cipher, ai, ar, mac, ..] = fields else {
        return Err(Mistake::new(format!("it has {} field(s) of 8", fields.len()), IKE_COLUMNS));
    };
    let spi = |text| {
        let bytes = hex_bytes(text).and_then(|bytes| bytes.try_into().ok());
        let mistake = || Mistake::new("an SPI is not 16 hexadecimal digits", IKE_COLUMNS);
        bytes.map(u64::from_be_bytes).ok_or_else(mistake)
    };
    let keys = |suite, cipher_key, mac_key, side| {
        let key =
            |text, name| hex_bytes(text).ok_or_else(|| not_hexadecimal(&format!("{name}{side}")));
        Keys::new(suite, &key(cipher_key, "SK_e")?, &key(mac_key, "SK_a")?)
            .map_err(|cause| Mistake::new(cause, "copy the whole key"))
    };
    let spis = (spi(initiator)?, spi(responder)?);
    let keys = match suite(cipher, mac)? {
        Ok(suite) => Ok([keys(suite, ei, ai, 'i')?, keys(suite, er, ar, 'r')?]),
        Err(name) => Err(name),
    };
    Ok(IkeRow { line: line.clone(), spis, keys })
}

/// An SA as a line of `esp_sa`. Wireshark has no GMAC, so that line is a comment.
pub(in crate::ipsec) fn esp_sa_line(id: SaId, keys: &Keys) -> String {
    let cipher = match keys.suite.cipher {
        Cipher::Null => "NULL".into(),
        Cipher::DesCbc => "DES-CBC [RFC2405]".into(),
        Cipher::TripleDesCbc => "TripleDES-CBC [RFC2451]".into(),
        Cipher::AesCbc => "AES-CBC [RFC3602]".into(),
        Cipher::AesCtr => "AES-CTR [RFC3686]".into(),
        Cipher::AesGcm(icv) => format!("AES-GCM with {icv} octet ICV [RFC4106]"),
        Cipher::AesGmac => "AES-GMAC [RFC4543]".into(),
    };
    let mac = match keys.suite.mac {
        Mac::None => "NULL".into(),
        Mac::Hmac(Hash::Md5, 12) => "HMAC-MD5-96 [RFC2403]".into(),
        Mac::Hmac(Hash::Sha1, 12) => "HMAC-SHA-1-96 [RFC2404]".into(),
        Mac::Hmac(Hash::Sha256, 16) => "HMAC-SHA-256-128 [RFC4868]".into(),
        Mac::Hmac(Hash::Sha384, 24) => "HMAC-SHA-384-192 [RFC4868]".into(),
        Mac::Hmac(Hash::Sha512, 32) => "HMAC-SHA-512-256 [RFC4868]".into(),
        Mac::Hmac(_, icv) | Mac::Unchecked(icv) => {
            format!("ANY {} bit authentication [no checking]", u16::from(icv) * 8)
        }
    };
    let key =
        |key: &[u8]| if key.is_empty() { String::new() } else { format!("0x{}", hex::encode(key)) };
    let mut fields = vec![
        if id.source.is_ipv4() { "IPv4" } else { "IPv6" }.into(),
        id.source.to_string(),
        id.destination.to_string(),
        format!("{:#010x}", id.spi),
        cipher,
        key(&keys.cipher_key),
        mac,
        key(&keys.mac_key),
    ];
    fields
        .extend(keys.high_sequence.iter().flat_map(|high| ["64-bit".into(), format!("{high:#x}")]));
    let comment = if keys.suite.cipher == Cipher::AesGmac { "# " } else { "" };
    format!("{comment}\"{}\"", fields.join("\",\""))
}
