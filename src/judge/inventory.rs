//! What an input holds, to say so where nothing in it was judged.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::session::{CallKind, Timeline};

/// Counted by all threads.
#[derive(Default)]
pub(crate) struct Inventory {
    registrations: AtomicUsize,
    ordinary_calls: AtomicUsize,
    emergency_calls: AtomicUsize,
}

impl Inventory {
    pub(super) fn add(&self, timeline: &Timeline<'_>) {
        let kinds = timeline.calls.iter().map(|call| call.kind);
        let ordinary = kinds.filter(|kind| matches!(kind, CallKind::Ordinary | CallKind::Incoming));
        let ordinary = ordinary.count();
        self.registrations.fetch_add(timeline.registrations.len(), Relaxed);
        self.ordinary_calls.fetch_add(ordinary, Relaxed);
        self.emergency_calls.fetch_add(timeline.calls.len() - ordinary, Relaxed);
    }

    /// Such as `1 registration, 2 ordinary calls, no emergency call`. `None` if there is nothing.
    pub(crate) fn in_words(&self) -> Option<String> {
        let counts = [
            (self.registrations.load(Relaxed), "registration"),
            (self.ordinary_calls.load(Relaxed), "ordinary call"),
            (self.emergency_calls.load(Relaxed), "emergency call"),
        ];
        let words = counts.map(|(count, noun)| match count {
            0 => format!("no {noun}"),
            1 => format!("1 {noun}"),
            _ => format!("{count} {noun}s"),
        });
        counts.iter().any(|(count, _)| *count > 0).then(|| words.join(", "))
    }
}
