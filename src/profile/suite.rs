//! The groups of cases, of which a run detects some.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Mistake, suggestion};

/// In the order in which they take a phone's registrations and calls for their attempts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Suite {
    Emergency,
    Calls,
    Registration,
}

impl Suite {
    pub(crate) const ALL: [Suite; 3] = [Suite::Emergency, Suite::Calls, Suite::Registration];

    pub(crate) fn as_str(self) -> &'static str {
        ["emergency", "calls", "registration"][self as usize]
    }

    /// The suites that a name stands for: one, or `all`.
    pub(crate) fn named(name: &str) -> Result<&'static [Suite], Mistake> {
        let all: &'static [Suite] = &Suite::ALL;
        match all.iter().find(|suite| suite.as_str() == name) {
            Some(suite) => Ok(std::slice::from_ref(suite)),
            None if name == "all" => Ok(all),
            None => {
                let help = suggestion(name, all.iter().map(|it| it.as_str()).chain(["all"]));
                Err(Mistake(format!("there is no suite `{name}`\n  help: {help}")))
            }
        }
    }
}
