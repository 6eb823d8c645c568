//! What RFC 3261 and RFC 3262 ask of the UE in every transaction of an attempt, listed or not:
//! to answer, to answer once, and to keep to the state of its dialog.

use super::guard::GUARD_SECONDS;
use super::unlisted::UNLISTED;
use super::walk::Walk;
use crate::capture::Direction;
use crate::judge::evidence::{explain, label};
use crate::judge::{Finding, Rule, Severity, StepStatus};
use crate::net::{Transport, Trouble, TroubleKind};
use crate::session::Transaction;
use crate::sip::{Method, Name, same_number};

/// The responses to one INVITE whose acknowledgement is looked for.
const RESPONSES: usize = 64;

impl Walk<'_, '_, '_, '_> {
    pub(super) fn judge_conduct(&mut self, transactions: &[usize]) {
        let (timeline, first) = (self.scene.timeline, self.findings.len());
        for index in transactions.iter().copied() {
            let transaction = &timeline.transactions[index];
            match (transaction.direction, transaction.method) {
                (Direction::Uplink, Method::Invite) => self.check_acknowledged(index),
                (Direction::Downlink, Method::Ack) | (Direction::Uplink, _) => {}
                (Direction::Downlink, _) => self.check_answered(index),
            }
            self.check_dialog_is_up(index);
        }
        self.conclude(first, UNLISTED, StepStatus::Pass, self.unsure_of);
        self.check_all_was_read();
    }

    fn check_acknowledged(&mut self, index: usize) {
        let timeline = self.scene.timeline;
        let invite = &timeline.transactions[index];
        let all = &timeline.dialogs[invite.dialog].transactions;
        let later = || {
            let later = all[all.partition_point(|other| *other <= index)..].iter();
            timeline.within_reach(invite.first, later).map(|other| &timeline.transactions[*other])
        };
        let tag = |entry: usize| timeline.message(entry).tag(Name::To);
        for response in invite.provisional.iter().copied().take(RESPONSES) {
            let Some(rseq) = timeline.message(response).header(Name::RSeq) else { continue };
            let is_its_prack = |prack: &Transaction<'_>| {
                let rack = timeline.message(prack.first).header(Name::RAck);
                let named = rack.and_then(|rack| rack.split_ascii_whitespace().next());
                prack.method == Method::Prack && named.is_none_or(|named| same_number(named, rseq))
            };
            if !later().any(is_its_prack) {
                self.miss("PRACK", response, "RFC 3262 4");
            }
        }
        if let (Some(response), None) = (invite.last_word, invite.partner) {
            self.miss("ACK", response, "RFC 3261 13.2.2.4 and 17.1.1.3");
        }
        // The ACK for another branch has the same CSeq, so it is among the repeats of the first.
        let ack = invite.partner.map(|ack| &timeline.entries[timeline.transactions[ack].first]);
        let acks = ack.into_iter().flat_map(|ack| ack.repeats.iter().chain([&ack.sighting]));
        for response in invite.afterwords.iter().copied().take(RESPONSES) {
            let is_answer = timeline.message(response).status() < Some(300);
            if is_answer && !acks.clone().any(|ack| ack.message.tag(Name::To) == tag(response)) {
                self.miss("ACK", response, "RFC 3261 13.2.2.4");
            }
        }
    }

    fn check_answered(&mut self, index: usize) {
        let timeline = self.scene.timeline;
        let transaction = &timeline.transactions[index];
        self.check_progress_was_seen(transaction);
        let Some(answer) = transaction.last_word else {
            let request = transaction.request.filter(|_| transaction.provisional.is_empty());
            return request
                .into_iter()
                .for_each(|it| self.miss("a response", it, "RFC 3261 8.2.6"));
        };
        let status = |entry: usize| timeline.message(entry).status();
        if let Some(other) = transaction.afterwords.iter().find(|it| status(**it) != status(answer))
        {
            let expected = format!(
                "one final response, as in frame {}",
                timeline.entries[answer].last_frame()
            );
            self.object(Rule::Status, expected, *other, "RFC 3261 17.2");
        }
    }

    /// A reliable response that only its PRACK shows was not judged.
    fn check_progress_was_seen(&mut self, transaction: &Transaction<'_>) {
        let unseen = transaction.last_word.and_then(|it| self.scene.unseen_reliable_response(it));
        let Some(prack) = unseen else { return };
        if self.findings.iter().take(RESPONSES).all(|known| known.check != Rule::Missing.id()) {
            let expected = "every reliable response of the UE".to_owned();
            let doubt = self.scene.shown_by(prack);
            self.report(Rule::Missing.doubt(expected, doubt, "RFC 3262 3"), prack);
        }
    }

    /// The UE sends nothing new after its own BYE, and does not deny a call that is up.
    fn check_dialog_is_up(&mut self, index: usize) {
        let timeline = self.scene.timeline;
        let transaction = &timeline.transactions[index];
        let is_of_call =
            matches!(transaction.method, Method::Invite | Method::Update | Method::Info);
        let Some(request) = transaction.request.filter(|_| is_of_call) else { return };
        let dialog = &timeline.dialogs[transaction.dialog];
        let is_main_branch =
            || timeline.branch_of(index).is_some() && !timeline.is_on_side_branch(index);
        if transaction.direction == Direction::Uplink {
            let is_own_bye = |end: &usize| *end < request && timeline.entries[*end].is_uplink();
            if let Some(bye) = dialog.end.filter(is_own_bye).filter(|_| is_main_branch()) {
                let frame = timeline.entries[bye].last_frame();
                let expected = format!("no request in the call after its end in frame {frame}");
                self.object(Rule::Order, expected, request, "RFC 3261 15.1.1");
            }
        } else if let Some(answer) =
            transaction.last_word.filter(|_| timeline.outcome(index) == Some(481))
        {
            let names_call = timeline.message(request).tag(Name::To)
                == timeline.message(dialog.first).tag(Name::From)
                && timeline.message(request).call_id() == dialog.call_id;
            let is_up = dialog.end.is_none_or(|end| end > answer)
                && self.scene.lost_between(Direction::Uplink, dialog.first, answer).is_none()
                && self.scene.lost_between(Direction::Downlink, dialog.first, answer).is_none();
            if is_up && names_call && is_main_branch() && self.step_of(answer).is_none() {
                self.object(
                    Rule::Status,
                    "no 481 within a call that is up".to_owned(),
                    answer,
                    "RFC 3261 12.2.2",
                );
            }
        }
    }

    fn object(&mut self, rule: Rule, expected: String, entry: usize, reference: &str) {
        let message = self.scene.timeline.message(entry);
        let finding = rule.finding(Severity::Fail, expected, label(message), reference);
        self.report(Finding { line: Some(message.start_line().to_owned()), ..finding }, entry);
    }

    /// Reports an answer that the network waits for in vain. One that it does not miss was only not captured.
    fn miss(&mut self, what: &str, trigger: usize, reference: &str) {
        let timeline = self.scene.timeline;
        let sent = &timeline.entries[trigger];
        let is_stream = sent.wire().is_some_and(|wire| wire.transport == Transport::Tcp);
        let waited = self.seconds_after(trigger).filter(|seconds| *seconds >= GUARD_SECONDS);
        let shown = match (sent.repeats.len(), waited) {
            (repeats @ 2.., _) => format!("the network repeats its message {repeats} time(s)"),
            (_, Some(seconds))
                if is_stream
                    && timeline.dialog_of(trigger).end.is_none_or(|end| {
                        end <= trigger
                            || timeline.seconds_between(trigger, end) >= Some(GUARD_SECONDS)
                    }) =>
            {
                format!("the capture goes on for {seconds:.0} s without it")
            }
            _ => return,
        };
        let frames = self.scene.frames(trigger);
        let is_known = |known: &Finding| {
            known.check == Rule::Missing.id() && known.frames.starts_with(&frames)
        };
        if self.findings.iter().take(RESPONSES).any(is_known) {
            return;
        }
        let expected = format!(
            "{what} from the UE for the {} in frame {}",
            label(sent.message()),
            sent.last_frame()
        );
        let finding = match timeline.loss_between(Direction::Uplink, sent.first_frame(), u64::MAX) {
            Some(loss) => Rule::Missing.doubt(expected, explain(loss), reference),
            None => Rule::Missing.finding(
                Severity::Fail,
                expected,
                format!("not sent: {shown}"),
                reference,
            ),
        };
        self.report(finding, trigger);
    }

    /// Bytes of the UE that are in the capture and are no message were not judged.
    fn check_all_was_read(&mut self) {
        let timeline = self.scene.timeline;
        let is_unread =
            |kind: &TroubleKind| matches!(kind, TroubleKind::NotFramed | TroubleKind::Refused);
        let mut unread = timeline
            .phone
            .troubles
            .iter()
            .filter(|(it, way)| *way == Direction::Uplink && is_unread(&it.kind));
        let is_within = |(trouble, _): &&(Trouble, Direction)| {
            let own = || self.entries().map(|entry| &timeline.entries[entry]);
            own().any(|it| {
                it.first_frame() < trouble.last_frame && it.own_address() == Some(trouble.source)
            }) && own().any(|it| it.last_frame() > trouble.first_frame)
        };
        let Some((trouble, _)) = unread.find(is_within) else { return };
        let doubt = explain(trouble);
        if !self.findings.iter().any(|known| known.actual.contains(&doubt.cause)) {
            let expected = "every message of the UE in a form that can be read".to_owned();
            let finding = Rule::Unreadable.doubt(expected, doubt, "RFC 3261 7.1");
            self.findings.push(Finding {
                frames: vec![trouble.last_frame],
                step: UNLISTED.to_owned(),
                ..finding
            });
        }
    }
}
