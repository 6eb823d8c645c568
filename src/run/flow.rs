//! Turns a capture into ladders: one for each phone, and others for the SIP of no phone.

mod phone;
mod signalling;
mod strays;

use std::io;

use strays::Strays;

use super::Checker;
use crate::capture::Timestamp;
use crate::judge::{Detail, Standing, label, transport};
use crate::net::{Accounting, Decoder, Event, Path, Sighting};
use crate::report::Report;
use crate::report::ladder::{Ladder, Rung, Stroke};
use crate::session::{Phone, Phones};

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
        let Selection { call_ids, from, to } = self.selection;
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
            label: label(&sighting.message),
            transport: transport(sighting).unwrap_or_default(),
            call_id: sighting.message.call_id().to_owned(),
            ..Rung::default()
        }
    }
}

impl Checker {
    /// Hands each ladder to `show` as soon as it is complete, with what its numbers count.
    pub(crate) fn ladders(
        &self,
        mut decoder: Decoder,
        selection: &Selection,
        show: &mut dyn FnMut(Ladder, &'static str) -> io::Result<()>,
    ) -> io::Result<Accounting> {
        let (mut phones, mut strays) = (Phones::default(), Strays::default());
        let (mut view, mut events, mut has_more) =
            (View { selection, origin: None }, Vec::new(), true);
        while has_more {
            has_more = decoder.fill(&mut events);
            for event in events.drain(..) {
                let Event::Sip(sighting) = event else {
                    view.origin = view.origin.or(match &event {
                        Event::Ike(sighting) => sighting.time,
                        Event::Signal(signal) => signal.time,
                        _ => None,
                    });
                    phones.add(event);
                    continue;
                };
                view.origin = view.origin.or(sighting.time);
                if let Some(stray) = phones.add_sip(sighting).filter(|_| self.filter.is_none()) {
                    strays.add(&stray, &view);
                }
            }
            let ready = match has_more {
                true => phones.take_ready(decoder.horizon()),
                false => std::mem::take(&mut phones).finish(decoder.horizon()).0,
            };
            let others = if has_more && !strays.is_full() { Vec::new() } else { strays.take() };
            let ladders = ready.iter().filter_map(|phone| self.ladder(phone, &view));
            ladders.chain(others).try_for_each(|ladder| show(ladder, decoder.unit()))?;
        }
        Ok(decoder.finish())
    }

    fn ladder(&self, phone: &Phone, view: &View<'_>) -> Option<Ladder> {
        if self.filter.as_ref().is_some_and(|filter| !filter.matches(phone)) {
            return None;
        }
        let detail = Detail { steps: true, ..Detail::default() };
        let mut judged = self.judge().phone(phone, detail);
        if judged.iter().any(|each| each.standing == Standing::Own) {
            judged.retain(|each| each.standing == Standing::Own);
        }
        let mut report = Report::new(judged.into_iter().map(|it| it.attempt).collect(), Vec::new());
        report.apply_waivers_on(self.today, &self.config.waivers);
        phone::ladder(phone, report.results, view)
    }
}
