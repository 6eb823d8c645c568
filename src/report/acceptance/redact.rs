//! What `--redact` does to the records.

use crate::judge::acceptance::{Origin, Records};
use crate::report::Report;
use crate::report::redact::{Redact, Redactor, Secret, redact};

pub(super) fn apply(report: &mut Report, records: &mut Records) {
    redact(&mut Both(report, records));
    report.redacted = true;
}

/// Redacted together, so that a value has the same alias in both.
struct Both<'a>(&'a mut Report, &'a mut Records);

impl Redact for Both<'_> {
    fn visit(&mut self, redactor: &mut Redactor) {
        self.0.visit(redactor);
        for registration in &mut self.1.registrations {
            registration.origin.visit(redactor);
            redactor.texts(&mut registration.ending.cause);
        }
        for call in &mut self.1.calls {
            call.origin.visit(redactor);
            call.end_position = None;
            call.end_cell.iter_mut().for_each(|cell| redactor.secret(Secret::Cell, cell));
            call.other_phones.iter_mut().for_each(|name| redactor.phone(name));
            redactor.identity(&mut call.peer);
            redactor.texts([&mut call.call_id].into_iter().chain(&mut call.ending.cause));
        }
    }
}

impl Redact for Origin {
    fn visit(&mut self, redactor: &mut Redactor) {
        redactor.text(&mut self.capture);
        redactor.phone(&mut self.phone);
        self.cell.iter_mut().for_each(|cell| redactor.secret(Secret::Cell, cell));
        self.position = None;
    }
}
