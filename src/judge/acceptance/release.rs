//! How an answered call ends: released or dropped.

use super::course::Course;
use super::silence::is_insistent;
use super::{CallOutcome, Fault, Log, Setup, Side};
use crate::capture::Direction;
use crate::judge::{Finding, Rule, Severity};
use crate::session::{Call, Transaction};
use crate::sip::{Method, Name};

impl Log<'_, '_> {
    /// From the answer on.
    pub(super) fn conversation(&self, call: &Call, answer: usize, findings: &[Finding]) -> Course {
        let timeline = self.timeline;
        let answered = timeline.message(answer);
        let is_acknowledged = timeline.transaction_of(answer).partner.is_some();
        // A BYE may also end another branch of a forked call.
        let is_own = |other: &&Transaction<'_>| {
            let message = timeline.message(other.first);
            let tag = answered.tag(Name::To).filter(|_| !answered.is_request());
            tag.is_none() || message.tag(Name::To) == tag || message.tag(Name::From) == tag
        };
        let mut later =
            self.transactions(call).filter(|other| other.first >= answer).filter(is_own);
        let bye = later.find(|other| other.method == Method::Bye);
        // RFC 3261 12.2.1.2: these two responses end the dialog, unless it is seen to go on.
        let last = self
            .transactions(call)
            .filter(|other| other.first > answer && bye.is_none_or(|bye| other.first < bye.first))
            .filter(|other| !matches!(other.method, Method::Ack | Method::Cancel | Method::Prack))
            .last();
        let lost = last.and_then(|last| last.last_word).filter(|response| {
            matches!(timeline.message(*response).status(), Some(408 | 481))
                && bye.is_none_or(|bye| *response < bye.first)
        });
        // Two BYEs that cross may each get a 481.
        let is_alone = !later.any(|other| other.method == Method::Bye);
        let is_unknown = |it: &usize| matches!(timeline.message(*it).status(), Some(408 | 481));
        let lost =
            lost.or(bye.and_then(|bye| bye.last_word).filter(|it| is_alone && is_unknown(it)));
        let drop = match (lost, bye) {
            (Some(lost), _) if self.sender(lost) == Side::Network => Some((lost, Fault::Network)),
            (Some(lost), _) => Some((lost, Fault::Undetermined)),
            (None, Some(bye)) => self.reported_failure(bye.first).map(|fault| (bye.first, fault)),
            (None, None) => None,
        };
        // The network also hangs up on a phone that never acknowledged the answer.
        let silent = findings.iter().find(|finding| finding.check == Rule::NoAck.id());
        let drop = match (silent, bye.filter(|bye| bye.direction == Direction::Downlink)) {
            (Some(silent), Some(bye)) if silent.severity == Severity::Fail => {
                Some((bye.first, Fault::Phone))
            }
            (Some(_), Some(bye)) => drop.or(Some((bye.first, Fault::Undetermined))),
            _ => drop,
        };
        if let Some((doubt, bye)) =
            timeline.outside_ipsec(answer).zip(bye.filter(|_| !is_acknowledged))
        {
            let mut course = self.ended_at(
                bye.first,
                CallOutcome::Dropped,
                Setup::Succeeded,
                Some(Fault::Network),
            );
            course.ending.cause = Some(doubt.cause);
            return course;
        }
        match (drop, bye) {
            (Some((end, fault)), _) => {
                self.ended_at(end, CallOutcome::Dropped, Setup::Succeeded, Some(fault))
            }
            (None, Some(bye)) => {
                let mut course =
                    self.ended_at(bye.first, CallOutcome::Answered, Setup::Succeeded, None);
                if bye.request.is_none() {
                    // Only the BYE itself says whether the call was dropped.
                    (course.end, course.ending.cause) =
                        (None, Some("the log lacks the BYE".into()));
                } else if is_alone
                    && bye.last_word.is_none()
                    && is_insistent(&timeline.entries[bye.first])
                {
                    // The link may have gone before or after the user hung up.
                    (course.end, course.ending.cause) =
                        (None, Some("the BYE is repeated, and gets no answer".into()));
                }
                course
            }
            (None, None) => Course {
                outcome: CallOutcome::Answered,
                setup: Setup::Succeeded,
                ..Course::unknown("the log does not show the end")
            },
        }
    }

    /// The log begins within the call.
    pub(super) fn joined_late(&self, call: &Call) -> Course {
        let bye = self.transactions(call).find(|other| other.method == Method::Bye);
        match bye.and_then(|bye| bye.request) {
            Some(bye) => {
                let fault = self.reported_failure(bye);
                let outcome =
                    if fault.is_some() { CallOutcome::Dropped } else { CallOutcome::Answered };
                self.ended_at(bye, outcome, Setup::Unknown, fault)
            }
            None => Course::unknown("the log shows neither the beginning nor the end"),
        }
    }
}
