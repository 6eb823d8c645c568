//! The state of a dialog, and the requests that either side sends within it.

use super::sdp::Session;
use super::{Binding, Simulator};
use crate::lab::message::{Message, Sender};

pub struct Dialog {
    pub leg: &'static str,
    pub binding: Binding,
    pub call_id: String,
    /// The phone's From, with its tag.
    pub local: String,
    /// The phone's To; with the network's tag once the dialog is established.
    pub remote: String,
    pub network_tag: String,
    pub ue_target: String,
    pub network_target: String,
    /// The Route of the phone's requests.
    pub route_set: Vec<String>,
    pub ue_cseq: u32,
    pub network_cseq: u32,
    pub session: Session,
    /// The latest INVITE.
    pub invite: Option<Message>,
}

impl Dialog {
    pub(super) fn establish(&mut self, target: String, route_set: Vec<String>) {
        if !self.remote.contains(";tag=") {
            self.remote += &format!(";tag={}", self.network_tag);
        }
        (self.network_target, self.route_set) = (target, route_set);
    }

    pub fn invite(&self) -> &Message {
        self.invite.as_ref().expect("the dialog began with an INVITE")
    }
}

impl Simulator {
    pub(super) fn dialog(
        &mut self,
        leg: &'static str,
        binding: &Binding,
        from: String,
        to: &str,
    ) -> Dialog {
        let mut route_set = vec![self.pcscf_route(binding)];
        if !binding.emergency {
            route_set.push(format!("<sip:{};lr>", self.scscf()));
        }
        Dialog {
            leg,
            binding: binding.clone(),
            call_id: self.token() + &self.token(),
            local: format!("{from};tag={}", self.token()),
            remote: format!("<{to}>"),
            network_tag: self.token(),
            ue_target: binding.contact_uri(),
            network_target: to.into(),
            route_set,
            ue_cseq: self.rng.u32(0..500),
            network_cseq: 0,
            session: Session::new(self, binding.address),
            invite: None,
        }
    }

    /// The phone's next request, not yet sent.
    pub fn ue_request(&mut self, dialog: &mut Dialog, method: &str) -> Message {
        let line = (method, dialog.network_target.as_str());
        let mut request = self.request(Sender::Ue, dialog.leg, &dialog.binding, line);
        let cseq = if method == "ACK" {
            dialog.invite().cseq()
        } else {
            dialog.ue_cseq += 1;
            dialog.ue_cseq
        };
        request
            .add("Route", dialog.route_set.join(", "))
            .add("From", &dialog.local)
            .add("To", &dialog.remote)
            .add("Call-ID", &dialog.call_id)
            .add("CSeq", format!("{cseq} {method}"));
        if method != "ACK" {
            request.add("P-Access-Network-Info", self.phone.access_info());
            dialog.binding.verify(&mut request);
        }
        request
    }

    /// The network's next request, not yet sent; `hops` are the servers behind the P-CSCF.
    pub fn network_request(&mut self, dialog: &mut Dialog, method: &str, hops: &[&str]) -> Message {
        let line = (method, dialog.ue_target.as_str());
        let mut request = self.request(Sender::Network, dialog.leg, &dialog.binding, line);
        for (nth, hop) in hops.iter().enumerate() {
            request.headers.insert(nth + 1, ("Via".into(), self.via(hop)));
        }
        dialog.network_cseq += 1;
        request
            .add("From", &dialog.remote)
            .add("To", &dialog.local)
            .add("Call-ID", &dialog.call_id)
            .add("CSeq", format!("{} {method}", dialog.network_cseq));
        request
    }

    /// A response that gives the network's Contact, and the route if it establishes the dialog.
    pub(super) fn dialog_response(
        &self,
        dialog: &Dialog,
        request: &Message,
        status: &str,
    ) -> Message {
        let mut response = self.response(request, status, &dialog.network_tag);
        if !request.header("To").contains(";tag=") {
            let recorded: Vec<&str> = dialog.route_set.iter().rev().map(String::as_str).collect();
            response.add("Record-Route", recorded.join(", "));
        }
        response.add("Contact", format!("<{}>", dialog.network_target));
        response
    }

    /// A request that belongs to the INVITE's own transaction: CANCEL, or the ACK for a failure.
    pub(super) fn hop_request(&self, dialog: &Dialog, method: &str, to: &str) -> Message {
        let invite = dialog.invite();
        let line = format!("{method} {} SIP/2.0", invite.request_uri());
        let mut request =
            super::blank(format!("{} {method}", dialog.leg), Sender::Ue, invite.route, line);
        for name in ["Via", "Max-Forwards", "Route", "From"] {
            request.add(name, invite.header(name));
        }
        request.add("To", to).add("Call-ID", &dialog.call_id);
        request.add("CSeq", format!("{} {method}", invite.cseq()));
        request
    }
}
