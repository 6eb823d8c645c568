//! The Wi-Fi side of an untrusted access (TS 24.302): tunnels to the ePDG, behind a NAT.
//!
//! Diffie-Hellman values, EAP-AKA and AUTH are random bytes, since no observer can verify them.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use etherparse::IpNumber;
use fastrand::Rng;

use super::Packet;
use super::esp::{Sa, Sealer};
use super::ike::{self, Exchange, IkeSa, Payload};
use super::packet::ends;
use crate::lab::message::Sender;
use crate::lab::setup::{Cipher, Integrity};
use crate::lab::sim::{Phone, random};

const EPDG: Ipv4Addr = Ipv4Addr::new(198, 51, 100, 1);
const NAT_PORT: u16 = 4500;

/// Its exchanges are labelled `tunnel N init`, `auth`, `eap`, `child` and `delete`, from 1.
#[derive(Clone, Debug)]
pub struct Tunnel {
    /// What the phone puts in IDr.
    pub idr: String,
    /// 2 is ID_FQDN.
    pub idr_type: u8,
    pub opened: Duration,
    pub closed: Option<Duration>,
    pub ike: IkeSa,
    identity: String,
    outer: IpAddr,
    inner: IpAddr,
    pcscf: IpAddr,
    /// The SA that each [`Sender`] sends on.
    child: [Sa; 2],
}

impl Tunnel {
    pub fn new(
        rng: &mut Rng,
        phone: &Phone,
        inner: IpAddr,
        pcscf: IpAddr,
        emergency: bool,
        opened: Duration,
    ) -> Self {
        let child = [(); 2].map(|()| Sa {
            spi: rng.u32(0x8000_0000..),
            cipher: Cipher::AesCbc,
            cipher_key: random::<16>(rng).into(),
            integrity: Integrity::Sha1,
            integrity_key: random::<20>(rng).into(),
        });
        Self {
            idr: if emergency { "EMERGENCY" } else { "ims" }.into(),
            idr_type: 2,
            opened,
            closed: None,
            ike: IkeSa::new(rng),
            identity: format!("0{}@nai.epc.mnc001.mcc001.3gppnetwork.org", phone.imsi),
            outer: Ipv4Addr::from(0xac10_0000 + phone.number).into(),
            inner,
            pcscf,
            child,
        }
    }

    pub fn times_mut(&mut self) -> impl Iterator<Item = &mut Duration> {
        [&mut self.opened].into_iter().chain(&mut self.closed)
    }

    fn udp(&self, sender: Sender, port: u16, data: &[u8]) -> Packet {
        Packet::udp(sender, SocketAddr::new(self.outer, port), (EPDG, port).into(), data)
    }

    /// Name, type, request and response of each exchange that sets the tunnel up.
    fn opening(&self, rng: &mut Rng) -> Vec<(&'static str, Exchange, [Vec<Payload>; 2])> {
        let mut bytes = |start: &[u8], count| -> Vec<u8> {
            start.iter().copied().chain((0..count).map(|_| rng.u8(..))).collect()
        };
        let init = [(); 2].map(|()| {
            vec![
                ike::proposal(None),
                (ike::KEY_EXCHANGE, bytes(&[0, 14, 0, 0], 256)),
                (ike::NONCE, bytes(&[], 32)),
                // NAT detection, for source and destination.
                (ike::NOTIFY, bytes(&[0, 0, 0x40, 4], 20)),
                (ike::NOTIFY, bytes(&[0, 0, 0x40, 5], 20)),
            ]
        });
        let id =
            |kind, id_type, name: &str| (kind, [&[id_type, 0, 0, 0], name.as_bytes()].concat());
        let idr = id(ike::ID_RESPONDER, self.idr_type, &self.idr);
        // Each side announces the SPI on which it receives.
        let child = |sender: Sender| {
            let spi = self.child[sender.peer() as usize].spi;
            let start =
                [ike::configuration(sender, self.inner, self.pcscf), ike::proposal(Some(spi))];
            [start, ike::selectors(self.inner.is_ipv6())].concat()
        };
        let eap =
            |code, content: &[Vec<u8>]| (ike::EAP, ike::prefixed([code, 1], &content.concat()));
        let (challenge, mac) = (vec![23, 1, 0, 0], [11, 5, 0, 0]);
        let (rand, autn) = (bytes(&[1, 5, 0, 0], 16), bytes(&[2, 5, 0, 0], 16));
        let request = eap(1, &[challenge.clone(), rand, autn, bytes(&mac, 16)]);
        let response = eap(2, &[challenge, bytes(&[3, 3, 0, 64], 8), bytes(&mac, 16)]);
        let [ue_auth, epdg_auth] =
            [(); 2].map(|()| vec![(ike::AUTHENTICATION, bytes(&[2, 0, 0, 0], 32))]);
        let first =
            [vec![id(ike::ID_INITIATOR, 3, &self.identity), idr.clone()], child(Sender::Ue)];
        vec![
            ("init", Exchange::SaInit, init),
            ("auth", Exchange::Auth, [first.concat(), vec![idr, request]]),
            ("eap", Exchange::Auth, [vec![response], vec![eap(3, &[])]]),
            ("child", Exchange::Auth, [ue_auth, [epdg_auth, child(Sender::Network)].concat()]),
        ]
    }

    fn signalling(&self, number: usize, rng: &mut Rng) -> Vec<Packet> {
        let step = Duration::from_millis(25);
        let mut exchanges: Vec<_> =
            (0..).map(|nth| self.opened + step * 2 * nth).zip(self.opening(rng)).collect();
        let delete = [vec![(ike::DELETE, vec![1, 0, 0, 0])], Vec::new()];
        exchanges
            .extend(self.closed.map(|time| (time, ("delete", Exchange::Informational, delete))));
        let mut packets = Vec::new();
        for (id, (time, (name, exchange, payloads))) in (0..).zip(exchanges) {
            for (sender, suffix) in [(Sender::Ue, ""), (Sender::Network, " response")] {
                let message =
                    self.ike.message(sender, exchange, id, &payloads[sender as usize], rng);
                let packet = match exchange {
                    Exchange::SaInit => self.udp(sender, 500, &message),
                    _ => self.udp(sender, NAT_PORT, &[&[0; 4], &message[..]].concat()),
                };
                let label = format!("tunnel {number} {name}{suffix}");
                packets.push(packet.at(time + step * sender as u32, &label));
            }
        }
        packets
    }
}

/// Puts each packet into the tunnel that gave the phone its address, and adds IKE.
pub fn carry(
    tunnels: &[Tunnel],
    inner: Vec<Packet>,
    sas: &mut Sealer,
    rng: &mut Rng,
) -> Vec<Packet> {
    let mut packets = Vec::new();
    for (id, packet) in (0..).zip(inner) {
        let ue = ends(packet.sender, packet.source, packet.destination).0;
        let tunnel = tunnels.iter().find(|tunnel| tunnel.inner == ue).expect("a script on WLAN");
        let (source, destination) = ends(packet.sender, tunnel.outer, EPDG.into());
        let protocol = if ue.is_ipv4() { IpNumber::IPV4 } else { IpNumber::IPV6 };
        let outer = Packet { source, destination, protocol, payload: packet.bytes(id), ..packet };
        let esp = sas.seal(&tunnel.child[outer.sender as usize], outer, false);
        packets.push(tunnel.udp(esp.sender, NAT_PORT, &esp.payload).at(esp.time, &esp.label));
    }
    for (number, tunnel) in (1..).zip(tunnels) {
        packets.extend(tunnel.signalling(number, rng));
    }
    packets.sort_by_key(|packet| packet.time);
    packets
}
