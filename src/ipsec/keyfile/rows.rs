//! What key files hold, and which SAs that is meant for.

use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::ipsec::algorithm::Keys;
use crate::ipsec::sa_id::SaId;

/// So many rows are tried of those that have the same [`Index`].
const MAX_CANDIDATES: usize = 512;
const MAX_FOR_OTHER_HOSTS: usize = 8;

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

impl IkeRow {
    /// No SA has these, since the initiator's is never 0 (RFC 7296 3.1).
    pub(in crate::ipsec) const ANY_SPIS: (u64, u64) = (0, 0);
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
    pub(super) const ANY: Hosts = Hosts { bits: 0, mask: 0 };

    pub(super) fn parse(text: &str) -> Option<Hosts> {
        let text = text.trim_matches(['[', ']']);
        if matches!(text, "" | "*") {
            return Some(Hosts::ANY);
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

/// What a row pins down: its SPI, and its hosts if each is a single address.
type Index = (Option<u32>, Option<[u128; 2]>);

#[derive(Default)]
pub(in crate::ipsec) struct EspRows {
    rows: Vec<EspRow>,
    places: HashMap<Index, SmallVec<[u32; 2]>>,
    /// Of the first rows for each SPI, whatever their hosts.
    places_by_spi: HashMap<u32, SmallVec<[u32; 2]>>,
}

impl EspRows {
    pub(in crate::ipsec) fn add(&mut self, row: EspRow) {
        let place = self.rows.len() as u32;
        let add =
            |places: &mut SmallVec<_>, most| places.extend((places.len() < most).then_some(place));
        let is_exact = row.hosts.iter().all(|hosts| hosts.mask == u128::MAX);
        let hosts = is_exact.then(|| row.hosts.map(|hosts| hosts.bits));
        add(self.places.entry((row.spi, hosts)).or_default(), MAX_CANDIDATES);
        if let Some(spi) = row.spi {
            add(self.places_by_spi.entry(spi).or_default(), MAX_FOR_OTHER_HOSTS);
        }
        self.rows.push(row);
    }

    pub(in crate::ipsec) fn len(&self) -> usize {
        self.rows.len()
    }

    /// The rows for this SA, the most specific first. Last come a few for its SPI between other
    /// hosts: a NAT may lie between the tap and where the keys were read.
    pub(in crate::ipsec) fn candidates(&self, id: SaId) -> impl Iterator<Item = &EspRow> {
        let (spi, hosts) = (Some(id.spi), Some([id.source, id.destination].map(bits)));
        let row = |place: &u32| &self.rows[*place as usize];
        let is_meant = move |row: &&EspRow| row.selects(id.source, id.destination);
        let indexes = [(spi, hosts), (spi, None), (None, hosts), (None, None)];
        let own = indexes.into_iter().filter_map(|index| self.places.get(&index)).flatten();
        let others = self.places_by_spi.get(&id.spi).into_iter().flatten();
        own.map(row).filter(is_meant).chain(others.map(row).filter(move |row| !is_meant(row)))
    }
}
