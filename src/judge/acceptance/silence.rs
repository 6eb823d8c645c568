//! A message got no answer in the log. Was there none, and whose doing is that?

use super::clock::TIMEOUT_SECONDS;
use super::{Ending, Fault, Log};
use crate::capture::Direction;
use crate::judge::evidence::{explain, label};
use crate::judge::{Finding, Rule, Severity};
use crate::net::{Transport, Trouble, TroubleKind};
use crate::session::{Entry, Transaction};
use crate::sip::{Method, Name};

/// Copies from a second tap come sooner than this; a second retransmission does not.
const REPEAT_SECONDS: f64 = 1.0;

/// How many messages are searched for a sign of life.
const MAX_MEANWHILE: usize = 256;

fn peer(direction: Direction) -> Direction {
    if direction == Direction::Uplink { Direction::Downlink } else { Direction::Uplink }
}

/// Whether the sender shows that it is still waiting. One repeat may only mean that an answer went astray.
pub(super) fn is_insistent(entry: &Entry<'_>) -> bool {
    let span = entry.repeats.last().and_then(|last| Some(last.time?.seconds_since(entry.time()?)));
    entry.repeats.len() >= 2 && span.is_none_or(|seconds| seconds >= REPEAT_SECONDS)
}

fn is_soon_after(entry: &Entry<'_>, trouble: &Trouble) -> bool {
    let times = trouble.time.zip(entry.time());
    times.is_none_or(|(time, sent)| time.seconds_since(sent) <= TIMEOUT_SECONDS)
}

impl Log<'_, '_> {
    /// Whether the log goes on for as long after an entry as anybody waits for an answer.
    pub(super) fn outlasts(&self, entry: usize) -> bool {
        let times = self.timeline.phone.horizon.time.zip(self.timeline.entries[entry].time());
        self.has_clock
            && times.is_some_and(|(end, sent)| end.seconds_since(sent) >= TIMEOUT_SECONDS)
    }

    /// What the log lost after an entry that may have held the answer to it.
    pub(super) fn loss_of_answer(&self, entry: usize) -> Option<String> {
        let entry = &self.timeline.entries[entry];
        // A gap in the numbering may show at any later time, but a stall is noted where it begins.
        let is_late_stall = |(trouble, _): &&(Trouble, Direction)| {
            matches!(trouble.kind, TroubleKind::Stalled { .. }) && !is_soon_after(entry, trouble)
        };
        let (way, after) = (peer(entry.direction), entry.first_frame());
        let first = self.timeline.loss_between(way, after, u64::MAX)?;
        let mut troubles = self.timeline.phone.troubles.iter().filter(|it| !is_late_stall(it));
        let loss = match first.kind {
            TroubleKind::Stalled { .. } => {
                &troubles
                    .find(|(it, own)| *own == way && it.kind.is_loss() && it.last_frame >= after)?
                    .0
            }
            _ => first,
        };
        Some(explain(loss).cause)
    }

    /// The ending if a connection failed, or ICMP refused a packet, soon after an entry.
    pub(super) fn obstructed(&self, entry: usize) -> Option<Ending> {
        let sent = &self.timeline.entries[entry];
        let (trouble, direction) = self.timeline.obstacle(sent.first_frame())?;
        // A tap does not show whether the radio delivered what the phone left unanswered.
        let fault =
            if *direction == Direction::Uplink { Fault::Network } else { Fault::Undetermined };
        is_soon_after(sent, trouble).then(|| Ending {
            cause: Some(explain(trouble).cause),
            cause_frame: Some(trouble.first_frame.max(sent.last_frame())),
            fault: Some(fault),
        })
    }

    /// The ending if the final response came outside IPsec, and the phone went on waiting.
    pub(super) fn discarded(&self, transaction: &Transaction<'_>) -> Option<Ending> {
        let response = transaction.last_word.filter(|last| self.timeline.is_disregarded(*last))?;
        Some(Ending {
            cause: Some(self.timeline.outside_ipsec(response)?.cause),
            cause_frame: Some(self.timeline.entries[response].last_frame()),
            fault: Some(Fault::Network),
        })
    }

    pub(super) fn left_ipsec(&self, entry: usize) -> Option<Finding> {
        let actual = self.timeline.outside_ipsec(entry)?.cause;
        let expected = "ESP, under the security associations of the registration".to_owned();
        let finding = Rule::OutsideIpsec.finding(Severity::Fail, expected, actual, "TS 33.203 7.1");
        Some(Finding { frames: self.timeline.entries[entry].sighting.frames.to_vec(), ..finding })
    }

    /// How a request without any response ends: with a fault if there was none, without if the log cannot tell.
    pub(super) fn unanswered(&self, request: usize) -> Ending {
        let sent = &self.timeline.entries[request];
        let ending = |cause: String, fault| Ending {
            cause: Some(cause),
            cause_frame: Some(sent.last_frame()),
            fault,
        };
        if let Some(loss) = self.loss_of_answer(request) {
            return ending(loss, None);
        }
        if let Some(ending) = self.obstructed(request) {
            return ending;
        }
        if !self.outlasts(request) {
            return ending("the log ends before the response".to_owned(), None);
        }
        // Over UDP a sender that hears nothing repeats itself. If it does not, it got a response.
        let is_datagram = sent.wire().is_some_and(|wire| wire.transport == Transport::Udp);
        let hears_peer = if sent.is_uplink() { self.has_downlink } else { self.has_uplink };
        if !is_insistent(sent) && (is_datagram || !hears_peer) {
            return ending("the log lacks the response".to_owned(), None);
        }
        let fault = match (sent.is_uplink(), sent.wire()) {
            (true, _) => Fault::Network,
            // The phone's own log shows that the request arrived; a tap does not.
            (false, None) => Fault::Phone,
            (false, Some(_)) => Fault::Undetermined,
        };
        let cause = format!("no response to the {} in {TIMEOUT_SECONDS} s", label(sent.message()));
        ending(cause, Some(fault))
    }

    /// A finding if the network keeps repeating a message of a call that the phone must answer.
    pub(super) fn ignored_by_phone(&self, entry: usize) -> Option<Finding> {
        let timeline = self.timeline;
        let (sent, transaction) = (&timeline.entries[entry], timeline.transaction_of(entry));
        if sent.is_uplink() || !is_insistent(sent) || timeline.is_outside_ipsec(entry) {
            return None;
        }
        let message = sent.message();
        let later = || {
            let all = &timeline.dialog_of(entry).transactions;
            let begun = all.partition_point(|index| timeline.transactions[*index].first <= entry);
            all[begun..].iter().map(|index| &timeline.transactions[*index])
        };
        let is_unanswered = transaction.last_word.is_none() && transaction.provisional.is_empty();
        let (rule, due, reference) = match (message.method(), message.status()) {
            (Method::Ack, _) => return None,
            // It may have gone to an address that the phone has left, and the outcome tells of it.
            (Method::Invite, None) if message.tag(Name::To).is_none() && sent.wire().is_some() => {
                return None;
            }
            (_, None) if is_unanswered => (Rule::NoResponse, "a response to", "RFC 3261 8.2.6"),
            (Method::Invite, Some(status @ 200..)) if transaction.partner.is_none() => {
                let clause = if status < 300 { "RFC 3261 13.2.2.4" } else { "RFC 3261 17.1.1.3" };
                (Rule::NoAck, "an ACK for", clause)
            }
            (Method::Invite, Some(101..200))
                if message.has(Name::RSeq)
                    && message.lists(Name::Require, "100rel")
                    && !later()
                        .any(|other| matches!(other.method, Method::Prack | Method::Cancel)) =>
            {
                (Rule::NoPrack, "a PRACK for", "RFC 3262 4")
            }
            _ => return None,
        };
        let expected = format!("{due} the {} in frame {}", label(message), sent.last_frame());
        let actual = format!("none, and the network repeats it {} times", sent.repeats.len());
        let last =
            sent.repeats.last().and_then(|repeat| repeat.frames.last().copied()).unwrap_or(0);
        // A tap does not show what the radio delivered, unless the phone is heard meanwhile.
        let is_heard = || {
            let meanwhile =
                timeline.entries[entry..].iter().take_while(|other| other.first_frame() < last);
            meanwhile.take(MAX_MEANWHILE).any(|other| {
                other.is_uplink()
                    && other.own_address() == sent.own_address()
                    && !other.message().is_request()
                    && timeline.transactions[other.transaction].first > entry
            })
        };
        let doubt = match self.loss_of_answer(entry) {
            Some(loss) => Some((loss, "capture again on a tap that loses nothing")),
            None if sent.wire().is_some() && !is_heard() => Some((
                format!("{actual}; the radio may have lost them all"),
                "log on the phone, to see what reaches it",
            )),
            None => None,
        };
        let severity = if doubt.is_some() { Severity::Inconclusive } else { Severity::Fail };
        let (actual, remedy) =
            doubt.map_or((actual, None), |(cause, remedy)| (cause, Some(remedy)));
        Some(Finding {
            frames: vec![sent.last_frame(), last],
            remedy: remedy.map(str::to_owned),
            ..rule.finding(severity, expected, actual, reference)
        })
    }
}
