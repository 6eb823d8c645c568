//! The speech calls to the phone: C.11, C.11a, C.45, A.5.1a and A.5.2a.

use super::body::SDP;
use super::call::{BOTH_MANDATORY, RESERVED};
use super::invite::{RESOURCES_WANTED, append};
use super::phone::MMTEL_TAG;
use super::sdp::{Codec, EVS_IO_MODE};
use super::{Binding, Dialog, Simulator};
use crate::lab::message::Message;

const HOPS: [&str; 4] =
    ["scscf1.3gpp.org", "scscf2.3gpp.org", "pcscf2.3gpp.org", "caller.3gpp.org:6543"];

/// What the caller says of its resources.
#[derive(Clone, Copy, PartialEq)]
pub enum Preconditions {
    Unused,
    Pending,
    Met,
    /// Pending, and the phone must take them up or refuse.
    Required,
}

#[derive(Clone, Copy)]
pub struct Offer {
    /// The first codec. Without one, the INVITE has no body.
    pub codec: Option<Codec>,
    pub preconditions: Preconditions,
    pub has_rtcp: bool,
}

impl Simulator {
    /// The INVITE of A.2.9, and the phone's 100.
    pub fn offer_call(&mut self, binding: &Binding, offer: Offer) -> Dialog {
        let callee = format!("<{}>", self.phone.default_identity());
        let mut call = self.dialog("in", binding, callee.clone(), "sip:caller@3gpp.org");
        let servers = ["term@scscf1.3gpp.org", "orig@scscf2.3gpp.org", "pcscf2.3gpp.org"];
        let mut route_set = vec![self.pcscf_route(binding)];
        route_set.extend(servers.map(|server| format!("<sip:{server};lr>")));
        call.establish("sip:caller@3gpp.org:6543".into(), route_set);
        call.session.rtcp = Some((0, if offer.has_rtcp { 2000 } else { 0 }));

        let mut invite = self.network_request(&mut call, "INVITE", &HOPS);
        invite
            .set_request_uri(&binding.address_uri())
            .set("To", &callee)
            .add("Record-Route", call.route_set.join(", "))
            .add("Contact", format!("<{}>;{MMTEL_TAG};audio", call.network_target))
            .add("P-Called-Party-ID", callee)
            .add("Supported", "100rel, timer");
        let mut attributes = RESOURCES_WANTED.to_vec();
        match offer.preconditions {
            Preconditions::Unused => attributes.clear(),
            Preconditions::Pending => {}
            Preconditions::Met => attributes[0] = RESERVED[0],
            Preconditions::Required => _ = invite.add("Require", "precondition"),
        }
        if !attributes.is_empty() {
            append(&mut invite, "Supported", "precondition");
        }
        if let Some(codec) = offer.codec {
            call.session.codec = codec;
            invite.set_body(SDP, call.session.propose(&attributes));
        }
        call.invite = Some(self.send(invite));
        self.trying(&call);
        call
    }

    /// The phone's 183 with this SDP, the PRACK and its 200. An offer is answered in the PRACK.
    pub fn report_progress(&mut self, call: &mut Dialog, sdp: String) {
        let mut progress = self.reply(call, "183 Session Progress");
        progress.add("Require", "100rel").set_body(SDP, &*sdp);
        if sdp.contains("a=des:") {
            append(&mut progress, "Require", "precondition");
        }
        let answer = call.invite().body.is_empty().then(|| call.session.answer(&[]));
        self.reply_reliably(call, progress, 7, answer);
    }

    /// The 183 of a phone that waits for both sides' resources, and the UPDATE that reports them.
    pub fn reserve_resources(&mut self, call: &mut Dialog) {
        let [local, remote] = BOTH_MANDATORY;
        let [own, peers, ..] = RESOURCES_WANTED;
        let sdp = call.session.accept(&[own, peers, local, remote, "conf:qos remote sendrecv"]);
        self.report_progress(call, sdp);
        let mut update = self.network_request(call, "UPDATE", &HOPS);
        update.add("Require", "precondition");
        update.set_body(SDP, call.session.answer(&[RESERVED[0], peers, local, remote]));
        self.renegotiate(call, update);
    }

    /// The 183 of a phone whose peer has its resources.
    pub fn confirm_resources(&mut self, call: &mut Dialog) {
        let sdp = call.session.accept(&RESERVED);
        self.report_progress(call, sdp);
    }

    /// The phone rings, the user accepts, and the network acknowledges.
    pub fn alert_and_accept(&mut self, call: &mut Dialog, reliably: bool) {
        let mut ringing = self.reply(call, "180 Ringing");
        if reliably {
            ringing.add("Require", "100rel");
            self.reply_reliably(call, ringing, 8, None);
        } else {
            self.send(ringing);
        }
        self.wait(1.0);
        self.send(self.reply(call, "200 OK"));
        self.confirm(call);
    }

    /// The 420 of A.2.25, and its ACK.
    pub fn refuse_preconditions(&mut self, call: &mut Dialog) {
        let mut refusal = self.reply(call, "420 Bad Extension");
        refusal.remove("Record-Route").remove("Contact").add("Unsupported", "precondition");
        self.send(refusal);
        let mut ack = self.network_request(call, "ACK", &[]);
        ack.set("Via", call.invite().header("Via"));
        ack.set("CSeq", format!("{} ACK", call.invite().cseq()));
        self.send(ack);
    }

    /// The network's re-INVITE for the AMR-WB IO mode of EVS, to its ACK.
    pub fn switch_mode(&mut self, call: &mut Dialog) {
        call.session.codec = EVS_IO_MODE;
        let mut invite = self.network_request(call, "INVITE", &HOPS);
        invite.add("Supported", "100rel, timer, precondition");
        invite.set_body(SDP, call.session.answer(&RESERVED));
        call.invite = Some(self.renegotiate(call, invite));
        self.confirm(call);
    }

    /// Sends a new offer of the network and the phone's answer, and returns the offer.
    fn renegotiate(&mut self, call: &mut Dialog, mut offer: Message) -> Message {
        offer.add("Contact", format!("<{}>", call.network_target));
        let offer = self.send(offer);
        let mut ok = self.response(&offer, "200 OK", "");
        ok.add("Contact", self.call_contact(call)).add("Require", "precondition");
        ok.set_body(SDP, call.session.accept(&RESERVED));
        self.send(ok);
        offer
    }

    fn reply_reliably(
        &mut self,
        call: &mut Dialog,
        mut response: Message,
        rseq: u32,
        answer: Option<String>,
    ) {
        response.add("RSeq", rseq.to_string());
        self.send(response);
        let mut prack = self.network_request(call, "PRACK", &HOPS);
        prack.add("RAck", format!("{rseq} {} INVITE", call.invite().cseq()));
        if let Some(answer) = answer {
            prack.set_body(SDP, answer);
        }
        self.exchange(prack);
    }

    /// The network's ACK for a 200.
    pub(super) fn confirm(&mut self, call: &mut Dialog) {
        let mut ack = self.network_request(call, "ACK", &["sbc.example.net"]);
        ack.set("CSeq", format!("{} ACK", call.invite().cseq()));
        self.send(ack);
    }
}
