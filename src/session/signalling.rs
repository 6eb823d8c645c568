//! The radio and NAS signalling of one phone.

use super::Pdns;
use crate::net::{Signal, SignalLoss};

#[derive(Clone, Debug, Default)]
pub(crate) struct Signalling {
    /// In the order of the capture. With a modem's log and a network's tap merged, both are here.
    pub signals: Vec<Signal>,
    /// Where its sources lack something, which may have been this phone's.
    pub losses: Vec<SignalLoss>,
}

impl Signalling {
    pub(crate) fn pdns(&self) -> Pdns<'_> {
        Pdns::of(&self.signals)
    }

    /// Keeps the losses of its own sources since its first signal.
    pub(super) fn with_losses(mut self, losses: &[SignalLoss]) -> Signalling {
        let Some(first) = self.signals.first().filter(|_| !losses.is_empty()) else { return self };
        let sources: foldhash::HashSet<_> = self.signals.iter().map(|it| it.source).collect();
        let is_own = |loss: &&SignalLoss| {
            loss.last_frame >= first.last_frame()
                && loss.source.is_none_or(|it| sources.contains(&it))
        };
        self.losses = losses.iter().filter(is_own).copied().collect();
        self
    }
}
