//! Every message of the UE in an attempt is judged. One that no step lists is held to its default table.

use smallvec::SmallVec;

use super::binding::{Anchor, Seen};
use super::walk::{StepRecord, Walk};
use crate::capture::Direction;
use crate::judge::{Severity, StepStatus};
use crate::profile::{Party, Rules, Truths};
use crate::session::{CallKind, Opening, Transaction};
use crate::sip::Method;

/// What stands in a report for the number of a message that is no step.
pub(crate) const UNLISTED: &str = "+";
/// A fault that recurs in such messages is one finding, with at most this many frames.
const MAX_FRAMES: usize = 64;

impl<'c> Walk<'_, '_, '_, 'c> {
    pub(super) fn judge_unlisted(&mut self, unsure_of: Option<usize>) {
        let first_unlisted = self.findings.len();
        let transactions = self.transactions();
        for entry in self.unlisted_entries(&transactions) {
            let first = self.findings.len();
            let original = self.scene.timeline.entries[entry].variant_of;
            // A retransmission must do as well as the step that it repeats.
            let step = original.and_then(|original| self.step_of(original)).filter(|index| {
                self.left_at.is_none_or(|left| *index < left)
                    && self.binding.steps[*index].found().is_some()
            });
            let mut record = match step {
                Some(index) => {
                    let mut inspection = self.new_inspection();
                    self.inspect(self.step(index), entry, &mut inspection);
                    self.keep(inspection)
                }
                None => self.hold_to_default(entry),
            };
            let id = step.map_or(UNLISTED, |index| &self.step(index).id);
            let unsure_of = unsure_of.filter(|stimulus| step.is_none_or(|index| index > *stimulus));
            record.status = self.conclude(first, id, StepStatus::Pass, unsure_of);
            self.fold_findings(
                if original.is_some() { 0 } else { first_unlisted },
                first,
                original,
            );
            record.findings = first..self.findings.len();
            self.unlisted.push((entry, record));
        }
        self.judge_upkeep(&transactions);
        self.judge_conduct(&transactions);
    }

    /// Joins each finding from `new` on to an earlier one that says the same.
    fn fold_findings(&mut self, from: usize, new: usize, original: Option<usize>) {
        let repeated = original.map(|original| self.scene.frames(original));
        for finding in self.findings.split_off(new) {
            let known = self.findings[from..new].iter_mut().rev().take(MAX_FRAMES).find(|known| {
                (&known.check, known.severity, &known.actual)
                    == (&finding.check, finding.severity, &finding.actual)
                    && repeated.as_ref().is_none_or(|frames| known.frames.starts_with(frames))
            });
            match known {
                Some(known) if known.frames.len() < MAX_FRAMES => {
                    known.frames.extend(finding.frames)
                }
                Some(_) => {}
                None => self.findings.push(finding),
            }
        }
    }

    pub(crate) fn step_of(&self, entry: usize) -> Option<usize> {
        let mut steps = self.binding.steps.iter();
        steps.position(
            |bound| matches!(bound.seen, Seen::Found(own) | Seen::Other(own) if own == entry),
        )
    }

    /// The attempt's transactions: those of its calls and registrations, and what else runs under
    /// its emergency registration until the next attempt begins.
    fn transactions(&self) -> SmallVec<[usize; 16]> {
        let (timeline, binding) = (self.scene.timeline, self.binding);
        let mut all = SmallVec::new();
        let Anchor::Opening(anchor) = binding.anchor else { return all };
        let mut roots = SmallVec::<[usize; 2]>::new();
        for position in binding.claims.iter().chain(&self.followers).chain([&anchor]) {
            let registration = match timeline.openings[*position] {
                Opening::Registration(index) => {
                    all.extend_from_slice(&timeline.registrations[index].transactions);
                    Some(index)
                }
                Opening::Call(index) => {
                    let call = &timeline.calls[index];
                    // What precedes the INVITE of an incoming call are branches that the phone did not take.
                    let is_taken = |index: &usize| Some(*index) >= call.invite;
                    all.extend(
                        timeline.dialogs[call.dialog].transactions.iter().copied().filter(is_taken),
                    );
                    call.registration.filter(|it| timeline.registrations[*it].emergency)
                }
            };
            roots.extend(registration.map(|index| timeline.registrations[index].root));
        }
        roots.sort_unstable();
        let start = timeline.start_of(timeline.openings[anchor]);
        let horizon = binding.horizon(timeline, self.followers.iter().copied().max(), 0);
        let from = timeline.transactions.partition_point(|transaction| transaction.first < start);
        let meanwhile = timeline.transactions.iter().enumerate().skip(from);
        let meanwhile = meanwhile.take_while(|(_, transaction)| transaction.first < horizon);
        all.extend(meanwhile.filter(|(_, it)| self.runs_under(it, &roots)).map(|(index, _)| index));
        all.sort_unstable();
        all.dedup();
        all
    }

    /// Whether a transaction belongs to one of these registrations, or to a step's dialog.
    fn runs_under(&self, transaction: &Transaction<'_>, roots: &[usize]) -> bool {
        let timeline = self.scene.timeline;
        let opener = &timeline.transactions[timeline.dialogs[transaction.dialog].transactions[0]];
        if opener.direction == Direction::Downlink {
            return false;
        }
        let is_own =
            |index: usize| roots.binary_search(&timeline.registrations[index].root).is_ok();
        // An ordinary call has no business on the emergency registration.
        if let Some(call) = timeline.call_of(transaction.first) {
            let taken = || self.scene.registration_of_dialog(opener.first);
            return call.kind == CallKind::Ordinary
                && call.invite.is_some()
                && taken()
                    .is_some_and(|index| timeline.registrations[index].emergency && is_own(index));
        }
        let is_subscription_of_step =
            opener.method == Method::Subscribe && self.step_of(opener.first).is_some();
        is_subscription_of_step
            || self.scene.registration(transaction.first).is_some_and(|index| {
                let registration = &timeline.registrations[index];
                (registration.emergency || transaction.method == Method::Register) && is_own(index)
            })
    }

    /// In the order of the capture. What precedes the test, such as the set-up of a call that is up when it begins, is left out.
    fn unlisted_entries(&self, transactions: &[usize]) -> Vec<usize> {
        let (timeline, binding) = (self.scene.timeline, self.binding);
        let steps = binding.case.steps.iter().zip(&binding.steps);
        let has_preamble = binding.case.steps.iter().any(|step| step.preamble);
        let begin = steps.filter(|(step, _)| !step.preamble).filter_map(|(_, it)| it.place()).min();
        let mut entries = Vec::new();
        let mut add = |entry: usize| {
            let is_preamble = has_preamble && Some(timeline.transaction_of(entry).first) < begin;
            if timeline.entries[entry].is_uplink() && !is_preamble && self.step_of(entry).is_none()
            {
                entries.push(entry);
            }
        };
        for transaction in transactions.iter().map(|index| &timeline.transactions[*index]) {
            match transaction.direction {
                Direction::Uplink => transaction.request.into_iter().for_each(&mut add),
                Direction::Downlink => transaction.responses().for_each(&mut add),
            }
        }
        let of_steps = binding.steps.iter().filter_map(|bound| bound.transaction);
        for index in transactions.iter().copied().chain(of_steps) {
            timeline.variants_in(index).for_each(&mut add);
        }
        entries.sort_unstable();
        entries.dedup();
        entries
    }

    /// The most specific table that takes this message.
    pub(super) fn default_table(&self, entry: usize, facts: Truths) -> Option<&'c Rules> {
        let message = self.scene.timeline.message(entry);
        let method = self.scene.timeline.transaction_of(entry).method;
        let rank = |rules: &'c Rules| {
            let closeness = rules.table.closeness(Party::Ue, method, message.status())?;
            let is_of_suite =
                rules.table.suite.is_none_or(|suite| suite == self.binding.case.suite);
            let tests = rules.table.unlisted.as_ref().filter(|_| is_of_suite)?;
            let is_taken = tests.iter().all(|test| self.scene.passes(entry, test, facts));
            is_taken.then_some((
                (closeness, rules.table.is_only_for_unlisted, rules.table.suite.is_some()),
                rules,
            ))
        };
        self.setting
            .defaults
            .iter()
            .filter_map(rank)
            .max_by_key(|(rank, _)| *rank)
            .map(|(_, it)| it)
    }

    /// Adds the findings, and returns the tally.
    pub(super) fn hold_to_default(&mut self, entry: usize) -> StepRecord<'c> {
        let scene = self.scene;
        let facts = scene.case_facts(entry, self.situation(entry));
        let mut inspection = self.new_inspection();
        let Some(rules) = self.default_table(entry, facts) else { return StepRecord::default() };
        let inferred = rules.table.conditions.iter().filter(|condition| {
            let tests = condition.inferred_from.as_ref();
            tests.is_some_and(|tests| tests.iter().all(|test| scene.passes(entry, test, facts)))
        });
        let truths = Truths(inferred.fold(facts.0, |truths, condition| truths | condition.bit));
        scene.inspect(entry, rules, truths, &mut inspection);
        if self.lacks_context(entry) {
            for finding in inspection.findings.iter_mut().filter(|it| it.severity == Severity::Fail)
            {
                finding.severity = Severity::Inconclusive;
                finding.remedy = Some(
                    "this depends on a response of the network that the capture lacks".to_owned(),
                );
            }
        }
        let is_clear = inspection.findings.iter().all(|it| it.severity != Severity::Inconclusive);
        let record = self.keep(inspection);
        if is_clear {
            self.check_whole(entry, |_| rules.table.reference.clone());
        }
        record
    }

    /// An ACK without the response that it is for.
    fn lacks_context(&self, entry: usize) -> bool {
        let timeline = self.scene.timeline;
        let own = timeline.transaction_of(entry);
        own.method == Method::Ack && own.partner.and_then(|it| timeline.outcome(it)).is_none()
    }
}
