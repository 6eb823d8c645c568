//! Messages into UDP datagrams, or into TCP connections with handshakes and acknowledgements.

use std::collections::BTreeMap;

use etherparse::TcpHeader;
use fastrand::Rng;

use super::{Packet, Wire};
use crate::lab::message::{Message, Route, Sender};
use crate::lab::script::Script;
use crate::lab::setup::Transport;

/// The packets in the order of sending, each with the route whose SAs protect it.
pub fn packets(script: &Script, wire: &Wire, rng: &mut Rng) -> Vec<(Packet, Route)> {
    let mut messages: Vec<&Message> = script.messages.iter().collect();
    messages.sort_by_key(|message| message.time);
    let mut connections = BTreeMap::new();
    let mut packets = Vec::new();
    for message in messages {
        let (route, sender, time) = (message.route, message.sender, message.time);
        let text = wire.spelling.write(message);
        if route.transport == Transport::Udp {
            let packet = Packet::udp(sender, route.ue, route.network, &text);
            packets.push((packet.at(time, &message.label), route));
            continue;
        }
        let intact = Route { wrong_icv: false, ..route };
        let connection = connections.entry((route.ue, route.network)).or_insert_with(|| {
            let mut connection = Connection { route, next: [rng.u32(..), rng.u32(..)] };
            packets.extend(connection.open(sender).map(|packet| (packet.at(time, ""), intact)));
            connection
        });
        for data in text.chunks(wire.segment) {
            packets.push((connection.segment(sender, data).at(time, &message.label), route));
        }
        packets.push((connection.segment(sender.peer(), &[]).at(time, ""), intact));
    }
    packets
}

struct Connection {
    route: Route,
    /// The next sequence number of each [`Sender`].
    next: [u32; 2],
}

impl Connection {
    fn open(&mut self, client: Sender) -> [Packet; 3] {
        [self.syn(client, false), self.syn(client.peer(), true), self.segment(client, &[])]
    }

    fn syn(&mut self, sender: Sender, ack: bool) -> Packet {
        let mut header = self.header(sender, 1);
        (header.syn, header.ack) = (true, ack);
        if !ack {
            header.acknowledgment_number = 0;
        }
        Packet::tcp(sender, self.route.ue, self.route.network, header, &[])
    }

    fn segment(&mut self, sender: Sender, data: &[u8]) -> Packet {
        let mut header = self.header(sender, data.len() as u32);
        (header.ack, header.psh) = (true, !data.is_empty());
        Packet::tcp(sender, self.route.ue, self.route.network, header, data)
    }

    fn header(&mut self, sender: Sender, length: u32) -> TcpHeader {
        let sequence = self.next[sender as usize];
        self.next[sender as usize] = sequence.wrapping_add(length);
        let mut header = TcpHeader::new(0, 0, sequence, u16::MAX);
        header.acknowledgment_number = self.next[sender.peer() as usize];
        header
    }
}
