//! One profile, parsed and not yet compiled.

use std::sync::Arc;

use super::{Mistake, Source, syntax};

#[derive(Debug)]
pub(super) struct File {
    /// It is built in, or replaces a file that is.
    pub is_built_in: bool,
    pub source: Arc<Source>,
    pub profile: syntax::Profile,
}

impl File {
    /// A mistake in a step, placed at whichever of its texts is there.
    pub(super) fn mistake_in(
        &self,
        step: &syntax::Step,
        problem: impl std::fmt::Display,
        help: &str,
    ) -> Mistake {
        let texts = [
            &step.ue,
            &step.network,
            &step.forbid,
            &step.silence,
            &step.outside,
            &step.signalling,
            &step.ike,
            &step.id,
            &step.name,
        ];
        self.source.mistake(
            texts.into_iter().flatten().next().unwrap_or(&self.profile.title),
            problem,
            help,
        )
    }
}
