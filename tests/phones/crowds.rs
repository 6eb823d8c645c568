//! A phone's results depend on no other phone, nor on memory, threads or the kind of input.

use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;
use imstrace::Verdict;
use serde_json::Value;

use crate::lab::detours::{SOS, registered};
use crate::lab::judged::{file_name, folder_of, imstrace};
use crate::lab::results::{capture, detect, script};
use crate::lab::sim::FULL_EXPIRY;
use crate::lab::workload::{Traffic, Workload};
use crate::lab::{
    Access, Capture, Cipher, Encapsulation, Secret, Setup, Transport, Wire, all_cases, case,
};
use crate::{datagram, items, json, words};

const MEMORY: &str = "IMSTRACE_SIP_MEMORY";

/// A datagram of nobody's, which shows that the capture is still running.
fn run_until(capture: &mut Capture, seconds: f64) {
    let [from, to] = ["192.0.2.250:123", "192.0.2.1:123"].map(|it| it.parse().unwrap());
    capture.frames.push(datagram(seconds, from, to, &[0x23; 48]));
}

/// Each phone's results, but for frame numbers.
fn by_phone(report: &Value) -> BTreeMap<String, Vec<String>> {
    let mut phones = BTreeMap::<_, Vec<_>>::new();
    for result in items(&report["results"]) {
        let findings = words(&result["findings"], &["severity", "check", "step", "field"]);
        let told = format!("{} {} {findings:?}", result["case"], result["verdict"]);
        phones.entry(result["phone"].to_string()).or_default().push(told);
    }
    phones
}

#[test]
fn every_case_is_judged_in_a_crowd_as_it_is_alone() {
    let mut rng = Rng::with_seed(34_229);
    let (mut crowd, mut alone) = (Capture::default(), Vec::new());
    for (phone, case) in (1..).zip(all_cases().flat_map(|case| [case, case])) {
        let transport = if rng.bool() { Transport::Udp } else { Transport::Tcp };
        let setup = Setup { phone, transport, ipv6: rng.bool(), ..Setup::default() };
        let mut script = match phone % 2 {
            0 => case.faulty_script(&setup, rng.choice(case.faults).unwrap()),
            _ => case.script(&setup),
        };
        if rng.bool() {
            let label = script.messages[rng.usize(..script.messages.len())].label.clone();
            script.delay(&label, rng.u8(40..200).into());
        }
        let mut own = script.capture(&Wire { seed: phone.into(), ..Wire::default() });
        if rng.u8(..4) == 0 {
            own.frames.remove(rng.usize(..own.frames.len()));
        }
        crowd.merge(own.clone(), Duration::from_millis(70) * phone);
        run_until(&mut own, 100_000.0);
        alone.push(own.pcap());
    }
    run_until(&mut crowd, 100_000.0);
    let check = || {
        let mut command = imstrace();
        command.args(["check", "--suite", "all"]);
        command
    };
    let expected = by_phone(&json(check().arg(folder_of(&alone).path())));
    assert!(expected.len() > alone.len() * 9 / 10);
    let folder = folder_of(&[crowd.pcap()]);
    let file = folder.path().join(file_name(0));
    let reports = [
        json(check().arg(&file)),
        json(check().arg(&file).args(["--jobs", "1"]).env(MEMORY, "1")),
        json(check().arg("-").write_stdin(crowd.pcap()).env(MEMORY, "3000000")),
    ];
    let found = by_phone(&reports[0]);
    for (phone, results) in &expected {
        assert_eq!(found.get(phone), Some(results), "{phone}");
    }
    assert_eq!(found.len(), expected.len());
    let [whole, small, piped] = reports.map(|mut report| {
        let results = report["results"].as_array_mut().unwrap();
        results.iter_mut().for_each(|result| result["capture"] = Value::Null);
        report["results"].take()
    });
    assert!(whole == small && whole == piped);
}

#[test]
fn only_its_own_media_excuse_a_missing_bye() {
    let mut script = script("19.4.1");
    let (speech, bye) = (script.speech[0], script.position("sos BYE"));
    script.messages.truncate(bye);
    let verdict = |from, to| {
        let mut capture = capture(&script);
        let rtp = |second| datagram(f64::from(second), from, to, &[0x80; 40]);
        capture.merge(
            Capture { frames: (5..90).map(rtp).collect(), ..Capture::default() },
            Duration::ZERO,
        );
        detect(&capture)[0].verdict
    };
    assert_eq!(verdict(speech.ue, speech.network), Verdict::Inconclusive);
    assert_eq!(verdict("10.9.9.9:4000".parse().unwrap(), speech.network), Verdict::Fail);
}

#[test]
fn unread_esp_excuses_a_missing_registration_unless_it_is_another_phones() {
    let mut script = script("19.3.3");
    script.messages.truncate(script.position("sos-reg REGISTER"));
    let secret = Secret::Milenage { k: [7; 16], opc: [9; 16] };
    let setup = Setup { phone: 2, cipher: Cipher::AesCbc, secret, ..Setup::default() };
    let locked = capture(&case("19.1.1").script(&setup));
    let verdict = |lost: &[&str]| {
        let (mut both, mut other) = (capture(&script), locked.clone());
        lost.iter().for_each(|label| other.lose(label));
        both.merge(other, Duration::from_secs(20));
        run_until(&mut both, 200.0);
        detect(&both)[0].verdict
    };
    assert_eq!(verdict(&[]), Verdict::Fail);
    assert_eq!(verdict(&["sos-reg REGISTER", "sos-reg 401 REGISTER"]), Verdict::Inconclusive);

    // An address may show whose it is only after its first ESP.
    let mut both = capture(&script);
    let mut early = locked.clone();
    early.frames.retain(|frame| frame.label == "sos INVITE");
    both.merge(early, Duration::from_secs(20));
    both.merge(locked, Duration::from_secs(60));
    assert_eq!(detect(&both)[0].verdict, Verdict::Fail);
}

#[test]
fn packet_cut_short_in_a_tunnel_counts_for_a_phone_however_many_others_are_in_it() {
    let wire = Wire { taps: vec![Encapsulation::GtpU], ..Wire::default() };
    let mut script = script("19.4.1");
    script.end_after("sos BYE");
    script.delay("sos BYE", 20.0);
    let mut all = script.capture(&wire);
    // The tunnel's own headers are left.
    all.frames.iter_mut().filter(|it| it.label == "sos BYE").for_each(|it| it.bytes.truncate(52));
    for phone in 2..40 {
        let other = case("19.4.1").script(&Setup { phone, ..Setup::default() });
        all.merge(other.capture(&wire), Duration::from_secs(5));
    }
    run_until(&mut all, 200.0);
    assert_eq!(detect(&all)[0].verdict, Verdict::Inconclusive);
}

#[test]
fn phone_with_tens_of_thousands_of_messages_is_judged_whole() {
    let (mut sim, _, emergency) = registered(Access::Lte, FULL_EXPIRY);
    let mut call = sim.emergency_call(&emergency, SOS);
    sim.ue_releases(&mut call);
    let mut capture = capture(&sim.script);
    let route = sim.script.get("reg REGISTER").route;
    let start = sim.script.get("sos INVITE").time.as_secs_f64() - 0.001;
    let options = |nth: u32| {
        let via = format!("Via: SIP/2.0/UDP {};branch=z9hG4bK{nth}", route.network);
        let text =
            format!("OPTIONS sip:a SIP/2.0\r\n{via}\r\nCall-ID: {nth}\r\nCSeq: 1 OPTIONS\r\n\r\n");
        datagram(start, route.network, route.ue, text.as_bytes())
    };
    let flood = Capture { frames: (0..25_000).map(options).collect(), ..Capture::default() };
    capture.merge(flood, Duration::ZERO);
    let report =
        json(imstrace().args(["check", "-"]).write_stdin(capture.pcap()).env(MEMORY, "99999"));
    assert_eq!(words(&report["results"], &["case", "verdict"]), ["34.229-1/19.1.1 pass"]);
}

#[test]
fn others_between_the_sights_of_a_message_in_clear_and_in_esp_fail_no_phone() {
    let script = script("19.1.1");
    let unwrapped = script.capture(&Wire { esp_removed: true, ..Wire::default() });
    let clear = unwrapped.frames.iter().find(|frame| frame.label == "sos INVITE").unwrap();
    let [from, to] = ["192.0.2.250:5060", "192.0.2.251:5060"].map(|it| it.parse().unwrap());
    for (count, skew) in [(0, 0.0), (2000, 0.0), (500, 5.0), (20_000, 0.0), (60_000, 0.0)] {
        let other = |nth: u32| {
            let text = format!("OPTIONS sip:a SIP/2.0\r\nCall-ID: {nth}\r\n\r\n");
            datagram(clear.time.as_secs_f64() + skew, from, to, text.as_bytes())
        };
        let mut capture = capture(&script);
        let at = capture.frames_of("sos INVITE")[0] as usize - 1;
        capture.frames.splice(at..at, [clear.clone()].into_iter().chain((0..count).map(other)));
        let verdicts = Vec::from_iter(detect(&capture).iter().map(|attempt| attempt.verdict));
        let due = if count == 20_000 { Verdict::Inconclusive } else { Verdict::Pass };
        assert_eq!(verdicts, [due], "{count} messages, {skew} s off");
    }
}

#[test]
fn temporary_file_leaves_no_name_and_its_failure_is_an_error_with_a_remedy() {
    let (folder, pcap) = (tempfile::tempdir().unwrap(), script("19.4.1").pcap());
    let run = |temporary: &std::path::Path| {
        let mut command = imstrace();
        command.args(["check", "-"]).write_stdin(pcap.clone());
        json(command.env(MEMORY, "1").env("TMPDIR", temporary))
    };
    assert_eq!(run(folder.path())["exit_status"], 0);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    let report = run(&folder.path().join("absent"));
    let damage = report["captures"][0]["accounting"]["damage"].as_str().unwrap();
    assert!(damage.contains("absent") && damage.contains("TMPDIR"), "{damage}");
    assert_eq!(report["exit_status"], 2);
    assert_eq!(words(&report["results"], &["verdict"]), ["pass"]);
}

#[test]
fn without_a_temporary_file_nothing_is_exported_and_the_report_is_the_same_for_any_jobs() {
    let (folder, mut pcap) = (tempfile::tempdir().unwrap(), Vec::new());
    Workload { phones: 300, esp: None, traffic: Traffic::Sip }.write(&mut pcap).unwrap();
    std::fs::write(folder.path().join("a.pcap"), pcap).unwrap();
    let run = |arguments: &str| {
        let mut command = imstrace();
        command.current_dir(folder.path()).env(MEMORY, "1").env("TMPDIR", "absent");
        let output = command.args(arguments.split(' ')).output().unwrap();
        assert_eq!(output.status.code(), Some(2));
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    };
    assert_eq!(run("check a.pcap --jobs 1"), run("check a.pcap --jobs 3"));
    assert!(run("export a.pcap -o b.pcapng").contains("nothing is exported"));
    assert!(!folder.path().join("b.pcapng").exists());
}
