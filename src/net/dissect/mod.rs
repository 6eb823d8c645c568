//! Takes the layers off a frame, one function per header.
//!
//! Each function gets the bytes of its layer and returns the packet's fate, or
//! `None` if the header is cut off or impossible. Checksums are never looked at:
//! offload and modem logs leave them wrong.

mod exported;
mod feeds;
mod hep;
mod icmp;
mod ip;
mod ipsec;
mod layer2;
mod link;
mod radio;
mod transport;
mod tunnel;
mod wifi;

use memchr::memmem::Finder;

use super::TroubleKind;
use super::esp_evidence::EspEvidence;
use super::fragments::Fragments;
use super::ledger::{Fate, Kind, Reason};
use super::outbox::Outbox;
use super::packet::{Moment, Packet};
use super::signalling::Signalling;
use super::stream::Streams;
use super::table::{Deadline, Table};
use crate::capture::Frame;
use crate::ipsec::{Associations, Keyring};

/// Ethernet, IP and ESP headers around one message. SIP in ESP in an ePDG tunnel
/// in GTP-U on a VXLAN mirror has eight.
const MAX_DEPTH: u8 = 24;
const IKE_GENERATION: usize = 1 << 19;

pub(super) struct Dissector {
    pub outbox: Outbox,
    fragments: Fragments,
    streams: Streams,
    feeds: feeds::Feeds,
    esp_evidence: EspEvidence,
    pub signalling: Signalling,
    /// The input whose raw IP packets are a modem's own.
    qcsuper_input: Option<u16>,
    /// Hashes of IKE messages.
    ike_seen: Table<u64, bool>,
    /// Buffers for decrypted ESP, one per level of nesting.
    spare: Vec<Vec<u8>>,
    via: Finder<'static>,
}

impl Dissector {
    pub(super) fn new(keyring: &Keyring) -> Dissector {
        Dissector {
            outbox: Outbox::new(Associations::new(keyring)),
            signalling: Signalling::new(keyring),
            qcsuper_input: None,
            fragments: Fragments::new(),
            streams: Streams::new(),
            feeds: feeds::Feeds::default(),
            esp_evidence: EspEvidence::new(),
            ike_seen: Table::new(IKE_GENERATION),
            spare: Vec::new(),
            via: Finder::new("SIP/2.0/"),
        }
    }

    pub(super) fn frame(&mut self, frame: &Frame<'_>) {
        let now = Moment { frame: frame.number, time: frame.time };
        self.expire(Deadline::At(now));
        self.outbox.place = now.frame;
        let mut packet = Packet::new(now);
        packet.missing = frame.missing as usize;
        packet.input = frame.input();
        packet.tap = frame.interface.into();
        let fate = self.link(frame.link_type, frame.bytes, &mut packet);
        let fate = self.doubt_other(fate, frame.bytes, &packet);
        self.settle(fate, &packet);
    }

    /// Bytes that seem to be of another protocol and hold a Via header are unread, not other.
    #[inline]
    fn doubt_other(&mut self, fate: Option<Fate>, bytes: &[u8], packet: &Packet) -> Option<Fate> {
        use Kind::{ExportedPdu, Ip, Layer2, NotIp, Radio, Udp};
        match fate {
            Some(Fate::Other(Udp | Ip | NotIp | ExportedPdu | Radio | Layer2))
                if self.via.find(bytes).is_some() =>
            {
                self.outbox.trouble(TroubleKind::Unreadable, packet);
                Some(Fate::Unread(Reason::Wrapper))
            }
            _ => fate,
        }
    }

    #[inline]
    fn settle(&mut self, fate: Option<Fate>, packet: &Packet) {
        let fate = fate.unwrap_or_else(|| self.outbox.unreadable(packet));
        self.outbox.ledger.settle(fate, packet);
    }

    /// Gives up what has been waited for long enough, lower layers first: the
    /// beginning of a datagram may close a gap above.
    #[inline]
    pub(super) fn expire(&mut self, deadline: Deadline) {
        while let Some(mut datagram) = self.fragments.pop_due(deadline, &mut self.outbox.ledger) {
            self.outbox.place = datagram.packet.moment().frame;
            let fate = self.payload(datagram.protocol, &datagram.bytes, &mut datagram.packet);
            let fate = self.doubt_other(fate, &datagram.bytes, &datagram.packet);
            self.settle(fate, &datagram.packet);
        }
        if matches!(deadline, Deadline::Now) {
            self.close_feeds();
        }
        self.esp_evidence.expire(deadline, &mut self.outbox);
        self.streams.expire(deadline, &mut self.outbox);
        self.signalling.expire(deadline, &mut self.outbox);
    }

    /// The earliest frame that may still give an event.
    pub(super) fn oldest(&mut self, now: Moment) -> Option<Moment> {
        let waits = [
            self.fragments.oldest(),
            self.esp_evidence.oldest(),
            self.streams.oldest(),
            self.outbox.oldest(now),
        ];
        waits.into_iter().flatten().min_by_key(|since| since.frame)
    }

    /// The refusal, if one more header is one too many.
    #[inline]
    fn descend(&mut self, packet: &mut Packet) -> Option<Fate> {
        packet.depth += 1;
        (packet.depth > MAX_DEPTH).then(|| {
            self.outbox.trouble(TroubleKind::Refused, packet);
            Fate::Unread(Reason::TooDeep)
        })
    }
}

/// The first `length` bytes, noting how many of them are not there.
#[inline]
fn limit<'a>(bytes: &'a [u8], length: usize, packet: &mut Packet) -> &'a [u8] {
    packet.missing = length.saturating_sub(bytes.len());
    &bytes[..length - packet.missing]
}
