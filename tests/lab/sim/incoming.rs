//! A call to the phone.

use super::body::SDP;
use super::{Binding, Dialog, Simulator};
use crate::lab::message::Message;

impl Simulator {
    /// The network sends the INVITE.
    pub fn incoming(&mut self, binding: &Binding, caller: &str) -> Dialog {
        let callee = format!("<{}>", self.phone.default_identity());
        let mut call = self.dialog("in", binding, callee.clone(), caller);
        call.establish("sip:peer@sbc.example.net".into(), call.route_set.clone());
        let mut invite = self.network_request(&mut call, "INVITE", &["sbc.example.net"]);
        invite
            .set("To", callee)
            .add("Record-Route", call.route_set.join(", "))
            .add("Contact", format!("<{}>", call.network_target))
            .set_body(SDP, call.session.answer(&[]));
        call.invite = Some(self.send(invite));
        call
    }

    /// The phone's response to that INVITE, not yet sent.
    pub fn reply(&self, call: &Dialog, status: &str) -> Message {
        let (_, tag) = call.local.rsplit_once(";tag=").unwrap();
        let mut response = self.response(call.invite(), status, tag);
        response.add("Record-Route", call.invite().header("Record-Route"));
        response.add("Contact", self.call_contact(call));
        response
    }

    /// The phone rings and answers, and the network acknowledges.
    pub fn pick_up(&mut self, call: &mut Dialog) {
        self.send(self.reply(call, "180 Ringing"));
        self.wait(1.0);
        let mut ok = self.reply(call, "200 OK");
        ok.set_body(SDP, call.session.answer(&[]));
        self.send(ok);
        self.confirm(call);
    }
}
