//! Follows radio and NAS signalling: its transport, whose it is, and what stays unread.

mod interpreter;
mod modem;
mod network;
mod parcel;
mod repeats;
mod report;
mod sctp;
mod shared;
mod signal;

pub(crate) use interpreter::Interpreter;
use modem::{Log, Taken};
use network::Network;
pub(crate) use parcel::Parcel;
use repeats::Repeats;
pub(super) use sctp::Chunk;
use sctp::{Associations, Ends};
use shared::Shared;
pub(crate) use signal::{Carriage, Modem, Signal, SignalLoss, Source, Subscriber};
use smallvec::SmallVec;

use super::ledger::{Fate, Kind, Reason};
use super::outbox::Outbox;
use super::packet::Packet;
use super::table::{Deadline, Table};
use super::{Event, Frames};
use crate::capture::{Channel, Direction};
use crate::ipsec::Keyring;
use crate::radio::{Interface, ran};

const LOG_GENERATION: usize = 256;

pub(super) struct Signalling {
    keyring: Keyring,
    repeats: Repeats,
    associations: Associations,
    network: Network,
    logs: Table<Modem, Log>,
    subscribers: u64,
    pub keeps_numbers: bool,
    /// Those for an interpreter, if there is one, and how many it has been left in all.
    parcels: Option<(Vec<Parcel>, u64)>,
}

impl Signalling {
    pub(super) fn new(keyring: &Keyring) -> Signalling {
        Signalling {
            keyring: keyring.clone(),
            repeats: Repeats::new(),
            associations: Associations::new(),
            network: Network::new(),
            logs: Table::new(LOG_GENERATION),
            subscribers: 0,
            keeps_numbers: false,
            parcels: None,
        }
    }

    /// Where clear text or the numbers are kept, the interpreter gets nothing to do.
    pub(super) fn detach(&mut self, keeps_clear_text: bool) -> Interpreter {
        self.parcels = (!keeps_clear_text && !self.keeps_numbers).then(Default::default);
        Interpreter::new(&self.keyring)
    }

    pub(super) fn take_parcels(&mut self) -> Vec<Parcel> {
        let Some((parcels, _)) = &mut self.parcels else { return Vec::new() };
        std::mem::replace(parcels, Vec::with_capacity(parcels.len()))
    }

    /// An SCTP chunk of S1AP or NGAP.
    pub(super) fn chunk(
        &mut self,
        chunk: &Chunk<'_>,
        packet: &Packet,
        outbox: &mut Outbox,
    ) -> Fate {
        if self.repeats.is_repeat(chunk.tag, chunk.sequence, chunk.bytes) {
            return Fate::Other(Kind::Repeat);
        }
        if let Some((ends, bytes, origin)) = self.associations.add(chunk, packet) {
            self.read(chunk.interface, ends, &bytes, &origin, outbox);
        }
        Fate::Other(Kind::Signalling)
    }

    pub(super) fn acknowledge(&mut self, last: u32, packet: &Packet) {
        self.associations.acknowledge(last, packet);
    }

    #[inline]
    pub(super) fn expire(&mut self, deadline: Deadline, outbox: &mut Outbox) {
        while let Some(loss) = self.associations.pop_loss(deadline) {
            outbox.ledger.count(Reason::SignallingGap, loss.last_frame);
            outbox.push(loss.last_frame, Event::SignalLoss(loss));
        }
    }

    /// An S1AP or NGAP message without SCTP.
    pub(super) fn bare(
        &mut self,
        interface: Interface,
        bytes: &[u8],
        packet: &Packet,
        outbox: &mut Outbox,
    ) -> Fate {
        self.read(interface, (packet.hosts, packet.ports), bytes, packet, outbox);
        Fate::Other(Kind::Signalling)
    }

    fn read(
        &mut self,
        kind: Interface,
        ends: Ends,
        bytes: &[u8],
        packet: &Packet,
        outbox: &mut Outbox,
    ) {
        let parcel = |imsis| Parcel {
            interface: kind,
            ends,
            input: packet.input,
            frames: Frames::from_slice(&packet.frames),
            time: packet.time,
            bytes: SmallVec::from_slice(bytes),
            imsis,
        };
        let (frame, is_other) = (packet.moment().frame, ran::is_other(kind, bytes));
        if let Some((parcels, count)) = &mut self.parcels {
            if !is_other {
                parcels.push(parcel(outbox.imsis.take_fresh()));
                outbox.push(frame, Event::Parcel(*count));
                *count += 1;
            }
            return;
        }
        let (mut parcel, keeps_clear_text) = (parcel(Vec::new()), outbox.keep_clear_text);
        if !is_other {
            let (keyring, subscribers) = (&self.keyring, &mut self.subscribers);
            let shared = &mut Shared { keyring, imsis: outbox.imsis.watch(), subscribers };
            let event =
                self.network.read(&mut parcel, keeps_clear_text, shared, &mut outbox.ledger);
            event.into_iter().for_each(|event| outbox.push(frame, event));
        }
        if keeps_clear_text {
            let dissector = if kind == Interface::S1ap { "s1ap" } else { "ngap" };
            outbox.clear_pdu(dissector, &parcel.bytes, packet.hosts, packet);
        }
    }

    /// A message from a modem's log. `direction` is what the log itself says.
    pub(super) fn logged(
        &mut self,
        (channel, direction): (Channel, Option<Direction>),
        bytes: &[u8],
        packet: &Packet,
        outbox: &mut Outbox,
    ) -> Fate {
        let modem = Modem { input: packet.input, radio: packet.modem.unwrap_or(0) };
        let (keyring, subscribers) = (&self.keyring, &mut self.subscribers);
        let shared = &mut Shared { keyring, imsis: outbox.imsis.watch(), subscribers };
        self.logs.age(|_| false);
        // NAS that was exported from a network's tap may be of any phone.
        let mut stranger = packet.modem.is_none().then(|| Log::new(None, shared.new_subscriber()));
        let log = match &mut stranger {
            Some(log) => log,
            None => self.logs.entry(modem, || Log::new(Some(modem), shared.new_subscriber())),
        };
        let mut bytes = bytes.to_vec();
        match log.add((channel, direction), &mut bytes, packet, shared) {
            Taken::Signal(signal) => {
                let event = report::signal(*signal, &mut outbox.ledger);
                outbox.push(packet.moment().frame, event);
            }
            Taken::Copy => return Fate::Other(Kind::LoggedAgain),
            Taken::Nothing => return Fate::Other(Kind::Radio),
        }
        if outbox.keep_clear_text {
            let sim = [127, 0, 0, modem.radio.saturating_add(1)].into();
            let hosts = if stranger.is_some() { packet.hosts } else { (sim, sim) };
            outbox.clear_pdu(channel.dissector(&bytes), &bytes, hosts, packet);
        }
        Fate::Other(Kind::Signalling)
    }
}

/// Something unreadable stands where a message of any phone of `source` was.
pub(super) fn lose(source: Option<Source>, packet: &Packet, outbox: &mut Outbox) {
    let event = report::loss(source, &packet.frames, &mut outbox.ledger);
    outbox.push(packet.moment().frame, event);
}
