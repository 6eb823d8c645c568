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
/// A phone tries again by itself sooner than this; a user dials anew later.
const RETRY_SECONDS: f64 = 10.0;
/// The flag in a transaction identifier.
const CALLED_SIDE: u8 = 8;
/// "Recovery on timer expiry" (TS 24.008 10.5.4.11).
const TIMER_EXPIRY: u8 = 102;

/// One try to make a call.
#[derive(Clone, Copy)]
struct Try<'p> {
    /// The fallback, the service request and the set-up, as far as they are there.
    parts: [Option<Said<'p>>; 3],
    /// The place of the first signal that is no longer its own.
    end: usize,
}

impl<'p> Try<'p> {
    fn first(&self) -> Option<Said<'p>> {
        self.parts.into_iter().flatten().next()
    }

    fn setup(&self) -> Option<Said<'p>> {
        self.parts[2]
    }

    fn is_only_paged(&self) -> bool {
        matches!(self.parts, [Some(fallback), None, None] if !is_own_fallback(&fallback))
    }
}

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

    /// The phone's tries among these signals, in order.
    fn tries(&self, places: Range<usize>) -> Vec<Try<'p>> {
        let mut tries: Vec<Try<'p>> = Vec::new();
        for said in self.said(places.clone()) {
            let Some(stage) =
                [is_fallback, is_call_request, is_setup].iter().position(|is| is(&said))
            else {
                // The fallback was for a call to the phone.
                if said.is(Cc, cc::SETUP) {
                    tries.pop_if(|last| last.is_only_paged());
                }
                continue;
            };
            let goes_on = |last: &Try<'_>| last.parts[stage..].iter().all(Option::is_none);
            if !tries.last().is_some_and(goes_on) {
                tries.pop_if(|last| last.is_only_paged());
                tries.last_mut().into_iter().for_each(|last| last.end = said.at);
                tries.push(Try { parts: [None; 3], end: places.end });
            }
            tries.last_mut().into_iter().for_each(|last| last.parts[stage] = Some(said));
        }
        tries.pop_if(|last| last.is_only_paged());
        tries
    }

    /// The first call within `span`, which is due `wait` seconds after `since`. Until the network
    /// connects it, each try is judged.
    pub(in crate::judge) fn cs_call(
        &self,
        span: &Span,
        since: Option<Timestamp>,
        wait: f64,
    ) -> Shown {
        let mut shown = Shown::default();
        let is_timely = |said: &Said<'_>| {
            seconds_between(since, said.signal.time) < Some(wait + PATIENCE_SECONDS)
        };
        let mut last: Option<Try<'p>> = None;
        for mut next in self.tries(self.within(span)) {
            let [_, request, setup] = next.parts;
            if let Some(late) = request.or(setup).filter(|call| !is_timely(call)) {
                next.end = late.at;
                next.parts[1..].fill(None);
            }
            let is_own = next.first().is_some_and(|first| is_timely(&first));
            if !is_own || last.is_some_and(|last| !self.is_retry(&last, &next)) {
                break;
            }
            self.read_try(&next, &mut shown);
            last = Some(next);
        }
        let Some(last) = last else { return shown };
        let Some(setup) = last.setup() else {
            let mut answers = self.said(last.first().map_or(last.end, |it| it.at)..last.end);
            if let Some(refusal) = answers.find(|said| said.is(Mm, mm::CM_SERVICE_REJECT)) {
                shown.read(SignalField::CsAnswer, refusal, ["reject"]);
            }
            return shown;
        };
        self.read_connect(setup, last.end, &mut shown);
        // A set-up that is cut off may have had any category.
        shown.is_observed = setup.message.is_whole
            && (shown.get(SignalField::CsCompletion).is_some()
                || !shown.has(SignalField::CsAnswer, "accept"));
        shown
    }

    /// Whether a try is for the same call as the one before it, and not the user's next call.
    fn is_retry(&self, last: &Try<'p>, next: &Try<'p>) -> bool {
        let is_connect =
            |said: Said<'_>| said.is(Cc, cc::CONNECT) || said.is(Cc, cc::CONNECT_ACKNOWLEDGE);
        if last.setup().is_some_and(|setup| self.rest_of_call(setup, last.end).any(is_connect)) {
            return false;
        }
        let time = |said: Option<Said<'_>>| said?.signal.time;
        let ended = last.parts.into_iter().flatten().last();
        next.parts.iter().flatten().any(|said| said.message.is_for_emergency())
            || seconds_between(time(ended), time(next.first())) < Some(RETRY_SECONDS)
    }

    fn read_try(&self, own: &Try<'p>, shown: &mut Shown) {
        let [fallback, request, setup] = own.parts;
        if let Some(said) = fallback {
            let name = |code| {
                ["ordinary", "mobile-terminated", "emergency"].get(usize::from(code)).copied()
            };
            shown.read_code(SignalField::FallbackType, said, said.message.service_type, name);
        }
        if let Some(said) = request {
            let name = |code| Some(if code == 2 { "emergency" } else { "ordinary" });
            shown.read_code(SignalField::CsServiceType, said, said.message.service_type, name);
            self.opener_of(said.at).into_iter().for_each(|at| shown.read_cause(self, at));
        }
        setup.into_iter().for_each(|setup| read_setup(setup, shown));
    }

    /// The later messages of a set-up's transaction (TS 24.007 11.2.3.1.3).
    fn rest_of_call(
        &self,
        setup: Said<'p>,
        end: usize,
    ) -> impl Iterator<Item = Said<'p>> + Clone + use<'p> {
        let own = setup.message.transaction;
        self.said_beside(setup.at, setup.at + 1..end).filter(move |said| {
            let (is_ours, is_theirs) = (
                said.message.transaction == own && !said.is_from(Downlink),
                said.message.transaction == own.map(|id| id ^ CALLED_SIDE) && !said.is_from(Uplink),
            );
            said.message.protocol == Cc && (is_ours || is_theirs)
        })
    }

    fn read_connect(&self, setup: Said<'p>, end: usize, shown: &mut Shown) {
        let later = self.rest_of_call(setup, end);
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
