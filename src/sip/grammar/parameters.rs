//! The grammar of header parameters: each name once, and a value of the type that its name has.

use super::cursor::{Checked, Cursor, Problem, TOKEN_MARKS, demand, is_number, is_token};
use super::names::{Names, distinct};
use super::uri::{self, NO_PORT};
use crate::sip::{Class, Name, ip_address, split_byte};

static LOWER_CASE_TOKEN: Class = Class::alphanumeric_and(TOKEN_MARKS).without_capitals();
static TOKEN_OR_HOST: Class = Class::alphanumeric_and(b"-.!%*_+`'~[]:");

#[derive(Clone, Copy)]
enum Value<'a> {
    None,
    Bare(&'a str),
    Quoted(&'a str),
}

/// `*(SEMI generic-param)`
pub(super) fn after_semicolons<'a>(header: Name, text: &mut Cursor<'a>) -> Checked<'a> {
    let mut names = Names::new();
    while text.separator(b';') {
        // An extension of the access information may be a value alone (RFC 7315 5.4).
        if header == Name::PAccessNetworkInfo && text.peek() == Some(b'"') {
            text.quoted()?;
            continue;
        }
        names.push(parameter(text, |name, value| typed(header, name, value))?);
    }
    distinct(&mut names)
}

/// A scheme and its parameters (RFC 3261 25.1; RFC 3310 3.4).
pub(super) fn credentials<'a>(text: &mut Cursor<'a>) -> Checked<'a> {
    let is_digest = text.token()?.eq_ignore_ascii_case("Digest");
    demand(text.blanks(), "a scheme without parameters")?;
    let mut names = Names::new();
    loop {
        names.push(parameter(text, |name, value| {
            digest(if is_digest { name } else { b"" }, value)
        })?);
        if !text.separator(b',') {
            return distinct(&mut names);
        }
    }
}

/// `judge` gets the name in lower case.
#[inline(always)]
fn parameter<'a>(
    text: &mut Cursor<'a>,
    judge: impl Fn(&[u8], Value<'a>) -> Checked<'a>,
) -> Checked<'a, &'a str> {
    demand(!matches!(text.peek(), None | Some(b';' | b',')), "an empty parameter")?;
    let (from_name, lower_case) = (*text, text.take(&LOWER_CASE_TOKEN));
    let is_lower_case = !lower_case.is_empty() && !matches!(text.peek(), Some(b'A'..=b'Z'));
    if !is_lower_case {
        *text = from_name;
    }
    let name = if is_lower_case { lower_case } else { text.token()? };
    let blame = |problem| Problem { parameter: Some(name), ..problem };
    let value = match text.separator(b'=') {
        false => Value::None,
        true if text.peek() == Some(b'"') => Value::Quoted(text.quoted().map_err(blame)?),
        true => Value::Bare(text.take(&TOKEN_OR_HOST)),
    };
    demand(!matches!(value, Value::Bare("")), "no token or quoted string after =")
        .map_err(blame)?;
    let judged = match is_lower_case {
        true => judge(name.as_bytes(), value),
        false => judge(&name.as_bytes().to_ascii_lowercase(), value),
    };
    judged.map(|()| name).map_err(blame)
}

fn typed(header: Name, name: &[u8], value: Value<'_>) -> Checked<'static> {
    use Name::*;
    let bare = if let Value::Bare(text) = value { text } else { "" };
    let is_flag = matches!(value, Value::None);
    match (header, name) {
        (From | To, b"tag")
        | (Via, b"branch")
        | (ContentDisposition, b"handling")
        | (SecurityClient | SecurityServer | SecurityVerify, b"alg" | b"ealg" | b"prot" | b"mod") => {
            demand(is_token(bare), "not a token")
        }
        (Via, b"received") => {
            demand(ip_address(bare.trim_matches(['[', ']'])).is_some(), "not an IP address")
        }
        (Via, b"maddr") => uri::host(bare),
        (Via, b"ttl") => demand(is_number(bare, 255), "not a number up to 255"),
        (Via, b"rport" | b"keep") if is_flag => Ok(()),
        (Via, b"rport")
        | (SecurityClient | SecurityServer | SecurityVerify, b"port-c" | b"port-s") => {
            demand(is_number(bare, 65535), NO_PORT)
        }
        (Via, b"keep")
        | (Contact | SubscriptionState, b"expires")
        | (Reason, b"cause")
        | (SecurityClient | SecurityServer | SecurityVerify, b"spi-c" | b"spi-s") => {
            demand(is_number(bare, u32::MAX), "not a number below 2^32")
        }
        (Contact | Accept | SecurityClient | SecurityServer | SecurityVerify, b"q") => {
            demand(is_qvalue(bare), "not a number from 0 to 1 with at most three decimals")
        }
        (Contact, b"+sip.instance") => {
            let urn = if let Value::Quoted(text) = value { text } else { "" };
            let urn = urn.strip_prefix('<').and_then(|urn| urn.strip_suffix('>'));
            demand(urn.is_some_and(|urn| uri::check(urn).is_ok()), "not a URN within \"< and >\"")
        }
        (Contact | AcceptContact, [b'+', ..]) => demand(
            matches!(value, Value::None)
                || matches!(value, Value::Quoted(text) if !text.is_empty()),
            "a feature tag whose value is empty or not quoted",
        ),
        (Reason, b"text") => demand(matches!(value, Value::Quoted(_)), "not quoted"),
        (SessionExpires, b"refresher") => demand(
            bare.eq_ignore_ascii_case("uac") || bare.eq_ignore_ascii_case("uas"),
            "neither uac nor uas",
        ),
        (ContentType, _) | (CallInfo, b"purpose") if is_flag => Err("no value".into()),
        _ => demand(
            bare.is_empty() || is_token(bare) || uri::host(bare).is_ok(),
            "a value that needs quotes",
        ),
    }
}

fn digest(name: &[u8], value: Value<'_>) -> Checked<'static> {
    let is_hex = |text: &str| text.bytes().all(|b| matches!(b, b'0'..=b'9' | b'a'..=b'f'));
    match (name, value) {
        (_, Value::None) => Err("no value".into()),
        (b"response", Value::Quoted(text)) => demand(
            matches!(text.len(), 0 | 32 | 64) && is_hex(text),
            "not a digest in lower-case hexadecimal",
        ),
        (
            b"username" | b"realm" | b"nonce" | b"uri" | b"response" | b"cnonce" | b"opaque"
            | b"auts",
            Value::Bare(_),
        ) => Err("not quoted".into()),
        (b"algorithm" | b"qop" | b"nc", Value::Quoted(_)) => Err("quoted, and must not be".into()),
        (b"nc", Value::Bare(text)) => {
            demand(text.len() == 8 && is_hex(text), "not eight lower-case hexadecimal digits")
        }
        (_, Value::Bare(text)) => demand(is_token(text), "a value that needs quotes"),
        (_, Value::Quoted(_)) => Ok(()),
    }
}

fn is_qvalue(text: &str) -> bool {
    match split_byte(text, b'.').unwrap_or((text, "")) {
        (_, decimals) if decimals.len() > 3 => false,
        ("0", decimals) => decimals.bytes().all(|b| b.is_ascii_digit()),
        ("1", decimals) => decimals.bytes().all(|b| b == b'0'),
        _ => false,
    }
}
