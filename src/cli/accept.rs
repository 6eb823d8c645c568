//! `imstrace accept`

use super::Outcome;
use super::arguments::{InputArgs, SetupArgs};
use super::destinations::{DestinationArgs, Formats};
use super::progress::with_progress;
use super::target::sources;
use crate::report::acceptance::{Acceptance, Format};
use crate::{Checker, Options};

const EXAMPLES: &str = "\
Examples:
  imstrace accept logs/
  imstrace accept drive.nmf --config thresholds.toml -o report.html -o calls.csv -o map.geojson
  imstrace accept gm.pcap --ue 35622410-483840-0 --verbose

Exit status: 0 every threshold is met, 1 one is missed, 2 bad usage or an unreadable input,
3 too few calls, too many whose outcome the logs do not show, or an input that went unread.";

impl Formats for Format {
    const EXTENSIONS: &[(&str, Format)] = &[
        ("txt", Format::Text),
        ("json", Format::Json),
        ("xml", Format::Junit),
        ("html", Format::Html),
        ("htm", Format::Html),
        ("md", Format::Markdown),
        ("csv", Format::Csv),
        ("geojson", Format::Geojson),
    ];
}

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    inputs: InputArgs,
    /// In JSON, list the checks that each registration and call passed
    #[arg(long)]
    list_checks: bool,
    #[command(flatten)]
    setup: SetupArgs,
    #[command(flatten)]
    destinations: DestinationArgs<Format>,
    /// Replace subscriber identities, IMEIs and cells, and leave positions out
    #[arg(long)]
    redact: bool,
}

pub(super) fn run(arguments: Arguments) -> Outcome {
    let (inputs, notes) = arguments.inputs.resolve()?;
    let options = arguments.setup.options()?;
    let destinations = arguments.destinations.plan(&sources(&inputs, &options))?;

    let wants = |wanted| destinations.formats().any(|format| format == wanted);
    let checker = Checker::new(&Options {
        keep_messages: wants(Format::Html),
        list_checks: arguments.list_checks,
        ..options
    })?;
    let (mut report, records) =
        with_progress(&inputs, |progress| checker.accept_inputs(&inputs, progress))?;
    report.notes.extend(notes);
    let acceptance = Acceptance::new(report, records, &checker.config.thresholds, arguments.redact);
    if wants(Format::Geojson) && !acceptance.has_positions() {
        let cause = if arguments.redact {
            "--redact leaves positions out"
        } else {
            "the logs have no GPS fix at any call"
        };
        super::tell("note", &format!("the GeoJSON has no points: {cause}"));
    }
    let outcome = destinations.deliver(
        acceptance.captures(),
        acceptance.exit_status(),
        |format, style, out| acceptance.write(format, style, out),
    );
    // The process is about to end, and freeing a large report takes longer than writing it.
    std::mem::forget(acceptance);
    outcome
}
