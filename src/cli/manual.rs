//! Shell completions and the manual page.

use std::io::{self, Write};

use clap_mangen::Man;

use super::destinations::print;
use super::failure::Outcome;

const COMPLETION_EXAMPLES: &str = "\
Examples:
  imstrace completions bash > ~/.local/share/bash-completion/completions/imstrace
  imstrace completions zsh > ~/.zfunc/_imstrace
  imstrace completions fish > ~/.config/fish/completions/imstrace.fish";

const MAN_EXAMPLES: &str = "\
Examples:
  imstrace man | man -l -
  imstrace man > ~/.local/share/man/man1/imstrace.1";

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Print the completion script for a shell
    #[command(after_help = COMPLETION_EXAMPLES)]
    Completions {
        /// The shell that is to load it
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    #[command(after_help = MAN_EXAMPLES)]
    Man,
}

pub(super) fn run(command: Command, mut program: clap::Command) -> Outcome {
    let mut text = Vec::new();
    match command {
        // It panics on a closed pipe, so it gets a buffer.
        Command::Completions { shell } => {
            clap_complete::generate(shell, &mut program, "imstrace", &mut text)
        }
        Command::Man => manual(program, &mut text)?,
    }
    print(false, |out| out.write_all(&text))?;
    Ok(0)
}

/// One page, with a section for each command.
fn manual(program: clap::Command, out: &mut Vec<u8>) -> io::Result<()> {
    let mut program = program.disable_help_subcommand(true);
    program.build();
    let page = Man::new(program.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    writeln!(out, ".SH SYNOPSIS\n\\fBimstrace\\fR \\fICOMMAND\\fR [\\fIOPTIONS\\fR]")?;
    writeln!(out, ".SH DESCRIPTION")?;
    verbatim(program.get_after_help(), out)?;
    for command in program.get_subcommands_mut() {
        writeln!(out, ".SH \"IMSTRACE {}\"", command.get_name().to_uppercase())?;
        verbatim(command.get_about(), out)?;
        verbatim(Some(&command.render_usage()), out)?;
        let mut options = Vec::new();
        Man::new(command.clone()).render_options_section(&mut options)?;
        out.extend(String::from_utf8_lossy(&options).replace("\n.SH ", "\n.SS ").bytes());
        verbatim(command.get_after_help(), out)?;
    }
    page.render_version_section(out)
}

/// A paragraph that keeps its lines.
fn verbatim(text: Option<&clap::builder::StyledStr>, out: &mut Vec<u8>) -> io::Result<()> {
    writeln!(out, ".PP\n.nf")?;
    for line in text.map(ToString::to_string).unwrap_or_default().lines() {
        let line = line.replace('\\', "\\e").replace('-', "\\-").replace('\'', "\\(aq");
        writeln!(out, "\\&{line}")?;
    }
    writeln!(out, ".fi")
}
