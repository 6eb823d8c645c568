//! A user's cases that begin with a call to the phone, and the language that they need.

use crate::folder_with;
use crate::lab::judged::{Judged, check};
use crate::lab::sim::{FULL_EXPIRY, Simulator};
use crate::lab::{Access, Script, Setup};

/// The manual's example, so that it stays one that works.
fn call_back_profile() -> &'static str {
    let examples = include_str!("../../docs/profiles.md").split("```toml\n");
    let example = examples.into_iter().find(|text| text.contains("psap-callback")).unwrap();
    example.split("```").next().unwrap()
}

fn call_back(is_by_emergency_registration: bool) -> Script {
    let mut sim = Simulator::new(&Setup::default(), Access::Lte);
    let mut binding = sim.register().binding;
    if is_by_emergency_registration {
        binding = sim.register_for_emergency(FULL_EXPIRY);
    }
    let mut call = sim.incoming(&binding, "tel:112");
    sim.pick_up(&mut call);
    sim.talk();
    sim.script.at("in 200 INVITE").replace_in_body("192.0.2.20", binding.address.to_string());
    sim.ue_releases(&mut call);
    sim.script.at("in INVITE").add("Priority", "psap-callback");
    sim.script
}

fn judge(profile: &str, script: &Script) -> Judged {
    let folder = folder_with("own.toml", profile);
    let mut judged = check(&script.pcap(), &["--profiles", folder.path().to_str().unwrap()]);
    judged.0.retain(|result| result.case.starts_with("acme/"));
    judged
}

fn failed(judged: &Judged) -> Vec<&str> {
    judged.failures().map(|finding| &*finding.check).collect()
}

#[test]
fn the_call_back_of_the_manual_is_detected_under_either_registration() {
    for is_by_emergency_registration in [false, true] {
        let judged = judge(call_back_profile(), &call_back(is_by_emergency_registration));
        assert_eq!(judged.verdicts(), ["pass"], "{judged}");
    }
}

#[test]
fn a_call_that_is_no_call_back_gets_no_result_by_default() {
    let mut script = call_back(false);
    script.at("in INVITE").remove("Priority");
    assert!(judge(call_back_profile(), &script).0.is_empty());
}

#[test]
fn the_callee_must_turn_from_and_to_round() {
    let mut script = call_back(false);
    let bye = script.get("in BYE").clone();
    script.at("in BYE").set("From", bye.header("To")).set("To", bye.header("From"));
    let judged = judge(call_back_profile(), &script);
    assert!(failed(&judged).contains(&"bye.dialog.from.tag"), "{judged}");
}

#[test]
fn an_answer_must_take_a_codec_of_the_offer() {
    let mut script = call_back(false);
    script.at("in 200 INVITE").replace_in_body("AMR", "L16");
    let judged = judge(call_back_profile(), &script);
    assert!(failed(&judged).contains(&"acme.answer"), "{judged}");
}

#[test]
fn only_one_reliable_response_carries_the_answer() {
    let mut script = call_back(false);
    let answer = script.get("in 200 INVITE").body.clone();
    let ringing = script.at("in 180 INVITE").set_body("application/sdp", answer);
    ringing.add("Require", "100rel").add("RSeq", "1");
    let judged = judge(call_back_profile(), &script);
    assert!(failed(&judged).contains(&"acme.one-answer"), "{judged}");
}

#[test]
fn a_call_that_the_caller_gives_up_is_not_the_phones_fault() {
    let mut script = call_back(false);
    script.end_after("in 200 INVITE");
    let mut cancel = script.get("in INVITE").clone();
    cancel.set("CSeq", format!("{} CANCEL", cancel.cseq())).remove("Content-Type").body.clear();
    cancel.start_line = cancel.start_line.replace("INVITE", "CANCEL");
    script.insert_after("in 180 INVITE", 0.1, cancel);
    let refusal = script.at("in 200 INVITE").remove("Content-Type");
    (refusal.start_line, refusal.body) = ("SIP/2.0 487 Request Terminated".into(), Vec::new());
    let folder = folder_with("own.toml", call_back_profile());
    let judged = check(
        &script.pcap(),
        &["--profiles", folder.path().to_str().unwrap(), "--case", "acme/callback"],
    );
    assert_eq!(judged.verdicts(), ["inconclusive"], "{judged}");
}

#[test]
fn a_step_applies_only_if_an_earlier_message_says_so() {
    let ban = "\n[[step]]\nforbid = 'BYE'\nafter = '4'\nwindow = { from = '4', max = 3600 }\n\
               applies_if.1 = [{ field = 'header.Subject', present = true }]\n";
    let (profile, mut script) = (call_back_profile().to_owned() + ban, call_back(false));
    assert_eq!(judge(&profile, &script).verdicts(), ["pass"]);
    script.at("in INVITE").add("Subject", "stay on the line");
    assert_eq!(judge(&profile, &script).verdicts(), ["fail"]);
}
