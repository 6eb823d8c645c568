//! Puts a script on the wire: text, UDP or TCP, ESP, the Wi-Fi tunnel, fragments, and the tap.

mod capture;
mod esp;
mod ike;
mod link;
mod packet;
mod spelling;
mod transport;
mod tunnel;

use std::net::Ipv4Addr;
use std::time::Duration;

use fastrand::Rng;

pub use capture::{Capture, EPOCH, Frame, PCAP_HEADER};
pub use link::{Encapsulation, ethernet};
pub use packet::Packet;
pub use spelling::Spelling;
pub use tunnel::Tunnel;

use super::message::Sender;
use super::script::Script;

/// How messages travel and where they are tapped. None of it should change a verdict.
#[derive(Clone, Debug)]
pub struct Wire {
    /// Decides sequence numbers, IVs and the order of reordered packets.
    pub seed: u64,
    pub spelling: Spelling,
    /// The most that one TCP segment carries.
    pub segment: usize,
    /// Longer IP packets are fragmented.
    pub mtu: usize,
    /// The segments and fragments of each message arrive in random order.
    pub reorder: bool,
    /// The tap lies behind IPsec: protected ports, but no ESP.
    pub esp_removed: bool,
    /// The tap lies between phone and ePDG. Only scripts on WLAN have that side.
    pub wifi_side: bool,
    /// Every packet is seen once by each tap.
    pub taps: Vec<Encapsulation>,
}

impl Default for Wire {
    fn default() -> Self {
        Self {
            seed: 1,
            spelling: Spelling::default(),
            segment: 1300,
            mtu: 9000,
            reorder: false,
            esp_removed: false,
            wifi_side: false,
            taps: vec![Encapsulation::Plain],
        }
    }
}

impl Wire {
    pub fn carry(&self, script: &Script) -> Capture {
        let mut rng = Rng::with_seed(self.seed);
        let mut capture = Capture::default();
        let mut sas = esp::Sealer::new(rng.fork());
        let mut packets = Vec::new();
        for (mut packet, route) in transport::packets(script, self, &mut rng) {
            if let Some(agreement) = route.protection.filter(|_| !self.esp_removed) {
                let sa = esp::Sa::of_agreement(&agreement, &route, packet.sender);
                packet = sas.seal(&sa, packet, route.wrong_icv);
            }
            packets.push(packet);
        }
        if self.wifi_side {
            packets = tunnel::carry(&script.tunnels, packets, &mut sas, &mut rng);
            capture.ike_table =
                script.tunnels.iter().map(|tunnel| tunnel.ike.table_row()).collect();
        }
        capture.esp_sa = sas.table;
        packets
            .extend(pings(packets.last().map_or(Duration::ZERO, |last| last.time), script.linger));

        let mut frames = Vec::new();
        let first_id = rng.u16(..);
        for (nth, packet) in packets.iter().enumerate() {
            for bytes in packet.fragments(self.mtu, first_id.wrapping_add(nth as u16)) {
                frames.push((packet, bytes));
            }
        }
        if self.reorder {
            let same_message = |a: &Packet, b: &Packet| !a.label.is_empty() && a.label == b.label;
            frames.chunk_by_mut(|a, b| same_message(a.0, b.0)).for_each(|parts| rng.shuffle(parts));
        }
        let mut clock = Duration::ZERO;
        for (packet, bytes) in frames {
            for tap in &self.taps {
                clock = packet.time.max(clock + Duration::from_micros(5));
                let bytes = tap.frame(packet.sender, &bytes);
                capture.frames.push(Frame::new(clock, &packet.label, bytes));
            }
        }
        capture
    }
}

/// Other traffic on the lab's network, which shows that the capture is still running.
fn pings(from: Duration, linger: Duration) -> impl Iterator<Item = Packet> {
    let (source, destination) = (Ipv4Addr::new(192, 0, 2, 250), Ipv4Addr::new(192, 0, 2, 1));
    (1..=linger.as_secs().div_ceil(5) as u16).map(move |seq| {
        let echo = etherparse::Icmpv4Type::EchoRequest(etherparse::IcmpEchoHeader { id: 1, seq });
        Packet {
            time: from + linger.min(Duration::from_secs(5) * seq.into()),
            label: String::new(),
            sender: Sender::Network,
            source: source.into(),
            destination: destination.into(),
            protocol: etherparse::IpNumber::ICMP,
            payload: etherparse::Icmpv4Header::with_checksum(echo, &[]).to_bytes().to_vec(),
        }
    })
}
