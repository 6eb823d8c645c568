//! A registration must be kept up, whatever its case and whatever the network grants.

use super::guard::GUARD_SECONDS;
use super::timers::{measured, refresh_time};
use super::unlisted::UNLISTED;
use super::walk::Walk;
use crate::capture::Direction;
use crate::judge::doubt::Doubt;
use crate::judge::evidence::{RECAPTURE, explain, label};
use crate::judge::{Finding, Rule, Severity, StepStatus};
use crate::profile::Suite;
use crate::session::{CallKind, Opening, Registration, RegistrationKind};
use crate::sip::{Method, Name};

const REFERENCE: &str = "TS 24.229 5.1.1.4.1";
/// A refresh that is refused with one of these is followed by an initial registration.
const RESTARTS: [u16; 3] = [408, 500, 504];

/// What shows the UE's fault, or why that is not known.
type Proof = Result<String, Doubt>;

impl Walk<'_, '_, '_, '_> {
    pub(super) fn judge_upkeep(&mut self, transactions: &[usize]) {
        let (timeline, first) = (self.scene.timeline, self.findings.len());
        // A registration that is only a preamble has an attempt of its own.
        let has_preamble = self.binding.case.steps.iter().any(|step| step.preamble);
        if self.binding.suite != Suite::Registration || has_preamble {
            return;
        }
        for round in transactions.iter().copied() {
            let transaction = &timeline.transactions[round];
            let answer = transaction.last_word.filter(|_| transaction.method == Method::Register);
            let Some((answer, index)) = answer.zip(self.scene.registration(transaction.first))
            else {
                continue;
            };
            let own = &timeline.registrations[index];
            let is_last_round = own.transactions.last() == Some(&round);
            if !is_last_round || own.emergency || own.kind == RegistrationKind::Removal {
                continue;
            }
            let later = timeline.within_reach(answer, index + 1..timeline.registrations.len());
            let next = later.into_iter().find(|it| !timeline.registrations[*it].emergency);
            if timeline.acceptance(own).is_some() {
                self.check_refresh(own, answer, next);
            } else if own.kind == RegistrationKind::Refresh
                && timeline.is_refused(own)
                && next.is_none()
                && self.step_of(answer).is_none()
            {
                self.check_restart(answer);
            }
        }
        self.conclude(first, UNLISTED, StepStatus::Pass, self.unsure_of);
    }

    /// Whether a step of the case has already been held to a time that counts from this entry.
    fn is_timed_by_step(&self, grant: usize) -> bool {
        let mut judged = self.binding.case.steps.iter().take(self.left_at.unwrap_or(usize::MAX));
        judged.any(|step| {
            let from = step.window.and_then(|window| self.binding.steps[window.from].found());
            step.is(Method::Register) && from == Some(grant)
        })
    }

    fn check_refresh(&mut self, own: &Registration, grant: usize, next: Option<usize>) {
        let timeline = self.scene.timeline;
        let Some(granted) = timeline.granted_seconds(grant).filter(|it| *it > 0) else { return };
        let due = refresh_time(granted);
        let latest = f64::from(due) + self.scene.declarations.slack(due);
        let register = next.map(|next| timeline.start_of(Opening::Registration(next)));
        let waited = match register {
            Some(register) => measured(timeline, grant, register),
            None => self.seconds_after(grant),
        };
        let Some(waited) = waited.filter(|seconds| *seconds > latest) else { return };
        let meanwhile = grant + 1..register.unwrap_or(timeline.entries.len());
        if self.is_timed_by_step(grant) || meanwhile.clone().any(|it| self.ends_registration(it)) {
            return;
        }
        let is_overdue = |entry: &usize| measured(timeline, grant, *entry) > Some(latest);
        let sign_of_life = meanwhile.filter(is_overdue).find(|entry| self.uses(own, *entry));
        let successor = next.map(|next| &timeline.registrations[next]);
        let sequel = register.filter(|_| successor.is_some_and(|it| it.root == own.root));
        let (rule, witness, proof) = match (sequel, sign_of_life) {
            (Some(register), _) if self.skips_cseq(grant, register) => {
                let cause = "its CSeq shows a REGISTER that the capture lacks".to_owned();
                (Rule::Timer, register, Err(Doubt { cause, remedy: RECAPTURE.to_owned() }))
            }
            (Some(register), _) => (Rule::Timer, register, Ok(format!("after {waited:.1} s"))),
            (None, Some(entry)) => {
                let used = label(timeline.message(entry));
                (Rule::Missing, entry, Ok(format!("not sent: the UE goes on to a {used}")))
            }
            (None, None) if waited > f64::from(granted) => {
                let doubt = Doubt {
                    cause: "the registration expires, and the UE is silent: it does not refresh, or it was switched off or has left".to_owned(),
                    remedy: "keep the UE on and in coverage, and call it after the refresh is due"
                        .to_owned(),
                };
                (Rule::Missing, grant, Err(doubt))
            }
            (None, None) => return,
        };
        let expected = format!(
            "a refresh within {due} s of frame {}, which grants {granted} s (with tolerance: {latest:.1} s)",
            timeline.entries[grant].last_frame()
        );
        let finding = self.weigh(rule, expected, proof, grant, sequel);
        self.report(finding, witness);
    }

    fn check_restart(&mut self, refusal: usize) {
        let message = self.scene.timeline.message(refusal);
        let must_restart = message.status().is_some_and(|status| RESTARTS.contains(&status))
            && !message.has(Name::RetryAfter);
        let expected = format!("a new registration after the {}", label(message));
        let proof = match self.seconds_after(refusal).filter(|it| *it >= GUARD_SECONDS) {
            _ if !must_restart => Err(Doubt {
                cause: "none follows, but this refusal may ask the UE to wait or to stop"
                    .to_owned(),
                remedy: "let the network accept the refresh, and run the test again".to_owned(),
            }),
            Some(seconds) => {
                Ok(format!("not sent: the capture goes on for {seconds:.0} s without it"))
            }
            None => Err(self.ends_early(refusal)),
        };
        let finding = self.weigh(Rule::Missing, expected, proof, refusal, None);
        self.report(finding, refusal);
    }

    /// A loss in either direction may hide the REGISTER, or what made it needless.
    fn weigh(
        &self,
        rule: Rule,
        expected: String,
        proof: Proof,
        from: usize,
        to: Option<usize>,
    ) -> Finding {
        let timeline = self.scene.timeline;
        let after = timeline.entries[from].last_frame();
        let before = to.map_or(u64::MAX, |to| timeline.entries[to].last_frame());
        let ways = [Direction::Uplink, Direction::Downlink];
        let loss = ways.into_iter().find_map(|way| timeline.loss_between(way, after, before));
        match loss.map_or(proof, |loss| Err(explain(loss))) {
            Ok(shown) => rule.finding(Severity::Fail, expected, shown, REFERENCE),
            Err(doubt) => rule.doubt(expected, doubt, REFERENCE),
        }
    }

    fn skips_cseq(&self, grant: usize, register: usize) -> bool {
        let cseq = |entry: usize| self.scene.timeline.message(entry).cseq().map(u64::from);
        cseq(register) > cseq(grant).map(|number| number + 1)
    }

    /// A NOTIFY with which the network may have taken the registration away.
    fn ends_registration(&self, entry: usize) -> bool {
        const STATE: &[u8] = b"terminated";
        let message = self.scene.timeline.message(entry);
        message.method() == Method::Notify
            && message.body().windows(STATE.len()).any(|word| word == STATE)
    }

    /// Whether an entry shows that the UE still counts on a registration.
    fn uses(&self, own: &Registration, entry: usize) -> bool {
        let timeline = self.scene.timeline;
        let sent = &timeline.entries[entry];
        sent.is_uplink()
            && sent.own_address() == own.address
            && timeline.call_of(entry).is_none_or(|call| call.kind != CallKind::Emergency)
            && self.scene.lineage(entry).next().is_some_and(|it| it.root == own.root)
    }
}
