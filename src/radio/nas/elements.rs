//! The information elements of a NAS message (TS 24.007 11.2). `None` means that one is cut off.

use std::net::{IpAddr, Ipv4Addr};

use super::Address;

pub(super) struct Octets<'a>(&'a [u8]);

/// What a message's optional elements cannot say about their own lengths.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// Identifiers without a length octet, and the lengths of their values.
    pub fixed: &'static [(u8, usize)],
    /// Identifiers from 0x70 to 0x7f have two length octets.
    pub has_long: bool,
}

impl<'a> Octets<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Octets<'a> {
        Octets(bytes)
    }

    pub(super) fn peek(&self) -> Option<u8> {
        self.0.first().copied()
    }

    pub(super) fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    pub(super) fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    /// A value behind one length octet.
    pub(super) fn short(&mut self) -> Option<&'a [u8]> {
        let length = self.byte()?;
        self.take(length.into())
    }

    /// A value behind two length octets.
    pub(super) fn long(&mut self) -> Option<&'a [u8]> {
        let length = u16::from_be_bytes([self.byte()?, self.byte()?]);
        self.take(length.into())
    }

    /// Visits the optional elements. One of a single octet comes with its identifier in the high
    /// half, such as 0x80, and its value in an octet of its own. Only the first of each counts.
    pub(super) fn optional(
        &mut self,
        layout: Layout,
        mut visit: impl FnMut(u8, &'a [u8]),
    ) -> Option<()> {
        const HALVES: &[u8; 16] = &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
        let mut is_seen = [false; 256];
        while let Some(first) = self.byte() {
            let fixed = layout.fixed.iter().find(|(id, _)| *id == first);
            let (id, value) = match (first, fixed) {
                // A modem's padding.
                (0, _) => return self.0.iter().all(|byte| *byte == 0).then_some(()),
                (0x80.., _) => (first & 0xf0, &HALVES[usize::from(first & 0xf)..][..1]),
                (_, Some((_, length))) => (first, self.take(*length)?),
                (0x70.., _) if layout.has_long => (first, self.long()?),
                _ => (first, self.short()?),
            };
            if !std::mem::replace(&mut is_seen[usize::from(id)], true) {
                visit(id, value);
            }
        }
        Some(())
    }
}

/// An APN or DNN: labels behind their lengths (TS 23.003 9.1). What is no letter of a name is escaped.
pub(super) fn network_name(bytes: &[u8]) -> String {
    let (mut octets, mut labels) = (Octets(bytes), Vec::new());
    while octets.peek().is_some() {
        let Some(label) = octets.short() else { return bytes.escape_ascii().to_string() };
        labels.push(label.escape_ascii().to_string());
    }
    labels.join(".")
}

/// The single local address in the first filter of a traffic flow template (TS 24.008 10.5.6.12).
pub(super) fn local_address(template: &[u8]) -> Option<IpAddr> {
    let mut filter = Octets(Octets(template.get(3..)?).short()?);
    loop {
        let kind = filter.byte()?;
        let value = filter.take(match kind {
            0x30 => 1,
            0x40 | 0x50 | 0x70 => 2,
            0x80 => 3,
            0x41 | 0x51 | 0x60 => 4,
            0x10 | 0x11 => 8,
            0x21 | 0x23 => 17,
            0x20 => 32,
            _ => return None,
        })?;
        match (kind, value) {
            (0x11, &[a, b, c, d, 255, 255, 255, 255]) => return Some([a, b, c, d].into()),
            (0x23, [address @ .., 128]) => return Some((*address.first_chunk::<16>()?).into()),
            _ => {}
        }
    }
}

/// TS 24.301 9.9.4.9 and TS 24.501 9.11.4.10.
pub(super) fn address(bytes: &[u8]) -> Option<Address> {
    let (kind, rest) = bytes.split_first()?;
    let (interface, v4) = match kind & 7 {
        1 => (None, rest.first_chunk::<4>()),
        2 => (rest.first_chunk(), None),
        3 => (rest.first_chunk(), rest.get(8..)?.first_chunk()),
        _ => return None,
    };
    Some(Address {
        // Zeros stand for an address that DHCP is to give.
        v4: v4.map(|v4| Ipv4Addr::from(*v4)).filter(|v4| !v4.is_unspecified()),
        interface: interface.map(|id| u64::from_be_bytes(*id)),
    })
}
