//! The report as JSON.

use std::io::{self, BufRead, Write};

use schemars::JsonSchema;
use serde::Serialize;

use super::acceptance::{Acceptance, Judgement, Survey};
use super::inert::is_active;
use super::model::SCHEMA;
use super::{Report, Summary};
use crate::wide::Wide;

/// The results of one run of `imstrace check` or `imstrace accept`.
#[derive(Serialize, JsonSchema)]
#[schemars(title = "imstrace report")]
struct Document<'a> {
    #[serde(flatten)]
    report: &'a Report,
    #[serde(flatten)]
    judgement: Option<Judgement<'a>>,
    summary: Summary,
    /// 0: all passed; 1: something failed; 2: an unreadable input; 3: inconclusive.
    exit_status: u8,
    /// The program and its version.
    generator: &'static str,
}

pub(super) const GENERATOR: &str = concat!("imstrace ", env!("CARGO_PKG_VERSION"));

pub(super) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let overall = report.overall();
    let (summary, exit_status) = (overall.summary, overall.exit_status());
    let judgement = overall.acceptance.as_ref().map(Acceptance::judgement);
    write_value(&Document { report, judgement, summary, exit_status, generator: GENERATOR }, out)
}

impl Report {
    fn has_its_calls(&self) -> bool {
        match &self.survey {
            Some(survey) => survey.fits(self.results.len()),
            None => !self.results.iter().any(|result| result.case.starts_with("accept/")),
        }
    }

    /// Reads what `--format json` wrote. The error gives the cause and a remedy.
    pub fn from_json(mut input: impl BufRead) -> Result<Report, String> {
        const REMEDY: &str = "write one with `imstrace check -o FILE.json`";
        let start = input.fill_buf().map_err(|error| format!("{error}; check the name"))?;
        let parsed: serde_json::Result<Report> = match start {
            [] => return Err(format!("it is empty, and no JSON report; {REMEDY}")),
            // As Windows PowerShell redirects output.
            [0xff, 0xfe, ..] => {
                let mut bytes = Vec::new();
                input.read_to_end(&mut bytes).map_err(|error| error.to_string())?;
                serde_json::from_str(&Wide::UTF16_LE.lossy(&bytes[2..]))
            }
            [0xef, 0xbb, 0xbf, ..] => {
                input.consume(3);
                serde_json::from_reader(input)
            }
            _ => serde_json::from_reader(input),
        };
        match parsed {
            // Its results can all pass while a threshold is missed.
            Ok(report) if report.schema == SCHEMA && !report.has_its_calls() => {
                Err("it is a report of `accept` whose calls cannot be read; write it again"
                    .to_owned())
            }
            Ok(mut report) if report.schema == SCHEMA => {
                report.survey.iter_mut().for_each(Survey::complete_older);
                report.hold_to_proof();
                Ok(report)
            }
            Ok(report) => Err(format!(
                "it has schema {}, and this imstrace reads {SCHEMA}; use the version that wrote it",
                report.schema
            )),
            Err(error) if error.is_eof() => {
                Err(format!("the report is cut off at line {}; write it again", error.line()))
            }
            Err(error) if error.to_string().starts_with("invalid unicode") => Err(format!(
                "line {} is not UTF-8, as after redirection in a legacy code page; {REMEDY}",
                error.line()
            )),
            Err(error) => Err(format!("it is no JSON report of `check` ({error}); {REMEDY}")),
        }
    }
}

/// Indented JSON that is safe to print on a terminal.
pub(crate) fn write_value(value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    serde_json::to_writer_pretty(Escaping { out, in_html: false }, value)?;
    out.write_all(b"\n")
}

/// Compact JSON that cannot end the `script` element that holds it.
pub(super) fn write_embedded(value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    Ok(serde_json::to_writer(Escaping { out, in_html: true }, value)?)
}

/// Escapes what JSON allows in strings but a terminal or browser would act on. The serialiser
/// writes whole characters, and these occur only inside strings.
struct Escaping<'a> {
    out: &'a mut dyn Write,
    in_html: bool,
}

impl Write for Escaping<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let in_html = self.in_html;
        let is_plain = |byte: &u8| *byte < 0x7f && !(in_html && *byte == b'<');
        if bytes.iter().all(is_plain) {
            return self.out.write_all(bytes).map(|()| bytes.len());
        }
        let mut rest = std::str::from_utf8(bytes).map_err(io::Error::other)?;
        let is_unsafe = |c: char| is_active(c) || in_html && c == '<';
        while let Some((at, found)) = rest.match_indices(is_unsafe).next() {
            self.out.write_all(&rest.as_bytes()[..at])?;
            found.encode_utf16().try_for_each(|unit| write!(self.out, "\\u{unit:04x}"))?;
            rest = &rest[at + found.len()..];
        }
        self.out.write_all(rest.as_bytes()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn published_schema_is_current() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/report.schema.json");
        let schema = serde_json::to_string_pretty(&schemars::schema_for!(Document)).unwrap() + "\n";
        if std::env::var_os("UPDATE_DOCS").is_some() {
            std::fs::write(path, &schema).unwrap();
        }
        let published = std::fs::read_to_string(path).unwrap().replace("\r\n", "\n");
        assert!(published == schema, "{path} is stale: run UPDATE_DOCS=1 cargo test");
    }

    #[test]
    fn escaping_keeps_the_value() {
        let (text, mut written) = ("</script>\x1b\x7f\u{9b}\u{202e}\u{e0041}ü", Vec::new());
        write_embedded(&text, &mut written).unwrap();
        let written = String::from_utf8(written).unwrap();
        assert_eq!(written, r#""\u003c/script>\u001b\u007f\u009b\u202e\udb40\udc41ü""#);
        assert_eq!(serde_json::from_str::<String>(&written).unwrap(), text);
    }
}
