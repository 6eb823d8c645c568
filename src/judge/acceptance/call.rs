//! The record of a call, as one phone's leg shows it.

use smallvec::{SmallVec, smallvec};

use super::{CallDirection, CallRecord, Log, TIMEOUT_SECONDS};
use crate::capture::Direction;
use crate::judge::Finding;
use crate::judge::inspection::quote;
use crate::session::{Call, Transaction};
use crate::sip::{Method, Name};

/// How many calls of a phone may begin between a refusal and the new try.
const RETRY_LOOK_BACK: usize = 8;
/// Parallel INVITEs are among the first so many transactions of a call.
const MAX_PARALLEL: usize = 8;
/// RFC 3551 6: the speech codecs that need no `a=rtpmap`.
const STATIC_CODECS: [(&str, &str); 5] =
    [("0", "PCMU"), ("3", "GSM"), ("8", "PCMA"), ("9", "G722"), ("18", "G729")];

/// The INVITEs of one call: more than one if the network asked for another.
pub(super) type Tries<'s> = SmallVec<[&'s Call; 1]>;

/// The responses after which a UAC tries again by itself (RFC 3261 8.1.3.4 and 8.1.3.5, RFC 4028 7.3).
fn invites_retry(status: u16) -> bool {
    matches!(status, 300..=305 | 401 | 407 | 413 | 415 | 416 | 420..=422 | 488 | 494)
}

impl<'s, 'p> Log<'s, 'p> {
    pub(super) fn calls_with_their_retries(&self) -> Vec<Tries<'s>> {
        let timeline = self.timeline;
        let mut all: Vec<Tries<'s>> = Vec::with_capacity(timeline.calls.len());
        for call in &timeline.calls {
            let dialog = &timeline.dialogs[call.dialog];
            let is_retried = |tries: &&mut Tries<'s>| {
                let earlier = tries[tries.len() - 1];
                let refusal =
                    earlier.invite.and_then(|invite| timeline.transactions[invite].last_word);
                timeline.dialogs[earlier.dialog].call_id == dialog.call_id
                    && refusal.is_some_and(|refusal| {
                        timeline.message(refusal).status().is_some_and(invites_retry)
                            && self
                                .seconds(refusal, dialog.first)
                                .is_none_or(|s| s < TIMEOUT_SECONDS)
                    })
            };
            match all.iter_mut().rev().take(RETRY_LOOK_BACK).find(is_retried) {
                Some(tries) => tries.push(call),
                None => all.push(smallvec![call]),
            }
        }
        all
    }

    /// The initial INVITE, and those sent beside it to or from other addresses of the phone.
    pub(super) fn opening_invites(
        &self,
        call: &Call,
    ) -> impl Iterator<Item = &'s Transaction<'p>> + use<'s, 'p> {
        let timeline = self.timeline;
        let first = call.invite.map(|invite| &timeline.transactions[invite]);
        let others = self.transactions(call).skip(1).take(MAX_PARALLEL).filter(move |other| {
            first.is_some_and(|first| {
                (Method::Invite, first.direction) == (other.method, other.direction)
            }) && other
                .request
                .is_some_and(|request| timeline.message(request).tag(Name::To).is_none())
        });
        first.into_iter().chain(others)
    }

    /// `findings` are those against the phone.
    pub(super) fn call(
        &self,
        tries: &[&Call],
        entries: &[usize],
        findings: &[Finding],
    ) -> CallRecord {
        let (timeline, call) = (self.timeline, tries[tries.len() - 1]);
        // Of parallel INVITEs, the one that got furthest tells what became of the call.
        let progress = |invite: &&Transaction<'_>| {
            let status = invite.last_word.and_then(|last| timeline.message(last).status());
            (
                status.is_none_or(|status| status >= 300),
                status.is_none(),
                invite.provisional.is_empty(),
            )
        };
        let invite = self.opening_invites(call).min_by_key(progress);
        let start = tries[0].invite.and_then(|invite| timeline.transactions[invite].request);
        let ringing = invite.and_then(|invite| self.ringing(invite));
        let status = invite.and_then(|invite| timeline.message(invite.last_word?).status());
        let answer = invite.and_then(|invite| invite.last_word).filter(|_| status < Some(300));
        let course = match invite {
            Some(invite) => self.course(call, invite, findings),
            None => self.joined_late(call),
        };
        let opener = timeline.transaction_of(entries[0]);
        let peer = if opener.direction == Direction::Uplink { Name::To } else { Name::From };
        let since_start = |entry: Option<usize>| self.seconds(start?, entry?);
        CallRecord {
            origin: self.origin(entries),
            call_id: quote(timeline.dialogs[call.dialog].call_id),
            direction: match invite.map(|invite| invite.direction) {
                Some(Direction::Uplink) => CallDirection::Outgoing,
                Some(Direction::Downlink) => CallDirection::Incoming,
                None => CallDirection::Unknown,
            },
            peer: quote(timeline.message(entries[0]).address(peer).map_or("", |peer| peer.uri)),
            other_phones: Vec::new(),
            outcome: course.outcome,
            setup: course.setup,
            status,
            ending: course.ending,
            ended_by: course.end.map(|end| self.sender(end)),
            ringing_seconds: since_start(ringing),
            answer_seconds: since_start(answer),
            duration_seconds: answer.zip(course.end).and_then(|(from, to)| self.seconds(from, to)),
            codec: self.codec(entries, answer),
            end_cell: entries.iter().rev().find_map(|entry| self.attachment(*entry)?.1),
            end_position: course.end.and_then(|end| self.position(end)),
            emergency: self.emergency(call, entries),
        }
    }

    /// The first codec of the last SDP answer up to the ACK.
    fn codec(&self, entries: &[usize], answer: Option<usize>) -> Option<String> {
        let timeline = self.timeline;
        let is_answer = |entry: &&usize| match timeline.message(**entry).status() {
            Some(status) => status < 300 && answer.is_none_or(|answer| **entry <= answer),
            None => timeline.message(**entry).method() == Method::Ack,
        };
        let mut answers = entries
            .iter()
            .rev()
            .filter(is_answer)
            .filter(|entry| !timeline.message(**entry).body().is_empty());
        let audio = answers.find_map(|entry| self.scene.sdp(*entry)?.audio())?;
        let formats = audio.values(b'm').next()?.split_ascii_whitespace().skip(3).take(32);
        let mut names = formats.filter_map(|format| {
            let mapped = audio.codecs().find(|codec| codec.payload_type == format);
            let fixed =
                || STATIC_CODECS.iter().find(|codec| codec.0 == format).map(|codec| codec.1);
            mapped.and_then(|codec| codec.encoding.split('/').next()).or_else(fixed)
        });
        let is_speech = |name: &&str| {
            !["telephone-event", "CN"].iter().any(|other| name.eq_ignore_ascii_case(other))
        };
        names.find(is_speech).map(|name| quote(name).to_ascii_uppercase())
    }
}
