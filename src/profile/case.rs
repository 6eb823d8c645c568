//! A test case in one edition.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::expand::expand;
use super::file::File;
use super::step::StepCompiler;
use super::{
    Action, CallType, CaseStep, Edition, Mistake, Party, Requirement, SignalStep, Starts, Suite,
    Table, syntax,
};
use crate::session::Access;
use crate::sip::Method;

#[derive(Debug)]
pub(crate) struct Case {
    pub id: String,
    pub title: String,
    pub reference: String,
    pub edition: Edition,
    pub suite: Suite,
    /// The user wrote it, and it replaces no built-in case.
    pub is_users: bool,
    /// It does not compile with the user's tables and procedures, and has the built-in ones.
    pub ignores_users_files: bool,
    /// The step at whose registration or call an attempt is noticed, outside the emergency suite.
    pub first_opening: usize,
    pub access: Access,
    pub call: CallType,
    pub purposes: Vec<String>,
    pub requires: Vec<Requirement>,
    pub prefers: Vec<Requirement>,
    /// Capabilities, and whether the UE must have or lack each.
    pub applies_to: Vec<(String, bool)>,
    /// The ids of warnings that fail this case.
    pub enforces: Vec<String>,
    pub is_detected: bool,
    pub steps: Vec<CaseStep>,
    /// The refusals that the network must send. A quick way to rule the case out.
    pub refusals: Vec<u16>,
    /// What its steps begin, for the same use.
    pub starts: Vec<Starts>,
}

/// The file of a case, and the one that has its steps.
pub(super) fn with_model<'f>(
    file: &'f File,
    cases: &'f BTreeMap<String, File>,
) -> Result<&'f File, Mistake> {
    let Some(like) = &file.profile.like else { return Ok(file) };
    if !file.profile.step.is_empty() {
        return Err(file.source.mistake(
            like,
            "a case has `like` or steps, not both",
            "put what two cases share in a procedure",
        ));
    }
    let models = cases.iter().filter(|(_, file)| file.profile.like.is_none());
    file.source.choose(like, "case with steps", models.map(|(id, file)| (id.as_str(), file)))
}

/// Whether the case reads differently as a draft and as published.
pub(super) fn has_editions(file: &File) -> bool {
    fn is_marked(step: &syntax::Step) -> bool {
        step.edition.is_some()
            || step.check.iter().any(|check| check.edition.is_some())
            || step.amend.values().any(is_marked)
    }
    file.profile.step.iter().any(is_marked)
}

/// The first registration or call that is tested. If the network acts before that, the last one of the preamble.
fn first_opening(steps: &[CaseStep]) -> Option<usize> {
    let begins = |step: &CaseStep| step.opens() && step.starts().is_some();
    let is_stimulus = |step: &CaseStep| {
        step.sender == Some(Party::Network) && !step.optional && step.only_if.is_none()
    };
    let first = steps.iter().position(|step| !step.preamble && (begins(step) || is_stimulus(step)));
    let until = first.map_or(steps.len(), |first| first + 1);
    steps[..until].iter().rposition(begins).or_else(|| steps.iter().position(begins))
}

impl Case {
    pub(super) fn compile(
        id: &str,
        (file, model): (&File, &File),
        procedures: &BTreeMap<String, File>,
        tables: &BTreeMap<String, Arc<Table>>,
        edition: Edition,
    ) -> Result<Case, Mistake> {
        let (own, shared) = (&file.profile, &model.profile);
        let written = expand(model, procedures, edition, 0)?;
        let compile = |suite| {
            let done = Vec::with_capacity(written.len());
            let mut compiler = StepCompiler { written: &written, tables, edition, suite, done };
            written.iter().try_for_each(|_| compiler.compile_next()).map(|()| compiler.done)
        };
        // A suite has default tables of its own, so the steps are compiled again once they have shown it.
        let suite = match own.suite.or(shared.suite) {
            Some(suite) => suite,
            None => compile(None)
                .or_else(|_| compile(Some(Suite::Calls)))
                .map(|steps| suggested_suite(&steps))?,
        };
        let mut steps = compile(Some(suite))?;
        for name in &own.outside {
            let kind =
                file.source.choose(name, "step of signalling", SignalStep::NAMES.into_iter())?;
            for step in steps.iter_mut().filter(|step| step.signalling() == Some(kind)) {
                step.action = Action::Outside { decisive: step.is_decisive() };
                step.signal_checks.clear();
            }
        }
        let complain = |problem: &str, help: &str| {
            file.source.mistake(own.case.as_ref().unwrap_or(&own.title), problem, help)
        };
        let first_opening = first_opening(&steps).ok_or_else(|| {
            complain(
                "no step begins a call or a registration",
                "give the first request `starts`, or use a procedure",
            )
        })?;
        let purposes = if own.purposes.is_empty() { &shared.purposes } else { &own.purposes };
        if let Some(number) = steps
            .iter()
            .flat_map(CaseStep::purposes)
            .find(|number| !(1..=purposes.len()).contains(&usize::from(*number)))
        {
            return Err(complain(
                &format!("a step names purpose {number}, which is not listed"),
                "add it to `purposes`",
            ));
        }
        let refusal = |step: &CaseStep| match step.action {
            Action::Response { status: status @ 300.., .. }
                if status != 401 && step.sender == Some(Party::Network) && !step.optional =>
            {
                Some(status)
            }
            _ => None,
        };
        let applies_to =
            if own.applies_to.is_empty() { &shared.applies_to } else { &own.applies_to };
        let access = own.access.or(shared.access).ok_or_else(|| {
            complain(
                "this case names no access network",
                "add access = \"eutran\", \"nr\" or \"wlan\"",
            )
        })?;
        let call = own.call.or(shared.call).unwrap_or_default();
        let checks = tables.values().flat_map(|table| &table.checks);
        let ids = checks.map(|check| (check.id.as_str(), check.id.as_str()));
        let enforcer = if own.enforces.is_empty() { model } else { file };
        let enforces = enforcer
            .profile
            .enforces
            .iter()
            .map(|id| enforcer.source.choose(id, "check", ids.clone()).map(str::to_owned));
        steps.iter_mut().for_each(|step| step.narrow(access, call));
        Ok(Case {
            id: id.to_owned(),
            title: own.title.to_string(),
            reference: own.reference.to_string(),
            edition,
            suite,
            is_users: !file.is_built_in,
            ignores_users_files: false,
            first_opening,
            access,
            call,
            purposes: purposes.clone(),
            requires: shared
                .requires
                .iter()
                .chain(own.like.iter().flat_map(|_| &own.requires))
                .copied()
                .collect(),
            prefers: shared
                .prefers
                .iter()
                .chain(own.like.iter().flat_map(|_| &own.prefers))
                .copied()
                .collect(),
            applies_to: applies_to
                .iter()
                .map(|name| (name.trim_start_matches('!').to_owned(), !name.starts_with('!')))
                .collect(),
            enforces: enforces.collect::<Result<_, _>>()?,
            is_detected: own.detect.unwrap_or(true),
            starts: steps.iter().filter_map(CaseStep::starts).collect(),
            refusals: steps.iter().filter_map(refusal).collect(),
            steps,
        })
    }

    /// The id without the specification part.
    pub(crate) fn number(&self) -> &str {
        self.id.rsplit('/').next().unwrap_or(&self.id)
    }

    /// Every check of every step, some more than once.
    pub(crate) fn checks(&self) -> impl Iterator<Item = &Arc<super::Check>> {
        self.steps.iter().flat_map(CaseStep::checks)
    }
}

/// For a user's case that names none.
fn suggested_suite(steps: &[CaseStep]) -> Suite {
    let is_redirection =
        |step: &CaseStep| matches!(step.action, Action::Response { status: 380, .. });
    if steps.iter().any(|step| step.emergency || is_redirection(step)) {
        Suite::Emergency
    } else if steps.iter().any(|step| step.is(Method::Invite)) {
        Suite::Calls
    } else {
        Suite::Registration
    }
}
