//! Turns a capture into ladders: one for each phone, and others for the SIP of no phone.

mod phone;
mod signalling;
mod steps;
mod strays;
mod view;

use std::io;

use strays::Strays;
use view::View;
pub(crate) use view::{Moment, Selection};

use crate::judge::{Detail, Standing};
use crate::net::{Decoder, Event, Sighting};
use crate::report::ladder::Ladder;
use crate::report::{Capture, Report};
use crate::run::{Checker, behind_proxy, gather};
use crate::session::Phone;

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
