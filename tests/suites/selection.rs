//! `--suite`, on the command line, in the config and in the library.

use imstrace::{Checker, Options};

use crate::lab::judged::{check, imstrace};
use crate::{folder_with, results, run};

const BOTH: [&str; 2] = ["34.229-1/8.1 pass", "34.229-1/19.1.1 pass"];

fn explained(arguments: &[&str]) -> String {
    let run = imstrace().arg("cases").args(arguments).assert().success();
    String::from_utf8(run.get_output().stdout.clone()).unwrap()
}

#[test]
fn only_emergency_cases_are_detected_unless_a_suite_is_named() {
    let capture = run("19.1.1").pcap();
    assert_eq!(results(&check(&capture, &[])), BOTH[1..]);
    assert_eq!(results(&check(&capture, &["--suite", "registration"])), BOTH[..1]);
    assert_eq!(results(&check(&capture, &["--suite", "all"])), BOTH);
    assert_eq!(
        results(&check(&capture, &["--suite", "registration", "--suite", "emergency"])),
        BOTH
    );
    assert!(check(&capture, &["--suite", "calls"]).0.is_empty());
}

#[test]
fn the_config_names_suites_unless_the_command_line_does() {
    let (capture, folder) = (run("19.1.1").pcap(), folder_with("lab.toml", "suites = ['all']"));
    let config = folder.path().join("lab.toml");
    let config = config.to_str().unwrap();
    assert_eq!(results(&check(&capture, &["--config", config])), BOTH);
    assert_eq!(results(&check(&capture, &["--config", config, "--suite", "emergency"])), BOTH[1..]);
}

#[test]
fn the_library_takes_suites_and_names_an_unknown_one() {
    let mut options = Options::default();
    options.suites = vec!["registration".into()];
    let report = Checker::new(&options).unwrap().check_bytes("run", run("8.4").pcap());
    assert_eq!(report.results[0].case, "34.229-1/8.4");
    options.suites = vec!["registrations".into()];
    let error = Checker::new(&options).err().unwrap().to_string();
    assert!(error.contains("did you mean `registration`"), "{error}");
}

#[test]
fn a_number_that_two_suites_have_means_the_emergency_case() {
    let capture = run("10.1").pcap();
    for suite in ["emergency", "registration"] {
        let judged = check(&capture, &["--case", "10.1", "--suite", suite]);
        assert_eq!(results(&judged), ["34.229-5/10.1 pass"]);
    }
    assert!(explained(&["11.2"]).contains("34.229-5/11.2"));
}

#[test]
fn a_copied_table_that_lacks_a_condition_does_not_stop_the_case_that_needs_it() {
    let table = include_str!("../../profiles/messages/register.toml");
    let older = table.replace("lengthened", "extended");
    let folder = folder_with("register.toml", &older);
    let judged = check(
        &run("8.4").pcap(),
        &["--case", "8.4", "--profiles", folder.path().to_str().unwrap()],
    );
    assert_eq!(judged.verdicts(), ["pass"], "{judged}");
    assert!(judged.0[0].notes[0].contains("the built-in ones were used"));
}

#[test]
fn cases_lists_suites_and_explains_procedures_and_conditions() {
    assert!(explained(&[]).contains("Suite registration"));
    let procedure = explained(&["C.20"]);
    assert!(procedure.contains("Emergency registration") && procedure.contains("A2, A7"));
    let condition = explained(&["A7"]);
    assert!(
        condition.contains("an emergency registration")
            && condition.contains("register.contact.sos")
    );
}

#[test]
fn a_copied_table_without_unlisted_leaves_such_messages_to_the_built_in_one() {
    let older = include_str!("../../profiles/messages/ack.toml").replace("unlisted = []", "");
    let folder = folder_with("ack.toml", &older);
    let mut script = run("19.1.3c");
    script.at("sos 503 INVITE").start_line = "SIP/2.0 404 Not Found".into();
    let judged = check(&script.pcap(), &["--profiles", folder.path().to_str().unwrap()]);
    assert_eq!(judged.verdicts(), ["inconclusive"], "{judged}");
}
