//! What must hold for any capture, tried on seeded random ones.

mod lab;

use std::time::Duration;

use fastrand::Rng;
use imstrace::{StepStatus, Verdict};
use lab::judged::{Judged, Misses, check, check_all, folder_of, imstrace};
use lab::workload::{Traffic, Workload, soak};
use lab::{
    CASES, Capture, Case, Cipher, Encapsulation, FOUNDING, Script, Sender, Setup, Spelling,
    Transport, Wire, all_cases, case,
};

const TRANSPORTS: [Transport; 2] = [Transport::Udp, Transport::Tcp];

/// A passing and a failing run of each founding case, with the verdict that each deserves.
fn runs(rng: &mut Rng, transport: Transport) -> Vec<(String, &'static str, Script)> {
    let mut runs = Vec::new();
    for case in FOUNDING.map(case) {
        let setup = Setup { seed: rng.u64(..), ipv6: rng.bool(), transport, ..Setup::default() };
        let name = format!("{} {transport:?} IPv6={} seed {}", case.number, setup.ipv6, setup.seed);
        let fault = &case.faults[0];
        runs.push((format!("{name} {}", fault.name), "fail", case.faulty_script(&setup, fault)));
        runs.push((name, "pass", case.script(&setup)));
    }
    runs
}

/// All of a result that does not depend on frame numbers.
fn outcome(judged: &Judged) -> (Vec<&str>, Vec<&str>, Vec<&str>) {
    let cases = judged.0.iter().map(|attempt| attempt.case.as_str()).collect();
    (cases, judged.verdicts(), judged.failures().map(|finding| finding.check.as_str()).collect())
}

/// Each run, changed in `rounds` random ways, must be judged as it is on a plain wire.
fn assert_verdict_survives(
    transports: &[Transport],
    rounds: usize,
    change: impl Fn(&mut Rng, &mut Script, &mut Wire),
) {
    let mut rng = Rng::with_seed(34_229);
    let runs: Vec<_> = transports.iter().flat_map(|&transport| runs(&mut rng, transport)).collect();
    let (mut wires, mut captures) = (Vec::new(), Vec::new());
    for (_, _, script) in &runs {
        for round in 0..=rounds {
            let (mut script, mut wire) =
                (script.clone(), Wire { seed: rng.u64(..), ..Wire::default() });
            if round > 0 {
                change(&mut rng, &mut script, &mut wire);
            }
            let capture = script.capture(&wire);
            captures.push(if rng.bool() { capture.pcap() } else { capture.pcapng() });
            wires.push(wire);
        }
    }
    let results: Vec<_> = wires.into_iter().zip(check_all(&captures, &[])).collect();
    let mut misses = Misses::default();
    for ((name, verdict, _), results) in runs.iter().zip(results.chunks(rounds + 1)) {
        let plain = &results[0].1;
        misses.expect(plain.verdicts() == [*verdict], name, plain);
        for (wire, judged) in &results[1..] {
            misses.expect(
                outcome(judged) == outcome(plain),
                format_args!("{name} on {wire:?}"),
                judged,
            );
        }
    }
    misses.assert_none();
}

fn fragment(rng: &mut Rng, _: &mut Script, wire: &mut Wire) {
    (wire.mtu, wire.reorder) = (rng.usize(128..1500), rng.bool());
}

fn segment(rng: &mut Rng, _: &mut Script, wire: &mut Wire) {
    (wire.segment, wire.reorder) = (rng.usize(3..40).pow(2), rng.bool());
}

fn tunnel(rng: &mut Rng, _: &mut Script, wire: &mut Wire) {
    wire.taps = vec![rng.choice(&Encapsulation::ALL[1..]).copied().unwrap()];
}

fn add_taps(rng: &mut Rng, _: &mut Script, wire: &mut Wire) {
    wire.taps.extend((0..rng.usize(1..3)).filter_map(|_| rng.choice(Encapsulation::ALL)));
}

fn respell(rng: &mut Rng, _: &mut Script, wire: &mut Wire) {
    wire.spelling = Spelling::from_bits(rng.u8(1..32));
}

#[test]
fn fragmenting_changes_no_verdict() {
    assert_verdict_survives(&TRANSPORTS, 2, fragment);
}

#[test]
fn segmenting_changes_no_verdict() {
    assert_verdict_survives(&[Transport::Tcp], 4, segment);
}

#[test]
fn tunnelling_changes_no_verdict() {
    assert_verdict_survives(&TRANSPORTS, 2, tunnel);
}

#[test]
fn copies_from_other_taps_change_no_verdict() {
    assert_verdict_survives(&TRANSPORTS, 2, add_taps);
}

#[test]
fn retransmissions_change_no_verdict() {
    assert_verdict_survives(&[Transport::Udp], 4, |rng, script, _| {
        for message in script.messages.clone() {
            if rng.u8(..3) == 0 {
                script.repeat(&message.label, if rng.bool() { 0.005 } else { 0.5 });
            }
        }
    });
}

#[test]
fn respelling_changes_no_verdict() {
    assert_verdict_survives(&TRANSPORTS, 4, respell);
}

#[test]
fn a_tap_behind_ipsec_changes_no_verdict() {
    assert_verdict_survives(&TRANSPORTS, 1, |_, _, wire| wire.esp_removed = true);
}

#[test]
fn all_changes_at_once_change_no_verdict() {
    assert_verdict_survives(&TRANSPORTS, 2, |rng, script, wire| {
        for change in [fragment, segment, tunnel, add_taps, respell] {
            change(rng, script, wire);
        }
    });
}

/// Drops each frame in turn from the conforming run of each case.
fn assert_loss_never_fails(numbers: &[&str], setup: &Setup, wire: &Wire) {
    let mut misses = Misses::default();
    for &number in numbers {
        let whole = case(number).script(setup).capture(wire);
        let without = |nth| {
            let mut capture = whole.clone();
            capture.frames.remove(nth);
            capture.pcap()
        };
        let captures: Vec<_> = (0..whole.frames.len()).map(without).collect();
        for options in [&["--case", number][..], &[]] {
            for (nth, judged) in check_all(&captures, options).iter().enumerate() {
                let what = format!(
                    "{number} {options:?} without frame {} ({})",
                    nth + 1,
                    whole.frames[nth].label
                );
                misses.expect(!judged.verdicts().contains(&"fail"), what, judged);
            }
        }
    }
    misses.assert_none();
}

#[test]
fn losing_any_one_datagram_never_fails_the_phone() {
    let numbers: Vec<_> = CASES.iter().map(|case| case.number).collect();
    assert_loss_never_fails(&numbers, &Setup::default(), &Wire::default());
}

#[test]
fn losing_any_one_fragment_never_fails_the_phone() {
    let setup = Setup { ipv6: true, cipher: Cipher::AesCbc, ..Setup::default() };
    assert_loss_never_fails(&FOUNDING, &setup, &Wire { mtu: 1280, ..Wire::default() });
}

#[test]
fn losing_any_one_segment_never_fails_the_phone() {
    let setup = Setup { transport: Transport::Tcp, ..Setup::default() };
    assert_loss_never_fails(&FOUNDING, &setup, &Wire::default());
}

/// A conforming run at snap lengths `step` apart, which differ from case to case. Every third is
/// taken behind IPsec, of a phone that sorts its headers by name and splits its lists.
fn snapped_runs(nth: usize, case: &Case, step: usize) -> Vec<(String, String, Vec<u8>)> {
    let mut script = case.script(&Setup::default());
    let usual = script.capture(&Wire::default());
    script.messages.iter_mut().for_each(|message| message.headers.sort_by(|a, b| a.0.cmp(&b.0)));
    let spelling = Spelling { split_lists: true, ..Spelling::default() };
    let unusual = script.capture(&Wire { esp_removed: true, spelling, ..Wire::default() });
    let longest = usual.frames.iter().map(|frame| frame.length).max().unwrap();
    let lengths = (96 + nth * 137 % step..longest.min(2200)).step_by(step);
    let snap = |(turn, length): (usize, usize)| {
        let is_usual = turn % 3 > 0;
        let mut capture = if is_usual { usual.clone() } else { unusual.clone() };
        capture.snap(length);
        (case.id(), format!("cut to {length}, usual: {is_usual}"), capture.pcap())
    };
    (nth..).zip(lengths).map(snap).collect()
}

/// `SNAP_STEP=16` tries more lengths, and `CASES` fewer cases.
#[test]
fn no_snap_length_fails_the_phone() {
    // Cases are named a few at a time, since each start of a debug build takes its time.
    const BATCHES: usize = 16;
    let step = std::env::var("SNAP_STEP").map_or(450, |step| step.parse().unwrap());
    let mut misses = Misses::default();
    for batch in 0..BATCHES {
        let cases = all_cases().enumerate().skip(batch).step_by(BATCHES);
        let cases = cases.filter(|(_, case)| case.is_chosen());
        let runs: Vec<_> = cases.flat_map(|(nth, case)| snapped_runs(nth, case, step)).collect();
        let mut ids = Vec::from_iter(runs.iter().map(|(id, ..)| id.as_str()));
        ids.dedup();
        if ids.is_empty() {
            continue;
        }
        let files = Vec::from_iter(runs.iter().map(|(.., file)| file));
        let detected = check_all(&files, &["--suite", "all"]);
        let named = check_all(&files, &["--case", &ids.join(",")]);
        for (((id, how, _), detected), mut named) in runs.iter().zip(detected).zip(named) {
            named.0.retain(|attempt| attempt.case == *id);
            for (mode, judged) in [("detected", detected), ("named", named)] {
                let what = format!("{id} {mode}, {how}");
                misses.expect(!judged.verdicts().contains(&"fail"), what, &judged);
            }
        }
    }
    misses.assert_none();
}

/// Two phones for each case in one capture, the second one faulty.
fn crowd() -> Capture {
    let mut crowd = Capture::default();
    for (phone, case) in (1..).zip(CASES.iter().flat_map(|case| [case, case])) {
        let setup = Setup { phone, ..Setup::default() };
        let script = if phone % 2 == 1 {
            case.script(&setup)
        } else {
            case.faulty_script(&setup, &case.faults[0])
        };
        crowd.merge(
            script.capture(&Wire { seed: phone.into(), ..Wire::default() }),
            Duration::from_millis(70) * phone,
        );
    }
    crowd
}

#[test]
fn phones_in_one_capture_do_not_disturb_each_other() {
    let judged = check(&crowd().pcap(), &[]);
    let count = |verdict| judged.verdicts().iter().filter(|&&other| other == verdict).count();
    let circuit_switched = CASES.iter().filter(|case| case.circuit_switched).count();
    // Both phones of 19.5.1 make a correct call beforehand.
    let expected = [CASES.len() - circuit_switched + 2, circuit_switched, CASES.len()];
    assert_eq!(["pass", "inconclusive", "fail"].map(count), expected, "{judged}");
}

#[test]
fn output_does_not_depend_on_the_number_of_threads() {
    let mut dense = Vec::new();
    Workload { phones: 300, esp: Some(Cipher::Null), traffic: Traffic::Sip }
        .write(&mut dense)
        .unwrap();
    let folder = folder_of(&[crowd().pcap(), dense]);
    for input in [folder.path().into(), folder.path().join(lab::judged::file_name(1))] {
        let [one, two] = ["1", "2"].map(|jobs| {
            let mut command = imstrace();
            command
                .arg("check")
                .arg::<&std::path::PathBuf>(&input)
                .args(["--format", "json", "--jobs", jobs]);
            String::from_utf8(command.output().unwrap().stdout).unwrap()
        });
        assert!(one.matches("\"pass\"").count() >= 300, "{input:?} was not judged");
        assert!(one == two, "the reports of {input:?} differ");
    }
}

#[test]
fn benchmark_workloads_pass_with_their_signalling_and_media_seen() {
    let [core, media] = [Traffic::Core, Traffic::Media].map(|traffic| {
        let mut file = Vec::new();
        Workload { phones: 5, esp: Some(Cipher::Null), traffic }.write(&mut file).unwrap();
        let checker = imstrace::Checker::new(&imstrace::Options::default()).unwrap();
        let attempts = checker.check_bytes("crowd", file).results;
        assert_eq!(Vec::from_iter(attempts.iter().map(|it| it.verdict)), [Verdict::Pass; 5]);
        attempts
    });
    for attempt in core.iter().filter(|attempt| !attempt.case.ends_with("G.19.1")) {
        assert!(attempt.steps.iter().all(|step| step.status == StepStatus::Pass), "{attempt:?}");
    }
    for attempt in media {
        let media = serde_json::to_value(attempt.media).unwrap();
        assert_eq!([&media["uplink"]["packets"], &media["downlink"]["packets"]], [3000; 2]);
    }
    assert_eq!(check(&soak(4).pcap(), &["--suite", "all"]).verdicts(), ["pass"; 5]);
}

/// Overwrites, inserts, removes or repeats a few bytes; often ones that mean something in SIP.
fn mutate(rng: &mut Rng, bytes: &mut Vec<u8>) {
    const TELLING: &[u8] = b"\0\xff\r\n \t\"<>;:,=%@[]-/&9";
    for _ in 0..rng.usize(1..12) {
        let at = rng.usize(..bytes.len());
        let end = bytes.len().min(at + rng.usize(1..20));
        let byte = if rng.bool() { rng.u8(..) } else { TELLING[rng.usize(..TELLING.len())] };
        match rng.u8(..8) {
            0 => bytes.insert(at, byte),
            1 if at > 0 => drop(bytes.drain(at..end)),
            2 => drop(bytes.splice(at..at, bytes[at..end].repeat(8))),
            _ => bytes[at] = byte,
        }
    }
}

/// Damages the file, some frames, or the text of some messages before they are sealed.
fn mutant(rng: &mut Rng) -> Vec<u8> {
    let transport = TRANSPORTS[rng.usize(..2)];
    let setup = Setup { seed: rng.u64(..), ipv6: rng.bool(), transport, ..Setup::default() };
    let mut script = CASES[rng.usize(..CASES.len())].script(&setup);
    let layer = rng.u8(..4);
    for message in script.messages.iter_mut().filter(|_| layer >= 2) {
        if !message.body.is_empty() && rng.bool() {
            mutate(rng, &mut message.body);
        } else if rng.u8(..if message.sender == Sender::Ue { 2 } else { 6 }) == 0 {
            let nth = rng.usize(..message.headers.len());
            let mut value = message.headers[nth].1.clone().into_bytes();
            mutate(rng, &mut value);
            message.headers[nth].1 = String::from_utf8_lossy(&value).into();
        }
    }
    let taps = rng.choice(Encapsulation::ALL).into_iter().collect();
    let mut capture = script.capture(&Wire { mtu: rng.usize(600..3000), taps, ..Wire::default() });
    for frame in capture.frames.iter_mut().filter(|_| layer == 1) {
        if rng.u8(..4) == 0 {
            let mut headers: Vec<u8> = frame.bytes.drain(..frame.length.min(120)).collect();
            mutate(rng, &mut headers);
            frame.bytes.splice(..0, headers);
            frame.length = frame.bytes.len();
        }
    }
    let mut file = if rng.bool() { capture.pcap() } else { capture.pcapng() };
    if layer == 0 {
        mutate(rng, &mut file);
    }
    file
}

#[test]
fn damaged_captures_cause_no_panic_and_no_hang() {
    let mut rng = Rng::with_seed(112);
    let folder = folder_of(&(0..400).map(|_| mutant(&mut rng)).collect::<Vec<_>>());
    for (command, format, options) in [
        ("check", "json", &[][..]),
        ("check", "html", &[]),
        ("accept", "json", &[]),
        ("messages", "jsonl", &["--merge"]),
    ] {
        let mut run = imstrace();
        run.arg(command).arg(folder.path()).args(["--format", format]).args(options);
        let output = run.output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        let survived = matches!(output.status.code(), Some(0..=3)) && !errors.contains("panicked");
        assert!(survived, "{command} as {format}: {}: {errors}", output.status);
        assert!(
            output.stdout.len() > 10_000,
            "{command} as {format} reported too little: {errors}"
        );
    }
}
