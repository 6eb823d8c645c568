//! A step, a check and the suites, as every listing words them.

use crate::profile::{Action, Case, CaseStep, Catalogue, Check, Edition, Field, Party, Suite};

pub(super) fn rests_outside(case: &Case) -> bool {
    case.steps.iter().any(|step| step.action == Action::Outside { decisive: true })
}

/// The suites that have cases.
pub(super) fn by_suite(
    catalogue: &Catalogue,
    edition: Edition,
) -> impl Iterator<Item = (Suite, Vec<&Case>)> {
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

pub(super) fn step_text(case: &Case, step: &CaseStep) -> String {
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

pub(super) fn arrow(sender: Option<Party>) -> &'static str {
    match sender {
        Some(Party::Ue) => "→",
        Some(Party::Network) => "←",
        None => "·",
    }
}

/// What a check asks for, with its field even where a finding shows that apart.
pub(super) fn demand(check: &Check) -> String {
    let (path, expected) = (check.probe.field.in_words(), check.expectation());
    if expected.starts_with(&path) || path == "message" {
        expected
    } else {
        format!("{path}: {expected}")
    }
}
