//! The call that a phone makes in the CS domain, and the fallback that leads to it.

use std::ops::Range;

use super::log::{Log, Said, Span, seconds_between};
use super::shown::Shown;
use crate::capture::Direction::{Downlink, Uplink};
use crate::capture::Timestamp;
use crate::net::Signal;
use crate::profile::{CATEGORIES, SignalField};
use crate::radio::Protocol::{Cc, Emm, Esm, Mm};
use crate::radio::nas::kinds::{cc, emm, esm, mm};
use crate::radio::{Action, Cause, Technology};
use crate::session::Signalling;

/// A call that begins later than this after it was due may be the user's next one.
const PATIENCE_SECONDS: f64 = 60.0;
/// "Recovery on timer expiry" (TS 24.008 10.5.4.11).
const TIMER_EXPIRY: u8 = 102;

fn is_fallback(said: &Said<'_>) -> bool {
    said.is(Emm, emm::EXTENDED_SERVICE_REQUEST) && matches!(said.message.service_type, Some(0..=2))
}

/// An answer to paging is not the phone's own wish.
fn is_own_fallback(said: &Said<'_>) -> bool {
    is_fallback(said) && said.message.service_type != Some(1)
}

/// Other service types are for SMS and supplementary services.
fn is_call_request(said: &Said<'_>) -> bool {
    said.is(Mm, mm::CM_SERVICE_REQUEST) && matches!(said.message.service_type, Some(1 | 2))
}

fn is_setup(said: &Said<'_>) -> bool {
    said.is(Cc, cc::EMERGENCY_SETUP) || said.is(Cc, cc::SETUP) && said.is_from(Uplink)
}

fn is_clearing(said: &Said<'_>) -> bool {
    let kinds = [cc::DISCONNECT, cc::RELEASE, cc::RELEASE_COMPLETE];
    said.message.protocol == Cc && kinds.contains(&said.message.kind)
}

pub(in crate::judge) fn has_cs_setup(signalling: &Signalling, span: &Span) -> bool {
    let log = Log::of(signalling);
    log.said(log.within(span)).any(|said| is_setup(&said))
}

impl<'p> Log<'p> {
    /// The phone's first step towards a call in the CS domain.
    pub(in crate::judge) fn departure(&self, span: &Span) -> Option<&'p Signal> {
        let leaves =
            |said: &Said<'_>| is_own_fallback(said) || is_call_request(said) || is_setup(said);
        self.said(self.within(span)).find(leaves).map(|said| said.signal)
    }

    /// Whether the phone goes to GSM or UMTS, and not to CDMA2000. `None` if it is not seen to leave.
    pub(in crate::judge) fn goes_to_3gpp(&self, span: &Span) -> Option<bool> {
        let places = self.within(span);
        if self.said(places.clone()).any(|said| is_call_request(&said) || is_setup(&said)) {
            return Some(true);
        }
        let mut signals = places.take(super::log::REACH).map(|at| &self.signals[at]);
        signals.find_map(|signal| match signal.control.as_ref()?.target? {
            Technology::Gsm | Technology::Umts => Some(true),
            Technology::Cdma2000 => Some(false),
            Technology::Lte | Technology::Nr => None,
        })
    }

    /// Whether the network or the radio link ends the phone's connection or a bearer.
    pub(in crate::judge) fn is_cut_off(&self, span: &Span) -> bool {
        let is_break = |at: usize| {
            self.signals[at].control.as_ref().is_some_and(|control| match control.action {
                Action::Release | Action::AskRelease => {
                    control.cause != Some(Cause::UserInactivity)
                }
                Action::AskReestablishment | Action::Handover | Action::Fail => true,
                _ => false,
            })
        };
        let is_order = |said: Said<'_>| {
            said.is(Esm, esm::DEACTIVATE_EPS_BEARER_CONTEXT_REQUEST)
                || said.is(Emm, emm::DETACH_REQUEST) && said.is_from(Downlink)
        };
        self.within(span).take(super::log::REACH).any(is_break)
            || self.said(self.within(span)).any(is_order)
    }

    /// The signals of the first call among these: up to where a further one begins.
    fn first_call(&self, places: Range<usize>) -> Range<usize> {
        let mut said = self.said(places.clone()).skip_while(|said| said.message.protocol != Cc);
        let next = said.next().and_then(|_| {
            said.find(|said| is_fallback(said) || is_call_request(said) || said.is(Cc, cc::SETUP))
        });
        places.start..next.map_or(places.end, |next| next.at)
    }

    /// The first call within `span`, which is due `wait` seconds after `since`.
    pub(in crate::judge) fn cs_call(
        &self,
        span: &Span,
        since: Option<Timestamp>,
        wait: f64,
    ) -> Shown {
        let mut shown = Shown::default();
        let is_timely =
            |first: &&Signal| seconds_between(since, first.time) < Some(wait + PATIENCE_SECONDS);
        if self.departure(span).filter(is_timely).is_none() {
            return shown;
        }
        let places = self.first_call(self.within(span));
        let said = self.said(places.clone());
        let setup = said.clone().find(is_setup);
        let before = self.said(places.start..setup.map_or(places.end, |setup| setup.at));
        let request = before.clone().find(is_call_request);
        let is_for_call = |said: &Said<'_>| is_fallback(said) && request.or(setup).is_some();
        if let Some(fallback) =
            before.clone().find(is_own_fallback).or(before.clone().find(is_for_call))
        {
            let name = |code| {
                ["ordinary", "mobile-terminated", "emergency"].get(usize::from(code)).copied()
            };
            shown.read_code(
                SignalField::FallbackType,
                fallback,
                fallback.message.service_type,
                name,
            );
        }
        if let Some(request) = request {
            let name = |code| Some(if code == 2 { "emergency" } else { "ordinary" });
            shown.read_code(
                SignalField::CsServiceType,
                request,
                request.message.service_type,
                name,
            );
            self.opener_of(request.at).into_iter().for_each(|at| shown.read_cause(self, at));
        }
        let Some(setup) = setup else {
            if let Some(refusal) = said.clone().find(|said| said.is(Mm, mm::CM_SERVICE_REJECT)) {
                shown.read(SignalField::CsAnswer, refusal, ["reject"]);
            }
            return shown;
        };
        read_setup(setup, &mut shown);
        self.read_connect(setup, places.end, &mut shown);
        // A set-up that is cut off may have had any category.
        shown.is_observed = setup.message.is_whole
            && (shown.get(SignalField::CsCompletion).is_some()
                || !shown.has(SignalField::CsAnswer, "accept"));
        shown
    }

    fn read_connect(&self, setup: Said<'_>, end: usize, shown: &mut Shown) {
        let later = self.said_beside(setup.at, setup.at + 1..end);
        let find = |kind| later.clone().find(|said| said.is(Cc, kind));
        let (connect, acknowledgement) = (find(cc::CONNECT), find(cc::CONNECT_ACKNOWLEDGE));
        let clearing = later.clone().find(is_clearing).filter(|said| said.is_from(Downlink));
        match (connect.or(acknowledgement), clearing) {
            (Some(said), _) => shown.read(SignalField::CsAnswer, said, ["accept"]),
            (None, Some(said)) => shown.read(SignalField::CsAnswer, said, ["reject"]),
            (None, None) => shown.read(SignalField::CsAnswer, setup, ["none"]),
        };
        let gives_up =
            clearing.filter(|it| connect.is_some() && it.message.cause == Some(TIMER_EXPIRY));
        match (acknowledgement, gives_up) {
            (Some(said), _) => shown.read(SignalField::CsCompletion, said, ["accept"]),
            (None, Some(said)) => shown.read(SignalField::CsCompletion, said, ["none"]),
            (None, None) => None,
        };
    }
}

fn read_setup(setup: Said<'_>, shown: &mut Shown) {
    let is_emergency = setup.is(Cc, cc::EMERGENCY_SETUP);
    shown.read(SignalField::CsSetup, setup, [if is_emergency { "emergency" } else { "ordinary" }]);
    let bits = setup.message.category.unwrap_or(0);
    let names = (0..).zip(CATEGORIES).filter(|(bit, _)| bits >> bit & 1 == 1).map(|(_, name)| name);
    if is_emergency
        && let Some(reading) = shown.read(SignalField::CsCategory, setup, names)
        && setup.message.category.is_some()
    {
        reading.origin = format!("{bits:#04x} in the {}", reading.origin);
    }
}
