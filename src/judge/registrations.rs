//! The registration that a message runs under, and the security agreements made in it.

use super::scene::Scene;
use crate::session::{Agreement, Among, Endpoint, Entry, Registration, RegistrationKind, Stage};
use crate::sip::{Method, Name};

impl<'s, 'p> Scene<'s, 'p> {
    pub(super) fn find_registration(&self, entry: usize) -> Option<usize> {
        let timeline = self.timeline;
        if timeline.transaction_of(entry).method == Method::Register {
            let groups = [Among::Dialog(timeline.transaction_of(entry).dialog)];
            return timeline.registration_where(entry, &groups, |registration| {
                registration.transactions.contains(&timeline.entries[entry].transaction)
            });
        }
        let first = match timeline.call_of(entry) {
            Some(call) => call.registration?,
            None => self.registration_of_dialog(timeline.dialog_of(entry).first)?,
        };
        let root = timeline.registrations[first].root;
        timeline.registration_before(entry, &[Among::Line(root)]).or(Some(first))
    }

    /// The one that a dialog was begun on: the normal registration at its address, unless
    /// that has none, or the message shows the agreement of the emergency one.
    pub(super) fn registration_of_dialog(&self, first: usize) -> Option<usize> {
        let timeline = self.timeline;
        let address = timeline.entries[first].own_address();
        let latest = timeline.registration_before(first, &Among::at(address))?;
        let Some(emergency) = Some(&timeline.registrations[latest]).filter(|it| it.emergency)
        else {
            return Some(latest);
        };
        let normal = timeline.registration_before(first, &[Among::At(address, false)]);
        let is_its_own = match Endpoint::all(timeline.message(first), Name::SecurityVerify).next() {
            Some(named) => emergency.agreements.iter().any(|agreement| {
                agreement.server_has(timeline, |server| server == named) == Some(true)
            }),
            // One address may serve both registrations, and the normal one may precede the capture.
            None => {
                normal.is_none()
                    && address.is_some()
                    && timeline.registration_before(first, &[Among::Service(false)]).is_some()
            }
        };
        if is_its_own { Some(latest) } else { normal }
    }

    /// The procedures of the registration in use, latest first.
    pub(super) fn lineage(
        &self,
        entry: usize,
    ) -> impl Iterator<Item = &'s Registration> + use<'s, 'p> {
        let timeline = self.timeline;
        let line = move |latest| timeline.within_reach(entry, timeline.lineage(latest));
        self.registration(entry).into_iter().flat_map(line).map(|(_, registration)| registration)
    }

    /// Those of [`Scene::lineage`] that were challenged.
    pub(super) fn challenged_lineage(
        &self,
        entry: usize,
    ) -> impl Iterator<Item = &'s Registration> + use<'s, 'p> {
        let timeline = self.timeline;
        let procedure = move |index: usize| &timeline.registrations[index];
        let latest = self.registration(entry).map(procedure);
        let line = std::iter::successors(latest, move |it| it.past.challenged.map(procedure));
        timeline.within_reach(entry, line).filter(|known| !known.agreements.is_empty())
    }

    /// The challenges of the registration in use, latest first. None if one may be missing from the capture.
    pub(super) fn challenges(
        &self,
        entry: usize,
    ) -> impl Iterator<Item = &'s Agreement> + use<'s, 'p> {
        let timeline = self.timeline;
        let own = timeline.entries[entry].transaction;
        let is_unanswered =
            |index: &usize| *index < own && timeline.transactions[*index].last_word.is_none();
        let is_complete = self.registration(entry).is_some_and(|latest| {
            !timeline.registrations[latest].transactions.iter().rev().skip(1).any(is_unanswered)
        });
        let all = self
            .challenged_lineage(entry)
            .flat_map(|registration| registration.agreements.iter().rev());
        all.take_while(move |_| is_complete).filter(move |agreement| agreement.challenge < entry)
    }

    /// The agreements that a message may run under, latest first: for a
    /// REGISTER the last one; for others also the one before, as the two overlap.
    pub(super) fn agreements(
        &self,
        entry: usize,
    ) -> impl Iterator<Item = &'s Agreement> + use<'s, 'p> {
        let wanted = if self.timeline.message(entry).method() == Method::Register { 1 } else { 2 };
        self.challenges(entry).filter(|agreement| !agreement.is_rejected).take(wanted)
    }

    /// The phone's latest agreements, each with its procedure, of whichever registration.
    pub(super) fn recent_agreements(
        &self,
        entry: usize,
    ) -> impl Iterator<Item = (&'s Registration, &'s Agreement)> + use<'s, 'p> {
        let recent = self.timeline.registrations_until(entry).iter().rev().take(8);
        recent
            .flat_map(|known| known.agreements.iter().map(move |agreement| (known, agreement)))
            .filter(move |(_, agreement)| agreement.challenge < entry)
    }

    /// Whether both sides use SAs that no challenge in the capture has set up.
    pub(super) fn has_unseen_agreement(&self, entry: usize) -> bool {
        let timeline = self.timeline;
        let is_unknown = |other: &Entry<'_>| {
            let Some(spi) = other.wire().and_then(|wire| wire.esp).map(|esp| Some(esp.spi)) else {
                return false;
            };
            let names = |side: Endpoint| side.spi_c == spi || side.spi_s == spi;
            self.recent_agreements(entry).all(|(_, agreement)| {
                agreement.server_has(timeline, names) == Some(false)
                    && agreement.client_has(timeline, names) == Some(false)
            })
        };
        let nearby = timeline.entries[entry.saturating_sub(2)..].iter().take(5);
        is_unknown(&timeline.entries[entry]) && nearby.filter(|it| !it.is_uplink()).any(is_unknown)
    }

    /// The last 200 of a normal registration before an entry.
    pub(super) fn normal_acceptance(&self, entry: usize) -> Option<usize> {
        let timeline = self.timeline;
        let accepted = |known: &Registration| timeline.acceptance(known).filter(|it| *it < entry);
        let is_grant = |known: &Registration| {
            accepted(known).is_some() && known.kind != RegistrationKind::Removal
        };
        let latest = timeline.registration_where(entry, &[Among::Accepted(false)], is_grant)?;
        accepted(&timeline.registrations[latest])
    }

    /// What a REGISTER of the UE is for, in the words of a profile.
    pub(super) fn stage(&self, entry: usize) -> Option<&'static str> {
        let timeline = self.timeline;
        let own = timeline.entries[entry].transaction;
        let is_register = timeline.transactions[own].method == Method::Register;
        let procedure =
            &timeline.registrations[self.registration(entry).filter(|_| is_register)?];
        Some(match (procedure.kind, timeline.stage(procedure, own)) {
            (RegistrationKind::Removal, _) => "removal",
            (RegistrationKind::Initial, Stage::Opens) => "initial",
            (RegistrationKind::Initial, Stage::Answers) => "answer",
            (RegistrationKind::Initial, Stage::Rejects) => "rejection",
            (RegistrationKind::Refresh, Stage::Opens) => "refresh",
            (RegistrationKind::Refresh, Stage::Answers) => "refresh-answer",
            (RegistrationKind::Refresh, Stage::Rejects) => "refresh-rejection",
        })
    }
}
