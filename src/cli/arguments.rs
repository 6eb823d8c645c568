//! The arguments that several commands share.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::failure::{Failure, tell};
use super::keys::KeyArgs;
use crate::input::{Input, find_inputs};
use crate::{Checker, Options};

#[derive(clap::Args)]
pub(super) struct InputArgs {
    /// Captures, logs, folders of them, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    pub paths: Vec<PathBuf>,
    /// Treat all inputs as one capture: ring buffers, several taps
    #[arg(long)]
    merge: bool,
    /// How many threads to use [default: one per core]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
}

impl InputArgs {
    /// The inputs, and notes on the files that folders held besides. Also applies `--jobs`.
    pub(super) fn resolve(&self) -> Result<(Vec<Input>, Vec<String>), Failure> {
        if let Some(jobs) = self.jobs {
            let pool =
                rayon::ThreadPoolBuilder::new().num_threads(jobs.get().min(256)).build_global();
            pool.map_err(|error| {
                Failure::Usage(format!(
                    "cannot start {jobs} threads: {error}\n  help: ask for fewer with --jobs"
                ))
            })?;
        }
        let (inputs, notes) = find_inputs(&super::typed::expanded(&self.paths));
        Ok((
            if self.merge && inputs.len() > 1 { vec![Input::Merged(inputs)] } else { inputs },
            notes,
        ))
    }

    /// For a command that takes one capture.
    pub(super) fn single(&self) -> Result<Input, Failure> {
        let (mut inputs, notes) = self.resolve()?;
        notes.iter().for_each(|note| tell("note", note));
        match inputs.len() {
            1 => Ok(inputs.remove(0)),
            count => Err(Failure::Usage(format!(
                "this command takes one capture, and there are {count}\n  help: name one, or add --merge"
            ))),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum EditionArg {
    /// A draft where a case has one (`cases` marks it "two editions"), else V17.0.0
    Draft,
    /// V17.0.0 for all
    V17,
}

/// Which cases to judge.
#[derive(clap::Args)]
pub(super) struct CaseArgs {
    /// Judge these cases, by id or number, with commas or repeated. Without it, cases are detected
    #[arg(long = "case", value_name = "ID", value_delimiter = ',')]
    cases: Vec<String>,
    /// Detect the cases of these suites, with commas or repeated [default: emergency]
    #[arg(long = "suite", value_name = "NAME", value_delimiter = ',')]
    #[arg(value_parser = ["emergency", "registration", "calls", "all"])]
    suites: Vec<String>,
    /// Which text of the specification to follow
    #[arg(long, value_enum, default_value = "draft")]
    edition: EditionArg,
}

impl CaseArgs {
    pub(super) fn apply(&self, options: Options) -> Options {
        Options {
            cases: self.cases.clone(),
            suites: self.suites.clone(),
            published_edition: self.edition == EditionArg::V17,
            ..options
        }
    }
}

/// Whose messages to read, and what is known beforehand.
#[derive(clap::Args)]
pub(super) struct SetupArgs {
    /// Only this phone: address, IMEI or identity
    #[arg(long, value_name = "X")]
    ue: Option<String>,
    /// TOML with capabilities, lab values, keys, waivers and thresholds
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The day against which waivers expire [default: the system's, in UTC]
    #[arg(long, value_name = "YYYY-MM-DD")]
    today: Option<String>,
    /// A folder of your own profiles, beside the built-in ones; repeatable
    #[arg(long, value_name = "DIR")]
    profiles: Vec<PathBuf>,
    #[command(flatten)]
    keys: KeyArgs,
}

impl SetupArgs {
    pub(super) fn options(&self) -> Result<Options, Failure> {
        self.keys.apply(Options {
            ue: self.ue.clone(),
            config: self.config.clone(),
            today: self.today.clone(),
            profiles: self.profiles.clone(),
            ..Options::default()
        })
    }
}

/// Loads what a run needs, and warns of what in the config was probably not meant.
pub(super) fn checker(options: &Options) -> Result<Checker, Failure> {
    let checker = Checker::new(options)?;
    checker.config.warnings.iter().for_each(|warning| tell("warning", warning));
    Ok(checker)
}
