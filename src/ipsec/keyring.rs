//! The secrets that the user gave.

use std::sync::Arc;

use foldhash::HashMap;

use super::aka::Nonce;
use super::keyfile::{self, EspRows, IkeRow, Row};
use super::sim::Sim;

const MAX_NOTES: usize = 8;
/// So many rows are tried on one IKE message.
const MAX_IKE_CANDIDATES: usize = 512;

/// SIM secrets and key files. Cloning is cheap.
#[derive(Clone)]
pub(crate) struct Keyring(Arc<Secrets>);

struct Secrets {
    /// The user's, then the well-known ones.
    sims: Vec<Sim>,
    given: usize,
    esp: EspRows,
    /// By the SPIs of initiator and responder.
    ike: HashMap<(u64, u64), Vec<IkeRow>>,
    notes: Vec<String>,
}

impl Keyring {
    /// Each file comes with its name. The error names the first bad line, and quotes no key.
    pub(crate) fn new(mut sims: Vec<Sim>, files: &[(String, Vec<u8>)]) -> Result<Keyring, String> {
        let given = sims.len();
        for sim in Sim::TEST_KEYS.map(|k| Sim::new(k.to_be_bytes(), None)) {
            if !sims.iter().any(|known| known.is_same_as(&sim)) {
                sims.push(sim);
            }
        }
        let (mut esp, mut ike, mut notes) = (EspRows::default(), HashMap::default(), Vec::new());
        for (name, bytes) in files {
            let (rows, note) = keyfile::read(name, bytes)?;
            notes.extend(note.filter(|_| notes.len() < MAX_NOTES));
            if rows.is_empty() && notes.len() < MAX_NOTES {
                notes.push(format!("{name} holds no keys."));
            }
            for row in rows {
                match row {
                    Row::Esp(row) => esp.add(row),
                    Row::Ike(row) => ike.entry(row.spis).or_insert_with(Vec::new).push(row),
                }
            }
        }
        Ok(Keyring(Arc::new(Secrets { sims, given, esp, ike, notes })))
    }

    pub(super) fn sims(&self) -> &[Sim] {
        &self.0.sims
    }

    /// CK and then IK, of each secret that made this challenge.
    pub(crate) fn session_keys(&self, rand: [u8; 16], autn: [u8; 16]) -> Vec<Vec<u8>> {
        let (rand, autn) = (u128::from_be_bytes(rand), u128::from_be_bytes(autn));
        let answers = self.sims().iter().filter_map(|sim| sim.answer(rand, autn));
        answers.map(|(_, keys)| [keys.ck, keys.ik].concat()).collect()
    }

    /// Whether the user gave any SIM secret.
    pub(super) fn has_secrets(&self) -> bool {
        self.0.given > 0
    }

    pub(super) fn is_given(&self, sim: u32) -> bool {
        (sim as usize) < self.0.given
    }

    pub(super) fn fits_swapped(&self, nonce: Nonce) -> bool {
        let mut swapped = self.sims().iter().filter_map(Sim::with_op_and_opc_swapped);
        swapped.any(|sim| sim.answer(nonce.rand, nonce.autn).is_some())
    }

    /// Where session keys came from: a secret by its place, or else a 401.
    pub(super) fn describe(&self, sim: Option<u32>) -> &'static str {
        match sim {
            None => "ck and ik in a 401",
            Some(at) if !self.is_given(at) => "default test-USIM key",
            Some(at) if self.sims()[at as usize].is_milenage() => "SIM secret (Milenage)",
            Some(_) => "SIM secret (test algorithm)",
        }
    }

    pub(super) fn esp(&self) -> &EspRows {
        &self.0.esp
    }

    pub(super) fn ike(&self, spis: (u64, u64)) -> &[IkeRow] {
        let rows = self.0.ike.get(&spis).or_else(|| self.0.ike.get(&IkeRow::ANY_SPIS));
        rows.map_or(&[], |rows| &rows[..rows.len().min(MAX_IKE_CANDIDATES)])
    }

    pub(super) fn notes(&self) -> &[String] {
        &self.0.notes
    }
}

impl Default for Keyring {
    fn default() -> Keyring {
        Keyring::new(Vec::new(), &[]).expect("only a file can be wrong")
    }
}
