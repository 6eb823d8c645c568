//! Ladders for messages between network nodes, or of no known phone.

use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::net::SocketAddr;

use foldhash::{HashMap, HashSet};

use super::view::View;
use crate::net::{Path, Sighting};
use crate::report::ladder::{Ladder, MAX_LANES, Rung};

/// This many are shown before more are gathered.
const MAX_HELD: usize = 200_000;

/// The lanes of a log that has no addresses: who sends the requests, and who answers them.
const UNADDRESSED: [&str; 2] = ["requester", "responder"];

struct Stray {
    /// `None` in a log without addresses.
    ends: Option<[SocketAddr; 2]>,
    is_request: bool,
    rung: Rung,
}

#[derive(Default)]
pub(super) struct Strays {
    held: Vec<Stray>,
    /// Fingerprints of path and content.
    seen: HashSet<u64>,
    hasher: foldhash::fast::RandomState,
}

impl Strays {
    pub(super) fn add(&mut self, sighting: &Sighting, view: &View<'_>) {
        let ends = match sighting.path {
            Path::Wire(wire) => Some([wire.source, wire.destination]),
            Path::Log { .. } => None,
        };
        let (is_request, rung) = (sighting.message.is_request(), view.rung(sighting));
        if view.shows(&rung) {
            let is_repeat =
                !self.seen.insert(self.hasher.hash_one((ends, sighting.message.head())));
            self.held.push(Stray { ends, is_request, rung: Rung { is_repeat, ..rung } });
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.held.len() >= MAX_HELD
    }

    /// Calls that pass the same nodes share a ladder.
    pub(super) fn take(&mut self) -> Vec<Ladder> {
        let held = std::mem::take(self).held;
        // A node is an address, unless it talks to itself: then only ports tell the sides apart.
        let own_peers =
            held.iter().filter_map(|it| it.ends).filter(|[from, to]| from.ip() == to.ip());
        let own_peers: HashSet<_> = own_peers.map(|[from, _]| from.ip()).collect();
        let node =
            |end: SocketAddr| (end.ip(), own_peers.contains(&end.ip()).then_some(end.port()));
        let mut nodes_of_call = HashMap::<&str, BTreeSet<_>>::default();
        for stray in &held {
            nodes_of_call
                .entry(&stray.rung.call_id)
                .or_default()
                .extend(stray.ends.into_iter().flatten().map(node));
        }
        let mut groups = HashMap::default();
        let mut number = |nodes| {
            let next = groups.len();
            *groups.entry(nodes).or_insert(next)
        };
        let group_of_call: HashMap<_, _> =
            nodes_of_call.iter().map(|(call, nodes)| (call.to_string(), number(nodes))).collect();
        let (mut ladders, mut open) = (Vec::<Ladder>::new(), HashMap::default());
        for Stray { ends, is_request, rung } in held {
            let group = group_of_call[&rung.call_id];
            let name = |end| match node(end) {
                (address, None) => address.to_string(),
                _ => end.to_string(),
            };
            let names = match ends {
                Some(ends) => ends.map(name),
                None => [!is_request, is_request].map(|it| UNADDRESSED[usize::from(it)].to_owned()),
            };
            let has_room = |at: &usize| {
                let lanes = &ladders[*at].lanes;
                lanes.len() + names.iter().filter(|name| !lanes.contains(name)).count() <= MAX_LANES
            };
            let at = open.get(&group).copied().filter(has_room).unwrap_or(ladders.len());
            open.insert(group, at);
            ladders.resize_with(ladders.len().max(at + 1), Ladder::default);
            let lanes = &mut ladders[at].lanes;
            let [from, to] = names.map(|name| {
                lanes.iter().position(|lane| *lane == name).unwrap_or_else(|| {
                    lanes.push(name);
                    lanes.len() - 1
                })
            });
            ladders[at].rungs.push(Rung { from, to, ..rung });
        }
        ladders
    }
}
