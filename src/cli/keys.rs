//! The arguments that give keys.

use std::path::PathBuf;

use super::failure::Failure;
use crate::Options;
use crate::run::SimSecret;

#[derive(clap::Args)]
#[command(next_help_heading = "Keys")]
pub(super) struct KeyArgs {
    /// Wireshark's esp_sa or ikev2_decryption_table, or `ip xfrm state` output; repeatable
    #[arg(long, value_name = "FILE")]
    keys: Vec<PathBuf>,
    /// The SIM's secret K. Alone it selects the test-USIM algorithm
    #[arg(long, value_name = "HEX", env = "IMSTRACE_K", hide_env_values = true)]
    k: Option<String>,
    /// The operator key OP, for Milenage
    #[arg(long, value_name = "HEX", env = "IMSTRACE_OP", hide_env_values = true)]
    op: Option<String>,
    /// The derived operator key OPc, for Milenage
    #[arg(long, value_name = "HEX", env = "IMSTRACE_OPC", hide_env_values = true)]
    opc: Option<String>,
}

impl KeyArgs {
    /// `run::keys` turns these, and the config's, into the keyring.
    pub(super) fn apply(&self, options: Options) -> Result<Options, Failure> {
        // CI systems set a variable to nothing when its secret is not defined.
        let [k, op, opc] =
            [&self.k, &self.op, &self.opc].map(|it| it.clone().filter(|it| !it.trim().is_empty()));
        if k.is_none() && (op.is_some() || opc.is_some()) {
            let mistake = "OP or OPc is given without K\n  help: add --k, or set IMSTRACE_K";
            return Err(Failure::Usage(mistake.into()));
        }
        let sim = k.map(|k| SimSecret { k, op, opc });
        Ok(Options { keys: super::typed::expanded(&self.keys), sim, ..options })
    }
}
