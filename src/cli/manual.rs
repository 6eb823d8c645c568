//! Shell completions and the manual page.

use super::{Failure, Outcome};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Print the manual page
    Man,
}

pub(super) fn run(_: Command) -> Outcome {
    Err(Failure::Usage("not built yet".into()))
}
