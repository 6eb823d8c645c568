//! Turns a capture into ladders: one for each phone, and others for the SIP of no phone.

mod phone;
mod signalling;
mod steps;
mod strays;

use std::io;

use strays::Strays;

use crate::body::describe;
use crate::capture::Timestamp;
use crate::judge::{Decoded, Detail, Evidence, Standing, label, message_text, transport};
use crate::net::{Decoder, Event, Path, Sighting};
use crate::report::ladder::{Ladder, Rung, Stroke};
use crate::report::{Capture, Report};
use crate::run::{Checker, behind_proxy, gather};
use crate::session::Phone;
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
struct View<'a> {
    selection: &'a Selection,
    origin: Option<Timestamp>,
}

impl View<'_> {
    fn seconds(&self, time: Option<Timestamp>) -> Option<f64> {
        time.zip(self.origin).map(|(time, origin)| time.seconds_since(origin))
    }

    fn shows(&self, rung: &Rung) -> bool {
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
    fn rung(&self, sighting: &Sighting) -> Rung {
        let is_protected = matches!(sighting.path, Path::Wire(wire) if wire.esp.is_some());
        Rung {
            time: self.seconds(sighting.time),
            frames: sighting.frames.to_vec(),
            stroke: if is_protected { Stroke::Protected } else { Stroke::Clear },
            label: label_with_target(&sighting.message),
            transport: transport(sighting).unwrap_or_default(),
            call_id: sighting.message.call_id().to_owned(),
            message: self.selection.with_messages.then(|| contents(sighting)),
            ..Rung::default()
        }
    }
}

/// Puts a rung between the lanes of a phone.
fn directed(rung: Rung, is_uplink: bool) -> Rung {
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

impl Checker {
    /// Hands each ladder to `show`, with what its numbers count, and accounts for the input.
    pub(crate) fn ladders(
        &self,
        decoder: Decoder,
        selection: &Selection,
        show: &mut dyn FnMut(Ladder, &'static str) -> io::Result<()>,
    ) -> io::Result<Capture> {
        let (mut view, unit) = (View { selection, origin: None }, decoder.unit());
        let (journal, end, mut accounting) = gather(decoder, &|_| {}, |event| {
            view.origin = view.origin.or(match event {
                Event::Sip(sighting) => sighting.time,
                Event::Ike(sighting) => sighting.time,
                Event::Signal(signal) => signal.time,
                _ => None,
            });
        });
        let (mut strays, mut shown) = (Strays::default(), Ok(()));
        let mut add_stray = |stray: &Sighting| {
            strays.add(stray, &view);
            if strays.is_full() {
                let ladders = strays.take();
                if shown.is_ok() {
                    shown = ladders.into_iter().try_for_each(|ladder| show(ladder, unit));
                }
            }
        };
        let onlooker = self.filter.is_none().then_some(&mut add_stray as &mut dyn FnMut(&Sighting));
        let (roster, listings) = journal.sort(end, onlooker).map_err(io::Error::other)?;
        shown?;
        accounting.notes.extend(behind_proxy(roster.census, unit));
        for listing in listings {
            if self.filter.as_ref().is_none_or(|filter| filter.matches(listing.names())) {
                let phone = roster.load(listing).map_err(io::Error::other)?;
                self.ladder(&phone, &view).map_or(Ok(()), |ladder| show(ladder, unit))?;
            }
        }
        strays.take().into_iter().try_for_each(|ladder| show(ladder, unit))?;
        Ok(Capture { phones: roster.census.phones, accounting, ..Capture::default() })
    }

    fn ladder(&self, phone: &Phone, view: &View<'_>) -> Option<Ladder> {
        let detail =
            Detail { steps: true, messages: self.options.keep_messages, ..Detail::default() };
        let mut judged = self.judge().phone(phone, detail);
        if judged.iter().any(|each| each.standing == Standing::Own) {
            judged.retain(|each| each.standing == Standing::Own);
        }
        let mut report = Report::new(judged.into_iter().map(|it| it.attempt).collect(), Vec::new());
        report.apply_waivers_on(self.today, &self.config.waivers);
        phone::ladder(phone, report.results, view)
    }
}
