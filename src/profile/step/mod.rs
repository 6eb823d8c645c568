//! One step of a case, with its references resolved to earlier steps.

mod action;
mod compiled;
mod compiler;
mod rules;
mod signalling;

pub(crate) use compiled::{Action, CaseStep, Forbidden, Scope, StatedLimits, Variant, Window};
pub(super) use compiler::StepCompiler;
