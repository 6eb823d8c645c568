//! One step of a case, with its references resolved to earlier steps.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::catalogue::File;
use super::check::Setting;
use super::expand::Layered;
use super::table::{method_named, status_named};
use super::{
    CallType, Check, Edition, Fact, Grade, IkeStep, Mistake, Party, Probe, Rules, Security, Starts,
    Table, Text, Truths,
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
    pub max: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct CaseStep {
    pub id: String,
    /// Such as `INVITE` or `200 (BYE)`.
    pub label: String,
    pub sender: Option<Party>,
    pub action: Action,
    pub variants: Vec<Variant>,
    /// Tests that help detection, and whether each should pass.
    pub hints: Vec<(Probe, bool)>,
    /// The checks of grade [`Grade::Stimulus`] once more, for detection.
    pub stimuli: Vec<Arc<Check>>,
    pub after: Option<usize>,
    pub only_if: Option<usize>,
    pub only_with: Option<Security>,
    pub window: Option<Window>,
    pub security: Security,
    pub purpose: Option<u8>,
    /// Checks that serve another purpose, by the beginning of their ids.
    pub purpose_of: Vec<(String, u8)>,
    pub optional: bool,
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

    pub(crate) fn purposes(&self) -> impl Iterator<Item = u8> {
        self.purpose.into_iter().chain(self.purpose_of.iter().map(|(_, number)| *number))
    }

    /// Drops the checks that the setting of its case rules out.
    pub(super) fn narrow(&mut self, access: Access, call: CallType) {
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

    pub(crate) fn starts(&self) -> Option<Starts> {
        match self.action {
            Action::Request(Scope::Starts(starts)) => Some(starts),
            _ => None,
        }
    }
}

pub(super) struct StepCompiler<'c, 'f> {
    pub written: &'c [Layered<'f>],
    pub tables: &'c BTreeMap<String, Arc<Table>>,
    pub edition: Edition,
    /// The steps before the one at hand.
    pub done: Vec<CaseStep>,
}

impl<'f> StepCompiler<'_, 'f> {
    pub(super) fn compile_next(&mut self) -> Result<(), Mistake> {
        let index = self.done.len();
        let written = &self.written[index];
        let (file, base) = written.base();
        let (sender, action, methods, label) = self.action(written)?;
        let earlier = |key: fn(&'f super::syntax::Step) -> Option<&'f Text>| {
            written.text(key).map(|(file, name)| self.earlier(file, name)).transpose()
        };
        let window = written
            .text(|step| step.window.as_ref().map(|window| &window.from))
            .zip(written.value(|step| step.window.as_ref()));
        let window = window
            .map(|((file, from), window)| {
                self.earlier(file, from).map(|from| Window {
                    from,
                    min: window.min,
                    max: window.max,
                })
            })
            .transpose()?;
        if matches!(action, Action::Silence { .. } | Action::Forbid(Forbidden { until: None, .. }))
            && window.is_none()
        {
            return Err(file.mistake_in(
                base,
                "this step has no end",
                "give it a `window`, or with `forbid` an `until`",
            ));
        }
        let preamble = written.value(|step| step.preamble).unwrap_or(false);
        let status = if let Action::Response { status, .. } = action { Some(status) } else { None };
        let variant = |method| {
            Ok(Variant {
                method,
                rules: sender
                    .filter(|_| !preamble)
                    .map_or(Ok(Vec::new()), |sender| self.rules(written, sender, method, status))?,
            })
        };
        let variants: Vec<Variant> =
            methods.into_iter().map(variant).collect::<Result<_, Mistake>>()?;
        let checks = variants
            .iter()
            .take(1)
            .flat_map(|variant| &variant.rules)
            .flat_map(|rules| &rules.checks);
        let mut hints: Vec<_> = written
            .all(|step| &step.hint)
            .map(|(file, row)| Ok((Probe::compile(row, &[], &file.source)?, true)))
            .collect::<Result<_, Mistake>>()?;
        let default_message = variants.first().and_then(|variant| variant.rules.first());
        hints.extend(default_message.into_iter().flat_map(Rules::signs));
        let step = CaseStep {
            id: written.id.clone().unwrap_or_else(|| "-".to_owned()),
            label,
            sender,
            stimuli: checks.filter(|check| check.grade == Grade::Stimulus).cloned().collect(),
            variants,
            hints,
            after: earlier(|step| step.after.as_ref())?,
            only_if: earlier(|step| step.only_if.as_ref())?,
            only_with: written.value(|step| step.only_with),
            window,
            security: written
                .value(|step| step.security)
                .or(self.done.last().map(|step| step.security))
                .unwrap_or(Security::Ipsec),
            purpose: written.value(|step| step.purpose),
            purpose_of: written
                .layers
                .iter()
                .flat_map(|(_, step)| step.purpose_of.clone())
                .collect(),
            optional: written.value(|step| step.optional).unwrap_or(false),
            any_order: written.value(|step| step.any_order).unwrap_or(false),
            by_user: written.value(|step| step.by_user).unwrap_or(false),
            preamble,
            emergency: match action {
                Action::Request(Scope::Starts(starts)) => matches!(
                    starts,
                    Starts::EmergencyRegistration
                        | Starts::EmergencyReregistration
                        | Starts::EmergencyCall
                ),
                Action::Request(Scope::Within(other) | Scope::Acknowledges(other))
                | Action::Response { to: other, .. } => self.done[other].emergency,
                _ => false,
            },
            reference: written.value(|step| step.reference.clone()),
            action,
        };
        self.done.push(step);
        Ok(())
    }

    /// The nearest of `candidates` that has this name.
    fn named(
        &self,
        file: &File,
        name: &Text,
        candidates: impl Iterator<Item = usize> + Clone,
    ) -> Result<usize, Mistake> {
        file.source.choose(
            name,
            "step",
            candidates.flat_map(|index| self.written[index].names().map(move |name| (name, index))),
        )
    }

    fn earlier(&self, file: &File, name: &Text) -> Result<usize, Mistake> {
        self.named(file, name, (0..self.done.len()).rev())
    }

    /// The step that `to` names, or else the latest that fits.
    fn target(
        &self,
        written: &Layered<'f>,
        what: &str,
        fits: impl Fn(usize, &CaseStep) -> bool,
    ) -> Result<usize, Mistake> {
        let (file, base) = written.base();
        match written.text(|step| step.to.as_ref()) {
            Some((file, name)) => self.earlier(file, name),
            None => (0..self.done.len())
                .rfind(|index| fits(*index, &self.done[*index]))
                .ok_or_else(|| {
                    file.mistake_in(
                        base,
                        format!("no earlier step is {what}"),
                        "add that step; a request that begins something needs `starts`",
                    )
                }),
        }
    }

    fn action(
        &self,
        written: &Layered<'f>,
    ) -> Result<(Option<Party>, Action, Vec<Method>, String), Mistake> {
        let (file, base) = written.base();
        if [&base.ue, &base.network, &base.outside, &base.ike, &base.forbid, &base.silence]
            .into_iter()
            .flatten()
            .count()
            != 1
        {
            return Err(file.mistake_in(
                base,
                "a step is exactly one thing",
                "give one of ue, network, procedure, outside, ike, forbid, silence",
            ));
        }
        if let Some((_, text)) = written.text(|step| step.outside.as_ref()) {
            return Ok((
                None,
                Action::Outside { decisive: written.value(|step| step.decisive).unwrap_or(false) },
                Vec::new(),
                text.to_string(),
            ));
        }
        if let Some(text) = &base.ike {
            let step = file.source.choose(text, "IKE step", IkeStep::NAMES.into_iter())?;
            let label = [
                "IKE Delete (old tunnel)",
                "IKE_AUTH (emergency tunnel)",
                "IKE Delete (emergency tunnel)",
                "IKE_AUTH (new tunnel)",
            ][step as usize];
            return Ok((Some(Party::Ue), Action::Ike(step), Vec::new(), label.to_owned()));
        }
        if let Some(text) = &base.forbid {
            let until = base
                .until
                .as_ref()
                .map(|name| self.named(file, name, self.done.len() + 1..self.written.len()))
                .transpose()?;
            return Ok((
                Some(Party::Ue),
                Action::Forbid(Forbidden { method: method_named(text, &file.source)?, until }),
                Vec::new(),
                format!("no {}", &**text),
            ));
        }
        if let Some(text) = &base.silence {
            return Ok((
                Some(Party::Network),
                Action::Silence { to: self.earlier(file, text)? },
                Vec::new(),
                "no answer".to_owned(),
            ));
        }
        let sender = if base.ue.is_some() { Party::Ue } else { Party::Network };
        let (file, text) = written
            .text(|step| step.ue.as_ref().or(step.network.as_ref()))
            .unwrap_or((file, &file.profile.title));
        if let Some(status) = status_named(text) {
            let is_answered = |index: usize| {
                self.done.iter().any(|step| {
                    matches!(step.action, Action::Response { status: 200.., to } if to == index)
                        && step.only_with.is_none()
                })
            };
            let is_open = |index, step: &CaseStep| {
                matches!(step.action, Action::Request(_))
                    && step.sender != Some(sender)
                    && !step.is(Method::Ack)
                    && !is_answered(index)
            };
            let to = self.target(written, "an unanswered request of the other side", is_open)?;
            let request = &self.done[to];
            if !matches!(request.action, Action::Request(_)) || request.sender == Some(sender) {
                return Err(file.source.mistake(
                    text,
                    "`to` must name a request of the other side",
                    "",
                ));
            }
            return Ok((
                Some(sender),
                Action::Response { status, to },
                request.variants.iter().map(|variant| variant.method).collect(),
                format!("{status} ({})", request.label),
            ));
        }
        let methods: Vec<Method> = text
            .split('|')
            .map(|name| method_named(&text.piece(name), &file.source))
            .collect::<Result<_, _>>()?;
        let scope = self.scope(written, sender, methods[0]).and_then(|scope| scope.ok_or_else(|| {
            file.source.mistake(text, "`starts` does not fit this request", "the UE starts a registration with REGISTER, a subscription with SUBSCRIBE, a call with INVITE")
        }))?;
        Ok((Some(sender), Action::Request(scope), methods, text.replace('|', " or ")))
    }

    fn scope(
        &self,
        written: &Layered<'f>,
        sender: Party,
        method: Method,
    ) -> Result<Option<Scope>, Mistake> {
        if let Some(starts) = written.value(|step| step.starts) {
            let opener = match starts {
                Starts::Registration
                | Starts::EmergencyRegistration
                | Starts::EmergencyReregistration => Method::Register,
                Starts::Subscription => Method::Subscribe,
                Starts::OrdinaryCall | Starts::EmergencyCall => Method::Invite,
            };
            return Ok((opener == method && sender == Party::Ue).then_some(Scope::Starts(starts)));
        }
        if written.text(|step| step.to.as_ref()).is_some_and(|(_, name)| &**name == "any") {
            return Ok(Some(Scope::Anywhere));
        }
        let answers_invite = |step: &CaseStep, range: std::ops::Range<u16>| {
            step.is(Method::Invite)
                && matches!(step.action, Action::Response { status, .. } if range.contains(&status))
        };
        let opens =
            |opener: Method| move |_, step: &CaseStep| step.starts().is_some() && step.is(opener);
        Ok(Some(match method {
            Method::Ack => Scope::Acknowledges(self.target(
                written,
                "a final response to an INVITE",
                |_, step| answers_invite(step, 200..700),
            )?),
            Method::Prack => {
                Scope::Acknowledges(self.target(written, "a provisional response", |_, step| {
                    answers_invite(step, 101..200)
                })?)
            }
            Method::Register => Scope::Within(self.target(
                written,
                "the start of a registration",
                opens(Method::Register),
            )?),
            Method::Notify | Method::Subscribe => Scope::Within(self.target(
                written,
                "the start of a subscription",
                opens(Method::Subscribe),
            )?),
            _ => {
                Scope::Within(self.target(written, "the start of a call", opens(Method::Invite))?)
            }
        }))
    }

    fn rules(
        &self,
        written: &Layered<'f>,
        sender: Party,
        method: Method,
        status: Option<u16>,
    ) -> Result<Vec<Rules>, Mistake> {
        let defaults = self
            .tables
            .values()
            .filter(|table| !table.acceptance)
            .filter_map(|table| Some((table.closeness(sender, method, status)?, table)));
        let (file, base) = written.base();
        let (_, table) = defaults.max_by_key(|(closeness, _)| *closeness).ok_or_else(|| {
            file.mistake_in(base, "no table describes this message", "write one with `message`")
        })?;
        let (mut on, mut off) = (0, 0);
        for (file, text) in written.all(|step| &step.conditions) {
            let choices =
                table.conditions.iter().map(|condition| (condition.name.as_str(), condition.bit));
            let bit = file.source.choose(
                &text.piece(text.trim_start_matches('!')),
                &format!("condition of table `{}`:", table.name),
                choices,
            )?;
            (on, off) =
                if text.starts_with('!') { (on & !bit, off | bit) } else { (on | bit, off & !bit) };
        }
        let mut rules = vec![Rules::of(table, on, off, self.edition)];
        for (file, row) in written
            .all(|step| &step.check)
            .filter(|(_, row)| row.edition.is_none_or(|only| only == self.edition))
        {
            let setting = Setting {
                source: &file.source,
                conditions: &table.condition_names(),
                reference: &file.profile.reference,
                sender,
                network_grade: Grade::Stimulus,
            };
            rules[0]
                .checks
                .push(Arc::new(Check { cites_conditions: false, ..Check::compile(row, setting)? }));
            rules[0].own += 1;
        }
        for (file, name) in written.all(|step| &step.contents) {
            let choices = self
                .tables
                .iter()
                .filter(|(_, table)| table.sender == sender)
                .map(|(name, table)| (name.as_str(), table));
            let table = file.source.choose(name, "table for this sender:", choices)?;
            rules.push(Rules::of(table, 0, 0, self.edition).citing(&file.profile.reference));
        }
        for (file, name) in written.all(|step| &step.without) {
            let known = rules.iter().flat_map(|rules| {
                rules
                    .table
                    .checks
                    .iter()
                    .chain(&rules.checks)
                    .map(|check| check.id.as_str())
                    .chain([rules.table.name.as_str()])
            });
            file.source.choose(name, "table or check", known.map(|name| (name, ())))?;
            rules.retain(|rules| rules.table.name != **name);
            rules.iter_mut().for_each(|rules| rules.checks.retain(|check| check.id != **name));
        }
        Ok(rules)
    }
}
