//! Where the attempts of a suite can begin.

use crate::judge::sequence::Anchor;
use crate::profile::Suite;
use crate::session::Timeline;

pub(super) fn anchors(timeline: &Timeline<'_>, suite: Suite) -> Vec<Anchor> {
    let is_anchor = |position: &usize| {
        let opening = timeline.openings[*position];
        Anchor::suite_at(timeline, opening) == Some(suite)
    };
    let mut anchors: Vec<_> =
        (0..timeline.openings.len()).filter(is_anchor).map(Anchor::Opening).collect();
    if suite != Suite::Emergency {
        return anchors;
    }
    let frames: Vec<_> = timeline.tunnels.first().map_or(Vec::new(), |_| {
        let emergencies =
            timeline.openings.iter().filter(|opening| Anchor::is_at(timeline, **opening));
        emergencies
            .map(|opening| timeline.entries[timeline.start_of(*opening)].last_frame())
            .collect()
    });
    for (index, tunnel) in
        timeline.tunnels.iter().enumerate().filter(|(_, tunnel)| tunnel.is_for_emergency())
    {
        let end = timeline.tunnels[index + 1..]
            .iter()
            .find(|next| next.is_fresh)
            .map_or(u64::MAX, |next| next.first_frame());
        if frames
            .get(frames.partition_point(|frame| *frame < tunnel.first_frame()))
            .is_none_or(|frame| *frame > end)
        {
            anchors.push(Anchor::Tunnel(index));
        }
    }
    anchors
}
