//! What stands in the way of a verdict.

/// Why the capture cannot decide, and what would.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Doubt {
    pub cause: String,
    pub remedy: String,
}

impl Doubt {
    pub(super) fn new(cause: impl Into<String>, remedy: &str) -> Doubt {
        Doubt { cause: cause.into(), remedy: remedy.to_owned() }
    }
}
