//! The systems, and the protocols of NAS in each.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum System {
    Eps,
    FiveGs,
    /// The CS domain of GSM and UMTS.
    Circuit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Protocol {
    Emm,
    Esm,
    FiveGmm,
    FiveGsm,
    Mm,
    Cc,
}
