//! The radio and NAS signalling of one phone.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Pdns;
use crate::net::{Signal, SignalLoss, Source};

/// Of the last connection, carried into the next stretch.
const MAX_CARRIED: usize = 64;

#[derive(Clone, Debug, Default)]
pub(crate) struct Signalling {
    /// In the order of the capture. With a modem's log and a network's tap merged, both are here.
    pub signals: Vec<Arc<Signal>>,
    /// How many of `signals` repeat those of an earlier stretch, as context only.
    pub carried: usize,
    /// Where its sources lack something, which may have been this phone's.
    pub losses: Vec<SignalLoss>,
}

impl Signalling {
    pub(crate) fn pdns(&self) -> Pdns<'_, Arc<Signal>> {
        Pdns::of(&self.signals)
    }

    /// Those that no earlier stretch has had.
    pub(crate) fn fresh(&self) -> &[Arc<Signal>] {
        &self.signals[self.carried..]
    }

    pub(super) fn push(&mut self, signal: Arc<Signal>) {
        // A modem may log a session's message on its own, just before the one that carries it.
        let inner = signal.messages().nth(1).filter(|_| matches!(signal.source, Source::Modem(_)));
        let is_inner = |last: &Arc<Signal>| last.control.is_none() && last.messages().eq(inner);
        if inner.is_some() && self.fresh().last().is_some_and(is_inner) {
            self.signals.pop();
        }
        self.signals.push(signal);
    }

    /// Takes in signals that may be earlier than some of its own.
    pub(super) fn absorb(&mut self, signals: Vec<Arc<Signal>>) {
        let Some(first) = signals.first().map(|signal| signal.last_frame()) else { return };
        let from = self.carried + self.fresh().partition_point(|it| it.last_frame() <= first);
        self.signals.extend(signals);
        self.signals[from..].sort_by_key(|signal| signal.last_frame());
    }

    pub(super) fn footprint(&self) -> usize {
        self.signals.iter().map(|signal| signal.footprint()).sum()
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

    /// What a later call is judged against: the PDNs that are up, and the last connection.
    pub(super) fn context(&self) -> Signalling {
        let Some(last) = self.signals.last() else { return Signalling::default() };
        let latest = (0..self.signals.len()).rev().take(MAX_CARRIED);
        let connection = latest.take_while(|at| self.signals[*at].connection == last.connection);
        let places: BTreeSet<_> = self.pdns().sources_of_live().chain(connection).collect();
        let signals: Vec<_> = places.into_iter().map(|at| self.signals[at].clone()).collect();
        Signalling { carried: signals.len(), signals, losses: Vec::new() }
    }
}
