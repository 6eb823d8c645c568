//! What cases are made of, in words: a procedure, and a condition of a table.

use super::layout::{pairs, table};
use super::words::{arrow, demand};
use crate::profile::{Catalogue, Check, Edition, Mistake};

/// `None` if no procedure has this name.
pub(crate) fn procedure(
    catalogue: &Catalogue,
    name: &str,
    edition: Edition,
    width: usize,
) -> Result<Option<String>, Mistake> {
    let Some(procedure) = catalogue.procedure(name, edition)? else { return Ok(None) };
    let facts = [
        ("Procedure", name),
        ("Title", procedure.title),
        ("Clause", procedure.reference),
        ("Profile", procedure.file),
    ];
    let facts = pairs(width, facts.map(|(name, value)| (name.to_owned(), value.to_owned())));
    let rows = procedure.steps.into_iter().map(|step| {
        vec![
            step.id,
            step.name.to_owned(),
            arrow(step.sender).to_owned(),
            step.label,
            step.remarks.join(", "),
        ]
    });
    Ok(Some(format!(
        "{facts}\n\n{}",
        table(width, &["Step", "Name", "UE", "Message", "With"], rows)
    )))
}

/// Each table has its own conditions, so a name can have several meanings. `None` if it has none.
pub(crate) fn condition(catalogue: &Catalogue, name: &str, width: usize) -> Option<String> {
    let names_it = |check: &&Check| {
        let mut words = check.when_text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
        words.any(|word| word == name)
    };
    let sections = catalogue.tables.values().filter_map(|owner| {
        let condition = owner.conditions.iter().find(|condition| condition.name == name)?;
        let facts = pairs(
            width,
            [
                (
                    "Condition".to_owned(),
                    format!("{name} of {} [{}]", owner.title, owner.reference),
                ),
                ("Meaning".to_owned(), condition.meaning.clone()),
                (
                    "Config".to_owned(),
                    condition.capability.as_ref().map_or(String::new(), |key| format!("ue.{key}")),
                ),
            ],
        );
        let checks = owner.checks.iter().map(|check| &**check).filter(names_it);
        let rows = checks.map(|check| {
            vec![check.id.clone(), format!("If {}: {}", check.when_text, demand(check))]
        });
        Some(format!("{facts}\n\n{}", table(width, &[], rows)).trim_end().to_owned())
    });
    sections.reduce(|all, section| format!("{all}\n\n{section}"))
}
