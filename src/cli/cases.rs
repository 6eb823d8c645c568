//! `imstrace cases`

use std::io::{BufWriter, Write, stdout};
use std::path::PathBuf;

use super::arguments::EditionArg;
use super::failure::{Failure, Outcome};
use crate::explain;
use crate::profile::{Catalogue, Edition, Mistake, Suite};
use crate::report::{Style, folded, printable};

const EXAMPLES: &str = "\
Examples:
  imstrace cases                         List the test cases
  imstrace cases 11.6                    Its purposes, steps, checks and clauses
  imstrace cases C.20                    The steps of a procedure
  imstrace cases A7                      What a condition means in each table, and its rows
  imstrace cases invite.from.anonymous   What a check asks for, and where it applies";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// A test case, a procedure, a condition, or the id of a check
    #[arg(value_name = "ID")]
    name: Option<String>,
    /// Which text of the specification to follow
    #[arg(long, value_enum, default_value = "draft")]
    edition: EditionArg,
    /// A folder of your own profiles, beside the built-in ones; repeatable
    #[arg(long, value_name = "DIR")]
    profiles: Vec<PathBuf>,
    /// List every check, with its field and clause
    #[arg(long, conflicts_with_all = ["name", "markdown", "schema"])]
    checks: bool,
    /// Describe all cases as a Markdown page
    #[arg(long, conflicts_with_all = ["name", "schema"])]
    markdown: bool,
    /// Print the JSON Schema of a profile
    #[arg(long, conflicts_with = "name")]
    schema: bool,
}

pub(super) fn run(arguments: Arguments) -> Outcome {
    let catalogue = Catalogue::load(&arguments.profiles, &Suite::ALL)?;
    let edition = if arguments.edition == EditionArg::V17 { Edition::V17 } else { Edition::Draft };
    let narrow = super::width::of_stdout().filter(|_| !arguments.markdown && !arguments.schema);
    let width = narrow.unwrap_or(Style::FULL_WIDTH);
    let text = match &arguments.name {
        Some(name) => match part(&catalogue, name, edition, width)? {
            Some(text) => text,
            None if name.starts_with(|c: char| c.is_ascii_lowercase())
                && !name.contains(|c: char| c == '/' || c.is_ascii_digit()) =>
            {
                let ids = explain::check_list(&catalogue).into_iter().map(|[id, ..]| id);
                return Err(Failure::Usage(format!(
                    "there is no check `{name}`\n  help: {}",
                    crate::profile::suggestion(name, ids)
                )));
            }
            None => explain::case(catalogue.case(name, edition)?, width),
        },
        None if arguments.checks && narrow.is_some() => {
            let row =
                |[id, field, clause]: [&str; 3]| vec![id.into(), format!("{field} [{clause}]")];
            explain::table(width, &[], explain::check_list(&catalogue).into_iter().map(row))
        }
        None if arguments.checks => {
            let line =
                |[id, field, clause]: [&str; 3]| format!("{id:<46}  {field:<56}  {clause}\n");
            explain::check_list(&catalogue).into_iter().map(line).collect()
        }
        None if arguments.markdown => explain::page(&catalogue, edition),
        None if arguments.schema => {
            serde_json::to_string_pretty(&crate::profile::schema()).map_err(std::io::Error::from)?
        }
        None => explain::list(&catalogue, edition, width),
    };
    let mut out = BufWriter::new(stdout().lock());
    for line in text.lines().map(|line| printable(line.trim_end())) {
        match narrow.filter(|width| line.chars().count() > *width) {
            Some(width) => writeln!(out, "{}", folded(&line, width).join("\n"))?,
            None => writeln!(out, "{line}")?,
        }
    }
    out.flush()?;
    Ok(0)
}

/// What the name stands for, unless that is a case.
fn part(
    catalogue: &Catalogue,
    name: &str,
    edition: Edition,
    width: usize,
) -> Result<Option<String>, Mistake> {
    let check = explain::check(catalogue, name, edition, width);
    if check.is_some() || catalogue.case(name, edition).is_ok() {
        return Ok(check);
    }
    Ok(explain::procedure(catalogue, name, edition, width)?
        .or_else(|| explain::condition(catalogue, name, width)))
}
