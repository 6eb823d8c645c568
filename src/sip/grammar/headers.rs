//! The grammar of each header that has a [`Name`].

use super::cursor::{Checked, Cursor, TOKEN, demand, is_token};
use super::parameters::{after_semicolons, credentials};
use super::uri::{self, NO_PORT};
use crate::sip::Name::{self, *};
use crate::sip::{Class, find, split_byte, trim};

static WORD: Class = Class::alphanumeric_and(b"-.!%*_+`'~()<>:\\\"/[]?{}");
static HOST: Class = Class::alphanumeric_and(b"-._");
static SERVICE: Class = Class::alphanumeric_and(b"-.:");

/// Whether a message may have only one value of it.
pub(super) fn is_single(name: Name) -> bool {
    const SINGLE: [Name; 19] = [
        From,
        To,
        CallId,
        CSeq,
        MaxForwards,
        ContentLength,
        ContentType,
        ContentDisposition,
        Event,
        Expires,
        GeolocationRouting,
        InfoPackage,
        RAck,
        RSeq,
        RetryAfter,
        SessionExpires,
        Subject,
        SubscriptionState,
        UserAgent,
    ];
    SINGLE.contains(&name)
}

pub(super) fn clause(name: Name) -> &'static str {
    match name {
        CSeq => "RFC 3261 8.1.1.5 and 25.1",
        MaxForwards => "RFC 3261 20.22 and 25.1",
        Contact => "RFC 3261 25.1; RFC 3840 9",
        AcceptContact => "RFC 3841 10",
        Event | SubscriptionState => "RFC 6665 8.4",
        Geolocation => "RFC 6442 4.1",
        GeolocationRouting => "RFC 6442 4.2",
        InfoPackage | RecvInfo => "RFC 6086 9.2",
        PAccessNetworkInfo => "RFC 7315 5.4",
        PAssociatedUri => "RFC 7315 5.1",
        PAssertedIdentity => "RFC 3325 9.1",
        PPreferredIdentity => "RFC 3325 9.2",
        PEarlyMedia => "RFC 5009 9",
        PPreferredService => "RFC 6050 4.2",
        Path => "RFC 3327 4",
        RAck | RSeq => "RFC 3262 10",
        Reason => "RFC 3326 2",
        SecurityClient | SecurityServer | SecurityVerify => "RFC 3329 2.2; TS 33.203 annex H",
        ServiceRoute => "RFC 3608 5",
        SessionExpires => "RFC 4028 4",
        _ => "RFC 3261 25.1",
    }
}

pub(super) fn check<'a>(name: Name, line: &'a str, value: &'a str) -> Checked<'a> {
    match (name, value) {
        (Other, _) => {
            let name = trim(split_byte(line, b':').map_or(line, |(name, _)| name));
            return demand(is_token(name), "a header name that is no token");
        }
        // A challenge is the network's, and may hold keys that no finding should quote.
        (Subject | WwwAuthenticate | ProxyAuthenticate, _)
        | (Contact, "*")
        | (Accept | Allow | Supported | RecvInfo | PEarlyMedia | PAssociatedUri, "") => {
            return Ok(());
        }
        (_, "") => return Err("no value".into()),
        _ => {}
    }
    let text = &mut Cursor { rest: value };
    loop {
        demand(!matches!(text.peek(), None | Some(b',')), "an empty item in a list")?;
        item(name, text)?;
        if text.rest.is_empty() {
            return Ok(());
        }
        demand(text.separator(b','), "text where the value should end")?;
        demand(!is_single(name), "a list where one value belongs")?;
    }
}

fn item<'a>(name: Name, text: &mut Cursor<'a>) -> Checked<'a> {
    const NO_NUMBER: &str = "not a number below 2^32";
    match name {
        CallId => return call_id(text),
        CSeq => return cseq(text),
        RAck => {
            text.number(u32::MAX, NO_NUMBER)?;
            text.blanks();
            return cseq(text);
        }
        MaxForwards => return text.number(255, "not a number up to 255"),
        ContentLength | Expires | RSeq => return text.number(u32::MAX, NO_NUMBER),
        Authorization | ProxyAuthorization => return credentials(text),
        Allow | ContentEncoding | PEarlyMedia | ProxyRequire | Require | Supported
        | Unsupported | GeolocationRouting => return text.token().map(drop),
        PPreferredService => return service(text),
        UserAgent => return products(text),
        Warning => return warning(text),
        PAssertedIdentity | PPreferredIdentity => return address(text, Bare::WithParameters),

        From | To | Contact => address(text, Bare::Allowed)?,
        Route | RecordRoute | Path | ServiceRoute | PAssociatedUri => address(text, Bare::No)?,
        CallInfo | Geolocation => bracketed(text)?,
        Via => via(text)?,
        Accept | ContentType => {
            text.token()?;
            demand(text.separator(b'/'), "a media type without a subtype")?;
            text.token()?;
        }
        AcceptContact => demand(text.take(&TOKEN) == "*", "a value that does not begin with *")?,
        SessionExpires => text.number(u32::MAX, NO_NUMBER)?,
        RetryAfter => {
            text.number(u32::MAX, NO_NUMBER)?;
            if text.rest.trim_ascii_start().starts_with('(') {
                text.blanks();
                text.comment()?;
            }
        }
        ContentDisposition | Event | InfoPackage | PAccessNetworkInfo | Reason | RecvInfo
        | SecurityClient | SecurityServer | SecurityVerify | SubscriptionState | Subject
        | WwwAuthenticate | ProxyAuthenticate | Other => _ = text.token()?,
    }
    after_semicolons(name, text)
}

/// Whether a URI may stand without angle brackets, and whether it then keeps its parameters.
#[derive(PartialEq)]
enum Bare {
    No,
    Allowed,
    WithParameters,
}

fn address<'a>(text: &mut Cursor<'a>, bare: Bare) -> Checked<'a> {
    let mut ahead = *text;
    if ahead.peek() == Some(b'"') {
        ahead.quoted()?;
        ahead.blanks();
    } else {
        while !ahead.take(&TOKEN).is_empty() && ahead.blanks() {}
        if ahead.peek() == Some(b':') && bare != Bare::No {
            let ends: &[char] =
                if bare == Bare::Allowed { &[',', ' ', '\t', ';'] } else { &[',', ' ', '\t'] };
            let uri = text.advance(text.rest.find(ends).unwrap_or(text.rest.len()));
            demand(!uri.contains('?'), "a URI with a ? outside angle brackets")?;
            return uri::check(uri);
        }
        let is_name = !matches!(ahead.peek(), Some(b'<' | b':')) && ahead.rest.contains('<');
        demand(!is_name, "a display name that needs quotes")?;
    }
    *text = ahead;
    bracketed(text)
}

fn bracketed<'a>(text: &mut Cursor<'a>) -> Checked<'a> {
    demand(text.peek() == Some(b'<'), "no URI in angle brackets")?;
    let close = find(text.rest.as_bytes(), [b'>']).ok_or("an angle bracket that is not closed")?;
    uri::check(&text.advance(close + 1)[1..close])
}

fn via<'a>(text: &mut Cursor<'a>) -> Checked<'a> {
    for _ in 0..2 {
        text.token()?;
        demand(text.separator(b'/'), "a protocol that is not name/version/transport")?;
    }
    text.token()?;
    demand(text.blanks(), "no sent-by after the protocol")?;
    host_and_port(text)
}

fn host_and_port<'a>(text: &mut Cursor<'a>) -> Checked<'a> {
    let host = match text.peek() {
        Some(b'[') => text.advance(find(text.rest.as_bytes(), [b']']).map_or(1, |at| at + 1)),
        _ => text.take(&HOST),
    };
    uri::host(host)?;
    if text.separator(b':') { text.number(65535, NO_PORT) } else { Ok(()) }
}

fn call_id<'a>(text: &mut Cursor<'a>) -> Checked<'a> {
    let whole = text.advance(text.rest.len());
    let is_id = match split_byte(whole, b'@') {
        Some((local, host)) => WORD.spells(local) && WORD.spells(host),
        None => WORD.spells(whole),
    };
    demand(is_id, "a character that no Call-ID has")
}

fn cseq<'a>(text: &mut Cursor<'a>) -> Checked<'a> {
    text.number(i32::MAX as u32, "a sequence number that is not a number below 2^31")?;
    demand(text.blanks(), "no method after the number")?;
    text.token().map(drop)
}

fn service<'a>(text: &mut Cursor<'a>) -> Checked<'a> {
    const START: &str = "urn:urn-7:";
    let urn = text.take(&SERVICE);
    let is_service = crate::sip::starts_with_ignore_case(urn, START) && urn.len() > START.len();
    demand(is_service, "not a service identifier that begins with urn:urn-7:")
}

fn products<'a>(text: &mut Cursor<'a>) -> Checked<'a> {
    while let Some(first) = text.peek() {
        if first == b'(' {
            text.comment()?;
        } else {
            text.token()?;
            if text.separator(b'/') {
                text.token()?;
            }
        }
        text.blanks();
    }
    Ok(())
}

fn warning<'a>(text: &mut Cursor<'a>) -> Checked<'a> {
    const FORM: &str = "not a code, an agent and a quoted text";
    text.number(999, FORM)?;
    text.blanks();
    text.advance(text.rest.find(' ').ok_or(FORM)?);
    text.blanks();
    demand(text.peek() == Some(b'"'), FORM)?;
    text.quoted().map(drop)
}
