//! Which part of a capture a ladder shows, and the rung of one message.

use crate::body::describe;
use crate::capture::Timestamp;
use crate::judge::{Decoded, Evidence, label, message_text, transport};
use crate::net::{Path, Sighting};
use crate::report::ladder::{Rung, Stroke};
use crate::sip::{Message, Method, Name};

/// One end of a stretch of time.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Moment {
    /// Seconds after the first message of the capture.
    After(f64),
    At(Timestamp),
}

/// Which messages to show. Phones are always judged on all of theirs.
#[derive(Default)]
pub(crate) struct Selection {
    /// Parts of Call-IDs; none means all.
    pub call_ids: Vec<String>,
    pub from: Option<Moment>,
    pub to: Option<Moment>,
    /// Fill [`Rung::message`].
    pub with_messages: bool,
}

/// A selection, once the capture's first message has set the clock.
pub(super) struct View<'a> {
    pub selection: &'a Selection,
    pub origin: Option<Timestamp>,
}

impl View<'_> {
    pub(super) fn seconds(&self, time: Option<Timestamp>) -> Option<f64> {
        time.zip(self.origin).map(|(time, origin)| time.seconds_since(origin))
    }

    pub(super) fn shows(&self, rung: &Rung) -> bool {
        let Selection { call_ids, from, to, .. } = self.selection;
        // In the milliseconds that the ladder shows, so that its times can be given as limits.
        let round = |seconds: f64| (seconds * 1000.0).round();
        let limit = |moment: Moment| match moment {
            Moment::After(seconds) => Some(round(seconds)),
            Moment::At(time) => self.seconds(Some(time)).map(round),
        };
        let beyond = |moment: Moment| Some(round(rung.time?) - limit(moment)?);
        (call_ids.is_empty() || call_ids.iter().any(|part| rung.call_id.contains(part)))
            && from.is_none_or(|from| beyond(from).is_some_and(|by| by >= 0.0))
            && to.is_none_or(|to| beyond(to).is_some_and(|by| by <= 0.0))
    }

    /// Still without its lanes.
    pub(super) fn rung(&self, sighting: &Sighting) -> Rung {
        Rung {
            time: self.seconds(sighting.time),
            frames: sighting.frames.to_vec(),
            stroke: if sighting.is_in_esp() { Stroke::Protected } else { Stroke::Clear },
            label: label_with_target(&sighting.message),
            transport: transport(sighting).unwrap_or_default(),
            call_id: sighting.message.call_id().to_owned(),
            message: self.selection.with_messages.then(|| contents(sighting)),
            ..Rung::default()
        }
    }
}

/// Puts a rung between the lanes of a phone.
pub(super) fn directed(rung: Rung, is_uplink: bool) -> Rung {
    Rung { from: usize::from(!is_uplink), to: usize::from(is_uplink), ..rung }
}

fn contents(sighting: &Sighting) -> Box<Evidence> {
    let wire = if let Path::Wire(wire) = &sighting.path { Some(wire) } else { None };
    let parts = describe(&sighting.message).into_iter();
    Box::new(Evidence {
        source: wire.map(|wire| wire.source.to_string()),
        destination: wire.map(|wire| wire.destination.to_string()),
        text: message_text(&sighting.message, false),
        decoded: parts.map(|(title, fields)| Decoded { title: title.to_owned(), fields }).collect(),
        ..Evidence::default()
    })
}

/// An INVITE that begins a call says whom it calls, which tells an emergency call from others.
fn label_with_target(message: &Message) -> String {
    let is_opening = message.method() == Method::Invite && message.tag(Name::To).is_none();
    match message.request_uri().filter(|_| is_opening) {
        Some(target) => format!("INVITE {target}"),
        None => label(message),
    }
}
