//! Whether the stamps of a log tell how long anything took.

use super::Log;
use crate::net::TroubleKind;
use crate::session::Entry;

/// Fewer messages may be close together, or evenly spaced, by chance.
const LEAST_MESSAGES: usize = 5;
/// No phone and network exchange messages at this pace, in nanoseconds, from first to last.
const EXPORT_PACE: i64 = 1_000_000;

/// False if the stamps are those of an export, which counts them up or gives the time of writing.
pub(super) fn has_clock(entries: &[Entry<'_>]) -> bool {
    let step = |pair: &[Entry<'_>]| Some(pair[1].time()?.0.saturating_sub(pair[0].time()?.0));
    let mut steps = entries.windows(2).filter_map(step);
    let Some(first) = steps.clone().next().filter(|_| entries.len() >= LEAST_MESSAGES) else {
        return true;
    };
    let is_hurried = steps.clone().all(|step| step.unsigned_abs() < EXPORT_PACE.unsigned_abs());
    !is_hurried && !steps.all(|step| step == first)
}

impl Log<'_, '_> {
    /// To the microsecond; `None` without a clock, if it went back, or if the log stood still.
    pub(super) fn seconds(&self, from: usize, to: usize) -> Option<f64> {
        let timeline = self.timeline;
        let frames = timeline.entries[from].last_frame()..timeline.entries[to].last_frame();
        let has_stalled = timeline.phone.troubles.iter().any(|(trouble, _)| {
            matches!(trouble.kind, TroubleKind::Stalled { .. })
                && frames.contains(&trouble.last_frame)
        });
        self.measured(timeline.seconds_between(from, to).filter(|_| !has_stalled)?)
    }

    /// A difference of two stamps, if it can be believed.
    pub(super) fn measured(&self, seconds: f64) -> Option<f64> {
        (self.has_clock && seconds >= 0.0).then(|| (seconds * 1e6).round() / 1e6)
    }
}
