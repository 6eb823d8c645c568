//! The radio and NAS signalling of one phone.

use std::sync::Arc;

use super::Pdns;
use crate::net::{Signal, SignalLoss, Source};

#[derive(Clone, Debug, Default)]
pub(crate) struct Signalling {
    /// In the order of the capture. With a modem's log and a network's tap merged, both are here.
    pub signals: Vec<Arc<Signal>>,
    /// Where its sources lack something, which may have been this phone's.
    pub losses: Vec<SignalLoss>,
}

impl Signalling {
    pub(crate) fn pdns(&self) -> Pdns<'_, Arc<Signal>> {
        Pdns::of(&self.signals)
    }

    pub(super) fn push(&mut self, signal: Arc<Signal>) {
        // A modem may log a session's message on its own, just before the one that carries it.
        let inner = signal.messages().nth(1).filter(|_| matches!(signal.source, Source::Modem(_)));
        let is_inner = |last: &Arc<Signal>| last.control.is_none() && last.messages().eq(inner);
        if inner.is_some() && self.signals.last().is_some_and(is_inner) {
            self.signals.pop();
        }
        self.signals.push(signal);
    }

    /// Takes in signals that may be earlier than some of its own.
    pub(super) fn absorb(&mut self, signals: Vec<Arc<Signal>>) {
        let Some(first) = signals.first().map(|signal| signal.last_frame()) else { return };
        let from = self.signals.partition_point(|it| it.last_frame() <= first);
        self.signals.extend(signals);
        self.signals[from..].sort_by_key(|signal| signal.last_frame());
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
