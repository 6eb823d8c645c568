//! The phones of a capture that has been read to its end. Each is loaded whole when its turn comes.

use std::net::IpAddr;
use std::sync::Arc;

use super::Tracked;
use super::losses::Losses;
use super::scratch::StoreError;
use super::shelf::Shelf;
use super::store::Store;
use crate::capture::{Direction, FrameNumber, Timestamp};
use crate::net::{Backdrop, Horizon, SignalLoss};
use crate::session::{LegMessage, Phone};

/// What became of the SIP that reached this layer.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Census {
    pub phones: u64,
    /// Messages between network nodes, or of no known phone.
    pub other_legs: u64,
    /// Emergency calls that are seen only there: how many, and the frame of the first.
    pub behind_proxy: Option<(usize, FrameNumber)>,
    /// Messages of signalling that no phone's SIP has claimed.
    pub untied: u64,
    /// From this frame on there was no room for signalling.
    pub signals_lost: Option<FrameNumber>,
}

/// A phone whose SIP and signals are still stored.
pub(crate) struct Listing(pub(super) Box<Tracked>);

impl Listing {
    /// All but the messages, and what is derived from them.
    pub(crate) fn names(&self) -> &Phone {
        &self.0.phone
    }

    pub(crate) fn message_count(&self) -> usize {
        self.0.tickets.len()
    }
}

pub(crate) struct Roster {
    pub(super) store: Store,
    pub(super) shelf: Shelf,
    pub(super) losses: Losses,
    pub(super) signal_losses: Vec<SignalLoss>,
    pub(super) backdrop: Arc<Backdrop>,
    pub(super) horizon: Horizon,
    pub census: Census,
}

impl Roster {
    /// The bytes of a phone's messages.
    pub(crate) fn size(&self, listing: &Listing) -> usize {
        listing.0.tickets.iter().map(|(ticket, _)| self.store.length(*ticket)).sum()
    }

    pub(crate) fn load(&self, Listing(tracked): Listing) -> Result<Phone, StoreError> {
        let Tracked { mut phone, tickets, signals, .. } = *tracked;
        phone.messages.reserve_exact(tickets.len());
        self.store.read(&tickets, |sighting, direction| {
            phone.messages.push(LegMessage { sighting, direction });
        })?;
        phone.signalling.signals = self.shelf.read(signals.all())?;
        phone.signalling = phone.signalling.with_losses(&self.signal_losses);
        (phone.horizon, phone.media_time) = (self.horizon, self.media_time(&phone));
        phone.backdrop = Some(self.backdrop.clone());
        // Signalling that no SIP has claimed lacks no SIP.
        let has_traffic = !phone.messages.is_empty() || !phone.ike.is_empty();
        Ok(if has_traffic { self.losses.tell(phone) } else { phone })
    }

    fn media_time(&self, phone: &Phone) -> Option<Timestamp> {
        let media = &self.backdrop.media;
        if media.is_empty() {
            return None;
        }
        let sent = phone.messages.iter().filter(|leg| leg.direction == Direction::Uplink);
        let offered = sent.flat_map(|leg| connection_addresses(leg.sighting.message.body()));
        phone.addresses.iter().copied().chain(offered).filter_map(|it| media.latest(it)).max()
    }
}

/// Those of the `c=` lines of any SDP in a body.
fn connection_addresses(body: &[u8]) -> impl Iterator<Item = IpAddr> {
    memchr::memmem::find_iter(body, b"\nc=IN IP").filter_map(|at| {
        let address = body[at + 1..].split(u8::is_ascii_whitespace).nth(2)?;
        std::str::from_utf8(address).ok()?.parse().ok()
    })
}
