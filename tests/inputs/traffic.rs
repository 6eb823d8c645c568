//! What real taps, clocks and phones do, and must not cost a sound call its verdict.

use std::net::IpAddr;
use std::time::Duration;

use crate::lab::wire::Packet;
use crate::lab::{self, Capture, ContentLength, Encapsulation, Frame, Script, Sender};
use crate::lab::{Setup, Transport, Wire};
use crate::{Run, call, call_on};

fn script() -> Script {
    lab::case("11.6").script(&Setup::default())
}

/// The pcap with the seconds of every record changed, and without their fractions.
fn with_clock(capture: &Capture, seconds: impl Fn(u32) -> u32) -> Vec<u8> {
    let (mut file, mut at) = (capture.pcap(), 24);
    for frame in &capture.frames {
        let time = seconds(frame.time.as_secs() as u32);
        file[at..at + 8].copy_from_slice(&u64::from(time).to_le_bytes());
        at += 16 + frame.bytes.len();
    }
    file
}

#[test]
fn vlan_tags_and_tunnels_may_change_from_packet_to_packet() {
    let setup = Setup { transport: Transport::Tcp, ..Setup::default() };
    let taps = Encapsulation::ALL.to_vec();
    let mut capture = call_on(&setup, &Wire { mtu: 700, taps: taps.clone(), ..Wire::default() });
    let sights = capture.frames.chunks(taps.len()).enumerate();
    capture.frames = sights.map(|(nth, sights)| sights[nth % taps.len()].clone()).collect();
    Run::piped(capture.pcap()).assert_passes();
}

#[test]
fn dialog_may_use_both_tcp_and_udp() {
    let mut script = script();
    for label in ["sos INVITE", "sos 200 INVITE"] {
        script.at(label).replace_in("Via", "/UDP", "/TCP").route.transport = Transport::Tcp;
    }
    Run::piped(script.pcap()).assert_passes();
}

#[test]
fn clock_may_be_years_off_stuck_absent_or_stepping_back() {
    let clocks: [fn(u32) -> u32; 5] = [
        |s| 315_964_800 + s,
        |s| 4_000_000_000 + s,
        |_| 1_800_000_000,
        |_| 0,
        |s| 1_800_000_000 - 60 * s,
    ];
    for clock in clocks {
        Run::piped(with_clock(&call(), clock)).assert_passes();
    }
}

#[test]
fn timer_is_not_judged_by_a_clock_that_is_stuck_or_absent() {
    let mut script = script();
    script.end_after("sos-reg 200 REGISTER");
    script.linger = Duration::from_secs(60);
    let capture = script.capture(&Wire::default());
    let verdict = |file| {
        let mut check = lab::judged::imstrace();
        Run::of(check.args(["check", "-", "--case", "11.6"]).write_stdin(file)).status
    };
    assert_eq!(verdict(capture.pcap()), 1);
    assert_eq!([0, 1_800_000_000].map(|time| verdict(with_clock(&capture, |_| time))), [3, 3]);
}

#[test]
fn lone_packet_without_esp_on_the_protected_ports_is_not_unprotected() {
    let bare = call_on(&Setup::default(), &Wire { esp_removed: true, ..Wire::default() });
    let mut capture = call();
    let at = capture.frames_of("sos ACK")[0] as usize - 1;
    capture.frames[at] = bare.frames[at].clone();
    let run = Run::piped(capture.pcap());
    assert!(!run.verdicts().contains(&"fail") && run.verdicts().len() == 1, "{:#}", run.report);
}

#[test]
fn responses_that_the_tap_lacks_never_fail_the_phone() {
    let script = script();
    let responses = script.messages.iter().filter(|message| !message.is_request());
    let captures = responses.map(|response| {
        let mut capture = script.capture(&Wire { esp_removed: true, ..Wire::default() });
        capture.lose(&response.label);
        capture.pcap()
    });
    for judged in lab::judged::check_all(&Vec::from_iter(captures), &[]) {
        assert!(!judged.0.is_empty() && judged.failures().next().is_none(), "{judged}");
    }
}

#[test]
fn other_legs_of_the_call_are_not_taken_for_the_phone() {
    let (script, mut capture) = (script(), call());
    let core = ([198, 51, 100, 40], 5060).into();
    let call = script.messages.iter().filter(|message| message.label.starts_with("sos "));
    let forwarded = call.map(|message| {
        let (mut copy, proxy) = (message.clone(), (message.route.network.ip(), 5060).into());
        copy.headers.retain(|(name, _)| name != "Security-Verify");
        let is_uplink = message.sender == Sender::Ue;
        if is_uplink == message.is_request() {
            let at = copy.headers.iter().position(|(name, _)| name == "Via").unwrap();
            let via =
                format!("SIP/2.0/UDP {proxy};branch=z9hG4bKp{}{}", copy.cseq(), copy.method());
            copy.headers.insert(at, ("Via".into(), via));
        }
        let ip = Packet::udp(message.sender, proxy, core, &copy.bytes()).bytes(0);
        let hop = Duration::from_millis(1);
        let time = if is_uplink { message.time + hop } else { message.time - hop };
        Frame::new(time, "", Encapsulation::Plain.frame(message.sender, &ip))
    });
    capture.merge(Capture { frames: forwarded.collect(), ..Capture::default() }, Duration::ZERO);
    Run::piped(capture.pcap()).assert_passes();
}

#[test]
fn values_are_compared_by_meaning_and_all_of_a_list_are_examined() {
    let mut script = lab::case("11.6").script(&Setup { ipv6: true, ..Setup::default() });
    let invite = script.at("sos INVITE");
    let IpAddr::V6(address) = invite.route.ue.ip() else { unreachable!() };
    let spelled_out = address.segments().map(|word| format!("{word:04X}")).join(":");
    invite
        .replace_in("Via", &address.to_string(), &spelled_out)
        .replace_in("P-Access-Network-Info", "1A2B", "1a2b")
        .replace_in("Contact", "-0>", "-0;svn=42>")
        .replace_in("Call-Info", "<cid:", "<https://example.org/a.png>;purpose=icon, <cid:")
        .replace_in("Content-Type", "ue-boundary", "\"ue-boundary\"");
    script.at("sos ACK").content_length = ContentLength::Absent;
    Run::piped(script.pcap()).assert_passes();
}

#[test]
fn parts_may_be_nested_and_in_any_order() {
    let mut script = script();
    let invite = script.at("sos INVITE");
    let cuts = Vec::from_iter(memchr::memmem::find_iter(&invite.body, "--ue-boundary"));
    let part = |nth: usize| &invite.body[cuts[nth]..cuts[nth + 1]];
    let head = b"--outer\r\nContent-Type: multipart/mixed;boundary=ue-boundary\r\n\r\n";
    let body = [head, part(1), part(2), part(0), b"--ue-boundary--\r\n--outer--\r\n"].concat();
    invite.set_body("multipart/mixed;boundary=outer", body);
    Run::piped(script.pcap()).assert_passes();
}

#[test]
fn unanswered_syn_to_the_protected_port_explains_a_stalled_registration() {
    let setup = Setup { transport: Transport::Tcp, ..Setup::default() };
    let mut script = lab::case("11.6").script(&setup);
    script.end_after("sos-reg REGISTER#2");
    script.linger = Duration::from_secs(60);
    let mut capture = script.capture(&Wire::default());
    let is_esp = |frame: &Frame| frame.bytes[23] == 50;
    let challenged = script.get("sos-reg 401 REGISTER").time;
    let mut protected = 0;
    capture.frames.retain(|frame| {
        let is_late = is_esp(frame) && frame.time > challenged;
        protected += usize::from(is_late);
        !is_late || protected == 1
    });
    let run = Run::piped(capture.pcap());
    assert_eq!(run.verdicts(), ["inconclusive"], "{:#}", run.report);
    let results = run.report["results"].to_string();
    assert!(results.contains("got no answer") && results.contains("401"), "{results}");
}
