//! The outcome of a call, its cause, and whose doing a failure is.

use super::clock::TIMEOUT_SECONDS;
use super::reason::Reason;
use super::{CallOutcome, Ending, Fault, Log, Setup, Side};
use crate::capture::{Direction, FrameNumber, Position, Timestamp};
use crate::judge::inspection::quote;
use crate::judge::{Finding, Severity};
use crate::session::{Call, Transaction};
use crate::sip::{Message, Method, Name};

/// A caller who cancels after this long without ringing has seen the set-up fail.
const PATIENCE_SECONDS: f64 = 15.0;

/// Such as `503 Service Unavailable`, or `BYE`; with what its Reason header says.
pub(super) fn status_in_words(message: &Message) -> String {
    let start = match message.status() {
        Some(status) => format!("{status} {}", message.reason().unwrap_or("")),
        None => message.method_text().to_owned(),
    };
    let reason = Reason::of(message).map(|reason| format!(" (Reason: {reason})"));
    quote(&(start.trim_end().to_owned() + &reason.unwrap_or_default()))
}

fn authorises_early_media(message: &Message) -> bool {
    ["sendrecv", "sendonly"].iter().any(|mode| message.lists(Name::PEarlyMedia, mode))
}

/// Where a call ends.
#[derive(Clone, Copy)]
pub(super) struct End {
    pub frame: FrameNumber,
    pub time: Option<Timestamp>,
    /// `None` if it is no SIP message that ends it.
    pub by: Option<Side>,
    pub position: Option<Position>,
}

/// What the messages of a call amount to.
pub(super) struct Course {
    pub outcome: CallOutcome,
    pub setup: Setup,
    pub ending: Ending,
    pub end: Option<End>,
}

impl Course {
    pub(super) fn unknown(cause: &str) -> Course {
        let ending = Ending { cause: Some(cause.to_owned()), ..Ending::default() };
        Course { outcome: CallOutcome::Unknown, setup: Setup::Unknown, ending, end: None }
    }
}

impl<'s, 'p> Log<'s, 'p> {
    pub(super) fn sender(&self, entry: usize) -> Side {
        if self.timeline.entries[entry].is_uplink() { Side::Phone } else { Side::Network }
    }

    pub(super) fn ringing(&self, invite: &Transaction<'_>) -> Option<usize> {
        let mut responses = invite.provisional.iter().copied();
        responses.find(|entry| self.timeline.message(*entry).status() == Some(180))
    }

    /// The first 183 that authorises media towards the caller (RFC 5009 8).
    pub(super) fn early_media(&self, invite: &Transaction<'_>) -> Option<usize> {
        invite.provisional.iter().copied().find(|entry| {
            let message = self.timeline.message(*entry);
            message.status() == Some(183) && authorises_early_media(message)
        })
    }

    pub(super) fn transactions(
        &self,
        call: &Call,
    ) -> impl Iterator<Item = &'s Transaction<'p>> + use<'s, 'p> {
        let timeline = self.timeline;
        timeline.dialogs[call.dialog]
            .transactions
            .iter()
            .map(move |index| &timeline.transactions[*index])
    }

    pub(super) fn ended_at(
        &self,
        entry: usize,
        outcome: CallOutcome,
        setup: Setup,
        fault: Option<Fault>,
    ) -> Course {
        let cause = Some(status_in_words(self.timeline.message(entry)));
        let sent = &self.timeline.entries[entry];
        let (frame, position) = (sent.last_frame(), sent.sighting.position);
        let end = Some(End { frame, time: sent.time(), by: Some(self.sender(entry)), position });
        Course { outcome, setup, ending: Ending { cause, cause_frame: Some(frame), fault }, end }
    }

    /// Whose doing it is that the network refused a request. Of the phone's `findings`, only those
    /// from that request up to the refusal can have caused it.
    pub(super) fn blame_refusal(&self, refusal: usize, findings: &[Finding]) -> Fault {
        let timeline = self.timeline;
        let request = &timeline.entries[timeline.transaction_of(refusal).first];
        let before = request.first_frame()..timeline.entries[refusal].first_frame();
        let is_cause = |finding: &Finding| {
            finding.severity == Severity::Fail
                && finding.frames.iter().any(|it| before.contains(it))
        };
        match timeline.message(refusal).status() {
            Some(408 | 480 | 500..600) => Fault::Network,
            Some(400..500) if findings.iter().any(is_cause) => Fault::Phone,
            _ => Fault::Undetermined,
        }
    }

    /// The fault if the Reason of a BYE or CANCEL reports a failure.
    pub(super) fn reported_failure(&self, request: usize) -> Option<Fault> {
        let reason = Reason::of(self.timeline.message(request)).filter(Reason::is_failure)?;
        Some(match self.sender(request) {
            Side::Phone => reason.fault_as_told_by_phone(),
            Side::Network => Fault::Network,
        })
    }

    pub(super) fn course(
        &self,
        call: &Call,
        invite: &Transaction<'_>,
        findings: &[Finding],
    ) -> Course {
        let timeline = self.timeline;
        let status = invite.last_word.and_then(|entry| timeline.message(entry).status());
        // The ACK for a 2xx is a transaction of its own and goes to the peer's Contact, so it shows a 2xx that the log lacks.
        let ack = invite.partner.map(|ack| &timeline.transactions[ack]);
        let is_acknowledged = ack.is_some_and(|ack| {
            let target =
                |transaction: &Transaction<'_>| timeline.message(transaction.first).request_uri();
            ack.branch != invite.branch && target(ack) != target(invite)
        });
        if let Some(ending) = self.discarded(invite).filter(|_| !is_acknowledged) {
            return Course {
                outcome: CallOutcome::Rejected,
                setup: Setup::Failed,
                ending,
                end: None,
            };
        }
        if status.map_or(is_acknowledged, |status| status < 300) {
            return self.conversation(call, invite.last_word.unwrap_or(invite.first), findings);
        }
        let withdrawal = self.transactions(call).find(|other| {
            matches!(other.method, Method::Cancel | Method::Bye)
                && invite.last_word.is_none_or(|last| other.first < last)
        });
        match (invite.last_word.zip(status), withdrawal) {
            (None | Some((_, 487)), Some(withdrawal)) => {
                self.cancellation(invite, withdrawal.first)
            }
            (Some((refusal, status)), _) => self.refusal(invite, refusal, status, findings),
            (None, None) if ack.is_some() => Course::unknown("the log lacks the final response"),
            (None, None) if self.is_stalled(call, invite) => {
                let obstacle = self.obstructed(invite.first).and_then(|ending| ending.cause);
                let obstacle = obstacle.map(|cause| format!("; {cause}")).unwrap_or_default();
                let cause = format!("nothing but 100 Trying in {TIMEOUT_SECONDS} s{obstacle}");
                let cause_frame = Some(timeline.entries[invite.provisional[0]].last_frame());
                let fault = if invite.direction == Direction::Uplink {
                    Fault::Network
                } else {
                    Fault::Undetermined
                };
                let ending = Ending { cause: Some(cause), cause_frame, fault: Some(fault) };
                Course { outcome: CallOutcome::Rejected, setup: Setup::Failed, ending, end: None }
            }
            (None, None)
                if self.transactions(call).nth(1).is_some() || !invite.provisional.is_empty() =>
            {
                let loss = invite.request.and_then(|request| self.loss_of_answer(request));
                Course::unknown(loss.as_deref().unwrap_or("the log has no final response"))
            }
            (None, None) => {
                let ending = self.unanswered(invite.first);
                let (outcome, setup) = match ending.fault {
                    Some(_) => (CallOutcome::Rejected, Setup::Failed),
                    None => (CallOutcome::Unknown, Setup::Unknown),
                };
                Course { outcome, setup, ending, end: None }
            }
        }
    }

    /// The INVITE was taken, and then a log that lost nothing goes on without any progress.
    fn is_stalled(&self, call: &Call, invite: &Transaction<'_>) -> bool {
        matches!(invite.provisional[..], [only] if self.timeline.message(only).status() == Some(100))
            && self.transactions(call).nth(1).is_none()
            && invite.request.is_some_and(|request| {
                self.outlasts(request) && self.loss_of_answer(request).is_none()
            })
    }

    fn cancellation(&self, invite: &Transaction<'_>, cancel: usize) -> Course {
        let timeline = self.timeline;
        // An announcement or a ring-back tone may come without a 180.
        let has_early_media = invite.provisional.iter().any(|entry| {
            let message = timeline.message(*entry);
            authorises_early_media(message) || matches!(message.status(), Some(181 | 182))
        });
        let waited = self
            .seconds(invite.first, cancel)
            .filter(|s| *s >= PATIENCE_SECONDS && !has_early_media);
        let reported = self.reported_failure(cancel);
        let has_rung = self.ringing(invite).is_some();
        // Nobody picking up also ends in a time-out, but not in a lost bearer.
        let is_unanswered =
            || Reason::of(timeline.message(cancel)).is_some_and(|reason| reason.is_time_out());
        let (setup, fault) = match (reported, waited) {
            _ if has_rung && (reported.is_none() || is_unanswered()) => (Setup::Succeeded, None),
            (Some(fault), _) => (Setup::Failed, Some(fault)),
            (None, Some(_)) if invite.direction == Direction::Uplink => {
                (Setup::Failed, Some(Fault::Network))
            }
            (None, Some(_)) => (Setup::Failed, Some(Fault::Undetermined)),
            (None, None) => (Setup::Abandoned, None),
        };
        let mut course = self.ended_at(cancel, CallOutcome::Cancelled, setup, fault);
        if let Some((cause, seconds)) =
            course.ending.cause.as_mut().zip(waited).filter(|_| !has_rung)
        {
            *cause += &format!(" after {seconds:.0} s without ringing");
        }
        course
    }

    fn refusal(
        &self,
        invite: &Transaction<'_>,
        refusal: usize,
        status: u16,
        findings: &[Finding],
    ) -> Course {
        let (outcome, setup) = match status {
            486 | 600 => (CallOutcome::Busy, Setup::Succeeded),
            380 => (CallOutcome::Rejected, Setup::Redirected),
            // Declined, or nobody picked up.
            603 => (CallOutcome::Rejected, Setup::Succeeded),
            408 | 480 | 487 if self.ringing(invite).is_some() => {
                (CallOutcome::Rejected, Setup::Succeeded)
            }
            401 | 407 | 422 if !self.outlasts(refusal) => {
                return Course::unknown(&format!(
                    "the log ends after a {status}, which asks for another try"
                ));
            }
            _ => (CallOutcome::Rejected, Setup::Failed),
        };
        let fault = match (self.sender(refusal), status) {
            (Side::Network, _) => self.blame_refusal(refusal, findings),
            // The offer, the request or the bearer may be what is wrong.
            (Side::Phone, ..500 | 580 | 600..) => Fault::Undetermined,
            (Side::Phone, _) => Fault::Phone,
        };
        self.ended_at(refusal, outcome, setup, (setup == Setup::Failed).then_some(fault))
    }
}
