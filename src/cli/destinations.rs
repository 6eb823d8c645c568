//! Where reports go, and in which formats.

use std::io::{self, BufWriter, Write, stdout};
use std::path::{Path, PathBuf};

use anstream::{AutoStream, ColorChoice};
use clap::ValueEnum;

use super::failure::{Failure, Outcome, tell};
use super::target::{BUFFER_BYTES, Target};
use crate::report::{Capture, Format, Style};

/// File name extensions, in lower case, and what each stands for.
const EXTENSIONS: [(&str, Format); 8] = [
    ("txt", Format::Text),
    ("json", Format::Json),
    ("xml", Format::Junit),
    ("html", Format::Html),
    ("htm", Format::Html),
    ("md", Format::Markdown),
    ("csv", Format::Csv),
    ("geojson", Format::Geojson),
];

#[derive(clap::Args)]
pub(super) struct ColourArgs {
    /// When to use colours; auto means on a terminal, unless NO_COLOR is set
    #[arg(long, alias = "colour", value_enum, value_name = "WHEN", default_value = "auto")]
    color: clap::ColorChoice,
}

impl ColourArgs {
    /// How text is to look on standard output.
    pub(super) fn style(&self, verbose: bool) -> Style {
        let colour = match self.color {
            clap::ColorChoice::Auto => AutoStream::choice(&stdout()) != ColorChoice::Never,
            choice => choice == clap::ColorChoice::Always,
        };
        Style { colour, verbose, width: super::width::of_stdout().unwrap_or(Style::FULL_WIDTH) }
    }
}

/// Writes to standard output. That its reader has left is no failure.
pub(super) fn print(
    colour: bool,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    // Only colour needs a Windows console to be set up; nothing needs to be stripped.
    let choice = if colour { ColorChoice::Always } else { ColorChoice::AlwaysAnsi };
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, AutoStream::new(stdout().lock(), choice));
    unless_pipe_closed(content(&mut out).and_then(|()| out.flush()).map_err(Failure::Output))
}

fn unless_pipe_closed(result: Result<(), Failure>) -> Result<(), Failure> {
    match result {
        Err(Failure::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => other,
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reports")]
pub(super) struct DestinationArgs {
    /// The kind of report: of the --output in the same position, or else of standard output
    #[arg(long, value_enum)]
    format: Vec<Format>,
    /// Also write a report to this file, in the format of its extension; repeatable
    #[arg(long, short, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// Show everything in full, however much there is
    #[arg(long, short)]
    verbose: bool,
    /// Write the files only, with no text report on standard output
    #[arg(long, short)]
    quiet: bool,
    #[command(flatten)]
    colour: ColourArgs,
}

pub(super) struct Destinations {
    files: Vec<(Format, Target)>,
    stdout: Option<Format>,
    style: Style,
}

fn name_of(format: Format) -> String {
    format.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

pub(super) fn by_extension(path: &Path) -> Option<Format> {
    let extension = path.extension()?;
    let mut known = EXTENSIONS.iter();
    known.find(|(name, _)| extension.eq_ignore_ascii_case(name)).map(|(_, format)| *format)
}

pub(super) fn is_stdout(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1"].iter().any(|name| path.as_os_str() == *name)
}

impl DestinationArgs {
    /// Refuses what cannot work before any capture is read. No report replaces one of `sources`.
    pub(super) fn plan(&self, sources: &[PathBuf]) -> Result<Destinations, Failure> {
        let style = self.colour.style(self.verbose);
        let mut planned = Destinations { files: Vec::new(), stdout: None, style };
        for (format, path) in self.pairs()? {
            let is_taken = if is_stdout(path) {
                planned.stdout.replace(format).is_some()
            } else {
                let target = Target::plan(path, sources)?;
                let is_taken = planned.files.iter().any(|(_, other)| other.collides_with(&target));
                planned.files.push((format, target));
                is_taken
            };
            if is_taken {
                return Err(Failure::Usage(format!(
                    "two reports would go to {}\n  help: give each its own --output",
                    path.display()
                )));
            }
        }
        planned.stdout = planned.stdout.or((!self.quiet).then(Format::default));
        Ok(planned)
    }

    fn pairs(&self) -> Result<Vec<(Format, &Path)>, Failure> {
        let paths = self.output.iter().map(PathBuf::as_path);
        if self.format.len() == self.output.len() {
            let pairs: Vec<_> = self.format.iter().copied().zip(paths).collect();
            for (format, path) in &pairs {
                if by_extension(path).is_some_and(|named| named != *format) {
                    let (path, format) = (path.display(), name_of(*format));
                    tell("warning", &format!("{path} gets {format}, as --format says"));
                }
            }
            return Ok(pairs);
        }
        if self.format.len() > 1 {
            return Err(Failure::Usage(format!(
                "there are {} of --format and {} of --output\n  help: give one --output for each \
                 --format, with - for standard output",
                self.format.len(),
                self.output.len()
            )));
        }
        let (spare, mut pairs) = (self.format.first().copied(), Vec::new());
        for path in paths.clone() {
            let format = by_extension(path).or(spare).or(is_stdout(path).then(Format::default));
            let format = format.ok_or_else(|| {
                let known: Vec<_> = EXTENSIONS.iter().map(|(name, _)| *name).collect();
                Failure::Usage(format!(
                    "cannot tell the format of {}\n  help: add --format, or end the name in .{}",
                    path.display(),
                    known.join(", .")
                ))
            })?;
            pairs.push((format, path));
        }
        if paths.map(by_extension).all(|format| format.is_some()) {
            pairs.extend(spare.map(|format| (format, Path::new("-"))));
        }
        Ok(pairs)
    }
}

impl Destinations {
    pub(super) fn formats(&self) -> impl Iterator<Item = Format> {
        self.files.iter().map(|(format, _)| *format).chain(self.stdout)
    }

    pub(super) fn is_verbose(&self) -> bool {
        self.style.verbose
    }

    /// Writes every report with `render`, and names the unreadable `captures` on stderr.
    /// The outcome is `status`, or 2 if a report could not be written.
    pub(super) fn deliver(
        &self,
        captures: &[Capture],
        status: u8,
        render: impl Fn(Format, &Style, &mut dyn Write) -> io::Result<()>,
    ) -> Outcome {
        let plain = Style { verbose: self.style.verbose, ..Style::default() };
        // Files first, so that they are there however long a pager holds the rest up.
        let write = |(format, target): &(Format, Target)| {
            unless_pipe_closed(target.write(|out| render(*format, &plain, out))).err()
        };
        let mut failures: Vec<_> = self.files.iter().filter_map(write).collect();
        // If no input could be opened, text would only repeat the errors.
        let is_void = !captures.is_empty()
            && captures.iter().all(|input| input.error.is_some() && input.accounting.frames == 0);
        if let Some(format) = self.stdout.filter(|format| !is_void || *format != Format::default())
        {
            failures.extend(print(self.style.colour, |out| render(format, &self.style, out)).err());
        }
        for capture in captures {
            if let Some(fault) = capture.fault() {
                tell("error", &format!("{}: {fault}", capture.name));
            }
        }
        failures.iter().for_each(|failure| tell("error", &failure.to_string()));
        Ok(if failures.is_empty() { status } else { 2 })
    }
}
