//! The PDN or PDU session of an emergency attempt: which one it is, and what carried the SIP.

mod request;

use std::net::IpAddr;

use super::log::{Log, Span, seconds_between};
use super::opening::read_attach;
use super::shown::{Reading, Shown};
use crate::capture::{Direction, FrameNumber};
use crate::net::Carriage;
use crate::profile::SignalField;
use crate::session::{Entry, Pdn, Timeline};

/// The PDNs before a message, and the messages before a PDN's first, that are looked at.
const NEARBY: usize = 64;
/// A refusal that is older is not about this attempt.
const RECENT_SECONDS: f64 = 32.0;
/// The clocks of the signalling and of the SIP may be this far apart.
const CLOCK_SECONDS: f64 = 5.0;
const MAX_FRAMES: usize = 32;

/// The first signal that is about it.
fn start_of(pdn: &Pdn) -> Option<usize> {
    pdn.request.or(pdn.grant).or(pdn.tunnels.first().map(|tunnel| tunnel.since))
}

/// A log without IP headers still has the address that the phone wrote.
fn written_address(entry: &Entry<'_>) -> Option<IpAddr> {
    let is_own_via = entry.wire().is_none() && entry.message().status().is_none();
    let via = entry.message().top_via().filter(|_| is_own_via)?;
    via.host.trim_matches(['[', ']']).parse().ok()
}

impl Log<'_> {
    /// The last PDNs that were begun up to a frame, latest first.
    fn begun_by(&self, frame: FrameNumber) -> impl Iterator<Item = &Pdn> + Clone {
        let (all, next) = (&self.pdns().all, self.after(frame));
        all[..all.partition_point(|pdn| start_of(pdn) < Some(next))].iter().rev().take(NEARBY)
    }

    fn lasts(&self, pdn: &Pdn, frame: FrameNumber) -> bool {
        pdn.end.is_none_or(|end| self.frame(end) >= frame)
    }

    /// The PDN that a message of the UE travelled on, where that is certain.
    fn carrier_of(&self, entry: &Entry<'_>) -> Option<&Pdn> {
        let frame = entry.first_frame();
        let by_text = || self.pdns().with_address(written_address(entry)?, frame);
        let pdn = self.pdns().carrying(entry.sighting, Direction::Uplink).or_else(by_text)?;
        let by_tunnel = match entry.sighting.carriage {
            Carriage::Tunnel(seen) => self.pdns().with_tunnel(seen, Direction::Uplink, frame),
            _ => None,
        };
        let is_in_its_tunnel = by_tunnel.is_some_and(|(own, _)| std::ptr::eq(own, pdn));
        // A later PDN whose address was not read may have been given the same.
        let mut later = self.begun_by(frame).take_while(|other| !std::ptr::eq(*other, pdn));
        let has_rival = later.any(|other| {
            other.address.is_none() && other.is_emergency != Some(false) && self.lasts(other, frame)
        });
        (is_in_its_tunnel || !has_rival || pdn.is_emergency == Some(true)).then_some(pdn)
    }

    /// The PDN that the phone asked for in order to send this message, or else the one that it used.
    pub(super) fn meant_for(&self, first: &Entry<'_>) -> Option<&Pdn> {
        let (frame, carrier) = (first.first_frame(), self.carrier_of(first));
        let is_just_refused = |pdn: &Pdn| {
            let refusal = pdn.end.filter(|_| pdn.grant.is_none());
            refusal.is_some_and(|end| {
                seconds_between(self.signals[end].time, first.time()) < Some(RECENT_SECONDS)
            })
        };
        let mut current =
            self.begun_by(frame).filter(|pdn| self.lasts(pdn, frame) || is_just_refused(pdn));
        let asked = current.clone().find(|pdn| pdn.is_emergency == Some(true));
        match (carrier, asked) {
            (Some(carrier), Some(asked)) => {
                let is_newer = asked.grant.is_some() && start_of(carrier) > asked.grant;
                let is_meant = carrier.is_emergency.unwrap_or(is_newer);
                Some(if is_meant { carrier } else { asked })
            }
            (None, None) => current.find(|pdn| self.asks_for_sos_apn(pdn)),
            _ => carrier.or(asked),
        }
    }

    /// The set-up of the PDN for `sent`, the UE's messages of an emergency attempt.
    /// Without any, it is the last emergency PDN that was asked for in `span`.
    pub(in crate::judge) fn pdn_setup(
        &self,
        timeline: &Timeline<'_>,
        sent: &[usize],
        span: &Span,
    ) -> Shown {
        let mut shown = Shown::default();
        let first = sent.iter().copied().min();
        let pdn = match first {
            Some(first) => {
                let first = &timeline.entries[first];
                let later = sent.iter().map(|entry| &timeline.entries[*entry]);
                self.meant_for(first).or_else(|| self.stamped_late(first, later))
            }
            None => self.begun_by(span.end.saturating_sub(1)).find(|pdn| {
                pdn.is_emergency == Some(true) && start_of(pdn) >= Some(self.after(span.start))
            }),
        };
        self.read_carriage(sent.iter().map(|entry| &timeline.entries[*entry]), &mut shown);
        let Some((pdn, start)) = pdn.and_then(|pdn| Some((pdn, start_of(pdn)?))) else {
            return shown;
        };
        let before = timeline.entries[..first.unwrap_or(0)].iter().rev().take(NEARBY);
        let mut earlier = before.filter(|entry| entry.is_uplink());
        let is_on_it =
            |entry: &Entry<'_>| self.carrier_of(entry).is_some_and(|it| std::ptr::eq(it, pdn));
        let last_sip = earlier.clone().map(Entry::last_frame).find(|it| *it < self.frame(start));
        self.read_voice(pdn, span, &mut shown);
        self.read_second_request(pdn, span, &mut shown);
        // Then it was set up for something else, or for an earlier attempt.
        if earlier.any(is_on_it) {
            return shown;
        }
        self.read_connection(start, last_sip.unwrap_or(0), &mut shown);
        let attach = self.attach_for(pdn.grant.unwrap_or(start), pdn.request.is_some());
        attach.into_iter().for_each(|attach| read_attach(attach, &mut shown));
        // An emergency attach has one PDN, even if the grant that would show so stays ciphered.
        let in_attach = attach.filter(|attach| attach.message.is_for_emergency()).map(|it| it.at);
        if let Some(request) = pdn.request.or(in_attach) {
            self.read_request(pdn, request, &mut shown);
        }
        self.read_answers(pdn, first.is_some(), &mut shown);
        self.read_refused(start, span, &mut shown);
        shown
    }

    /// The PDN of a message whose set-up follows it in the input, because two clocks differ: an
    /// emergency one, or the one that later messages from the same address travel on.
    fn stamped_late<'e, 'p: 'e>(
        &self,
        first: &Entry<'p>,
        later: impl Iterator<Item = &'e Entry<'p>>,
    ) -> Option<&Pdn> {
        let is_soon = |pdn: &&Pdn| {
            let began = start_of(pdn).and_then(|start| self.signals[start].time);
            seconds_between(first.time(), began).is_some_and(|gap| gap < CLOCK_SECONDS)
        };
        let (all, next) = (&self.pdns().all, self.after(first.first_frame()));
        let soon = all[all.partition_point(|pdn| start_of(pdn) < Some(next))..].iter();
        let asked = soon.take(NEARBY).take_while(is_soon).find(|it| it.is_emergency == Some(true));
        let beside = later.filter(|entry| entry.own_address() == first.own_address());
        asked.or_else(|| beside.filter_map(|entry| self.carrier_of(entry)).find(is_soon))
    }

    /// The emergency requests in `span` that the network refused before the signal at `start`.
    fn read_refused(&self, start: usize, span: &Span, shown: &mut Shown) {
        let is_refused =
            |pdn: &&Pdn| pdn.is_emergency == Some(true) && pdn.grant.is_none() && pdn.end.is_some();
        let is_observed = shown.is_observed;
        for pdn in self.begun_by(self.frame(start)).filter(is_refused) {
            let request = pdn.request.filter(|at| (self.after(span.start)..start).contains(at));
            request.into_iter().for_each(|at| self.read_request(pdn, at, shown));
        }
        shown.is_observed = is_observed;
    }

    fn read_carriage<'e, 'p: 'e>(
        &self,
        sent: impl Iterator<Item = &'e Entry<'p>>,
        shown: &mut Shown,
    ) {
        let known = sent.filter_map(|entry| {
            let pdn = self.carrier_of(entry)?;
            Some((entry, pdn.is_emergency?, self.frame(pdn.request?)))
        });
        let (proper, stray): (Vec<_>, Vec<_>) =
            known.partition(|(_, is_emergency, _)| *is_emergency);
        let (value, messages) =
            if stray.is_empty() { ("emergency", proper) } else { ("ordinary", stray) };
        let Some((_, _, request)) = messages.first() else { return };
        let frames = messages.iter().flat_map(|(entry, ..)| entry.sighting.frames.iter().copied());
        shown.add(Reading {
            field: SignalField::SipPdn,
            values: vec![value.to_owned()],
            origin: format!("the PDN that frame {request} asks for"),
            frames: frames.take(MAX_FRAMES).collect(),
            is_sure: true,
        });
    }
}
