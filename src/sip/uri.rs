//! SIP, tel and other URIs, and their comparison by meaning.

use std::borrow::Cow;

use nom::bytes::complete::take_while1;
use nom::character::complete::char;
use nom::sequence::terminated;
use nom::{IResult, Parser};

use super::{Params, find, host_port, same_host, same_number, split_byte};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Uri<'a> {
    pub scheme: &'a str,
    /// The user of a SIP URI, the number of a tel URI, else all after the scheme.
    pub user: &'a str,
    /// Without the brackets of an IPv6 reference. Empty unless the scheme is SIP.
    pub host: &'a str,
    pub port: Option<&'a str>,
    pub params: Params<'a>,
    /// What follows the `?` of a SIP URI.
    pub headers: &'a str,
}

/// RFC 3986 3.1
fn scheme(input: &str) -> IResult<&str, &str> {
    terminated(
        take_while1(|c: char| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.')),
        char(':'),
    )
    .parse(input)
}

impl<'a> Uri<'a> {
    pub(crate) fn parse(text: &'a str) -> Option<Self> {
        let usual = text.strip_prefix("sip:").map(|rest| (rest, "sip"));
        let (rest, scheme) = usual.or_else(|| scheme(text).ok())?;
        let mut uri =
            Uri { scheme, user: rest, host: "", port: None, params: Params::new(""), headers: "" };
        if uri.is_sip() {
            let (user, rest) = split_byte(rest, b'@').unwrap_or(("", rest));
            let (rest, headers) = split_byte(rest, b'?').unwrap_or((rest, ""));
            let (host, params) = split_byte(rest, b';').unwrap_or((rest, ""));
            (uri.host, uri.port) = host_port(host);
            (uri.user, uri.params, uri.headers) = (user, Params::new(params), headers);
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

    fn same_as(&self, other: &Uri<'_>) -> bool {
        self.scheme.eq_ignore_ascii_case(other.scheme)
            && match () {
                _ if self.is_sip() => self.same_sip(other),
                _ if self.is_tel() => self.same_tel(other),
                _ if self.scheme.eq_ignore_ascii_case("urn") => same_urn(self.user, other.user),
                _ => octets(self.user).eq(octets(other.user)),
            }
    }

    /// RFC 3261 19.1.4. A parameter that only one side has is ignored, unless it changes where the
    /// URI leads, as `gr` does too (RFC 5627 3.1).
    fn same_sip(&self, other: &Uri<'_>) -> bool {
        const DECISIVE: [&str; 6] = ["transport", "user", "ttl", "method", "maddr", "gr"];
        let same_param =
            |name: &str, ours: Option<&str>, theirs: Option<&str>| match ours.zip(theirs) {
                Some((ours, theirs)) => {
                    same_text(ours, theirs) || name == "ttl" && same_number(ours, theirs)
                }
                None => !DECISIVE.iter().any(|decisive| same_text(decisive, name)),
            };
        let headers = |text| Params::separated_by(b'&', text);
        let same_port = self.port == other.port
            || self.port.zip(other.port).is_some_and(|(ours, theirs)| same_number(ours, theirs));
        (self.user == other.user || octets(self.user).eq(octets(other.user)))
            && same_host(self.host, other.host)
            && same_port
            && self.params.agree(other.params, same_param)
            && headers(self.headers).agree(headers(other.headers), |_, ours, theirs| {
                ours.zip(theirs).is_some_and(|(ours, theirs)| same_text(ours, theirs))
            })
    }

    /// RFC 3966 4
    fn same_tel(&self, other: &Uri<'_>) -> bool {
        let same_digits = |ours: &str, theirs: &str| {
            let digits = |text| percent_decode(text).replace(['-', '.', '(', ')'], "");
            digits(ours).eq_ignore_ascii_case(&digits(theirs))
        };
        same_digits(self.user, other.user)
            && self.params.agree(other.params, |name, ours, theirs| {
                let Some((ours, theirs)) = ours.zip(theirs) else { return false };
                let is_number = ours.starts_with('+') || name.eq_ignore_ascii_case("ext");
                if is_number { same_digits(ours, theirs) } else { same_text(ours, theirs) }
            })
    }
}

fn same_text(a: &str, b: &str) -> bool {
    percent_decode(a).eq_ignore_ascii_case(&percent_decode(b))
}

/// Letter case counts after the namespace (RFC 8141 3.1), unless that says otherwise.
fn same_urn(a: &str, b: &str) -> bool {
    const CASELESS: [&str; 4] = ["service", "uuid", "urn-7", "gsma"];
    let (Some(a), Some(b)) = (split_byte(a, b':'), split_byte(b, b':')) else { return a == b };
    let is_caseless = CASELESS.iter().any(|namespace| namespace.eq_ignore_ascii_case(a.0));
    a.0.eq_ignore_ascii_case(b.0) && (a.1 == b.1 || is_caseless && a.1.eq_ignore_ascii_case(b.1))
}

/// Each byte that the text stands for, and whether it was written as an escape.
fn unescaped(text: &str) -> impl Iterator<Item = (u8, bool)> {
    let mut rest = text.as_bytes();
    std::iter::from_fn(move || {
        let (&byte, tail) = rest.split_first()?;
        let mut escaped = [byte];
        let is_escape = byte == b'%'
            && tail
                .get(..2)
                .is_some_and(|digits| hex::decode_to_slice(digits, &mut escaped).is_ok());
        rest = if is_escape { &tail[2..] } else { tail };
        Some((if is_escape { escaped[0] } else { byte }, is_escape))
    })
}

/// As [`unescaped`], but only a reserved character differs from its escape.
fn octets(text: &str) -> impl Iterator<Item = (u8, bool)> {
    unescaped(text).map(|(byte, is_escape)| (byte, is_escape && b";/?:@&=+$,".contains(&byte)))
}

pub(crate) fn same_uri(a: &str, b: &str) -> bool {
    a == b || Uri::parse(a).zip(Uri::parse(b)).is_some_and(|(a, b)| a.same_as(&b))
}

pub(crate) fn percent_decode(text: &str) -> Cow<'_, str> {
    if find(text.as_bytes(), [b'%']).is_none() {
        return Cow::Borrowed(text);
    }
    let decoded: Vec<u8> = unescaped(text).map(|(byte, _)| byte).collect();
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
            ("tel:7a;phone-context=+4-9;ext=1", "tel:7A;EXT=1;phone-context=+49"),
            ("sip:h:05060?a=b&c=%64", "sip:h:5060;x?c=d&a=b"),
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
            ("sip:h", "sip:h;transport=udp"),
            ("sip:h", "sip:h?a=b"),
            ("sip:h", "sips:h"),
            ("sip:%2B1@h", "sip:+1@h"),
            ("sip:a:p@h", "sip:a@h"),
            ("tel:+1", "tel:+1;x=1"),
            ("urn:a:b", "urn:a:B"),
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
