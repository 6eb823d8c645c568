//! The profiles in words: the list of cases, one case and one check.

mod layout;
mod page;
mod parts;
mod words;

use std::collections::BTreeSet;

use layout::pairs;
pub(crate) use layout::table;
pub(crate) use page::page;
pub(crate) use parts::{condition, procedure};
use words::{arrow, by_suite, demand, rests_outside, step_text};

use crate::judge::Rule;
use crate::profile::{Case, CaseStep, Catalogue, Check, Edition, Grade, Suite};

pub(crate) fn list(catalogue: &Catalogue, edition: Edition, width: usize) -> String {
    let row = |case: &Case| {
        let marks = [
            (rests_outside(case), " [SIP part only]"),
            (
                case.steps.iter().any(|it| it.is_decisive() && it.signalling().is_some()),
                " [needs a modem's log]",
            ),
            (!case.is_detected, " [only with --case]"),
            (catalogue.other_edition(case).is_some(), " [two editions]"),
        ];
        let title = marks
            .iter()
            .filter(|mark| mark.0)
            .fold(case.title.clone(), |title, mark| title + mark.1);
        vec![case.id.clone(), case.access.as_str().to_owned(), title]
    };
    let group = |(suite, cases): (Suite, Vec<&Case>)| {
        let heading = format!("Suite {} (--suite {0})", suite.as_str());
        format!(
            "{heading}\n{}",
            table(width, &["Case", "Access", "Title"], cases.into_iter().map(row))
        )
    };
    by_suite(catalogue, edition).map(group).collect::<Vec<_>>().join("\n\n")
}

fn checks_of(step: &CaseStep) -> impl Iterator<Item = &Check> {
    step.checks().map(|check| &**check)
}

pub(crate) fn case(case: &Case, width: usize) -> String {
    let purposes =
        (1..).zip(&case.purposes).map(|(number, text)| (format!("Purpose {number}"), text.clone()));
    let facts = [
        ("Case", case.id.clone()),
        ("Title", case.title.clone()),
        ("Clause", case.reference.clone()),
        ("Suite", case.suite.as_str().to_owned()),
        ("Edition", case.edition.as_str().to_owned()),
        ("Access", case.access.as_str().to_owned()),
    ];
    let mut text = pairs(
        width,
        facts.into_iter().map(|(name, value)| (name.to_owned(), value)).chain(purposes),
    );
    let step_row = |step: &CaseStep| {
        let purposes: Vec<_> = step.purposes().map(|number| number.to_string()).collect();
        vec![
            step.id.clone(),
            arrow(step.sender).to_owned(),
            step_text(case, step),
            purposes.join(", "),
        ]
    };
    text += &format!(
        "\n\n{}",
        table(width, &["Step", "UE", "Message", "Purpose"], case.steps.iter().map(step_row))
    );
    let mut shown = BTreeSet::new();
    for step in &case.steps {
        let row = |check: &Check| {
            let when = if check.when_text.is_empty() {
                String::new()
            } else {
                format!("If {}: ", check.when_text)
            };
            let grade = if check.grade == Grade::Warning { " (warning)" } else { "" };
            vec![check.id.clone(), format!("{when}{}{grade} [{}]", demand(check), check.reference)]
        };
        let rows: Vec<_> =
            checks_of(step).filter(|check| shown.insert(check.id.as_str())).map(row).collect();
        if !rows.is_empty() {
            text += &format!(
                "\n\nStep {}, {}: checks not listed above\n{}",
                step.id,
                step.label,
                table(width, &[], rows.into_iter())
            );
        }
    }
    text
}

/// The id, field and clause of each check.
pub(crate) fn check_list(catalogue: &Catalogue) -> Vec<[&str; 3]> {
    let rows =
        catalogue.checks().map(|check| [&*check.id, &*check.probe.field.path, &*check.reference]);
    let rules = Rule::ALL.iter().map(|rule| [rule.0, "-", "as the finding cites it"]);
    let mut all: Vec<_> = rows.chain(rules).collect();
    all.sort_by_key(|row| row[0]);
    all.dedup_by_key(|row| row[0]);
    all
}

/// `None` if no check has this id.
pub(crate) fn check(
    catalogue: &Catalogue,
    id: &str,
    edition: Edition,
    width: usize,
) -> Option<String> {
    let rows = |rows: Vec<(&str, String)>| {
        pairs(width, rows.into_iter().map(|(name, value)| (name.to_owned(), value)))
    };
    if let Some((_, meaning)) = Rule::ALL.iter().find(|rule| rule.0 == id) {
        return Some(rows(vec![
            ("Check", id.to_owned()),
            ("Meaning", (*meaning).to_owned()),
            ("Clause", "as the finding cites it".to_owned()),
        ]));
    }
    let check = catalogue.checks().find(|check| check.id == id)?;
    let owner = catalogue
        .tables
        .values()
        .find(|table| !table.is_included && table.checks.iter().any(|own| own.id == id));
    let names: Vec<_> =
        check.when_text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-').collect();
    let conditions = owner
        .into_iter()
        .flat_map(|table| &table.conditions)
        .filter(|condition| names.contains(&condition.name.as_str()));
    let provisos =
        check.probe.given.iter().map(|probe| format!("if {}", probe.expectation())).chain(
            check.probe.unless.iter().map(|probe| format!("unless {}", probe.expectation())),
        );
    let users = catalogue
        .cases(edition)
        .filter(|case| case.checks().any(|own| own.id == id))
        .map(|case| case.id.as_str());
    let consequence = match check.grade {
        Grade::Fail if check.warn_when.is_some() => "fail; in some situations only a warning",
        Grade::Fail => "fail",
        Grade::Warning => "warning",
        Grade::Stimulus => "inconclusive: the network did not do what the case needs",
    };
    let mut all = vec![
        ("Check", id.to_owned()),
        ("Message", owner.map_or(String::new(), |table| table.title.clone())),
        ("Field", check.probe.field.path.to_string()),
        ("Expects", check.expectation()),
        (
            "Applies",
            check
                .probe
                .optional
                .then(|| "if the field is there".to_owned())
                .into_iter()
                .chain(provisos)
                .collect::<Vec<_>>()
                .join("; "),
        ),
        ("When", check.when_text.clone()),
    ];
    all.extend(conditions.map(|condition| {
        let capability = condition
            .capability
            .as_ref()
            .map_or(String::new(), |name| format!(" (config: ue.{name})"));
        ("", format!("{}: {}{capability}", condition.name, condition.meaning))
    }));
    all.extend([
        ("If not", consequence.to_owned()),
        ("Clause", check.reference.clone()),
        ("Profile", check.origin.0.name.clone()),
        ("Cases", users.collect::<Vec<_>>().join(", ")),
    ]);
    Some(rows(all))
}
