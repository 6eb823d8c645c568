//! Where every layer leaves its findings, and where they are put back in frame order.

mod queue;
mod troubles;
mod upgrades;

use std::net::{IpAddr, Ipv4Addr};

use queue::Queue;

use super::copies::{Again, Copies, Sight};
use super::imsis::Imsis;
use super::ledger::{Fate, Kind, Ledger};
use super::media::Meter;
use super::packet::{Hosts, Moment, Packet, SIP_PORT};
use super::table::{Table, Waits};
use super::{Arrival, ClearPacket, Event, Frames, Path, Transport, TroubleKind};
use crate::capture::{Direction, FrameNumber, LogMessage, Omission, Writer};
use crate::ipsec::{Associations, Challenge};
use crate::sip::Message;

const FLOW_GENERATION: usize = 1 << 19;

const SCAT_PHONE: (IpAddr, u16) = (IpAddr::V4(Ipv4Addr::new(10, 0, 0, 2)), 50600);
const SCAT_NETWORK: (IpAddr, u16) = (IpAddr::V4(Ipv4Addr::new(10, 0, 0, 1)), SIP_PORT);

pub(super) struct Outbox {
    pub ledger: Ledger,
    pub associations: Associations,
    pub copies: Copies,
    pub imsis: Imsis,
    pub media: Meter,
    pub keep_clear_text: bool,
    /// The frame after which the next event belongs: the current one, or an
    /// earlier one while something that was held back is given up.
    pub place: FrameNumber,
    /// The frame after which one of several merged inputs is unreadable.
    pub damaged_since: Option<FrameNumber>,
    queue: Queue,
    clear: Vec<ClearPacket>,
    /// The fingerprints of the hosts between which SIP has passed.
    flows: Table<u64, ()>,
    /// Messages from a modem's log or in clear, of which a copy that shows more may follow.
    /// Each with the number of messages before it.
    upgradable: Waits<u64>,
    /// From which frame on, and until when, events have gone out early.
    overflow: Option<(FrameNumber, Moment)>,
}

impl Outbox {
    pub(super) fn new(associations: Associations) -> Outbox {
        Outbox {
            ledger: Ledger::default(),
            associations,
            copies: Copies::new(),
            imsis: Imsis::default(),
            media: Meter::default(),
            keep_clear_text: false,
            place: 0,
            damaged_since: None,
            queue: Queue::default(),
            clear: Vec::new(),
            flows: Table::new(FLOW_GENERATION),
            upgradable: Waits::default(),
            overflow: None,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.queue.len()
    }

    #[inline]
    pub(super) fn push(&mut self, last_frame: FrameNumber, event: Event<Arrival>) {
        self.place = self.place.max(last_frame);
        self.queue.push(self.place, event);
    }

    /// A message in a datagram, of which other taps may hold copies.
    pub(super) fn datagram(&mut self, bytes: &[u8], packet: &Packet) -> Fate {
        if let Some(original) = self.copies.original(packet, bytes) {
            // A host that is captured on sees its own packet before ESP is applied, too.
            if packet.from_esp && !self.upgrade(bytes, packet) && !original.in_esp {
                self.doubt_since(original.at.frame, packet);
            }
            return Fate::Other(Kind::Copy);
        }
        if packet.missing > 0 {
            self.cut(packet);
        }
        self.message(bytes, packet.missing == 0, packet)
    }

    /// A message that is no copy of a packet seen before.
    pub(super) fn message(&mut self, bytes: &[u8], whole: bool, packet: &Packet) -> Fate {
        let path = path(packet);
        if packet.modem.is_some() && self.is_logged_twice(bytes, packet, path) {
            return Fate::Other(Kind::Copy);
        }
        // On any port, it may come again inside a tunnel.
        if packet.esp.is_none() {
            self.upgradable.push(packet.moment(), self.ledger.sip_messages);
        }
        self.sighting(bytes, whole, packet, path);
        Fate::Sip
    }

    /// A message from a log, whose reader accounts for its lines.
    pub(super) fn logged(&mut self, message: &LogMessage<'_>) {
        let mut packet = Packet::new(Moment { frame: message.number, time: message.time });
        self.place = message.number;
        (packet.input, packet.modem) =
            (message.input, message.addresses.is_none().then_some(message.radio));
        let mut path = Path::Log {
            direction: message.direction,
            radio: message.radio,
            writer: message.writer,
        };
        if let Some((source, destination)) = message.addresses {
            packet.hosts = (source.ip(), destination.ip());
            packet.ports = (source.port(), destination.port());
            packet.transport = match message.transport.map(str::to_ascii_uppercase).as_deref() {
                Some("UDP") => Transport::Udp,
                Some("TCP") => Transport::Tcp,
                Some("SCTP") => Transport::Sctp,
                Some("WS") => Transport::WebSocket,
                _ => Transport::Unknown,
            };
            path = Path::Wire(packet.wire());
        } else if !message.lost && self.is_logged_twice(message.bytes, &packet, path) {
            return;
        }
        if message.lost {
            return self.trouble(TroubleKind::LogRecord { direction: message.direction }, &packet);
        }
        if self.sighting(message.bytes, !message.truncated, &packet, path)
            && let Some(sighting) = self.queue.latest().next()
        {
            (sighting.reprinted, sighting.position) = (message.reprinted, message.position);
            (sighting.cell, sighting.omission) = (message.cell, message.omission);
        }
    }

    pub(super) fn stalled(&mut self, seconds: u32, at: Moment) {
        self.place = at.frame;
        self.trouble(TroubleKind::Stalled { seconds }, &Packet::new(at));
    }

    /// A modem logs a message as such, and perhaps again as an IP packet.
    fn is_logged_twice(&mut self, bytes: &[u8], packet: &Packet, path: Path) -> bool {
        let (is_packet, now) = (matches!(path, Path::Wire(_)), packet.moment());
        let content = bytes.trim_ascii_end();
        let sight = Sight { at: now, in_esp: false };
        let is_copy =
            self.copies.earlier(content, is_packet.into(), sight, Again::Retransmission).is_some();
        match (is_copy, is_packet) {
            (true, true) => _ = self.upgrade(bytes, packet),
            (false, false) => self.upgradable.push(now, self.ledger.sip_messages),
            _ => {}
        }
        is_copy
    }

    /// Queues a message, or reports why it was refused. Only registrations are parsed here, since
    /// the next packets may need their keys.
    fn sighting(&mut self, bytes: &[u8], whole: bool, packet: &Packet, path: Path) -> bool {
        let mut challenge = None;
        if !(whole && Message::is_plainly_no_register(bytes)) {
            let message = match Message::parse(bytes, whole) {
                Ok(message) => message,
                Err(refusal) => {
                    self.refuse(refusal, packet);
                    return false;
                }
            };
            challenge = observe(&mut self.associations, &message, &path, &packet.frames);
            self.imsis.observe(&message);
        }
        self.flows.age(|()| false);
        self.flows.entry(flow(packet), || ());
        let arrival = Arrival {
            message: self.queue.keep(bytes, whole),
            frames: Frames::from_slice(&packet.frames),
            time: packet.time,
            path,
            carriage: packet.carriage(),
            reprinted: false,
            omission: Omission::Nothing,
            position: None,
            cell: None,
            challenge,
            raw: None,
        };
        self.ledger.sip_messages += 1;
        self.push(packet.moment().frame, Event::Sip(arrival));
        true
    }

    /// Whether SIP is to be expected in a packet, whatever it holds.
    pub(super) fn expects_sip(&self, packet: &Packet) -> bool {
        let (source, destination) = packet.hosts;
        packet.has_port(SIP_PORT)
            || packet.esp.is_some()
            || (source != destination && self.flows.contains(&flow(packet)))
    }

    pub(super) fn clear(&mut self, protocol: u8, payload: &[u8], packet: &Packet) {
        let clear = ClearPacket {
            frames: packet.frames.clone(),
            time: packet.time,
            source: packet.hosts.0,
            destination: packet.hosts.1,
            protocol,
            dissector: None,
            payload: payload.into(),
        };
        self.clear.push(clear);
    }

    pub(super) fn clear_pdu(
        &mut self,
        dissector: &'static str,
        pdu: &[u8],
        hosts: Hosts,
        packet: &Packet,
    ) {
        self.clear(0, pdu, &Packet { hosts, ..packet.clone() });
        self.clear.last_mut().into_iter().for_each(|clear| clear.dissector = Some(dissector));
    }

    pub(super) fn release_clear(&mut self, until: FrameNumber) -> Vec<ClearPacket> {
        self.clear.sort_by_key(|clear| clear.frames.last().copied());
        let ready = self.clear.partition_point(|clear| clear.frames.last() <= Some(&until));
        self.clear.drain(..ready).collect()
    }

    /// Hands over, in order, the events that belong before the frame `hold`.
    pub(super) fn release(
        &mut self,
        hold: Option<FrameNumber>,
        now: Moment,
        events: &mut Vec<Event<Arrival>>,
    ) {
        if let Some(first) = self.queue.release(hold, events) {
            self.overflow = Some((self.overflowed_since(now).unwrap_or(first), now));
        }
    }
}

/// The same in both directions.
fn flow(packet: &Packet) -> u64 {
    let (source, destination) = packet.host_prints();
    source.wrapping_add(destination)
}

fn path(packet: &Packet) -> Path {
    let ends = ((packet.hosts.0, packet.ports.0), (packet.hosts.1, packet.ports.1));
    let scat = packet.modem.filter(|_| packet.transport == Transport::Udp);
    match scat {
        Some(radio) if ends == (SCAT_PHONE, SCAT_NETWORK) => {
            Path::Log { direction: Some(Direction::Uplink), radio, writer: Writer::Device }
        }
        Some(radio) if ends == (SCAT_NETWORK, SCAT_PHONE) => {
            Path::Log { direction: Some(Direction::Downlink), radio, writer: Writer::Device }
        }
        _ if packet.hosts == Packet::NO_HOSTS => {
            Path::Log { direction: None, radio: 0, writer: Writer::Unknown }
        }
        _ => Path::Wire(packet.wire()),
    }
}

fn observe(
    associations: &mut Associations,
    message: &Message,
    path: &Path,
    frames: &[FrameNumber],
) -> Option<Box<Challenge>> {
    let (source, destination) = match path {
        Path::Wire(wire) => (wire.source.ip(), wire.destination.ip()),
        Path::Log { .. } => Packet::NO_HOSTS,
    };
    let frame = frames.last().copied().unwrap_or(0);
    associations.observe(message, source, destination, frame).map(Box::new)
}
