//! One phone's messages in order, with their structure. Everything in here
//! refers to everything else by its index in the [`Timeline`].

use std::cell::{Cell, OnceCell};
use std::collections::BTreeSet;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::overlap::Overlaps;
use super::parts::Key;
use super::{Among, Call, CallKind, Dialog, LegMessage, Phone, Registration, Transaction, Tunnel};
use crate::capture::{Direction, FrameNumber, Timestamp};
use crate::net::{Path, Sighting, Trouble, Wire};
use crate::sip::Message;

/// One message, however often it was sent.
#[derive(Debug)]
pub(crate) struct Entry<'p> {
    pub sighting: &'p Sighting,
    pub direction: Direction,
    pub repeats: SmallVec<[&'p Sighting; 1]>,
    pub transaction: usize,
    /// The entry that this one retransmits, with other contents or by another way.
    /// It is among that entry's `repeats` too, and no request or response of its transaction.
    pub variant_of: Option<usize>,
    pub(super) remote_tag: OnceCell<Option<&'p str>>,
}

impl<'p> Entry<'p> {
    pub(super) fn new(leg: &'p LegMessage, transaction: usize, variant_of: Option<usize>) -> Self {
        let (sighting, direction) = (&leg.sighting, leg.direction);
        Entry {
            sighting,
            direction,
            repeats: SmallVec::new(),
            transaction,
            variant_of,
            remote_tag: OnceCell::new(),
        }
    }

    pub(crate) fn message(&self) -> &'p Message {
        &self.sighting.message
    }

    pub(crate) fn wire(&self) -> Option<&'p Wire> {
        match &self.sighting.path {
            Path::Wire(wire) => Some(wire),
            Path::Log { .. } => None,
        }
    }

    pub(crate) fn is_in_esp(&self) -> bool {
        self.sighting.is_in_esp()
    }

    /// Whether the bytes are those that were on the wire.
    pub(crate) fn is_as_sent(&self) -> bool {
        self.wire().is_some() && !self.sighting.reprinted
    }

    pub(crate) fn is_uplink(&self) -> bool {
        self.direction == Direction::Uplink
    }

    /// The phone's address in this message.
    pub(crate) fn own_address(&self) -> Option<std::net::IpAddr> {
        self.wire()
            .map(|wire| if self.is_uplink() { wire.source.ip() } else { wire.destination.ip() })
    }

    pub(crate) fn first_frame(&self) -> FrameNumber {
        self.sighting.frames.first().copied().unwrap_or(0)
    }

    pub(crate) fn last_frame(&self) -> FrameNumber {
        self.sighting.frames.last().copied().unwrap_or(0)
    }

    pub(crate) fn time(&self) -> Option<Timestamp> {
        self.sighting.time
    }
}

/// Something that the phone or its peer begins from nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Opening {
    Registration(usize),
    Call(usize),
}

/// What takes a search of all the phone's messages, and is the same for each of its attempts.
#[derive(Default)]
pub(crate) struct Overall<'p> {
    pub user_agent: OnceCell<Option<&'p str>>,
    pub has_spoken: OnceCell<bool>,
    pub is_tunnelled: OnceCell<bool>,
    pub has_security_verify: OnceCell<bool>,
    pub proves_secret: OnceCell<bool>,
    /// Each entry behind its last frame, sorted.
    by_frame: OnceCell<Vec<(FrameNumber, usize)>>,
}

pub(crate) struct Timeline<'p> {
    pub phone: &'p Phone,
    pub entries: Vec<Entry<'p>>,
    pub transactions: Vec<Transaction<'p>>,
    pub dialogs: Vec<Dialog<'p>>,
    pub registrations: Vec<Registration>,
    pub calls: Vec<Call>,
    /// Registrations and calls in the order in which they began.
    pub openings: Vec<Opening>,
    pub tunnels: Vec<Tunnel<'p>>,
    /// Frame numbers rise with the entries. Not so in a file of several taps one after the other.
    frames_ascend: bool,
    /// The phone's own calls that it did not take for emergency calls.
    pub ordinary_calls: Overlaps,
    pub incoming_calls: Overlaps,
    pub overall: Overall<'p>,
    /// The transaction and the entry of each retransmission that differs, sorted.
    pub(super) variants: Vec<(usize, usize)>,
    /// The cut messages whose place here is a guess, sorted.
    pub(super) guesses: Vec<usize>,
    pub(super) older_transactions: HashMap<Key<'p>, usize>,
    /// By Call-ID, and whether they hold REGISTERs.
    pub(super) older_dialogs: HashMap<(&'p str, bool), usize>,
    pub(super) older_registrations: BTreeSet<(Among, usize)>,
    /// The first entry for which a search gave up.
    pub(super) beyond_reach: Cell<usize>,
}

impl<'p> Timeline<'p> {
    pub(crate) fn of(phone: &'p Phone) -> Timeline<'p> {
        let mut order: Vec<&LegMessage> = phone.messages.iter().collect();
        order.sort_by_key(|leg| leg.sighting.frames.last().copied());
        let by_time = |leg: &&LegMessage| leg.sighting.time;
        let is_chronological =
            order.is_sorted_by_key(by_time) || order.iter().any(|leg| leg.sighting.time.is_none());
        let in_frame_order = Timeline::in_order(phone, &order, true);
        if is_chronological {
            return in_frame_order;
        }
        // Either the file is out of order or a clock is wrong. Believe the
        // order in which fewer responses come without their requests.
        order.sort_by_key(by_time);
        let in_time_order = Timeline::in_order(phone, &order, false);
        let orphans = |timeline: &Timeline<'_>| {
            timeline
                .transactions
                .iter()
                .filter(|transaction| transaction.request != Some(transaction.first))
                .count()
        };
        if orphans(&in_time_order) < orphans(&in_frame_order) {
            in_time_order
        } else {
            in_frame_order
        }
    }

    fn in_order(phone: &'p Phone, order: &[&'p LegMessage], frames_ascend: bool) -> Timeline<'p> {
        let mut timeline = Timeline {
            phone,
            entries: Vec::with_capacity(order.len()),
            transactions: Vec::with_capacity(order.len() / 2 + 2),
            dialogs: Vec::with_capacity(6),
            registrations: Vec::new(),
            calls: Vec::new(),
            openings: Vec::new(),
            tunnels: if phone.shares_tunnel_address { Vec::new() } else { Tunnel::all(phone) },
            frames_ascend,
            ordinary_calls: Overlaps::default(),
            incoming_calls: Overlaps::default(),
            overall: Overall::default(),
            variants: Vec::new(),
            guesses: Vec::new(),
            older_transactions: HashMap::default(),
            older_dialogs: HashMap::default(),
            older_registrations: BTreeSet::new(),
            beyond_reach: Cell::new(usize::MAX),
        };
        for leg in order {
            timeline.correlate(leg);
        }
        timeline.variants.sort_unstable();
        timeline.find_registrations();
        timeline.find_calls();
        timeline.find_guesses();
        let mut openings: Vec<_> = (0..timeline.registrations.len())
            .map(Opening::Registration)
            .chain((0..timeline.calls.len()).map(Opening::Call))
            .collect();
        openings.sort_by_key(|opening| timeline.start_of(*opening));
        for (position, opening) in openings.iter().enumerate() {
            let Opening::Call(call) = *opening else { continue };
            let call = &timeline.calls[call];
            let kin = match call.kind {
                CallKind::Ordinary | CallKind::Undetected => &mut timeline.ordinary_calls,
                CallKind::Incoming => &mut timeline.incoming_calls,
                CallKind::Emergency => continue,
            };
            kin.push(position, timeline.dialogs[call.dialog].end);
        }
        timeline.openings = openings;
        timeline
    }

    pub(crate) fn message(&self, entry: usize) -> &'p Message {
        self.entries[entry].message()
    }

    pub(crate) fn transaction_of(&self, entry: usize) -> &Transaction<'p> {
        &self.transactions[self.entries[entry].transaction]
    }

    pub(crate) fn dialog_of(&self, entry: usize) -> &Dialog<'p> {
        &self.dialogs[self.transaction_of(entry).dialog]
    }

    /// The status of a transaction's final response.
    pub(crate) fn outcome(&self, transaction: usize) -> Option<u16> {
        self.message(self.transactions[transaction].last_word?).status()
    }

    /// The first entry of a registration or a call.
    pub(crate) fn start_of(&self, opening: Opening) -> usize {
        match opening {
            Opening::Registration(index) => {
                self.transactions[self.registrations[index].transactions[0]].first
            }
            Opening::Call(index) => self.dialogs[self.calls[index].dialog].first,
        }
    }

    /// The entries that retransmit a message of this transaction, and differ from it.
    pub(crate) fn variants_in(&self, transaction: usize) -> impl Iterator<Item = usize> {
        let from = self.variants.partition_point(|(own, _)| *own < transaction);
        self.variants[from..]
            .iter()
            .map_while(move |(own, entry)| (*own == transaction).then_some(*entry))
    }

    /// The entries whose last frame this is.
    pub(crate) fn entries_ending_in(&self, frame: FrameNumber) -> impl Iterator<Item = usize> {
        let all = self.overall.by_frame.get_or_init(|| {
            let mut all: Vec<_> = self.entries.iter().map(Entry::last_frame).zip(0..).collect();
            all.sort_unstable();
            all
        });
        let from = all.partition_point(|(own, _)| *own < frame);
        all[from..].iter().map_while(move |(own, entry)| (*own == frame).then_some(*entry))
    }

    /// Its place in `openings`.
    pub(crate) fn position_of(&self, opening: Opening) -> usize {
        let start = self.start_of(opening);
        self.openings.partition_point(|other| self.start_of(*other) < start)
    }

    /// Seconds from one entry to another.
    pub(crate) fn seconds_between(&self, from: usize, to: usize) -> Option<f64> {
        Some(self.entries[to].time()?.seconds_since(self.entries[from].time()?))
    }

    /// A loss in this direction that may hide a message between two frames.
    pub(crate) fn loss_between(
        &self,
        direction: Direction,
        after: FrameNumber,
        before: FrameNumber,
    ) -> Option<&'p Trouble> {
        let overlaps = |trouble: &Trouble| {
            !self.frames_ascend || trouble.last_frame >= after && trouble.first_frame <= before
        };
        self.phone
            .troubles
            .iter()
            .find(|(trouble, way)| *way == direction && trouble.kind.is_loss() && overlaps(trouble))
            .map(|(trouble, _)| trouble)
    }
}
