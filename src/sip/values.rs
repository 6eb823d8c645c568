//! Header values with a structure of their own: Via, Digest, sec-agree.

use super::uri::host_port;
use super::{Params, find, same_host, split_byte, trim};

/// RFC 3261 20.42
#[derive(Clone, Copy, Debug)]
pub(crate) struct Via<'a> {
    /// `SIP/2.0`, which may hold blanks around the slash.
    protocol: &'a str,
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
        let mut rest = value.strip_prefix("ipsec-3gpp;")?;
        if find(rest.as_bytes(), [b' ', b'\t', b'"', b'<']).is_some() {
            return None;
        }
        let mut entry = Mechanism { name: "ipsec-3gpp", ..Mechanism::default() };
        while !rest.is_empty() {
            let item;
            (item, rest) = split_byte(rest, b';').unwrap_or((rest, ""));
            match item.as_bytes() {
                [b'a', b'l', b'g', b'=', ..] => entry.alg = Some(&item[4..]),
                [b'e', b'a', b'l', b'g', b'=', ..] => entry.ealg = Some(&item[5..]),
                [b'p', b'r', b'o', b't', b'=', ..] => entry.prot = Some(&item[5..]),
                [b'm', b'o', b'd', b'=', ..] => entry.mode = Some(&item[4..]),
                [b'q', b'=', ..] => entry.q = Some(&item[2..]),
                [b's', b'p', b'i', b'-', b'c', b'=', ..] => entry.spi_c = item[6..].parse().ok(),
                [b's', b'p', b'i', b'-', b's', b'=', ..] => entry.spi_s = item[6..].parse().ok(),
                [b'p', b'o', b'r', b't', b'-', b'c', b'=', ..] => {
                    entry.port_c = item[7..].parse().ok()
                }
                [b'p', b'o', b'r', b't', b'-', b's', b'=', ..] => {
                    entry.port_s = item[7..].parse().ok()
                }
                _ => return None,
            }
        }
        Some(entry)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_cut_for_a_mechanism_agrees_with_the_long_way() {
        let text = "ipsec-3gpp;q=0.5;alg=a;ealg=e;prot=p;mod=m;spi-c=1;spi-s=2;port-c=3;port-s=x";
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
