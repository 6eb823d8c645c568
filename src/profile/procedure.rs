//! A procedure as it is written, for explaining it. Only a case that uses it gives it checks.

use super::expand::expand;
use super::{Catalogue, Edition, Mistake, Party};

pub(crate) struct Procedure<'c> {
    pub title: &'c str,
    pub reference: &'c str,
    pub file: &'c str,
    pub steps: Vec<ProcedureStep<'c>>,
}

pub(crate) struct ProcedureStep<'c> {
    pub id: String,
    pub name: &'c str,
    pub sender: Option<Party>,
    pub label: String,
    /// Its conditions and specific contents, and whether it is optional.
    pub remarks: Vec<&'c str>,
}

impl Catalogue {
    pub(crate) fn procedure(
        &self,
        name: &str,
        edition: Edition,
    ) -> Result<Option<Procedure<'_>>, Mistake> {
        let Some(file) = self.procedures.get(name) else { return Ok(None) };
        let steps = expand(file, &self.procedures, edition, 0)?.into_iter().map(|written| {
            let (_, base) = written.base();
            let kinds = [
                (&base.ue, Some(Party::Ue), ""),
                (&base.network, Some(Party::Network), ""),
                (&base.forbid, Some(Party::Ue), "no "),
                (&base.silence, Some(Party::Network), "no answer to "),
                (&base.ike, Some(Party::Ue), "IKE "),
                (&base.outside, None, ""),
                (&base.label, None, ""),
                (&base.signalling, None, ""),
            ];
            let (sender, label) = kinds
                .into_iter()
                .find_map(|(text, sender, start)| {
                    Some((sender, format!("{start}{}", text.as_deref()?)))
                })
                .unwrap_or_default();
            let tables =
                written.all(|step| &step.conditions).chain(written.all(|step| &step.contents));
            let optional =
                written.value(|step| step.optional).unwrap_or(false).then_some("optional");
            ProcedureStep {
                remarks: tables.map(|(_, text)| &**text).chain(optional).collect(),
                name: written.names().last().unwrap_or(""),
                id: written.id.unwrap_or_default(),
                sender,
                label,
            }
        });
        let (title, reference) = (&file.profile.title, &file.profile.reference);
        Ok(Some(Procedure { title, reference, file: &file.source.name, steps: steps.collect() }))
    }
}
