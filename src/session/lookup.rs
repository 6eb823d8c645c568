//! Finds a phone's earlier registrations, in a time that does not grow with their number.

use super::{Among, Registration, Timeline};

/// The procedures that are searched one by one. Older ones are found by their groups.
const RECENT: usize = 8;

impl Timeline<'_> {
    /// The procedures that have begun at an entry.
    pub(crate) fn registrations_until(&self, entry: usize) -> &[Registration] {
        let has_begun = |it: &Registration| self.transactions[it.transactions[0]].first <= entry;
        &self.registrations[..self.registrations.partition_point(has_begun)]
    }

    /// The latest procedure before an entry that is in one of these groups.
    pub(crate) fn registration_before(&self, entry: usize, groups: &[Among]) -> Option<usize> {
        self.registration_where(entry, groups, |_| true)
    }

    /// The latest of those that passes a test.
    pub(crate) fn registration_where(
        &self,
        entry: usize,
        groups: &[Among],
        test: impl Fn(&Registration) -> bool,
    ) -> Option<usize> {
        let fits = |index: &usize| {
            let known = &self.registrations[*index];
            groups.iter().any(|group| self.is_among(known, *group)) && test(known)
        };
        let begun = self.registrations_until(entry).len();
        let older = begun.saturating_sub(RECENT);
        let mut latest = (older..begun).rfind(fits);
        if latest.is_some() || older == 0 {
            return latest;
        }
        for &group in groups {
            let members =
                self.older_registrations.range((group, latest.unwrap_or(0))..(group, older));
            let members = members.rev().map(|(_, index)| *index);
            latest = self.within_reach(entry, members).find(fits).or(latest);
        }
        latest
    }

    fn is_among(&self, known: &Registration, group: Among) -> bool {
        match group {
            Among::Service(emergency) => known.emergency == emergency,
            Among::Kind(emergency, kind) => known.emergency == emergency && known.kind == kind,
            Among::Accepted(emergency) => {
                known.emergency == emergency && self.acceptance(known).is_some()
            }
            Among::At(address, emergency) => {
                known.emergency == emergency && known.address == address
            }
            Among::Line(root) => known.root == root,
            Among::Dialog(dialog) => {
                known.transactions.iter().any(|round| self.transactions[*round].dialog == dialog)
            }
        }
    }

    pub(super) fn add_registration(&mut self, registration: Registration) {
        self.registrations.push(registration);
        if let Some(leaving) = self.registrations.len().checked_sub(RECENT + 1) {
            self.regroup(leaving);
        }
    }

    /// Must follow each change to a procedure. It may stay in a group that it has left.
    pub(super) fn regroup(&mut self, index: usize) {
        if index + RECENT >= self.registrations.len() {
            return;
        }
        let known = &self.registrations[index];
        let (emergency, is_accepted) = (known.emergency, self.acceptance(known).is_some());
        let own = [
            Among::Service(emergency),
            Among::Kind(emergency, known.kind),
            Among::At(known.address, emergency),
            Among::Line(known.root),
        ];
        let dialogs = known.transactions.iter().map(|round| self.transactions[*round].dialog);
        let groups = own
            .into_iter()
            .chain(is_accepted.then_some(Among::Accepted(emergency)))
            .chain(dialogs.map(Among::Dialog));
        self.older_registrations.extend(groups.map(|group| (group, index)));
    }
}
