//! `imstrace flow`

use std::io::Write;

use super::arguments::{CaseArgs, InputArgs, SetupArgs};
use super::destinations::{ColourArgs, print};
use super::messages::conclude;
use super::{Failure, Outcome};
use crate::Options;
use crate::capture::Timestamp;
use crate::flow::{Moment, Selection};
use crate::net::Decoder;
use crate::report::Style;
use crate::report::ladder::Ladder;
use crate::report::redact::redact;

const EXAMPLES: &str = "\
Examples:
  imstrace flow lab.pcap
  imstrace flow lab.pcap --ue 35622410-483840-0 --from 12.5 --to 60
  imstrace flow core.pcapng --call-id a84b4c76 --color always | less -R

A double line is a message inside the ESP of the IMS access, a dotted one a missing step.
SOS marks a NAS request for emergency service, and SIP on an emergency PDN or PDU session.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    inputs: InputArgs,
    /// Only messages whose Call-ID contains this; repeatable
    #[arg(long, value_name = "TEXT")]
    call_id: Vec<String>,
    /// Only from this time: seconds as the ladder shows them, or a date and time
    #[arg(long, value_name = "TIME", value_parser = moment, allow_negative_numbers = true)]
    from: Option<Moment>,
    /// Only up to this time
    #[arg(long, value_name = "TIME", value_parser = moment, allow_negative_numbers = true)]
    to: Option<Moment>,
    /// Show findings in full, with the offending line and the clause
    #[arg(long, short)]
    verbose: bool,
    /// Replace all that is not known to be harmless by stand-ins
    #[arg(long)]
    redact: bool,
    #[command(flatten)]
    colour: ColourArgs,
    #[command(flatten)]
    cases: CaseArgs,
    #[command(flatten)]
    setup: SetupArgs,
}

fn moment(text: &str) -> Result<Moment, &'static str> {
    if let Some(seconds) = text.parse().ok().filter(|seconds: &f64| seconds.is_finite()) {
        return Ok(Moment::After(seconds));
    }
    let text = text.trim_end_matches(" UTC");
    let time = text.parse::<jiff::Timestamp>().or_else(|_| format!("{text}Z").parse());
    let nanoseconds = time.ok().and_then(|time| time.as_nanosecond().try_into().ok());
    nanoseconds.map(|nanoseconds| Moment::At(Timestamp(nanoseconds))).ok_or(
        "give seconds such as 12.5, or a time such as 2026-03-01T14:30:00 (UTC, unless it has an offset)",
    )
}

pub(super) fn run(arguments: Arguments) -> Outcome {
    let is_backwards = match (arguments.from, arguments.to) {
        (Some(Moment::After(from)), Some(Moment::After(to))) => from > to,
        (Some(Moment::At(from)), Some(Moment::At(to))) => from > to,
        _ => false,
    };
    if is_backwards {
        return Err(Failure::Usage("--from is later than --to\n  help: swap them".into()));
    }
    let input = arguments.inputs.single()?;
    let options = arguments.cases.apply(arguments.setup.options()?);
    let checker = super::checker(&Options { keep_messages: arguments.redact, ..options })?;
    let decoder = Decoder::open(&input, &checker.keyring)
        .map_err(|error| Failure::Usage(format!("{}: {error}", input.name())))?;
    let selection =
        Selection { call_ids: arguments.call_id, from: arguments.from, to: arguments.to };
    let style = Style { colour: arguments.colour.on_stdout(), verbose: arguments.verbose };
    let (mut accounting, mut shown) = (None, 0);
    print(style.colour, |out: &mut dyn Write| {
        // Redaction must have seen everything before anything is shown.
        let (mut held, mut held_unit) = (Vec::new(), "");
        let read = checker.ladders(decoder, &selection, &mut |ladder: Ladder, unit| {
            shown += ladder.rungs.len();
            if !arguments.redact {
                return ladder.write(unit, &style, out);
            }
            held_unit = unit;
            held.push(ladder);
            Ok(())
        });
        accounting = Some(read?);
        redact(&mut held);
        held.iter().try_for_each(|ladder| ladder.write(held_unit, &style, out))
    })?;
    Ok(accounting.map_or(0, |accounting| conclude(&input.name(), &accounting, shown)))
}
