//! What is red: only that which makes the run miss a threshold.

use super::Acceptance;
use super::sheets::Cell;
use crate::judge::Attempt;
use crate::judge::acceptance::{
    CallOutcome, CallRecord, Measure, NETWORK_CASE, RegistrationOutcome, RegistrationRecord, Setup,
    Speech,
};
use crate::report::terminal::Tone;

impl Acceptance<'_> {
    /// By the run, or by one of the groups that are judged by themselves.
    pub(super) fn is_missed(&self, measure: Measure) -> bool {
        self.missed.contains(&measure)
    }

    /// The tone of something that counts against a figure.
    pub(super) fn against(&self, measure: Measure) -> Tone {
        if self.is_missed(measure) { Tone::Bad } else { Tone::Doubt }
    }

    pub(super) fn call_tone(&self, call: &CallRecord) -> Tone {
        match call.outcome {
            CallOutcome::Dropped => self.against(Measure::DropRate),
            _ if call.setup == Setup::Failed => self.against(Measure::SetupSuccess),
            _ if call.is_in_doubt() => Tone::Strong,
            _ => Tone::Plain,
        }
    }

    pub(super) fn registration_tone(&self, registration: &RegistrationRecord) -> Tone {
        match registration.outcome {
            _ if registration.failed() => self.against(Measure::RegistrationSuccess),
            RegistrationOutcome::Accepted => Tone::Plain,
            _ => Tone::Strong,
        }
    }

    /// `word` is the severity, or `excused`.
    pub(super) fn finding_tone(&self, result: &Attempt, word: &str) -> Tone {
        match Tone::of(word) {
            Tone::Bad if result.case == NETWORK_CASE => self.against(Measure::NetworkFaults),
            Tone::Bad => self.against(Measure::PhoneFaults),
            tone => tone,
        }
    }

    pub(super) fn audio_cell(&self, audio: Option<Speech>) -> Cell {
        let is_faulty = audio.is_some_and(|audio| audio != Speech::BothWays);
        let tone = if is_faulty { self.against(Measure::AudioFaults) } else { Tone::Plain };
        (tone, audio.map_or("", Speech::as_str).to_owned())
    }
}
