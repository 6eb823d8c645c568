//! A message is not in the capture. Was it never sent, or only not seen?

use super::binding::Bound;
use super::walk::Walk;
use crate::capture::Direction;
use crate::judge::doubt::Doubt;
use crate::judge::evidence::{RECAPTURE, explain, label};
use crate::judge::{Finding, Rule, Severity};
use crate::net::Transport;
use crate::profile::{Action, Party, Scope, Starts, Suite};
use crate::session::{Entry, Opening};
use crate::sip::{Method, Name};

/// 64 × T1 (RFC 3261 17.1.1.2): how long a peer waits for anything.
pub(super) const GUARD_SECONDS: f64 = 32.0;

/// What shows that the UE did not send it, with the frames; or why that is not known.
type Proof = Result<(String, Vec<u64>), Doubt>;

fn doubt(cause: impl Into<String>, remedy: &str) -> Doubt {
    Doubt { cause: cause.into(), remedy: remedy.to_owned() }
}

impl<'p> Walk<'_, '_, 'p, '_> {
    pub(super) fn direction(&self, index: usize) -> Direction {
        if self.step(index).sender == Some(Party::Ue) {
            Direction::Uplink
        } else {
            Direction::Downlink
        }
    }

    fn entry(&self, entry: usize) -> &Entry<'p> {
        &self.scene.timeline.entries[entry]
    }

    /// The message after which a step is due.
    pub(super) fn trigger(&self, index: usize) -> Option<usize> {
        match self.step(index).action {
            Action::Response { to: other, .. } | Action::Request(Scope::Acknowledges(other)) => {
                self.binding.steps[other].place()
            }
            _ => self.binding.steps[..index].iter().filter_map(Bound::place).max(),
        }
    }

    /// The messages of later steps that come after an entry.
    fn later(&self, index: usize, entry: Option<usize>) -> impl Iterator<Item = usize> {
        self.binding.steps[index + 1..]
            .iter()
            .filter_map(Bound::found)
            .filter(move |later| Some(*later) > entry)
    }

    /// The last good step in words, so that a stall explains itself.
    fn last_good(&self, trigger: Option<usize>) -> String {
        let step = trigger.and_then(|trigger| {
            self.binding.steps.iter().position(|bound| bound.place() == Some(trigger))
        });
        step.zip(trigger).map_or(String::new(), |(step, trigger)| {
            format!(
                " after step {}, the {} in frame {}",
                self.step(step).id,
                label(self.entry(trigger).message()),
                self.entry(trigger).last_frame()
            )
        })
    }

    pub(super) fn missing_stimulus(&self, index: usize) -> Finding {
        let (timeline, step, trigger) =
            (self.scene.timeline, self.step(index), self.trigger(index));
        let after = trigger.map_or(0, |trigger| self.entry(trigger).first_frame());
        let loss = timeline
            .loss_between(self.direction(index), after, u64::MAX)
            .or_else(|| self.obstacle(after));
        let doubt = match (loss, trigger) {
            _ if step.preamble && step.starts().is_some() => doubt(
                "the capture does not show this initial condition",
                "start capturing before the preamble of the test",
            ),
            (Some(loss), _) => explain(loss),
            (None, _) if self.later(index, trigger).next().is_some() => {
                doubt("not in the capture, although the test goes on", RECAPTURE)
            }
            (None, Some(trigger)) => {
                match self.seconds_after(trigger).filter(|seconds| *seconds >= GUARD_SECONDS) {
                    Some(seconds) => doubt(
                        format!("the network sent none in the {seconds:.0} s that follow"),
                        "set the simulator up for this case, and run it again",
                    ),
                    None => self.ends_early(trigger),
                }
            }
            (None, None) => doubt("not in the capture", "start capturing before the test begins"),
        };
        let expected = format!(
            "{}{}{}",
            step.label,
            if step.preamble { "" } else { " from the network" },
            self.last_good(trigger)
        );
        Finding {
            frames: trigger.map_or(Vec::new(), |trigger| self.scene.frames(trigger)),
            ..Rule::StimulusMissing.doubt(expected, doubt, &self.reference(index))
        }
    }

    pub(super) fn missing_from_ue(&self, index: usize) -> Finding {
        let trigger = self.trigger(index);
        let expected = format!("{} from the UE{}", self.step(index).label, self.last_good(trigger));
        let mut frames = trigger.map_or(Vec::new(), |trigger| self.scene.frames(trigger));
        match self.proof(index, trigger) {
            Ok((shown, witnesses)) => {
                frames.extend(witnesses);
                Finding {
                    frames,
                    ..Rule::Missing.finding(
                        Severity::Fail,
                        expected,
                        format!("not sent: {shown}"),
                        &self.reference(index),
                    )
                }
            }
            Err(doubt) => {
                Finding { frames, ..Rule::Missing.doubt(expected, doubt, &self.reference(index)) }
            }
        }
    }

    fn obstacle(&self, after: u64) -> Option<&'p crate::net::Trouble> {
        self.scene.timeline.obstacle(after).map(|(trouble, _)| trouble)
    }

    fn proof(&self, index: usize, trigger: Option<usize>) -> Proof {
        let (timeline, step) = (self.scene.timeline, self.step(index));
        let after = trigger.map_or(0, |trigger| self.entry(trigger).first_frame());
        let goes_on = trigger.and_then(|trigger| {
            self.later(index, Some(trigger))
                .find(|later| self.is_numbered_after(index, trigger, *later))
        });
        if let Some(loss) = timeline.loss_between(
            Direction::Uplink,
            after,
            goes_on.map_or(u64::MAX, |later| self.entry(later).last_frame()),
        ) {
            return Err(explain(loss));
        }
        let received = self.binding.steps[..index].iter().filter_map(Bound::found);
        let latest = received.filter(|entry| !self.entry(*entry).is_uplink()).max();
        if let Some(doubt) =
            trigger.into_iter().chain(latest).find_map(|it| timeline.outside_ipsec(it))
        {
            return Err(doubt);
        }
        if let Some(proof) = self.call_without_registration(index, trigger) {
            return proof;
        }
        if let Some(doubt) = self.may_have_subscribed(index) {
            return Err(doubt);
        }
        let Some(trigger) = trigger else {
            return Err(doubt(
                "the capture does not show it, and may begin after it",
                "start capturing before the test begins",
            ));
        };
        // A network also calls contacts that the phone has long left.
        if !timeline.entries.iter().any(Entry::is_uplink) {
            let remedy = "make sure that the phone is at this address, and that both directions are captured";
            return Err(doubt("nothing at all comes from this address", remedy));
        }
        let is_answer = matches!(
            step.action,
            Action::Response { .. } | Action::Request(Scope::Acknowledges(_))
        );
        let repeats = &self.entry(trigger).repeats;
        let repeated = || {
            Ok((
                format!("the network repeats its message {} time(s)", repeats.len()),
                repeats
                    .iter()
                    .take(16)
                    .filter_map(|repeat| repeat.frames.last().copied())
                    .collect(),
            ))
        };
        // One repeat may only mean that a first answer went astray.
        if is_answer && repeats.len() >= 2 {
            return repeated();
        }
        if let Some(later) =
            goes_on.filter(|_| step.starts().is_none()).map(|later| self.entry(later))
        {
            let numbering =
                if later.wire().is_some_and(|wire| wire.esp.is_some()) { "ESP" } else { "TCP" };
            return Ok((
                format!(
                    "the UE goes on to the {} in frame {} with no gap in {numbering} numbering",
                    label(later.message()),
                    later.last_frame()
                ),
                vec![later.last_frame()],
            ));
        }
        if let Some(obstacle) = self.obstacle(after) {
            return Err(explain(obstacle));
        }
        let is_provisional = matches!(step.action, Action::Response { status: ..200, .. });
        let last_word = timeline.transaction_of(trigger).last_word.filter(|_| is_provisional);
        if let Some(last) = last_word.map(|last| self.entry(last)) {
            let cause = format!(
                "none before the {} in frame {}, but no numbering shows that none was lost",
                label(last.message()),
                last.last_frame()
            );
            return Err(doubt(cause, "run the test with IPsec or over TCP"));
        }
        let shown = self.guard_passes(index, trigger)?;
        let is_stream = self.entry(trigger).wire().is_some_and(|wire| {
            wire.transport != Transport::Udp && wire.transport != Transport::Unknown
        });
        // Over UDP a peer that gets no answer repeats itself. If it does not, it got one.
        if is_answer && !is_stream && !self.is_left_pending(trigger) {
            return if repeats.is_empty() {
                Err(doubt(
                    "not in the capture, but the network does not repeat its message, so it probably got one",
                    RECAPTURE,
                ))
            } else {
                repeated()
            };
        }
        Ok((shown, Vec::new()))
    }

    /// An INVITE is not repeated after a 1xx, but a further response would have drawn a PRACK or an ACK.
    fn is_left_pending(&self, trigger: usize) -> bool {
        let timeline = self.scene.timeline;
        let (invite, index) = (timeline.transaction_of(trigger), self.entry(trigger).transaction);
        (invite.method, invite.direction) == (Method::Invite, Direction::Downlink)
            && !invite.provisional.is_empty()
            && timeline.dialog_of(trigger).transactions.last() == Some(&index)
    }

    /// Whether a later message of the UE is numbered in the same flow as the missing one would be.
    fn is_numbered_after(&self, index: usize, trigger: usize, later: usize) -> bool {
        let timeline = self.scene.timeline;
        let (Some(cause), Some(next)) = (
            self.entry(trigger).wire(),
            self.entry(later).wire().filter(|_| self.entry(later).is_uplink()),
        ) else {
            return false;
        };
        let address = self.entry(trigger).own_address();
        let before = timeline.entries[..=trigger]
            .iter()
            .rev()
            .take(64)
            .find(|entry| entry.is_uplink() && entry.own_address() == address)
            .and_then(Entry::wire);
        let is_same_flow = match (next.transport, next.esp) {
            // A response has the connection of its request to itself.
            _ if cause.transport == Transport::Tcp
                && matches!(self.step(index).action, Action::Response { .. }) =>
            {
                next.source == cause.destination
            }
            (Transport::Tcp, _) => true,
            (_, Some(esp)) => {
                before.and_then(|before| before.esp).is_none_or(|earlier| earlier.spi == esp.spi)
            }
            (_, None) => false,
        };
        is_same_flow && Some(next.source.ip()) == address
    }

    /// An emergency call that shows by itself that no registration was made for it.
    fn call_without_registration(&self, index: usize, trigger: Option<usize>) -> Option<Proof> {
        let (scene, timeline) = (self.scene, self.scene.timeline);
        if self.step(index).starts() != Some(Starts::EmergencyRegistration) {
            return None;
        }
        let next = (index + 1..self.binding.steps.len())
            .find(|later| self.step(*later).starts() == Some(Starts::EmergencyCall))?;
        let (Some(Opening::Call(call)), Some(invite)) =
            (self.binding.steps[next].opening, self.binding.steps[next].found())
        else {
            return None;
        };
        let (sent, registration) = (
            self.entry(invite),
            timeline.calls[call].registration.map(|index| &timeline.registrations[index]),
        );
        if registration.is_some_and(|registration| timeline.is_valid_at(registration, invite)) {
            return Some(Err(doubt(
                "the UE still has an earlier emergency registration, and uses that",
                "switch the UE off and on before the test, and capture from there",
            )));
        }
        let verify = sent.message().header(Name::SecurityVerify).and_then(|_| {
            crate::session::Endpoint::all(sent.message(), Name::SecurityVerify).next()
        });
        let is_known = |verify| {
            scene.recent_agreements(invite).any(|(_, agreement)| {
                agreement.server_has(timeline, |server| server == verify) == Some(true)
            })
        };
        let is_watched = trigger.is_some() || scene.normal_acceptance(invite).is_some();
        let how = match verify {
            Some(verify) if is_known(verify) => {
                "over the security associations of another registration"
            }
            None if is_watched
                && sent.wire().is_none_or(|wire| wire.esp.is_none())
                && sent.message().cut() == crate::sip::Cut::Nothing =>
            {
                "with no security agreement"
            }
            _ => {
                return Some(Err(doubt(
                    "the call runs under a registration that the capture does not show",
                    "start capturing before the test begins, on the emergency bearer too",
                )));
            }
        };
        Some(Ok((
            format!("the UE goes on to the INVITE in frame {}, {how}", sent.last_frame()),
            sent.sighting.frames.to_vec(),
        )))
    }

    /// That the UE had its time and let it pass, in words.
    pub(super) fn guard_passes(&self, index: usize, trigger: usize) -> Result<String, Doubt> {
        let (timeline, step, phone) =
            (self.scene.timeline, self.step(index), self.scene.timeline.phone);
        let window = self.window(index).and_then(|window| {
            let guard = match window.has_end() {
                true => f64::from(window.max) + self.scene.declarations.slack(window.max),
                false if step.by_user => return None,
                false => f64::from(window.min) + GUARD_SECONDS,
            };
            Some((self.binding.steps[window.from].found()?, guard))
        });
        let (from, guard) = window.unwrap_or((trigger, GUARD_SECONDS));
        let frame = self.entry(trigger).first_frame();
        let Some(seconds) = self.seconds_after(from).filter(|seconds| *seconds >= guard) else {
            return Err(self.ends_early(from));
        };
        if let Some(loss) = timeline.loss_between(Direction::Downlink, frame, u64::MAX) {
            return Err(explain(loss));
        }
        let is_within_call = step.starts().is_none()
            && !step.is(Method::Register)
            && !matches!(step.action, Action::Ike(_));
        let end = self
            .binding
            .call_end(timeline)
            .filter(|end| is_within_call && *end > trigger && !self.entry(*end).is_uplink());
        if let Some(end) = end.filter(|end| {
            timeline.seconds_between(from, *end).is_none_or(|seconds| seconds < guard)
        }) {
            return Err(doubt(
                format!(
                    "the network ends the call in frame {}, before the UE's time is up",
                    self.entry(end).last_frame()
                ),
                "let the simulator wait longer",
            ));
        }
        let has_media = phone
            .horizon
            .time
            .zip(phone.media_time)
            .is_some_and(|(end, media)| end.seconds_since(media) < GUARD_SECONDS);
        // An ordinary call lasts for as long as its user likes.
        let may_go_on = has_media || self.binding.suite == Suite::Calls;
        if step.by_user && (may_go_on || !step.is(Method::Bye)) {
            return Err(doubt(
                "the user triggers this step, and the capture does not show that anybody did",
                "capture until the test is over",
            ));
        }
        if step.starts().is_some() && phone.stray_loss > Some(frame) {
            return Err(doubt(
                "it may be among the packets from other addresses that could not be read",
                "see the capture's accounting",
            ));
        }
        let is_first_protected =
            step.is(Method::Register) && !step.opens() && self.entry(trigger).wire().is_some();
        if is_first_protected
            && !timeline
                .entries
                .iter()
                .any(|entry| entry.is_uplink() && entry.message().has(Name::SecurityVerify))
        {
            let cause = format!(
                "no ESP or protected-port traffic of this phone in the {seconds:.0} s that follow: it sent none, or the capture filter hides it"
            );
            return Err(doubt(cause, "capture with a filter on the host and not on port 5060"));
        }
        Ok(format!("the capture goes on for {seconds:.0} s without it"))
    }
}
