//! What can happen to a normal registration: refusals, bad challenges, refreshes and its end.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::security::Side;
use super::{Binding, Dialog, Simulator};
use crate::lab::message::Message;

pub const LONG_EXPIRY: u32 = 800_000;

/// A REGISTER that has been sent, and the SAs that it offers.
pub type Offered = (Message, Side);

impl Simulator {
    /// C.2 from its challenge on.
    pub fn complete(&mut self, binding: &mut Binding, offered: Offered, expires: u32) -> Dialog {
        self.admit(binding, offered, expires);
        self.subscribe(binding)
    }

    /// A valid challenge, its answer, and the 200.
    pub fn admit(&mut self, binding: &mut Binding, (request, offer): Offered, expires: u32) {
        binding.agreement = Some(self.challenge(binding, &request, offer).1);
        let answer = self.register_request(binding, Some(offer));
        let answer = self.send(answer);
        self.grant(binding, &answer, expires);
    }

    /// A REGISTER within the registration, with whichever security that has.
    pub fn refresh(&mut self, binding: &mut Binding) -> Message {
        match binding.agreement {
            Some(_) => self.offer_security(binding).0,
            None => self.register_with_giba(binding),
        }
    }

    /// A refusal that leaves the registration as it is.
    pub fn decline(&mut self, request: &Message, status: &str, header: Option<(&str, u32)>) {
        let mut response = self.response(request, status, "declined");
        if let Some((name, seconds)) = header {
            response.add(name, seconds.to_string());
        }
        self.send(response);
    }

    /// A.1.7
    pub fn demand_more_time(&mut self, binding: &mut Binding, request: &Message) {
        self.decline(request, "423 Interval Too Brief", Some(("Min-Expires", LONG_EXPIRY)));
        binding.expiry = LONG_EXPIRY;
    }

    /// The phone drops its SAs, its credentials and its Call-ID.
    pub fn start_over(&mut self, binding: &mut Binding) {
        *binding = Binding::new(self, binding.address, false);
    }

    pub fn challenge_with_wrong_mac(
        &mut self,
        binding: &mut Binding,
        (request, offer): Offered,
    ) -> Offered {
        let (vector, _) = self.challenge(binding, &request, offer);
        let mut nonce = BASE64_STANDARD.decode(&vector.nonce).unwrap();
        nonce[31] ^= 0x55;
        let challenge = self.script.messages.last_mut().unwrap();
        let nonce = BASE64_STANDARD.encode(nonce);
        challenge.replace_in("WWW-Authenticate", &vector.nonce, &nonce);
        binding.credentials = None;
        let offer = Side::new(&mut self.rng, None);
        let mut report = self.register_request(binding, Some(offer));
        // The nonce may be empty or echoed, and this phone does each in turn.
        if self.challenges_sent.is_multiple_of(2) {
            report.replace_in("Authorization", "nonce=\"\"", &format!("nonce=\"{nonce}\""));
        }
        (self.send(report), offer)
    }

    /// AMF FFFF makes a test card ask for resynchronisation (TS 34.108 8.1.2.2).
    pub fn challenge_out_of_sequence(
        &mut self,
        binding: &mut Binding,
        (request, offer): Offered,
    ) -> Offered {
        let (vector, _) = self.challenge_with(binding, &request, offer, 0xffff);
        binding.credentials.as_mut().unwrap().password.clear();
        let offer = Side::new(&mut self.rng, None);
        let mut report = self.register_request(binding, Some(offer));
        let with_auts = format!("{}, auts=\"{}\"", report.header("Authorization"), vector.auts);
        report.set("Authorization", with_auts);
        (self.send(report), offer)
    }

    pub fn challenge_without_security_server(
        &mut self,
        binding: &mut Binding,
        (request, offer): Offered,
    ) -> Offered {
        self.challenge(binding, &request, offer);
        self.script.messages.last_mut().unwrap().remove("Security-Server");
        self.start_over(binding);
        self.offer_security(binding)
    }

    /// A SUBSCRIBE that the network refuses for this many seconds.
    pub fn subscribe_in_vain(&mut self, binding: &Binding, seconds: u32) {
        let first = self.script.messages.len();
        self.subscribe(binding);
        self.script.messages.truncate(first + 1);
        let request = self.script.messages[first].clone();
        self.decline(&request, "503 Service Unavailable", Some(("Retry-After", seconds)));
    }

    /// The network ends the registration of every identity, for this reason.
    pub fn end_registration(&mut self, subscription: &mut Dialog, event: &str) {
        let identities = self.phone.public_identities();
        let states = [0, 3, 1, 2].map(|nth| {
            self.state(&subscription.binding, nth, &identities[nth], "terminated", event)
        });
        self.notify(subscription, "version=\"1\" state=\"full\"", &states.concat());
        let notify = self.script.messages.iter_mut().rev().nth(1).unwrap();
        notify.set("Subscription-State", "terminated;expires=0");
    }

    pub fn shorten_registration(&mut self, subscription: &mut Dialog, seconds: u32) {
        let identity = self.phone.default_identity();
        let state = self.state(&subscription.binding, 0, &identity, "active", "shortened");
        let state = state.replace("\"shortened\"", &format!("\"shortened\" expires=\"{seconds}\""));
        self.notify(subscription, "version=\"1\" state=\"partial\"", &state);
    }

    /// C.30 steps 0A to 0D.
    pub fn unsubscribe(&mut self, subscription: &mut Dialog) {
        let mut request = self.ue_request(subscription, "SUBSCRIBE");
        request.add("Contact", format!("<{}>", subscription.binding.contact_uri()));
        request.add("Event", "reg").add("Expires", "0");
        self.exchange(request);
        let mut notify = self.network_request(subscription, "NOTIFY", &[self.scscf()]);
        notify.add("Event", "reg").add("Subscription-State", "terminated");
        self.exchange(notify);
    }

    /// C.2 or C.2a, with this expiry.
    pub fn register_for(&mut self, expires: u32) -> (Binding, Dialog) {
        let mut binding = self.attach(false);
        self.enrol(&mut binding, expires);
        let subscription = self.subscribe(&binding);
        (binding, subscription)
    }

    /// The same without the subscription.
    pub fn enrol(&mut self, binding: &mut Binding, expires: u32) {
        let request = match self.setup.giba {
            true => self.register_with_giba(binding),
            false => self.authenticate(binding),
        };
        self.grant(binding, &request, expires);
    }
}
