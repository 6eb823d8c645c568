//! SIP, tel and other URIs, and their comparison by meaning.

use std::borrow::Cow;
use std::net::IpAddr;

use nom::bytes::complete::take_while1;
use nom::character::complete::char;
use nom::sequence::terminated;
use nom::{IResult, Parser};

use super::{Params, find, split_byte, trim};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Uri<'a> {
    pub scheme: &'a str,
    /// The user of a SIP URI, the number of a tel URI, else all after the scheme.
    pub user: &'a str,
    /// Without the brackets of an IPv6 reference. Empty unless the scheme is SIP.
    pub host: &'a str,
    pub port: Option<&'a str>,
    pub params: Params<'a>,
}

/// RFC 3986 3.1
fn scheme(input: &str) -> IResult<&str, &str> {
    terminated(
        take_while1(|c: char| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.')),
        char(':'),
    )
    .parse(input)
}

/// `hostport` (RFC 3261 25.1)
pub(crate) fn host_port(text: &str) -> (&str, Option<&str>) {
    if let Some((host, rest)) = text.strip_prefix('[').and_then(|rest| split_byte(rest, b']')) {
        return (host, trim(rest).strip_prefix(':').map(trim));
    }
    match split_byte(text, b':') {
        Some((host, port)) => (trim(host), Some(trim(port))),
        None => (text, None),
    }
}

impl<'a> Uri<'a> {
    pub(crate) fn parse(text: &'a str) -> Option<Self> {
        let usual = text.strip_prefix("sip:").map(|rest| (rest, "sip"));
        let (rest, scheme) = usual.or_else(|| scheme(text).ok())?;
        let mut uri = Uri { scheme, user: rest, host: "", port: None, params: Params::new("") };
        if uri.is_sip() {
            let (user, rest) = split_byte(rest, b'@').unwrap_or(("", rest));
            let rest = find(rest.as_bytes(), [b'?']).map_or(rest, |at| &rest[..at]);
            let (host, params) = split_byte(rest, b';').unwrap_or((rest, ""));
            (uri.host, uri.port) = host_port(host);
            (uri.user, uri.params) = (user, Params::new(params));
        } else if uri.is_tel() {
            (uri.user, uri.params) = Params::split(rest);
        }
        Some(uri)
    }

    pub(crate) fn is_sip(&self) -> bool {
        self.scheme.eq_ignore_ascii_case("sip") || self.scheme.eq_ignore_ascii_case("sips")
    }

    pub(crate) fn is_tel(&self) -> bool {
        self.scheme.eq_ignore_ascii_case("tel")
    }

    pub(crate) fn port_number(&self) -> Option<u16> {
        self.port?.parse().ok()
    }

    /// The user part without its own parameters: the dialled digits, if any.
    pub(crate) fn number(&self) -> &'a str {
        split_byte(self.user, b';').map_or(self.user, |(number, _)| number)
    }

    /// RFC 3261 19.1.4 and RFC 3966 4. A parameter that only one side has is
    /// ignored, unless it changes where the URI leads.
    fn same_as(&self, other: &Uri<'_>) -> bool {
        let same_user = if self.is_sip() {
            percent_decode(self.user) == percent_decode(other.user)
        } else if self.is_tel() {
            let significant = |b: &u8| !matches!(b, b'-' | b'.' | b'(' | b')');
            self.user.bytes().filter(significant).eq(other.user.bytes().filter(significant))
        } else {
            self.user.eq_ignore_ascii_case(other.user)
        };
        let agrees = |ours: Params<'_>, theirs: Params<'_>| {
            ours.iter().take(64).all(|(name, value)| match theirs.get(name) {
                Some(other) => percent_decode(value).eq_ignore_ascii_case(&percent_decode(other)),
                None => !["user", "ttl", "method", "maddr", "gr", "phone-context"]
                    .iter()
                    .any(|p| p.eq_ignore_ascii_case(name)),
            })
        };
        same_user
            && self.scheme.eq_ignore_ascii_case(other.scheme)
            && same_host(self.host, other.host)
            && (self.port == other.port
                || self.port_number().is_some_and(|port| Some(port) == other.port_number()))
            && agrees(self.params, other.params)
            && agrees(other.params, self.params)
    }
}

pub(crate) fn same_uri(a: &str, b: &str) -> bool {
    a == b || Uri::parse(a).zip(Uri::parse(b)).is_some_and(|(a, b)| a.same_as(&b))
}

/// Names ignore case; addresses are compared as numbers.
pub(crate) fn same_host(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b) || a.parse::<IpAddr>().is_ok_and(|a| b.parse() == Ok(a))
}

pub(crate) fn percent_decode(text: &str) -> Cow<'_, str> {
    if find(text.as_bytes(), [b'%']).is_none() {
        return Cow::Borrowed(text);
    }
    let mut decoded = Vec::with_capacity(text.len());
    let mut rest = text.as_bytes();
    while let Some((&byte, tail)) = rest.split_first() {
        let mut escaped = [byte];
        let is_escape = byte == b'%'
            && tail
                .get(..2)
                .is_some_and(|digits| hex::decode_to_slice(digits, &mut escaped).is_ok());
        decoded.push(if is_escape { escaped[0] } else { byte });
        rest = if is_escape { &tail[2..] } else { tail };
    }
    Cow::Owned(String::from_utf8_lossy(&decoded).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spelling_does_not_change_a_uri() {
        for (a, b) in [
            ("sip:%61@[2001:db8::1]:5060;lr;x=1", "SIP:a@[2001:DB8:0:0:0:0:0:1]:5060;X=1"),
            ("tel:+1-555-0100", "tel:+15550100"),
            ("urn:service:sos", "URN:Service:SOS"),
        ] {
            assert!(same_uri(a, b), "{a} {b}");
        }
    }

    #[test]
    fn meaning_does() {
        for (a, b) in [
            ("sip:a@h", "sip:A@h"),
            ("sip:h", "sip:h:5060"),
            ("sip:a@h", "sip:a@h;gr=x"),
            ("sip:h;x=1", "sip:h;x=2"),
        ] {
            assert!(!same_uri(a, b), "{a} {b}");
        }
    }

    #[test]
    fn user_part_may_hold_parameters() {
        let uri = Uri::parse("sip:112;phone-context=h@[::1]:70;user=phone?x=y").unwrap();
        assert_eq!(
            (uri.number(), uri.host, uri.port_number(), uri.params.get("user")),
            ("112", "::1", Some(70), Some("phone"))
        );
    }
}
