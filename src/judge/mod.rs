//! A phone and a profile become steps, findings and a verdict.

mod model;

pub use model::*;
