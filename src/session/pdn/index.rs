//! The PDNs of a phone by their tunnels and addresses.

use std::net::IpAddr;

use foldhash::HashMap;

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

/// Each list is in the order of the signals, and names PDNs by their place.
#[derive(Default)]
pub(super) struct Index {
    pub tunnels: HashMap<(u32, Direction), Vec<(usize, PdnTunnel)>>,
    /// With the place of the grant.
    pub addresses: HashMap<IpAddr, Vec<(usize, usize)>>,
}

impl Index {
    pub(super) fn add_tunnel(&mut self, tunnel: PdnTunnel, pdn: usize) {
        self.tunnels.entry((tunnel.teid.id, tunnel.direction)).or_default().push((pdn, tunnel));
    }

    pub(super) fn add_address(&mut self, address: Option<Address>, pdn: usize, grant: usize) {
        for part in address.into_iter().flat_map(Address::parts) {
            self.addresses.entry(part).or_default().push((pdn, grant));
        }
    }
}
