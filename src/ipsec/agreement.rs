//! One challenge, and the SAs that it sets up (RFC 3329, TS 33.203 7.2).

use std::cmp::Reverse;
use std::net::IpAddr;

use smallvec::SmallVec;

use super::aka::{Nonce, Version};
use super::expansion::Choice;
use super::sim::SessionKeys;
use crate::capture::FrameNumber;
use crate::sip::Mechanism;

/// Far more entries than any phone or network lists.
const MAX_MECHANISMS: usize = 64;
const MAX_SPIS: usize = 16;

pub(super) struct Agreement {
    pub ue: IpAddr,
    pub network: IpAddr,
    /// Of the 401.
    pub frame: FrameNumber,
    /// A hash of its Call-ID.
    pub call: u64,
    pub cseq: Option<u32>,
    pub nonce: Nonce,
    pub version: Version,
    pub client: Side,
    pub server: Side,
    /// Usually one. Several secrets of the test algorithm may fit the same AUTN, and
    /// AKAv2 gives several keys for each.
    pub solutions: SmallVec<[Solution; 1]>,
    pub proof: Proof,
    /// What an ICV has shown to be in use.
    pub observed: Option<Choice>,
    /// A further REGISTER has followed.
    pub answered: bool,
    /// A secret would fit if OP and OPc changed places.
    pub fits_swapped: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Solution {
    pub keys: SessionKeys,
    /// The place of the secret in the keyring; `None` for keys that a 401 revealed.
    pub sim: Option<u32>,
}

/// How sure it is that the keys are those of the phone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Proof {
    /// No keys, or a secret of which AUTN proves only a part.
    Doubtful,
    /// As before, but the secret is a well-known one or has been proved elsewhere in the capture.
    Presumed,
    Proven,
}

/// What Security-Client or Security-Server lists.
#[derive(Default)]
pub(super) struct Side {
    /// On which this side receives.
    spis: SmallVec<[u32; 4]>,
    /// One bit for each of `spis` that has carried packets.
    used: u16,
    /// The most preferred first.
    choices: SmallVec<[Choice; 16]>,
}

impl Side {
    pub(super) fn parse<'a>(entries: impl Iterator<Item = &'a str>) -> Side {
        let mut side = Side::default();
        let mut ranked = SmallVec::<[(u16, Choice); 8]>::new();
        for entry in entries.take(MAX_MECHANISMS).map(Mechanism::parse).filter(Mechanism::is_ipsec)
        {
            for spi in [entry.spi_c, entry.spi_s].into_iter().flatten() {
                if side.spis.len() < MAX_SPIS && !side.spis.contains(&spi) {
                    side.spis.push(spi);
                }
            }
            let q = entry.q.and_then(|q| q.parse::<f32>().ok()).unwrap_or(0.0);
            ranked.extend(Choice::of(&entry).map(|choice| ((q * 1000.0).round() as u16, choice)));
        }
        ranked.sort_by_key(|(q, _)| Reverse(*q));
        for (_, choice) in ranked {
            if !side.choices.contains(&choice) {
                side.choices.push(choice);
            }
        }
        side
    }

    pub(super) fn is_empty(&self) -> bool {
        self.spis.is_empty()
    }

    fn describe(&self) -> String {
        let names: Vec<_> = self.choices.iter().map(|choice| choice.suite().to_string()).collect();
        if names.is_empty() { "nothing known".into() } else { names.join(", ") }
    }
}

impl Agreement {
    pub(super) fn names(&self, spi: u32) -> bool {
        self.server.spis.contains(&spi) || self.client.spis.contains(&spi)
    }

    pub(super) fn joins(&self, source: IpAddr, destination: IpAddr) -> bool {
        [(source, destination), (destination, source)].contains(&(self.ue, self.network))
    }

    /// The receiver of what `source` sends, and the bit of `spi` there, if the receiver named it.
    fn receiver(&mut self, spi: u32, source: IpAddr) -> Option<(&mut Side, u16)> {
        let side = if source == self.ue { &mut self.server } else { &mut self.client };
        let at = side.spis.iter().position(|named| *named == spi)?;
        Some((side, 1 << at))
    }

    /// Marks one of its SAs as begun. False if it is none of them, or had begun before.
    pub(super) fn begin(&mut self, spi: u32, source: IpAddr) -> bool {
        self.receiver(spi, source).is_some_and(|(side, bit)| {
            let is_new = side.used & bit == 0;
            side.used |= bit;
            is_new
        })
    }

    pub(super) fn has_carried_esp(&self) -> bool {
        self.client.used | self.server.used != 0 || self.observed.is_some()
    }

    /// What both sides list, in the network's order. The phone must take the first.
    pub(super) fn common_choices(&self) -> impl Iterator<Item = Choice> {
        let is_offered =
            |choice: &Choice| self.client.is_empty() || self.client.choices.contains(choice);
        self.server.choices.iter().copied().filter(is_offered)
    }

    pub(super) fn lists(&self, choice: Choice) -> bool {
        self.server.choices.contains(&choice) || self.observed == Some(choice)
    }

    /// Every choice, the likeliest first. Nothing signals which one the phone took.
    pub(super) fn choices_to_try(&self) -> impl Iterator<Item = Choice> {
        let first = self.observed.or_else(|| self.common_choices().next());
        let others = Choice::all().filter(|choice| !self.server.choices.contains(choice));
        let rest = self.server.choices.iter().copied().chain(others);
        first.into_iter().chain(rest.filter(move |choice| Some(*choice) != first))
    }

    /// Such as "the UE offers A, B, the network B, so the first choice is B".
    pub(super) fn describe_choices(&self) -> String {
        let first = self.common_choices().next();
        format!(
            "the UE offers {}; the network {}; {}",
            self.client.describe(),
            self.server.describe(),
            first.map_or("they have nothing in common".into(), |first| {
                format!("the first choice is {}", first.suite())
            })
        )
    }
}
