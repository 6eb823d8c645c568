//! Whose is a message on S1 or N2? Connections are joined by the temporary identity that the core
//! gave, or, where that was ciphered, by the uplink tunnel, which outlasts them.

use std::hash::{BuildHasher, Hash};
use std::net::IpAddr;

use smallvec::SmallVec;

use super::parcel::Parcel;
use super::shared::Shared;
use super::{Signal, Source, Subscriber, report, sctp};
use crate::capture::{Direction, FrameNumber};
use crate::net::ledger::Ledger;
use crate::net::table::Table;
use crate::net::{Arrival, Event, Frames};
use crate::radio::ran::{self, Decoded, Message};
use crate::radio::{Action, Control, Identity, Interface, Nas, Pdu, Security, System, Teid};

const SUBSCRIBER_GENERATION: usize = 32_768;

/// A fingerprint, which keeps the tables small enough for the cache.
type Print = u64;

/// The fingerprint of a core's address and system.
#[derive(Clone, Copy, Hash)]
struct Core(Print);

#[derive(Hash)]
enum Name {
    /// The base station's number for a connection, within its association.
    Ran(u64, u64),
    Core(Core, u64),
}

#[derive(Hash)]
enum Mark {
    Temporary(Core, u64),
    Uplink(Teid),
}

#[derive(Clone, Copy, Default)]
struct Connection {
    first_frame: FrameNumber,
    subscriber: Subscriber,
    ran_id: Option<u64>,
    core_id: Option<u64>,
    opened_with: Option<Print>,
    /// It began with an attach or a known identity, so no tunnel is to say whose it is.
    is_settled: bool,
    is_over: bool,
}

pub(super) struct Network {
    prints: foldhash::quality::RandomState,
    /// Each [`Name`] leads to a connection's serial number.
    names: Table<Print, u64>,
    connections: Table<u64, Connection>,
    serials: u64,
    /// By [`Mark`].
    marks: Table<Print, Subscriber>,
    securities: Table<Subscriber, Security>,
}

impl Network {
    pub(super) fn new() -> Network {
        Network {
            prints: Default::default(),
            names: Table::new(2 * SUBSCRIBER_GENERATION),
            connections: Table::new(SUBSCRIBER_GENERATION),
            serials: 0,
            marks: Table::new(4 * SUBSCRIBER_GENERATION),
            securities: Table::new(SUBSCRIBER_GENERATION),
        }
    }

    /// With `opens_bytes`, the parcel's NAS is left in clear, as far as it can be opened.
    pub(super) fn read(
        &mut self,
        parcel: &mut Parcel,
        opens_bytes: bool,
        shared: &mut Shared<'_>,
        ledger: &mut Ledger,
    ) -> Option<Event<Arrival>> {
        let link = sctp::link(parcel.ends, parcel.input);
        let mut message = match ran::decode(parcel.interface, &parcel.bytes) {
            Decoded::Message(message) => message,
            Decoded::Other => return None,
            Decoded::Damaged => {
                return Some(report::loss(Some(Source::Network(link)), &parcel.frames, ledger));
            }
        };
        let (sent, (from, to)) = (opens_bytes.then(|| message.nas.clone()), parcel.ends.0);
        let core = if message.direction == Direction::Uplink { to } else { from };
        let signal = self.add(&mut message, (link, core), parcel, shared);
        for (sent, opened) in sent.iter().flatten().zip(&message.nas) {
            // An opened PDU is as long as the ciphered one.
            if let Some(at) = memchr::memmem::find(&parcel.bytes, sent) {
                parcel.bytes[at..at + opened.len()].copy_from_slice(opened);
            }
        }
        Some(report::signal(signal, ledger))
    }

    /// Takes the message's bearers, and leaves its NAS in clear, as far as that can be opened.
    fn add(
        &mut self,
        message: &mut Message,
        (link, core): (u64, IpAddr),
        parcel: &Parcel,
        shared: &mut Shared<'_>,
    ) -> Signal {
        self.names.age(|_| false);
        self.connections.age(|_| false);
        self.marks.age(|_| false);
        self.securities.age(|_| false);
        let is_s1ap = message.control.interface == Interface::S1ap;
        let system = if is_s1ap { System::Eps } else { System::FiveGs };
        let core = Core(self.print((core, system)));
        let names = [
            message.ran_id.map(|id| self.print(Name::Ran(link, id))),
            message.core_id.map(|id| self.print(Name::Core(core, id))),
        ];
        let (serial, mut connection) = self.find(message, names).unwrap_or_else(|| {
            self.serials += 1;
            let connection = self.begin(message, (core, system), shared);
            let first_frame = parcel.frames.first().copied().unwrap_or(0);
            (self.serials, Connection { first_frame, ..connection })
        });
        let formerly = self.join_by_tunnel(&mut connection, message);
        let subscriber = connection.subscriber;
        let security = self.securities.entry(subscriber, Security::default);
        message.plmn.into_iter().for_each(|plmn| security.served_by(plmn));
        let way = (system, Some(message.direction));
        let nas: SmallVec<[Pdu; 1]> =
            message.nas.iter_mut().map(|it| shared.open(security, way, it)).collect();

        let messages = nas.iter().flat_map(|pdu| &pdu.messages);
        let given = messages.filter(|_| message.direction == Direction::Downlink);
        let marks = given.filter_map(temporary).map(|number| Mark::Temporary(core, number));
        marks.chain(message.control.uplinks().map(Mark::Uplink)).for_each(|mark| {
            *self.marks.entry(self.prints.hash_one(mark), || subscriber) = subscriber;
        });
        connection.ran_id = message.ran_id.or(connection.ran_id);
        connection.core_id = message.core_id.or(connection.core_id);
        connection.is_over = message.control.action == Action::Released;
        *self.connections.entry(serial, || connection) = connection;
        // After a handover the core's number belongs to the new connection, while the old one ends.
        for name in names.into_iter().flatten() {
            let known = self.names.entry(name, || serial);
            *known = serial.max(*known);
        }
        Signal {
            frames: Frames::from_slice(&parcel.frames),
            time: parcel.time,
            direction: Some(message.direction),
            source: Source::Network(link),
            subscriber,
            formerly,
            connection: connection.first_frame,
            control: Some(Control {
                bearers: std::mem::take(&mut message.control.bearers),
                ..message.control
            }),
            nas,
            is_damaged: !message.is_whole,
        }
    }

    fn print(&self, of: impl Hash) -> Print {
        self.prints.hash_one(of)
    }

    fn named(&mut self, name: Print) -> Option<(u64, Connection)> {
        let serial = *self.names.get(&name)?;
        Some((serial, *self.connections.get(&serial)?)).filter(|(_, known)| !known.is_over)
    }

    /// Numbers are used again, so both must fit.
    fn find(&mut self, message: &Message, names: [Option<Print>; 2]) -> Option<(u64, Connection)> {
        let is_handover_request =
            message.control.action == Action::Arrive && message.ran_id.is_none();
        if message.control.action == Action::Open
            || message.former_core_id.is_some()
            || is_handover_request
        {
            return None;
        }
        let agree = |a: Option<u64>, b: Option<u64>| a.zip(b).is_none_or(|(a, b)| a == b);
        names.into_iter().flatten().filter_map(|name| self.named(name)).find(|(_, known)| {
            agree(known.ran_id, message.ran_id) && agree(known.core_id, message.core_id)
        })
    }

    fn begin(
        &mut self,
        message: &Message,
        (core, system): (Core, System),
        shared: &mut Shared<'_>,
    ) -> Connection {
        let is_first = message.control.action == Action::Open;
        let first = message.nas.first().filter(|_| is_first).map(|pdu| Security::peek(system, pdu));
        let first = first.as_ref().and_then(|pdu: &Pdu| pdu.messages.first());
        let number = first.and_then(temporary).or(message.temporary);
        let mark = number.map(|it| self.print(Mark::Temporary(core, it)));
        let known = match message.former_core_id {
            Some(id) => self.named(self.print(Name::Core(core, id))).map(|(_, old)| old.subscriber),
            None => mark.and_then(|it| self.marks.get(&it).copied()),
        };
        let is_attach = first.is_some_and(Nas::is_attach);
        let subscriber = known.filter(|_| !is_attach).unwrap_or_else(|| shared.new_subscriber());
        // A phone may attach with an old identity that is another's by now. If not, it keeps its keys.
        if is_attach && let Some(old) = known.and_then(|it| self.securities.get(&it).cloned()) {
            self.securities.entry(subscriber, || old);
        }
        let opened_with = mark.filter(|_| !is_attach);
        if let Some(mark) = opened_with {
            self.marks.entry(mark, || subscriber);
        }
        let is_settled = is_attach || known.is_some();
        Connection { subscriber, opened_with, is_settled, ..Connection::default() }
    }

    /// The core asks for bearers that the phone has already, and names their tunnels as before.
    fn join_by_tunnel(
        &mut self,
        connection: &mut Connection,
        message: &Message,
    ) -> Option<Subscriber> {
        let has_new_bearer = message.control.bearers.iter().any(|bearer| bearer.has_nas);
        if connection.is_settled || has_new_bearer {
            return None;
        }
        let mut marks = message.control.uplinks().map(|it| self.prints.hash_one(Mark::Uplink(it)));
        let owner = marks.find_map(|it| self.marks.get(&it).copied())?;
        connection.is_settled = true;
        let former = std::mem::replace(&mut connection.subscriber, owner);
        if former == owner {
            return None;
        }
        let newer = self.securities.get(&former).map(std::mem::take).unwrap_or_default();
        self.securities.entry(owner, Security::default).continue_with(newer);
        // The identity that it opened with is the owner's, and must lead there from now on.
        if let Some(mark) = connection.opened_with {
            *self.marks.entry(mark, || owner) = owner;
        }
        Some(former)
    }
}

fn temporary(message: &Nas) -> Option<u64> {
    match message.identity {
        Some(Identity::Temporary(number, _)) => Some(number),
        _ => None,
    }
}
