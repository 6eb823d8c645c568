//! The phone and the system simulator. Each procedure of the specification is a method that
//! appends its messages to the script.

mod aka;
mod body;
mod call;
mod callee;
mod dialog;
mod ecall;
mod incoming;
mod invite;
mod lifecycle;
mod msd;
mod phone;
mod registration;
mod sdp;
mod security;
mod subscription;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use fastrand::Rng;

pub use aka::{Vector, digest};
pub use callee::{Offer, Preconditions};
pub use dialog::Dialog;
pub use ecall::Activation;
pub use invite::Target;
pub use lifecycle::LONG_EXPIRY;
pub use msd::Msd;
pub use phone::Phone;
pub use registration::{Binding, FULL_EXPIRY};
pub use sdp::{AMR_WB, Codec, EVS, WIDE_EVS};
pub use security::Agreement;

use super::message::{ContentLength, Message, Route, Sender, UNPROTECTED_PORT};
use super::script::Script;
use super::setup::{Access, Setup, Transport};
use super::wire::Tunnel;

pub struct Simulator {
    pub setup: Setup,
    pub phone: Phone,
    /// The network is an operator's: it has none of the system simulator's fixed values.
    pub live: bool,
    pub script: Script,
    pub rng: Rng,
    pub now: Duration,
    addresses_used: u32,
    challenges_sent: u32,
    has_registered: bool,
    /// The last byte of the P-CSCF's address.
    pub pcscf_host: u8,
}

impl Simulator {
    pub fn new(setup: &Setup, access: Access) -> Self {
        Self {
            setup: setup.clone(),
            phone: Phone::new(setup, access),
            live: false,
            script: Script::default(),
            rng: Rng::with_seed(setup.seed.wrapping_mul(0x1_0000_01b3) ^ u64::from(setup.phone)),
            now: Duration::ZERO,
            addresses_used: 0,
            challenges_sent: 0,
            has_registered: false,
            pcscf_host: 10,
        }
    }

    pub fn wait(&mut self, seconds: f64) {
        self.now += Duration::from_secs_f64(seconds);
    }

    pub fn talk(&mut self) {
        self.wait(self.setup.talk_seconds);
    }

    /// Opens a PDN connection, with a new address. On WLAN it replaces the tunnel in use.
    pub fn attach(&mut self, emergency: bool) -> Binding {
        self.addresses_used += 1;
        let (phone, nth) = (self.setup.phone, self.addresses_used);
        let address = if self.setup.ipv6 {
            let prefix = (0x2001_0db8 << 96) | (u128::from(phone * 8 + nth) << 64);
            Ipv6Addr::from(prefix | u128::from(self.rng.u64(..))).into()
        } else {
            Ipv4Addr::from(0x0a00_0000 + phone * 8 + nth).into()
        };
        if self.phone.access == Access::Wlan {
            self.close_tunnel();
            let (now, pcscf) = (self.now, self.pcscf());
            let tunnel = Tunnel::new(&mut self.rng, &self.phone, address, pcscf, emergency, now);
            self.script.tunnels.push(tunnel);
            self.wait(0.5);
        }
        Binding::new(self, address, emergency)
    }

    pub fn close_tunnel(&mut self) {
        if let Some(tunnel) = self.script.tunnels.last_mut().filter(|t| t.closed.is_none()) {
            tunnel.closed = Some(self.now + Duration::from_millis(300));
            self.wait(1.0);
        }
    }

    fn network_host(&self, host: u8) -> IpAddr {
        if self.setup.ipv6 {
            Ipv6Addr::new(0x2001, 0xdb8, 0xffff, 0, 0, 0, 0, host.into()).into()
        } else {
            Ipv4Addr::new(192, 0, 2, host).into()
        }
    }

    fn pcscf(&self) -> IpAddr {
        self.network_host(self.pcscf_host)
    }

    /// The P-CSCF as a Path entry, and as the identity that a 380 asserts.
    fn pcscf_path(&self) -> String {
        let address = self.pcscf();
        if address.is_ipv6() {
            format!("<sip:[{address}];lr>")
        } else {
            format!("<sip:{address};lr>")
        }
    }

    /// The P-CSCF as a Route entry, with the server port that this binding uses.
    fn pcscf_route(&self, binding: &Binding) -> String {
        format!("<sip:{};lr>", self.pcscf_server(binding))
    }

    fn pcscf_server(&self, binding: &Binding) -> SocketAddr {
        let port = binding.agreement.map_or(UNPROTECTED_PORT, |sas| sas.network.port_s);
        SocketAddr::new(self.pcscf(), port)
    }

    fn scscf(&self) -> &'static str {
        if self.live { "scscf.example.net" } else { "scscf.3gpp.org" }
    }

    fn token(&mut self) -> String {
        format!("{:012x}", self.rng.u64(..1 << 48))
    }

    fn via(&mut self, sent_by: impl std::fmt::Display) -> String {
        format!("SIP/2.0/{} {sent_by};branch=z9hG4bK{}", self.setup.transport.name(), self.token())
    }

    /// Each side sends from its protected client port to the other's protected server port.
    fn route(&self, sender: Sender, address: IpAddr, protection: Option<Agreement>) -> Route {
        let (ue, network) = match (protection, sender) {
            (None, _) => (UNPROTECTED_PORT, UNPROTECTED_PORT),
            (Some(sas), Sender::Ue) => (sas.ue.port_c, sas.network.port_s),
            (Some(sas), Sender::Network) => (sas.ue.port_s, sas.network.port_c),
        };
        Route {
            ue: SocketAddr::new(address, ue),
            network: SocketAddr::new(self.pcscf(), network),
            transport: self.setup.transport,
            protection,
            wrong_icv: false,
        }
    }

    /// A request with its top Via and Max-Forwards.
    fn request(
        &mut self,
        sender: Sender,
        leg: &str,
        binding: &Binding,
        line: (&str, &str),
    ) -> Message {
        let (method, uri) = line;
        let route = self.route(sender, binding.address, binding.agreement);
        let mut request =
            blank(format!("{leg} {method}"), sender, route, format!("{method} {uri} SIP/2.0"));
        let (via, hops) = match sender {
            Sender::Ue if binding.agreement.is_some() => (self.via(binding.server()), "70"),
            Sender::Ue => (self.via(binding.server()) + ";rport;keep", "70"),
            Sender::Network => (self.via(self.pcscf_server(binding)), "69"),
        };
        request.add("Via", via).add("Max-Forwards", hops);
        request
    }

    /// A response with all that it repeats from the request. `tag` completes a To without one.
    pub fn response(&self, request: &Message, status: &str, tag: &str) -> Message {
        let sender = request.sender.peer();
        let route = match request.route.transport {
            Transport::Tcp => request.route,
            Transport::Udp => self.route(sender, request.route.ue.ip(), request.route.protection),
        };
        let leg = request.label.split(' ').next().unwrap();
        let label = format!("{leg} {} {}", &status[..3], request.method());
        let mut response = blank(label, sender, route, format!("SIP/2.0 {status}"));
        let source = request.route.ue;
        let rport = format!(";received={};rport={}", source.ip(), source.port());
        for (_, via) in request.headers.iter().filter(|(name, _)| name == "Via") {
            response.add("Via", via.replace(";rport", &rport));
        }
        for name in ["From", "To", "Call-ID", "CSeq"] {
            response.add(name, request.header(name));
        }
        if !tag.is_empty() && !request.header("To").contains(";tag=") {
            response.set("To", format!("{};tag={tag}", request.header("To")));
        }
        if sender == Sender::Ue {
            response.add("P-Access-Network-Info", self.phone.access_info());
        }
        response
    }

    /// Sends a message after a short, random delay, and returns it as sent.
    pub fn send(&mut self, mut message: Message) -> Message {
        self.now += Duration::from_micros(self.rng.u64(15_000..90_000));
        message.time = self.now;
        let stems = self.script.messages.iter().map(|sent| sent.label.split('#').next());
        let earlier = stems.filter(|stem| *stem == Some(&message.label)).count();
        if earlier > 0 {
            message.label = format!("{}#{}", message.label, earlier + 1);
        }
        self.script.messages.push(message.clone());
        message
    }

    /// Sends a request within a dialog and its plain 200.
    pub fn exchange(&mut self, request: Message) {
        let request = self.send(request);
        self.send(self.response(&request, "200 OK", ""));
    }
}

fn blank(label: String, sender: Sender, route: Route, start_line: String) -> Message {
    Message {
        label,
        sender,
        time: Duration::ZERO,
        route,
        start_line,
        headers: Vec::new(),
        content_length: ContentLength::Right,
        body: Vec::new(),
    }
}

pub fn random<const N: usize>(rng: &mut Rng) -> [u8; N] {
    std::array::from_fn(|_| rng.u8(..))
}
