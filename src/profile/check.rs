//! One row of a table, compiled.

use std::sync::Arc;

use super::condition::Expression;
use super::{
    Edition, Field, Grade, Mistake, Party, Place, Predicate, Related, SignalField, Source, Text,
    Texts, syntax,
};
use crate::sip::Name;

#[derive(Clone, Debug)]
pub(crate) enum Operand {
    Field(Field),
    /// A key of the config's `[lab]`.
    Lab(Box<str>),
}

#[derive(Clone, Debug)]
pub(crate) enum Test {
    Present,
    Absent,
    AnyValue,
    Equals(Vec<String>),
    StartsWith(Vec<String>),
    Includes(Vec<String>),
    IncludesAny(Vec<String>),
    Excludes(Vec<String>),
    InOrder(Vec<String>),
    Between(u64, u64),
    Count(usize),
    SameAs(Operand),
    Echoes(Operand),
    Reverses(Operand),
    DiffersFrom(Operand),
    Among(Operand),
    AtLeast(Operand),
    Is(Predicate),
}

/// A test of a field, and the conditions under which it is made.
#[derive(Clone, Debug)]
pub(crate) struct Probe {
    pub when: Expression,
    pub field: Field,
    pub test: Test,
    pub optional: bool,
    /// Where the field has several holders, none may lack it.
    pub is_for_each: bool,
    pub given: Vec<Probe>,
    pub unless: Vec<Probe>,
    /// The header and the message, if a letter-for-letter copy of that header passes the test.
    pub copies: Option<(Name, Related)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Check {
    pub probe: Probe,
    pub id: String,
    pub grade: Grade,
    pub warn_when: Option<Expression>,
    pub edition: Option<Edition>,
    /// Replaces the test's own wording.
    pub expected: Option<String>,
    pub reference: String,
    /// The reference is the table's, so the conditions that apply belong to the citation.
    pub cites_conditions: bool,
    /// `when`, as written.
    pub when_text: String,
    /// The file and offset that define it.
    pub origin: (Arc<Source>, Text),
}

/// What a row is compiled against.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub source: &'a Arc<Source>,
    pub conditions: &'a [&'a str],
    pub reference: &'a str,
    pub sender: Party,
    /// The default for a row about the network.
    pub network_grade: Grade,
}

impl Check {
    pub(super) fn compile(row: &syntax::Check, setting: Setting<'_>) -> Result<Check, Mistake> {
        let source = setting.source;
        let id = row.id.as_ref().ok_or_else(|| {
            source.mistake(
                &row.field,
                "this check has no id",
                "add one, such as id = \"invite.from.anonymous\"",
            )
        })?;
        let probe = Probe::compile(row, setting.conditions, source)?;
        let sender =
            if let Place::Signal(it) = probe.field.place { it.sender() } else { setting.sender };
        let grade = row.severity.unwrap_or(if sender == Party::Ue {
            Grade::Fail
        } else {
            setting.network_grade
        });
        match (sender, grade) {
            (Party::Network, Grade::Fail) if setting.network_grade != Grade::Fail => {
                return Err(source.mistake(
                    id,
                    "the network cannot fail a test of the UE",
                    "use severity = \"stimulus\" or \"warning\"",
                ));
            }
            (Party::Ue, Grade::Stimulus) => {
                return Err(source.mistake(
                    id,
                    "only the network gives a stimulus",
                    "use severity = \"fail\" or \"warning\"",
                ));
            }
            _ => {}
        }
        Ok(Check {
            probe,
            id: id.to_string(),
            grade,
            warn_when: row
                .warn_when
                .as_ref()
                .map(|text| Expression::compile(text, setting.conditions, source))
                .transpose()?,
            edition: row.edition,
            expected: row.expected.clone(),
            reference: row.reference.as_deref().unwrap_or(setting.reference).to_owned(),
            cites_conditions: row.reference.is_none(),
            when_text: row.when.as_deref().unwrap_or("").to_owned(),
            origin: (Arc::clone(source), id.clone()),
        })
    }

    /// What it asks for, in words.
    pub(crate) fn expectation(&self) -> String {
        self.expected.clone().unwrap_or_else(|| self.probe.expectation())
    }
}

impl Probe {
    pub(super) fn compile(
        row: &syntax::Check,
        conditions: &[&str],
        source: &Source,
    ) -> Result<Probe, Mistake> {
        let field = Field::compile(&row.field, source)?;
        let nested = |rows: &[syntax::Check]| {
            rows.iter()
                .map(|row| Probe::compile(row, conditions, source))
                .collect::<Result<Vec<_>, _>>()
        };
        let test = Test::compile(row, &field, source)?;
        if let Place::Signal(signal) = field.place
            && let Some((problem, help)) = objection(signal, &test)
        {
            return Err(source.mistake(&row.field, problem, help));
        }
        let copies = match (&test, &field.place) {
            (Test::SameAs(Operand::Field(other)), Place::Header(name, _))
                if other.place == field.place && !row.optional =>
            {
                Some((*name, other.of))
            }
            _ => None,
        };
        let is_of_list = matches!(
            test,
            Test::Absent
                | Test::Includes(_)
                | Test::IncludesAny(_)
                | Test::Excludes(_)
                | Test::InOrder(_)
                | Test::Count(_)
        );
        Ok(Probe {
            copies,
            is_for_each: !is_of_list && !row.optional,
            when: row.when.as_ref().map_or(Ok(Expression::always()), |text| {
                Expression::compile(text, conditions, source)
            })?,
            test,
            field,
            optional: row.optional,
            given: nested(&row.given)?,
            unless: nested(&row.unless)?,
        })
    }

    pub(crate) fn expectation(&self) -> String {
        let list = |values: &[String], joint: &str| {
            values.iter().map(|value| format!("\"{value}\"")).collect::<Vec<_>>().join(joint)
        };
        let other = |operand: &Operand| match operand {
            Operand::Field(field) if field.path == self.field.path => {
                format!("that of {}", field.of.describe())
            }
            Operand::Field(field) => format!("the {} of {}", field.in_words(), field.of.describe()),
            Operand::Lab(key) => format!("the lab's {key}"),
        };
        let demand = match &self.test {
            Test::Present => "is present".to_owned(),
            Test::Absent => "is absent".to_owned(),
            Test::AnyValue => "has a value".to_owned(),
            Test::Equals(values) if values == &[""] => "is present, with no value".to_owned(),
            Test::Equals(values) => format!("is {}", list(values, " or ")),
            Test::StartsWith(values) => format!("begins with {}", list(values, " or ")),
            Test::Includes(values) => format!("includes {}", list(values, " and ")),
            Test::IncludesAny(values) => format!("includes {}", list(values, " or ")),
            Test::Excludes(values) => format!("does not include {}", list(values, " or ")),
            Test::InOrder(values) => format!("has {}", list(values, ", then ")),
            Test::Between(low, high) if *high >= u64::from(u32::MAX) => {
                format!("is a number, at least {low}")
            }
            Test::Between(low, high) => format!("is a number from {low} to {high}"),
            Test::Count(count) => {
                format!("has exactly {count} value{}", if *count == 1 { "" } else { "s" })
            }
            Test::SameAs(operand) | Test::Echoes(operand) => format!("equals {}", other(operand)),
            Test::Reverses(operand) => format!("equals {}, reversed", other(operand)),
            Test::DiffersFrom(operand) => format!("differs from {}", other(operand)),
            Test::Among(operand) => format!("is within {}", other(operand)),
            Test::AtLeast(operand) => format!("is at least {}", other(operand)),
            Test::Is(predicate) => return predicate.expected().to_owned(),
        };
        format!("{} {demand}", self.field.in_words())
    }

    pub(super) fn lab_key(&self) -> Option<&str> {
        match &self.test {
            Test::SameAs(Operand::Lab(key))
            | Test::Echoes(Operand::Lab(key))
            | Test::Reverses(Operand::Lab(key))
            | Test::Among(Operand::Lab(key))
            | Test::AtLeast(Operand::Lab(key))
            | Test::DiffersFrom(Operand::Lab(key)) => Some(key),
            _ => None,
        }
    }
}

impl Test {
    fn compile(row: &syntax::Check, field: &Field, source: &Source) -> Result<Test, Mistake> {
        let listed = |values: &Option<Texts>, make: fn(Vec<String>) -> Test| {
            let values = values.as_ref()?;
            Some(if values.0.is_empty() {
                Err(source.mistake(&row.field, "the list of values is empty", "name at least one"))
            } else {
                Ok(make(values.0.clone()))
            })
        };
        let related = |text: &Option<Text>, make: fn(Operand) -> Test| {
            text.as_ref().map(|text| Operand::compile(text, field, source).map(make))
        };
        let tests = [
            row.present.map(|present| Ok(if present { Test::Present } else { Test::Absent })),
            row.any_value.filter(|wanted| *wanted).map(|_| Ok(Test::AnyValue)),
            listed(&row.equals, Test::Equals),
            listed(&row.starts_with, Test::StartsWith),
            listed(&row.includes, Test::Includes),
            listed(&row.includes_any, Test::IncludesAny),
            listed(&row.excludes, Test::Excludes),
            listed(&row.in_order, Test::InOrder),
            row.between.map(|[low, high]| Ok(Test::Between(low, high))),
            row.count.map(|count| Ok(Test::Count(count))),
            related(&row.same_as, Test::SameAs),
            related(&row.echoes, Test::Echoes),
            related(&row.reverses, Test::Reverses),
            related(&row.differs_from, Test::DiffersFrom),
            related(&row.among, Test::Among),
            related(&row.at_least, Test::AtLeast),
            row.is.as_ref().map(|name| {
                source.choose(
                    name,
                    "predicate",
                    Predicate::ALL.iter().map(|known| (known.0, Test::Is(known.2))),
                )
            }),
        ];
        let mut tests = tests.into_iter().flatten();
        match (tests.next(), tests.next()) {
            (Some(Ok(test)), None) if field.place == Place::Message && !matches!(test, Test::Is(_)) => {
                Err(source.mistake(&row.field, "`message` has no value to compare", "use it with `is`, or name a header"))
            }
            (Some(test), None) => test,
            _ => Err(source.mistake(
                &row.field,
                "a check needs exactly one test",
                "give one of present, any_value, equals, starts_with, includes, includes_any, excludes, in_order, between, count, same_as, echoes, reverses, differs_from, among, at_least, is",
            )),
        }
    }
}

impl Operand {
    fn compile(text: &Text, field: &Field, source: &Source) -> Result<Operand, Mistake> {
        match text.split_once(':') {
            Some(("lab", key)) => Ok(Operand::Lab(key.into())),
            Some(_) => Field::compile(text, source).map(Operand::Field),
            None => Related::compile(text, source)
                .map(|of| Operand::Field(Field { of, ..field.clone() })),
        }
    }
}

/// What is wrong with testing signalling so, and what would be right.
fn objection(field: SignalField, test: &Test) -> Option<(String, String)> {
    let named = match test {
        Test::Present | Test::Absent => return None,
        Test::Equals(named)
        | Test::Includes(named)
        | Test::IncludesAny(named)
        | Test::Excludes(named) => named,
        _ => {
            let help = "use present, equals, includes, includes_any or excludes";
            return Some(("this test is not for signalling".to_owned(), help.to_owned()));
        }
    };
    let known = field.values();
    let wrong = named.iter().find(|it| !known.is_empty() && !known.contains(&it.as_str()))?;
    let problem = format!("`{}` is never `{wrong}`", field.path());
    Some((problem, format!("its values are {}", known.join(", "))))
}
