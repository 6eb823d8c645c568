//! The SPIs and ports that a REGISTER and its challenge agree on (RFC 3329, TS 33.203 7.2).

use std::cell::OnceCell;

use foldhash::HashSet;
use smallvec::SmallVec;

use super::Timeline;
use crate::sip::{Mechanism, Message, Name};

/// One side's SPIs and ports.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Endpoint {
    pub spi_c: Option<u32>,
    pub spi_s: Option<u32>,
    pub port_c: Option<u16>,
    pub port_s: Option<u16>,
}

impl Endpoint {
    /// One for each IPsec entry of a sec-agree header.
    pub(crate) fn all(message: &Message, name: Name) -> impl Iterator<Item = Endpoint> {
        let entries = message.values(name).map(Mechanism::parse).filter(Mechanism::is_ipsec);
        entries.map(|entry| Endpoint {
            spi_c: entry.spi_c,
            spi_s: entry.spi_s,
            port_c: entry.port_c,
            port_s: entry.port_s,
        })
    }
}

/// A challenge, and the REGISTER that drew it.
#[derive(Debug)]
pub(crate) struct Agreement {
    pub offer: Option<usize>,
    pub challenge: usize,
    /// The phone did not trust the challenge, so it set up no security associations.
    pub is_rejected: bool,
    /// The first entries, which almost always stand for all.
    client: OnceCell<Option<Endpoint>>,
    server: OnceCell<Option<Endpoint>>,
}

impl Agreement {
    pub(super) fn new(offer: Option<usize>, challenge: usize) -> Agreement {
        let (client, server) = (OnceCell::new(), OnceCell::new());
        Agreement { offer, challenge, is_rejected: false, client, server }
    }

    /// Whether an entry of Security-Client passes the test; `None` if there is none to test.
    pub(crate) fn client_has(
        &self,
        timeline: &Timeline<'_>,
        test: impl Fn(Endpoint) -> bool,
    ) -> Option<bool> {
        any_entry(&self.client, timeline.message(self.offer?), Name::SecurityClient, test)
    }

    /// The entries of Security-Server that the UE may take: of those that it offered too, the ones
    /// with the highest preference (RFC 3329 2.3.1).
    pub(crate) fn choices<'p>(&self, timeline: &Timeline<'p>) -> SmallVec<[Mechanism<'p>; 2]> {
        let entries = |entry: usize, name: Name| {
            timeline.message(entry).values(name).map(Mechanism::parse).filter(Mechanism::is_ipsec)
        };
        let mut listed: SmallVec<[_; 2]> = entries(self.challenge, Name::SecurityServer).collect();
        let Some(offer) = self.offer.filter(|_| listed.len() > 1) else { return listed };
        let names = |entry: &Mechanism<'_>| {
            [entry.alg, entry.ealg].map(|name| name.unwrap_or("null").to_ascii_lowercase())
        };
        let offered: HashSet<_> =
            entries(offer, Name::SecurityClient).map(|it| names(&it)).collect();
        let is_common = |entry: &Mechanism<'_>| offered.contains(&names(entry));
        let preference =
            |entry: &Mechanism<'_>| entry.q.and_then(|q| q.parse().ok()).unwrap_or(0f32);
        let common = listed.iter().filter(|entry| is_common(entry));
        if let Some(highest) = common.map(preference).reduce(f32::max) {
            listed.retain(|entry| is_common(entry) && preference(entry) == highest);
        }
        listed
    }

    pub(crate) fn server_has(
        &self,
        timeline: &Timeline<'_>,
        test: impl Fn(Endpoint) -> bool,
    ) -> Option<bool> {
        any_entry(&self.server, timeline.message(self.challenge), Name::SecurityServer, test)
    }
}

fn any_entry(
    first: &OnceCell<Option<Endpoint>>,
    message: &Message,
    name: Name,
    test: impl Fn(Endpoint) -> bool,
) -> Option<bool> {
    let first = (*first.get_or_init(|| Endpoint::all(message, name).next()))?;
    Some(test(first) || Endpoint::all(message, name).skip(1).any(test))
}
