//! Undoes content codings, transfer encodings and character sets.

use std::io::Read;

use base64::Engine;
use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};

use crate::ascii::starts_with;
use crate::sip::{MAX_MESSAGE_BYTES, find};
use crate::wide::Wide;

/// XML and SDP shrink to a tenth at best.
const MAX_EXPANSION: usize = 64;

/// Why bytes stay as they were sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Undecoded {
    /// The sender's fault.
    Broken(&'static str),
    /// A limit of imstrace.
    Refused(&'static str),
}

/// `None` if the bytes need no change.
pub(crate) type Decoded = Result<Option<Vec<u8>>, Undecoded>;

/// One coding of Content-Encoding (RFC 3261 20.12). `sent` is the length of the message's body.
pub(super) fn decompress(coding: &str, data: &[u8], sent: usize) -> Decoded {
    let limit = (sent * MAX_EXPANSION).min(MAX_MESSAGE_BYTES);
    let inflate = |reader: &mut dyn Read| {
        let mut plain = Vec::new();
        match reader.take(limit as u64 + 1).read_to_end(&mut plain) {
            Err(_) => Err(Undecoded::Broken("the body is not compressed as Content-Encoding says")),
            Ok(length) if length > limit => {
                Err(Undecoded::Refused("expands to more than 64 times its size, or 1 MiB"))
            }
            Ok(_) => Ok(Some(plain)),
        }
    };
    match &*coding.to_ascii_lowercase() {
        "identity" => Ok(None),
        "gzip" | "x-gzip" => inflate(&mut MultiGzDecoder::new(data)),
        // Some senders leave the zlib wrapper out (RFC 9110 8.4.1.2).
        "deflate" => match inflate(&mut ZlibDecoder::new(data)) {
            Err(Undecoded::Broken(_)) => inflate(&mut DeflateDecoder::new(data)),
            wrapped => wrapped,
        },
        _ => Err(Undecoded::Refused("has a Content-Encoding other than gzip and deflate")),
    }
}

/// Content-Transfer-Encoding (RFC 2045 6).
pub(super) fn transfer_decode(mechanism: &str, data: &[u8]) -> Decoded {
    match &*mechanism.to_ascii_lowercase() {
        "7bit" | "8bit" | "binary" => Ok(None),
        "base64" => {
            let text: Vec<u8> = data.iter().copied().filter(|b| !b.is_ascii_whitespace()).collect();
            let decoded = base64::engine::general_purpose::STANDARD.decode(text);
            decoded.map(Some).map_err(|_| Undecoded::Broken("a part is not base64, as it claims"))
        }
        "quoted-printable" => quoted_printable(data)
            .map(Some)
            .ok_or(Undecoded::Broken("a part is not quoted-printable, as it claims")),
        private if private.starts_with("x-") => {
            Err(Undecoded::Refused("has a private Content-Transfer-Encoding"))
        }
        _ => Err(Undecoded::Broken("a part has a Content-Transfer-Encoding that MIME lacks")),
    }
}

fn quoted_printable(data: &[u8]) -> Option<Vec<u8>> {
    let mut plain = Vec::with_capacity(data.len());
    for line in data.split_inclusive(|byte| *byte == b'\n') {
        let text = line.trim_ascii_end();
        let (mut rest, goes_on) = text.strip_suffix(b"=").map_or((text, false), |it| (it, true));
        while let Some(at) = find(rest, [b'=']) {
            let mut byte = [0];
            hex::decode_to_slice(rest.get(at + 1..at + 3)?, &mut byte).ok()?;
            plain.extend(rest[..at].iter().chain(&byte));
            rest = &rest[at + 3..];
        }
        plain.extend(rest);
        if !goes_on && line.ends_with(b"\n") {
            plain.extend(b"\r\n");
        }
    }
    Some(plain)
}

/// XML in UTF-8. A byte order mark outranks `charset`, and that the declaration (RFC 7303 3.2).
pub(super) fn xml_to_utf8(charset: Option<&str>, data: &[u8]) -> Decoded {
    match data {
        [0xef, 0xbb, 0xbf, ..] => return Ok(None),
        [0xff, 0xfe, ..] | [b'<', 0, ..] => return utf16(data, Wide::UTF16_LE),
        [0xfe, 0xff, ..] | [0, b'<', ..] => return utf16(data, Wide::UTF16_BE),
        _ => {}
    }
    let name = charset.map(str::as_bytes).or_else(|| declared_encoding(data)).unwrap_or(b"UTF-8");
    let is = |names: &[&str]| names.iter().any(|it| it.as_bytes().eq_ignore_ascii_case(name));
    if is(&["UTF-16", "UTF-16LE", "UTF-16BE"]) {
        Err(Undecoded::Broken("XML claims to be UTF-16, and is not"))
    } else if is(&["UTF-8"]) || extends_ascii(name) && data.is_ascii() {
        Ok(None)
    } else if is(&["ISO-8859-1", "ISO_8859-1", "latin1"]) {
        Ok(Some(data.iter().copied().map(char::from).collect::<String>().into()))
    } else if is(&["US-ASCII"]) {
        Err(Undecoded::Broken("XML claims to be US-ASCII, and is not"))
    } else if !is_encoding_name(name) {
        Err(Undecoded::Broken("the encoding of XML has a malformed name"))
    } else {
        Err(Undecoded::Refused("has XML in another encoding than UTF-8, UTF-16 or ISO-8859-1"))
    }
}

/// XML 1.0 4.3.3
pub(super) fn is_encoding_name(name: &[u8]) -> bool {
    name.first().is_some_and(u8::is_ascii_alphabetic)
        && name.iter().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(byte))
}

fn extends_ascii(name: &[u8]) -> bool {
    let begins = |start: &str| starts_with(name, start);
    ["US-ASCII", "ISO-8859-", "windows-125"].into_iter().any(begins)
}

fn utf16(data: &[u8], wide: Wide) -> Decoded {
    match wide.strict(data) {
        Some(text) if data.len().is_multiple_of(2) => Ok(Some(text.into())),
        _ => Err(Undecoded::Broken("XML begins as UTF-16, and does not go on so")),
    }
}

fn declared_encoding(data: &[u8]) -> Option<&[u8]> {
    let declaration = &data.strip_prefix(b"<?xml")?[..find(data, [b'>'])? - 5];
    let mut pieces = declaration.split(|byte| matches!(byte, b'"' | b'\''));
    pieces.find(|piece| piece.trim_ascii_start().starts_with(b"encoding"))?;
    pieces.next()
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn compression_bomb_is_refused() {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
        packer.write_all(&[0; 200_000]).unwrap();
        let packed = packer.finish().unwrap();
        assert!(matches!(decompress("gzip", &packed, packed.len()), Err(Undecoded::Refused(_))));
        assert!(matches!(decompress("gzip", &packed[..9], 9), Err(Undecoded::Broken(_))));
    }

    #[test]
    fn quoted_printable_joins_soft_breaks_and_drops_padding() {
        assert_eq!(quoted_printable(b"a=3Db =\r\nc \r\n=00").unwrap(), b"a=b c\r\n\0");
        assert_eq!(quoted_printable(b"a=\"b\""), None);
    }
}
