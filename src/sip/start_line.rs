//! The Request-Line and the Status-Line (RFC 3261 7.1, 7.2).

use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take_while, take_while_m_n, take_while1};
use nom::character::complete::space1;
use nom::combinator::{eof, map_opt, rest};
use nom::{IResult, Parser};

use super::grammar::TOKEN_MARKS;

#[derive(Debug, PartialEq)]
pub(super) enum StartLine<'a> {
    Request { method: &'a [u8], uri: &'a [u8], version: &'a [u8] },
    Response { version: &'a [u8], status: u16, reason: &'a [u8] },
}

/// Any token is a method (RFC 3261 25.1).
pub(crate) fn is_method_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || TOKEN_MARKS.contains(&byte)
}

fn is_word(method: &[u8]) -> bool {
    method.len() > 1
        && method[0].is_ascii_alphabetic()
        && method.iter().all(|byte| byte.is_ascii_alphabetic() || b"-_".contains(byte))
}

fn version(input: &[u8]) -> IResult<&[u8], &[u8]> {
    nom::combinator::recognize((
        tag_no_case("SIP/"),
        take_while(|b: u8| b.is_ascii_digit() || b == b'.'),
    ))
    .parse(input)
}

fn status_line(input: &[u8]) -> IResult<&[u8], StartLine<'_>> {
    let code = map_opt(take_while_m_n(3, 3, |b: u8| b.is_ascii_digit()), |digits: &[u8]| {
        let code = digits.iter().fold(0, |sum, digit| sum * 10 + u16::from(digit - b'0'));
        (code >= 100).then_some(code)
    });
    (version, space1, code, alt((space1, eof)), rest)
        .map(|(version, _, status, _, reason)| StartLine::Response { version, status, reason })
        .parse(input)
}

/// The URI is whatever lies between method and version, blanks included, so
/// that a malformed one can be quoted. After a method that is no word it has to look like
/// a URI, or the numbered and starred lines of other protocols would pass.
fn request_line(input: &[u8]) -> IResult<&[u8], StartLine<'_>> {
    let method = take_while1(is_method_byte);
    map_opt((method, space1, rest), |(method, _, tail): (&[u8], _, &[u8])| {
        let (uri, last) = tail.split_at(memchr::memrchr(b' ', tail)?);
        let (_, (version, _)) = (version, eof).parse(&last[1..]).ok()?;
        let uri = uri.trim_ascii();
        let is_uri = uri.contains(&b':') && !uri.contains(&b' ');
        (is_word(method) || is_uri).then_some(StartLine::Request { method, uri, version })
    })
    .parse(input)
}

/// A line as nearly everybody spells it, for a fraction of what the grammar costs.
#[inline]
fn usual(line: &[u8]) -> Option<StartLine<'_>> {
    if let Some(&[a @ b'1'..=b'9', b @ b'0'..=b'9', c @ b'0'..=b'9', b' ', b'A'..=b'z', ..]) =
        line.strip_prefix(b"SIP/2.0 ")
    {
        let status = [a, b, c].iter().fold(0, |sum, digit| sum * 10 + u16::from(digit - b'0'));
        return Some(StartLine::Response { version: &line[..7], status, reason: &line[12..] });
    }
    let rest = line.strip_suffix(b" SIP/2.0")?;
    let (method, uri) = rest.split_at(rest.iter().position(|b| !b.is_ascii_uppercase())?);
    let is_usual = method.len() > 1 && matches!(uri, [b' ', b'a'..=b'z', ..]);
    is_usual.then(|| StartLine::Request {
        method,
        uri: uri.trim_ascii(),
        version: &line[rest.len() + 1..],
    })
}

fn any(line: &[u8]) -> Option<StartLine<'_>> {
    alt((status_line, request_line)).parse(line).ok().map(|(_, start)| start)
}

/// `line` has no line ending.
pub(super) fn parse(line: &[u8]) -> Option<StartLine<'_>> {
    let line = line.trim_ascii_end();
    usual(line).or_else(|| any(line))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_cut_agrees_with_the_grammar() {
        for line in ["SIP/2.0 183 Session  Progress", "ACK sip:a b  SIP/2.0", "BYE tel:1 SIP/2.0"] {
            assert_eq!(Some(usual(line.as_bytes()).unwrap()), any(line.as_bytes()));
        }
    }

    #[test]
    fn other_protocols_are_not_sip() {
        for line in [
            "GET / HTTP/1.1",
            "HTTP/1.1 200 OK",
            "OPTIONS rtsp://h RTSP/1.0",
            "220 this server also speaks SIP/2.0",
            "* OK SIP/2.0",
            "SIP/2.0 20 OK",
            "SIP/2.0 2000 OK",
        ] {
            assert_eq!(parse(line.as_bytes()), None, "{line}");
        }
    }

    #[test]
    fn reason_phrase_may_be_empty() {
        assert!(matches!(
            parse(b"SIP/2.0 200"),
            Some(StartLine::Response { status: 200, reason: b"", .. })
        ));
    }
}
