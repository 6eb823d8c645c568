//! The secrets that the user gave.

/// SIM secrets and key files. Cloning is cheap.
#[derive(Clone, Debug, Default)]
pub(crate) struct Keyring {}
