//! Hosts: names, and addresses of either family.

use std::net::{IpAddr, Ipv6Addr};

use super::{Class, split_byte, trim};

static LABEL: Class = Class::alphanumeric_and(b"-");
/// The value of each hexadecimal digit; 16 for any other byte.
static DIGITS: [u8; 256] = {
    let (mut values, mut byte) = ([16; 256], 0);
    while byte < 128 {
        if let Some(value) = (byte as u8 as char).to_digit(16) {
            values[byte] = value as u8;
        }
        byte += 1;
    }
    values
};

/// `hostport` (RFC 3261 25.1)
#[inline]
pub(crate) fn host_port(text: &str) -> (&str, Option<&str>) {
    if let Some((host, rest)) = text.strip_prefix('[').and_then(|rest| split_byte(rest, b']')) {
        return (host, trim(rest).strip_prefix(':').map(trim));
    }
    match split_byte(text, b':') {
        Some((host, port)) => (trim(host), Some(trim(port))),
        None => (text, None),
    }
}

/// `None` if the host is no IP address. It has no brackets.
pub(crate) fn ip_address(host: &str) -> Option<IpAddr> {
    hexadecimal_groups(host).map(IpAddr::V6).or_else(|| host.parse().ok())
}

/// An IPv6 address without a dotted end. The standard parser tries for one in every group, and
/// takes several times as long.
fn hexadecimal_groups(text: &str) -> Option<Ipv6Addr> {
    let (mut groups, mut count, mut gap) = ([0; 8], 0, None);
    let mut rest = text.as_bytes();
    loop {
        let (mut value, mut digits) = (0u16, 0);
        while digits < 4
            && let Some(digit @ ..16) = rest.get(digits).map(|it| DIGITS[usize::from(*it)])
        {
            (value, digits) = (value << 4 | u16::from(digit), digits + 1);
        }
        *groups.get_mut(count).filter(|_| digits > 0)? = value;
        count += 1;
        rest = match &rest[digits..] {
            [] => break,
            [b':', b':', rest @ ..] if gap.replace(count).is_none() => rest,
            [b':', rest @ ..] => rest,
            _ => return None,
        };
    }
    let gap = if count == 8 { gap.is_none().then_some(8)? } else { gap? };
    for from in (gap..count).rev() {
        groups[from + 8 - count] = std::mem::take(&mut groups[from]);
    }
    Some(groups.into())
}

/// Names ignore case; addresses are compared as numbers.
pub(crate) fn same_host(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b) || ip_address(a).is_some_and(|a| ip_address(b) == Some(a))
}

/// The label that `text` begins with, and what follows it. No hyphen stands at a label's ends.
#[inline]
fn split_label(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let (label, after) = text.split_at(LABEL.span(text));
    (!matches!(label, [] | [b'-', ..] | [.., b'-'])).then_some((label, after))
}

/// `domainlabel` (RFC 3261 25.1)
pub(crate) fn is_label(text: &str) -> bool {
    matches!(split_label(text.as_bytes()), Some((_, [])))
}

/// The last label begins with a letter, which tells a name from a garbled address.
pub(crate) fn is_host_name(host: &str) -> bool {
    let mut rest = host.as_bytes();
    loop {
        rest = match split_label(rest) {
            Some(([initial, ..], [] | [b'.'])) => return initial.is_ascii_alphabetic(),
            Some((_, [b'.', rest @ ..])) => rest,
            _ => return false,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_those_of_the_standard_parser() {
        let mut random = fastrand::Rng::with_seed(1);
        let pieces = ["1:", "a0:", "FFFF:", "0db8:", "2001:", ":", "7", "00000", "1.2.3.4", "g"];
        let mut short_cuts = 0;
        for _ in 0..50_000 {
            let length = random.usize(..11);
            let text: String =
                (0..length).map(|_| pieces[random.usize(..10).min(random.usize(..14))]).collect();
            assert_eq!(ip_address(&text), text.parse().ok(), "{text}");
            short_cuts += usize::from(hexadecimal_groups(&text).is_some());
        }
        assert!(short_cuts > 100, "{short_cuts}");
    }

    #[test]
    fn name_has_labels_of_which_the_last_is_no_number() {
        assert!(["a", "a.", "3gpp.org", "a-1.b--c.D9"].into_iter().all(is_host_name));
        let others = ["", ".", "a..", ".a", "a..b", "-a", "a-", "a-.b", "a.-b", "a.3g", "a_b", "é"];
        assert!(!others.into_iter().any(is_host_name));
    }
}
