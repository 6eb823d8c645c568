//! `imstrace check`

use super::arguments::{CaseArgs, InputArgs, SetupArgs};
use super::failure::Outcome;
use super::output::OutputArgs;
use super::progress::with_progress;
use super::target::sources;
use crate::Options;

const EXAMPLES: &str = "\
Examples:
  imstrace check lab.pcap
  imstrace check lab.pcap --case 11.6 --ue 35622410-483840-0
  imstrace check archive/ --config lab.toml -o report.html -o junit.xml
  tcpdump -r big.pcap -w - host 10.0.0.7 | imstrace check -";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    inputs: InputArgs,
    #[command(flatten)]
    cases: CaseArgs,
    /// In JSON, list the checks that each step passed
    #[arg(long)]
    list_checks: bool,
    #[command(flatten)]
    setup: SetupArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub(super) fn run(arguments: Arguments) -> Outcome {
    let (inputs, notes) = arguments.inputs.resolve()?;
    let options = arguments.cases.apply(arguments.setup.options()?);
    let outputs = arguments.output.plan(sources(&inputs, &options))?;
    outputs.refuse_formats_of_calls()?;
    let checker = super::arguments::checker(&Options {
        keep_messages: outputs.need_messages(),
        packs_messages: outputs.may_pack(),
        brief: outputs.are_brief(),
        list_checks: arguments.list_checks,
        ..options
    })?;
    let mut report = with_progress(&inputs, |progress| checker.check_inputs(&inputs, progress));
    report.notes.extend(notes);
    // The process is about to end, and freeing the profiles takes as long as judging a small capture.
    std::mem::forget(checker);
    outputs.deliver(report)
}
