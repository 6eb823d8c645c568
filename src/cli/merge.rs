//! `imstrace merge`

use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::failure::Outcome;
use super::output::{OutputArgs, read_report};
use crate::report::{Capture, Report};

const EXAMPLES: &str = "\
Examples:
  imstrace merge shard-*.json -o report.html -o junit.xml
  imstrace merge shards/ --baseline known.json
  imstrace merge run.json --redact -o for-vendor.html

Run the shards with --with-messages if the HTML report is to show the messages.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// JSON reports of `check` or of `accept`, folders of them, or - for standard input
    #[arg(required = true, value_name = "REPORT")]
    reports: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
}

/// The JSON files directly in a folder; else the path itself, so that reading it says what is wrong.
fn files(path: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path());
    let is_json =
        |file: &PathBuf| file.extension().is_some_and(|it| it.eq_ignore_ascii_case("json"));
    let mut files: Vec<_> = entries.filter(is_json).collect();
    files.sort();
    if files.is_empty() { vec![path.to_owned()] } else { files }
}

/// A report that cannot be read counts as an unreadable input: a lost shard must not pass.
fn read(path: &Path) -> Report {
    let read = match path.is_dir() {
        true => Err("the folder holds no .json file; check the name".to_owned()),
        false => read_report(path),
    };
    let unreadable = |cause| Capture {
        name: path.display().to_string(),
        error: Some(cause),
        ..Capture::default()
    };
    read.unwrap_or_else(|cause| Report::new(Vec::new(), vec![unreadable(cause)]))
}

pub(super) fn run(arguments: Arguments) -> Outcome {
    let reports = super::typed::expanded(&arguments.reports);
    let paths: Vec<_> = reports.iter().flat_map(|path| files(path)).collect();
    let outputs = arguments.output.plan(paths.clone())?;
    outputs.deliver(Report::merge(paths.par_iter().map(|path| read(path)).collect()))
}
