//! The security and the kind of call that a message runs under, where no step says so.

use super::walk::Walk;
use crate::judge::inspection::Situation;
use crate::profile::{CallType, Related, Security, Suite};
use crate::session::{Access, Call, CallKind, Opening, RegistrationKind, Stage};
use crate::sip::{Message, Method, Name, starts_with_ignore_case};

fn offers_security(register: &Message) -> bool {
    register.has(Name::SecurityClient)
        || register.has(Name::Authorization)
        || register.hides(Name::SecurityClient)
}

impl Walk<'_, '_, '_, '_> {
    pub(super) fn situation(&self, entry: usize) -> Situation {
        let (scene, timeline, case) = (self.scene, self.scene.timeline, self.binding.case);
        let access = match self.setting.has_access {
            // A registration or an ordinary call may move to another access in its course.
            true if self.binding.suite != Suite::Emergency => {
                Access::of(timeline.message(entry)).or(Some(case.access))
            }
            true => Some(case.access),
            false => Access::of(timeline.message(entry)),
        };
        let Some(call) = timeline.call_of(entry) else {
            let emergency = scene.lineage(entry).next().is_some_and(|known| known.emergency);
            let security =
                self.security_of_first_register(entry).unwrap_or_else(|| self.agreed(entry));
            return Situation { access, security, emergency, ecall: false };
        };
        let emergency = call.kind == CallKind::Emergency;
        let is_its_call = |opening| matches!(opening, Some(Opening::Call(it)) if timeline.calls[it].dialog == call.dialog);
        let opener = self.binding.steps.iter().position(|bound| is_its_call(bound.opening));
        let first = timeline.dialogs[call.dialog].first;
        let (security, ecall) = match opener
            .filter(|step| self.left_at.is_none_or(|left| *step < left))
        {
            Some(step) => (self.binding.security(self.step(step)), case.call == CallType::Ecall),
            None => {
                let uri = timeline.message(first).request_uri().unwrap_or("");
                (self.security_shown(call), starts_with_ignore_case(uri, "urn:service:sos.ecall"))
            }
        };
        Situation { access, security, emergency, ecall: ecall && emergency }
    }

    /// A REGISTER without an offer means GIBA, if the network takes it so or has asked for that.
    fn security_of_first_register(&self, entry: usize) -> Option<Security> {
        let timeline = self.scene.timeline;
        let (message, own) = (timeline.message(entry), timeline.entries[entry].transaction);
        let index =
            self.scene.registration(entry).filter(|_| message.method() == Method::Register)?;
        let procedure = &timeline.registrations[index];
        if procedure.kind != RegistrationKind::Initial
            || timeline.stage(procedure, own) != Stage::Opens
        {
            return None;
        }
        let last_round =
            index.checked_sub(1).and_then(|it| timeline.registrations[it].transactions.last());
        let may_be_giba = timeline.acceptance(procedure).is_some()
            || last_round.is_some_and(|round| timeline.outcome(*round) == Some(420))
            || self.scene.declarations.capability("giba") == Some(true);
        Some(if may_be_giba && !offers_security(message) {
            Security::Giba
        } else {
            Security::Ipsec
        })
    }

    /// What the registration in use came to. If it is neither IPsec nor GIBA, no row of either applies.
    fn agreed(&self, entry: usize) -> Security {
        let (scene, timeline) = (self.scene, self.scene.timeline);
        let first = scene.related(entry, Related::FirstRegister).map(|it| timeline.message(it));
        match scene.challenges(entry).next() {
            Some(latest) if latest.server_has(timeline, |_| true).is_some() => Security::Ipsec,
            None if timeline.entries[entry].echoes_agreement() => Security::Ipsec,
            None if first.is_some_and(|first| !offers_security(first)) => Security::Giba,
            _ => Security::AsRegistered,
        }
    }

    /// Off the sequence, the UE is held to the branch that its own INVITE takes.
    fn security_shown(&self, call: &Call) -> Security {
        let (scene, timeline) = (self.scene, self.scene.timeline);
        let first = timeline.dialogs[call.dialog].first;
        let invite = timeline.message(first);
        let is_anonymous = invite
            .address(Name::From)
            .is_some_and(|from| from.display_name.eq_ignore_ascii_case("anonymous"));
        let is_refused = scene.lineage(first).next().is_some_and(|it| timeline.is_refused(it));
        let is_registered = scene.lineage(first).any(|known| timeline.is_valid_at(known, first));
        match () {
            _ if timeline.entries[first].echoes_agreement() => Security::Ipsec,
            _ if call.kind == CallKind::Emergency && (is_anonymous || is_refused) => {
                Security::Unregistered
            }
            _ if is_registered => self.agreed(first),
            _ => Security::AsRegistered,
        }
    }
}
