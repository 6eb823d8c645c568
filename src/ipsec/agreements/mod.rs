//! Follows REGISTER and 401 to learn each agreement and its session keys.

mod challenge;

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::net::IpAddr;

use foldhash::HashMap;
use foldhash::fast::FixedState;
use smallvec::SmallVec;

use super::agreement::{Agreement, Proof, Side, Solution};
use super::aka::{Nonce, Version, auts_in, challenge_in};
use super::expansion::Choice;
use super::notes::{Notes, Topic};
use super::{Challenge, Keyring};
use crate::capture::FrameNumber;
use crate::sip::{Message, Name, split_list};

/// Older ones are forgotten, except by the SAs that use their keys.
pub(super) const MAX_AGREEMENTS: usize = 1 << 19;
/// REGISTERs that wait for an answer.
const MAX_OFFERS: usize = 16_384;
const MAX_OFFER_BYTES: usize = 4096;
/// How far back an agreement is sought among those of one address, and among all.
const REACH_OF_ADDRESS: usize = 32;
const REACH: usize = 128;

/// Counts the agreements of a capture.
pub(super) type AgreementId = u64;

pub(super) struct Agreements {
    keyring: Keyring,
    /// Each with the one before it of the same phone address.
    all: VecDeque<(Agreement, Option<AgreementId>)>,
    first_id: AgreementId,
    latest: HashMap<IpAddr, AgreementId>,
    /// Security-Client by sender and Call-ID, in two generations. Most are never challenged, so
    /// they wait as text.
    offers: [HashMap<(IpAddr, u64), Box<str>>; 2],
    /// The secrets, by place, that an ICV has proved.
    proven_sims: Vec<bool>,
    any_revealed: bool,
    /// How often session keys have been learnt.
    pub keys_learnt: u32,
}

impl Agreements {
    pub(super) fn new(keyring: &Keyring) -> Agreements {
        Agreements {
            keyring: keyring.clone(),
            all: VecDeque::new(),
            first_id: 0,
            latest: HashMap::default(),
            offers: Default::default(),
            proven_sims: vec![false; keyring.sims().len()],
            any_revealed: false,
            keys_learnt: 0,
        }
    }

    pub(super) fn get(&self, id: AgreementId) -> Option<&Agreement> {
        Some(&self.all.get(id.checked_sub(self.first_id)? as usize)?.0)
    }

    pub(super) fn get_mut(&mut self, id: AgreementId) -> Option<&mut Agreement> {
        Some(&mut self.all.get_mut(id.checked_sub(self.first_id)? as usize)?.0)
    }

    pub(super) fn has_forgotten(&self) -> bool {
        self.first_id > 0
    }

    /// Those of the phone at this address, the latest first.
    pub(super) fn of(&self, ue: IpAddr) -> impl Iterator<Item = (AgreementId, &Agreement)> {
        let mut next = self.latest.get(&ue).copied();
        let chain = std::iter::from_fn(move || {
            let id = next?;
            let (agreement, previous) = self.all.get(id.checked_sub(self.first_id)? as usize)?;
            next = *previous;
            Some((id, agreement))
        });
        chain.take(REACH_OF_ADDRESS)
    }

    /// Those of any phone, the latest first.
    pub(super) fn recent(&self) -> impl Iterator<Item = (AgreementId, &Agreement)> {
        let numbered = self.all.iter().enumerate().rev().take(REACH);
        numbered.map(|(at, (agreement, _))| (self.first_id + at as u64, agreement))
    }

    /// Takes a REGISTER or a response to one.
    pub(super) fn observe(
        &mut self,
        message: &Message,
        (source, destination): (IpAddr, IpAddr),
        frame: FrameNumber,
        notes: &mut Notes,
    ) -> Option<Challenge> {
        let call = FixedState::default().hash_one(message.call_id());
        match message.status() {
            None => self.request(message, source, call, frame, notes),
            Some(..200) => None,
            Some(status) => {
                let offer = self.offers.iter_mut().find_map(|it| it.remove(&(destination, call)));
                let posed = (status == 401).then(|| challenge_in(message))?;
                if posed.is_none() && message.header(Name::SecurityServer).is_none() {
                    return None;
                }
                let agreement = Agreement {
                    ue: destination,
                    network: source,
                    frame,
                    call,
                    cseq: message.cseq(),
                    nonce: posed.as_ref().map_or(Nonce::default(), |it| it.nonce),
                    version: posed.as_ref().map_or(Version::NotAka, |it| it.version),
                    client: Side::parse(split_list(offer.as_deref().unwrap_or(""))),
                    server: Side::parse(message.values(Name::SecurityServer)),
                    solutions: SmallVec::new(),
                    proof: Proof::Doubtful,
                    observed: None,
                    answered: false,
                    fits_swapped: false,
                };
                self.challenge(agreement, posed, notes)
            }
        }
    }

    fn request(
        &mut self,
        message: &Message,
        ue: IpAddr,
        call: u64,
        frame: FrameNumber,
        notes: &mut Notes,
    ) -> Option<Challenge> {
        let mut lines = message.headers(Name::SecurityClient);
        if let Some(first) = lines.next() {
            let mut offer = lines.fold(first.to_owned(), |offer, line| offer + "," + line);
            offer.truncate(offer.floor_char_boundary(MAX_OFFER_BYTES));
            if self.offers[0].len() >= MAX_OFFERS {
                self.offers.swap(0, 1);
                self.offers[0].clear();
            }
            self.offers[0].insert((ue, call), offer.into());
        }
        let (id, _) = self.of(ue).find(|(_, it)| it.call == call && it.cseq < message.cseq())?;
        let was_answered = std::mem::replace(&mut self.get_mut(id)?.answered, true);
        let agreement = self.get(id)?;
        let sims = self.keyring.sims();
        let mut fitting = agreement.solutions.iter().filter_map(|it| it.sim).peekable();
        let is_solved = fitting.peek().is_some();
        // A phone that sends AUTS has not set up the SAs.
        if !was_answered
            && !agreement.has_carried_esp()
            && !agreement.server.is_empty()
            && let Some(auts) = auts_in(message)
        {
            let is_right =
                fitting.any(|at| sims[at as usize].made_auts(agreement.nonce.rand, auts));
            let verdict = match (is_solved, is_right) {
                (false, _) => "which only the SIM's secret could verify",
                (true, true) => "whose MAC is right",
                (true, false) => "whose MAC is wrong",
            };
            notes.add(Topic::Resynchronisation, || {
                format!(
                    "In frame {frame} the UE asks for resynchronisation with an AUTS {verdict}."
                )
            });
        }
        let is_unproven = match agreement.proof {
            Proof::Doubtful => is_solved,
            Proof::Presumed => agreement.has_carried_esp(),
            Proof::Proven => false,
        };
        is_unproven.then_some(Challenge::Unproven)
    }

    fn insert(&mut self, agreement: Agreement, notes: &mut Notes) {
        if self.all.len() == MAX_AGREEMENTS
            && let Some((oldest, _)) = self.all.pop_front()
        {
            note_if_unanswered(&oldest, notes);
            if self.latest.get(&oldest.ue) == Some(&self.first_id) {
                self.latest.remove(&oldest.ue);
            }
            self.first_id += 1;
        }
        if self.all.len() == REACH {
            // Untouched memory costs nothing, while doubling leaves copies behind.
            self.all.reserve_exact(MAX_AGREEMENTS / 16);
        }
        self.keys_learnt = self.keys_learnt.wrapping_add((!agreement.solutions.is_empty()).into());
        let previous = self.latest.insert(agreement.ue, self.first_id + self.all.len() as u64);
        self.all.push_back((agreement, previous));
    }

    /// Records that an ICV was right under these keys and algorithms.
    pub(super) fn prove(
        &mut self,
        id: AgreementId,
        solution: Solution,
        choice: Choice,
        frame: FrameNumber,
        notes: &mut Notes,
    ) {
        if let Some(at) = solution.sim {
            self.proven_sims[at as usize] = true;
        }
        let Some(agreement) = self.get_mut(id) else { return };
        agreement.proof = Proof::Proven;
        agreement.solutions = SmallVec::from_buf([solution]);
        let is_news = agreement.observed.replace(choice) != Some(choice);
        if is_news
            && !agreement.server.is_empty()
            && agreement.common_choices().next() != Some(choice)
        {
            notes.add(Topic::OtherAlgorithm, || {
                format!(
                    "Frame {frame} is protected with {}, but by the 401 in frame {} {}.",
                    choice.suite(),
                    agreement.frame,
                    agreement.describe_choices()
                )
            });
        }
    }

    pub(super) fn finish(&self, notes: &mut Notes) {
        self.all.iter().for_each(|(agreement, _)| note_if_unanswered(agreement, notes));
    }
}

fn note_if_unanswered(agreement: &Agreement, notes: &mut Notes) {
    // A modem's log repeats the 401 of its packets, without addresses.
    if agreement.answered || agreement.server.is_empty() || agreement.ue.is_unspecified() {
        return;
    }
    let esp = match (agreement.observed, agreement.has_carried_esp()) {
        (Some(choice), _) => format!("only ESP with {}", choice.suite()),
        (None, false) => "nor any ESP".to_owned(),
        // The REGISTER may be in what stays encrypted.
        (None, true) => return,
    };
    notes.add(Topic::Unanswered, || {
        let (frame, choices) = (agreement.frame, agreement.describe_choices());
        format!("No REGISTER follows the 401 in frame {frame}, {esp}: {choices}.")
    });
}
