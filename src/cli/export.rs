//! `imstrace export`

use std::fs::File;
use std::io::{self, IsTerminal, Write, stdin, stdout};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::arguments::{CaseArgs, InputArgs, SetupArgs};
use super::destinations::{is_stdout, print};
use super::failure::{Failure, Outcome, tell};
use super::messages::conclude;
use super::progress::with_progress;
use super::target::{Target, sources};
use crate::Options;
use crate::export::{Export, Exported, Selection};
use crate::input::Input;
use crate::net::Decoder;
use crate::report::redact::redact;
use crate::report::wording::count;

const EXAMPLES: &str = "\
Examples:
  imstrace export lab.pcap -o clear.pcapng
  imstrace export lab.pcap -o phone.pcapng --ue 35622410-483840-0
  imstrace export lab.pcap -o for-vendor.pcapng --redact
  imstrace export lab.pcap -o clear.pcapng --esp-sa esp_sa
  imstrace export lab.pcap -o - | wireshark -k -i -";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    inputs: InputArgs,
    /// The pcapng to write, or - for standard output
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    /// Leave out all but SIP, IKE, and radio and NAS signalling, as --ue does
    #[arg(long, alias = "signaling")]
    signalling: bool,
    /// Write SIP only, with stand-ins for all that is not known to be harmless
    #[arg(long, conflicts_with = "esp_sa")]
    redact: bool,
    /// Also write the keys of the SAs to this file, as Wireshark's esp_sa table
    #[arg(long, value_name = "FILE")]
    esp_sa: Option<PathBuf>,
    #[command(flatten)]
    cases: CaseArgs,
    #[command(flatten)]
    setup: SetupArgs,
}

/// `None` stands for standard output.
fn plan(path: &Path, sources: &[PathBuf]) -> Result<Option<Target>, Failure> {
    (!is_stdout(path)).then(|| Target::plan(path, sources)).transpose()
}

fn write<T>(
    target: Option<&Target>,
    content: impl FnOnce(&mut dyn Write) -> io::Result<T>,
) -> Result<T, Failure> {
    let Some(target) = target else {
        let mut value = None;
        print(false, |out| content(out).map(|written| value = Some(written)))?;
        return value.ok_or(Failure::Output(io::ErrorKind::BrokenPipe.into()));
    };
    target.write(content)
}

/// The input is read more than once, so whatever comes through a pipe goes into a file first.
fn make_repeatable(input: Input, copies: &mut Vec<TempPath>) -> io::Result<Input> {
    let mut pipe: Box<dyn io::Read> = match &input {
        Input::Stdin if !stdin().is_terminal() => Box::new(stdin().lock()),
        Input::File(path) if path.exists() && !path.is_file() && !path.is_dir() => {
            Box::new(File::open(path)?)
        }
        Input::Merged(parts) => {
            let parts = parts.iter().map(|part| make_repeatable(part.clone(), copies));
            return parts.collect::<Result<_, _>>().map(Input::Merged);
        }
        _ => return Ok(input),
    };
    let mut copy = tempfile::NamedTempFile::new()?;
    // What is no capture may never end, so the reader gets to see its beginning first.
    io::copy(&mut io::Read::take(&mut pipe, 1 << 20), &mut copy)?;
    let input = Input::File(copy.path().into());
    if Decoder::open(&input, &Default::default()).is_ok() {
        io::copy(&mut pipe, &mut copy)?;
    }
    copies.push(copy.into_temp_path());
    Ok(input)
}

pub(super) fn run(arguments: Arguments) -> Outcome {
    let input = arguments.inputs.single()?;
    let name = input.name();
    let options = arguments.cases.apply(arguments.setup.options()?);
    let keep_messages = arguments.redact;
    let checker = super::arguments::checker(&Options {
        brief: !keep_messages,
        keep_messages,
        ..options.clone()
    })?;
    let mut sources = sources(std::slice::from_ref(&input), &options);
    sources.extend(checker.config.keys.iter().cloned());
    let capture = plan(&arguments.output, &sources)?;
    let table = arguments.esp_sa.as_deref().map(|path| plan(path, &sources)).transpose()?;
    let table = table.map(|target| target.map(Target::for_secrets));
    let collides = match (&capture, &table) {
        (Some(capture), Some(Some(table))) => capture.collides_with(table),
        (capture, table) => capture.is_none() && matches!(table, Some(None)),
    };
    if collides {
        let mistake =
            "the capture and the keys would go to one place\n  help: give each its own file";
        return Err(Failure::Usage(mistake.into()));
    }
    if capture.is_none() && stdout().is_terminal() {
        let mistake = "a capture is not for a terminal\n  help: name a file with -o, or use a pipe";
        return Err(Failure::Usage(mistake.into()));
    }

    let mut copies = Vec::new();
    let input = make_repeatable(input, &mut copies).map_err(|error| {
        Failure::Usage(format!(
            "cannot copy {name} to a temporary file: {error}\n  help: save it as a file, or set TMPDIR"
        ))
    })?;
    let open = || {
        Decoder::open(&input, &checker.keyring)
            .map_err(|error| Failure::Usage(format!("{name}: {error}")))
    };
    let decoder = open()?;
    let inputs = std::slice::from_ref(&input);
    let mut report = with_progress(inputs, |progress| checker.check_inputs(inputs, progress));
    let mut accounts = report.captures.iter().map(|capture| &capture.accounting);
    if let Some(Some(damage)) = accounts.find(|it| it.is_partly_judged).map(|it| &it.damage) {
        return Err(Failure::Usage(format!("{name}: nothing is exported, since {damage}")));
    }
    let selection = match &checker.filter {
        Some(filter) => Some(Selection::of(open()?, filter).ok_or_else(|| {
            Failure::Usage(format!(
                "{name}: no phone matches --ue {}\n  help: `imstrace flow` names the phones",
                filter.0
            ))
        })?),
        None => None,
    };
    let export =
        Export { signalling_only: arguments.signalling, selection, wants_keys: table.is_some() };
    // An export names no input, and the name of a temporary copy would take stand-ins.
    report.captures.iter_mut().for_each(|capture| capture.name.clear());
    report.results.iter_mut().for_each(|attempt| attempt.capture.clear());
    let redactor = arguments.redact.then(|| redact(&mut report));
    let Exported { messages, other_packets, left_out, cut_bodies, esp_sa, accounting } =
        write(capture.as_ref(), |out| export.write(decoder, &report, redactor, out))?;
    let findings: usize = report.results.iter().map(|attempt| attempt.findings.len()).sum();
    let mut written = format!(
        "{}, {} and {}",
        count(messages, "SIP message"),
        count(other_packets, "other packet"),
        count(findings, "finding")
    );
    if let Some(table) = &table {
        write(table.as_ref(), |out| esp_sa.iter().try_for_each(|line| writeln!(out, "{line}")))?;
        written += &format!("; the keys of {}", count(esp_sa.len(), "SA"));
    }
    tell("exported", &written);
    if left_out > 0 {
        let packets = count(left_out, "packet");
        tell("note", &format!("--redact left out {packets}: media, IKE, NAS and all else but SIP"));
    }
    if cut_bodies > 0 {
        let messages = count(cut_bodies, "message");
        tell("note", &format!("--redact left out the body of {messages}, for its encoding"));
    }
    Ok(conclude(&name, &accounting, messages + other_packets))
}
