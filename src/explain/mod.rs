//! The profiles in words: the list of cases, one case and one check.

mod page;
mod parts;

use std::collections::BTreeSet;

use comfy_table::{ColumnConstraint, ContentArrangement, Table, presets};

pub(crate) use page::page;
pub(crate) use parts::{condition, procedure};

use crate::judge::Rule;
use crate::profile::{
    Action, Case, CaseStep, Catalogue, Check, Edition, Field, Grade, Party, Suite,
};
use crate::report::{Style, folded};

/// On a narrow page, a first column of ids is not wrapped. If they leave no room, the other cells
/// go below them.
pub(crate) fn table(
    width: usize,
    header: &[&str],
    rows: impl Iterator<Item = Vec<String>>,
) -> String {
    const MIN_TEXT_COLUMNS: usize = 22;
    let rows: Vec<_> = rows.collect();
    let is_narrow = width < Style::FULL_WIDTH;
    let widest = |at: usize| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0);
    let least = |at| if at == 0 { widest(at) } else { widest(at).min(MIN_TEXT_COLUMNS) };
    let columns = 0..rows.first().map_or(0, Vec::len);
    if is_narrow && columns.map(|at| least(at) + 2).sum::<usize>() > width {
        let below = |row: &[String]| format!("   {}", row.join("  "));
        let lines = rows.iter().flat_map(|row| [format!(" {}", row[0]), below(&row[1..])]);
        return Vec::from_iter(lines.flat_map(|line| folded(&line, width))).join("\n");
    }
    let mut table = Table::new();
    table
        .load_style(presets::NOTHING)
        .set_content_arrangement(ContentArrangement::Dynamic)
        .set_width(width as u16)
        .add_rows(rows);
    if !header.is_empty() {
        table.set_header(header);
    }
    if let Some(first) = table.column_mut(0).filter(|_| is_narrow) {
        first.set_constraint(ColumnConstraint::ContentWidth);
    }
    table.to_string()
}

fn pairs(width: usize, rows: impl IntoIterator<Item = (String, String)>) -> String {
    table(
        width,
        &[],
        rows.into_iter()
            .filter(|(_, value)| !value.is_empty())
            .map(|(name, value)| vec![name, value]),
    )
}

fn rests_outside(case: &Case) -> bool {
    case.steps.iter().any(|step| step.action == Action::Outside { decisive: true })
}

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

/// The suites that have cases.
fn by_suite(catalogue: &Catalogue, edition: Edition) -> impl Iterator<Item = (Suite, Vec<&Case>)> {
    let cases = move |suite| {
        (suite, catalogue.cases(edition).filter(|case| case.suite == suite).collect::<Vec<_>>())
    };
    [Suite::Emergency, Suite::Registration, Suite::Calls]
        .into_iter()
        .map(cases)
        .filter(|(_, cases)| !cases.is_empty())
}

fn window_text(case: &Case, step: &CaseStep) -> Option<String> {
    let window = step.window?;
    let from = &case.steps[window.from].id;
    let Some(stated) = &step.stated_limits else {
        return Some(match (window.min, window.max) {
            (min, u32::MAX) => format!("at least {min} s after step {from}"),
            (0, max) if matches!(step.action, Action::Request(_)) => {
                format!("within {max} s of step {from}")
            }
            (0, max) => format!("for {max} s from step {from}"),
            (min, max) if min == max => format!("{min} s after step {from}"),
            (min, max) => format!("{min} to {max} s after step {from}"),
        });
    };
    let limit = |field: &Option<Field>, more: u32| match (field, more) {
        (None, 0 | u32::MAX) => None,
        (None, seconds) => Some(format!("{seconds} s")),
        (Some(field), 0) => Some(format!("`{}`", field.path)),
        (Some(field), seconds) => Some(format!("`{}` and {seconds} s", field.path)),
    };
    let until = if stated.is_refresh { "by the refresh time of" } else { "within" };
    let limits = [
        limit(&stated.min, window.min).map(|it| format!("no sooner than {it}")),
        limit(&stated.max, window.max).map(|it| format!("{until} {it}")),
    ];
    Some(format!("{} in step {from}", limits.into_iter().flatten().collect::<Vec<_>>().join(", ")))
}

fn step_text(case: &Case, step: &CaseStep) -> String {
    let named = |index: usize| &case.steps[index].id;
    let conditions =
        step.variants.iter().take(1).flat_map(|variant| variant.rules.first()).flat_map(|rules| {
            rules.named_conditions().map(|(condition, holds)| {
                format!("{}{}", if holds { "" } else { "not " }, condition.name)
            })
        });
    let remarks = [
        Some(conditions.collect::<Vec<_>>().join(", ")).filter(|names| !names.is_empty()),
        step.optional.then(|| match step.needed_if.last() {
            Some((other, _)) => format!("optional, or as step {} requires", named(*other)),
            None => "optional".to_owned(),
        }),
        step.preamble.then(|| "initial condition".to_owned()),
        step.only_if.map(|other| format!("only after step {}", named(other))),
        step.only_with.map(|security| {
            format!("only with {security:?}").replace("Ipsec", "IPsec").replace("Giba", "GIBA")
        }),
        window_text(case, step),
        step.applies_if.last().map(|(other, _)| format!("only as step {} requires", named(*other))),
        matches!(step.action, Action::Outside { .. }).then(|| "not in SIP".to_owned()),
        step.signalling().map(|_| {
            let need =
                if step.is_decisive() { "needed for a pass" } else { "judged where captured" };
            format!("radio and NAS, {need}")
        }),
    ];
    let remarks: Vec<_> = remarks.into_iter().flatten().collect();
    if remarks.is_empty() {
        step.label.clone()
    } else {
        format!("{} [{}]", step.label, remarks.join("; "))
    }
}

fn arrow(sender: Option<Party>) -> &'static str {
    match sender {
        Some(Party::Ue) => "→",
        Some(Party::Network) => "←",
        None => "·",
    }
}

fn checks_of(step: &CaseStep) -> impl Iterator<Item = &Check> {
    step.checks().map(|check| &**check)
}

/// What a check asks for, with its field even where a finding shows that apart.
fn demand(check: &Check) -> String {
    let (path, expected) = (check.probe.field.in_words(), check.expectation());
    if expected.starts_with(&path) || path == "message" {
        expected
    } else {
        format!("{path}: {expected}")
    }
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
