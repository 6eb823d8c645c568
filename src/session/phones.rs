//! Sorts a capture's events by phone, keeping only each phone's own leg.

mod directory;
mod logged;
mod placement;
mod retention;
mod trails;

use std::collections::VecDeque;
use std::net::IpAddr;
use std::sync::Arc;

use directory::{Directory, Host, Key, Slot};
use foldhash::HashSet;
use retention::Activity;
use trails::Trails;

use super::drops::Drops;
use super::{LegMessage, Phone};
use crate::capture::{Direction, FrameNumber};
use crate::net::{Event, Horizon, IkeSighting, Path, Sighting, SignalLoss, Trouble, TroubleKind};

/// What became of the SIP that reached this layer.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Census {
    pub phones: u64,
    /// Messages between network nodes, or of no known phone.
    pub other_legs: u64,
    /// Quiet phones whose registrations were dropped to bound memory.
    pub forgotten: u64,
    /// Stretches closed while the phone was still busy.
    pub cut_short: u64,
    /// Messages of signalling that no phone's SIP has claimed.
    pub untied: u64,
}

#[derive(Default)]
struct Tracked {
    phone: Phone,
    activity: Activity,
    bytes: usize,
    /// Judged, and holding only its registrations.
    dormant: bool,
    has_sip: bool,
}

/// Feed it with [`Phones::add`]; it yields phones from [`Phones::take_ready`] and [`Phones::finish`].
#[derive(Default)]
pub(crate) struct Phones {
    directory: Directory<Tracked>,
    /// Addresses that phones send to, which therefore are no phones.
    network: HashSet<IpAddr>,
    dormant: VecDeque<(Slot, u64)>,
    closed: Vec<Phone>,
    active_bytes: usize,
    dormant_bytes: usize,
    /// Looking for quiet phones costs a pass over all, so it waits for some growth.
    sweep_at: usize,
    stray_loss: Option<FrameNumber>,
    drops: Drops,
    trails: Trails,
    log: logged::Log,
    horizon: Horizon,
    serials: u64,
    census: Census,
}

impl Phones {
    pub(crate) fn add(&mut self, event: Event) {
        match event {
            Event::Sip(sighting) => drop(self.add_sip(sighting)),
            Event::Ike(sighting) => self.add_ike(sighting),
            Event::Trouble(trouble) => self.add_trouble(*trouble),
            Event::Signal(signal) => self.add_signal(signal),
            Event::SignalLoss(loss) => self.trails.add_loss(loss),
        }
    }

    /// All remaining stretches, at the end of the capture.
    pub(crate) fn finish(mut self, horizon: Horizon) -> (Vec<Phone>, Census) {
        self.let_trails_go(0);
        let active = self.directory.into_values().filter(|tracked| !tracked.dormant);
        self.closed.extend(active.map(|tracked| {
            let signalling = tracked.phone.signalling.with_losses(&self.trails.losses);
            self.drops.tell(Phone {
                horizon,
                signalling,
                stray_loss: self.stray_loss,
                ..tracked.phone
            })
        }));
        self.closed.sort_by_key(|phone| phone.serial);
        (self.closed, self.census)
    }

    fn create(&mut self) -> Slot {
        self.serials += 1;
        let slot = self.directory.insert(Tracked {
            phone: Phone { serial: self.serials, ..Phone::default() },
            ..Tracked::default()
        });
        self.charge(slot, 2 * size_of::<Tracked>());
        slot
    }

    /// Gives the message back if it is on no phone's own leg.
    pub(crate) fn add_sip(&mut self, sighting: Arc<Sighting>) -> Option<Arc<Sighting>> {
        let message = &sighting.message;
        let placed = match sighting.path {
            Path::Wire(wire) => self.place_on_wire(&sighting, &wire),
            Path::Log { direction, radio, writer } => {
                self.place_in_log(message, direction, radio, writer)
            }
        };
        let Some((slot, direction, opens_dialog)) = placed else {
            self.census.other_legs += 1;
            return Some(sighting);
        };
        self.split_long_stretch(slot, sighting.time);
        self.claim_signalling(slot, &sighting, direction, opens_dialog);
        let tracked = self.charge(slot, footprint(&sighting));
        tracked.activity.note(message, sighting.time, opens_dialog);
        tracked.phone.messages.push(LegMessage { sighting, direction });
        let is_new = !std::mem::replace(&mut tracked.has_sip, true);
        self.census.phones += u64::from(is_new);
        None
    }

    fn add_ike(&mut self, sighting: Box<IkeSighting>) {
        let ends =
            [(sighting.source, Direction::Uplink), (sighting.destination, Direction::Downlink)];
        let known = ends
            .into_iter()
            .find_map(|(address, direction)| Some((self.at_address(address)?, direction)));
        let (slot, direction) = known.unwrap_or_else(|| {
            let (address, direction) = ends[usize::from(!sighting.message.from_initiator)];
            let slot = self.create();
            self.claim_tunnel_address(slot, address);
            (slot, direction)
        });
        self.split_long_stretch(slot, sighting.time);
        let tracked = self.charge(slot, 2 * size_of::<IkeSighting>());
        tracked.activity.last_seen = tracked.activity.last_seen.max(sighting.time);
        tracked.phone.ike.push((sighting, direction));
    }

    fn add_trouble(&mut self, trouble: Trouble) {
        let is_of_all = self.log.is_shared && trouble.source.is_unspecified();
        if is_of_all || matches!(trouble.kind, TroubleKind::Dropped { .. }) {
            let Trouble { first_frame, last_frame, .. } = trouble;
            self.trails.add_loss(SignalLoss { source: None, first_frame, last_frame });
            return self.drops.add(trouble);
        }
        let mut is_stray = trouble.kind.is_loss();
        let ends = match trouble.source.is_unspecified() {
            true => self.ends_in_log(&trouble),
            false => vec![
                (self.at_address(trouble.source), Direction::Uplink),
                (self.at_address(trouble.destination), Direction::Downlink),
            ],
        };
        for (slot, direction) in ends {
            if let Some(slot) = slot {
                let known = self.directory.get_mut(slot).phone.troubles.len();
                self.directory.get_mut(slot).phone.add_trouble(trouble.clone(), direction);
                if self.directory.get_mut(slot).phone.troubles.len() > known {
                    self.charge(slot, size_of::<Trouble>());
                }
                is_stray = false;
            }
        }
        if is_stray {
            self.stray_loss = self.stray_loss.max(Some(trouble.last_frame));
        }
    }

    /// Trouble without addresses may concern any SIM of the device that wrote the log.
    fn ends_in_log(&self, trouble: &Trouble) -> Vec<(Option<Slot>, Direction)> {
        let directions = match &trouble.kind {
            TroubleKind::LogRecord { direction: Some(known) } => std::slice::from_ref(known),
            _ => &[Direction::Uplink, Direction::Downlink],
        };
        let radios = (0..4).map(|radio| self.directory.find(Key::Host(Host::Radio(radio))));
        radios.flat_map(|slot| directions.iter().map(move |direction| (slot, *direction))).collect()
    }

    fn at_address(&self, address: IpAddr) -> Option<Slot> {
        self.directory.find(Key::Host(Host::Address(address, 0)))
    }
}

fn footprint(sighting: &Sighting) -> usize {
    size_of::<Sighting>() + sighting.message.footprint()
}
