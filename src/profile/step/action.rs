//! What a step is, and which earlier step it answers or continues.

use super::{Action, CaseStep, Forbidden, Scope, StepCompiler};
use crate::profile::expand::Layered;
use crate::profile::table::{method_named, status_named};
use crate::profile::{IkeStep, Mistake, Party, SignalStep, Starts};
use crate::sip::Method;

impl<'f> StepCompiler<'_, 'f> {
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

    pub(super) fn action(
        &self,
        written: &Layered<'f>,
    ) -> Result<(Option<Party>, Action, Vec<Method>, String), Mistake> {
        let (file, base) = written.base();
        if [&base.ue, &base.network, &base.outside, &base.ike, &base.forbid, &base.silence]
            .into_iter()
            .chain([&base.signalling])
            .flatten()
            .count()
            != 1
        {
            return Err(file.mistake_in(
                base,
                "a step is exactly one thing",
                "give one of ue, network, procedure, outside, signalling, ike, forbid, silence",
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
        if let Some(text) = &base.signalling {
            let kind =
                file.source.choose(text, "step of signalling", SignalStep::NAMES.into_iter())?;
            let decisive = written.value(|step| step.decisive).unwrap_or(false);
            let label = written.text(|step| step.label.as_ref()).map_or(text, |(_, label)| label);
            return Ok((
                None,
                Action::Signalling { kind, decisive },
                Vec::new(),
                label.to_string(),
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
            file.source.mistake(text, "`starts` does not fit this request", "the UE starts a registration with REGISTER, a subscription with SUBSCRIBE, a call with INVITE; the network only an incoming-call")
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
                | Starts::Reregistration
                | Starts::Deregistration
                | Starts::EmergencyRegistration
                | Starts::EmergencyReregistration => Method::Register,
                Starts::Subscription | Starts::Unsubscription => Method::Subscribe,
                Starts::OrdinaryCall | Starts::IncomingCall | Starts::EmergencyCall => {
                    Method::Invite
                }
            };
            let is_incoming = sender == Party::Network;
            let starts = if is_incoming && starts == Starts::OrdinaryCall {
                Starts::IncomingCall
            } else {
                starts
            };
            let fits = opener == method && is_incoming == (starts == Starts::IncomingCall);
            return Ok(fits.then_some(Scope::Starts(starts)));
        }
        if written.text(|step| step.to.as_ref()).is_some_and(|(_, name)| &**name == "any") {
            return Ok(Some(Scope::Anywhere));
        }
        let answers_invite = |step: &CaseStep, range: std::ops::Range<u16>| {
            step.is(Method::Invite)
                && matches!(step.action, Action::Response { status, .. } if range.contains(&status))
        };
        let opens = |opener: Method| {
            move |_, step: &CaseStep| (step.starts().is_some() || step.opens()) && step.is(opener)
        };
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
}
