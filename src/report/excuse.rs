//! Which findings a waiver or a baseline can take off the run.

use crate::judge::{Finding, Severity};

/// An inconclusive finding is a lack of evidence, which neither a waiver nor a baseline makes up for.
pub(super) fn is_excusable(finding: &Finding) -> bool {
    finding.severity != Severity::Inconclusive
}

pub(super) fn is_excused(finding: &Finding) -> bool {
    is_excusable(finding) && (finding.waived.is_some() || finding.in_baseline)
}
