//! Sound runs of a phone, and for each check a way to break it.

use super::run::{CALLER, dial, live, registered};
use crate::lab::Script;
use crate::lab::sim::{Activation, FULL_EXPIRY, Simulator, Target};

pub type Scene = fn() -> Simulator;

pub fn call() -> Simulator {
    let (mut sim, binding) = registered();
    let mut call = sim.invite(&binding, Target::Number("+999200000042"), true);
    sim.set_up_with_preconditions(&mut call, false);
    sim.wait(10.0);
    sim.ue_releases(&mut call);
    sim
}

fn cancelled() -> Simulator {
    let (mut sim, binding) = registered();
    let mut call = dial(&mut sim, &binding);
    sim.ring(&mut call, false);
    sim.cancel(&call);
    sim
}

fn incoming() -> Simulator {
    let (mut sim, binding) = registered();
    let mut call = sim.incoming(&binding, CALLER);
    sim.pick_up(&mut call);
    sim.ue_releases(&mut call);
    sim
}

fn ecall() -> Simulator {
    let (mut sim, _) = registered();
    let binding = sim.register_for_emergency(FULL_EXPIRY);
    let mut call = sim.invite(&binding, Target::ECall(Activation::Manual), false);
    sim.answer_ecall(&mut call);
    sim.network_releases(&mut call);
    sim
}

pub fn anonymous() -> Simulator {
    let mut sim = live(1);
    let binding = sim.attach(true);
    let mut call = sim.emergency_call(&binding, "urn:service:sos");
    sim.ue_releases(&mut call);
    sim
}

/// The network does not take up the offer of IPsec.
fn without_ipsec() -> Simulator {
    let (mut sim, _) = registered();
    sim.script.end_after("reg 200 REGISTER");
    sim.script.at("reg 401 REGISTER").remove("Security-Server");
    sim.script.at("reg REGISTER#2").remove("Security-Verify").unprotect();
    sim.script.at("reg 200 REGISTER").unprotect();
    sim
}

pub const SCENES: [Scene; 6] = [call, cancelled, incoming, ecall, anonymous, without_ipsec];

pub type Fault = (&'static str, Scene, &'static str, fn(&mut Script, &str));

/// Each line: the check without `accept.`, the scene, the faulty message, and what is done to it.
macro_rules! faults {
    ($($id:literal, $scene:ident, $label:literal, $($edit:ident($($argument:expr),*)).+;)*) => {
        &[$(($id, $scene, $label, |script, label| { script.at(label)$(.$edit($($argument),*))+; }),)*]
    };
}

pub const FAULTS: &[Fault] = faults! {
    "request.syntax", call, "call INVITE", add("Subject", "a\r\nno header");
    "request.grammar", call, "call BYE", add("Supported", "a,,b");
    "request.body.form", call, "call BYE", add("Content-Type", "application/sdp");
    "response.grammar", incoming, "in 180 INVITE", add("Supported", "a,,b");
    "response.body.form", incoming, "in 200 INVITE", replace_in_body("t=0 0", "t=0");
    "request.content-type", call, "call INVITE", remove("Content-Type");
    "request.via.branch", call, "call BYE", replace_in("Via", "z9hG4bK", "old");
    "request.max-forwards", call, "call BYE", remove("Max-Forwards");
    "request.from.tag", call, "reg REGISTER", replace_in("From", ";tag=", ";x=");
    "request.cseq.method", call, "call BYE", replace_in("CSeq", "BYE", "INFO");
    "response.syntax", incoming, "in 180 INVITE", add("Subject", "a\r\nno header");
    "response.content-type", incoming, "in 200 INVITE", remove("Content-Type");
    "response.via.branch", ecall, "sos 200 BYE", replace_in("Via", "z9hG4bK", "z9hG4bKx");
    "response.from.tag", ecall, "sos 200 BYE", replace_in("From", "tag=", "tag=x");
    "response.call-id", ecall, "sos 200 BYE", set("Call-ID", "other");
    "network.request.syntax", ecall, "sos BYE", add("Subject", "a\r\nno header");
    "network.request.content-type", incoming, "in INVITE", remove("Content-Type");
    "network.request.via.branch", incoming, "in ACK", replace_in("Via", "z9hG4bK", "old");
    "network.request.max-forwards", ecall, "sos BYE", remove("Max-Forwards");
    "network.request.from.tag", incoming, "in ACK", replace_in("From", ";tag=", ";x=");
    "network.request.cseq.method", ecall, "sos BYE", replace_in("CSeq", "BYE", "INFO");
    "network.response.syntax", call, "call 100 INVITE", add("Subject", "a\r\nno header");
    "network.response.content-type", call, "call 183 INVITE", remove("Content-Type");
    "network.response.via.branch", call, "call 200 BYE", replace_in("Via", "z9hG4bK", "z9hG4bKx");
    "network.response.from.tag", call, "call 200 BYE", replace_in("From", "tag=", "tag=x");
    "network.response.call-id", call, "call 200 BYE", set("Call-ID", "other");
    "network.challenge.present", call, "reg 401 REGISTER", remove("WWW-Authenticate");
    "network.answer.to.tag", ecall, "sos 200 INVITE", replace_in("To", ";tag=", ";x=");
    "network.answer.contact", call, "call 200 INVITE", remove("Contact");
    "answer.to.tag", incoming, "in 180 INVITE", replace_in("To", ";tag=", ";x=");
    "answer.contact", incoming, "in 200 INVITE", remove("Contact");
    "answer.record-route", incoming, "in 200 INVITE", remove("Record-Route");
    "answer.access", incoming, "in 200 INVITE", remove("P-Access-Network-Info");
    "register.request-uri", call, "reg REGISTER", set_request_uri("sip:me@example.net");
    "register.cseq", call, "reg REGISTER#2", set("CSeq", "0 REGISTER");
    "register.identity", call, "reg REGISTER", set("To", "<sip:other@example.net>");
    "register.contact", call, "reg REGISTER", remove("Contact");
    "register.sos", ecall, "sos-reg REGISTER", replace_in("Contact", ";sos>", ">;sos");
    "register.instance", call, "reg REGISTER#2", replace_in("Contact", "+sip.instance", "+x");
    "register.expiry", call, "reg REGISTER", set("Expires", "3600");
    "register.path", call, "reg REGISTER", remove("Supported");
    "register.security-offer", without_ipsec, "reg REGISTER#2", remove("Security-Client");
    "register.nonce", call, "reg REGISTER#2", replace_in("Authorization", " nonce=\"", " nonce=\"x");
    "register.realm", call, "reg REGISTER#2", replace_in("Authorization", "realm=\"", "realm=\"x");
    "register.call-id", call, "reg REGISTER#2", set("Call-ID", "other");
    "register.security-client", call, "reg REGISTER#2", replace_in("Security-Client", "esp", "ah");
    "register.security-verify", call, "reg REGISTER#2", remove("Security-Verify");
    "register.protected", call, "reg REGISTER#2", unprotect();
    "register.contact.port", call, "reg REGISTER#2", set("Contact", "<sip:10.0.0.9:5060>");
    "register.access", call, "reg REGISTER#2", remove("P-Access-Network-Info");
    "call.access", call, "call INVITE", remove("P-Access-Network-Info");
    "call.cell", call, "call INVITE", replace_in("P-Access-Network-Info", "=00101", "=");
    "call.protected", call, "call BYE", unprotect();
    "call.via.port", call, "call BYE", set("Via", "SIP/2.0/UDP 10.0.0.9:5060;branch=z9hG4bK1");
    "call.security-verify", call, "call INVITE", remove("Security-Verify");
    "call.sec-agree", call, "call INVITE", remove("Proxy-Require");
    "call.cseq", call, "call BYE", set("CSeq", "0 BYE");
    "call.call-id", call, "call BYE", set("Call-ID", "other");
    "call.caller.from.tag", call, "call BYE", replace_in("From", "tag=", "tag=x");
    "call.caller.to.tag", call, "call BYE", replace_in("To", "tag=", "tag=x");
    "call.caller.route", call, "call BYE", remove("Route");
    "call.caller.route.parameters", call, "call BYE", replace_in("Route", ";lr", ";lr;transport=tcp");
    "call.callee.to.tag", incoming, "in BYE", replace_in("To", "tag=", "tag=x");
    "call.callee.route", incoming, "in BYE", remove("Route");
    "invite.contact", call, "call INVITE", remove("Contact");
    "invite.contact.port", call, "call INVITE", set("Contact", "<sip:10.0.0.9:5060>");
    "invite.route.pcscf", call, "call INVITE", replace_in("Route", "192.0.2.10", "192.0.2.99");
    "invite.route.service", call, "call INVITE", replace_in("Route", "scscf", "other");
    "emergency.urn", anonymous, "sos INVITE", set_request_uri("tel:112");
    "emergency.to", anonymous, "sos INVITE", set("To", "<tel:112>");
    "emergency.geolocation", anonymous, "sos INVITE", remove("Geolocation");
    "emergency.pidf", anonymous, "sos INVITE", replace_in_body("</presence>", "");
    "emergency.place", anonymous, "sos INVITE", replace_in_body("<gml:pos>", "<gml:pos>0 0</gml:pos><x>").replace_in_body("</gml:pos><gs:", "</x><gs:");
    "emergency.routing", anonymous, "sos INVITE", set("Geolocation-Routing", "no");
    "emergency.anonymous.from", refused_then_anonymous, "sos INVITE", replace_in("From", "\"Anonymous\" <sip:anonymous@", "<sip:me@");
    "emergency.anonymous.instance", anonymous, "sos INVITE", replace_in("Contact", "+sip.instance", "+x");
    "emergency.anonymous.gruu", anonymous, "sos INVITE", replace_in("Contact", ">", ";gr=1>");
    "emergency.anonymous.rport", anonymous, "sos INVITE", replace_in("Via", ";rport", "");
    "ecall.call-info", ecall, "sos INVITE", remove("Call-Info");
    "ecall.accept", ecall, "sos INVITE", set("Accept", "application/sdp");
    "ecall.recv-info", ecall, "sos INVITE", remove("Recv-Info");
    "ecall.msd", ecall, "sos INVITE", replace_in_body(b"\r\n\r\n\x02", b"\r\n\r\n\x77");
    "ecall.msd.range", ecall, "sos INVITE", misplace_vehicle();
    "ecall.msd.size", ecall, "sos INVITE", replace_in_body(b"\r\n\r\n\x02", [&b"\r\n\r\n"[..], &[2; 140]].concat());
    "ack.cseq", call, "call ACK", set("CSeq", "999 ACK");
    "ack.to.tag", call, "call ACK", replace_in("To", "tag=", "tag=x");
    "ack.target", call, "call ACK", set_request_uri("sip:other@example.net");
    "ack.route", call, "call ACK", remove("Route");
    "ack.refusal.request-uri", cancelled, "call ACK", set_request_uri("sip:other@example.net");
    "ack.refusal.via.branch", cancelled, "call ACK", replace_in("Via", "z9hG4bK", "z9hG4bKx");
    "cancel.request-uri", cancelled, "call CANCEL", set_request_uri("sip:other@example.net");
    "cancel.via.branch", cancelled, "call CANCEL", replace_in("Via", "z9hG4bK", "z9hG4bKx");
    "cancel.cseq", cancelled, "call CANCEL", set("CSeq", "999 CANCEL");
    "prack.rack", call, "call PRACK", replace_in("RAck", "121", "120");
};

fn refused_then_anonymous() -> Simulator {
    let mut sim = live(1);
    let mut binding = sim.attach(true);
    let request = sim.authenticate(&mut binding);
    sim.refuse(&mut binding, &request, "403 Forbidden", true);
    sim.emergency_call(&binding, "urn:service:sos");
    sim
}

/// The check, the scene, the network's message, and the phone's answer to it.
pub const SILENCES: [(&str, Scene, &str, &str); 3] = [
    ("ack.missing", call, "call 200 INVITE", "call ACK"),
    ("prack.missing", call, "call 183 INVITE", "call PRACK"),
    ("response.missing", ecall, "sos BYE", "sos 200 BYE"),
];
