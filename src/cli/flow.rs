//! `imstrace flow`

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::arguments::{CaseArgs, InputArgs, SetupArgs};
use super::destinations::{ColourArgs, by_extension, is_stdout, print};
use super::failure::{Failure, Outcome};
use super::messages::conclude;
use super::target::{Target, sources};
use crate::Options;
use crate::capture::Timestamp;
use crate::flow::{Moment, Selection};
use crate::net::Decoder;
use crate::report::ladder::{Ladder, page};
use crate::report::redact::{self, Redact, Redactor};
use crate::report::{Capture, Format, Style};

const EXAMPLES: &str = "\
Examples:
  imstrace flow lab.pcap
  imstrace flow lab.pcap -o ladder.html
  imstrace flow lab.pcap --ue 35622410-483840-0 --from 12.5 --to 60
  imstrace flow core.pcapng --call-id a84b4c76 --color always | less -R

A double line is a message inside the ESP of the IMS access, a dotted one a missing step.
SOS marks a NAS request for emergency service, and SIP on an emergency PDN or PDU session.";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Layout {
    /// For a terminal
    Text,
    /// One self-contained page, with the messages
    Html,
}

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
    /// Write to this file instead of standard output: .html for a page, .txt for text
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// What to write [default: by the extension of --output, else text]
    #[arg(long, value_enum)]
    format: Option<Layout>,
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

fn is_page(format: Option<Layout>, path: Option<&Path>) -> Result<bool, Failure> {
    let (None, Some(path)) = (format, path) else { return Ok(format == Some(Layout::Html)) };
    match by_extension(path) {
        Some(Format::Html) => Ok(true),
        Some(Format::Text) => Ok(false),
        _ => Err(Failure::Usage(format!(
            "cannot tell whether {} is to be a page or text\n  help: end the name in .html or .txt, or add --format",
            path.display()
        ))),
    }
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
    let path = arguments.output.as_deref().filter(|path| !is_stdout(path));
    let is_page = is_page(arguments.format, path)?;
    let sources = sources(std::slice::from_ref(&input), &options);
    let target = path.map(|path| Target::plan(path, &sources)).transpose()?;
    let checker =
        super::arguments::checker(&Options { keep_messages: arguments.redact, ..options })?;
    let name = input.name();
    let decoder = Decoder::open(&input, &checker.keyring)
        .map_err(|error| Failure::Usage(format!("{name}: {error}")))?;
    let Arguments { call_id: call_ids, from, to, verbose, redact, .. } = arguments;
    let selection = Selection { call_ids, from, to, with_messages: is_page };
    let style = match target {
        Some(_) => Style { verbose, ..Style::default() },
        None => arguments.colour.style(verbose),
    };
    let mut outcome = None;
    let draw = |show: &mut Show<'_>| {
        let mut rungs = 0;
        let capture = checker.ladders(decoder, &selection, &mut |ladder, unit| {
            rungs += ladder.rungs.len();
            show(ladder, unit)
        })?;
        outcome = Some((capture.accounting.clone(), rungs));
        io::Result::Ok(Capture { name: name.clone(), ..capture })
    };
    let write = |out: &mut dyn Write| {
        // Redaction must have seen everything before anything is shown.
        if redact {
            let mut ladders = Vec::new();
            let capture = draw(&mut |ladder, _| {
                ladders.push(ladder);
                Ok(())
            })?;
            let mut held = Held { ladders, capture };
            redact::redact(&mut held);
            let Held { ladders, capture } = held;
            return render(is_page, &capture.name, &style, out, |show| {
                ladders.into_iter().try_for_each(|ladder| show(ladder, capture.unit()))?;
                Ok(capture.clone())
            });
        }
        render(is_page, &name, &style, out, draw)
    };
    match &target {
        Some(target) => target.write(write)?,
        None => print(style.colour, write)?,
    }
    Ok(outcome.map_or(0, |(accounting, rungs)| conclude(&name, &accounting, rungs)))
}

/// Takes a ladder, and what its numbers count.
type Show<'a> = dyn FnMut(Ladder, &str) -> io::Result<()> + 'a;

fn render(
    is_page: bool,
    name: &str,
    style: &Style,
    out: &mut dyn Write,
    draw: impl FnOnce(&mut Show<'_>) -> io::Result<Capture>,
) -> io::Result<()> {
    match is_page {
        true => page::write(name, out, |page| draw(&mut |ladder, unit| page.add(&ladder, unit))),
        false => draw(&mut |ladder, unit| ladder.write(unit, style, out)).map(drop),
    }
}

struct Held {
    ladders: Vec<Ladder>,
    capture: Capture,
}

impl Redact for Held {
    fn visit(&mut self, redactor: &mut Redactor) {
        self.ladders.visit(redactor);
        self.capture.visit(redactor);
    }
}
