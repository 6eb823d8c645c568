//! The manual's page of all cases.

use std::collections::BTreeSet;

use super::words::{arrow, by_suite, rests_outside, step_text};
use crate::profile::{Case, Catalogue, Edition};

const INTRODUCTION: &str = "\
# Test cases

`imstrace cases --markdown` generates this page from the profiles. `imstrace cases ID` lists every check of a case.
→ is from the UE, ← from the network.
";

pub(crate) fn page(catalogue: &Catalogue, edition: Edition) -> String {
    let mut text = INTRODUCTION.to_owned();
    for (suite, cases) in by_suite(catalogue, edition) {
        text += &format!("\n## Suite `{}`\n", suite.as_str());
        text.extend(cases.into_iter().map(|case| section(catalogue, case)));
    }
    text
}

fn section(catalogue: &Catalogue, case: &Case) -> String {
    let checks = case.checks().map(|check| &check.id).collect::<BTreeSet<_>>().len();
    let remarks = [
        (
            true,
            format!(
                "{}. {}, {}, {checks} checks.",
                case.title,
                case.reference,
                case.access.as_str()
            ),
        ),
        (
            catalogue.other_edition(case).is_some(),
            format!("This is the {} edition; the other one differs.", case.edition.as_str()),
        ),
        (!case.is_detected, "Judged only when named with `--case`.".to_owned()),
        (
            rests_outside(case),
            "At best inconclusive: the purpose rests on a step outside SIP.".to_owned(),
        ),
    ];
    let remarks: Vec<_> = remarks.into_iter().filter(|remark| remark.0).map(|it| it.1).collect();
    let mut text = format!("\n### {}\n\n{}\n\n", case.id, remarks.join(" "));
    text.extend(
        (1..).zip(&case.purposes).map(|(number, purpose)| format!("{number}. {purpose}\n")),
    );
    text += "\n| Step | UE | Message | Purpose |\n|---|---|---|---|\n";
    for step in &case.steps {
        let purposes: Vec<_> = step.purposes().map(|number| number.to_string()).collect();
        let message = step_text(case, step).replace('|', "\\|");
        text += &format!(
            "| {} | {} | {message} | {} |\n",
            step.id,
            arrow(step.sender),
            purposes.join(", ")
        );
    }
    text
}
