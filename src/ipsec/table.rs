//! The state of each SA, in bounded memory.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::agreements::AgreementId;
use super::algorithm::Keys;
use super::esp::{self, NullLayout, Reading};
use super::numbering::Numbering;
use super::sa_id::SaId;
use super::transform::Transform;
use super::{EspPacket, Locked};

/// Beyond this many, an idle SA makes room. It finds its keys again if it comes back.
const MAX_SAS: usize = 1 << 20;
/// So many SAs keep their key schedules and HMAC pads.
const MAX_WARM: usize = 1024;

/// How the packets of an SA are read.
#[derive(Default)]
pub(super) enum Binding {
    #[default]
    Unknown,
    Null(NullLayout),
    Keyed {
        keys: Keys,
        /// The keys are known to be right, so a wrong ICV is the packet's fault.
        trusted: bool,
        transform: Option<Box<Transform>>,
    },
}

#[derive(Default)]
pub(super) struct Sa {
    pub binding: Binding,
    pub numbering: Numbering,
    /// The agreement that names its SPI.
    pub agreement: Option<AgreementId>,
    /// Its first packet was the first under that agreement, which therefore is not a stale one.
    pub began_with_agreement: bool,
    /// An ICV has been right under the present binding.
    pub has_verified: bool,
    /// Why the last search found nothing.
    pub locked: Option<Locked>,
    /// Searches since `epoch`: with whole packets, and with cut ones.
    pub searches: [u8; 2],
    /// How many keys the capture had given at the last search.
    pub epoch: u32,
    pub last_next_header: Option<u8>,
    /// Its place in the summary.
    pub listed: Option<u16>,
}

struct Slot {
    id: SaId,
    sa: Sa,
    /// Since the hand last came by.
    was_used: bool,
    is_warm: bool,
}

/// Replaces by the clock algorithm, which costs one store for each packet.
#[derive(Default)]
pub(super) struct SaTable {
    places: HashMap<SaId, u32>,
    slots: Vec<Slot>,
    hand: usize,
    warm: VecDeque<u32>,
}

/// Valid until the next [`SaTable::find`].
#[derive(Clone, Copy)]
pub(super) struct Place(u32);

impl SaTable {
    /// The SA's place, and whether it is new.
    #[inline]
    pub(super) fn find(&mut self, id: SaId) -> (Place, bool) {
        match self.places.get(&id) {
            Some(&at) => {
                self.slots[at as usize].was_used = true;
                (Place(at), false)
            }
            None => (self.insert(id), true),
        }
    }

    fn insert(&mut self, id: SaId) -> Place {
        let mut slot = Slot { id, sa: Sa::default(), was_used: true, is_warm: false };
        let at = if self.slots.len() < MAX_SAS {
            // Untouched memory costs nothing, while doubling leaves copies behind.
            if self.slots.len() == MAX_SAS >> 12 {
                self.slots.reserve_exact(MAX_SAS >> 3);
            }
            self.slots.push(slot);
            self.slots.len() - 1
        } else {
            while std::mem::take(&mut self.slots[self.hand].was_used) {
                self.hand = (self.hand + 1) % MAX_SAS;
            }
            let at = self.hand;
            self.hand = (at + 1) % MAX_SAS;
            slot.is_warm = self.slots[at].is_warm;
            self.places.remove(&std::mem::replace(&mut self.slots[at], slot).id);
            at
        };
        self.places.insert(id, at as u32);
        Place(at as u32)
    }

    #[inline]
    pub(super) fn at(&mut self, place: Place) -> &mut Sa {
        &mut self.slots[place.0 as usize].sa
    }

    /// Reads a packet as its SA's binding says.
    #[inline]
    pub(super) fn read(
        &mut self,
        place: Place,
        packet: &EspPacket<'_>,
        scratch: &mut Vec<u8>,
    ) -> Option<Reading> {
        match &mut self.at(place).binding {
            Binding::Unknown => None,
            Binding::Null(layout) => layout.read(packet),
            Binding::Keyed { keys, transform, .. } => {
                let transform = transform.get_or_insert_with(|| Box::new(Transform::new(keys)));
                let reading = esp::read(transform, packet, scratch);
                keys.high_sequence = transform.high_sequence;
                self.keep_warm(place);
                reading
            }
        }
    }

    /// Counts a transform against the limit, and drops the oldest if need be.
    #[inline]
    pub(super) fn keep_warm(&mut self, place: Place) {
        if std::mem::replace(&mut self.slots[place.0 as usize].is_warm, true) {
            return;
        }
        if self.warm.len() == MAX_WARM
            && let Some(oldest) = self.warm.pop_front()
        {
            let slot = &mut self.slots[oldest as usize];
            slot.is_warm = false;
            if let Binding::Keyed { transform, .. } = &mut slot.sa.binding {
                *transform = None;
            }
        }
        self.warm.push_back(place.0);
    }
}
