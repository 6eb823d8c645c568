//! REGISTER and its answers: C.2, C.2a, C.20 and re-registration (Annex A.1).

use std::net::{IpAddr, SocketAddr};

use super::phone::{DOMAIN, MMTEL_TAG, USER_AGENT};
use super::security::{Agreement, Side};
use super::{Dialog, Simulator, Vector, body, digest, random};
use crate::lab::message::{Message, Sender, UNPROTECTED_PORT};
use crate::lab::setup::Access;

pub const FULL_EXPIRY: u32 = 600_000;

/// An address of the phone and the state of its registration there.
#[derive(Clone)]
pub struct Binding {
    pub address: IpAddr,
    pub emergency: bool,
    pub registered: bool,
    pub agreement: Option<Agreement>,
    /// The identity that it registers.
    pub identity: String,
    pub gruu: Option<String>,
    pub call_id: String,
    pub cseq: u32,
    tag: String,
    pub(super) network_tag: String,
    pub(super) credentials: Option<Credentials>,
    /// The expiry that it asks for.
    pub(super) expiry: u32,
}

#[derive(Clone)]
pub(super) struct Credentials {
    nonce: String,
    opaque: String,
    pub(super) password: Vec<u8>,
    count: u32,
}

impl Binding {
    pub(super) fn new(sim: &mut Simulator, address: IpAddr, emergency: bool) -> Self {
        let knows_identity = match emergency {
            true => sim.setup.isim || sim.has_registered,
            false => sim.setup.isim && !sim.setup.giba,
        };
        Self {
            address,
            emergency,
            registered: false,
            agreement: None,
            identity: match knows_identity {
                true => sim.phone.default_identity(),
                false => sim.phone.temporary_identity(),
            },
            gruu: None,
            call_id: sim.token() + &sim.token(),
            cseq: sim.rng.u32(1..500),
            tag: sim.token(),
            network_tag: sim.token(),
            credentials: None,
            expiry: FULL_EXPIRY,
        }
    }

    /// Where the phone takes requests.
    pub fn server(&self) -> SocketAddr {
        let port = self.agreement.map_or(UNPROTECTED_PORT, |sas| sas.ue.port_s);
        SocketAddr::new(self.address, port)
    }

    pub fn address_uri(&self) -> String {
        format!("sip:{}", self.server())
    }

    pub fn contact_uri(&self) -> String {
        self.gruu.clone().unwrap_or_else(|| self.address_uri())
    }

    /// Adds the headers by which a protected request proves the agreement.
    pub fn verify(&self, request: &mut Message) {
        if let Some(agreement) = self.agreement {
            request.add("Require", "sec-agree").add("Proxy-Require", "sec-agree");
            request.add("Security-Verify", agreement.security_server());
        }
    }
}

impl Simulator {
    /// The normal registration. Returns its subscription, which holds the binding.
    pub fn register(&mut self) -> Dialog {
        let binding = self.register_anew(false, FULL_EXPIRY);
        self.has_registered = true;
        let subscription = self.subscribe(&binding);
        self.wait(2.0);
        subscription
    }

    pub fn register_for_emergency(&mut self, expires: u32) -> Binding {
        self.register_anew(true, expires)
    }

    fn register_anew(&mut self, emergency: bool, expires: u32) -> Binding {
        let mut binding = self.attach(emergency);
        let request = match self.setup.giba {
            true => self.register_with_giba(&mut binding),
            false => self.authenticate(&mut binding),
        };
        self.grant(&mut binding, &request, expires);
        binding
    }

    pub fn reregister(&mut self, binding: &mut Binding, expires: u32) {
        let request = self.authenticate(binding);
        self.grant(binding, &request, expires);
    }

    /// C.30 steps 1 and 2.
    pub fn deregister(&mut self, binding: &mut Binding) {
        let mut request = self.register_request(binding, binding.agreement.map(|sas| sas.ue));
        let contact = format!("{};expires=0", request.header("Contact"));
        request.set("Expires", "0").set("Contact", contact);
        self.exchange(request);
    }

    pub fn register_with_giba(&mut self, binding: &mut Binding) -> Message {
        let request = self.register_request(binding, None);
        self.send(request)
    }

    /// A REGISTER that offers new SAs; over the old ones, if there are any.
    pub fn offer_security(&mut self, binding: &mut Binding) -> (Message, Side) {
        let offer = Side::new(&mut self.rng, binding.agreement.map(|sas| sas.ue));
        let request = self.register_request(binding, Some(offer));
        (self.send(request), offer)
    }

    /// REGISTER, 401, and the REGISTER over the new SAs, which is returned unanswered.
    pub fn authenticate(&mut self, binding: &mut Binding) -> Message {
        let (mut request, mut offer) = self.offer_security(binding);
        if binding.emergency && std::mem::take(&mut self.setup.resync) {
            let (vector, _) = self.challenge(binding, &request, offer);
            binding.credentials.as_mut().unwrap().password.clear();
            offer = Side::new(&mut self.rng, None);
            request = self.register_request(binding, Some(offer));
            let with_auts =
                format!("{}, auts=\"{}\"", request.header("Authorization"), vector.auts);
            request.set("Authorization", with_auts);
            request = self.send(request);
        }
        binding.agreement = Some(self.challenge(binding, &request, offer).1);
        let answer = self.register_request(binding, Some(offer));
        self.send(answer)
    }

    pub(super) fn challenge(
        &mut self,
        binding: &mut Binding,
        request: &Message,
        offer: Side,
    ) -> (Vector, Agreement) {
        self.challenge_with(binding, request, offer, 0x8000)
    }

    pub(super) fn challenge_with(
        &mut self,
        binding: &mut Binding,
        request: &Message,
        offer: Side,
        amf: u16,
    ) -> (Vector, Agreement) {
        self.challenges_sent += 1;
        let sqn = u64::from(self.challenges_sent) << 5;
        let vector = Vector::new(self.setup.secret, random(&mut self.rng), sqn, amf);
        let agreement = Agreement {
            ue: offer,
            network: Side::new(&mut self.rng, binding.agreement.map(|sas| sas.network)),
            cipher: self.setup.cipher,
            integrity: self.setup.integrity,
            ck: vector.ck,
            ik: vector.ik,
        };
        let (nonce, opaque) = (vector.nonce.clone(), self.token());
        let mut response = self.response(request, "401 Unauthorized", &binding.network_tag);
        let challenge = format!(
            "Digest realm=\"{DOMAIN}\", nonce=\"{nonce}\", algorithm=AKAv1-MD5, qop=\"auth\", \
             opaque=\"{opaque}\""
        );
        response.add("WWW-Authenticate", challenge);
        response.add("Security-Server", agreement.security_server());
        self.send(response);
        binding.credentials =
            Some(Credentials { nonce, opaque, password: vector.res.clone(), count: 0 });
        (vector, agreement)
    }

    /// Without an offer of SAs it is a GIBA request.
    pub(super) fn register_request(
        &mut self,
        binding: &mut Binding,
        offer: Option<Side>,
    ) -> Message {
        let leg = if binding.emergency { "sos-reg" } else { "reg" };
        let mut request =
            self.request(Sender::Ue, leg, binding, ("REGISTER", &format!("sip:{DOMAIN}")));
        binding.cseq += 1;
        request
            .add("From", format!("<{}>;tag={}", binding.identity, binding.tag))
            .add("To", format!("<{}>", binding.identity))
            .add("Call-ID", &binding.call_id)
            .add("CSeq", format!("{} REGISTER", binding.cseq))
            .add("Contact", self.register_contact(binding))
            .add("Expires", binding.expiry.to_string())
            .add("Supported", if self.setup.gruu { "path, gruu" } else { "path" });
        if let Some(offer) = offer {
            request.add("Authorization", self.authorization(binding));
            request.add("Security-Client", offer.security_client(&self.setup));
            binding.verify(&mut request);
            request.set("Require", "sec-agree").set("Proxy-Require", "sec-agree");
        }
        if offer.is_none() || binding.agreement.is_some() {
            request.add("P-Access-Network-Info", self.phone.access_info());
        }
        request.add("User-Agent", USER_AGENT);
        request
    }

    fn register_contact(&self, binding: &Binding) -> String {
        let (uri, sos) = (binding.address_uri(), if binding.emergency { ";sos" } else { "" });
        let mut contact = format!("<{uri}{sos}>;{};{MMTEL_TAG};audio", self.phone.instance());
        if self.setup.every_capability {
            let access = if self.phone.access == Access::Wlan { "wlan1" } else { "cellular2" };
            contact +=
                &format!(";video;+g.3gpp.accesstype=\"{access}\";+g.3gpp.ps-data-off=\"inactive\"");
            if !binding.emergency {
                contact += ";+g.3gpp.smsip;+g.3gpp.cs2ps-srvcc;+g.3gpp.cs2ps-srvcc-alerting";
            }
        }
        contact
    }

    fn authorization(&mut self, binding: &mut Binding) -> String {
        let user = self.phone.private_identity();
        let start = format!("Digest username=\"{user}\", realm=\"{DOMAIN}\", uri=\"sip:{DOMAIN}\"");
        let Some(Credentials { nonce, opaque, password, count }) = &mut binding.credentials else {
            return start + ", nonce=\"\", response=\"\"";
        };
        *count += 1;
        let cnonce = self.token();
        let response = digest(&user, DOMAIN, password, nonce, *count, &cnonce);
        format!(
            "{start}, nonce=\"{nonce}\", response=\"{response}\", algorithm=AKAv1-MD5, qop=auth, \
             nc={count:08x}, cnonce=\"{cnonce}\", opaque=\"{opaque}\""
        )
    }

    pub fn grant(&mut self, binding: &mut Binding, request: &Message, expires: u32) {
        let mut contact = format!("{};expires={expires}", request.header("Contact"));
        if self.setup.gruu {
            let gruu = self.phone.gruu(&binding.identity);
            contact += &format!(";pub-gruu=\"{gruu}\"");
            if !binding.emergency {
                contact += &format!(";temp-gruu=\"sip:tgruu.{}@{DOMAIN};gr\"", binding.tag);
            }
            binding.gruu = Some(gruu);
        }
        let mut response = self.response(request, "200 OK", &binding.network_tag);
        response.add("Contact", contact).add("Path", self.pcscf_path());
        if binding.emergency {
            response.add("P-Associated-URI", format!("<{}>", binding.identity));
        } else {
            let identities = self.phone.public_identities().map(|uri| format!("<{uri}>"));
            response.add("P-Associated-URI", identities.join(", "));
            response.add("Service-Route", format!("<sip:{};lr>", self.scscf()));
            if self.setup.every_capability {
                let atcf = "*;+g.3gpp.atcf=\"tel:+1-237-888-9999\";\
                            +g.3gpp.cs2ps-srvcc=\"<sip:sti-sr@atcf.visited2.net>\"";
                response.add("Feature-Caps", atcf);
            }
        }
        self.send(response);
        binding.registered = true;
    }

    /// Answers 403 or 420; `invite_anonymous` adds the body that asks for an anonymous call.
    pub fn refuse(
        &mut self,
        binding: &mut Binding,
        request: &Message,
        status: &str,
        invite_anonymous: bool,
    ) {
        let mut response = self.response(request, status, &binding.network_tag);
        if status.starts_with("420") {
            response.add("Unsupported", "sec-agree");
        }
        if invite_anonymous {
            let xml = body::alternative_service(Some("anonymous-emergencycall"));
            response.set_body(body::IMS_XML, xml);
        }
        self.send(response);
        (binding.agreement, binding.credentials) = (None, None);
    }
}
