//! Every acceptance check passes on some input and fails on another.

use std::collections::BTreeSet;

use super::faults::{FAULTS, Fault, SCENES, SILENCES, anonymous, call};
use super::run::{connect, findings, items, of_input, output, registered, report};
use crate::lab::drive_test::logged_by_nemo;
use crate::lab::judged::imstrace;
use crate::lab::sim::FULL_EXPIRY;
use crate::lab::{CASES, Setup, Transport, Wire};

/// `media.rs` and `endings.rs` show these.
const BEYOND_ONE_MESSAGE: [&str; 2] = ["audio", "network.protected"];

fn all_ids() -> BTreeSet<String> {
    let listed = imstrace().args(["cases", "--checks"]).output().unwrap().stdout;
    let listed = String::from_utf8(listed).unwrap();
    listed
        .lines()
        .filter_map(|line| line.split_whitespace().next()?.strip_prefix("accept."))
        .filter(|id| !BEYOND_ONE_MESSAGE.contains(id))
        .map(str::to_owned)
        .collect()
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
