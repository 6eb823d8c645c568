//! Turns the flaws of a message into findings, and keeps one fault from being reported twice.

use super::inspection::{Inspection, quote};
use super::probe::Flaw;
use super::{Finding, Severity};

impl Inspection<'_> {
    /// `common` has the check, its severity and the frames.
    pub(super) fn add_flaws(&mut self, flaws: Vec<Flaw>, common: &Finding) {
        for flaw in flaws {
            let finding = Finding {
                severity: if flaw.is_slight { Severity::Warning } else { common.severity },
                field: flaw.field.map(str::to_owned),
                expected: flaw.expected,
                actual: quote(&flaw.actual),
                reference: flaw.reference.to_owned(),
                line: flaw.line.as_deref().map(quote),
                ..common.clone()
            };
            let is_said = |known: &Finding| {
                known.field == finding.field && known.severity >= finding.severity
            };
            if flaw.yields && self.findings.iter().any(is_said) {
                continue;
            }
            self.stand_ins.extend(flaw.yields.then(|| finding.clone()));
            self.findings.push(finding);
        }
    }

    /// Makes way for the finding of a row.
    pub(super) fn drop_stand_ins(&mut self, field: Option<&str>, severity: Severity) {
        self.findings.retain(|known| {
            known.field.as_deref() != field
                || known.severity > severity
                || !self.stand_ins.contains(known)
        });
    }
}
