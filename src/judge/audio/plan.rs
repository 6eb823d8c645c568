//! Where and when a call's SDP lets audio flow.

use std::net::{IpAddr, SocketAddr};

use crate::body::Sdp;
use crate::capture::Timestamp;
use crate::judge::scene::Scene;
use crate::session::Call;
use crate::sip::{Method, Name};

/// Of each side, and likewise the codecs.
const MAX_PORTS: usize = 32;
const END_OF_TIME: Timestamp = Timestamp(i64::MAX);

#[derive(Default)]
pub(super) struct Plan {
    /// The audio ports that the phone named, and those that the network did.
    pub own: Vec<SocketAddr>,
    pub far: Vec<SocketAddr>,
    /// The phone's addresses, as the tap sees them.
    pub hosts: Vec<IpAddr>,
    /// A stream of this call begins within these times.
    pub span: (Timestamp, Timestamp),
    /// The entry of the 2xx.
    pub answer: Option<usize>,
    /// The BYE, or the refusal.
    pub end: Option<Timestamp>,
    /// When both sides were to send: from the answer on, and not on hold.
    talk: Vec<(Timestamp, Timestamp)>,
    clock_rates: Vec<(u8, u32)>,
}

fn audio_port(sdp: &Sdp<'_>) -> Option<SocketAddr> {
    let audio = sdp.audio()?;
    let connection = audio.values(b'c').next().or_else(|| sdp.session().values(b'c').next())?;
    let address = connection.split_ascii_whitespace().nth(2)?.split('/').next()?;
    let port = audio.values(b'm').next()?.split_ascii_whitespace().nth(1)?.split('/').next()?;
    let port = SocketAddr::new(address.trim_matches(['[', ']']).parse().ok()?, port.parse().ok()?);
    (port.port() != 0 && !port.ip().is_unspecified()).then_some(port)
}

fn add_once<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if list.len() < MAX_PORTS && !list.contains(&item) {
        list.push(item);
    }
}

impl<'p> Scene<'_, 'p> {
    /// A message's SDP, unless its request was refused or its branch of the call was not answered.
    pub(in crate::judge) fn sdp_in_force(&self, call: &Call, entry: usize) -> Option<&Sdp<'p>> {
        let (timeline, sdp) = (self.timeline, self.sdp(entry)?);
        let answer = call.invite.and_then(|invite| timeline.transactions[invite].last_word);
        let winner = answer.and_then(|answer| timeline.message(answer).tag(Name::To));
        let [to, from] = [Name::To, Name::From].map(|name| timeline.message(entry).tag(name));
        let is_of_winner = winner.is_none() || to.is_none() || [to, from].contains(&winner);
        let is_refused = timeline.outcome(timeline.entries[entry].transaction) >= Some(300);
        (is_of_winner && !is_refused).then_some(sdp)
    }
}

impl Plan {
    /// `None` if the input has no times.
    pub(super) fn of(scene: &Scene<'_, '_>, call: &Call) -> Option<Plan> {
        let timeline = scene.timeline;
        let entries =
            timeline.entries_of(timeline.dialogs[call.dialog].transactions.iter().copied());
        let time = |entry: usize| timeline.entries[entry].time();
        let mut plan = Plan { hosts: timeline.phone.addresses.to_vec(), ..Plan::default() };
        // Whether the phone's last SDP, and the network's, is for talking.
        let mut is_open = [true; 2];
        for &entry in &entries {
            let (sent, message) = (&timeline.entries[entry], timeline.message(entry));
            let (transaction, now) = (timeline.transaction_of(entry), sent.time()?);
            let is_refused = timeline.outcome(sent.transaction) >= Some(300);
            if let Some(sdp) = scene.sdp(entry) {
                let port = audio_port(sdp);
                let ports = if sent.is_uplink() { &mut plan.own } else { &mut plan.far };
                port.into_iter().for_each(|port| add_once(ports, port));
                plan.note_codecs(sdp);
                if scene.sdp_in_force(call, entry).is_some() {
                    is_open[usize::from(!sent.is_uplink())] =
                        port.is_some() && sdp.direction() == "sendrecv";
                }
            }
            let is_final =
                transaction.last_word == Some(entry) && message.method() == Method::Invite;
            match (plan.answer, is_final) {
                (None, true) if is_refused => plan.end = Some(now),
                (None, true) => (plan.answer, plan.end) = (Some(entry), None),
                (Some(_), _) if message.method() == Method::Bye => {
                    plan.end = Some(now);
                    break;
                }
                _ => {}
            }
            plan.note_talk(plan.answer.is_some() && is_open == [true; 2], now);
        }
        let next = timeline.call_after(*entries.last()?).and_then(time);
        let start = if call.invite.is_some() { time(entries[0])? } else { Timestamp(i64::MIN) };
        plan.span = (start, plan.end.or(next).unwrap_or(END_OF_TIME));
        plan.note_talk(false, plan.span.1);
        Some(plan)
    }

    fn note_talk(&mut self, talks: bool, now: Timestamp) {
        match self.talk.last_mut().filter(|(_, until)| *until == END_OF_TIME) {
            Some((_, until)) if !talks => *until = now,
            None if talks => self.talk.push((now, END_OF_TIME)),
            _ => {}
        }
    }

    fn note_codecs(&mut self, sdp: &Sdp<'_>) {
        for codec in sdp.audio().into_iter().flat_map(|audio| audio.codecs()) {
            let rate = codec.encoding.split('/').nth(1).and_then(|rate| rate.parse().ok());
            if let Some(known) = codec.payload_type.parse().ok().zip(rate) {
                add_once(&mut self.clock_rates, known);
            }
        }
    }

    /// 0 if it is unknown. The static types of speech all run at 8 kHz (RFC 3551 6).
    pub(super) fn clock_rate(&self, payload_type: u8) -> u32 {
        let mapped = self.clock_rates.iter().rfind(|(known, _)| *known == payload_type);
        let is_static = matches!(payload_type, 0 | 3..=5 | 7..=9 | 12 | 13 | 15 | 18);
        mapped.map_or(if is_static { 8000 } else { 0 }, |(_, rate)| *rate)
    }

    pub(super) fn seconds_off_hold(&self, from: Timestamp, to: Timestamp) -> f64 {
        let talk_begins = self.talk.first().map_or(to, |(since, _)| to.min(*since));
        talk_begins.seconds_since(from).max(0.0) + self.talk_seconds(from, to)
    }

    /// For how long between two times both sides were to send.
    pub(super) fn talk_seconds(&self, from: Timestamp, to: Timestamp) -> f64 {
        let later = &self.talk[self.talk.partition_point(|(_, until)| *until < from)..];
        let within = later.iter().take_while(|(since, _)| *since < to);
        within.map(|(since, until)| to.min(*until).seconds_since(from.max(*since)).max(0.0)).sum()
    }
}
