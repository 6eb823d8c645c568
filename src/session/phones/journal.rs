//! The first pass over a capture: notes each message's leg and stores the message, since whose it
//! is shows only when all have been seen.

use std::cell::OnceCell;
use std::net::IpAddr;

use foldhash::HashMap;

use super::answers::Answers;
use super::growth::leap;
use super::introduction::First;
use super::roles::{Passage, Roles};
use super::scratch::StoreError;
use super::shelf::Shelf;
use super::store::{Store, Ticket};
use super::traces::Traces;
use crate::capture::FrameNumber;
use crate::net::{Arrival, Event, IkeSighting, Path, Signal, SignalLoss, Trouble, TroubleKind};
use crate::session::drops::Drops;
use crate::session::phone::MAX_TROUBLES;
use crate::sip::{Glance, Method};

/// Beyond this many, a loss counts for every phone.
const MAX_ALL_TROUBLES: usize = 1 << 20;

/// What the journal keeps in order between the SIP.
pub(super) enum Other {
    Ike(Box<IkeSighting>),
    Trouble(Box<Trouble>),
    /// So many of the shelf's.
    Signals(usize),
    SignalLoss(Box<SignalLoss>),
}

/// The troubles of one kind between two hosts, since either began a leg.
struct Run {
    legs: u32,
    count: usize,
    last: usize,
}

/// Feed it with [`Journal::add`]; [`Journal::sort`] gives the phones.
#[derive(Default)]
pub(crate) struct Journal {
    pub(super) store: Store,
    pub(super) roles: Roles,
    pub(super) answers: Answers,
    /// By ticket.
    pub(super) passages: Vec<Passage>,
    pub(super) traces: Traces,
    /// All but SIP, each with the ticket of the message that follows it.
    pub(super) others: Vec<(Ticket, Other)>,
    pub(super) drops: Drops,
    /// By source, destination, SPI if encrypted, and whether they are losses.
    runs: HashMap<(IpAddr, IpAddr, Option<u32>, bool), Run>,
    troubles: usize,
    pub(super) shelf: Shelf,
    /// The first and the last frame of signalling for which there was no room.
    pub(super) signals_lost: Option<(FrameNumber, FrameNumber)>,
}

impl Journal {
    /// Takes what it needs out of the event.
    #[inline]
    pub(crate) fn add(&mut self, event: &mut Event<Arrival>) {
        let ticket = self.passages.len() as Ticket;
        match event {
            Event::Sip(arrival) => return self.add_sip(arrival, ticket),
            Event::Signal(signal) => self.add_signal(signal, ticket),
            Event::Trouble(trouble) => self.add_trouble(trouble.clone()),
            Event::SignalLoss(loss) => {
                self.others.push((ticket, Other::SignalLoss(Box::new(*loss))))
            }
            Event::Ike(ike) => {
                self.roles.note_ike(ike);
                self.others.push((ticket, Other::Ike(ike.clone())));
            }
            Event::Parcel(_) => {}
        }
        // Its memory serves the next one while it is still in the cache.
        *event = Event::Parcel(0);
    }

    /// Call after each batch. After an error, no more may be added; what has been can still be sorted.
    pub(crate) fn make_room(&mut self) -> Result<(), StoreError> {
        self.shelf.make_room()?;
        self.store.make_room()
    }

    #[inline]
    fn add_sip(&mut self, arrival: &mut Arrival, ticket: Ticket) {
        let parsed = OnceCell::new();
        let parse = || arrival.message.parse().expect("the decoder hands on none that is refused");
        let message = || parsed.get_or_init(parse);
        let glance = Glance::at(&arrival.message.bytes).unwrap_or_else(|| message().glance());
        let (passage, group) = match &arrival.path {
            Path::Wire(wire) => {
                let (pass, group) = self.roles.note((glance, message), arrival, wire, ticket);
                if pass.is_first {
                    self.store.introduce(&First::of(arrival, *wire, message()));
                }
                (Passage::Leg(pass), group)
            }
            Path::Log { .. } => {
                if glance.method == Method::Invite && !glance.is_request {
                    self.answers.note(message(), ticket);
                }
                (Passage::Log, 0)
            }
        };
        leap(&mut self.passages, 1).push(passage);
        self.traces.add(arrival);
        self.store.put(group, arrival);
    }

    fn add_signal(&mut self, signal: &Signal, ticket: Ticket) {
        if self.shelf.is_full() {
            let frame = signal.last_frame();
            self.signals_lost.get_or_insert((frame, frame)).1 = frame;
            return;
        }
        self.roles.note_signal(signal);
        self.shelf.put(signal);
        match self.others.last_mut() {
            Some((next, Other::Signals(count))) if *next == ticket => *count += 1,
            _ => self.others.push((ticket, Other::Signals(1))),
        }
    }

    fn add_trouble(&mut self, trouble: Box<Trouble>) {
        let ticket = self.passages.len() as Ticket;
        let Trouble { source, destination, first_frame, last_frame, .. } = *trouble;
        let is_logged = matches!(trouble.kind, TroubleKind::LogRecord { .. });
        if source.is_unspecified() && destination.is_unspecified() && !is_logged
            || self.troubles >= MAX_ALL_TROUBLES
        {
            if matches!(trouble.kind, TroubleKind::Dropped { .. } | TroubleKind::Stalled { .. }) {
                let loss = SignalLoss { source: None, first_frame, last_frame };
                self.others.push((ticket, Other::SignalLoss(loss.into())));
            }
            return if trouble.kind.is_loss() {
                self.drops.add(*trouble)
            };
        }
        let spi =
            if let TroubleKind::Encrypted { spi, .. } = trouble.kind { Some(spi) } else { None };
        // A new leg may be that of another phone with the same address.
        let legs = self.roles.legs_at(source).min(self.roles.legs_at(destination));
        let key = (source, destination, spi, trouble.kind.is_loss());
        let run = self.runs.entry(key).or_insert(Run { legs, count: 0, last: 0 });
        if std::mem::replace(&mut run.legs, legs) != legs {
            run.count = 0;
        }
        if run.count > 0
            && !is_logged
            && let (_, Other::Trouble(last)) = &mut self.others[run.last]
            && (run.count >= MAX_TROUBLES || spi.is_some() && last.kind == trouble.kind)
        {
            return last.widen(&trouble);
        }
        (run.count, run.last) = (run.count + 1, self.others.len());
        self.troubles += 1;
        self.others.push((ticket, Other::Trouble(trouble)));
    }
}
