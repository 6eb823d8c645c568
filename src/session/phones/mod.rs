//! Sorts a capture's events by phone, keeping only each phone's own leg.
//!
//! A [`Journal`] takes the whole capture first. Then the hosts get their roles, the journal is
//! gone through in order to give each leg to its phone, and a [`Roster`] loads phone by phone.

mod answers;
mod directory;
mod growth;
mod hints;
mod journal;
mod logged;
mod losses;
mod pile;
mod placement;
mod record;
mod roles;
mod roster;
mod shelf;
mod signs;
mod store;
mod ties;
mod traces;
mod tracked;
mod trails;
mod troubles;

use std::net::IpAddr;
use std::sync::Arc;

use answers::Answers;
use directory::{Directory, Host, Key, Slot};
use foldhash::{HashMap, HashSet};
pub(crate) use journal::Journal;
use journal::Other;
use losses::Losses;
use roles::{Passage, Roles};
use roster::Listing;
pub(crate) use roster::{Census, Roster};
use shelf::Shelf;
pub(crate) use store::StoreError;
use store::{Store, Ticket};
use traces::{Passing, Traces};
use tracked::Tracked;
use trails::Trails;

use super::Phone;
use crate::capture::{Direction, FrameNumber};
use crate::net::{Backdrop, Horizon, IkeSighting, Sighting, SignalLoss};

/// So many messages of the journal are gone through for each visit to the store.
const BATCH: usize = 2048;
/// Of a phone that registers and calls once.
const USUAL_MESSAGES: usize = 16;

/// Is shown each message that is on no phone's own leg.
pub(crate) type Onlooker<'a> = Option<&'a mut dyn FnMut(&Sighting)>;

/// What a log has shown of itself so far.
#[derive(Default)]
struct Log {
    /// Its writer has had several phones, so a record that is lost may be of any.
    is_shared: bool,
    /// It looks like a server's, but its writer agrees on security as a phone does.
    server_is_phone: bool,
    /// The peers that a server sends registrations or emergency calls on to.
    nodes: HashSet<IpAddr>,
    /// The legs that a server began with a peer that is no known phone.
    onward: HashSet<Key>,
}

#[derive(Default)]
struct Phones {
    directory: Directory<Tracked>,
    roles: Roles,
    answers: Answers,
    /// For each leg so far: its phone, and whether that sent its first message.
    owners: Vec<Option<(Slot, bool)>>,
    /// By Call-ID, each emergency call; with its first frame while it is on no phone's leg.
    emergencies: HashMap<u64, Option<FrameNumber>>,
    losses: Losses,
    traces: Traces,
    shelf: Shelf,
    trails: Trails,
    log: Log,
    census: Census,
}

impl Journal {
    /// The phones in the order of their first appearance. `horizon` is where the capture ends.
    pub(crate) fn sort(
        self,
        (horizon, backdrop): (Horizon, Arc<Backdrop>),
        mut onlooker: Onlooker<'_>,
    ) -> Result<(Roster, Vec<Listing>), StoreError> {
        let Journal {
            store,
            mut roles,
            answers,
            passages,
            traces,
            shelf,
            others,
            drops,
            signals_lost,
            ..
        } = self;
        roles.decide();
        let mut phones = Phones { roles, answers, traces, shelf, ..Phones::default() };
        phones.losses.of_all = drops;
        phones.directory.reserve(3 * phones.roles.legs.len());
        // Most messages only follow their leg, and need not be read for it.
        let (reads_all, mut legs) = (onlooker.is_some(), 0);
        let mut read = |start: usize| {
            let is_telling = |(_, passage): &(Ticket, &Passage)| match **passage {
                Passage::Leg { number, .. } if number < legs => reads_all,
                Passage::Leg { .. } => {
                    legs += 1;
                    true
                }
                Passage::Log => true,
            };
            let batch = (start as Ticket..).zip(passages.iter().skip(start).take(BATCH));
            let wanted: Vec<_> = batch.filter(is_telling).map(|it| (it.0, it.0)).collect();
            let mut found = Vec::with_capacity(wanted.len());
            store.read(&wanted, |sighting, ticket| found.push((ticket, sighting))).map(|()| found)
        };
        let mut others = others.into_iter().peekable();
        let (mut at_hand, mut spent) = (read(0)?, Vec::new());
        for (batch, start) in passages.chunks(BATCH).zip((0..).step_by(BATCH)) {
            let mut place = || {
                let mut at_hand = at_hand.iter().peekable();
                for (ticket, passage) in (start as Ticket..).zip(batch) {
                    while let Some((_, event)) = others.next_if(|(next, _)| *next <= ticket) {
                        phones.add(event)?;
                    }
                    let sighting = at_hand.next_if(|(own, _)| *own == ticket).map(|it| &it.1);
                    if !phones.add_sip(ticket, *passage, sighting, &store)? {
                        phones.census.other_legs += 1;
                        onlooker.iter_mut().zip(sighting).for_each(|(show, stray)| show(stray));
                    }
                }
                Ok::<(), StoreError>(())
            };
            if start + BATCH >= passages.len() {
                place()?;
                break;
            }
            // Meanwhile another thread reads what the next batch needs.
            let mut next = Ok(Vec::new());
            let mut read_next = || {
                spent.clear();
                next = read(start + BATCH);
            };
            match rayon::current_num_threads() {
                1 => place().map(|()| read_next()),
                _ => rayon::in_place_scope(|scope| {
                    scope.spawn(|_| read_next());
                    place()
                }),
            }?;
            spent = std::mem::replace(&mut at_hand, next?);
        }
        others.try_for_each(|(_, event)| phones.add(event))?;
        if let Some((first_frame, last_frame)) = signals_lost {
            phones.trails.add_loss(SignalLoss { source: None, first_frame, last_frame });
            phones.census.signals_lost = Some(first_frame);
        }
        phones.settle_strays();
        phones.list_untied_trails()?;
        let Phones { directory, losses, shelf, trails, emergencies, mut census, .. } = phones;
        let unplaced = emergencies.values().flatten();
        census.behind_proxy = unplaced.clone().min().map(|first| (unplaced.count(), *first));
        let roster = Roster {
            store,
            shelf,
            losses,
            signal_losses: trails.losses,
            backdrop,
            horizon,
            census,
        };
        Ok((roster, directory.into_values().map(Box::new).map(Listing).collect()))
    }
}

impl Phones {
    fn add(&mut self, other: Other) -> Result<(), StoreError> {
        match other {
            Other::Ike(sighting) => self.add_ike(sighting),
            Other::Trouble(trouble) => self.add_trouble(*trouble),
            Other::Signals(count) => (0..count).try_for_each(|_| self.add_signal())?,
            Other::SignalLoss(loss) => self.trails.add_loss(*loss),
        }
        Ok(())
    }

    fn create(&mut self) -> Slot {
        self.directory.insert(Tracked::default())
    }

    /// False if it is on no phone's own leg. The first message of a leg, and one of a log, is at hand.
    fn add_sip(
        &mut self,
        ticket: Ticket,
        passage: Passage,
        sighting: Option<&Sighting>,
        store: &Store,
    ) -> Result<bool, StoreError> {
        let placed = match (passage, sighting) {
            (Passage::Leg { number, is_forward }, _) => {
                let is_first = number as usize == self.owners.len();
                let mut opens_dialog = false;
                if let Some(sighting) = sighting.filter(|_| is_first) {
                    let answer = self.roles.legs[number as usize].answer;
                    let answer = || answer.map(|ticket| store.get(ticket)).transpose();
                    let placed = self.place_on_wire(sighting, answer)?;
                    opens_dialog = placed.is_some_and(|it| it.2);
                    self.owners.push(placed.map(|it| (it.0, it.1 == Direction::Uplink)));
                }
                self.owners[number as usize].map(|(slot, began)| match began == is_forward {
                    true => (slot, Direction::Uplink, opens_dialog),
                    false => (slot, Direction::Downlink, opens_dialog),
                })
            }
            (Passage::Log, Some(sighting)) => {
                let invite = Some(&sighting.message).filter(|it| signs::begins_call(it));
                let answer = invite.and_then(|invite| self.answers.to(invite));
                let answer = answer.map(|ticket| store.get(ticket)).transpose()?;
                self.place_logged(sighting, answer.as_ref().map(|it| &it.message))
            }
            (Passage::Log, None) => None,
        };
        if let Some(sighting) = sighting {
            self.note_emergency(sighting, placed.is_some());
        }
        let Some((slot, direction, opens_dialog)) = placed else { return Ok(false) };
        let opening = sighting.filter(|_| opens_dialog).map(|sighting| &sighting.message);
        if opening.is_some() || self.trails.has_any {
            let (frame, carriage) = self.traces.of(ticket);
            let address = match passage {
                Passage::Leg { number, is_forward } => {
                    self.roles.address_in(number, is_forward == (direction == Direction::Uplink))
                }
                Passage::Log => None,
            };
            self.claim_signalling(slot, Passing { frame, carriage, direction, address }, opening)?;
        }
        let tracked = self.directory.get_mut(slot);
        opening.into_iter().for_each(|message| tracked.note_opening(message));
        if tracked.tickets.is_empty() {
            self.census.phones += 1;
            tracked.tickets.reserve(USUAL_MESSAGES);
        }
        tracked.tickets.push((ticket, direction));
        Ok(true)
    }

    fn note_emergency(&mut self, sighting: &Sighting, is_placed: bool) {
        if signs::begins_emergency_call(&sighting.message) {
            let call = self.directory.fingerprint(sighting.message.call_id());
            let unplaced = self.emergencies.entry(call).or_insert(sighting.frames.last().copied());
            unplaced.take_if(|_| is_placed);
        }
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
        self.directory.get_mut(slot).phone.ike.push((sighting, direction));
    }

    fn at_address(&self, address: IpAddr) -> Option<Slot> {
        self.directory.find(Key::Host(Host::Address(address, 0)))
    }
}
