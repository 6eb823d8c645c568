//! Finds the keys of an SA: whatever might fit is tried, and the ICV decides.

use std::sync::Arc;

use smallvec::SmallVec;

use super::agreement::{Agreement, Proof, Solution};
use super::agreements::{AgreementId, Agreements};
use super::aka::Version;
use super::algorithm::Keys;
use super::esp::{self, Likeness, Reading};
use super::expansion::Choice;
use super::keyfile::{EspRow, Line};
use super::sa_id::SaId;
use super::transform::Transform;
use super::{EspPacket, Integrity};

/// Of the agreements that name an SPI, and of those that only might be meant.
const MAX_NAMING: usize = 8;
const MAX_UNNAMING: usize = 2;

#[derive(Clone)]
pub(super) enum Origin {
    Agreement(AgreementId, Solution, Choice),
    Row(Arc<Line>),
}

pub(super) struct Found {
    pub keys: Keys,
    pub transform: Box<Transform>,
    pub origin: Origin,
    /// If the ICV is verified, its text is still in the scratch buffer.
    pub reading: Reading,
    /// Even if this ICV is wrong.
    pub trusted: bool,
}

/// The latest agreement that names the SPI. Addresses may differ behind a NAT, or be unknown in
/// a modem's log, so the latest agreements of other addresses come second.
pub(super) fn announcement(agreements: &Agreements, id: SaId) -> Option<AgreementId> {
    naming(agreements, id).next().map(|(id, _)| id)
}

fn own(agreements: &Agreements, id: SaId) -> impl Iterator<Item = (AgreementId, &Agreement)> {
    [id.source, id.destination].into_iter().flat_map(|address| agreements.of(address))
}

fn naming(agreements: &Agreements, id: SaId) -> impl Iterator<Item = (AgreementId, &Agreement)> {
    let is_other = move |it: &Agreement| it.ue != id.source && it.ue != id.destination;
    between_hosts(agreements, id)
        .chain(own(agreements, id).filter(move |(_, it)| !it.joins(id.source, id.destination)))
        .chain(agreements.recent().filter(move |(_, agreement)| is_other(agreement)))
        .filter(move |(_, agreement)| agreement.names(id.spi))
}

/// The latest agreements between the SA's hosts, whatever SPIs they name.
pub(super) fn between_hosts(
    agreements: &Agreements,
    id: SaId,
) -> impl Iterator<Item = (AgreementId, &Agreement)> {
    own(agreements, id).filter(move |(_, agreement)| agreement.joins(id.source, id.destination))
}

pub(super) struct Search<'a, 'p> {
    pub id: SaId,
    pub packet: &'a EspPacket<'p>,
    pub scratch: &'a mut Vec<u8>,
    /// The agreement with which the SA began.
    pub fresh: Option<AgreementId>,
    /// The first keys that give clear text without a right ICV.
    pub fallback: Option<Found>,
}

impl Search<'_, '_> {
    pub(super) fn run<'r>(
        mut self,
        agreements: &Agreements,
        rows: impl Iterator<Item = &'r EspRow>,
    ) -> Option<Found> {
        let id = self.id;
        let has_keys = |(_, it): &(AgreementId, &Agreement)| !it.solutions.is_empty();
        // The phone may use an SPI that it should not, or the capture may lack a message.
        let unnaming = between_hosts(agreements, id).filter(|(_, it)| !it.names(id.spi));
        let core_side = agreements.recent().take(8).filter(|(_, it)| it.server.is_empty());
        let mut tried = SmallVec::<[_; 4]>::new();
        let candidates = naming(agreements, id)
            .take(MAX_NAMING)
            .filter(has_keys)
            .chain(unnaming.filter(has_keys).take(MAX_UNNAMING))
            .chain(core_side.filter(has_keys).take(MAX_UNNAMING));
        for (agreement_id, agreement) in candidates.take_while(|_| agreements.keys_learnt > 0) {
            for solution in &agreement.solutions {
                if tried.contains(&solution.keys) {
                    continue;
                }
                tried.push(solution.keys);
                if let Some(found) = self.try_solution(agreement_id, agreement, *solution) {
                    return Some(found);
                }
            }
        }
        let mut usable = rows.filter_map(|row| Some((row.keys.as_ref().ok()?, row)));
        usable
            .find_map(|(keys, row)| {
                let is_meant = row.selects(id.source, id.destination);
                let origin = || Origin::Row(row.line.clone());
                self.try_keys(keys.clone(), origin(), false, is_meant)
                    .or_else(|| self.try_keys(keys.extended()?, origin(), false, false))
                    .or_else(|| self.try_keys(keys.without_cipher()?, origin(), false, false))
            })
            .or(self.fallback)
    }

    fn try_solution(
        &mut self,
        id: AgreementId,
        agreement: &Agreement,
        solution: Solution,
    ) -> Option<Found> {
        let is_sure = self.fresh == Some(id)
            // Only an ICV shows which of its keys AKAv2 has given to the SAs.
            && (agreement.version == Version::First || agreement.observed.is_some())
            && match agreement.proof {
                Proof::Proven => true,
                // If the network's ICV is wrong too, it is the key.
                Proof::Presumed => self.id.source == agreement.ue,
                Proof::Doubtful => false,
            };
        let packet = self.packet;
        agreement.choices_to_try().find_map(|choice| {
            let is_agreed = || agreement.common_choices().any(|common| common == choice);
            let trusted = is_sure
                && (agreement.observed == Some(choice) || choice.uses_plain_ik() && is_agreed())
                && !choice.suite().cipher.is_combined();
            let is_meant = trusted || self.packet.cut && self.fresh == Some(id) && is_agreed();
            // Decrypting with every cipher would take far longer than hashing.
            let is_worth_trying = |keys: &Keys| {
                agreement.lists(choice) || !packet.cut && Transform::may_verify(keys, packet.bytes)
            };
            choice.expand(solution.keys).filter(is_worth_trying).find_map(|keys| {
                self.try_keys(keys, Origin::Agreement(id, solution, choice), trusted, is_meant)
            })
        })
    }

    /// Gives keys that an ICV proves. Without a cipher any key gives clear text, so such keys
    /// become the fallback only if they are `meant` for this SA.
    fn try_keys(
        &mut self,
        mut keys: Keys,
        origin: Origin,
        trusted: bool,
        meant: bool,
    ) -> Option<Found> {
        let mut transform = Transform::new(&keys);
        let reading = esp::read(&mut transform, self.packet, self.scratch)?;
        keys.high_sequence = transform.high_sequence;
        let is_proven =
            reading.integrity == Integrity::Verified && reading.likeness > Likeness::None;
        let is_fallback = self.fallback.is_none()
            && reading.likeness == Likeness::Convincing
            && (meant || keys.suite.cipher.hides());
        if !is_proven && !is_fallback {
            return None;
        }
        let trusted = is_proven || trusted && !self.packet.cut;
        let found = Found { keys, transform: Box::new(transform), origin, reading, trusted };
        if is_proven {
            return Some(found);
        }
        self.fallback = Some(found);
        None
    }
}
