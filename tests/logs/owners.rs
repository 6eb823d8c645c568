//! Whose a message is, where a log has faulty phones, onward legs, two SIMs or called phones.

use std::time::Duration;

use crate::lab::judged::check;
use crate::lab::logs::{self, servers};
use crate::lab::{Script, Sender};
use crate::writers::{joined, second};
use crate::{column, run, script};

fn bare(script: &Script) -> Vec<u8> {
    let mut messages: Vec<_> = script.messages.iter().collect();
    messages.sort_by_key(|message| message.time);
    messages.into_iter().map(logs::printed).collect::<String>().into()
}

fn imei(script: &Script) -> String {
    script.get("sos INVITE").header("Contact").split_once("imei:").unwrap().1[..17].to_owned()
}

/// Of the first one's device, some time after it.
fn on_same_device(first: &Script, number: &str, seconds: u64) -> Script {
    let mut other = second(number);
    let own = imei(&other);
    for message in &mut other.messages {
        message.substitute(&own, &imei(first));
        message.time += Duration::from_secs(seconds);
    }
    other
}

#[test]
fn a_phone_with_a_proxys_header_is_still_judged() {
    for (name, value) in
        [("Record-Route", "<sip:192.0.2.77;lr>"), ("Via", "SIP/2.0/UDP 192.0.2.77;branch=z9hG4bK7")]
    {
        let mut faulty = second("19.4.1");
        faulty.at("sos INVITE").add(name, value);
        faulty.at("sos ACK").remove("Max-Forwards");
        let both = joined(script("19.4.1"), &faulty);
        for log in [bare(&both), servers::asterisk(&both)] {
            let judged = check(&log, &[]);
            assert_eq!(judged.verdicts(), ["pass", "fail"], "{name}: {judged}");
        }
    }
}

#[test]
fn the_registrar_behind_a_server_is_no_phone() {
    let script = script("19.1.1");
    let mut onward = script.clone();
    for message in &mut onward.messages {
        message.sender = if message.sender == Sender::Ue { Sender::Network } else { Sender::Ue };
        message.route.ue = "203.0.113.9:5060".parse().unwrap();
        message.headers.retain(|(name, _)| !name.starts_with("Security-"));
        message.set("Via", "SIP/2.0/UDP 203.0.113.1;branch=z9hG4bK1");
    }
    let judged = check(&servers::asterisk(&joined(script, &onward)), &[]);
    assert_eq!(judged.verdicts(), ["pass"], "{judged}");
}

#[test]
fn two_sims_with_one_imei_are_two_phones() {
    let first = script("19.1.1");
    let both = joined(first.clone(), &on_same_device(&first, "19.3.3", 0));
    for file in [both.pcap(), servers::asterisk(&both)] {
        let judged = check(&file, &[]);
        assert_eq!(judged.verdicts(), ["pass", "pass"], "{judged}");
    }
}

#[test]
fn an_anonymous_call_from_a_new_address_is_under_no_old_registration() {
    let first = script("19.1.1");
    let both = joined(first.clone(), &on_same_device(&first, "19.4.1", 600));
    let judged = check(&servers::asterisk(&both), &[]);
    assert_eq!(judged.verdicts(), ["pass", "pass"], "{judged}");
}

/// A call to the phone of this number, with a single Via. `heading` is told if the phone sends.
fn incoming(phone: u8, heading: fn(bool) -> &'static str) -> String {
    let dialog = format!(
        "Via: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK{phone}\nFrom: <sip:caller@example.org>;tag=1\n\
         Call-ID: call{phone}\nCSeq: 1 INVITE\nTo: <sip:callee{phone}@example.org>"
    );
    format!(
        "{}\nINVITE sip:192.0.2.9 SIP/2.0\n{dialog}\nContact: <sip:192.0.2.1>\nContent-Length: 0\n\n\
         {}\nSIP/2.0 200 OK\n{dialog};tag=2\n\
         Contact: <sip:192.0.2.9>;+sip.instance=\"<urn:gsma:imei:35000000-00000{phone}-0>\"\n\
         Content-Length: 0\n\n",
        heading(false),
        heading(true),
    )
}

#[test]
fn a_called_phone_is_named_by_its_answer() {
    let headings: [fn(bool) -> &'static str; 3] = [
        |_| "",
        |sends| if sends { "UE->NW" } else { "NW->UE" },
        |sends| match sends {
            true => "<--- SIP read from UDP:192.0.2.9:5060 --->",
            false => "Transmitting (no NAT) to 192.0.2.9:5060:",
        },
    ];
    for heading in headings {
        let log = incoming(1, heading) + &incoming(2, heading);
        let report = run(&["accept", "-", "--format", "json"], log.as_bytes()).remove(0);
        let calls = report["calls"].as_array().unwrap();
        assert_eq!(column(calls, "direction"), ["incoming"; 2], "{log}");
        assert_eq!(column(calls, "phone"), ["35000000-000001-0", "35000000-000002-0"], "{log}");
    }
}

#[test]
fn ports_that_a_nat_has_changed_are_not_the_phones() {
    let mut script = script("19.4.1");
    let own = script.get("sos INVITE").route.ue.ip().to_string();
    for message in &mut script.messages {
        message.substitute(&own, "192.168.7.7");
        message.route.ue = "198.51.100.7:40000".parse().unwrap();
    }
    assert_eq!(check(&script.pcap(), &[]).verdicts(), ["fail"]);
    let responses = script.messages.iter_mut().filter(|it| !it.is_request());
    for response in responses.filter(|it| it.sender == Sender::Network) {
        response.replace_in("Via", ";branch", ";received=198.51.100.7;branch");
    }
    let judged = check(&script.pcap(), &[]);
    assert_eq!(judged.verdicts(), ["pass"], "{judged}");
}
