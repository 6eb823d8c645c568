//! Every acceptance check passes on some input and fails on another.

use std::collections::BTreeSet;

use super::run::{
    CALLER, connect, dial, findings, items, live, of_input, output, registered, report,
};
use crate::lab::drive_test::logged_by_nemo;
use crate::lab::judged::imstrace;
use crate::lab::sim::{Activation, FULL_EXPIRY, Simulator, Target};
use crate::lab::{CASES, Script, Setup, Transport, Wire};

type Scene = fn() -> Simulator;

fn call() -> Simulator {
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

fn anonymous() -> Simulator {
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

const SCENES: [Scene; 6] = [call, cancelled, incoming, ecall, anonymous, without_ipsec];

type Fault = (&'static str, Scene, &'static str, fn(&mut Script, &str));

/// Each line: the check without `accept.`, the scene, the faulty message, and what is done to it.
macro_rules! faults {
    ($($id:literal, $scene:ident, $label:literal, $($edit:ident($($argument:expr),*)).+;)*) => {
        &[$(($id, $scene, $label, |script, label| { script.at(label)$(.$edit($($argument),*))+; }),)*]
    };
}

const FAULTS: &[Fault] = faults! {
    "request.syntax", call, "call INVITE", add("Subject", "a\r\nno header");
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
    "emergency.routing", anonymous, "sos INVITE", set("Geolocation-Routing", "no");
    "emergency.anonymous.from", refused_then_anonymous, "sos INVITE", replace_in("From", "\"Anonymous\" <sip:anonymous@", "<sip:me@");
    "emergency.anonymous.instance", anonymous, "sos INVITE", replace_in("Contact", "+sip.instance", "+x");
    "emergency.anonymous.gruu", anonymous, "sos INVITE", replace_in("Contact", ">", ";gr=1>");
    "emergency.anonymous.rport", anonymous, "sos INVITE", replace_in("Via", ";rport", "");
    "ecall.call-info", ecall, "sos INVITE", remove("Call-Info");
    "ecall.accept", ecall, "sos INVITE", set("Accept", "application/sdp");
    "ecall.recv-info", ecall, "sos INVITE", remove("Recv-Info");
    "ecall.msd", ecall, "sos INVITE", replace_in_body(b"\r\n\r\n\x02", b"\r\n\r\n\x77");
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
const SILENCES: [(&str, Scene, &str, &str); 3] = [
    ("ack.missing", call, "call 200 INVITE", "call ACK"),
    ("prack.missing", call, "call 183 INVITE", "call PRACK"),
    ("response.missing", ecall, "sos BYE", "sos 200 BYE"),
];

fn all_ids() -> BTreeSet<String> {
    let listed = imstrace().args(["cases", "--checks"]).output().unwrap().stdout;
    let listed = String::from_utf8(listed).unwrap();
    listed.lines().filter_map(|id| id.strip_prefix("accept.")).map(str::to_owned).collect()
}

#[test]
fn every_check_passes_on_a_sound_phone() {
    let report = report(&SCENES.map(|scene| scene().script.pcap()), "");
    assert_eq!(findings(items(&report["results"])), [""; 0]);
    let passed = items(&report["results"]).flat_map(|result| items(&result["passed_checks"]));
    let passed = passed.map(|id| id.as_str().unwrap().trim_start_matches("accept."));
    let shown = passed.chain(SILENCES.map(|silence| silence.0)).map(str::to_owned).collect();
    assert_eq!(all_ids().difference(&shown).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn every_check_fails_on_its_fault_and_blames_the_sender() {
    let faulty = |(_, scene, label, edit): &Fault| {
        let mut script = scene().script;
        edit(&mut script, label);
        script.capture(&Wire::default())
    };
    let captures: Vec<_> = FAULTS.iter().map(faulty).collect();
    let report = report(&captures.iter().map(|capture| capture.pcap()).collect::<Vec<_>>(), "");
    let mut missed = Vec::new();
    for (nth, (id, _, label, _)) in FAULTS.iter().enumerate() {
        let (results, frame) =
            (of_input(&report["results"], nth), captures[nth].frames_of(label)[0]);
        let own = results
            .iter()
            .filter(|it| (it["case"] == "accept/network") == id.starts_with("network."));
        let is_found = own.flat_map(|result| items(&result["findings"])).any(|finding| {
            finding["check"] == format!("accept.{id}")
                && finding["severity"] != "inconclusive"
                && items(&finding["frames"]).any(|blamed| blamed == frame)
                && finding["reference"]
                    .as_str()
                    .is_some_and(|it| it.starts_with("RFC ") || it.starts_with("TS 24.229 "))
        });
        let blames_phone =
            results.iter().any(|it| it["case"] != "accept/network" && it["verdict"] == "fail");
        if !is_found || id.starts_with("network.") && blames_phone {
            missed.push(format!("{id}: {:?}", findings(results)));
        }
    }
    assert!(missed.is_empty(), "{}", missed.join("\n"));
    let tried = FAULTS.iter().map(|fault| fault.0).chain(SILENCES.map(|silence| silence.0));
    assert_eq!(tried.map(str::to_owned).collect::<BTreeSet<_>>(), all_ids());
}

#[test]
fn silence_fails_a_phone_only_where_the_message_is_known_to_have_reached_it() {
    for (id, scene, sent, answer) in SILENCES {
        let insist = |is_answered: bool| {
            let mut sim = scene();
            sim.script.delay(answer, 2.0);
            sim.script.end_after(answer);
            if !is_answered {
                sim.script.remove(answer);
            }
            [0.5, 1.5].into_iter().for_each(|seconds| sim.script.repeat(sent, seconds));
            sim
        };
        let inputs = [
            logged_by_nemo(&insist(true)).into_bytes(),
            logged_by_nemo(&insist(false)).into_bytes(),
            insist(false).script.pcap(),
        ];
        let report = report(&inputs, "");
        let found = [0, 1, 2].map(|nth| findings(of_input(&report["results"], nth)).join(", "));
        let finding = |severity| format!("accept/call {severity} accept.{id}");
        assert_eq!(found, [String::new(), finding("fail"), finding("inconclusive")]);
    }
}

#[test]
fn no_sound_run_of_a_test_case_has_a_finding() {
    let other =
        Setup { ipv6: true, transport: Transport::Tcp, location: false, ..Setup::default() };
    let runs = CASES.iter().flat_map(|case| [case.script(&Setup::default()), case.script(&other)]);
    let report = report(&runs.map(|script| script.pcap()).collect::<Vec<_>>(), "");
    let faulted =
        items(&report["results"]).filter(|result| result["findings"] != serde_json::json!([]));
    let faulted: Vec<_> =
        faulted.map(|it| format!("{} {}", it["capture"], it["findings"])).collect();
    assert!(faulted.is_empty(), "{}", faulted.join("\n"));
    assert!(report["figures"]["calls"].as_u64() > Some(CASES.len() as u64));
}

#[test]
fn log_may_lack_the_registration_or_a_later_one() {
    let (mut sim, mut binding) = registered();
    let first = sim.script.messages.len();
    sim.reregister(&mut binding, FULL_EXPIRY);
    let second = sim.script.messages.len();
    connect(&mut sim, &binding);
    sim.script.messages.drain(first..second);
    let stale = logged_by_nemo(&sim);
    sim.script.messages.drain(..first);
    let report = report(&[stale, logged_by_nemo(&sim)], "");
    assert_eq!(findings(items(&report["results"])), [""; 0]);
    for nth in [0, 1] {
        let call = of_input(&report["results"], nth).pop().unwrap();
        assert_eq!(call["verdict"], "pass");
        assert!(call["assumptions"][0].as_str().unwrap().contains("lacks the registration"));
    }
}

#[test]
fn agent_that_is_no_ims_ue_is_held_only_to_the_rfcs() {
    let mut sim = anonymous();
    for message in &mut sim.script.messages {
        message.headers.retain(|(name, _)| name != "P-Access-Network-Info");
    }
    sim.script.at("sos INVITE").set("Contact", "<sip:10.0.0.9>").remove("Max-Forwards");
    let report = report(&[sim.script.pcap()], "");
    assert_eq!(
        findings(items(&report["results"])),
        ["accept/call fail accept.request.max-forwards"]
    );
}

#[test]
fn own_table_joins_the_built_in_ones() {
    let folder = tempfile::tempdir().unwrap();
    let run = |condition: &str| {
        let table = format!(
            "table = 'ours'\ntitle = 'Ours'\nreference = 'Our profile 1'\nacceptance = true\n\
             message = ['INVITE']\nconditions.{condition} = {{ meaning = 'x' }}\n\
             check = [{{ id = 'ours.timer', when = '{condition}', field = 'Supported', includes = 'timer' }}]"
        );
        std::fs::write(folder.path().join("ours.toml"), table).unwrap();
        output(&[call().script.pcap()], "", &["--profiles", folder.path().to_str().unwrap()])
    };
    let (known, unknown) = (run("caller"), run("calller"));
    assert_eq!((known.status.code(), unknown.status.code()), (Some(1), Some(2)));
    assert!(String::from_utf8_lossy(&known.stdout).contains("fail  ours.timer"));
    assert!(String::from_utf8_lossy(&unknown.stderr).contains("did you mean `caller`?"));
}
