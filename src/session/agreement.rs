//! The SPIs and ports that a REGISTER and its challenge agree on (RFC 3329, TS 33.203 7.2).

use std::cell::OnceCell;

use smallvec::SmallVec;

use super::{Agreement, Endpoint, Timeline};
use crate::sip::{Caseless, Mechanism, Message, Name};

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
        let names = |entry: &Mechanism<'p>| {
            [entry.alg, entry.ealg].map(|it| Caseless(it.unwrap_or("null")))
        };
        let mut offered: SmallVec<[_; 8]> =
            entries(offer, Name::SecurityClient).map(|it| names(&it)).collect();
        offered.sort_unstable();
        let is_common = |entry: &Mechanism<'p>| offered.binary_search(&names(entry)).is_ok();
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
