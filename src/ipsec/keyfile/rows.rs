//! What key files hold, and which SAs that is meant for.

use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;

use foldhash::HashMap;

use crate::ipsec::algorithm::Keys;
use crate::ipsec::table::SaId;

/// So many rows are tried on an SA, of those with its SPI and of those with none.
const MAX_CANDIDATES: usize = 512;

#[derive(Debug)]
pub(in crate::ipsec) struct Line {
    pub file: Arc<str>,
    pub number: usize,
}

impl fmt::Display for Line {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}, line {}", self.file, self.number)
    }
}

#[derive(Debug)]
pub(in crate::ipsec) enum Row {
    Esp(EspRow),
    Ike(IkeRow),
}

#[derive(Debug)]
pub(in crate::ipsec) struct EspRow {
    pub line: Arc<Line>,
    /// `None` stands for any.
    pub spi: Option<u32>,
    pub(super) hosts: [Hosts; 2],
    /// Or the name of an algorithm that is not implemented.
    pub keys: Result<Keys, String>,
}

#[derive(Debug)]
pub(in crate::ipsec) struct IkeRow {
    pub line: Arc<Line>,
    pub spis: (u64, u64),
    /// For what the initiator sends and for what the responder sends, or as in [`EspRow`].
    pub keys: Result<[Keys; 2], String>,
}

impl EspRow {
    pub(in crate::ipsec) fn selects(&self, source: IpAddr, destination: IpAddr) -> bool {
        self.hosts[0].contain(source) && self.hosts[1].contain(destination)
    }
}

/// An address, a prefix, or an address with `*` for some of its parts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hosts {
    bits: u128,
    mask: u128,
}

fn bits(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(address) => address.to_ipv6_mapped().to_bits(),
        IpAddr::V6(address) => address.to_bits(),
    }
}

impl Hosts {
    pub(super) fn parse(text: &str) -> Option<Hosts> {
        let text = text.trim_matches(['[', ']']);
        if matches!(text, "" | "*") {
            return Some(Hosts { bits: 0, mask: 0 });
        }
        let (text, prefix) = text.split_once('/').map_or((text, None), |(a, b)| (a, Some(b)));
        let (separator, whole, width) =
            if text.contains(':') { (":", "ffff", 128) } else { (".", "255", 32) };
        let parts = text.split(separator);
        let highest: Vec<_> = parts
            .map(|part| if part == "*" { whole.into() } else { part.replace('*', "f") })
            .collect();
        let highest = bits(highest.join(separator).parse().ok()?);
        let lowest = bits(text.replace('*', "0").parse().ok()?);
        let free = u32::checked_sub(width, prefix.map_or(Some(width), |it| it.parse().ok())?)?;
        Some(Hosts { bits: lowest, mask: !(lowest ^ highest) & u128::MAX.unbounded_shl(free) })
    }

    pub(super) fn contain(self, address: IpAddr) -> bool {
        (bits(address) ^ self.bits) & self.mask == 0
    }
}

#[derive(Default)]
pub(in crate::ipsec) struct EspRows {
    by_spi: HashMap<Option<u32>, Vec<EspRow>>,
    count: usize,
}

impl EspRows {
    pub(in crate::ipsec) fn add(&mut self, row: EspRow) {
        self.by_spi.entry(row.spi).or_insert_with(|| Vec::with_capacity(1)).push(row);
        self.count += 1;
    }

    pub(in crate::ipsec) fn len(&self) -> usize {
        self.count
    }

    /// The rows for this SA. Last come a few for its SPI between other hosts: a NAT may lie
    /// between the tap and where the keys were read.
    pub(in crate::ipsec) fn candidates(&self, id: SaId) -> impl Iterator<Item = &EspRow> {
        let groups = [
            (Some(id.spi), true, MAX_CANDIDATES),
            (None, true, MAX_CANDIDATES),
            (Some(id.spi), false, 8),
        ];
        groups.into_iter().flat_map(move |(spi, is_selected, most)| {
            let rows = self.by_spi.get(&spi).into_iter().flatten();
            rows.filter(move |row| row.selects(id.source, id.destination) == is_selected).take(most)
        })
    }
}
