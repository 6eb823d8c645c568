//! What follows an INVITE: set-up (C.21, C.22), refusal, hold (C.8) and release (C.32, C.33).

use super::body::{self, IMS_XML, SDP};
use super::invite::{append, set_offer};
use super::phone::MMTEL_TAG;
use super::sdp::AMR_WB;
use super::{Binding, Dialog, Simulator, Target};
use crate::lab::message::Message;
use crate::lab::script::Speech;
use crate::lab::setup::{Access, Transport};

pub(super) const BOTH_MANDATORY: [&str; 2] =
    ["des:qos mandatory local sendrecv", "des:qos mandatory remote sendrecv"];
pub(super) const RESERVED: [&str; 4] =
    ["curr:qos local sendrecv", "curr:qos remote sendrecv", BOTH_MANDATORY[0], BOTH_MANDATORY[1]];

impl Simulator {
    /// C.22 up to the 180. The network will answer with AMR-WB.
    pub fn ring_emergency(&mut self, binding: &Binding, urn: &str) -> Dialog {
        let mut call = self.invite(binding, Target::Service(urn), false);
        call.session.codec = AMR_WB;
        self.ring(&mut call, true);
        call
    }

    /// The whole of C.22.
    pub fn emergency_call(&mut self, binding: &Binding, urn: &str) -> Dialog {
        let mut call = self.ring_emergency(binding, urn);
        self.answer(&mut call, true);
        call
    }

    pub fn trying(&mut self, call: &Dialog) {
        self.send(self.response(call.invite(), "100 Trying", ""));
    }

    /// 100 and 180. `emergency` is what the network takes the call for.
    pub fn ring(&mut self, call: &mut Dialog, emergency: bool) {
        self.trying(call);
        self.wait(0.3);
        let ringing = self.progress(call, "180 Ringing", emergency);
        self.send(ringing);
    }

    /// The 200 with the answer, and its ACK.
    pub fn answer(&mut self, call: &mut Dialog, emergency: bool) {
        self.wait(0.8);
        let mut ok = self.progress(call, "200 OK", emergency);
        ok.set_body(SDP, call.session.answer(&[]));
        self.connect(call, ok);
    }

    pub(super) fn connect(&mut self, call: &mut Dialog, ok: Message) {
        self.send(ok);
        self.acknowledge(call);
        self.script.speech.push(Speech {
            ue: call.session.ue,
            network: call.session.network,
            payload_type: call.session.codec.payload_type,
            start: self.now,
        });
    }

    fn acknowledge(&mut self, call: &mut Dialog) {
        let ack = self.ue_request(call, "ACK");
        self.send(ack);
    }

    /// A response to the INVITE that establishes the dialog.
    pub fn progress(&mut self, call: &mut Dialog, status: &str, emergency: bool) -> Message {
        let (target, behind): (_, &[&str]) = match (self.live, emergency) {
            (true, _) => ("sip:peer@sbc.example.net", &[]),
            (false, true) => ("sip:psap@psap.3gpp.org", &["orig@ecscf.other.com"]),
            (false, false) => (
                "sip:callee@caller.3gpp.org:6543",
                &["orig@scscf.3gpp.org", "scscf.other.com", "pcscf.other.com"],
            ),
        };
        let mut route_set = vec![self.pcscf_route(&call.binding)];
        route_set.extend(behind.iter().map(|server| format!("<sip:{server};lr>")));
        call.establish(target.into(), route_set);
        let mut response = self.dialog_response(call, call.invite(), status);
        if !self.live {
            response.set("Contact", format!("<{target}>;{MMTEL_TAG};audio"));
        }
        if emergency {
            response.add("P-Asserted-Identity", "<tel:112>");
        }
        response
    }

    /// C.21 from the 100 on. A phone that learns of an emergency from the 183 adds its location.
    pub fn set_up_with_preconditions(&mut self, call: &mut Dialog, emergency: bool) {
        self.ring_with_preconditions(call, emergency);
        self.complete_call(call, emergency);
    }

    /// The 200 that follows an early answer, and its ACK.
    pub fn complete_call(&mut self, call: &mut Dialog, emergency: bool) {
        self.wait(0.8);
        let ok = self.progress(call, "200 OK", emergency);
        self.connect(call, ok);
    }

    /// C.21f and A.4.2a from the 100 to the 180.
    pub fn ring_without_preconditions(&mut self, call: &mut Dialog) {
        self.trying(call);
        let mut progress = self.progress(call, "183 Session Progress", false);
        progress.set_body(SDP, call.session.answer(&[]));
        self.send_reliably(call, progress, "100rel", 121);
        let ringing = self.progress(call, "180 Ringing", false);
        match self.phone.access {
            Access::Nr => self.send_reliably(call, ringing, "100rel", 122),
            _ => _ = self.send(ringing),
        }
    }

    /// C.21a from the 100 to the 180, which has the answer.
    pub fn ring_with_answer(&mut self, call: &mut Dialog) {
        self.trying(call);
        let mut ringing = self.progress(call, "180 Ringing", false);
        ringing.set_body(SDP, call.session.answer(&RESERVED));
        self.send_reliably(call, ringing, "100rel, precondition", 122);
    }

    /// The 504 of A.4.6, and its ACK.
    pub fn demand_restoration(&mut self, call: &Dialog) {
        let mut response = self.failure(call, "504 Server Time-out");
        let body = body::alternative_service(Some("initial-registration"));
        response.add("P-Asserted-Identity", format!("<sip:{};lr>", self.scscf()));
        response.set_body(IMS_XML, body).replace_in_body("emergency", "restoration");
        self.reject(call, response);
    }

    /// C.21 from the 100 to the 180.
    pub fn ring_with_preconditions(&mut self, call: &mut Dialog, emergency: bool) {
        self.trying(call);
        let mut progress = self.progress(call, "183 Session Progress", emergency);
        let [local, remote] = BOTH_MANDATORY;
        let wanted = [
            "curr:qos local none",
            "curr:qos remote none",
            local,
            remote,
            "conf:qos remote sendrecv",
        ];
        progress.set_body(SDP, call.session.answer(&wanted));
        self.send_reliably(call, progress, "100rel, precondition", 121);

        self.wait(0.2);
        let mut update = self.ue_request(call, "UPDATE");
        append(&mut update, "Require", "precondition");
        update.add("Contact", self.call_contact(call));
        let mut parts = Vec::new();
        if emergency && !call.binding.emergency {
            parts.extend(self.setup.location.then(|| self.locate(call, &mut update)));
            // TS 34.229-5 10.4 wants the address here, even from a phone that has a GRUU.
            if self.phone.access == Access::Nr {
                update.replace_in("Contact", &call.ue_target, &call.binding.address_uri());
                call.ue_target = call.binding.address_uri();
            }
        }
        let reserved = ["curr:qos local sendrecv", "curr:qos remote none", local, remote];
        set_offer(&mut update, call.session.offer(&reserved), parts);
        let update = self.send(update);
        let mut ok = self.dialog_response(call, &update, "200 OK");
        ok.add("Require", "precondition").set_body(SDP, call.session.answer(&RESERVED));
        self.send(ok);

        let ringing = self.progress(call, "180 Ringing", emergency);
        self.send_reliably(call, ringing, "100rel", 122);
    }

    fn send_reliably(
        &mut self,
        call: &mut Dialog,
        mut response: Message,
        require: &str,
        rseq: u32,
    ) {
        response.add("Require", require).add("RSeq", rseq.to_string());
        self.send(response);
        let mut prack = self.ue_request(call, "PRACK");
        prack.add("RAck", format!("{rseq} {} INVITE", call.invite().cseq()));
        self.exchange(prack);
    }

    pub fn hold(&mut self, call: &mut Dialog) {
        self.change_direction(call, "sendonly", "recvonly");
    }

    pub fn resume(&mut self, call: &mut Dialog) {
        self.change_direction(call, "sendrecv", "sendrecv");
    }

    fn change_direction(&mut self, call: &mut Dialog, offered: &str, answered: &str) {
        let mut invite = self.ue_request(call, "INVITE");
        invite.add("Contact", self.call_contact(call));
        self.add_capabilities(&mut invite, false, true);
        invite.set_body(SDP, call.session.offer(&[&RESERVED[..], &[offered]].concat()));
        call.invite = Some(self.send(invite));
        self.trying(call);
        let mut ok = self.dialog_response(call, call.invite(), "200 OK");
        ok.set_body(SDP, call.session.answer(&[&RESERVED[..], &[answered]].concat()));
        self.send(ok);
        self.acknowledge(call);
    }

    /// A re-INVITE without an offer, which keeps the session alive (RFC 4028).
    pub fn refresh_session(&mut self, call: &mut Dialog) {
        let mut invite = self.ue_request(call, "INVITE");
        invite.add("Contact", self.call_contact(call)).add("Session-Expires", "1800");
        call.invite = Some(self.send(invite));
        self.send(self.dialog_response(call, call.invite(), "200 OK"));
        self.acknowledge(call);
    }

    /// An UPDATE of the phone with a new offer.
    pub fn offer_again(&mut self, call: &mut Dialog) {
        let mut update = self.ue_request(call, "UPDATE");
        update.add("Contact", self.call_contact(call)).set_body(SDP, call.session.offer(&[]));
        self.exchange(update);
    }

    /// An UPDATE of the network that names a new target, and the phone's response.
    pub fn network_updates(&mut self, call: &mut Dialog, status: &str) {
        const TARGET: &str = "sip:operator@psap.3gpp.org";
        let mut update = self.network_request(call, "UPDATE", &[]);
        update.add("Contact", format!("<{TARGET}>")).set_body(SDP, call.session.answer(&[]));
        let update = self.send(update);
        let mut response = self.response(&update, status, "");
        if status.starts_with('2') {
            let contact = format!("<{}>", call.binding.address_uri());
            response.add("Contact", contact).set_body(SDP, call.session.offer(&[]));
            call.network_target = TARGET.into();
        }
        self.send(response);
    }

    /// An INFO of the phone with a key press.
    pub fn press_key(&mut self, call: &mut Dialog) {
        let mut info = self.ue_request(call, "INFO");
        info.set_body("application/dtmf-relay", "Signal=1\r\nDuration=160\r\n");
        self.exchange(info);
    }

    /// A final response other than 200, not yet sent.
    pub fn failure(&self, call: &Dialog, status: &str) -> Message {
        self.response(call.invite(), status, &call.network_tag)
    }

    /// Sends such a response, and its ACK.
    pub fn reject(&mut self, call: &Dialog, failure: Message) {
        let failure = self.send(failure);
        self.send(self.hop_request(call, "ACK", failure.header("To")));
    }

    /// 380 Alternative Service, and its ACK.
    pub fn redirect(&mut self, call: &Dialog, action: Option<&str>, urn: Option<&str>) {
        let mut response = self.failure(call, "380 Alternative Service");
        response.add("P-Asserted-Identity", self.pcscf_path());
        if let Some(urn) = urn {
            response.add("Contact", format!("<{urn}>"));
        }
        response.set_body(IMS_XML, body::alternative_service(action));
        self.reject(call, response);
    }

    pub fn cancel(&mut self, call: &Dialog) {
        let cancel = self.send(self.hop_request(call, "CANCEL", call.invite().header("To")));
        self.send(self.response(&cancel, "200 OK", &call.network_tag));
        self.reject(call, self.failure(call, "487 Request Terminated"));
    }

    pub fn ue_releases(&mut self, call: &mut Dialog) {
        let bye = self.ue_request(call, "BYE");
        self.exchange(bye);
    }

    pub fn network_releases(&mut self, call: &mut Dialog) {
        let hops =
            ["scscf1.3gpp.org", "scscf2.3gpp.org", "pcscf2.3gpp.org", "caller.3gpp.org:6543"];
        let listed = !self.live && self.setup.transport == Transport::Udp;
        let bye = self.network_request(call, "BYE", if listed { &hops } else { &[] });
        self.exchange(bye);
    }
}
