//! The record of a call, as one phone's leg shows it.

use foldhash::HashMap;
use smallvec::{SmallVec, smallvec};

use super::clock::TIMEOUT_SECONDS;
use super::witnesses::Inquiry;
use super::{CallDirection, CallRecord, Closure, Fix, Log, Setup, Speech};
use crate::capture::Direction;
use crate::judge::Finding;
use crate::judge::audio::Hearing;
use crate::judge::inspection::quote;
use crate::session::{Call, Transaction};
use crate::sip::{Method, Name};

/// Parallel INVITEs are among the first so many transactions of a call.
const MAX_PARALLEL: usize = 8;
/// RFC 3261 16.6, step 11.
const TIMER_C_SECONDS: f64 = 180.0;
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
        let mut latest = HashMap::<&str, usize>::default();
        for call in &timeline.calls {
            let dialog = &timeline.dialogs[call.dialog];
            let is_retried = |place: &usize| {
                let earlier = all[*place].last().and_then(|earlier| earlier.invite);
                let refusal = earlier.and_then(|invite| timeline.transactions[invite].last_word);
                refusal.is_some_and(|refusal| match timeline.message(refusal).status() {
                    // The user may have been asked for a password.
                    Some(401 | 407) => true,
                    status => {
                        let waited = self.seconds(refusal, dialog.first);
                        status.is_some_and(invites_retry) && waited < Some(TIMEOUT_SECONDS)
                    }
                })
            };
            match latest.get(dialog.call_id).copied().filter(is_retried) {
                Some(place) => all[place].push(call),
                None => {
                    latest.insert(dialog.call_id, all.len());
                    all.push(smallvec![call]);
                }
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
        hearing: &Hearing,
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
        let mut course = match invite {
            Some(invite) => self.course(call, invite, findings),
            None => self.joined_late(call),
        };
        let next = timeline.call_after(entries[entries.len() - 1]);
        let inquiry = Inquiry { call, entries, hearing, has_rung: ringing.is_some(), next };
        self.hear_witnesses(&inquiry, &mut course);
        let answered = answer.and_then(|answer| timeline.entries[answer].time());
        let ended = course.end.and_then(|end| end.time);
        let is_given_up = course.ending.fault.is_some();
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
            calling_numbers: Vec::new(),
            other_phones: Vec::new(),
            outcome: course.outcome,
            setup: course.setup,
            status,
            ending: course.ending,
            ended_by: course.end.and_then(|end| end.by),
            end: match next {
                _ if course.end.is_some() || is_given_up => Closure::Shown,
                Some(_) => Closure::Missing,
                None if self.is_overdue(call, course.setup, entries) => Closure::Missing,
                None => Closure::CutOff,
            },
            ringing_seconds: since_start(ringing),
            early_media_seconds: since_start(invite.and_then(|invite| self.early_media(invite))),
            answer_seconds: since_start(answer),
            duration_seconds: answered
                .zip(ended)
                .and_then(|(from, to)| self.measured(to.seconds_since(from))),
            codec: self.codec(entries, answer),
            end_cell: entries.iter().rev().find_map(|entry| self.attachment(*entry)?.1),
            end_position: course.end.and_then(|end| end.position).map(Fix::from),
            media: hearing.audio.clone(),
            audio: hearing.is_judged.then_some(
                match hearing.lack.as_ref().map(|it| it.direction) {
                    None => Speech::BothWays,
                    Some(Some(_)) => Speech::OneWay,
                    Some(None) => Speech::Missing,
                },
            ),
            emergency: self.emergency(call, entries),
        }
    }

    /// Whether a call cannot simply be going on when the log ends: its last request has timed out,
    /// or it has gone unanswered for longer than a proxy lets it.
    fn is_overdue(&self, call: &Call, setup: Setup, entries: &[usize]) -> bool {
        if setup == Setup::Unknown && call.invite.is_some() {
            let last = entries.last().and_then(|last| self.timeline.entries[*last].time());
            let waited = self.timeline.phone.horizon.time.zip(last);
            return self.has_clock
                && waited.is_some_and(|(end, last)| end.seconds_since(last) > TIMER_C_SECONDS);
        }
        let last = self.transactions(call).skip(1).filter(|it| it.method != Method::Ack).last();
        last.is_some_and(|last| last.last_word.is_none() && self.outlasts(last.first))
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
