//! Finds the session keys of a 401: from a SIM's secret, or from a copy that still holds them.

use smallvec::SmallVec;

use super::{Agreements, REACH};
use crate::ipsec::Challenge;
use crate::ipsec::agreement::{Agreement, Proof, Solution};
use crate::ipsec::aka::{Answers, Nonce, Posed, Solved, Version};
use crate::ipsec::notes::{Notes, Topic};
use crate::ipsec::scheme::Scheme;
use crate::ipsec::sim::SessionKeys;

impl Agreements {
    /// Adds the agreement of a 401, unless that is a copy.
    pub(super) fn challenge(
        &mut self,
        mut agreement: Agreement,
        posed: Option<Posed>,
        notes: &mut Notes,
    ) -> Option<Challenge> {
        let (nonce, frame) = (agreement.nonce, agreement.frame);
        let answers = posed.as_ref().map_or(Answers::new(), |posed| {
            let revealed = self.share_revealed(nonce, posed.revealed);
            self.solve(&mut agreement, revealed)
        });
        let is_given = |it: &Solution| it.sim.is_some_and(|at| self.keyring.is_given(at));
        let is_mismatch = posed.is_some()
            && self.keyring.has_secrets()
            && !agreement.solutions.iter().any(is_given);
        // Simulators use one nonce again and again, so that alone does not make a copy.
        let identity =
            |it: &Agreement| (it.nonce, it.call, it.cseq, it.network, it.server.is_empty());
        if !self.of(agreement.ue).take(4).any(|(_, it)| identity(it) == identity(&agreement)) {
            if is_mismatch {
                agreement.fits_swapped = self.keyring.fits_swapped(nonce);
            }
            if is_mismatch && !self.recent().take(4).any(|(_, other)| other.nonce == nonce) {
                let remark = match (answers.is_empty(), agreement.fits_swapped) {
                    (false, _) => "; the test USIM's default key does, and is used",
                    (true, true) => "; it would with OP and OPc the other way round",
                    (true, false) => "",
                };
                notes.add(Topic::WrongSecret, || {
                    format!("SIM secret: this key does not match the challenge in frame {frame}{remark}.")
                });
            }
            self.insert(agreement, notes);
        }
        let schemes = posed?.schemes;
        match answers.is_empty() {
            true => is_mismatch.then_some(Challenge::WrongSecret),
            false if schemes.is_empty() => None,
            false => Some(Challenge::Solved(Solved { answers, schemes })),
        }
    }

    /// Passes revealed keys among the 401s of one challenge, in whichever order they were captured.
    fn share_revealed(&mut self, nonce: Nonce, keys: Option<SessionKeys>) -> Option<SessionKeys> {
        self.any_revealed |= keys.is_some();
        let reach = if self.any_revealed { REACH } else { 0 };
        let recent = self.all.iter_mut().rev().take(reach).map(|(agreement, _)| agreement);
        let mut same = recent.filter(|agreement| agreement.nonce == nonce);
        let Some(keys) = keys else {
            return same.find(|it| it.proof == Proof::Proven).map(|it| it.solutions[0].keys);
        };
        for agreement in same.filter(|agreement| agreement.proof != Proof::Proven) {
            agreement.solutions.insert(0, Solution { keys, sim: None });
            agreement.proof = Proof::Proven;
        }
        Some(keys)
    }

    /// Fills in the session keys, and gives the answer of each secret that fits.
    fn solve(&self, agreement: &mut Agreement, revealed: Option<SessionKeys>) -> Answers {
        let mut answers = Answers::new();
        for (at, sim) in self.keyring.sims().iter().enumerate() {
            let Some((res, keys)) = sim.answer(agreement.nonce.rand, agreement.nonce.autn) else {
                continue;
            };
            let mut candidates: SmallVec<[SessionKeys; 3]> = match agreement.version {
                Version::Second => Scheme::keys_of_version_2(keys).into(),
                _ => SmallVec::from_slice(&[keys]),
            };
            if let Some(revealed) = revealed {
                let Some(same) = candidates.iter().position(|it| it.ik == revealed.ik) else {
                    continue;
                };
                candidates.swap(0, same);
            }
            answers.push((res, keys));
            let solution = |keys| Solution { keys, sim: Some(at as u32) };
            agreement.solutions.extend(candidates.into_iter().map(solution));
            if sim.is_milenage() || revealed.is_some() {
                agreement.proof = Proof::Proven;
                return answers;
            } else if sim.has_test_key() || self.proven_sims[at] {
                agreement.proof = Proof::Presumed;
            }
        }
        if let Some(keys) = revealed {
            agreement.solutions.push(Solution { keys, sim: None });
            agreement.proof = Proof::Proven;
        }
        answers
    }
}
