//! Compiles the steps of a case in order, so that each can refer to those before it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Action, CaseStep, Forbidden, Scope, StatedLimits, Variant, Window};
use crate::profile::expand::Layered;
use crate::profile::file::File;
use crate::profile::{
    Edition, Field, Grade, Mistake, Probe, Rules, Security, Starts, Suite, Table, Text, syntax,
};

pub(in crate::profile) struct StepCompiler<'c, 'f> {
    pub written: &'c [Layered<'f>],
    pub tables: &'c BTreeMap<String, Arc<Table>>,
    pub edition: Edition,
    /// `None` while it is not known yet.
    pub suite: Option<Suite>,
    /// The steps before the one at hand.
    pub done: Vec<CaseStep>,
}

impl<'f> StepCompiler<'_, 'f> {
    pub(in crate::profile) fn compile_next(&mut self) -> Result<(), Mistake> {
        let index = self.done.len();
        let written = &self.written[index];
        let (file, base) = written.base();
        let (sender, action, methods, label) = self.action(written)?;
        let earlier = |key: fn(&'f syntax::Step) -> Option<&'f Text>| {
            written.text(key).map(|(file, name)| self.earlier(file, name)).transpose()
        };
        let window = written
            .text(|step| step.window.as_ref().map(|window| &window.from))
            .zip(written.value(|step| step.window.as_ref()));
        let stated_limits =
            window.map(|((file, _), window)| stated_limits(file, window)).transpose()?.flatten();
        let window = window
            .map(|((file, from), window)| {
                self.earlier(file, from).map(|from| Window {
                    from,
                    min: window.min,
                    max: window.max.unwrap_or(if window.max_from.is_some() { 0 } else { u32::MAX }),
                })
            })
            .transpose()?;
        if matches!(action, Action::Silence { .. } | Action::Forbid(Forbidden { until: None, .. }))
            && !window.is_some_and(Window::has_end)
        {
            return Err(file.mistake_in(
                base,
                "this step has no end",
                "give it a `window` with a `max`, or with `forbid` an `until`",
            ));
        }
        let preamble = written.value(|step| step.preamble).unwrap_or(false);
        let status = if let Action::Response { status, .. } = action { Some(status) } else { None };
        let variant = |method| {
            Ok(Variant {
                method,
                rules: sender
                    .filter(|_| !preamble)
                    .map_or(Ok(Vec::new()), |sender| self.rules(written, sender, method, status))?,
            })
        };
        let variants: Vec<Variant> =
            methods.into_iter().map(variant).collect::<Result<_, Mistake>>()?;
        let checks = variants
            .iter()
            .take(1)
            .flat_map(|variant| &variant.rules)
            .flat_map(|rules| &rules.checks);
        let default_message = variants.first().and_then(|variant| variant.rules.first());
        let hints = default_message.into_iter().flat_map(Rules::signs).collect();
        let such_as = written.all(|step| &step.such_as);
        let such_as = such_as.map(|(file, row)| Probe::compile(row, &[], &file.source));
        let step = CaseStep {
            needed_if: self.tests_of_steps(written, |step| &step.needed_if)?,
            applies_if: self.tests_of_steps(written, |step| &step.applies_if)?,
            signal_checks: match action {
                Action::Signalling { kind, .. } => self.signal_checks(written, kind)?,
                _ => Vec::new(),
            },
            stated_limits,
            such_as: such_as.collect::<Result<_, _>>()?,
            id: written.id.clone().unwrap_or_else(|| "-".to_owned()),
            label,
            sender,
            stimuli: checks
                .filter(|check| check.grade == Grade::Stimulus && !check.cites_conditions)
                .cloned()
                .collect(),
            variants,
            hints,
            shows: signs_of_capabilities(written)?,
            after: earlier(|step| step.after.as_ref())?,
            only_if: earlier(|step| step.only_if.as_ref())?,
            only_with: written.value(|step| step.only_with),
            window,
            security: written
                .value(|step| step.security)
                .or(self.done.last().map(|step| step.security))
                .unwrap_or(Security::Ipsec),
            purpose: written.value(|step| step.purpose),
            purpose_of: written
                .layers
                .iter()
                .flat_map(|(_, step)| step.purpose_of.clone())
                .collect(),
            optional: written.value(|step| step.optional).unwrap_or(false),
            any_order: written.value(|step| step.any_order).unwrap_or(false),
            by_user: written.value(|step| step.by_user).unwrap_or(false),
            preamble,
            emergency: match action {
                Action::Request(Scope::Starts(starts)) => matches!(
                    starts,
                    Starts::EmergencyRegistration
                        | Starts::EmergencyReregistration
                        | Starts::EmergencyCall
                ),
                Action::Request(Scope::Within(other) | Scope::Acknowledges(other))
                | Action::Response { to: other, .. } => self.done[other].emergency,
                _ => false,
            },
            reference: written.value(|step| step.reference.clone()),
            action,
        };
        self.done.push(step);
        Ok(())
    }

    fn tests_of_steps(
        &self,
        written: &Layered<'f>,
        key: fn(&syntax::Step) -> &BTreeMap<Text, Vec<syntax::Check>>,
    ) -> Result<Vec<(usize, Probe)>, Mistake> {
        let mut tests = Vec::new();
        for (file, layer) in &written.layers {
            for (name, rows) in key(layer) {
                let other = self.earlier(file, name)?;
                for row in rows {
                    tests.push((other, Probe::compile(row, &[], &file.source)?));
                }
            }
        }
        Ok(tests)
    }

    /// The nearest of `candidates` that has this name, or else this id.
    pub(super) fn named(
        &self,
        file: &File,
        name: &Text,
        candidates: impl Iterator<Item = usize> + Clone,
    ) -> Result<usize, Mistake> {
        let names = candidates
            .clone()
            .flat_map(|index| self.written[index].names().map(move |name| (name, index)));
        let ids = candidates.filter_map(|index| Some((self.written[index].id.as_deref()?, index)));
        file.source.choose(name, "step", names.chain(ids))
    }

    pub(super) fn earlier(&self, file: &File, name: &Text) -> Result<usize, Mistake> {
        self.named(file, name, (0..self.done.len()).rev())
    }
}

fn signs_of_capabilities(written: &Layered<'_>) -> Result<Vec<(String, Probe)>, Mistake> {
    let mut signs = Vec::new();
    for (file, layer) in &written.layers {
        for (capability, rows) in &layer.shows {
            for row in rows {
                signs.push((capability.to_string(), Probe::compile(row, &[], &file.source)?));
            }
        }
    }
    Ok(signs)
}

fn stated_limits(
    file: &File,
    window: &syntax::Window,
) -> Result<Option<Box<StatedLimits>>, Mistake> {
    if window.refresh && window.max_from.is_none() {
        return Err(file.source.mistake(
            &window.from,
            "`refresh` needs an expiry",
            "add max_from = \"granted\"",
        ));
    }
    let field = |text: &Option<Text>| {
        text.as_ref().map(|text| Field::compile(text, &file.source)).transpose()
    };
    let (min, max) = (field(&window.min_from)?, field(&window.max_from)?);
    let is_stated = min.is_some() || max.is_some();
    Ok(is_stated.then(|| Box::new(StatedLimits { min, max, is_refresh: window.refresh })))
}
