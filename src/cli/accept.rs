//! `imstrace accept`

use super::arguments::{InputArgs, SetupArgs};
use super::failure::Outcome;
use super::output::OutputArgs;
use super::progress::with_progress;
use super::target::sources;
use crate::Options;

const EXAMPLES: &str = "\
Examples:
  imstrace accept logs/
  imstrace accept drive.nmf --config thresholds.toml -o report.html -o calls.csv -o map.geojson
  imstrace accept gm.pcap --ue 35622410-483840-0 --verbose

Exit status: 0 every threshold is met, 1 one is missed, 2 bad usage or an unreadable input,
3 too few calls, too many whose outcome the logs do not show, or an input that went unread.";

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
    output: OutputArgs,
}

pub(super) fn run(arguments: Arguments) -> Outcome {
    let (inputs, notes) = arguments.inputs.resolve()?;
    let options = arguments.setup.options()?;
    let outputs = arguments.output.plan(sources(&inputs, &options))?;
    let checker = super::arguments::checker(&Options {
        keep_messages: outputs.need_messages(),
        packs_messages: outputs.may_pack(),
        list_checks: arguments.list_checks,
        ..options
    })?;
    let mut report = with_progress(&inputs, |progress| checker.accept_inputs(&inputs, progress))?;
    report.notes.extend(notes);
    outputs.deliver(report)
}
