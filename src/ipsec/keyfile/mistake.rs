//! A line of a key file that cannot be used.

/// What is wrong with a line, without quoting it: it may hold a key.
pub(super) struct Mistake {
    pub cause: String,
    pub remedy: &'static str,
}

impl Mistake {
    pub(super) fn new(cause: impl Into<String>, remedy: &'static str) -> Mistake {
        Mistake { cause: cause.into(), remedy }
    }
}
