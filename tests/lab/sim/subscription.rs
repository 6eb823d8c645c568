//! The subscription to the registration's state (A.1.4 to A.1.6).

use super::phone::{DOMAIN, USER_AGENT};
use super::{Binding, Dialog, FULL_EXPIRY, Simulator};

impl Simulator {
    pub fn subscribe(&mut self, binding: &Binding) -> Dialog {
        let identity = self.phone.default_identity();
        let mut dialog = self.dialog("sub", binding, format!("<{identity}>"), &identity);
        let mut request = self.ue_request(&mut dialog, "SUBSCRIBE");
        request
            .add("Contact", format!("<{}>", dialog.ue_target))
            .add("Event", "reg")
            .add("Expires", FULL_EXPIRY.to_string())
            .add("Accept", "application/reginfo+xml")
            .add("User-Agent", USER_AGENT);
        let request = self.send(request);

        let contact = format!("sip:{}", self.scscf());
        dialog.establish(contact, vec![self.pcscf_route(binding)]);
        dialog.ue_target = binding.address_uri();
        let mut response = self.dialog_response(&dialog, &request, "200 OK");
        response.add("Expires", FULL_EXPIRY.to_string());
        self.send(response);

        let identities = self.phone.public_identities();
        let states = [(0, "registered"), (3, "created"), (1, "registered"), (2, "registered")]
            .map(|(nth, event)| self.state(binding, nth, &identities[nth], "active", event));
        self.notify(&mut dialog, "version=\"0\" state=\"full\"", &states.concat());
        dialog
    }

    /// The network withdraws the second identity and the tel URI.
    pub fn notify_termination(&mut self, subscription: &mut Dialog) {
        let identities = self.phone.public_identities();
        let states = [1, 3].map(|nth| {
            self.state(&subscription.binding, nth, &identities[nth], "terminated", "rejected")
        });
        self.notify(subscription, "version=\"1\" state=\"partial\"", &states.concat());
    }

    pub(super) fn notify(&mut self, dialog: &mut Dialog, attributes: &str, states: &str) {
        let xml = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n\
             <reginfo xmlns=\"urn:ietf:params:xml:ns:reginfo\" \
             xmlns:gr=\"urn:ietf:params:xml:ns:gruuinfo\" {attributes}>\r\n{states}</reginfo>\r\n"
        );
        let mut request = self.network_request(dialog, "NOTIFY", &[self.scscf()]);
        request
            .add("Contact", format!("<sip:{}>", self.scscf()))
            .add("Event", "reg")
            .add("Subscription-State", format!("active;expires={FULL_EXPIRY}"))
            .set_body("application/reginfo+xml", xml);
        self.exchange(request);
    }

    pub(super) fn state(
        &self,
        binding: &Binding,
        id: usize,
        aor: &str,
        state: &str,
        event: &str,
    ) -> String {
        let mut gruus = String::new();
        if self.setup.gruu && state == "active" {
            let owner = if aor.starts_with("tel:") { &self.phone.default_identity() } else { aor };
            gruus = format!(
                "<unknown-param name=\"+sip.instance\">\"&lt;urn:gsma:imei:{}&gt;\"</unknown-param>\
                 <gr:pub-gruu uri=\"{}\"/>\
                 <gr:temp-gruu uri=\"sip:tgruu.{id}@{DOMAIN};gr\" first-cseq=\"{}\"/>",
                self.phone.imei,
                self.phone.gruu(owner),
                binding.cseq,
            );
        }
        format!(
            "<registration aor=\"{aor}\" id=\"a{id}\" state=\"{state}\">\
             <contact id=\"c{id}\" state=\"{state}\" event=\"{event}\"><uri>{}</uri>{gruus}</contact>\
             </registration>\r\n",
            binding.address_uri()
        )
    }
}
