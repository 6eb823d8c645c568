//! The request for a PDN or PDU session, and the answers that it leads to.

use super::{NEARBY, start_of};
use crate::judge::signalling::log::{Log, Said, Span};
use crate::judge::signalling::shown::Shown;
use crate::profile::SignalField;
use crate::radio::Protocol::{Emm, Esm, FiveGmm, FiveGsm};
use crate::radio::System;
use crate::radio::nas::kinds::{emm, esm, fivegmm, fivegsm};
use crate::session::Pdn;

/// The QCI and 5QI of voice.
const VOICE: u8 = 1;

/// TS 24.301 9.9.4.14 and TS 24.501 9.11.3.47.
fn request_type(system: System, code: u8) -> Option<&'static str> {
    match (system, code) {
        (_, 1) => Some("initial"),
        (_, 2) => Some("handover"),
        (System::Eps, 4) | (System::FiveGs, 3) => Some("emergency"),
        (System::Eps, 6) | (System::FiveGs, 4) => Some("emergency-handover"),
        _ => None,
    }
}

/// Whether a PDN may have ended with this message, or with one that it answers.
fn may_end(said: &Said<'_>, pdn: &Pdn) -> bool {
    let message = said.message;
    match (message.protocol, message.kind) {
        (Esm, esm::DEACTIVATE_EPS_BEARER_CONTEXT_ACCEPT)
        | (FiveGsm, fivegsm::PDU_SESSION_RELEASE_REQUEST | fivegsm::PDU_SESSION_RELEASE_COMPLETE) => {
            message.bearer == pdn.id
        }
        (Esm, esm::PDN_DISCONNECT_REQUEST) => message.linked_bearer == pdn.id,
        // Each may tell the network of what the phone has dropped by itself.
        (Emm, emm::TRACKING_AREA_UPDATE_REQUEST | emm::TRACKING_AREA_UPDATE_ACCEPT)
        | (
            Emm,
            emm::DETACH_ACCEPT | emm::ATTACH_REQUEST | emm::ATTACH_ACCEPT | emm::SERVICE_REJECT,
        )
        | (FiveGmm, fivegmm::REGISTRATION_REQUEST | fivegmm::REGISTRATION_ACCEPT) => true,
        (FiveGmm, fivegmm::SERVICE_REQUEST) => message.container.is_some(),
        _ => false,
    }
}

impl<'p> Log<'p> {
    /// The request in a signal, and the message that has its type and names: in 5GS its transport.
    fn request_in(&self, at: usize) -> Option<(Said<'p>, Option<Said<'p>>)> {
        let find = |protocol, kind| self.said(at..at + 1).find(|said| said.is(protocol, kind));
        if let Some(request) = find(Esm, esm::PDN_CONNECTIVITY_REQUEST) {
            return Some((request, Some(request)));
        }
        let request = find(FiveGsm, fivegsm::PDU_SESSION_ESTABLISHMENT_REQUEST)?;
        Some((request, find(FiveGmm, fivegmm::UL_NAS_TRANSPORT)))
    }

    pub(super) fn asks_for_sos_apn(&self, pdn: &Pdn) -> bool {
        let envelope = pdn.request.and_then(|at| self.request_in(at)?.1);
        let name =
            envelope.and_then(|said| said.message.network_name.as_deref()?.split('.').next());
        name.is_some_and(|name| name.eq_ignore_ascii_case("sos"))
    }

    pub(super) fn read_request(&self, pdn: &Pdn, at: usize, shown: &mut Shown) {
        let Some((request, envelope)) = self.request_in(at) else { return };
        if pdn.system == System::FiveGs {
            shown.read(SignalField::SscMode, request, request.message.ssc_mode);
            self.read_session_id(request, shown);
        }
        let Some(envelope) = envelope else { return };
        let name = |code| request_type(pdn.system, code);
        shown.read_code(SignalField::RequestType, envelope, envelope.message.request_type, name);
        shown.is_observed = shown.get(SignalField::RequestType).is_some_and(|it| it.is_sure)
            || envelope.message.is_for_emergency();
        if pdn.system == System::FiveGs {
            shown.read(SignalField::Slice, envelope, envelope.message.slice);
        }
        // In an attach the APN may wait until ciphering is on (TS 24.301 6.6.1.2).
        let until = pdn.grant.or(pdn.end).unwrap_or(at);
        let supplement = self.said_beside(at, at..until).find(|said| {
            said.is(Esm, esm::ESM_INFORMATION_RESPONSE)
                && said.message.transaction == request.message.transaction
                && said.message.network_name.is_some()
        });
        let naming = supplement.unwrap_or(envelope);
        shown.read(SignalField::Apn, naming, &naming.message.network_name);
    }

    /// Whether the capture proves that a PDN was up when a signal was sent.
    fn is_up_at(&self, pdn: &Pdn, at: usize) -> bool {
        let Some(grant) = pdn.grant.filter(|grant| *grant < at) else { return false };
        pdn.subscriber == self.signals[at].subscriber
            && pdn.end.is_none_or(|end| end > at)
            && self.is_complete(grant, at)
            && !self.said_beside(at, grant + 1..at + 1).any(|said| may_end(&said, pdn))
    }

    fn read_session_id(&self, request: Said<'_>, shown: &mut Shown) {
        let mut holders = self.begun_by(self.frame(request.at)).filter(|other| {
            (other.system, other.id) == (System::FiveGs, request.message.bearer)
                && other.grant.is_some_and(|grant| grant < request.at)
                && other.end.is_none_or(|end| end > request.at)
        });
        let value = match holders.next() {
            None => "free",
            Some(holder) if self.is_up_at(holder, request.at) => "in-use",
            Some(_) => return,
        };
        shown.read(SignalField::SessionId, request, [value]);
    }

    /// A request for an emergency PDN while another is up, where `pdn` is either of them.
    pub(super) fn read_second_request(&self, pdn: &Pdn, span: &Span, shown: &mut Shown) {
        let request_of = |pdn: &Pdn| self.request_in(pdn.request?);
        let Some((own, _)) = request_of(pdn).filter(|_| pdn.is_emergency == Some(true)) else {
            return;
        };
        let nearby = self.begun_by(span.end.saturating_sub(1)).take(NEARBY);
        let others = nearby.filter(|it| it.is_emergency == Some(true) && !std::ptr::eq(*it, pdn));
        for other in others {
            let (earlier, later) =
                if start_of(other) < start_of(pdn) { (other, pdn) } else { (pdn, other) };
            let (Some((first, _)), Some((second, Some(typed)))) =
                (request_of(earlier), request_of(later))
            else {
                continue;
            };
            // The phone repeats a request whose answer has not reached it.
            let is_repeat = first.message.transaction == second.message.transaction;
            if !is_repeat && self.is_up_at(earlier, second.at) {
                let name = |code| request_type(later.system, code);
                return shown.read_code(
                    SignalField::SecondRequest,
                    typed,
                    typed.message.request_type,
                    name,
                );
            }
        }
        if self.frame(own.at) > span.start {
            shown.read(SignalField::SecondRequest, own, None::<&str>);
        }
    }

    /// `is_used` if SIP follows, so that an answer which is not in the capture was only lost.
    pub(super) fn read_answers(&self, pdn: &Pdn, is_used: bool, shown: &mut Shown) {
        let last_in = |at: Option<usize>| at.and_then(|at| self.said(at..at + 1).next_back());
        let is_refusal = |said: &Said<'_>| {
            said.is(Esm, esm::PDN_CONNECTIVITY_REJECT)
                || said.is(FiveGsm, fivegsm::PDU_SESSION_ESTABLISHMENT_REJECT)
        };
        let is_grant = |said: &Said<'_>| {
            said.is(Esm, esm::ACTIVATE_DEFAULT_EPS_BEARER_CONTEXT_REQUEST)
                || said.is(FiveGsm, fivegsm::PDU_SESSION_ESTABLISHMENT_ACCEPT)
        };
        let of_it = |said: &Said<'_>| is_grant(said) && said.message.bearer == pdn.id;
        if let Some(grant) = pdn.grant.and_then(|at| self.said(at..at + 1).find(of_it)) {
            shown.read(SignalField::PdnAnswer, grant, ["accept"]);
            self.read_completion(SignalField::PdnCompletion, grant, shown);
        } else if let Some(refusal) = last_in(pdn.end).filter(is_refusal) {
            shown.read(SignalField::PdnAnswer, refusal, ["reject"]);
        } else if let Some(request) = last_in(pdn.request).filter(|_| !is_used) {
            shown.read(SignalField::PdnAnswer, request, ["none"]);
        }
    }

    pub(super) fn read_voice(&self, pdn: &Pdn, span: &Span, shown: &mut Shown) {
        let Some(grant) = pdn.grant else { return };
        let places = self.within(span);
        let places = places.start.max(grant)..places.end.min(pdn.end.unwrap_or(usize::MAX));
        let offer = self.said_beside(grant, places).find(|said| {
            let message = said.message;
            let owner = match (message.protocol, message.kind) {
                (Esm, esm::ACTIVATE_DEDICATED_EPS_BEARER_CONTEXT_REQUEST) => message.linked_bearer,
                (FiveGsm, fivegsm::PDU_SESSION_MODIFICATION_COMMAND) => message.bearer,
                _ => return false,
            };
            owner == pdn.id && message.flows.iter().any(|it| it.class == Some(VOICE) && !it.is_gone)
        });
        offer
            .into_iter()
            .for_each(|it| self.read_completion(SignalField::VoiceCompletion, it, shown));
    }
}
