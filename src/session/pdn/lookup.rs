//! Which PDN or PDU session carried a SIP message.

use std::net::IpAddr;

use super::{MAX_LIVE, Pdn, PdnTunnel, Pdns};
use crate::capture::{Direction, FrameNumber};
use crate::net::{Carriage, Path, Sighting};
use crate::radio::Teid;
use crate::radio::nas::Address;

impl Pdns<'_> {
    /// The PDN that a message travelled on: by its tunnel, or else by the phone's address.
    pub(crate) fn carrying(&self, sighting: &Sighting, direction: Direction) -> Option<&Pdn> {
        let frame = sighting.frames.first().copied().unwrap_or(0);
        let by_tunnel = match sighting.carriage {
            Carriage::Tunnel(seen) => self.with_tunnel(seen, direction, frame).map(|(pdn, _)| pdn),
            _ => None,
        };
        let by_address = || {
            let Path::Wire(wire) = sighting.path else { return None };
            let own = if direction == Direction::Uplink { wire.source } else { wire.destination };
            self.with_address(own.ip(), frame)
        };
        by_tunnel.filter(|pdn| pdn.grant.is_some()).or_else(by_address).or(by_tunnel)
    }

    /// The last one that was given this tunnel before `frame`, unless it had ended by then.
    pub(crate) fn with_tunnel(
        &self,
        seen: Teid,
        direction: Direction,
        frame: FrameNumber,
    ) -> Option<(&Pdn, PdnTunnel)> {
        let named = self.index.tunnels(seen.id, direction);
        let earlier = &named[..named.partition_point(|(_, it)| self.frame(it.since) <= frame)];
        let mut latest = earlier.iter().rev().take(MAX_LIVE);
        let (at, tunnel) = *latest.find(|(_, tunnel)| tunnel.teid.carried(seen))?;
        Some((&self.all[at], tunnel)).filter(|(pdn, _)| self.lasts(pdn, frame))
    }

    /// In IPv6 only the interface identifier counts. A phone may choose another, and two of its
    /// PDNs may have the same, so there `None` proves nothing.
    pub(crate) fn with_address(&self, address: IpAddr, frame: FrameNumber) -> Option<&Pdn> {
        let given = self.index.grants(Address::part_of(address));
        let earlier = &given[..given.partition_point(|it| self.frame(it.grant) <= frame)];
        let latest = earlier.iter().rev().take(MAX_LIVE).map(|it| &self.all[it.pdn]);
        let mut holders = latest.filter(|pdn| self.lasts(pdn, frame));
        let last = holders.next()?;
        let is_other = |pdn: &Pdn| pdn.subscriber == last.subscriber && pdn.id != last.id;
        (!holders.any(is_other)).then_some(last)
    }

    fn frame(&self, at: usize) -> FrameNumber {
        self.signals[at].last_frame()
    }

    fn lasts(&self, pdn: &Pdn, frame: FrameNumber) -> bool {
        pdn.end.is_none_or(|end| frame <= self.frame(end))
    }
}
