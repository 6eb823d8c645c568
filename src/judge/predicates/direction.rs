//! The direction of the media when a call is held and resumed (RFC 3264 8.4).

use crate::judge::probe::{Outcome, Words};
use crate::judge::scene::Scene;
use crate::profile::Place;

impl Scene<'_, '_> {
    /// The direction that an offer must have to hold the call, or to resume it.
    pub(super) fn direction_after(&self, entry: usize, holds: bool) -> Outcome {
        let Some(sdp) = self.sdp(entry) else { return Outcome::Fail(None) };
        let mut earlier =
            self.own_descriptions(entry).filter_map(|it| Some((it, self.sdp(it)?.direction())));
        let before = earlier.find(|(_, direction)| matches!(*direction, "sendrecv" | "recvonly"));
        let due: &[&str] = match (holds, before.map(|(_, direction)| direction)) {
            (true, Some("sendrecv")) => &["sendonly"],
            (true, Some(_)) => &["inactive"],
            (true, None) => &["sendonly", "inactive"],
            (false, Some("sendrecv")) => &["sendrecv"],
            (false, Some(_)) => &["recvonly"],
            (false, None) => &["sendrecv", "recvonly"],
        };
        if due.contains(&sdp.direction()) {
            return Outcome::Pass;
        }
        let mut earlier = self.own_descriptions(entry);
        if let Some(doubt) = earlier.find_map(|it| self.unreadable(it, &Place::Body)) {
            return doubt;
        }
        let direction = self.timeline.entries[entry].direction;
        before.and_then(|(offer, _)| self.lost_between(direction, offer, entry)).unwrap_or_else(
            || {
                let reason = before.map_or(String::new(), |(offer, direction)| {
                    format!(
                        ", as frame {} has {direction}",
                        self.timeline.entries[offer].last_frame()
                    )
                });
                let expected = Some(format!("the direction {}{reason}", due.join(" or ")));
                Outcome::Fail(Some(Box::new(Words { expected, ..Words::default() })))
            },
        )
    }
}
