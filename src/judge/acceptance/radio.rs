//! What radio and NAS signalling says about the fate of a call.

use super::{Fault, Log};
use crate::capture::{Direction, FrameNumber};
use crate::net::Signal;
use crate::radio::nas::kinds::{emm, esm, fivegmm, fivegsm};
use crate::radio::{Action, BearerChange, Cause, Control, Flow, Nas, Protocol, Technology};

/// The most signals that are read for one call.
const MAX_SIGNALS: usize = 8192;
const MAX_VOICE_FLOWS: usize = 16;
/// The QCI and 5QI of speech.
const VOICE_CLASS: u8 = 1;
/// A move to the CS domain that comes later than this after a loss is the user's next call.
const MOVE_SECONDS: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Upset {
    /// The phone lost its connection, or was thrown off the network.
    Link,
    /// The voice bearer went, or could not be set up.
    Bearer,
    /// The call goes on in the CS domain, and no BYE is owed.
    Move,
}

/// An event from which the signalling shows no recovery.
pub(super) struct Incident<'p> {
    pub upset: Upset,
    pub words: String,
    pub fault: Fault,
    pub signal: &'p Signal,
}

/// Follows the signalling from the beginning of a call.
#[derive(Default)]
pub(super) struct Watch<'p> {
    pub incident: Option<Incident<'p>>,
    /// A voice bearer was set up at some time.
    pub had_voice: bool,
    /// The bearer or session, and the flow, of each voice flow.
    voice: Vec<(u8, u8)>,
    /// The default bearer that the voice bearer depends on.
    default_bearer: Option<u8>,
    /// The phone has asked for its radio link back, and has not got it yet.
    reestablishment: Option<&'p Signal>,
    /// The default bearer or session that the phone has asked to have released.
    given_up: Option<u8>,
    is_switched_off: bool,
    /// The network may take the voice bearer from a call on hold.
    is_held: bool,
}

impl<'p> Log<'_, 'p> {
    /// After the first frame, and before the second.
    pub(super) fn signals(
        &self,
        (from, until): (FrameNumber, FrameNumber),
    ) -> impl Iterator<Item = &'p Signal> + use<'p> {
        let all = &self.timeline.phone.signalling.signals;
        let later = &all[all.partition_point(|signal| signal.last_frame() <= from)..];
        let within = later.iter().take_while(move |signal| signal.last_frame() < until);
        within.take(MAX_SIGNALS)
    }

    pub(super) fn watch(&self, frames: (FrameNumber, FrameNumber), is_held: bool) -> Watch<'p> {
        let mut watch = Watch { is_held, ..Watch::default() };
        for signal in self.signals(frames) {
            signal.messages().for_each(|message| watch.follow_nas(signal, message));
            if watch.is_switched_off {
                break;
            }
            signal.control.iter().for_each(|control| watch.follow_control(signal, control));
        }
        watch
    }

    /// Whether a bearer's activation within these frames would show.
    pub(super) fn shows_nas(&self, (from, until): (FrameNumber, FrameNumber)) -> bool {
        let signalling = &self.timeline.phone.signalling;
        let is_lossless =
            signalling.losses.iter().all(|loss| loss.last_frame < from || loss.first_frame > until);
        let is_read = |signal: &Signal| {
            !signal.is_damaged && signal.nas.iter().all(|pdu| !pdu.messages.is_empty())
        };
        let mut all = signalling.signals.iter().take(MAX_SIGNALS);
        is_lossless
            && all.any(|signal| signal.messages().any(|message| !message.flows.is_empty()))
            && self.signals((from, until)).all(is_read)
    }
}

impl<'p> Watch<'p> {
    /// The first event stands, since the others follow from it. A move explains what came just before.
    fn note(&mut self, upset: Upset, words: String, fault: Fault, signal: &'p Signal) {
        let explains = |known: &Incident<'_>| {
            let lag = signal.time.zip(known.signal.time).map(|(now, then)| now.seconds_since(then));
            upset == Upset::Move && known.upset != Upset::Move && lag < Some(MOVE_SECONDS)
        };
        let is_harmless = self.is_held && upset == Upset::Bearer;
        if !is_harmless && self.incident.as_ref().is_none_or(explains) {
            self.incident = Some(Incident { upset, words, fault, signal });
        }
    }

    fn lose(&mut self, upset: Upset, what: &str, signal: &'p Signal, detail: Option<String>) {
        let detail = detail.map(|detail| format!(", {detail}")).unwrap_or_default();
        self.note(upset, format!("{what} ({}{detail})", signal.label()), Fault::Network, signal);
    }

    fn recover(&mut self, from: &[Upset]) {
        self.incident.take_if(|incident| from.contains(&incident.upset));
    }

    fn has_voice(&self, bearer: u8) -> bool {
        self.voice.iter().any(|(known, _)| *known == bearer)
    }

    /// True if a voice flow is gone.
    fn follow_flows(&mut self, bearer: u8, flows: &[Flow]) -> bool {
        let mut is_gone = false;
        for flow in flows {
            let is_known = self.voice.contains(&(bearer, flow.id));
            if flow.is_gone {
                is_gone |= is_known && flow.cause != Some(Cause::EpsFallback);
                self.voice.retain(|known| *known != (bearer, flow.id));
            } else if flow.class == Some(VOICE_CLASS) {
                self.had_voice = true;
                self.recover(&[Upset::Link, Upset::Bearer]);
                if !is_known && self.voice.len() < MAX_VOICE_FLOWS {
                    self.voice.push((bearer, flow.id));
                }
            }
        }
        is_gone
    }

    fn follow_nas(&mut self, signal: &'p Signal, message: &Nas) {
        let cause = || message.cause.map(|cause| format!("cause {cause}"));
        let bearer = message.bearer.unwrap_or(0);
        let is_flow_gone = self.follow_flows(bearer, &message.flows);
        let is_downlink = message.sender().or(signal.direction) == Some(Direction::Downlink);
        match (message.protocol, message.kind) {
            (Protocol::Esm, esm::ACTIVATE_DEDICATED_EPS_BEARER_CONTEXT_REQUEST)
                if self.has_voice(bearer) =>
            {
                self.default_bearer = message.linked_bearer;
            }
            (Protocol::Esm, esm::PDN_DISCONNECT_REQUEST) => self.given_up = message.linked_bearer,
            (Protocol::FiveGsm, fivegsm::PDU_SESSION_RELEASE_REQUEST) => {
                self.given_up = message.bearer;
            }
            (Protocol::Esm, esm::DEACTIVATE_EPS_BEARER_CONTEXT_REQUEST)
            | (Protocol::FiveGsm, fivegsm::PDU_SESSION_RELEASE_COMMAND)
                if self.has_voice(bearer) || self.default_bearer == Some(bearer) =>
            {
                let takes_sip =
                    message.protocol == Protocol::FiveGsm || self.default_bearer == Some(bearer);
                if self.given_up == Some(bearer) {
                    let words = format!("the phone gives up its IMS bearer ({})", signal.label());
                    self.note(Upset::Link, words, Fault::Undetermined, signal);
                } else if takes_sip {
                    self.lose(Upset::Link, "IMS bearer lost", signal, cause());
                } else {
                    self.lose(Upset::Bearer, "voice bearer lost", signal, cause());
                }
            }
            _ if is_flow_gone => self.lose(Upset::Bearer, "voice bearer lost", signal, cause()),
            (Protocol::Emm, emm::EXTENDED_SERVICE_REQUEST) if message.service_type <= Some(2) => {
                self.lose(Upset::Move, "CS fallback", signal, None);
            }
            (Protocol::Emm, emm::DETACH_REQUEST)
            | (Protocol::FiveGmm, fivegmm::DEREGISTRATION_REQUEST_UE_ORIGINATING)
                if !is_downlink =>
            {
                self.is_switched_off = true;
            }
            (
                Protocol::Emm,
                emm::ATTACH_REJECT
                | emm::TRACKING_AREA_UPDATE_REJECT
                | emm::SERVICE_REJECT
                | emm::DETACH_REQUEST,
            )
            | (
                Protocol::FiveGmm,
                fivegmm::REGISTRATION_REJECT
                | fivegmm::SERVICE_REJECT
                | fivegmm::DEREGISTRATION_REQUEST_UE_TERMINATED,
            ) => self.lose(Upset::Link, "thrown off the network", signal, cause()),
            _ => {}
        }
    }

    fn follow_control(&mut self, signal: &'p Signal, control: &Control) {
        let words = |cause: Option<Cause>| cause.map(|cause| cause.to_string());
        for bearer in &control.bearers {
            let is_flow_gone = self.follow_flows(bearer.id, &bearer.flows);
            let has_ended = matches!(bearer.change, BearerChange::Released | BearerChange::Failed)
                && bearer.cause != Some(Cause::EpsFallback);
            if is_flow_gone || has_ended && self.has_voice(bearer.id) {
                let is_refused = bearer.change == BearerChange::Failed;
                let what = if is_refused { "voice bearer not set up" } else { "voice bearer lost" };
                self.lose(Upset::Bearer, what, signal, words(bearer.cause));
            }
        }
        let leaves_packet_voice = matches!(
            control.target,
            Some(Technology::Gsm | Technology::Umts | Technology::Cdma2000)
        );
        let is_release = matches!(control.action, Action::AskRelease | Action::Release);
        match (control.action, control.cause) {
            _ if control.is_cs_fallback || control.cause == Some(Cause::CsFallback) => {
                self.lose(Upset::Move, "CS fallback", signal, None);
            }
            (Action::Handover, _) if control.is_srvcc || leaves_packet_voice => {
                self.lose(Upset::Move, "handed over to the CS domain by SRVCC", signal, None);
            }
            (Action::Fail, _) => self.recover(&[Upset::Move]),
            (Action::AskReestablishment, _) => {
                self.recover(&[Upset::Move]);
                self.reestablishment.get_or_insert(signal);
            }
            (Action::Reestablished, _) => self.reestablishment = None,
            (Action::RefuseReestablishment | Action::Open, _) => {
                if let Some(request) = self.reestablishment.take() {
                    let cause = request.control.as_ref().and_then(|control| control.cause);
                    let cause = cause.filter(|cause| !matches!(cause, Cause::Other(..)));
                    self.lose(Upset::Link, "radio link lost", request, words(cause));
                }
            }
            (_, Some(cause)) if is_release => match cause {
                Cause::RadioConnectionLost
                | Cause::RadioProcedureFailed
                | Cause::HandoverFailure => {
                    self.lose(Upset::Link, "radio link lost", signal, words(control.cause));
                }
                Cause::NoRadioResources
                | Cause::PreEmption
                | Cause::NotAvailableForPs
                | Cause::AuthenticationFailure => {
                    self.lose(
                        Upset::Link,
                        "radio connection released",
                        signal,
                        words(control.cause),
                    );
                }
                Cause::Redirection if leaves_packet_voice => {
                    let target = control.target.map(|target| format!("to {}", target.name()));
                    self.lose(Upset::Link, "redirected without SRVCC", signal, target);
                }
                // Either side may have asked for it.
                Cause::Detach => {
                    let words = format!("detached ({})", signal.label());
                    self.note(Upset::Link, words, Fault::Undetermined, signal);
                }
                _ => {}
            },
            _ => {}
        }
    }
}
