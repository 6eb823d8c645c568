//! Replaces each use of a procedure by its steps, amended and numbered.

use std::collections::BTreeMap;

use super::file::File;
use super::{Edition, Mistake, Text, syntax};

const MAX_DEPTH: usize = 6;
const MAX_STEPS: usize = 256;

/// A step as its procedure writes it, and then each amendment on the way up to the case.
#[derive(Clone)]
pub(super) struct Layered<'f> {
    pub layers: Vec<(&'f File, &'f syntax::Step)>,
    /// The uses of procedures that it came through, innermost first.
    pub uses: Vec<&'f syntax::Step>,
    pub id: Option<String>,
}

impl<'f> Layered<'f> {
    pub(super) fn base(&self) -> (&'f File, &'f syntax::Step) {
        self.layers[0]
    }

    /// The outermost layer that says something, and its file.
    pub(super) fn text(
        &self,
        key: impl Fn(&'f syntax::Step) -> Option<&'f Text>,
    ) -> Option<(&'f File, &'f Text)> {
        self.layers.iter().rev().find_map(|(file, step)| Some((*file, key(step)?)))
    }

    /// As [`Layered::text`]; what a use of a procedure says holds for all its steps.
    pub(super) fn value<T>(&self, key: impl Fn(&'f syntax::Step) -> Option<T>) -> Option<T> {
        self.layers
            .iter()
            .rev()
            .map(|(_, step)| *step)
            .chain(self.uses.iter().copied())
            .find_map(key)
    }

    /// The items of all layers, each with its file.
    pub(super) fn all<T: 'f>(
        &self,
        key: fn(&'f syntax::Step) -> &'f Vec<T>,
    ) -> impl Iterator<Item = (&'f File, &'f T)> {
        self.layers
            .iter()
            .flat_map(move |(file, step)| key(step).iter().map(move |item| (*file, item)))
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &'f str> + Clone {
        self.layers.iter().filter_map(|(_, step)| step.name.as_deref())
    }
}

pub(super) fn expand<'f>(
    file: &'f File,
    procedures: &'f BTreeMap<String, File>,
    edition: Edition,
    depth: usize,
) -> Result<Vec<Layered<'f>>, Mistake> {
    let mut steps = Vec::new();
    for step in
        file.profile.step.iter().filter(|step| step.edition.is_none_or(|only| only == edition))
    {
        let Some(name) = &step.procedure else {
            if step.first.is_some()
                || !step.ids.is_empty()
                || !step.only.is_empty()
                || !step.amend.is_empty()
            {
                return Err(file.mistake_in(
                    step,
                    "`first`, `ids`, `only` and `amend` go with `procedure`",
                    "use `id` for a single step",
                ));
            }
            steps.push(Layered {
                layers: vec![(file, step)],
                uses: Vec::new(),
                id: step.id.as_deref().map(str::to_owned),
            });
            continue;
        };
        let procedure = file.source.choose(
            name,
            "procedure",
            procedures.iter().map(|(name, file)| (name.as_str(), file)),
        )?;
        if depth == MAX_DEPTH || steps.len() > MAX_STEPS {
            return Err(file.source.mistake(
                name,
                "these procedures use each other, or make too many steps",
                "remove one of the uses",
            ));
        }
        steps.extend(apply(file, step, name, expand(procedure, procedures, edition, depth + 1)?)?);
    }
    Ok(steps)
}

fn apply<'f>(
    file: &'f File,
    usage: &'f syntax::Step,
    name: &Text,
    mut steps: Vec<Layered<'f>>,
) -> Result<Vec<Layered<'f>>, Mistake> {
    let source = &file.source;
    let lists = [
        usage.conditions.len(),
        usage.contents.len(),
        usage.without.len(),
        usage.check.len(),
        usage.needed_if.len(),
        usage.such_as.len(),
        usage.applies_if.len(),
        usage.shows.len(),
    ];
    if lists.iter().any(|length| *length > 0)
        || usage.table.is_some()
        || usage.to.is_some()
        || usage.after.is_some()
        || usage.window.is_some()
        || usage.ue.is_some()
        || usage.network.is_some()
    {
        return Err(source.mistake(
            name,
            "this belongs to one step of the procedure",
            "move it into amend.STEP = { ... }",
        ));
    }
    let position = |steps: &[Layered<'f>], wanted: &Text| {
        source.choose(
            wanted,
            "step",
            steps
                .iter()
                .enumerate()
                .flat_map(|(index, step)| step.names().map(move |name| (name, index))),
        )
    };
    if !usage.only.is_empty() {
        let kept = usage
            .only
            .iter()
            .map(|wanted| position(&steps, wanted))
            .collect::<Result<Vec<_>, _>>()?;
        steps = kept.into_iter().map(|index| steps[index].clone()).collect();
    }
    for (wanted, amendment) in &usage.amend {
        let index = position(&steps, wanted)?;
        steps[index].layers.push((file, amendment));
    }
    if !usage.ids.is_empty() && usage.ids.len() != steps.len() {
        return Err(source.mistake(
            name,
            format!("{} ids for {} steps", usage.ids.len(), steps.len()),
            "give one for each step, or use `first`",
        ));
    }
    for (index, step) in steps.iter_mut().enumerate() {
        let counted = usage.first.map(|first| (u64::from(first) + index as u64).to_string());
        let own = step
            .layers
            .last()
            .filter(|layer| std::ptr::eq(layer.0, file))
            .and_then(|(_, amendment)| amendment.id.as_ref());
        step.id = own
            .or(usage.ids.get(index))
            .or(usage.id.as_ref())
            .map(|id| id.to_string())
            .or(counted)
            .or(step.id.take());
        step.uses.push(usage);
    }
    Ok(steps)
}
