//! Which procedures a script of SIP calls for, and their steps.

use std::time::Duration;

use super::nas::{self, Nas, Session};
use super::security::Challenge;
use super::{Carrier, CsCall, Pdn, Plan, Radio, Step, cause};
use crate::lab::message::Message;
use crate::lab::message::Sender::{self, Network, Ue};
use crate::lab::script::Script;
use crate::lab::setup::{Access, Setup};
use crate::lab::sim::Phone;

const LEAD_SECONDS: f64 = 0.1;
/// Short enough for a whole attach to fit between two SIP messages.
const PACE: Duration = Duration::from_micros(50);
const VOICE_BEARER: u8 = 15;

struct Writer<'a> {
    radio: Radio,
    plan: &'a Plan,
    nas: Nas,
    /// The steps that have no time yet.
    next: Vec<Step>,
    is_for_emergency: bool,
    has_called: bool,
    has_emergency_pdn: bool,
    voice: Option<u8>,
}

impl Radio {
    pub fn new(script: &Script, setup: &Setup, plan: &Plan) -> Self {
        let mut script = script.clone();
        script.messages.sort_by_key(|message| message.time);
        script.delay(&script.messages[0].label.clone(), LEAD_SECONDS);
        let access = script.messages.iter().find_map(|it| it.get("P-Access-Network-Info"));
        let is_5gs = access.is_some_and(|access| access.starts_with("3GPP-NR"));
        let phone = Phone::new(setup, if is_5gs { Access::Nr } else { Access::Lte });
        let messages = script.messages.clone();
        let mut writer = Writer {
            radio: Radio {
                script,
                steps: Vec::new(),
                pdns: Vec::new(),
                is_5gs,
                setup: setup.clone(),
            },
            plan,
            nas: Nas { is_5gs, phone },
            next: Vec::new(),
            is_for_emergency: false,
            has_called: false,
            has_emergency_pdn: false,
            voice: None,
        };
        messages.iter().for_each(|message| writer.around(message));
        if let Some(call) = plan.cs_call {
            writer.cs_call(call);
            let start = messages.last().unwrap().time + Duration::from_millis(20);
            writer.place(start, Duration::from_millis(200));
        }
        writer.radio
    }
}

impl Writer<'_> {
    fn add(&mut self, label: &str, sender: Sender, carrier: Carrier, nas: &[u8]) {
        let label = format!("{}{label}", if self.is_for_emergency { "sos " } else { "" });
        let all = self.radio.steps.iter().chain(&self.next);
        let label = match all.filter(|step| step.label.split('#').next() == Some(&label)).count() {
            0 => label,
            earlier => format!("{label}#{}", earlier + 1),
        };
        self.next.push(Step::new(&label, sender, carrier, nas));
    }

    fn place(&mut self, start: Duration, pace: Duration) {
        let timed =
            (0..).zip(self.next.drain(..)).map(|(nth, it)| Step { time: start + pace * nth, ..it });
        self.radio.steps.extend(timed);
    }

    fn around(&mut self, message: &Message) {
        let (label, address) = (message.label.as_str(), message.route.ue.ip());
        self.is_for_emergency = label.starts_with("sos");
        let known = self.radio.pdns.iter().position(|pdn| pdn.address == address);
        let default = 5 + known.unwrap_or(self.radio.pdns.len()) as u8;
        if known.is_none() {
            self.connect(default, message);
        }
        self.has_called |= label.contains("INVITE");
        if label.ends_with(" 200 INVITE") && self.voice.is_none() {
            let id = if self.nas.is_5gs { default } else { VOICE_BEARER };
            let [request, answer] = self.nas.voice(id, default);
            self.add("voice request", Network, Carrier::Voice(id), &request);
            self.add("voice accept", Ue, Carrier::Transport, &answer);
            self.voice = Some(id);
        }
        self.place(message.time - PACE * self.next.len() as u32, PACE);
        if let Some(id) = self.voice.take_if(|_| label.ends_with(" 200 BYE")) {
            let [request, answer] = self.nas.voice_ends(id);
            self.add("voice release", Network, Carrier::VoiceEnds(id), &request);
            self.add("voice release accept", Ue, Carrier::Transport, &answer);
            self.place(message.time + 4 * PACE, PACE);
        }
    }

    /// What the plan says, or else what conforms, for the emergency; otherwise the ordinary value.
    fn choose(&self, planned: Option<u8>, conforming: u8, ordinary: u8) -> u8 {
        if self.is_for_emergency { planned.unwrap_or(conforming) } else { ordinary }
    }

    fn connect(&mut self, id: u8, message: &Message) {
        let (plan, is_5gs, address) = (self.plan, self.nas.is_5gs, message.route.ue.ip());
        let session = Session {
            id,
            address,
            request_type: self.choose(plan.request_type, if is_5gs { 3 } else { 4 }, 1),
            apn: if self.is_for_emergency {
                plan.apn
            } else {
                Some("ims").filter(|_| is_5gs || id > 5)
            },
            granted_apn: if self.is_for_emergency { "sos" } else { "ims" },
        };
        // A phone that calls without registering is in limited service, and attaches anew.
        let is_limited = self.is_for_emergency && message.method() == "INVITE";
        if self.is_for_emergency && self.has_emergency_pdn && !is_5gs {
            self.reattach();
        }
        self.has_emergency_pdn |= self.is_for_emergency;
        let is_first = self.radio.pdns.is_empty() || is_limited;
        if is_first {
            self.attach(&session);
        } else if self.is_for_emergency && plan.is_idle.unwrap_or(!self.has_called) {
            self.wake();
        }
        if is_5gs || !is_first {
            self.add("PDN request", Ue, Carrier::Transport, &self.nas.session_request(&session));
            self.add("PDN grant", Network, Carrier::Bearer(id), &self.nas.session_grant(&session));
        }
        if !is_5gs && !is_first {
            self.add("PDN accept", Ue, Carrier::Transport, &self.nas.session_complete(id));
        }
        let bearer = if self.is_for_emergency && plan.uses_normal_bearer { 5 } else { id };
        self.radio.pdns.push(Pdn { address, bearer });
    }

    fn attach(&mut self, session: &Session) {
        let (plan, is_5gs) = (self.plan, self.nas.is_5gs);
        let registers = self.radio.script.messages.iter().any(|it| it.method() == "REGISTER");
        let sim = plan.has_sim.unwrap_or(registers).then_some(plan.conceals_imsi);
        let kind =
            self.choose(plan.attach_type, if is_5gs { 4 } else { 6 }, if is_5gs { 1 } else { 2 });
        let open = Carrier::Open(self.choose(plan.cause, cause::EMERGENCY, cause::SIGNALLING));
        let request = self.nas.attach_request(kind, sim, &self.nas.session_request(session));
        self.add("attach request", Ue, open, &request);
        if sim.is_some() {
            let challenge = Challenge::new(&self.radio.setup, is_5gs);
            let request = self.nas.authentication_request(&challenge.rand, &challenge.autn);
            self.add("authentication request", Network, Carrier::Transport, &request);
            let response = self.nas.authentication_response(&challenge.response);
            self.add("authentication response", Ue, Carrier::Transport, &response);
        }
        let command = self.nas.security_mode_command(sim.map_or((0, 0), |_| plan.algorithms));
        self.add("security mode command", Network, Carrier::Transport, &command);
        self.add(
            "security mode complete",
            Ue,
            Carrier::Transport,
            &self.nas.security_mode_complete(),
        );
        let bearers = Carrier::Context(if is_5gs { Vec::new() } else { vec![session.id] });
        let accept = self.nas.attach_accept(&self.nas.session_grant(session));
        self.add("attach accept", Network, bearers, &accept);
        let complete = self.nas.attach_complete(&self.nas.session_complete(session.id));
        self.add("attach complete", Ue, Carrier::Transport, &complete);
    }

    /// The network detaches the phone, which comes back for its first PDN.
    fn reattach(&mut self) {
        self.is_for_emergency = false;
        self.add("detach request", Network, Carrier::Transport, &[0x07, 0x45, 1]);
        self.add("detach accept", Ue, Carrier::Transport, &[0x07, 0x46]);
        self.add("detached", Network, Carrier::Release(20), &[]);
        let address = self.radio.pdns[0].address;
        self.attach(&Session { id: 5, address, request_type: 1, apn: None, granted_apn: "ims" });
        self.is_for_emergency = true;
    }

    fn wake(&mut self) {
        self.next.push(Step::new("idle", Network, Carrier::Release(20), &[]));
        let open = Carrier::Open(self.plan.cause.unwrap_or(cause::EMERGENCY));
        let request = self.nas.service_request(self.plan.service_type.unwrap_or(3));
        self.add("service request", Ue, open, &request);
        let bearers = Carrier::Context((5..).take(self.radio.pdns.len()).collect());
        self.add("service accept", Network, bearers, &self.nas.service_accept());
    }

    fn cs_call(&mut self, call: CsCall) {
        self.is_for_emergency = false;
        if let Some(service_type) = call.fallback.filter(|_| !self.nas.is_5gs) {
            let request = self.nas.extended_service_request(service_type);
            self.add("extended service request", Ue, Carrier::Transport, &request);
            self.add("fallback", Network, Carrier::Fallback, &[]);
        }
        self.add(
            "CS connection",
            Ue,
            Carrier::UmtsOpen(if call.is_emergency { 9 } else { 0 }),
            &[],
        );
        let messages: [(_, _, &[u8]); 10] = [
            ("CM service request", Ue, &self.nas.cm_service_request(call.is_emergency)),
            ("CM service accept", Network, &[0x05, 0x21]),
            ("setup", Ue, &nas::setup(call.is_emergency, call.category)),
            ("call proceeding", Network, &[0x83, 0x02]),
            ("alerting", Network, &[0x83, 0x01]),
            ("connect", Network, &[0x83, 0x07]),
            ("connect acknowledge", Ue, &[0x03, 0x8f]),
            ("disconnect", Network, &[0x83, 0x25, 2, 0xe2, 0x90]),
            ("release", Ue, &[0x03, 0xed]),
            ("release complete", Network, &[0x83, 0x2a]),
        ];
        for (label, sender, message) in messages {
            self.add(label, sender, Carrier::Circuit, message);
        }
    }
}
