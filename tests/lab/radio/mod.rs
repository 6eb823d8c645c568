//! The radio and NAS signalling that goes with a script of SIP.
//!
//! A [`Plan`] says what the phone asks for. [`Radio::new`] puts an attach or registration before
//! the first message, a PDN or PDU session before the first from each further address, and a voice
//! bearer around each answered call. Its steps are in clear and open to editing; they are protected
//! when a tap records them.
//!
//! ```ignore
//! let script = lab::case("19.4.1").script(&setup);
//! let radio = Radio::new(&script, &setup, &Plan { request_type: Some(1), ..Plan::default() });
//! let capture = radio.on_core(&Wire::default(), &Sctp::default());
//! let blamed = capture.frames_of("sos attach request");
//! ```
//!
//! Labels have one wording for EPS and 5GS, begin with `sos` where they serve the emergency, and
//! are counted where they recur: [`Radio::labels`] lists them.

mod modem;
mod nas;
mod network;
mod per;
mod procedures;
mod ran;
mod security;

use std::net::IpAddr;
use std::time::Duration;

pub use network::Sctp;

use super::message::Sender;
use super::script::Script;
use super::setup::Setup;

/// Establishment causes, which LTE and NR number alike.
pub mod cause {
    pub const EMERGENCY: u8 = 0;
    pub const HIGH_PRIORITY: u8 = 1;
    pub const SIGNALLING: u8 = 3;
    pub const DATA: u8 = 4;
}

/// Whether a profile's field is one of signalling.
pub fn is_field(path: &str) -> bool {
    path.starts_with("nas.") || path.starts_with("radio.")
}

/// `None` stands for what a conforming phone sends. All but the first three are about the emergency.
#[derive(Clone, Debug)]
pub struct Plan {
    /// Ciphering and integrity, each from 0 to 3.
    pub algorithms: (u8, u8),
    /// Without one the phone gives its IMEI and is not authenticated. By default it has one if it registers.
    pub has_sim: Option<bool>,
    /// The SUCI does not show the IMSI.
    pub conceals_imsi: bool,
    /// The phone is idle when the emergency begins. By default it is, unless it has made a call.
    pub is_idle: Option<bool>,
    pub cause: Option<u8>,
    /// Of the attach or registration, where the phone begins with the emergency.
    pub attach_type: Option<u8>,
    /// Of the 5GS SERVICE REQUEST.
    pub service_type: Option<u8>,
    pub request_type: Option<u8>,
    /// The APN or DNN that the request names.
    pub apn: Option<&'static str>,
    /// The emergency's SIP goes through the tunnel of the first PDN.
    pub uses_normal_bearer: bool,
    /// Follows the last SIP message.
    pub cs_call: Option<CsCall>,
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            algorithms: (0, 2),
            has_sim: None,
            conceals_imsi: false,
            is_idle: None,
            cause: None,
            attach_type: None,
            service_type: None,
            request_type: None,
            apn: None,
            uses_normal_bearer: false,
            cs_call: None,
        }
    }
}

/// A call on UMTS. Only a modem's log shows more of it than the fallback.
#[derive(Clone, Copy, Debug)]
pub struct CsCall {
    /// The service type of the EXTENDED SERVICE REQUEST. Without one, the phone reselects by itself.
    pub fallback: Option<u8>,
    pub is_emergency: bool,
    pub category: Option<u8>,
}

impl Default for CsCall {
    fn default() -> Self {
        Self { fallback: Some(2), is_emergency: true, category: None }
    }
}

/// What a step is to the radio network. Bearers and sessions go by their identities.
#[derive(Clone, Debug, PartialEq)]
pub enum Carrier {
    /// A new connection, with its establishment cause.
    Open(u8),
    Transport,
    /// The phone's context with these bearers. In EPS its NAS activates the first.
    Context(Vec<u8>),
    Bearer(u8),
    /// A voice bearer; in 5GS, a voice flow in this session.
    Voice(u8),
    VoiceEnds(u8),
    /// With a radio network cause of S1AP or NGAP: 20 is inactivity, 21 a lost connection.
    Release(u8),
    /// The CS fallback indicator, and the release that redirects to UMTS.
    Fallback,
    /// UMTS's RRC CONNECTION REQUEST, with its cause.
    UmtsOpen(u8),
    Circuit,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub label: String,
    /// On the clock of [`Radio::script`].
    pub time: Duration,
    pub sender: Sender,
    pub carrier: Carrier,
    /// In clear. Empty if it carries none.
    pub nas: Vec<u8>,
}

/// A PDN connection or PDU session.
#[derive(Clone, Copy, Debug)]
pub struct Pdn {
    pub address: IpAddr,
    /// The bearer or session whose tunnel carries the packets of that address.
    pub bearer: u8,
}

#[derive(Clone, Debug)]
pub struct Radio {
    /// The SIP, a little later than it was given, to make room for the attach.
    pub script: Script,
    pub steps: Vec<Step>,
    pub pdns: Vec<Pdn>,
    pub is_5gs: bool,
    setup: Setup,
}

impl Radio {
    pub fn labels(&self) -> Vec<&str> {
        self.steps.iter().map(|step| step.label.as_str()).collect()
    }

    pub fn position(&self, label: &str) -> usize {
        let found = self.steps.iter().position(|step| step.label == label);
        found.unwrap_or_else(|| panic!("no {label:?} among {:?}", self.labels()))
    }

    pub fn at(&mut self, label: &str) -> &mut Step {
        let at = self.position(label);
        &mut self.steps[at]
    }

    /// It is never sent, so no numbering shows a gap. To have the tap lose it, see `Capture::lose`.
    pub fn remove(&mut self, label: &str) -> Step {
        self.steps.remove(self.position(label))
    }

    /// Adds a step this many seconds after a SIP message.
    pub fn insert_after(&mut self, sip: &str, seconds: f64, mut step: Step) {
        step.time = self.script.get(sip).time + Duration::from_secs_f64(seconds);
        let at = self.steps.partition_point(|other| other.time <= step.time);
        self.steps.insert(at, step);
    }

    /// Whose packet this is, and who sent it.
    fn pdn_of(&self, ip: &[u8]) -> Option<(Pdn, Sender)> {
        let address = |at: usize| match ip[0] >> 4 {
            4 => IpAddr::from(*ip[12 + 4 * at..].first_chunk::<4>().unwrap()),
            _ => IpAddr::from(*ip[8 + 16 * at..].first_chunk::<16>().unwrap()),
        };
        let find = |at| self.pdns.iter().find(|pdn| pdn.address == address(at)).copied();
        find(0).map(|pdn| (pdn, Sender::Ue)).or(find(1).map(|pdn| (pdn, Sender::Network)))
    }
}

impl Step {
    pub fn new(label: &str, sender: Sender, carrier: Carrier, nas: &[u8]) -> Self {
        Self { label: label.into(), time: Duration::ZERO, sender, carrier, nas: nas.into() }
    }
}
