//! The command line: arguments in, exit status out.

mod accept;
mod arguments;
mod cases;
mod check;
mod destinations;
mod export;
mod failure;
mod flow;
mod keys;
mod manual;
mod merge;
mod messages;
mod output;
mod progress;
mod target;
mod typed;
mod width;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use failure::{Failure, tell, tell_lines};

const EXAMPLES: &str = "\
Examples:
  imstrace check lab.pcap                       Detect the test cases, and judge them
  imstrace check lab.pcap --case 11.6           Judge one case
  imstrace check archive/ -o report.html -o junit.xml
  imstrace accept logs/                         Hold drive-test logs against thresholds
  imstrace flow lab.pcap                        Show the ladder
  imstrace cases invite.from.anonymous          Explain a check

Exit status: 0 all passed, 1 something failed, 2 bad usage or an unreadable input,
3 inconclusive, an attempt or input without evidence, or nothing to judge.";

/// Judges the IMS emergency-call and eCall test cases of 3GPP TS 34.229 from packet captures
#[derive(Parser)]
#[command(name = "imstrace", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Judge conformance test cases
    Check(check::Arguments),
    /// Judge every registration and call on a live network, against thresholds
    Accept(accept::Arguments),
    /// Show a ladder diagram for each phone
    Flow(flow::Arguments),
    /// Print the SIP messages of a capture
    Messages(messages::Arguments),
    /// Write a pcapng in clear, with findings as packet comments
    Export(export::Arguments),
    /// List the test cases, or explain a case or a check
    Cases(cases::Arguments),
    /// Join the JSON reports of several runs
    Merge(merge::Arguments),
    #[command(flatten)]
    Manual(manual::Command),
}

fn parse() -> Cli {
    let mut program = Cli::command();
    let words = typed::with_command(std::env::args_os().collect(), &program);
    if typed::has_stray_key(&words, &program) {
        tell(
            "error",
            "a key is given in place of an input\n  help: put --k, --op or --opc before each key",
        );
        std::process::exit(2);
    }
    let matches = program.try_get_matches_from_mut(typed::with_tidy_lists(words));
    let parsed = matches.and_then(|mut matches| Cli::from_arg_matches_mut(&mut matches));
    parsed.unwrap_or_else(|error| {
        if error.use_stderr() && width::of_stderr().is_some() {
            tell_lines(&error.render().to_string());
            std::process::exit(error.exit_code());
        }
        error.exit()
    })
}

/// Runs the `imstrace` program with the process's arguments.
pub fn main() -> ExitCode {
    let outcome = match parse().command {
        Command::Check(arguments) => check::run(arguments),
        Command::Accept(arguments) => accept::run(arguments),
        Command::Flow(arguments) => flow::run(arguments),
        Command::Messages(arguments) => messages::run(arguments),
        Command::Export(arguments) => export::run(arguments),
        Command::Cases(arguments) => cases::run(arguments),
        Command::Merge(arguments) => merge::run(arguments),
        Command::Manual(command) => manual::run(command, Cli::command()),
    };
    ExitCode::from(match outcome {
        Ok(status) => status,
        // Whoever reads the output has seen enough.
        Err(Failure::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => 0,
        Err(failure) => {
            tell("error", &failure.to_string());
            2
        }
    })
}
