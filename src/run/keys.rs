//! Key files and SIM secrets become a keyring.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::ipsec::{Keyring, Operator, Sim, hex_bytes};
use crate::profile::BACKSLASHES;

/// Room for 200,000 SAs.
const MAX_FILE_BYTES: u64 = 64 << 20;

/// One SIM's secrets in hexadecimal, from the command line or a `[[sim]]` of the config.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SimSecret {
    pub k: String,
    pub op: Option<String>,
    pub opc: Option<String>,
}

impl SimSecret {
    /// The error never quotes a value: it would end up in a CI log.
    fn compile(&self) -> Result<Sim, String> {
        let key = |name: &str, text: &str| {
            hex_bytes(text).and_then(|bytes| <[u8; 16]>::try_from(bytes).ok()).ok_or_else(|| {
                let count = text.trim().chars().count();
                format!(
                    "{name} is not 32 hexadecimal digits (it has {count} characters)\n  \
                     help: copy all 128 bits from the SIM's data sheet or the HSS"
                )
            })
        };
        let k = key("K", &self.k)?;
        let op = self.op.as_deref().map(|op| key("OP", op)).transpose()?.map(Operator::Op);
        let opc = self.opc.as_deref().map(|opc| key("OPc", opc)).transpose()?.map(Operator::Opc);
        let sim = Sim::new(k, opc.or(op));
        if op.is_some() && !sim.is_same_as(&Sim::new(k, op)) {
            return Err(
                "OPc does not follow from K and OP\n  help: give only one of OP and OPc".into()
            );
        }
        Ok(sim)
    }
}

/// Whether it holds 64 bits or more in hexadecimal, however they are grouped.
fn may_be_key(text: &str) -> bool {
    let runs = text.split(|c: char| !c.is_ascii_hexdigit() && !": ".contains(c));
    let longest = runs.map(|run| run.bytes().filter(u8::is_ascii_hexdigit).count()).max();
    longest >= Some(16) || hex_bytes(text).is_some_and(|bytes| bytes.len() >= 8)
}

fn read(path: &Path) -> Result<(String, Vec<u8>), String> {
    let (name, mut bytes) = (path.display().to_string(), Vec::new());
    let help = "help: name a file of keys with --keys, or under `keys` in the config";
    let unreadable = |error| {
        if may_be_key(&name) {
            "a key is given in place of a key file\n  \
             help: give a SIM's K with --k HEX; --keys takes the name of a file"
                .to_owned()
        } else if name.contains(char::is_control) {
            format!("cannot read the key file {name:?}: {error}\n  help: {BACKSLASHES}")
        } else {
            format!("cannot read the key file {name}: {error}\n  {help}")
        }
    };
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(unreadable)?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(format!("{name} is too large for a key file\n  {help}"));
    }
    Ok((name, bytes))
}

/// `given` is from the command line or the environment, `configured` from the config.
pub(super) fn keyring(
    files: &[PathBuf],
    given: Option<&SimSecret>,
    configured: &[SimSecret],
) -> Result<Keyring, String> {
    let configured = (1..).zip(configured).map(|(number, sim)| {
        sim.compile().map_err(|mistake| format!("[[sim]] number {number} of the config: {mistake}"))
    });
    let sims = given.map(SimSecret::compile).into_iter().chain(configured);
    let files = files.iter().map(|path| read(path)).collect::<Result<Vec<_>, _>>()?;
    Keyring::new(sims.collect::<Result<_, _>>()?, &files)
}
