//! Registration procedures: how each ended, what it was granted, and what it refreshes.

use super::parts::Past;
use super::{Registration, RegistrationKind, Timeline};
use crate::sip::{Address, Message, Name, same_uri};

/// The seconds that a 200 grants to `contact`, or to its first binding.
pub(super) fn granted(response: &Message, contact: Option<&str>) -> Option<u32> {
    binding(response, contact)
        .and_then(|binding| binding.params.get("expires"))
        .or(response.header(Name::Expires))?
        .parse()
        .ok()
}

/// A 200 lists every binding of the identity, also those of other devices.
fn binding<'m>(response: &'m Message, contact: Option<&str>) -> Option<Address<'m>> {
    let mut bindings = response.values(Name::Contact).map(Address::parse);
    let first = bindings.next()?;
    let is_own = |binding: &Address<'_>| contact.is_none_or(|own| same_uri(binding.uri, own));
    Some(if is_own(&first) { first } else { bindings.find(is_own).unwrap_or(first) })
}

impl<'p> Timeline<'p> {
    /// The 2xx that ended a procedure.
    pub(crate) fn acceptance(&self, registration: &Registration) -> Option<usize> {
        let last = *registration.transactions.last()?;
        self.transactions[last].last_word.filter(|_| matches!(self.outcome(last), Some(200..300)))
    }

    /// Whether the network ended a procedure with something other than a 2xx or a challenge.
    pub(crate) fn is_refused(&self, registration: &Registration) -> bool {
        registration
            .transactions
            .last()
            .and_then(|last| self.outcome(*last))
            .is_some_and(|status| status >= 300 && status != 401)
    }

    /// The phone's own binding in a 200 for REGISTER.
    pub(crate) fn own_binding(&self, acceptance: usize) -> Option<Address<'p>> {
        binding(self.message(acceptance), self.registered_contact(acceptance))
    }

    pub(crate) fn granted_seconds(&self, acceptance: usize) -> Option<u32> {
        granted(self.message(acceptance), self.registered_contact(acceptance))
    }

    fn registered_contact(&self, acceptance: usize) -> Option<&'p str> {
        Some(self.message(self.transaction_of(acceptance).request?).address(Name::Contact)?.uri)
    }

    /// A procedure and those that it refreshes, latest first.
    pub(crate) fn lineage(
        &self,
        registration: usize,
    ) -> impl Iterator<Item = (usize, &Registration)> + Clone {
        std::iter::successors(Some(registration), |index| self.registrations[*index].previous)
            .map(|index| (index, &self.registrations[index]))
    }

    /// The 423 that ended one of a procedure's rounds before an entry: the latest.
    pub(crate) fn too_brief_in(&self, registration: &Registration, entry: usize) -> Option<usize> {
        let refused = registration.transactions.iter().filter(|it| self.outcome(**it) == Some(423));
        refused.filter_map(|it| self.transactions[*it].last_word).rfind(|it| *it < entry)
    }

    /// How many REGISTERs a procedure and those that it refreshes hold up to an entry.
    pub(crate) fn rounds_until(&self, registration: usize, entry: usize) -> usize {
        let own = &self.registrations[registration];
        let begun = own.transactions.iter().filter(|it| self.transactions[**it].first <= entry);
        own.past.rounds + begun.count()
    }

    pub(super) fn sum_up_lines(&mut self) {
        for index in 0..self.registrations.len() {
            let Some(previous) = self.registrations[index].previous else { continue };
            let last = &self.registrations[previous];
            let is_challenged = !last.agreements.is_empty();
            self.registrations[index].past = Past {
                rounds: last.past.rounds + last.transactions.len(),
                challenged: is_challenged.then_some(previous).or(last.past.challenged),
                too_brief: self.too_brief_in(last, usize::MAX).or(last.past.too_brief),
            };
        }
    }

    /// The last accepted procedure of a line before an entry, and its 2xx.
    pub(crate) fn last_accepted(
        &self,
        latest: usize,
        entry: usize,
    ) -> Option<(&Registration, usize)> {
        self.within_reach(entry, self.lineage(latest)).find_map(|(_, registration)| {
            let acceptance = self.acceptance(registration).filter(|accepted| *accepted < entry)?;
            Some((registration, acceptance))
        })
    }

    /// How much of the time that a 2xx granted has passed at an entry: 1 when it expires.
    pub(crate) fn share_used(&self, acceptance: usize, entry: usize) -> Option<f64> {
        let granted = f64::from(self.granted_seconds(acceptance)?);
        let age = self.seconds_between(acceptance, entry)?;
        Some(if granted > 0.0 { age / granted } else { 1.0 })
    }

    /// Whether what a procedure was granted still runs at an entry.
    pub(crate) fn is_valid_at(&self, registration: &Registration, entry: usize) -> bool {
        self.acceptance(registration).is_some_and(|acceptance| {
            registration.kind != RegistrationKind::Removal
                && self.share_used(acceptance, entry).is_none_or(|share| share < 1.0)
        })
    }
}
