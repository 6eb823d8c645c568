//! Follows radio and NAS signalling: its transport, whose it is, and what stays unread.

mod modem;
mod network;
mod repeats;
mod sctp;
mod shared;
mod signal;

use std::sync::Arc;

use modem::{Log, Taken};
use network::Network;
use repeats::Repeats;
pub(super) use sctp::Chunk;
use sctp::{Associations, Ends};
use shared::Shared;
pub(crate) use signal::{Carriage, Modem, Signal, SignalLoss, Source, Subscriber};

use super::Event;
use super::ledger::{Fate, Kind, Reason};
use super::outbox::Outbox;
use super::packet::Packet;
use super::table::{Deadline, Table};
use crate::capture::{Channel, Direction};
use crate::ipsec::Keyring;
use crate::radio::ran::{self, Decoded};
use crate::radio::{Interface, Protection};

const LOG_GENERATION: usize = 256;

pub(super) struct Signalling {
    keyring: Keyring,
    repeats: Repeats,
    associations: Associations,
    network: Network,
    logs: Table<Modem, Log>,
    subscribers: u64,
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
        }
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
        let link = sctp::link(ends, packet.input);
        let mut clear = outbox.keep_clear_text.then(|| bytes.to_vec());
        match ran::decode(kind, bytes) {
            Decoded::Message(mut message) => {
                let sent = clear.as_ref().map(|_| message.nas.clone());
                let (keyring, subscribers) = (&self.keyring, &mut self.subscribers);
                let shared = &mut Shared { keyring, imsis: outbox.imsis.watch(), subscribers };
                let core = if message.direction == Direction::Uplink { ends.0.1 } else { ends.0.0 };
                let signal = self.network.add(&mut message, (link, core), packet, shared);
                for (sent, opened) in sent.iter().flatten().zip(&message.nas) {
                    clear.iter_mut().for_each(|clear| replace(clear, sent, opened));
                }
                report(signal, outbox);
            }
            Decoded::Other => {}
            Decoded::Damaged => lose(Some(Source::Network(link)), packet, outbox),
        }
        if let Some(clear) = clear {
            let dissector = if kind == Interface::S1ap { "s1ap" } else { "ngap" };
            outbox.clear_pdu(dissector, &clear, packet.hosts, packet);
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
            Taken::Signal(signal) => report(*signal, outbox),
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
    let (first_frame, last_frame) = (packet.first_frame(), packet.moment().frame);
    outbox.ledger.count(Reason::SignallingDamaged, first_frame);
    outbox.push(last_frame, Event::SignalLoss(SignalLoss { source, first_frame, last_frame }));
}

fn report(signal: Signal, outbox: &mut Outbox) {
    let (frame, mut is_damaged) = (signal.last_frame(), signal.is_damaged);
    for pdu in &signal.nas {
        match pdu.protection {
            Protection::Closed(cause) => drop(outbox.ledger.count(Reason::Ciphered(cause), frame)),
            Protection::Buried => drop(outbox.ledger.count(Reason::NasInRrc, frame)),
            _ => is_damaged |= !pdu.is_whole(),
        }
    }
    if is_damaged {
        outbox.ledger.count(Reason::SignallingDamaged, frame);
    }
    outbox.push(frame, Event::Signal(Arc::new(signal)));
}

/// Puts an opened PDU in the place of the ciphered one, which is as long.
fn replace(message: &mut [u8], sent: &[u8], opened: &[u8]) {
    if let Some(at) = memchr::memmem::find(message, sent) {
        message[at..at + opened.len()].copy_from_slice(opened);
    }
}
