//! The checks of a step of radio and NAS signalling.

use std::sync::Arc;

use super::StepCompiler;
use crate::profile::check::Setting;
use crate::profile::expand::Layered;
use crate::profile::{Check, Grade, Mistake, Party, Place, Probe, SignalStep};

/// Whether each field that a probe looks at is in this kind of step. `None` stands for SIP.
fn fits(probe: &Probe, step: Option<SignalStep>) -> bool {
    let is_in_step = match probe.field.place {
        Place::Signal(field) => step.is_some_and(|step| field.is_in(step)),
        _ => step.is_none(),
    };
    is_in_step && probe.given.iter().chain(&probe.unless).all(|nested| fits(nested, step))
}

pub(super) fn ensure_fit(checks: &[Arc<Check>], step: Option<SignalStep>) -> Result<(), Mistake> {
    let Some(check) = checks.iter().find(|check| !fits(&check.probe, step)) else { return Ok(()) };
    let (source, id) = &check.origin;
    Err(source.mistake(
        id,
        "this check looks at a field that its step does not have",
        "each `signalling` step has its own fields, and SIP steps have the others: see docs/profiles.md",
    ))
}

impl<'f> StepCompiler<'_, 'f> {
    pub(super) fn signal_checks(
        &self,
        written: &Layered<'f>,
        step: SignalStep,
    ) -> Result<Vec<Arc<Check>>, Mistake> {
        // Each with the name of its table.
        let mut checks = Vec::new();
        for (file, name) in written.all(|step| &step.contents) {
            let tables = self.tables.iter().map(|(name, table)| (name.as_str(), table));
            let table = file.source.choose(name, "table", tables)?;
            checks.extend(table.checks.iter().map(|it| (table.name.as_str(), Arc::clone(it))));
        }
        for (file, row) in written.all(|step| &step.check) {
            let setting = Setting {
                source: &file.source,
                conditions: &[],
                reference: &file.profile.reference,
                sender: Party::Ue,
                network_grade: Grade::Stimulus,
            };
            checks.push(("", Arc::new(Check::compile(row, setting)?)));
        }
        for (file, name) in written.all(|step| &step.without) {
            let known = checks.iter().flat_map(|(table, check)| [*table, check.id.as_str()]);
            file.source.choose(name, "table or check", known.map(|name| (name, ())))?;
            checks.retain(|(table, check)| **table != **name && check.id != **name);
        }
        let mut checks: Vec<_> = checks.into_iter().map(|(_, check)| check).collect();
        checks.retain(|check| check.edition.is_none_or(|only| only == self.edition));
        ensure_fit(&checks, Some(step))?;
        Ok(checks)
    }
}
