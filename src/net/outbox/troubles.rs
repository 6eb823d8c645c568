//! Turns what cannot be read into evidence of loss for those whom it may concern.

use super::Outbox;
use crate::capture::FrameNumber;
use crate::net::ledger::{Fate, Reason};
use crate::net::packet::{Hosts, Moment, Packet};
use crate::net::{Event, Trouble, TroubleKind};
use crate::sip::Refusal;

impl Outbox {
    pub(in crate::net) fn refuse(&mut self, refusal: Refusal, packet: &Packet) {
        let (reason, kind) = match refusal {
            Refusal::NotSip => (Reason::NotFramed, TroubleKind::Unreadable),
            Refusal::TooLarge => (Reason::TooLarge, TroubleKind::Refused),
            Refusal::TooManyHeaders => (Reason::TooManyHeaders, TroubleKind::Refused),
        };
        self.ledger.count(reason, packet.first_frame());
        self.trouble(kind, packet);
    }

    /// The headers of a message without its start line.
    pub(in crate::net) fn not_framed(&mut self, packet: &Packet) -> Fate {
        self.trouble(TroubleKind::NotFramed, packet);
        Fate::Unread(Reason::NotFramed)
    }

    /// The capturing program lost packets, nobody knows whose, after the frame `since`.
    pub(in crate::net) fn dropped(&mut self, packets: u64, since: FrameNumber, now: Moment) {
        let unread = self.ledger.count(Reason::Dropped, now.frame);
        unread.count = unread.count.saturating_add(packets - 1);
        self.trouble_between(TroubleKind::Dropped { packets }, Packet::NO_HOSTS, since, now);
    }

    /// Trouble within the frames of one packet.
    pub(in crate::net) fn trouble(&mut self, kind: TroubleKind, packet: &Packet) {
        self.trouble_between(kind, packet.hosts, packet.first_frame(), packet.moment());
    }

    pub(in crate::net) fn trouble_between(
        &mut self,
        kind: TroubleKind,
        (source, destination): Hosts,
        first: FrameNumber,
        last: Moment,
    ) {
        let (first_frame, last_frame) = (first.min(last.frame), first.max(last.frame));
        let trouble =
            Trouble { kind, source, destination, first_frame, last_frame, time: last.time };
        self.push(last_frame, Event::Trouble(Box::new(trouble)));
    }

    /// Reports that the end of a packet is missing whose beginning was read.
    pub(in crate::net) fn cut(&mut self, packet: &Packet) {
        let (reason, kind) = why_cut(packet);
        self.ledger.count(reason, packet.first_frame());
        self.trouble(kind, packet);
    }

    /// A packet whose headers give out before they show what it holds.
    pub(in crate::net) fn unreadable(&mut self, packet: &Packet) -> Fate {
        let (reason, kind) = match packet.missing {
            0 if packet.hosts == Packet::NO_HOSTS => return Fate::Unread(Reason::Malformed),
            0 => (Reason::Malformed, TroubleKind::Unreadable),
            _ => why_cut(packet),
        };
        self.trouble(kind, packet);
        Fate::Unread(reason)
    }

    /// Nothing says whose packets a damaged input held, or until when. `end` is that of the others.
    pub(in crate::net) fn report_damage(&mut self, end: Moment) {
        if let Some(since) = self.damaged_since {
            self.trouble_between(TroubleKind::Unreadable, Packet::NO_HOSTS, since, end);
        }
    }
}

fn why_cut(packet: &Packet) -> (Reason, TroubleKind) {
    match packet.lacks_fragments {
        true => (Reason::OrphanFragment, TroubleKind::FragmentsMissing),
        false => (Reason::SnapLength, TroubleKind::SnapLength),
    }
}
