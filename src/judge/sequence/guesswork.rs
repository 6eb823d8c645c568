//! An attempt whose case or context rests on a cut message fails only on what holds in any.

use super::binding::{Anchor, Binding};
use super::walk::Walk;
use crate::judge::evidence::cut;
use crate::judge::probe::Outcome;
use crate::judge::{Finding, Severity};
use crate::profile::{Fact, Operand, Predicate, Probe, Related, Test, Truths};
use crate::session::Timeline;

/// Whether a test needs nothing but the message and, of a response or an ACK, its request.
fn is_self_contained(probe: &Probe, facts: Truths) -> bool {
    let evident = [Fact::Udp, Fact::Tcp, Fact::HasBody];
    let evident = evident.into_iter().fold(Truths::default(), |all, fact| all.with(fact, true));
    let needs_no_more = match &probe.test {
        Test::Is(predicate) => matches!(
            predicate,
            Predicate::WellFormed
                | Predicate::Grammar
                | Predicate::BodyForm
                | Predicate::BodyLength
                | Predicate::Transport
                | Predicate::OwnMethod
        ),
        Test::SameAs(operand)
        | Test::Echoes(operand)
        | Test::Reverses(operand)
        | Test::Among(operand)
        | Test::AtLeast(operand)
        | Test::DiffersFrom(operand) => {
            matches!(operand, Operand::Field(it) if matches!(it.of, Related::This | Related::Request))
        }
        _ => true,
    };
    needs_no_more
        && probe.field.of == Related::This
        && probe.when.holds_whatever(facts, !evident.0)
        && probe.given.iter().chain(&probe.unless).all(|it| is_self_contained(it, facts))
}

impl Binding<'_> {
    /// The cut message on which it rests that this is the attempt, or its context.
    pub(crate) fn guess(&self, timeline: &Timeline<'_>) -> Option<usize> {
        let Anchor::Opening(position) = self.anchor else { return None };
        let end = timeline.has_guesses().then(|| self.horizon(timeline, None, 0))?;
        timeline.guess_behind(timeline.start_of(timeline.openings[position]), end)
    }
}

impl Walk<'_, '_, '_, '_> {
    /// Turns the failures from this one on into doubts, but for those that a message proves by itself.
    #[cold]
    pub(super) fn doubt_guesswork(&mut self, first_finding: usize, guess: usize) {
        for index in first_finding..self.findings.len() {
            let finding = &self.findings[index];
            if finding.severity != Severity::Fail || self.is_evident(finding) {
                continue;
            }
            let doubt = cut(&self.scene.timeline.entries[guess]);
            let remedy = format!("this may be no fault, as {}: {}", doubt.cause, doubt.remedy);
            let finding = &mut self.findings[index];
            (finding.severity, finding.remedy) = (Severity::Inconclusive, Some(remedy));
        }
    }

    /// Whether the message breaks this row of its default table, whatever the case.
    pub(super) fn is_evident(&self, finding: &Finding) -> bool {
        let (scene, timeline) = (self.scene, self.scene.timeline);
        let frame = finding.frames.last();
        frame.into_iter().flat_map(|frame| timeline.entries_ending_in(*frame)).any(|entry| {
            let facts = scene.case_facts(entry, self.situation(entry));
            let table = self.default_table(entry, facts);
            let mut rows = table.into_iter().flat_map(|rules| &rules.checks);
            rows.any(|row| {
                row.id == finding.check
                    && is_self_contained(&row.probe, facts)
                    && matches!(scene.evaluate(entry, &row.probe, facts), Outcome::Fail(_))
            })
        })
    }
}
