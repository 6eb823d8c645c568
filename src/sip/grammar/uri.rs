//! The grammar of hosts and of SIP, tel, URN and other URIs.

use super::cursor::{Checked, Problem, demand, is_number};
use super::names::{Names, distinct};
use crate::sip::{Class, find, ip_address, is_host_name, is_label, pieces, split_byte};

static SCHEME: Class = Class::alphanumeric_and(b"+-.");
static USER: Class = Class::alphanumeric_and(b"-_.!~*'()&=+$,;?/");
static PASSWORD: Class = Class::alphanumeric_and(b"-_.!~*'()&=+$,");
static PARAMETER: Class = Class::alphanumeric_and(b"-_.!~*'()[]/:&+$");
static HEADER: Class = Class::alphanumeric_and(b"-_.!~*'()[]/?:+$");
static ANY: Class = Class::alphanumeric_and(b"-_.!~*'();/?:@&=+$,[]#");

pub(super) fn check(uri: &str) -> Checked<'_> {
    by_scheme(uri).map_err(|problem| Problem { uri: Some(uri), ..problem })
}

fn by_scheme(uri: &str) -> Checked<'_> {
    if let Some(rest) = uri.strip_prefix("sip:") {
        return sip(rest);
    }
    let (scheme, rest) = split_byte(uri, b':').unwrap_or_default();
    let is = |name: &str| scheme.eq_ignore_ascii_case(name);
    if is("sip") || is("sips") {
        return sip(rest);
    }
    if is("tel") {
        return tel(rest);
    }
    let has_scheme = SCHEME.spells(scheme) && scheme.as_bytes()[0].is_ascii_alphabetic();
    demand(has_scheme, "a URI without a scheme")?;
    demand(!rest.is_empty(), "a URI that ends after its scheme")?;
    if is("urn") {
        let (namespace, name) = split_byte(rest, b':').unwrap_or_default();
        demand(is_label(namespace) && !name.is_empty(), "a URN without a namespace or a name")?;
    }
    escaped(rest, &ANY)
}

/// Members of the class and `%` escapes.
fn escaped(text: &str, class: &Class) -> Checked<'static> {
    let mut rest = text.as_bytes();
    loop {
        rest = match &rest[class.span(rest)..] {
            [] => return Ok(()),
            [b'%', a, b, rest @ ..] if a.is_ascii_hexdigit() && b.is_ascii_hexdigit() => rest,
            [b'%', ..] => return Err("a % without two hexadecimal digits in a URI".into()),
            _ => return Err("a character that this part of a URI must escape".into()),
        };
    }
}

fn sip(text: &str) -> Checked<'_> {
    let mut rest = text;
    if let Some((userinfo, after)) = split_byte(text, b'@') {
        let (user, password) = split_byte(userinfo, b':').unwrap_or((userinfo, ""));
        demand(!user.is_empty(), "a URI with an @ and no user")?;
        escaped(user, &USER)?;
        escaped(password, &PASSWORD)?;
        rest = after;
    }
    if let Some((before, headers)) = split_byte(rest, b'?') {
        for header in headers.split('&') {
            let (name, value) = split_byte(header, b'=').unwrap_or_default();
            demand(!name.is_empty(), "a URI header that is not name=value")?;
            escaped(name, &HEADER).and(escaped(value, &HEADER))?;
        }
        rest = before;
    }
    let (place, params) = rest.split_at(find(rest.as_bytes(), [b';']).unwrap_or(rest.len()));
    let host_end = match place.starts_with('[') {
        true => find(place.as_bytes(), [b']']).map(|at| at + 1),
        false => find(place.as_bytes(), [b':']),
    };
    let (name, port) = place.split_at(host_end.unwrap_or(place.len()));
    host(name)?;
    let has_port = || port.strip_prefix(':').is_some_and(|port| is_number(port, 65535));
    demand(port.is_empty() || has_port(), NO_PORT)?;
    if params.is_empty() { Ok(()) } else { parameters(params, &mut Names::new()) }
}

pub(super) const NO_PORT: &str = "a port that is not a number up to 65535";

/// `text` is empty or begins with a semicolon.
fn parameters<'a>(text: &'a str, names: &mut Names<'a>) -> Checked<'a> {
    for parameter in pieces(text, b';').skip(1) {
        let (name, value) = split_byte(parameter, b'=').unwrap_or((parameter, "-"));
        demand(!name.is_empty() && !value.is_empty(), "an empty URI parameter or value")?;
        let values = if name.eq_ignore_ascii_case("isub") { &ANY } else { &PARAMETER };
        escaped(name, &PARAMETER).and(escaped(value, values))?;
        names.push(name);
    }
    distinct(names)
}

/// RFC 3966 3
fn tel(text: &str) -> Checked<'_> {
    let (number, params) = text.split_at(find(text.as_bytes(), [b';']).unwrap_or(text.len()));
    let (is_global, number) = (number.starts_with('+'), number.strip_prefix('+').unwrap_or(number));
    let is_digit = |b: u8| b.is_ascii_digit() || !is_global && b"abcdefABCDEF*#".contains(&b);
    let number = crate::sip::percent_decode(number);
    let mut digits = number.bytes().filter(|b| !b"-.()".contains(b)).peekable();
    demand(digits.peek().is_some() && digits.all(is_digit), "a tel URI without a number")?;
    let mut names = Names::new();
    parameters(params, &mut names)?;
    let has_context = names.iter().any(|it| it.eq_ignore_ascii_case("phone-context"));
    demand(is_global || has_context, "a local number without phone-context")
}

fn is_ipv4(host: &str) -> bool {
    let octets = pieces(host, b'.').map(|octet| octet.len() <= 3 && is_number(octet, 255));
    octets.eq([true; 4])
}

pub(super) fn host(host: &str) -> Checked<'static> {
    let is_host = match host.as_bytes() {
        [b'[', .., b']'] => ip_address(&host[1..host.len() - 1]).is_some_and(|it| it.is_ipv6()),
        _ => is_host_name(host) || is_ipv4(host),
    };
    demand(is_host, "a host that is no name, IPv4 address or IPv6 address in brackets")
}
