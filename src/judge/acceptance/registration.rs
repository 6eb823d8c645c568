//! What became of a registration.

use super::clock::TIMEOUT_SECONDS;
use super::course::status_in_words;
use super::{Ending, Fault, Log, RegistrationOutcome, RegistrationPurpose, RegistrationRecord};
use crate::judge::Finding;
use crate::session::RegistrationKind;

impl Log<'_, '_> {
    /// `findings` are those against the phone.
    pub(super) fn registration(
        &self,
        index: usize,
        entries: &[usize],
        findings: &[Finding],
    ) -> RegistrationRecord {
        let timeline = self.timeline;
        let registration = &timeline.registrations[index];
        let last = registration.transactions[registration.transactions.len() - 1];
        let (transaction, status) = (&timeline.transactions[last], timeline.outcome(last));
        let ending = match (transaction.last_word, status) {
            (_, Some(..300)) => Ending::default(),
            (Some(challenge), Some(401 | 407 | 423)) => self.challenge_left_open(index, challenge),
            (Some(refusal), Some(_)) => Ending {
                cause: Some(status_in_words(timeline.message(refusal))),
                cause_frame: Some(timeline.entries[refusal].last_frame()),
                fault: Some(self.blame_refusal(refusal, findings)),
            },
            _ if transaction.request.is_some() => self.unanswered(transaction.first),
            _ => Ending {
                cause: Some("the log has only a provisional response".into()),
                ..Ending::default()
            },
        };
        let discarded = self.discarded(transaction);
        let acceptance = timeline.acceptance(registration).filter(|_| discarded.is_none());
        let ending = discarded.unwrap_or(ending);
        let first = timeline.transactions[registration.transactions[0]].request;
        RegistrationRecord {
            origin: self.origin(entries),
            kind: match registration.kind {
                RegistrationKind::Initial => RegistrationPurpose::Initial,
                RegistrationKind::Refresh => RegistrationPurpose::Refresh,
                RegistrationKind::Removal => RegistrationPurpose::Removal,
            },
            emergency: registration.emergency,
            outcome: match (acceptance, ending.fault) {
                (Some(_), _) => RegistrationOutcome::Accepted,
                (None, Some(_)) => RegistrationOutcome::Rejected,
                (None, None) => RegistrationOutcome::Unknown,
            },
            status,
            ending,
            delay_seconds: first.zip(acceptance).and_then(|(from, to)| self.seconds(from, to)),
        }
    }

    /// The procedure ends with a response that asks for another REGISTER. That one travels over
    /// IPsec, where a capture filter may hide it, so its absence alone proves nothing on the wire.
    fn challenge_left_open(&self, index: usize, challenge: usize) -> Ending {
        let timeline = self.timeline;
        let (registration, entry) = (&timeline.registrations[index], &timeline.entries[challenge]);
        if let Some(ending) = self.obstructed(challenge) {
            return ending;
        }
        let starts_anew = timeline.registrations.get(index + 1).is_some_and(|next| {
            next.kind == RegistrationKind::Initial
                && next.emergency == registration.emergency
                && self
                    .seconds(challenge, timeline.transactions[next.transactions[0]].first)
                    .is_some_and(|seconds| seconds < 4.0 * TIMEOUT_SECONDS)
        });
        let is_shown = starts_anew || entry.wire().is_none() && self.outlasts(challenge);
        let words = status_in_words(entry.message());
        let (cause, fault) = match self.loss_of_answer(challenge) {
            Some(loss) => (loss, None),
            None if is_shown => {
                (format!("the phone gives up after {words}"), Some(Fault::Undetermined))
            }
            None => (format!("the log does not show what follows {words}"), None),
        };
        Ending { cause: Some(cause), cause_frame: Some(entry.last_frame()), fault }
    }
}
