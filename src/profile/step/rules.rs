//! The checks of a step: its default table, its own, and its specific contents.

use std::sync::Arc;

use super::StepCompiler;
use crate::profile::check::Setting;
use crate::profile::expand::Layered;
use crate::profile::{Check, Grade, Mistake, Party, Rules};
use crate::sip::Method;

impl<'f> StepCompiler<'_, 'f> {
    pub(super) fn rules(
        &self,
        written: &Layered<'f>,
        sender: Party,
        method: Method,
        status: Option<u16>,
    ) -> Result<Vec<Rules>, Mistake> {
        let defaults = self
            .tables
            .values()
            .filter(|table| !table.acceptance && !table.is_only_for_unlisted)
            .filter(|table| table.suite.is_none() || table.suite == self.suite)
            .filter_map(|table| Some((table.closeness(sender, method, status)?, table)));
        let (file, base) = written.base();
        let of_sender = self.tables.iter().filter(|(_, table)| table.sender == sender);
        let of_sender = of_sender.map(|(name, table)| (name.as_str(), table));
        let closest = defaults.max_by_key(|(closeness, table)| (*closeness, table.suite.is_some()));
        let table = match (written.text(|step| step.table.as_ref()), closest) {
            (Some((file, name)), _) => {
                file.source.choose(name, "table for this sender:", of_sender.clone())?
            }
            (None, Some((_, table))) => table,
            (None, None) => {
                return Err(file.mistake_in(
                    base,
                    "no table describes this message",
                    "write one with `message`",
                ));
            }
        };
        let (mut on, mut off) = (0, 0);
        for (file, text) in written.all(|step| &step.conditions) {
            let choices =
                table.conditions.iter().map(|condition| (condition.name.as_str(), condition.bit));
            let bit = file.source.choose(
                &text.piece(text.trim_start_matches('!')),
                &format!("condition of table `{}`:", table.name),
                choices,
            )?;
            (on, off) =
                if text.starts_with('!') { (on & !bit, off | bit) } else { (on | bit, off & !bit) };
        }
        let mut rules = vec![Rules::of(table, on, off, self.edition)];
        for (file, row) in written
            .all(|step| &step.check)
            .filter(|(_, row)| row.edition.is_none_or(|only| only == self.edition))
        {
            let setting = Setting {
                source: &file.source,
                conditions: &table.condition_names(),
                reference: &file.profile.reference,
                sender,
                network_grade: Grade::Stimulus,
            };
            rules[0]
                .checks
                .push(Arc::new(Check { cites_conditions: false, ..Check::compile(row, setting)? }));
            rules[0].own += 1;
        }
        for (file, name) in written.all(|step| &step.contents) {
            let table = file.source.choose(name, "table for this sender:", of_sender.clone())?;
            rules.push(Rules::of(table, 0, 0, self.edition).citing(&file.profile.reference));
        }
        for (file, name) in written.all(|step| &step.without) {
            let known = rules.iter().flat_map(|rules| {
                rules
                    .table
                    .checks
                    .iter()
                    .chain(&rules.checks)
                    .map(|check| check.id.as_str())
                    .chain([rules.table.name.as_str()])
            });
            file.source.choose(name, "table or check", known.map(|name| (name, ())))?;
            rules.retain(|rules| rules.table.name != **name);
            rules.iter_mut().for_each(|rules| rules.checks.retain(|check| check.id != **name));
        }
        rules.iter().try_for_each(|rules| super::signalling::ensure_fit(&rules.checks, None))?;
        Ok(rules)
    }
}
