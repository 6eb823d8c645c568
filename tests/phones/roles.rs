//! Which host is the phone, and which legs are its own.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::time::Duration;

use imstrace::Verdict;
use serde_json::Value;

use crate::lab::judged::{file_name, folder_of, imstrace};
use crate::lab::results::{capture, detect, only, script};
use crate::lab::sim::{Simulator, Target};
use crate::lab::{Access, Capture, Message, Script, Sender, Setup, Wire};
use crate::{items, report, words};

const CORE: &str = "198.51.100.7:5060";
const BORDER: &str = "198.51.100.8:5060";

fn address(text: &str) -> SocketAddr {
    text.parse().unwrap()
}

/// Sends a message outside ESP and without these headers, whether or not it had them.
fn bare<'m>(message: &'m mut Message, headers: &[&str]) -> &'m mut Message {
    message.headers.retain(|(name, _)| !headers.contains(&name.as_str()));
    if message.route.protection.is_some() { message.unprotect() } else { message }
}

/// A phone that registers, and makes or takes a call.
fn phone(number: u32, is_called: bool) -> Script {
    let setup = Setup { gruu: false, phone: number, ..Setup::default() };
    let mut sim = Simulator::new(&setup, Access::Lte);
    sim.live = true;
    let binding = sim.register().binding;
    let mut call = match is_called {
        true => sim.incoming(&binding, "tel:+999200000042"),
        false => sim.invite(&binding, Target::Number("+999200000043"), false),
    };
    if is_called {
        sim.pick_up(&mut call);
    } else {
        sim.ring(&mut call, false);
        sim.answer(&mut call, false);
    }
    sim.ue_releases(&mut call);
    let instance = sim.phone.instance();
    for message in sim.script.messages.iter_mut().filter(|it| it.sender == Sender::Ue) {
        if message.method() == "INVITE" && message.get("Contact").is_some() {
            message.set("Contact", format!("{};{instance}", message.header("Contact")));
        }
    }
    sim.script
}

fn without_registration(mut script: Script) -> Script {
    script.messages.retain(|it| !it.label.starts_with("reg") && !it.label.starts_with("sub"));
    script
}

/// The same messages on a leg in the network, from `near` on the phone's side to the core.
fn passed_on(script: &Script, near: SocketAddr, edit: impl Fn(&mut Message)) -> Capture {
    let mut leg = script.clone();
    for message in &mut leg.messages {
        bare(message, &["Security-Verify", "Security-Client", "Security-Server"]);
        (message.route.ue, message.route.network) = (near, address(CORE));
        message.time += Duration::from_millis(1);
        edit(message);
    }
    capture(&leg)
}

/// What a P-CSCF makes of a phone's messages.
fn behind_proxy(script: &Script) -> Capture {
    let proxy = SocketAddr::new(script.messages[0].route.network.ip(), 5060);
    passed_on(script, proxy, |message| {
        if message.is_request() == (message.sender == Sender::Ue) {
            message
                .headers
                .insert(0, ("Via".into(), format!("SIP/2.0/UDP {proxy};branch=z9hG4bKp")));
        }
        if message.sender == Sender::Ue {
            message.add("P-Asserted-Identity", "<tel:+999100000001>");
        }
    })
}

fn unmarked(message: &mut Message) {
    bare(message, &["P-Access-Network-Info"]);
    if message.sender == Sender::Ue && message.get("Contact").is_some() {
        message.set("Contact", format!("<sip:{}>", message.route.ue));
    }
}

fn calls(report: &Value) -> BTreeSet<String> {
    words(&report["calls"], &["phone", "direction", "outcome"]).into_iter().collect()
}

fn exported(capture: &[u8]) -> Vec<u8> {
    let folder = folder_of(&[capture]);
    let (input, output) = (folder.path().join(file_name(0)), folder.path().join("out.pcapng"));
    imstrace().arg("export").arg(input).arg("-o").arg(&output).output().unwrap();
    std::fs::read(output).unwrap()
}

#[test]
fn phones_and_calls_are_the_same_in_a_capture_in_its_export_and_in_each_phones_packets() {
    let (mut all, mut expected) = (Capture::default(), BTreeSet::new());
    for number in 1..=8 {
        let is_called = number % 2 == 1;
        let script = phone(number, is_called);
        let script = if number & 2 == 0 { script } else { without_registration(script) };
        let own = script.capture(&Wire { esp_removed: number > 4, ..Wire::default() });
        let direction = if is_called { "incoming" } else { "outgoing" };
        let call = format!("00101000-{number:06}-0 {direction} answered");
        assert_eq!(calls(&report("accept", &own.pcap())), BTreeSet::from([call.clone()]));
        expected.insert(call);
        let start = Duration::from_secs(60) * number;
        all.merge(own, start);
        all.merge(behind_proxy(&script), start);
    }
    for capture in [all.pcap(), exported(&all.pcap())] {
        let report = report("accept", &capture);
        assert_eq!(
            (calls(&report), &report["captures"][0]["phones"]),
            (expected.clone(), &8.into())
        );
    }
}

#[test]
fn invite_with_one_via_may_come_from_the_network() {
    let mut script = without_registration(phone(1, true));
    for message in &mut script.messages {
        let top = message.header("Via").split(',').next().unwrap().to_owned();
        bare(message, &["Via", "Record-Route", "Security-Verify", "P-Asserted-Identity"])
            .add("Via", top);
    }
    script.at("in INVITE").set("To", "<tel:5550199>");
    let report = report("accept", &script.pcap());
    assert_eq!(words(&report["calls"], &["phone", "direction"]), ["00101000-000001-0 incoming"]);
    assert!(!report["results"][0]["phone"].to_string().contains("5550199"));
}

#[test]
fn onward_leg_of_a_border_controller_is_no_phone() {
    let script = script("19.4.1");
    for keeps_call_id in [true, false] {
        let mut both = capture(&script);
        let onward = passed_on(&script, address(BORDER), |message| {
            unmarked(message);
            if !keeps_call_id {
                message.set("Call-ID", "onward").add("P-Asserted-Identity", "<tel:+999100000001>");
            }
        });
        both.merge(onward, Duration::ZERO);
        let report = report("check", &both.pcap());
        assert_eq!(words(&report["results"], &["verdict"]), ["pass"]);
        assert_eq!(report["captures"][0]["phones"], 1);
    }
}

#[test]
fn host_that_calls_at_once_after_it_is_called_sends_the_call_on() {
    let script = script("19.4.1");
    let mut all = capture(&script);
    all.merge(behind_proxy(&script), Duration::ZERO);
    let mut onward = script.clone();
    for message in &mut onward.messages {
        unmarked(message);
        message.set("Call-ID", "onward");
        (message.route.ue, message.route.network) = (address(CORE), address(BORDER));
    }
    all.merge(capture(&onward), Duration::from_millis(30));
    assert_eq!(report("check", &all.pcap())["captures"][0]["phones"], 1);
}

#[test]
fn emergency_invite_behind_the_proxy_is_named() {
    let script = script("19.4.1");
    let (mut leg, note) = (behind_proxy(&script), "behind the P-CSCF");
    let alone = report("check", &leg.pcap());
    assert!(alone["captures"][0]["accounting"]["notes"].to_string().contains(note));
    assert_eq!((items(&alone["results"]).count(), &alone["exit_status"]), (0, &3.into()));
    leg.merge(capture(&script), Duration::ZERO);
    let both = report("check", &leg.pcap());
    assert!(!both.to_string().contains(note));
    assert_eq!(words(&both["results"], &["verdict"]), ["pass"]);
}

#[test]
fn host_without_the_marks_of_a_phone_is_not_failed() {
    let mut script = script("19.4.1");
    script.messages.iter_mut().for_each(unmarked);
    script
        .at("sos INVITE")
        .set_request_uri("sip:112@example.org")
        .set("To", "<sip:112@example.org>");
    script.substitute_from("sos 100 INVITE", "urn:service:sos", "sip:112@example.org");
    script.at("sos BYE").remove("Max-Forwards");
    let accepted = report("accept", &script.pcap());
    assert_eq!(accepted["results"][0]["verdict"], "inconclusive");
    assert!(accepted["results"][0]["notes"].to_string().contains("uncertain"));

    let mut script = crate::lab::results::script("19.4.1");
    script.messages.iter_mut().for_each(unmarked);
    let attempt = only(detect(&capture(&script)));
    assert_eq!(attempt.verdict, Verdict::Inconclusive);
    assert!(attempt.notes.iter().any(|note| note.contains("no sign of an IMS UE")));
}

#[test]
fn headers_of_a_proxy_do_not_hide_a_phone() {
    for (name, value) in [
        ("Via", "SIP/2.0/UDP 10.1.1.1;branch=z9hG4bKx"),
        ("Record-Route", "<sip:10.1.1.1;lr>"),
        ("P-Asserted-Identity", "<tel:+999100000001>"),
    ] {
        let mut script = script("19.4.1");
        script.at("sos INVITE").add(name, value).remove("Max-Forwards");
        assert_eq!(only(detect(&capture(&script))).verdict, Verdict::Fail, "{name}");
    }
}

#[test]
fn request_from_another_address_stays_with_its_phone() {
    for number in ["19.4.1", "19.1.1"] {
        let mut script = script(number);
        for label in ["sos BYE", "sos 200 BYE"] {
            bare(script.at(label), &[]).route.ue = address("10.77.0.1:5060");
        }
        let (capture, attempt) = (capture(&script), only(detect(&capture(&script))));
        assert_eq!(attempt.frames.unwrap().1, capture.frames_of("sos 200 BYE")[0]);
        assert_eq!(report("check", &capture.pcap())["captures"][0]["phones"], 1);
        assert!(number == "19.4.1" || attempt.verdict == Verdict::Fail);
    }
}
