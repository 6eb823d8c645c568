//! Goes through the journal in order, and gives each message, signal and loss to its phone.

use std::collections::VecDeque;
use std::net::IpAddr;
use std::sync::Arc;

use super::directory::Slot;
use super::introduction::{First, Introduction};
use super::journal::{Journal, Other};
use super::roles::{Pass, Passage};
use super::roster::{Listing, Roster};
use super::scratch::StoreError;
use super::store::{Firsts, Store, Ticket};
use super::traces::Passing;
use super::{Phones, signs};
use crate::capture::{Direction, FrameNumber};
use crate::net::{Backdrop, Horizon, Sighting, SignalLoss};

/// So many messages of the journal are gone through for each visit to the store.
const BATCH: usize = 256;
/// Of a phone that registers and calls once.
const USUAL_MESSAGES: usize = 16;

/// Is shown each message that is on no phone's own leg.
pub(crate) type Onlooker<'a> = Option<&'a mut dyn FnMut(&Sighting)>;

impl Journal {
    /// The phones in the order of their first appearance. `horizon` is where the capture ends.
    pub(crate) fn sort(
        self,
        (horizon, backdrop): (Horizon, Arc<Backdrop>),
        onlooker: Onlooker<'_>,
    ) -> Result<(Roster, Vec<Listing>), StoreError> {
        let Journal { store, mut roles, answers, passages, traces, shelf, others, .. } = self;
        roles.decide();
        let mut phones = Phones { roles, answers, traces, shelf, ..Phones::default() };
        phones.losses.of_all = self.drops;
        phones.directory.reserve(3 * phones.roles.legs.len());
        phones.go_through(&passages, others, &store, onlooker)?;
        if let Some((first_frame, last_frame)) = self.signals_lost {
            phones.trails.add_loss(SignalLoss { source: None, first_frame, last_frame });
            phones.census.signals_lost = Some(first_frame);
        }
        phones.settle_strays();
        phones.list_untied_trails()?;
        let Phones { directory, losses, shelf, trails, emergencies, mut census, .. } = phones;
        let unplaced = emergencies.values().flatten();
        census.behind_proxy = unplaced.clone().min().map(|first| (unplaced.count(), *first));
        let signal_losses = trails.losses;
        let roster = Roster { store, shelf, losses, signal_losses, backdrop, horizon, census };
        Ok((roster, directory.into_values().map(Listing).collect()))
    }
}

impl Phones {
    /// Most messages only follow their leg, and need not be read for it.
    fn go_through(
        &mut self,
        passages: &[Passage],
        others: Vec<(Ticket, Other)>,
        store: &Store,
        mut onlooker: Onlooker<'_>,
    ) -> Result<(), StoreError> {
        let (mut firsts, mut others) = (store.firsts(), others.into_iter().peekable());
        let reads_all = onlooker.is_some();
        let is_read = |passage: &Passage| reads_all || matches!(passage, Passage::Log);
        for (batch, start) in passages.chunks(BATCH).zip((0..).step_by(BATCH)) {
            let wanted = (start..).zip(batch).filter(|it| is_read(it.1)).map(|it| (it.0, ()));
            let mut read = VecDeque::new();
            store.read(&Vec::from_iter(wanted), |sighting, ()| read.push_back(sighting))?;
            for (ticket, passage) in (start..).zip(batch) {
                while let Some((_, other)) = others.next_if(|(next, _)| *next <= ticket) {
                    self.add(other)?;
                }
                let sighting = read.pop_front_if(|_| is_read(passage));
                if !self.add_sip((ticket, *passage), sighting.as_ref(), &mut firsts, store)? {
                    self.census.other_legs += 1;
                    onlooker.iter_mut().zip(&sighting).for_each(|(show, stray)| show(stray));
                }
            }
        }
        others.try_for_each(|(_, other)| self.add(other))
    }

    fn add(&mut self, other: Other) -> Result<(), StoreError> {
        match other {
            Other::Ike(sighting) => self.add_ike(sighting),
            Other::Trouble(trouble) => self.add_trouble(*trouble),
            Other::Signals(count) => (0..count).try_for_each(|_| self.add_signal())?,
            Other::SignalLoss(loss) => self.trails.add_loss(*loss),
        }
        Ok(())
    }

    /// False if it is on no phone's own leg. A message of a log is at hand.
    #[inline]
    fn add_sip(
        &mut self,
        (ticket, passage): (Ticket, Passage),
        sighting: Option<&Sighting>,
        firsts: &mut Firsts<'_>,
        store: &Store,
    ) -> Result<bool, StoreError> {
        match passage {
            Passage::Leg(pass) if pass.is_first => {
                self.begin_leg(ticket, pass, &firsts.next()?, store)
            }
            Passage::Leg(pass) => self.follow_leg(ticket, pass, None),
            Passage::Log => sighting.map_or(Ok(false), |it| self.add_logged(ticket, it, store)),
        }
    }

    fn begin_leg(
        &mut self,
        ticket: Ticket,
        pass: Pass,
        first: &First<'_>,
        store: &Store,
    ) -> Result<bool, StoreError> {
        let answer = self.roles.legs[pass.leg as usize].answer;
        let answer = || answer.map(|ticket| store.get(ticket)).transpose();
        let (placed, message) = (self.place_on_wire(first, answer)?, &first.message);
        self.owners.push(placed.map(|(slot, direction, _)| (slot, direction == Direction::Uplink)));
        if message.begins_emergency_call {
            self.note_emergency(message.call_id, first.last_frame, placed.is_some());
        }
        self.follow_leg(ticket, pass, placed.is_some_and(|it| it.2).then_some(message))
    }

    #[inline]
    fn follow_leg(
        &mut self,
        ticket: Ticket,
        Pass { leg, is_forward, .. }: Pass,
        opening: Option<&Introduction<'_>>,
    ) -> Result<bool, StoreError> {
        let Some((slot, began)) = self.owners[leg as usize] else { return Ok(false) };
        let direction = if began == is_forward { Direction::Uplink } else { Direction::Downlink };
        let address = self.trails.has_any.then(|| self.roles.address_in(leg, began)).flatten();
        self.give(slot, (ticket, direction), address, opening).map(|()| true)
    }

    fn add_logged(
        &mut self,
        ticket: Ticket,
        sighting: &Sighting,
        store: &Store,
    ) -> Result<bool, StoreError> {
        let message = &sighting.message;
        let answer = signs::begins_call(message).then(|| self.answers.to(message)).flatten();
        let answer = answer.map(|ticket| store.get(ticket)).transpose()?;
        let placed = self.place_logged(sighting, answer.as_ref().map(|it| &it.message));
        if signs::begins_emergency_call(message) {
            self.note_emergency(
                message.call_id(),
                sighting.frames.last().copied(),
                placed.is_some(),
            );
        }
        let Some((slot, direction, opens_dialog)) = placed else { return Ok(false) };
        let opening = opens_dialog.then(|| Introduction::of(message));
        self.give(slot, (ticket, direction), None, opening.as_ref()).map(|()| true)
    }

    /// `address` is the phone's. `opening` is there if the message opens a dialog.
    #[inline]
    fn give(
        &mut self,
        slot: Slot,
        (ticket, direction): (Ticket, Direction),
        address: Option<IpAddr>,
        opening: Option<&Introduction<'_>>,
    ) -> Result<(), StoreError> {
        if opening.is_some() || self.trails.has_any {
            let (frame, carriage) = self.traces.of(ticket);
            self.claim_signalling(slot, Passing { frame, carriage, direction, address }, opening)?;
        }
        let tracked = self.directory.get_mut(slot);
        opening.into_iter().for_each(|opening| tracked.note_opening(opening));
        if tracked.tickets.is_empty() {
            self.census.phones += 1;
            tracked.tickets.reserve(USUAL_MESSAGES);
        }
        tracked.tickets.push((ticket, direction));
        Ok(())
    }

    fn note_emergency(&mut self, call_id: &str, frame: Option<FrameNumber>, is_placed: bool) {
        let call = self.directory.fingerprint(call_id);
        self.emergencies.entry(call).or_insert(frame).take_if(|_| is_placed);
    }
}
