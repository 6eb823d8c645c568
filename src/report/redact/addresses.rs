//! Stand-ins for IP addresses. Each group keeps its number of digits, so every spelling keeps its length.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::{Redactor, span};

/// The address that `text` begins with, and its length.
pub(super) fn address_at(text: &[u8]) -> Option<(IpAddr, usize)> {
    let text = &text[..text.len().min(48)];
    let parsed = |length: usize| {
        let is_whole = !text.get(length).is_some_and(u8::is_ascii_alphanumeric);
        let address = str::from_utf8(&text[..length]).ok().filter(|_| is_whole)?.parse().ok()?;
        Some((address, length))
    };
    let dotted = span(text, |it| it.is_ascii_digit() || *it == b'.');
    let with_colons = span(text, |it| it.is_ascii_hexdigit() || *it == b':');
    // The shortest are `1::` and `1.1.1.1`.
    if dotted < 7 && text[..with_colons].iter().filter(|it| **it == b':').count() < 2 {
        return None;
    }
    let ends_dotted = matches!(text[with_colons..], [b'.', b'0'..=b'9', ..]);
    // A full stop, a colon or a port may follow.
    let before = |mark: u8, end: usize| text[..end].iter().rposition(|it| *it == mark);
    let v4 = || parsed(dotted).or_else(|| parsed(before(b'.', dotted)?));
    let v6 = || parsed(with_colons).or_else(|| parsed(before(b':', with_colons)?));
    v4().or_else(|| v6().filter(|_| !ends_dotted))
}

impl Redactor {
    /// Of the same family. Addresses in one /64 stay in one.
    pub(crate) fn address(&mut self, address: IpAddr) -> IpAddr {
        match address {
            _ if address.is_unspecified() || address.is_loopback() => address,
            IpAddr::V4(address) => self.v4(address).into(),
            IpAddr::V6(address) => match address.to_ipv4_mapped() {
                Some(inner) => self.v4(inner).to_ipv6_mapped().into(),
                None => self.v6(address).into(),
            },
        }
    }

    pub(super) fn knows_address(&self, address: Ipv4Addr) -> bool {
        let groups = address.octets().map(u16::from);
        self.stand_ins.knows(("IPv4", shape(&groups.map(octet_range))), &key(&groups))
    }

    fn v4(&mut self, address: Ipv4Addr) -> Ipv4Addr {
        self.groups("IPv4", address.octets().map(u16::from), octet_range).map(|it| it as u8).into()
    }

    fn v6(&mut self, address: Ipv6Addr) -> Ipv6Addr {
        let [a, b, c, d, e, f, g, h] = address.segments();
        let [a, b, c, d] = self.groups("prefix", [a, b, c, d], segment_range);
        let [e, f, g, h] = self.groups("interface", [e, f, g, h], segment_range);
        Ipv6Addr::new(a, b, c, d, e, f, g, h)
    }

    fn groups(
        &mut self,
        name: &'static str,
        old: [u16; 4],
        range: fn(u16) -> (u16, u16),
    ) -> [u16; 4] {
        let ranges = old.map(range);
        let nth = |mut number: usize| {
            let mut new = [0; 4];
            for (group, (first, count)) in new.iter_mut().zip(ranges).rev() {
                *group = first + (number % usize::from(count)) as u16;
                number /= usize::from(count);
            }
            new
        };
        nth(self.stand_ins.number((name, shape(&ranges)), &key(&old), |it| nth(it) != old))
    }

    /// `text` is a spelling of `address`.
    pub(super) fn respell(&mut self, text: &mut [u8], address: IpAddr) {
        match self.address(address) {
            IpAddr::V4(new) => text.copy_from_slice(new.to_string().as_bytes()),
            IpAddr::V6(new) => {
                let written = text.split_mut(|it| *it == b':');
                let written = written.filter(|group| group.iter().any(|it| *it != b'0'));
                for (group, new) in written.zip(new.segments().into_iter().filter(|it| *it != 0)) {
                    let digits = format!("{new:04x}");
                    group.copy_from_slice(&digits.as_bytes()[4 - group.len()..]);
                }
            }
        }
    }
}

/// The first number with as many digits, and how many there are.
fn octet_range(octet: u16) -> (u16, u16) {
    match octet {
        ..10 => (1, 9),
        10..100 => (10, 90),
        _ => (128, 96),
    }
}

fn segment_range(segment: u16) -> (u16, u16) {
    match segment {
        0 => (0, 1),
        0x1..0x10 => (0x1, 0xf),
        0x10..0x100 => (0x10, 0xf0),
        0x100..0x1000 => (0x100, 0xf00),
        _ => (0x3fff, 0xb000),
    }
}

fn shape(ranges: &[(u16, u16); 4]) -> usize {
    ranges.iter().fold(0, |shape, (first, _)| shape << 5 | first.leading_zeros() as usize)
}

fn key(groups: &[u16; 4]) -> Vec<u8> {
    groups.iter().flat_map(|group| group.to_be_bytes()).collect()
}
