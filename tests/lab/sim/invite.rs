//! The INVITE of A.2.1, under each of its conditions.

use super::body::{self, Part};
use super::ecall::{self, Activation};
use super::phone::{DOMAIN, MMTEL_TAG, USER_AGENT};
use super::{Binding, Dialog, Simulator};
use crate::lab::message::Message;

pub(super) const RESOURCES_WANTED: [&str; 4] = [
    "curr:qos local none",
    "curr:qos remote none",
    "des:qos mandatory local sendrecv",
    "des:qos optional remote sendrecv",
];

#[derive(Clone, Copy)]
pub enum Target<'a> {
    /// A number that the phone does not know as an emergency number.
    Number(&'a str),
    /// An emergency service URN.
    Service(&'a str),
    ECall(Activation),
}

impl Simulator {
    /// Sends the INVITE. Without a registration it is anonymous.
    pub fn invite(&mut self, binding: &Binding, target: Target, preconditions: bool) -> Dialog {
        let (leg, uri) = match target {
            Target::Number(number) => ("call", format!("sip:{number}@{DOMAIN};user=phone")),
            Target::Service(urn) => ("sos", urn.into()),
            Target::ECall(activation) => ("sos", activation.urn().into()),
        };
        let from = match (binding.registered, binding.emergency) {
            (false, _) => "\"Anonymous\" <sip:anonymous@anonymous.invalid>".into(),
            (true, true) => format!("<{}>", binding.identity),
            (true, false) => format!("<{}>", self.phone.default_identity()),
        };
        let mut dialog = self.dialog(leg, binding, from.clone(), &uri);
        let mut invite = self.ue_request(&mut dialog, "INVITE");
        invite.add("Contact", self.call_contact(&dialog));
        if binding.registered {
            invite.add("P-Preferred-Identity", from);
        }
        self.add_capabilities(&mut invite, binding.emergency, preconditions);

        let offer = dialog.session.offer(if preconditions { &RESOURCES_WANTED } else { &[] });
        let mut parts = Vec::new();
        if binding.emergency && self.setup.location {
            parts.push(self.locate(&dialog, &mut invite));
        }
        if let Target::ECall(activation) = target {
            append(&mut invite, "Accept", ecall::CONTROL_TYPE);
            append(&mut invite, "Recv-Info", ecall::PACKAGE);
            parts.push(self.attach_msd(&mut invite, activation, 1));
        }
        set_offer(&mut invite, offer, parts);
        dialog.invite = Some(self.send(invite));
        dialog
    }

    pub(super) fn call_contact(&self, dialog: &Dialog) -> String {
        let mut contact = format!("<{}>;{MMTEL_TAG};audio", dialog.ue_target);
        if dialog.binding.emergency {
            contact += &format!(";{}", self.phone.instance());
        }
        if self.setup.every_capability {
            contact += ";video;+g.3gpp.srvcc-alerting;+g.3gpp.ps2cs-srvcc-orig-pre-alerting";
        }
        contact
    }

    pub(super) fn add_capabilities(
        &self,
        invite: &mut Message,
        emergency: bool,
        preconditions: bool,
    ) {
        invite
            .add("Supported", if preconditions { "100rel, precondition" } else { "100rel" })
            .add("Accept", "application/sdp, application/3gpp-ims+xml")
            .add("Accept-Contact", format!("*;{MMTEL_TAG}"))
            .add("P-Preferred-Service", "urn:urn-7:3gpp-service.ims.icsi.mmtel")
            .add("User-Agent", USER_AGENT);
        if self.setup.every_capability {
            append(invite, "Supported", if emergency { "norefersub" } else { "norefersub, timer" });
            append(invite, "Accept", "application/vnd.3gpp.mid-call+xml");
            append(invite, "Accept", "application/vnd.3gpp.state-and-event-info+xml");
            invite.add("Recv-Info", "g.3gpp.state-and-event").add("P-Early-Media", "supported");
        }
    }

    /// Adds the Geolocation headers, and returns the part that they point at.
    pub(super) fn locate(&self, dialog: &Dialog, request: &mut Message) -> Part {
        let id = "location@ue.invalid";
        request.add("Geolocation", format!("<cid:{id}>")).add("Geolocation-Routing", "yes");
        let entity = match dialog.binding.registered {
            true => &dialog.binding.identity,
            false => "sip:anonymous@anonymous.invalid",
        };
        let pidf = body::pidf_lo(entity, self.phone.position);
        Part::referenced("application/pidf+xml", id, true, pidf)
    }
}

pub(super) fn set_offer(request: &mut Message, offer: String, mut parts: Vec<Part>) {
    if parts.is_empty() {
        request.set_body(body::SDP, offer);
    } else {
        parts.insert(0, Part::sdp(offer));
        body::set_multipart(request, "ue-boundary", &parts);
    }
}

/// Adds an item to a header that holds a list.
pub(super) fn append(message: &mut Message, name: &str, item: &str) {
    let list = message.get(name).map_or(item.into(), |list| format!("{list}, {item}"));
    message.set(name, list);
}
