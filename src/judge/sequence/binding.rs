//! Finds the message of each step, by structure alone. What is in a message is
//! judged later, so that a faulty message is still taken for its step.

use smallvec::SmallVec;

use crate::judge::scene::Scene;
use crate::profile::{
    Action, Case, CaseStep, Party, Probe, Scope, Security, Starts, Suite, Truths,
};
use crate::session::{Call, CallKind, Opening, RegistrationKind, Timeline};
use crate::sip::{Method, Name};

const UNPROTECTED_PORT: u16 = 5060;

/// Where an attempt is noticed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Anchor {
    /// An index into [`Timeline::openings`].
    Opening(usize),
    /// An emergency tunnel in which no SIP could be read.
    Tunnel(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Seen {
    Found(usize),
    /// A final response with another status.
    Other(usize),
    /// Not in the capture, but this entry shows that it was sent.
    Lost(usize),
    /// This entry ended the call, or the wait, before it could come.
    Preempted(usize),
    Absent,
    /// What it would answer or belong to is absent.
    Orphaned,
    /// On a branch that was not taken, or no message at all.
    Inapplicable,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Bound {
    pub seen: Seen,
    pub transaction: Option<usize>,
    /// For a step that begins a registration or a call.
    pub opening: Option<Opening>,
}

impl Bound {
    pub(super) fn nothing(seen: Seen) -> Bound {
        Bound { seen, transaction: None, opening: None }
    }

    pub(crate) fn found(&self) -> Option<usize> {
        if let Seen::Found(entry) = self.seen { Some(entry) } else { None }
    }

    /// The entry that marks its place in time.
    pub(crate) fn place(&self) -> Option<usize> {
        if let Seen::Found(entry) | Seen::Other(entry) | Seen::Lost(entry) = self.seen {
            Some(entry)
        } else {
            None
        }
    }
}

pub(crate) struct Binding<'c> {
    pub case: &'c Case,
    pub anchor: Anchor,
    /// The kind of attempt, as its anchor shows it.
    pub suite: Suite,
    /// One for each step of the case.
    pub steps: Vec<Bound>,
    /// The openings that belong to this attempt.
    pub claims: SmallVec<[usize; 6]>,
    /// The step that the anchor was taken for.
    pub anchor_step: Option<usize>,
    /// What `as-registered` comes to for this phone.
    pub(super) registered_security: Security,
}

/// What an opening would start, in the words of a profile.
pub(crate) fn starts(timeline: &Timeline<'_>, opening: Opening) -> Option<Starts> {
    match opening {
        Opening::Registration(index) => {
            match (timeline.registrations[index].emergency, timeline.registrations[index].kind) {
                (true, RegistrationKind::Initial) => Some(Starts::EmergencyRegistration),
                (true, RegistrationKind::Refresh) => Some(Starts::EmergencyReregistration),
                (false, RegistrationKind::Initial) => Some(Starts::Registration),
                (false, RegistrationKind::Refresh) => Some(Starts::Reregistration),
                (false, RegistrationKind::Removal) => Some(Starts::Deregistration),
                (true, RegistrationKind::Removal) => None,
            }
        }
        Opening::Call(index) => match timeline.calls[index].kind {
            CallKind::Emergency => Some(Starts::EmergencyCall),
            CallKind::Undetected | CallKind::Ordinary => Some(Starts::OrdinaryCall),
            CallKind::Incoming => Some(Starts::IncomingCall),
        },
    }
}

impl Anchor {
    /// The suite in which an opening begins an attempt, unless another attempt claims it.
    pub(crate) fn suite_at(timeline: &Timeline<'_>, opening: Opening) -> Option<Suite> {
        match opening {
            _ if Anchor::is_at(timeline, opening) => Some(Suite::Emergency),
            Opening::Call(index) => timeline.calls[index].invite.map(|_| Suite::Calls),
            Opening::Registration(index) => {
                (!timeline.registrations[index].emergency).then_some(Suite::Registration)
            }
        }
    }

    pub(crate) fn suite(self, timeline: &Timeline<'_>) -> Suite {
        let Anchor::Opening(position) = self else { return Suite::Emergency };
        Anchor::suite_at(timeline, timeline.openings[position]).unwrap_or(Suite::Emergency)
    }

    /// Whether an attempt of this suite is over when an opening comes that it does not claim.
    pub(super) fn ends(suite: Suite, timeline: &Timeline<'_>, opening: Opening) -> bool {
        match suite {
            Suite::Emergency => Anchor::is_at(timeline, opening),
            Suite::Calls => matches!(opening, Opening::Call(_)),
            Suite::Registration => matches!(
                starts(timeline, opening),
                Some(Starts::Registration | Starts::Deregistration)
            ),
        }
    }

    /// Whether an opening is an emergency attempt, unless another attempt claims it.
    pub(crate) fn is_at(timeline: &Timeline<'_>, opening: Opening) -> bool {
        match opening {
            Opening::Call(index) => {
                matches!(timeline.calls[index].kind, CallKind::Emergency | CallKind::Undetected)
            }
            Opening::Registration(_) => {
                starts(timeline, opening) == Some(Starts::EmergencyRegistration)
            }
        }
    }
}

impl<'c> Binding<'c> {
    /// `claimed` tells for each opening whether an earlier attempt has it.
    pub(crate) fn new(
        scene: &Scene<'_, '_>,
        case: &'c Case,
        anchor: Anchor,
        claimed: &[bool],
    ) -> Binding<'c> {
        let timeline = scene.timeline;
        let position = if let Anchor::Opening(position) = anchor { Some(position) } else { None };
        let wanted = position.and_then(|position| starts(timeline, timeline.openings[position]));
        let suite = anchor.suite(timeline);
        let first = Some(case.first_opening)
            .filter(|first| suite != Suite::Emergency && case.steps[*first].starts() == wanted);
        let anchor_step = first.or_else(|| {
            case.steps.iter().position(|step| {
                wanted.is_some()
                    && step.starts() == wanted
                    && !(step.preamble && wanted == Some(Starts::OrdinaryCall))
            })
        });
        let registered_security = position.map_or(Security::Ipsec, |position| {
            let opening = timeline.openings[position];
            // An attempt that begins by registering has the security that this comes to.
            let own = match opening {
                Opening::Registration(index) if wanted == Some(Starts::Registration) => {
                    timeline.acceptance(&timeline.registrations[index])
                }
                _ => None,
            };
            registered_security(
                scene,
                own.map_or(timeline.start_of(opening), |accepted| accepted + 1),
            )
        });
        let mut binding = Binding {
            case,
            anchor,
            suite,
            steps: Vec::with_capacity(case.steps.len()),
            claims: SmallVec::new(),
            anchor_step,
            registered_security,
        };
        for (index, step) in case.steps.iter().enumerate() {
            let applies = binding.applies(scene, step);
            let bound = match step.action {
                _ if !applies => Bound::nothing(Seen::Inapplicable),
                Action::Request(Scope::Starts(Starts::Unsubscription)) => {
                    binding.unsubscription(timeline)
                }
                _ if step.opens() && binding.has_departed(index) => Bound::nothing(Seen::Orphaned),
                Action::Request(Scope::Anywhere) if step.opens() => binding.next_register(timeline),
                Action::Request(Scope::Starts(Starts::Subscription)) => {
                    binding.subscription(timeline)
                }
                Action::Request(Scope::Starts(wanted)) => position
                    .map_or(Bound::nothing(Seen::Absent), |position| {
                        binding.opening(scene, index, wanted, position, claimed)
                    }),
                Action::Request(Scope::Within(opener)) => binding.within(scene, step, opener),
                Action::Request(Scope::Acknowledges(response)) => {
                    binding.acknowledgement(timeline, step, response)
                }
                Action::Request(Scope::Anywhere) => binding.anywhere(scene, step),
                Action::Response { status, to } => binding.response(timeline, step, status, to),
                Action::Silence { to } => binding.silence(scene, step, to),
                Action::Forbid(_)
                | Action::Ike(_)
                | Action::Signalling { .. }
                | Action::Outside { .. } => Bound::nothing(Seen::Inapplicable),
            };
            binding.steps.push(bound);
        }
        binding
    }

    /// Whether the attempt takes the branch that a step is on.
    #[inline(always)]
    pub(super) fn applies(&self, scene: &Scene<'_, '_>, step: &CaseStep) -> bool {
        let passes = |(other, probe): &(usize, Probe)| {
            self.steps[*other]
                .found()
                .is_some_and(|entry| scene.passes(entry, probe, Truths::default()))
        };
        step.only_if.is_none_or(|other| self.steps[other].found().is_some())
            && step.only_with.is_none_or(|security| security == self.security(step))
            && step.applies_if.iter().all(passes)
    }

    /// A call outside the emergency registration has the security of the normal one, whatever the case assumes.
    pub(crate) fn security(&self, step: &CaseStep) -> Security {
        let is_ordinary_call = !step.emergency
            && step.security == Security::Ipsec
            && !step.is(Method::Register)
            && self.registered_security == Security::Giba;
        if step.security == Security::AsRegistered || is_ordinary_call {
            self.registered_security
        } else {
            step.security
        }
    }

    /// The entry that ended the attempt's latest call.
    pub(super) fn call_end(&self, timeline: &Timeline<'_>) -> Option<usize> {
        let call = self.steps.iter().rev().find_map(|bound| {
            if let Some(Opening::Call(call)) = bound.opening { Some(call) } else { None }
        })?;
        timeline.dialogs[timeline.calls[call].dialog].end
    }

    /// The entry at which the `nth` next attempt would begin, counted from 0.
    pub(super) fn horizon(
        &self,
        timeline: &Timeline<'_>,
        after: Option<usize>,
        nth: usize,
    ) -> usize {
        let anchor =
            if let Anchor::Opening(position) = self.anchor { Some(position) } else { None };
        let last = self.claims.iter().copied().max().max(anchor).max(after);
        let later = timeline.openings[last.map_or(0, |last| last + 1)..].iter();
        let next = later.filter(|opening| Anchor::ends(self.suite, timeline, **opening)).nth(nth);
        next.map_or(timeline.entries.len(), |opening| timeline.start_of(*opening))
    }

    fn response(&self, timeline: &Timeline<'_>, step: &CaseStep, status: u16, to: usize) -> Bound {
        let Some(index) = self.steps[to].transaction else {
            let is_untaken =
                self.steps[to].seen == Seen::Inapplicable || self.case.steps[to].optional;
            return Bound::nothing(if is_untaken { Seen::Inapplicable } else { Seen::Orphaned });
        };
        let transaction = &timeline.transactions[index];
        let has_status = |entry: &usize| timeline.message(*entry).status() == Some(status);
        let is_as_good = |entry: usize| {
            let actual = timeline.message(entry).status();
            let is_success = step.sender == Some(Party::Network) && actual < Some(300);
            status == 200 && (is_success || actual == Some(481) && timeline.crosses_bye(index))
        };
        let is_ues = step.sender == Some(Party::Ue);
        let withdrawal = || Self::withdrawal_by_network(timeline, index).filter(|_| is_ues);
        // A UE that accepts the call has had its turn for a provisional response.
        let has_accepted = || is_ues && timeline.outcome(index) < Some(300);
        let preempts = |_: &usize| !(step.optional || has_accepted());
        // Require is looked at before anything else is done for a request (RFC 3261 8.2.2.3).
        let goes_ahead = || {
            let is_open = transaction.last_word.is_none() || withdrawal().is_some();
            let mut progress = transaction.provisional.iter().copied();
            progress.find(|it| is_open && timeline.message(*it).status() > Some(100))
        };
        let seen = match (status, transaction.last_word) {
            (..200, last_word) => transaction.provisional.iter().copied().find(has_status).map_or(
                last_word.filter(preempts).map_or(Seen::Absent, Seen::Preempted),
                Seen::Found,
            ),
            (_, Some(entry)) if has_status(&entry) || is_as_good(entry) => Seen::Found(entry),
            (420, _) if is_ues && let Some(entry) = goes_ahead() => Seen::Other(entry),
            _ if let Some(entry) = withdrawal() => Seen::Preempted(entry),
            // The user may decline a call, or let it ring.
            (_, Some(entry)) if is_ues && step.by_user => Seen::Preempted(entry),
            (_, Some(entry)) => Seen::Other(entry),
            (_, None) => Seen::Absent,
        };
        Bound { seen, transaction: Some(index), opening: None }
    }

    /// The CANCEL or BYE with which the network gave up an INVITE before its final response.
    pub(super) fn withdrawal_by_network(timeline: &Timeline<'_>, index: usize) -> Option<usize> {
        let invite =
            Some(&timeline.transactions[index]).filter(|it| it.method == Method::Invite)?;
        let later = timeline.dialogs[invite.dialog].transactions.iter().filter(|it| **it > index);
        let mut meanwhile = later
            .map(|it| &timeline.transactions[*it])
            .take_while(|it| invite.last_word.is_none_or(|last| it.first < last));
        let withdrawal = meanwhile.find(|it| {
            matches!(it.method, Method::Cancel | Method::Bye) && it.direction == invite.direction
        });
        withdrawal.map(|it| it.first)
    }

    /// Any response but 100 breaks the silence (TS 24.229 5.1.6.8.1). The 487 for the UE's own CANCEL is none.
    fn silence(&self, scene: &Scene<'_, '_>, step: &CaseStep, to: usize) -> Bound {
        let timeline = scene.timeline;
        let Some(index) = self.steps[to].transaction else { return Bound::nothing(Seen::Orphaned) };
        let is_early = |entry: usize| {
            self.window(scene, step)
                .zip(timeline.seconds_between(timeline.transactions[index].first, entry))
                .is_none_or(|(window, seconds)| seconds < f64::from(window.max))
        };
        let answer = timeline.transactions[index].responses().find(|entry| {
            !matches!(timeline.message(*entry).status(), Some(100 | 487)) && is_early(*entry)
        });
        Bound {
            seen: answer.map_or(Seen::Inapplicable, Seen::Other),
            transaction: Some(index),
            opening: None,
        }
    }
}

fn registered_security(scene: &Scene<'_, '_>, entry: usize) -> Security {
    let timeline = scene.timeline;
    // The network accepted a REGISTER that echoes no agreement, so there is none.
    let is_plain = |acceptance: usize| {
        timeline.transaction_of(acceptance).request.is_some_and(|request| {
            let request = timeline.message(request);
            !request.has(Name::SecurityVerify)
                && request.cut() == crate::sip::Cut::Nothing
                && scene.agreements(acceptance).all(|agreement| {
                    !timeline.message(agreement.challenge).has(Name::SecurityServer)
                })
        })
    };
    match (scene.declarations.capability("ims_security"), scene.declarations.capability("giba")) {
        (Some(false), _) => Security::Giba,
        (_, Some(false)) => Security::Ipsec,
        _ if scene.normal_acceptance(entry).is_some_and(is_plain) => Security::Giba,
        (None, _) if is_plain_call(scene, entry) => Security::Giba,
        _ => Security::Ipsec,
    }
}

/// An ordinary call whose registration the input lacks, and which the network carries without IPsec.
fn is_plain_call(scene: &Scene<'_, '_>, entry: usize) -> bool {
    let timeline = scene.timeline;
    let Some(first) = timeline.entries.get(entry) else { return false };
    let is_ordinary = |call: &Call| matches!(call.kind, CallKind::Ordinary | CallKind::Incoming);
    let is_unprotected = match first.wire() {
        Some(wire) => wire.esp.is_none() && wire.destination.port() == UNPROTECTED_PORT,
        None => first.is_uplink(),
    };
    timeline.call_of(entry).is_some_and(is_ordinary)
        && is_unprotected
        && !first.echoes_agreement()
        && scene.normal_acceptance(entry).is_none()
        && scene.recent_agreements(entry).next().is_none()
}
