//! What an attempt shows before any case is tried: its access, its kind of call, its refusals.

use super::binding::{Anchor, starts};
use crate::body::PartKind;
use crate::judge::scene::Scene;
use crate::profile::{CallType, Case, Starts, Suite};
use crate::session::{Access, CallKind, Opening};
use crate::sip::{Method, Name, contains_ignoring_case};

/// The entries after an anchor that are searched for its traits.
const REACH: usize = 64;

/// What can be said of an attempt before any case is tried.
pub(crate) struct Traits {
    /// The accesses that its messages name most often; all if none names one.
    access: [bool; 4],
    /// `None` if it has no emergency INVITE.
    pub(super) call: Option<CallType>,
    pub(super) refusals: smallvec::SmallVec<[u16; 4]>,
    /// A request has no final response in the capture, so any refusal may have come.
    pub(super) lacks_answer: bool,
    /// It begins with a registration that is accepted without a challenge.
    pub is_unchallenged: bool,
    /// It begins with a normal registration by credentials alone, with which the network goes along.
    pub has_other_security: bool,
    pub(super) start: Option<usize>,
    /// What its first message begins.
    pub(super) starts: Option<Starts>,
}

impl Traits {
    pub(crate) fn of(scene: &Scene<'_, '_>, anchor: Anchor) -> Traits {
        let timeline = scene.timeline;
        let Anchor::Opening(position) = anchor else {
            return Traits {
                access: Access::ALL.map(|access| access == Access::Wlan),
                call: None,
                refusals: Default::default(),
                lacks_answer: false,
                is_unchallenged: false,
                has_other_security: false,
                start: None,
                starts: None,
            };
        };
        let start = timeline.start_of(timeline.openings[position]);
        let emergency_call = |opening: &Opening| {
            if let Opening::Call(call) = opening {
                Some(&timeline.calls[*call]).filter(|call| call.kind == CallKind::Emergency)
            } else {
                None
            }
        };
        let anchors = timeline.openings[position..].iter();
        let suite = anchor.suite(timeline);
        let anchors =
            anchors.filter(|opening| Anchor::suite_at(timeline, **opening) == Some(suite));
        let dialog = anchors
            .clone()
            .take(4)
            .find_map(emergency_call)
            .map(|call| &timeline.dialogs[call.dialog]);
        let end = match suite {
            Suite::Emergency => {
                dialog.and_then(|dialog| dialog.end).map_or(usize::MAX, |end| end + 3)
            }
            // The next registration or call may be on another access. A first REGISTER names none.
            _ => {
                let named = (start..timeline.entries.len()).take(REACH).find(|it| {
                    timeline.entries[*it].is_uplink() && Access::of(timeline.message(*it)).is_some()
                });
                let mut next = anchors.clone().take(REACH).map(|it| timeline.start_of(*it));
                next.find(|next| Some(*next) > named.or(Some(start))).unwrap_or(usize::MAX)
            }
        };
        let votes = |entries: std::ops::Range<usize>| {
            let mut votes = [0; 4];
            let sent = timeline.entries[entries].iter().filter(|entry| entry.is_uplink());
            sent.filter_map(|entry| Access::of(entry.message()))
                .for_each(|access| votes[access as usize] += 1);
            votes
        };
        let own = votes(start..end.max(start).min(start + REACH).min(timeline.entries.len()));
        let votes = if own == [0; 4] { votes(start.saturating_sub(REACH)..start) } else { own };
        let is_ecall = |invite: usize| {
            let message = timeline.message(invite);
            let names = [
                message.request_uri(),
                message.header(Name::To),
                message.header(Name::From),
                message.header(Name::CallInfo),
            ];
            names
                .into_iter()
                .flatten()
                .any(|text| contains_ignoring_case(text.as_bytes(), b".ecall"))
                || scene.part(invite, PartKind::Msd).is_some()
        };
        let nearby = timeline.entries[start..].iter().take(4 * REACH);
        let outcomes = anchors.take(6).filter_map(|opening| match *opening {
            Opening::Call(call) => timeline.outcome(timeline.calls[call].invite?),
            Opening::Registration(index) => {
                timeline.outcome(*timeline.registrations[index].transactions.last()?)
            }
        });
        let statuses = nearby.filter_map(|entry| entry.message().status()).chain(outcomes);
        let first = timeline.entries[start].transaction;
        let lacks_answer = timeline.transactions[first..].iter().take(REACH).any(|transaction| {
            matches!(transaction.method, Method::Register | Method::Invite)
                && transaction.last_word.is_none()
        });
        let is_without_ipsec = timeline.outcome(first) == Some(401)
            && !timeline.message(start).has(Name::SecurityClient)
            && timeline.transactions[first]
                .last_word
                .is_some_and(|challenge| !timeline.message(challenge).has(Name::SecurityServer));
        Traits {
            lacks_answer,
            has_other_security: suite == Suite::Registration
                && is_without_ipsec
                && scene.declarations.capability("ims_security") != Some(true),
            is_unchallenged: timeline.transactions[first].method == Method::Register
                && timeline.outcome(first) == Some(200),
            access: votes.map(|count| Some(&count) == votes.iter().max()),
            call: dialog.map(|dialog| {
                if is_ecall(dialog.first) { CallType::Ecall } else { CallType::Speech }
            }),
            refusals: statuses.filter(|status| *status >= 300 && *status != 401).collect(),
            start: Some(start),
            starts: starts(timeline, timeline.openings[position]),
        }
    }

    /// A quick test that most cases do not pass.
    pub(crate) fn may_fit(&self, case: &Case) -> bool {
        let is_seen = |status: &u16| self.refusals.contains(status);
        // A UE that does not recover from one refusal of its registration never gets the next.
        let has_refusals = case.refusals.iter().all(is_seen)
            || case.suite == Suite::Registration && case.refusals.iter().any(is_seen);
        self.access[case.access as usize]
            && self.starts.is_none_or(|starts| case.starts.contains(&starts))
            && self.call.is_none_or(|call| call == case.call)
            && (self.lacks_answer || has_refusals)
    }

    pub(crate) fn is_on(&self, access: Access) -> bool {
        self.access[access as usize]
    }

    /// Why the case is one for another access or kind of call.
    pub(crate) fn mismatch(&self, case: &Case) -> Option<String> {
        if let Some(seen) = Access::ALL
            .into_iter()
            .find(|access| self.access[*access as usize])
            .filter(|_| !self.access[case.access as usize])
        {
            return Some(format!(
                "the phone is on {}, and the case is for {}",
                seen.as_str(),
                case.access.as_str()
            ));
        }
        let name =
            |call: CallType| if call == CallType::Ecall { "an eCall" } else { "a speech call" };
        self.call
            .filter(|call| *call != case.call)
            .map(|call| format!("this is {}, and the case is for {}", name(call), name(case.call)))
    }
}
