//! Where reports go, and in which formats.

use std::io::{BufWriter, Write, stdout};

use super::{Failure, Outcome};
use crate::capture::Input;
use crate::report::{self, Format, Report, Style};

#[derive(clap::Args)]
#[command(next_help_heading = "Reports")]
pub(super) struct OutputArgs {
    /// The kind of report
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

pub(super) struct Outputs {
    format: Format,
}

impl OutputArgs {
    /// Refuses what cannot work before any capture is read.
    pub(super) fn plan(&self, _inputs: &[Input]) -> Result<Outputs, Failure> {
        Ok(Outputs { format: self.format })
    }
}

impl Outputs {
    pub(super) fn need_messages(&self) -> bool {
        self.format == Format::Html
    }

    /// No report shows the steps of attempts that pass, if there are many.
    pub(super) fn are_brief(&self) -> bool {
        self.format == Format::Text
    }

    pub(super) fn deliver(&self, report: Report) -> Outcome {
        let mut out = BufWriter::new(stdout().lock());
        report::write(&report, self.format, &Style::default(), &mut out)?;
        out.flush()?;
        Ok(report.exit_status())
    }
}
