//! Header values with a structure of their own: Via, Digest, sec-agree.

use super::{Class, Params, find, host_port, same_host, split_byte, trim};

/// RFC 3261 20.42
#[derive(Clone, Copy, Debug)]
pub(crate) struct Via<'a> {
    /// `SIP/2.0`, which may hold blanks around the slash.
    pub(super) protocol: &'a str,
    pub transport: &'a str,
    pub sent_by: &'a str,
    pub host: &'a str,
    pub port: Option<&'a str>,
    pub params: Params<'a>,
}

impl<'a> Via<'a> {
    pub(crate) fn parse(value: &'a str) -> Self {
        let (main, params) = Params::split(value);
        let usual =
            main.strip_prefix("SIP/2.0/").filter(|rest| find(rest.as_bytes(), [b'/']).is_none());
        let (protocol, rest) = usual
            .map(|_| "SIP/2.0".len())
            .or_else(|| main.rfind('/'))
            .map_or(("", main), |at| (&main[..at], trim(&main[at + 1..])));
        let (transport, sent_by) =
            rest.split_at(rest.bytes().position(|b| b.is_ascii_whitespace()).unwrap_or(rest.len()));
        let sent_by = trim(sent_by);
        let (host, port) = host_port(sent_by);
        Via { protocol, transport, sent_by, host, port, params }
    }

    pub(crate) fn is_sip_2(&self) -> bool {
        split_byte(self.protocol, b'/').is_some_and(|(name, version)| {
            trim(name).eq_ignore_ascii_case("SIP") && trim(version) == "2.0"
        })
    }

    pub(crate) fn port_number(&self) -> Option<u16> {
        self.port?.parse().ok()
    }

    /// An absent port stands for 5060.
    pub(crate) fn same_sent_by(&self, other: &Via<'_>) -> bool {
        same_host(self.host, other.host)
            && self.port.unwrap_or("5060").trim_start_matches('0')
                == other.port.unwrap_or("5060").trim_start_matches('0')
    }
}

/// Credentials or a challenge (RFC 3261 22.4).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Digest<'a> {
    pub scheme: &'a str,
    pub params: Params<'a>,
}

impl<'a> Digest<'a> {
    pub(crate) fn parse(value: &'a str) -> Self {
        let (scheme, params) = value
            .split_at(value.bytes().position(|b| b.is_ascii_whitespace()).unwrap_or(value.len()));
        Digest { scheme, params: Params::separated_by(b',', params) }
    }
}

/// One entry of Security-Client, Security-Server or Security-Verify
/// (RFC 3329 2.2; TS 33.203 annex H).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Mechanism<'a> {
    pub name: &'a str,
    pub alg: Option<&'a str>,
    pub ealg: Option<&'a str>,
    pub prot: Option<&'a str>,
    pub mode: Option<&'a str>,
    pub q: Option<&'a str>,
    pub spi_c: Option<u32>,
    pub spi_s: Option<u32>,
    pub port_c: Option<u16>,
    pub port_s: Option<u16>,
}

impl<'a> Mechanism<'a> {
    pub(crate) fn parse(value: &'a str) -> Self {
        Mechanism::usual(value).unwrap_or_else(|| Mechanism::any(value))
    }

    /// An entry in lower case, without blanks, quotes or unknown parameters: nearly every one.
    fn usual(value: &'a str) -> Option<Self> {
        static WORD: Class = Class::alphanumeric_and(b"-.");
        let mut entry = Mechanism { name: "ipsec-3gpp", ..Mechanism::default() };
        let mut rest = value.strip_prefix(entry.name)?.as_bytes();
        let word = |to: &mut Option<&'a str>, rest: &'a [u8]| {
            let (start, length) = (value.len() - rest.len(), WORD.span(rest));
            *to = value.get(start..start + length);
            &rest[length..]
        };
        loop {
            rest = match rest {
                [] => return Some(entry),
                [b';', b'a', b'l', b'g', b'=', rest @ ..] => word(&mut entry.alg, rest),
                [b';', b'e', b'a', b'l', b'g', b'=', rest @ ..] => word(&mut entry.ealg, rest),
                [b';', b'p', b'r', b'o', b't', b'=', rest @ ..] => word(&mut entry.prot, rest),
                [b';', b'm', b'o', b'd', b'=', rest @ ..] => word(&mut entry.mode, rest),
                [b';', b'q', b'=', rest @ ..] => word(&mut entry.q, rest),
                [b';', b's', b'p', b'i', b'-', side, b'=', rest @ ..] => {
                    number([&mut entry.spi_c, &mut entry.spi_s], *side, rest)?
                }
                [b';', b'p', b'o', b'r', b't', b'-', side, b'=', rest @ ..] => {
                    number([&mut entry.port_c, &mut entry.port_s], *side, rest)?
                }
                _ => return None,
            };
        }
    }

    fn any(value: &'a str) -> Self {
        let (name, params) = Params::split(value);
        let mut entry = Mechanism { name, ..Mechanism::default() };
        for (name, value) in params.iter() {
            let mut lower = [0; 6];
            let Some(lower) = lower.get_mut(..name.len()) else { continue };
            lower
                .iter_mut()
                .zip(name.bytes())
                .for_each(|(to, from)| *to = from.to_ascii_lowercase());
            match &*lower {
                b"alg" => entry.alg = Some(value),
                b"ealg" => entry.ealg = Some(value),
                b"prot" => entry.prot = Some(value),
                b"mod" => entry.mode = Some(value),
                b"q" => entry.q = Some(value),
                b"spi-c" => entry.spi_c = value.parse().ok(),
                b"spi-s" => entry.spi_s = value.parse().ok(),
                b"port-c" => entry.port_c = value.parse().ok(),
                b"port-s" => entry.port_s = value.parse().ok(),
                _ => {}
            }
        }
        entry
    }

    pub(crate) fn is_ipsec(&self) -> bool {
        self.name.eq_ignore_ascii_case("ipsec-3gpp")
    }
}

/// Reads the client's or the server's number, and returns what follows it.
#[inline(always)]
fn number<'a, N: TryFrom<u64>>(
    to: [&mut Option<N>; 2],
    side: u8,
    text: &'a [u8],
) -> Option<&'a [u8]> {
    let (mut value, mut digits) = (0, 0);
    while digits < 10
        && let Some(digit @ b'0'..=b'9') = text.get(digits)
    {
        (value, digits) = (value * 10 + u64::from(digit - b'0'), digits + 1);
    }
    *to[b"cs".iter().position(|it| *it == side && digits > 0)?] = value.try_into().ok();
    Some(&text[digits..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_cut_for_a_mechanism_agrees_with_the_long_way() {
        let text =
            "ipsec-3gpp;q=0.5;alg=a;ealg=e;prot=p;mod=m;spi-c=1;spi-s=2;port-c=3;port-s=65536";
        assert_eq!(Mechanism::usual(text), Some(Mechanism::any(text)));
        assert_eq!(Mechanism::usual("ipsec-3gpp;alg=a ;spi-c=1"), None);
    }

    #[test]
    fn via_allows_blanks_everywhere() {
        let via = Via::parse("SIP / 2.0 / UDP [::1] : 5062 ; branch = z9hG4bK1");
        assert!(via.is_sip_2());
        assert_eq!(
            (via.transport, via.host, via.port_number(), via.params.get("branch")),
            ("UDP", "::1", Some(5062), Some("z9hG4bK1"))
        );
    }

    #[test]
    fn mechanism_reads_its_numbers() {
        let entry = Mechanism::parse("ipsec-3gpp; ALG=hmac-md5-96; spi-c=4294967295; port-s=70000");
        assert_eq!(
            (entry.alg, entry.spi_c, entry.port_s),
            (Some("hmac-md5-96"), Some(u32::MAX), None)
        );
    }
}
