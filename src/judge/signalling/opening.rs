//! How the phone came to ask for a PDN: its connection, and its attach or service request.

use super::log::{Log, Said, seconds_between};
use super::shown::Shown;
use crate::capture::FrameNumber;
use crate::net::Source;
use crate::profile::{SERVICE_TYPES, SignalField};
use crate::radio::Protocol::{Emm, FiveGmm};
use crate::radio::nas::kinds::{emm, fivegmm};
use crate::radio::{Action, Establishment, Identity};

/// A request follows this soon on a connection that was opened for it.
const PROMPT_SECONDS: f64 = 5.0;
/// The signals that a modem may log between a first message and the RRC request that it causes.
const NEIGHBOURS: usize = 3;

fn is_first_message(said: &Said<'_>) -> bool {
    matches!(
        (said.message.protocol, said.message.kind),
        (Emm, emm::SERVICE_REQUEST | emm::EXTENDED_SERVICE_REQUEST)
            | (Emm, emm::ATTACH_REQUEST | emm::TRACKING_AREA_UPDATE_REQUEST)
            | (FiveGmm, fivegmm::SERVICE_REQUEST | fivegmm::REGISTRATION_REQUEST)
    )
}

impl<'p> Log<'p> {
    pub(super) fn cause(&self, at: usize) -> Option<Establishment> {
        let cause = self.signals[at].control.as_ref()?.establishment;
        cause.filter(|cause| *cause != Establishment::NotAvailable)
    }

    /// The signal that opens the connection which this first message begins.
    pub(super) fn opener_of(&self, at: usize) -> Option<usize> {
        let own = &self.signals[at];
        let opens = |other: &usize| self.signals[*other].action() == Some(Action::Open);
        if opens(&at) || matches!(own.source, Source::Network(_)) {
            return Some(at).filter(opens);
        }
        let is_beside = |other: &usize| {
            let other = &self.signals[*other];
            let gap = seconds_between(own.time, other.time);
            other.source == own.source
                && other.nas.is_empty()
                && other.action() != Some(Action::Release)
                && gap.is_none_or(|gap| gap.abs() < PROMPT_SECONDS)
        };
        let later = (at + 1..self.signals.len()).take(NEIGHBOURS).take_while(is_beside);
        later.chain((0..at).rev().take(NEIGHBOURS).take_while(is_beside)).find(opens)
    }

    /// The first message of the connection that a signal is on, and what opened that.
    fn beginning_of(&self, at: usize) -> Option<(Said<'p>, Option<usize>)> {
        let first = self.last_up_to(at, is_first_message)?;
        let (opener, own) = (self.opener_of(first.at), &self.signals[at]);
        let since = opener.unwrap_or(0).max(first.at) + 1;
        let is_interrupted = (since..=at).map(|at| &self.signals[at]).any(|signal| {
            signal.source == own.source
                && matches!(signal.action(), Some(Action::Open | Action::Release))
        });
        let is_same =
            matches!(own.source, Source::Modem(_)) || first.signal.connection == own.connection;
        (is_same && !is_interrupted).then_some((first, opener))
    }

    /// Reads the cause and the service type, if the connection may have been opened for this signal.
    /// `last_sip` is the frame of the phone's last SIP message before it.
    pub(super) fn read_connection(&self, at: usize, last_sip: FrameNumber, shown: &mut Shown) {
        let Some((first, opener)) = self.beginning_of(at) else { return };
        let says_emergency = first.message.is_for_emergency()
            || opener.and_then(|it| self.cause(it)) == Some(Establishment::Emergency);
        let gap = seconds_between(first.signal.time, self.signals[at].time);
        let is_prompt =
            gap.is_none_or(|gap| gap < PROMPT_SECONDS) && last_sip < self.frame(first.at);
        if !says_emergency && !is_prompt {
            return;
        }
        shown.signals.push((SignalField::Cause, first.at));
        opener.into_iter().for_each(|opener| shown.read_cause(self, opener));
        if first.is(FiveGmm, fivegmm::SERVICE_REQUEST) {
            let name = |code| SERVICE_TYPES.get(usize::from(code)).copied();
            shown.read_code(SignalField::ServiceType, first, first.message.service_type, name);
        }
    }

    /// The attach under which a signal was sent, unless a later one may be missing.
    pub(super) fn attach_for(&self, at: usize, is_request_read: bool) -> Option<Said<'p>> {
        let attach = self.last_up_to(at, |said| said.message.is_attach())?;
        let since = || self.said_beside(at, attach.at + 1..at + 1);
        let is_accept = |said: &Said<'_>| {
            said.is(Emm, emm::ATTACH_ACCEPT) || said.is(FiveGmm, fivegmm::REGISTRATION_ACCEPT)
        };
        let is_over = |said: Said<'_>| {
            matches!(
                (said.message.protocol, said.message.kind),
                (Emm, emm::ATTACH_REJECT | emm::DETACH_REQUEST)
                    | (FiveGmm, fivegmm::REGISTRATION_REJECT)
            )
        };
        let is_on_its_connection =
            self.beginning_of(at).is_some_and(|(first, _)| first.at == attach.at);
        let is_last = since().filter(is_accept).count() <= 1 && !since().any(is_over);
        (is_last && (is_request_read || is_on_its_connection)).then_some(attach)
    }

    /// Whether the last attach before a frame names a subscription, and not the device.
    pub(in crate::judge) fn shows_sim(&self, frame: FrameNumber) -> Option<bool> {
        let attach = self.attach_for(self.after(frame).checked_sub(1)?, true)?;
        attach.message.identity.as_ref().map(|identity| kind_of(identity) != "imei")
    }
}

fn kind_of(identity: &Identity) -> &'static str {
    match identity {
        Identity::Imei(_) | Identity::Imeisv(_) => "imei",
        Identity::Imsi(_) | Identity::Concealed => "imsi",
        Identity::Temporary(..) | Identity::Tmsi(_) => "temporary",
    }
}

pub(super) fn read_attach(attach: Said<'_>, shown: &mut Shown) {
    let name = |code| match code {
        _ if attach.message.is_for_emergency() => Some("emergency"),
        1 => Some("normal"),
        2 => Some("combined"),
        _ => None,
    };
    shown.read_code(SignalField::AttachType, attach, attach.message.procedure_type, name);
    if let Some(identity) = &attach.message.identity {
        shown.read(SignalField::AttachIdentity, attach, [kind_of(identity)]);
    }
}
