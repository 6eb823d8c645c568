//! The systems, and the protocols of NAS in each.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum System {
    Eps,
    FiveGs,
    /// The CS domain of GSM and UMTS.
    Circuit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Protocol {
    Emm,
    Esm,
    FiveGmm,
    FiveGsm,
    Mm,
    Cc,
}
