//! The losses that are addressed to no phone, and may yet be of any.

use std::net::IpAddr;

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::capture::{Direction, FrameNumber};
use crate::net::{Path, Trouble};
use crate::session::Phone;
use crate::session::drops::Drops;

type Hosts = (IpAddr, IpAddr);

#[derive(Default)]
pub(super) struct Losses {
    pub of_all: Drops,
    /// Packets that give out before they show what they hold, by their hosts. If those are the
    /// ends of a tunnel, they may be of anyone in it.
    pub opaque: HashMap<Hosts, Drops>,
    /// The last loss between hosts of which neither was a known phone's at the time.
    pub strays: HashMap<Hosts, FrameNumber>,
    /// The last of those that no address explains in the end.
    pub last_stray: Option<FrameNumber>,
}

impl Losses {
    /// Adds what was not addressed to a phone and may yet be its own.
    pub(super) fn tell(&self, mut phone: Phone) -> Phone {
        phone.stray_loss = phone.stray_loss.max(self.last_stray);
        let mut tunnels = SmallVec::<[(Hosts, Direction); 4]>::new();
        for leg in phone.messages.iter().take_while(|_| !self.opaque.is_empty()) {
            let Path::Wire(wire) = &leg.sighting.path else { continue };
            let carrier = wire.carrier.filter(|carrier| self.opaque.contains_key(carrier));
            if let Some(carrier) = carrier
                && !tunnels.iter().rev().take(16).any(|known| known.0 == carrier)
            {
                tunnels.push((carrier, leg.direction));
            }
        }
        let first = phone.messages.first().and_then(|leg| leg.sighting.frames.first().copied());
        for (carrier, direction) in tunnels {
            for trouble in self.opaque[&carrier].since(first) {
                let is_known = |(known, way): &(Trouble, Direction)| {
                    (known.last_frame, *way) == (trouble.last_frame, direction)
                };
                if !phone.troubles.iter().any(is_known) {
                    phone.add_trouble(trouble.clone(), direction);
                }
            }
        }
        self.of_all.tell(phone)
    }
}
