//! Offers and answers, as C.21, C.22 and their 5GS counterparts word them.

use std::net::{IpAddr, SocketAddr};

use super::Simulator;

const AMR_FORMAT: &str = "mode-change-capability=2; max-red=220";

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Codec {
    pub payload_type: u8,
    encoding: &'static str,
    format: &'static str,
    bandwidth: u8,
}

const fn codec(
    payload_type: u8,
    encoding: &'static str,
    format: &'static str,
    bandwidth: u8,
) -> Codec {
    Codec { payload_type, encoding, format, bandwidth }
}

pub const EVS: Codec = codec(96, "EVS/16000/1", "br=5.9-24.4; bw=nb-swb; max-red=220", 65);
pub const AMR_WB: Codec = codec(97, "AMR-WB/16000/1", AMR_FORMAT, 37);
pub const WIDE_EVS: Codec = Codec { format: "br=8-48; bw=nb-fb; max-red=220", ..EVS };
pub const EVS_IO_MODE: Codec =
    Codec { format: "br=5.9-24.4; bw=nb-swb; max-red=220; evs-mode-switch=1", ..EVS };
const OFFERED: [Codec; 5] = [
    EVS,
    AMR_WB,
    codec(98, "telephone-event/16000", "0-15", 0),
    codec(99, "AMR/8000/1", AMR_FORMAT, 0),
    codec(100, "telephone-event/8000", "0-15", 0),
];

/// The two ends of a call's media, and the versions of their descriptions.
pub struct Session {
    pub ue: SocketAddr,
    pub network: SocketAddr,
    /// What the network will answer with.
    pub codec: Codec,
    /// The bandwidths RS and RR, where the case has its own.
    pub rtcp: Option<(u16, u16)>,
    offers_evs: bool,
    id: u32,
    offers: u32,
    answers: u32,
}

impl Session {
    pub fn new(sim: &mut Simulator, address: IpAddr) -> Self {
        Self {
            ue: SocketAddr::new(address, sim.rng.u16(10_000..15_000) * 2),
            network: SocketAddr::new(sim.network_host(20), sim.rng.u16(15_000..20_000) * 2),
            codec: if sim.phone.offers_evs { EVS } else { AMR_WB },
            offers_evs: sim.phone.offers_evs,
            id: sim.rng.u32(1_000_000..2_000_000_000),
            rtcp: None,
            offers: 0,
            answers: 0,
        }
    }

    /// The first offer lists every codec, a later one only the chosen.
    pub fn offer(&mut self, attributes: &[&str]) -> String {
        let codecs = match self.offers {
            0 => &OFFERED[usize::from(!self.offers_evs)..],
            _ => &[self.codec][..],
        };
        self.offers += 1;
        let origin = format!("{} {}", self.id, self.id + self.offers);
        describe(&origin, self.ue, codecs, self.rtcp.unwrap_or((600, 2000)), attributes)
    }

    /// The phone's answer, with the chosen codec alone.
    pub fn accept(&mut self, attributes: &[&str]) -> String {
        self.offers = self.offers.max(1);
        self.offer(attributes)
    }

    /// The network's first offer: the chosen codec, and those that are narrower.
    pub fn propose(&mut self, attributes: &[&str]) -> String {
        let mut codecs = OFFERED[1..].to_vec();
        if self.codec != AMR_WB {
            codecs.insert(0, self.codec);
        }
        self.of_network(&codecs, attributes)
    }

    pub fn answer(&mut self, attributes: &[&str]) -> String {
        self.of_network(&[self.codec], attributes)
    }

    fn of_network(&mut self, codecs: &[Codec], attributes: &[&str]) -> String {
        let origin = format!("1111111111 {}", 1_111_111_111 + self.answers);
        self.answers += 1;
        let rtcp = if attributes.is_empty() { (0, 0) } else { (600, 2000) };
        describe(&origin, self.network, codecs, self.rtcp.unwrap_or(rtcp), attributes)
    }
}

fn describe(
    origin: &str,
    at: SocketAddr,
    codecs: &[Codec],
    rtcp: (u16, u16),
    attributes: &[&str],
) -> String {
    let address = format!("IN {} {}", if at.is_ipv6() { "IP6" } else { "IP4" }, at.ip());
    let types: Vec<String> = codecs.iter().map(|codec| codec.payload_type.to_string()).collect();
    let bandwidth = format!("b=AS:{}", codecs[0].bandwidth);
    let mut sdp = format!(
        "v=0\r\no=- {origin} {address}\r\ns=-\r\nc={address}\r\n{bandwidth}\r\nt=0 0\r\n\
         m=audio {} RTP/AVP {}\r\n{bandwidth}\r\nb=RS:{}\r\nb=RR:{}\r\n",
        at.port(),
        types.join(" "),
        rtcp.0,
        rtcp.1,
    );
    for Codec { payload_type, encoding, format, .. } in codecs {
        sdp += &format!("a=rtpmap:{payload_type} {encoding}\r\na=fmtp:{payload_type} {format}\r\n");
    }
    for attribute in ["ptime:20", "maxptime:240"].iter().chain(attributes) {
        sdp += &format!("a={attribute}\r\n");
    }
    sdp
}
