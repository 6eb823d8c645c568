//! A whole run.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::judge::Attempt;
use crate::net::Accounting;

/// The results of one run of `check`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Report {
    /// The version of this format.
    pub schema: u32,
    /// In the order of the inputs, then of the first frames.
    pub results: Vec<Attempt>,
    #[serde(default)]
    pub captures: Vec<Capture>,
    /// Remarks on the run, such as an unused waiver.
    #[serde(default)]
    pub notes: Vec<String>,
}

/// One input.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Capture {
    pub name: String,
    /// Why it could not be read, and what to do about it.
    pub error: Option<String>,
    /// How many phones it holds.
    pub phones: u64,
    pub accounting: Accounting,
}
