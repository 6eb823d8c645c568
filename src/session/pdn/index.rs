//! The PDNs of a phone by their tunnels and addresses.

use std::net::IpAddr;

use crate::capture::Direction;
use crate::radio::Teid;
use crate::radio::nas::Address;

#[derive(Clone, Copy, Debug)]
pub(crate) struct PdnTunnel {
    pub teid: Teid,
    pub direction: Direction,
    /// The EPS bearer, or the session.
    pub bearer: u8,
    /// The signal that named it.
    pub since: usize,
}

pub(super) struct Grant {
    part: IpAddr,
    pub pdn: usize,
    /// The place of the signal.
    pub grant: usize,
}

/// It names PDNs by their place. What it finds, once sorted, is in the order of the signals.
#[derive(Default)]
pub(super) struct Index {
    tunnels: Vec<(usize, PdnTunnel)>,
    grants: Vec<Grant>,
}

fn key((_, tunnel): &(usize, PdnTunnel)) -> (u32, u8) {
    (tunnel.teid.id, tunnel.direction as u8)
}

fn equal<T, K: Ord>(sorted: &[T], key: impl Fn(&T) -> K, wanted: K) -> &[T] {
    let rest = &sorted[sorted.partition_point(|it| key(it) < wanted)..];
    &rest[..rest.partition_point(|it| key(it) == wanted)]
}

impl Index {
    pub(super) fn add_tunnel(&mut self, tunnel: PdnTunnel, pdn: usize) {
        self.tunnels.push((pdn, tunnel));
    }

    pub(super) fn add_address(&mut self, address: Option<Address>, pdn: usize, grant: usize) {
        let parts = address.into_iter().flat_map(Address::parts);
        self.grants.extend(parts.map(|part| Grant { part, pdn, grant }));
    }

    pub(super) fn sort(&mut self) {
        self.tunnels.sort_by_key(key);
        self.grants.sort_by_key(|it| it.part);
    }

    pub(super) fn tunnels(&self, id: u32, direction: Direction) -> &[(usize, PdnTunnel)] {
        equal(&self.tunnels, key, (id, direction as u8))
    }

    pub(super) fn grants(&self, part: IpAddr) -> &[Grant] {
        equal(&self.grants, |it| it.part, part)
    }
}
