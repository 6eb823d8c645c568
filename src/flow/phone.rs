//! The ladder of one phone, with the steps and findings of its attempts.

use std::collections::BTreeSet;

use super::view::{View, directed};
use crate::capture::Direction;
use crate::ipsec::Exchange;
use crate::judge::{Attempt, PhoneSummary, trouble_text};
use crate::net::{IkeSighting, Sighting};
use crate::report::ladder::{Ladder, Rung, Stroke};
use crate::session::{Phone, Timeline};

const MAX_PEERS: usize = 16;

/// `None` if the view leaves nothing of it.
pub(super) fn ladder(phone: &Phone, mut attempts: Vec<Attempt>, view: &View<'_>) -> Option<Ladder> {
    let timeline = Timeline::of(phone);
    let pdns = phone.signalling.pdns();
    let (mut rungs, mut peers) = (Vec::new(), Vec::new());
    for entry in timeline.entries.iter().filter(|entry| entry.variant_of.is_none()) {
        let direction = if entry.is_uplink() { Direction::Uplink } else { Direction::Downlink };
        let rung = |sighting: &Sighting| {
            let mut rung = directed(view.rung(sighting), entry.is_uplink());
            if pdns.carrying(sighting, direction).is_some_and(|it| it.is_emergency == Some(true)) {
                rung.transport += ", SOS";
            }
            rung
        };
        rungs.push(rung(entry.sighting));
        rungs.extend(entry.repeats.iter().map(|again| Rung { is_repeat: true, ..rung(again) }));
        let peer =
            entry.wire().map(|it| if entry.is_uplink() { it.destination } else { it.source });
        let peer = peer.map(|peer| peer.ip().to_string());
        peers.extend(peer.filter(|peer| peers.len() < MAX_PEERS && !peers.contains(peer)));
    }
    for (ike, direction) in &phone.ike {
        rungs.push(directed(ike_rung(ike, view), *direction == Direction::Uplink));
    }
    rungs.extend(super::signalling::rungs(&phone.signalling, view));
    rungs.extend(phone.troubles.iter().map(|(trouble, _)| Rung {
        time: view.seconds(trouble.time),
        frames: vec![trouble.last_frame],
        stroke: Stroke::Trouble,
        label: trouble_text(trouble),
        ..Rung::default()
    }));
    // The timeline knows whether to believe the clock or the file.
    if timeline.entries.is_sorted_by_key(|entry| entry.last_frame()) {
        rungs.sort_by_key(|rung| (rung.frames.last().copied(), rung.stroke != Stroke::Trouble));
    } else {
        rungs.sort_by(|a, b| a.time.unwrap_or(0.0).total_cmp(&b.time.unwrap_or(0.0)));
    }
    let mut rungs = super::steps::annotated(rungs, &attempts);
    rungs.retain(|rung| view.shows(rung));
    for rung in rungs.iter_mut().filter(|rung| rung.stroke == Stroke::Missing) {
        (rung.time, rung.call_id) = (None, String::new());
    }
    let frames: BTreeSet<_> = rungs.iter().flat_map(|rung| &rung.frames).collect();
    attempts.retain(|attempt| {
        let (first, last) = attempt.frames.unwrap_or_default();
        frames.range::<u64, _>(first..).next().is_some_and(|frame| **frame <= last)
    });
    (!rungs.is_empty()).then(|| Ladder {
        phone: Some(PhoneSummary::of(phone)),
        lanes: vec![String::new(), peers.join(", ")],
        attempts,
        rungs,
    })
}

fn ike_rung(sighting: &IkeSighting, view: &View<'_>) -> Rung {
    let message = &sighting.message;
    let exchange = match message.exchange {
        Exchange::SaInit => "IKE_SA_INIT",
        Exchange::Auth => "IKE_AUTH",
        Exchange::CreateChildSa => "CREATE_CHILD_SA",
        Exchange::Informational => "INFORMATIONAL",
        Exchange::Other => "IKE",
    };
    let role = match (message.is_response, message.deletes_ike_sa || message.deletes_child_sa) {
        (true, _) => "response",
        (false, true) => "request (Delete)",
        (false, false) => "request",
    };
    Rung {
        time: view.seconds(sighting.time),
        frames: sighting.frames.to_vec(),
        label: format!("{exchange} {role}"),
        transport: "IKEv2".into(),
        ..Rung::default()
    }
}
