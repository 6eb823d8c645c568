//! Tables of checks with their conditions, and how a step applies them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::check::Setting;
use super::condition::Expression;
use super::file::File;
use super::{Check, Edition, Grade, Mistake, Party, Probe, Source, Suite, Text, Truths, syntax};
use crate::sip::Method;

const MAX_INCLUDE_DEPTH: usize = 4;

#[derive(Debug)]
pub(crate) struct Condition {
    pub name: String,
    pub meaning: String,
    pub bit: u64,
    /// `None` if it holds only where a step names it.
    pub holds: Option<Expression>,
    pub capability: Option<String>,
    pub shown_by: Vec<Probe>,
    /// What makes it hold in a message that no step lists.
    pub inferred_from: Option<Vec<Probe>>,
}

/// The messages that a table is the default for.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Subject {
    is_request: bool,
    status: Option<u16>,
    method: Option<Method>,
}

#[derive(Debug)]
pub(crate) struct Table {
    pub name: String,
    pub title: String,
    pub reference: String,
    pub sender: Party,
    pub acceptance: bool,
    /// The only suite in which it is a default.
    pub suite: Option<Suite>,
    /// Only a part of other tables.
    pub is_included: bool,
    /// `Some` if it judges messages that no step lists: those that pass these tests.
    pub unlisted: Option<Vec<Probe>>,
    pub is_only_for_unlisted: bool,
    pub conditions: Vec<Condition>,
    pub checks: Vec<Arc<Check>>,
    subjects: Vec<Subject>,
}

pub(super) fn method_named(text: &Text, source: &Source) -> Result<Method, Mistake> {
    source.choose(text, "method", Method::KNOWN.iter().map(|(method, name)| (*name, *method)))
}

pub(super) fn status_named(text: &str) -> Option<u16> {
    text.parse().ok().filter(|status| (100..700).contains(status))
}

impl Subject {
    fn compile(text: &Text, source: &Source) -> Result<Subject, Mistake> {
        let (first, method) = text
            .split_once(' ')
            .map_or((&**text, None), |(first, method)| (first, Some(text.piece(method))));
        let method = method.map(|method| method_named(&method, source)).transpose()?;
        Ok(match (first, status_named(first)) {
            ("request", _) => Subject { is_request: true, status: None, method },
            ("response", status) | (_, status @ Some(_)) => {
                Subject { is_request: false, status, method }
            }
            _ => Subject {
                is_request: true,
                status: None,
                method: Some(method_named(text, source)?),
            },
        })
    }
}

impl Table {
    pub(super) fn compile(name: &str, files: &BTreeMap<String, File>) -> Result<Table, Mistake> {
        let File { source, profile, .. } = &files[name];
        if let Some((_, extra)) = profile.conditions.iter().nth(Truths::MAX_CONDITIONS) {
            return Err(source.mistake(
                &extra.meaning,
                format!("a table has at most {} conditions", Truths::MAX_CONDITIONS),
                "split it",
            ));
        }
        let names: Vec<&str> = profile.conditions.keys().map(String::as_str).collect();
        let probes = |rows: &Vec<syntax::Check>| {
            rows.iter()
                .map(|row| Probe::compile(row, &names, source))
                .collect::<Result<Vec<_>, _>>()
        };
        let conditions = profile.conditions.iter().enumerate().map(|(index, (name, written))| {
            let always = written.capability.as_ref().map(|_| Expression::always());
            Ok(Condition {
                name: name.clone(),
                meaning: written.meaning.to_string(),
                bit: Truths::condition_bit(index),
                holds: written
                    .holds
                    .as_ref()
                    .map(|text| Expression::compile(text, &[], source))
                    .transpose()?
                    .or(always),
                capability: written.capability.as_deref().map(str::to_owned),
                shown_by: probes(&written.shown_by)?,
                inferred_from: written.inferred_from.as_ref().map(probes).transpose()?,
            })
        });
        let sender = profile.sender.unwrap_or(Party::Ue);
        let network_grade = if profile.acceptance { Grade::Fail } else { Grade::Warning };
        let setting = Setting {
            source,
            conditions: &names,
            reference: &profile.reference,
            sender,
            network_grade,
        };
        Ok(Table {
            name: name.to_owned(),
            title: profile.title.to_string(),
            reference: profile.reference.to_string(),
            sender,
            acceptance: profile.acceptance,
            suite: profile.suite,
            is_included: files
                .values()
                .any(|file| file.profile.include.iter().any(|include| *include.table == *name)),
            unlisted: profile.unlisted.as_ref().map(probes).transpose()?,
            is_only_for_unlisted: !profile.for_steps.unwrap_or(true),
            conditions: conditions.collect::<Result<_, Mistake>>()?,
            checks: rows(&files[name], files, setting, name, 0)?
                .into_iter()
                .map(Arc::new)
                .collect(),
            subjects: profile
                .message
                .iter()
                .map(|text| Subject::compile(text, source))
                .collect::<Result<_, _>>()?,
        })
    }

    /// How closely it is meant for such a message: `None` if not at all, else more for more specific.
    pub(crate) fn closeness(
        &self,
        sender: Party,
        method: Method,
        status: Option<u16>,
    ) -> Option<u8> {
        let fits = |subject: &&Subject| {
            subject.is_request == status.is_none()
                && subject.status.is_none_or(|own| Some(own) == status)
                && subject.method.is_none_or(|own| own == method)
        };
        let subjects = self.subjects.iter().filter(|_| self.sender == sender).filter(fits);
        subjects
            .map(|subject| {
                2 * u8::from(subject.status.is_some()) + u8::from(subject.method.is_some())
            })
            .max()
    }

    pub(super) fn condition_names(&self) -> Vec<&str> {
        self.conditions.iter().map(|condition| condition.name.as_str()).collect()
    }

    /// The clause of a check, with the conditions that made it apply.
    pub(crate) fn cite(&self, check: &Check, truths: Truths) -> String {
        let reasons = if check.cites_conditions { check.probe.when.reasons(truths) } else { 0 };
        let names: Vec<_> = self
            .conditions
            .iter()
            .filter(|condition| reasons & condition.bit != 0)
            .map(|condition| condition.name.as_str())
            .collect();
        match names.len() {
            0 => check.reference.clone(),
            1 => format!("{}, condition {}", check.reference, names[0]),
            _ => format!("{}, conditions {}", check.reference, names.join(" and ")),
        }
    }
}

/// The checks of a file: those that it includes, under the name of `table`, then its own.
fn rows(
    file: &File,
    files: &BTreeMap<String, File>,
    setting: Setting<'_>,
    table: &str,
    depth: usize,
) -> Result<Vec<Check>, Mistake> {
    let mut checks = Vec::new();
    for include in &file.profile.include {
        let included = file.source.choose(
            &include.table,
            "table",
            files.iter().map(|(name, file)| (name.as_str(), file)),
        )?;
        if depth == MAX_INCLUDE_DEPTH {
            return Err(file.source.mistake(
                &include.table,
                "these tables include each other",
                "remove one of the includes",
            ));
        }
        let when = include
            .when
            .as_ref()
            .map(|text| Expression::compile(text, setting.conditions, &file.source))
            .transpose()?;
        for mut check in rows(included, files, setting, table, depth + 1)? {
            if let Some((when, text)) = when.as_ref().zip(include.when.as_deref()) {
                check.probe.when = check.probe.when.and(when);
                check.when_text = if check.when_text.is_empty() {
                    text.to_owned()
                } else {
                    format!("({text}) & ({})", check.when_text)
                };
            }
            checks.push(check);
        }
    }
    for row in &file.profile.check {
        let check = Check::compile(row, Setting { source: &file.source, ..setting })?;
        checks.push(if depth == 0 {
            check
        } else {
            Check { id: format!("{table}.{}", check.id), ..check }
        });
    }
    Ok(checks)
}

/// A table as one step applies it.
#[derive(Clone, Debug)]
pub(crate) struct Rules {
    pub table: Arc<Table>,
    /// The conditions that the step names as holding, and as not holding.
    pub on: u64,
    pub off: u64,
    /// `off` also has those that hold only where they are named; this has not.
    named: u64,
    /// The rows that can apply under them, and the step's own.
    pub checks: Vec<Arc<Check>>,
    /// How many of `checks`, at most, are the step's own. They come last.
    pub own: usize,
}

impl Rules {
    pub(crate) fn of(table: &Arc<Table>, on: u64, off: u64, edition: Edition) -> Rules {
        let unnamed = table
            .conditions
            .iter()
            .filter(|condition| condition.holds.is_none())
            .fold(0, |bits, condition| bits | condition.bit);
        let (named, off) = (on | off, off | unnamed & !on);
        let applies = |check: &&Arc<Check>| {
            check.probe.when.is_possible(on, off)
                && check.edition.is_none_or(|only| only == edition)
        };
        Rules {
            table: Arc::clone(table),
            on,
            off,
            named,
            checks: table.checks.iter().filter(applies).cloned().collect(),
            own: 0,
        }
    }

    /// Every row, for a caller that sets the conditions message by message.
    pub(crate) fn in_full(table: &Arc<Table>) -> Rules {
        Rules { off: 0, checks: table.checks.clone(), ..Rules::of(table, 0, 0, Edition::default()) }
    }

    /// Drops the rows that cannot apply, given the facts that hold and those that do not.
    pub(super) fn narrow(&mut self, holding: Truths, lacking: Truths) {
        let (mut on, mut off) = (self.on | holding.0, self.off | lacking.0);
        let open = |condition: &&Condition| condition.bit & (self.on | self.off) == 0;
        for condition in self.table.conditions.iter().filter(open) {
            match &condition.holds {
                Some(holds) if !holds.is_possible(holding.0, lacking.0) => off |= condition.bit,
                Some(holds)
                    if holds.is_certain(holding.0, lacking.0) && condition.capability.is_none() =>
                {
                    on |= condition.bit
                }
                _ => {}
            }
        }
        self.checks.retain(|check| check.probe.when.is_possible(on, off));
    }

    /// The same rows as specific contents: those without a clause of their own get this one.
    pub(super) fn citing(mut self, reference: &str) -> Rules {
        for check in self.checks.iter_mut().filter(|check| check.cites_conditions) {
            let own = Arc::make_mut(check);
            (own.reference, own.cites_conditions) = (reference.to_owned(), false);
        }
        self
    }

    /// The conditions that the step names, and whether each holds.
    pub(crate) fn named_conditions(&self) -> impl Iterator<Item = (&Condition, bool)> {
        let named =
            self.table.conditions.iter().filter(|condition| condition.bit & self.named != 0);
        named.map(|condition| (condition, condition.bit & self.on != 0))
    }

    /// What shows those conditions, and whether each should pass.
    pub(super) fn signs(&self) -> impl Iterator<Item = (Probe, bool)> {
        self.named_conditions().flat_map(|(condition, holds)| {
            condition.shown_by.iter().map(move |sign| (sign.clone(), holds))
        })
    }
}
