//! Whether the stamps of a log tell how long anything took.

use crate::session::Entry;

/// 64 × T1 (RFC 3261 17.1.1.2): how long a request waits for its response.
pub(super) const TIMEOUT_SECONDS: f64 = 32.0;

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
