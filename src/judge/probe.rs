//! Makes one test of one field. Nothing is allocated unless it does not pass.

use super::compare::same;
use super::doubt::Doubt;
use super::scene::Scene;
use super::values::{ValueList, Values};
use crate::capture::Direction;
use crate::profile::{Fact, Field, Operand, PartField, Place, Probe, Related, Test, Truths};
use crate::sip::{Cut, Name, starts_with_ignore_case};

/// What a predicate can say better than the values alone.
#[derive(Debug, Default)]
pub(super) struct Words {
    pub expected: Option<String>,
    pub actual: Option<String>,
    /// If there are any, each is a finding of its own.
    pub flaws: Vec<Flaw>,
}

/// One of the faults that a test of the whole message finds.
#[derive(Debug)]
pub(super) struct Flaw {
    pub field: Option<&'static str>,
    pub line: Option<String>,
    pub expected: String,
    pub actual: String,
    pub reference: &'static str,
    /// At most a warning.
    pub is_slight: bool,
    /// A row of the table that objects to the same field says it better.
    pub yields: bool,
}

impl Flaw {
    pub(super) fn new(
        field: Option<&'static str>,
        expected: impl Into<String>,
        actual: impl Into<String>,
        reference: &'static str,
    ) -> Flaw {
        let (expected, actual) = (expected.into(), actual.into());
        Flaw { field, line: None, expected, actual, reference, is_slight: false, yields: false }
    }
}

#[derive(Debug)]
pub(super) enum Outcome {
    Pass,
    Fail(Option<Box<Words>>),
    Inapplicable,
    /// This kind of input, or a capture without the preamble, gives no means to judge.
    Unchecked,
    /// It should have been possible to judge, and damage to the capture prevents it.
    Doubtful(Box<Doubt>),
}

impl Outcome {
    pub(super) fn of(passes: bool) -> Outcome {
        if passes { Outcome::Pass } else { Outcome::Fail(None) }
    }

    pub(super) fn unless(defect: Option<impl Into<String>>) -> Outcome {
        defect.map_or(Outcome::Pass, |actual| {
            Outcome::Fail(Some(Box::new(Words { actual: Some(actual.into()), ..Words::default() })))
        })
    }

    /// Passes, or fails with the value that was due.
    pub(super) fn expecting(passes: bool, expected: impl FnOnce() -> String) -> Outcome {
        if passes {
            Outcome::Pass
        } else {
            Outcome::Fail(Some(Box::new(Words { expected: Some(expected()), ..Words::default() })))
        }
    }

    pub(super) fn flawed(flaws: Vec<Flaw>) -> Outcome {
        match flaws.is_empty() {
            true => Outcome::Pass,
            false => Outcome::Fail(Some(Box::new(Words { flaws, ..Words::default() }))),
        }
    }

    pub(super) fn doubt(cause: String, remedy: &str) -> Outcome {
        Outcome::Doubtful(Box::new(Doubt { cause, remedy: remedy.to_owned() }))
    }

    /// The one that is further from a pass; the first of two alike.
    pub(super) fn worse(self, other: Outcome) -> Outcome {
        let rank = |outcome: &Outcome| match outcome {
            Outcome::Inapplicable => 0,
            Outcome::Pass => 1,
            Outcome::Unchecked => 2,
            Outcome::Doubtful(_) => 3,
            Outcome::Fail(_) => 4,
        };
        if rank(&other) > rank(&self) { other } else { self }
    }

    pub(super) fn is_pass(&self) -> bool {
        matches!(self, Outcome::Pass)
    }
}

fn is_at_least(value: &str, least: &str) -> bool {
    value.parse::<u64>().is_ok_and(|value| least.parse().is_ok_and(|least: u64| value >= least))
}

impl<'p> Scene<'_, 'p> {
    /// The caller has seen to it that `probe.when` holds.
    #[inline]
    pub(super) fn evaluate(&self, entry: usize, probe: &Probe, truths: Truths) -> Outcome {
        if !(probe.given.is_empty() && probe.unless.is_empty())
            && let Some(outcome) = self.exemption(entry, probe, truths)
        {
            return outcome;
        }
        let subject = match probe.field.of {
            Related::This => Some(entry),
            other => self.related(entry, other),
        };
        let Some(subject) = subject else { return Outcome::Unchecked };
        if let Some(outcome) = self.unreadable(subject, &probe.field.place) {
            return outcome;
        }
        let is_printed = self.timeline.entries[subject].sighting.reprinted;
        if truths.has(Fact::Incoming)
            && let Some(outcome) = self.compare_as_callee(subject, probe)
        {
            return if self.has_masked_line(subject, probe) { Outcome::Unchecked } else { outcome };
        }
        if !is_printed
            && probe.copies.is_some_and(|(name, other)| self.is_copied(subject, name, other))
        {
            return Outcome::Pass;
        }
        match self.read_sole(subject, &probe.field.place) {
            Some(None) if probe.optional => Outcome::Inapplicable,
            Some(value) if !is_printed => self.test(subject, probe, value.as_slice(), truths),
            _ => self.test_all(subject, probe, truths),
        }
    }

    /// For a field that may have several values, or a message that a log has printed.
    #[inline(never)]
    fn test_all(&self, subject: usize, probe: &Probe, truths: Truths) -> Outcome {
        let is_printed = self.timeline.entries[subject].sighting.reprinted;
        let mut values = ValueList::new();
        match is_printed {
            true => self.read(subject, &probe.field.place, &mut values),
            false => self.read_several(subject, &probe.field.place, &mut values),
        }
        if probe.optional && values.is_empty() {
            return Outcome::Inapplicable;
        }
        let outcome = match self.test(subject, probe, &values, truths) {
            Outcome::Pass if probe.is_for_each && self.has_gap(subject, &probe.field.place) => {
                Outcome::unless((!values.is_empty()).then_some("absent from one of several"))
            }
            outcome => outcome,
        };
        if is_printed { self.discount(subject, probe, (&values, truths), outcome) } else { outcome }
    }

    /// What a check comes to if `given` or `unless` keep it from being made.
    #[inline(never)]
    fn exemption(&self, entry: usize, probe: &Probe, truths: Truths) -> Option<Outcome> {
        let nested = |probe: &Probe| {
            if probe.when.holds(truths) {
                self.evaluate(entry, probe, truths)
            } else {
                Outcome::Inapplicable
            }
        };
        match probe.given.iter().map(nested).find(|outcome| !outcome.is_pass()) {
            Some(Outcome::Fail(_)) => Some(Outcome::Inapplicable),
            Some(undecided) => Some(undecided),
            None => probe
                .unless
                .iter()
                .any(|unless| nested(unless).is_pass())
                .then_some(Outcome::Inapplicable),
        }
    }

    /// Whether a header repeats another message's to the letter, which needs no parsing.
    #[inline]
    fn is_copied(&self, entry: usize, name: Name, other: Related) -> bool {
        self.related(entry, other).is_some_and(|other| {
            let (ours, theirs) = (self.timeline.message(entry), self.timeline.message(other));
            theirs.cut() == Cut::Nothing
                && ours
                    .only_header(name)
                    .is_some_and(|value| theirs.only_header(name) == Some(value))
        })
    }

    fn test(&self, entry: usize, probe: &Probe, values: &Values<'p>, truths: Truths) -> Outcome {
        let comparison = probe.field.comparison;
        let has = |wanted: &String| values.iter().any(|value| same(comparison, value, wanted));
        let each = |test: &dyn Fn(&str) -> bool| {
            !values.is_empty() && values.iter().all(|value| test(value))
        };
        Outcome::of(match &probe.test {
            Test::Present => !values.is_empty(),
            Test::Absent => values.is_empty(),
            Test::AnyValue => each(&|value| !value.is_empty()),
            Test::Equals(choices) => {
                each(&|value| choices.iter().any(|choice| same(comparison, value, choice)))
            }
            Test::StartsWith(choices) => {
                each(&|value| choices.iter().any(|choice| starts_with_ignore_case(value, choice)))
            }
            Test::Includes(wanted) => wanted.iter().all(has),
            Test::IncludesAny(wanted) => wanted.iter().any(has),
            Test::Excludes(unwanted) => !unwanted.iter().any(has),
            Test::InOrder(wanted) => {
                let places = wanted
                    .iter()
                    .map(|wanted| values.iter().position(|value| same(comparison, value, wanted)));
                places.clone().all(|place| place.is_some()) && places.is_sorted()
            }
            Test::Between(low, high) => {
                each(&|value| value.parse().is_ok_and(|number| (*low..=*high).contains(&number)))
            }
            Test::Count(count) => values.len() == *count,
            Test::SameAs(operand)
            | Test::Echoes(operand)
            | Test::Reverses(operand)
            | Test::Among(operand)
            | Test::AtLeast(operand)
            | Test::DiffersFrom(operand) => return self.compare(entry, probe, values, operand),
            Test::Is(predicate) => {
                return self.predicate(*predicate, entry, &probe.field.place, values, truths);
            }
        })
    }

    #[inline(never)]
    fn compare(
        &self,
        entry: usize,
        probe: &Probe,
        values: &Values<'p>,
        operand: &Operand,
    ) -> Outcome {
        let comparison = probe.field.comparison;
        let field = match operand {
            Operand::Field(field) => field,
            Operand::Lab(key) => {
                let Some(wanted) = self.declarations.lab(key) else { return Outcome::Inapplicable };
                let is_same = !values.is_empty()
                    && values.iter().all(|value| match probe.test {
                        Test::AtLeast(_) => is_at_least(value, wanted),
                        Test::Among(_) => {
                            wanted.split(',').any(|wanted| same(comparison, value, wanted.trim()))
                        }
                        _ => same(comparison, value, wanted),
                    });
                return Outcome::expecting(
                    is_same != matches!(probe.test, Test::DiffersFrom(_)),
                    || format!("{}: {wanted}", probe.expectation()),
                );
            }
        };
        let Some(other) = self.related(entry, field.of) else { return Outcome::Unchecked };
        if let Some(outcome) = self.unreadable(other, &field.place) {
            return outcome;
        }
        let mut wanted = ValueList::new();
        self.read(other, &field.place, &mut wanted);
        let is_masked = self.is_masked(other, &field.place, &wanted);
        match probe.test {
            _ if is_masked && wanted.is_empty() => return Outcome::Unchecked,
            Test::Echoes(_) | Test::DiffersFrom(_) if wanted.is_empty() => {
                return Outcome::Inapplicable;
            }
            Test::AtLeast(_) if wanted.first().is_none_or(|it| it.parse::<u64>().is_err()) => {
                return Outcome::Unchecked;
            }
            Test::Reverses(_) => wanted.reverse(),
            _ => {}
        }
        if (is_masked || self.is_masked(entry, &probe.field.place, values))
            && !self.differs_in_sight((entry, probe, values), (other, field, &wanted))
        {
            return Outcome::Unchecked;
        }
        let each = |test: &dyn Fn(&str) -> bool| {
            !values.is_empty() && values.iter().all(|value| test(value))
        };
        let is_same = match probe.test {
            Test::Among(_) => each(&|value| wanted.iter().any(|it| same(comparison, value, it))),
            Test::AtLeast(_) => each(&|value| is_at_least(value, &wanted[0])),
            _ => {
                values.len() == wanted.len()
                    && values
                        .iter()
                        .zip(&wanted)
                        .all(|(value, wanted)| same(comparison, value, wanted))
            }
        };
        if is_same != matches!(probe.test, Test::DiffersFrom(_)) {
            return Outcome::Pass;
        }
        let doubt = self.cut_at_margin(other, &field.place);
        doubt.or_else(|| self.superseded(entry, other, field)).unwrap_or_else(|| {
            let shown = if wanted.is_empty() { "absent".to_owned() } else { wanted.join(", ") };
            Outcome::expecting(false, || {
                format!(
                    "{} (frame {}): {shown}",
                    probe.expectation(),
                    self.timeline.entries[other].last_frame()
                )
            })
        })
    }

    /// A mismatch proves nothing if a newer message to compare with may have been lost.
    fn superseded(&self, entry: usize, other: usize, field: &Field) -> Option<Outcome> {
        let is_prack = self.timeline.message(entry).method() == crate::sip::Method::Prack;
        match field.of {
            Related::This | Related::Request | Related::Invite | Related::FirstRegister => None,
            Related::Response if !is_prack => None,
            _ => self.lost_between(self.timeline.entries[other].direction, other, entry),
        }
    }

    pub(super) fn lost_between(
        &self,
        direction: Direction,
        from: usize,
        to: usize,
    ) -> Option<Outcome> {
        let entries = &self.timeline.entries;
        let loss = self.timeline.loss_between(
            direction,
            entries[from].last_frame() + 1,
            entries[to].first_frame().saturating_sub(1),
        )?;
        Some(Outcome::Doubtful(Box::new(super::evidence::explain(loss))))
    }

    /// Why a field cannot be trusted to be what was sent, if it cannot.
    #[inline(always)]
    pub(super) fn unreadable(&self, entry: usize, place: &Place) -> Option<Outcome> {
        let is_body = matches!(place, Place::Body | Place::Part(..));
        if !is_body && self.timeline.message(entry).cut() != Cut::InHead {
            return None;
        }
        self.damage(entry, place)
    }

    fn damage(&self, entry: usize, place: &Place) -> Option<Outcome> {
        let entry_of = &self.timeline.entries[entry];
        let message = entry_of.message();
        if message.cut() != Cut::Nothing {
            return Some(Outcome::Doubtful(Box::new(super::evidence::cut(entry_of))));
        }
        let Place::Part(kind, field) = place else { return None };
        let is_xml = matches!(
            field,
            PartField::Whole | PartField::Root | PartField::Namespace | PartField::Xml(_)
        ) && kind.is_xml();
        if message.body().is_empty() {
            return None;
        }
        let in_xml = || self.documents(entry, *kind).find_map(|document| document.refusal);
        let limit = self.body(entry).refusal.or_else(|| is_xml.then(in_xml).flatten())?;
        let cause = format!("the body in frame {} {limit}", entry_of.last_frame());
        Some(Outcome::doubt(cause, "this is a limit of imstrace: read it with `imstrace messages`"))
    }
}
