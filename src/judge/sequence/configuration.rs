//! Whether the UE is set up as a case wants it: with preconditions or without, with a codec or without.

use super::binding::Binding;
use crate::judge::probe::Outcome;
use crate::judge::scene::Scene;
use crate::profile::Truths;

impl Binding<'_> {
    /// Only the capabilities that a step `shows` count, and a declared one outweighs the messages.
    pub(super) fn is_configured(&self, scene: &Scene<'_, '_>) -> bool {
        self.case.applies_to.iter().all(|(capability, wanted)| {
            let mut signs = self.case.steps.iter().flat_map(|step| &step.shows);
            let has = || {
                scene
                    .declarations
                    .capability(capability)
                    .or(self.shown_capability(scene, capability))
            };
            !signs.any(|(name, _)| name == capability) || has().is_none_or(|has| has == *wanted)
        })
    }

    /// What the first message that can show a capability says of it.
    fn shown_capability(&self, scene: &Scene<'_, '_>, capability: &str) -> Option<bool> {
        self.case.steps.iter().zip(&self.steps).find_map(|(step, bound)| {
            let entry = bound.found()?;
            let signs = step.shows.iter().filter(|(name, _)| name == capability);
            let says = |outcome| match outcome {
                Outcome::Pass => Some(true),
                Outcome::Fail(_) => Some(false),
                _ => None,
            };
            signs.filter_map(|(_, sign)| says(scene.evaluate(entry, sign, Truths::default()))).max()
        })
    }
}
