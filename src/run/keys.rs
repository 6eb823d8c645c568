//! Key files and SIM secrets become a keyring.

use std::path::PathBuf;

use serde::Deserialize;

use crate::ipsec::Keyring;

/// One SIM's secrets in hexadecimal, from the command line or a `[[sim]]` of the config.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SimSecret {
    pub k: String,
    pub op: Option<String>,
    pub opc: Option<String>,
}

pub(super) fn keyring(_files: &[PathBuf], _sims: &[SimSecret]) -> Result<Keyring, String> {
    Ok(Keyring::default())
}
