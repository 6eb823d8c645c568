//! A step of a case, as the judge takes it.

use std::sync::Arc;

use crate::profile::{
    CallType, Check, Fact, Field, IkeStep, Party, Probe, Rules, Security, SignalStep, Starts,
    Truths,
};
use crate::session::Access;
use crate::sip::Method;

/// Where a request is looked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scope {
    Starts(Starts),
    /// In the dialog or registration that this step began.
    Within(usize),
    /// An ACK or PRACK for the response of this step.
    Acknowledges(usize),
    Anywhere,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Forbidden {
    pub method: Method,
    pub until: Option<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Action {
    Request(Scope),
    Response { status: u16, to: usize },
    Silence { to: usize },
    Forbid(Forbidden),
    Ike(IkeStep),
    Signalling { kind: SignalStep, decisive: bool },
    Outside { decisive: bool },
}

/// What is checked if the step's message has this method.
#[derive(Clone, Debug)]
pub(crate) struct Variant {
    pub method: Method,
    pub rules: Vec<Rules>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    pub from: usize,
    pub min: u32,
    /// `u32::MAX` if there is no upper limit.
    pub max: u32,
}

/// The fields of the message at a window's beginning that add to its limits.
#[derive(Clone, Debug)]
pub(crate) struct StatedLimits {
    pub min: Option<Field>,
    pub max: Option<Field>,
    /// `max` is an expiry, which counts until its refresh is due.
    pub is_refresh: bool,
}

impl Window {
    pub(crate) fn has_end(self) -> bool {
        self.max != u32::MAX
    }
}

#[derive(Clone, Debug)]
pub(crate) struct CaseStep {
    pub id: String,
    /// Such as `INVITE` or `200 (BYE)`.
    pub label: String,
    pub sender: Option<Party>,
    pub action: Action,
    pub variants: Vec<Variant>,
    /// The checks of a step of signalling.
    pub signal_checks: Vec<Arc<Check>>,
    /// Tests that help detection, and whether each should pass.
    pub hints: Vec<(Probe, bool)>,
    /// Capabilities, and tests of which any shows that the UE has it.
    pub shows: Vec<(String, Probe)>,
    /// The stimuli that are this case's own, and not those of its default message.
    pub stimuli: Vec<Arc<Check>>,
    pub after: Option<usize>,
    pub only_if: Option<usize>,
    pub only_with: Option<Security>,
    /// As written. The binding adds what `stated_limits` come to.
    pub window: Option<Window>,
    pub stated_limits: Option<Box<StatedLimits>>,
    pub security: Security,
    pub purpose: Option<u8>,
    /// Checks that serve another purpose, by the beginning of their ids.
    pub purpose_of: Vec<(String, u8)>,
    pub optional: bool,
    /// Tests of earlier steps' messages. If there are any and all pass, the step is not optional.
    pub needed_if: Vec<(usize, Probe)>,
    /// Tests of earlier steps' messages, all of which must pass for the step to apply.
    pub applies_if: Vec<(usize, Probe)>,
    /// What a request must pass to fall under the step's ban.
    pub such_as: Vec<Probe>,
    pub any_order: bool,
    pub by_user: bool,
    pub preamble: bool,
    /// It belongs to an emergency registration or an emergency call.
    pub emergency: bool,
    pub reference: Option<String>,
}

impl CaseStep {
    pub(crate) fn is(&self, method: Method) -> bool {
        self.variants.iter().any(|variant| variant.method == method)
    }

    pub(crate) fn signalling(&self) -> Option<SignalStep> {
        if let Action::Signalling { kind, .. } = self.action { Some(kind) } else { None }
    }

    /// Whether it is not in SIP, and the purpose of the case rests on it.
    pub(crate) fn is_decisive(&self) -> bool {
        matches!(
            self.action,
            Action::Outside { decisive: true } | Action::Signalling { decisive: true, .. }
        )
    }

    /// Those of its message or its signalling, some more than once.
    pub(crate) fn checks(&self) -> impl Iterator<Item = &Arc<Check>> {
        let rules = self.variants.iter().flat_map(|variant| &variant.rules);
        rules.flat_map(|rules| &rules.checks).chain(&self.signal_checks)
    }

    pub(crate) fn purposes(&self) -> impl Iterator<Item = u8> {
        self.purpose.into_iter().chain(self.purpose_of.iter().map(|(_, number)| *number))
    }

    /// Drops the checks that the setting of its case rules out.
    pub(in crate::profile) fn narrow(&mut self, access: Access, call: CallType) {
        // An ordinary call has the security of the phone's normal registration.
        let is_open = self.security == Security::AsRegistered
            || self.security == Security::Ipsec && !self.emergency && !self.is(Method::Register);
        let known = [
            (Fact::Eutran, Some(access == Access::Eutran)),
            (Fact::Nr, Some(access == Access::Nr)),
            (Fact::Wlan, Some(access == Access::Wlan)),
            (Fact::Utran, Some(access == Access::Utran)),
            (Fact::Ipsec, (!is_open).then_some(self.security == Security::Ipsec)),
            (Fact::Giba, (!is_open).then_some(self.security == Security::Giba)),
            (Fact::Unregistered, Some(self.security == Security::Unregistered)),
            (Fact::Emergency, Some(self.emergency)),
            (Fact::Ecall, Some(self.emergency && call == CallType::Ecall)),
            (Fact::InDialog, self.starts().filter(|_| self.is(Method::Invite)).map(|_| false)),
        ];
        let facts = |wanted: bool| {
            let add = |facts: Truths, (fact, holds): &(Fact, _)| {
                facts.with(*fact, *holds == Some(wanted))
            };
            known.iter().fold(Truths::default(), add)
        };
        let rules = self.variants.iter_mut().flat_map(|variant| &mut variant.rules);
        rules.for_each(|rules| rules.narrow(facts(true), facts(false)));
    }

    /// Whether it begins a registration or a call, or is a REGISTER that may.
    pub(crate) fn opens(&self) -> bool {
        let is_next_register =
            matches!(self.action, Action::Request(Scope::Anywhere)) && self.is(Method::Register);
        is_next_register || self.starts().is_some() && !self.is(Method::Subscribe)
    }

    pub(crate) fn starts(&self) -> Option<Starts> {
        match self.action {
            Action::Request(Scope::Starts(starts)) => Some(starts),
            _ => None,
        }
    }
}
