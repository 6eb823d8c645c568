//! Refreshes that no case lists, and captures that begin amid a registration.

use std::time::Duration;

use crate::lab::Script;
use crate::lab::judged::{Judged, check};
use crate::{results, run};

fn detect(script: &Script) -> Judged {
    check(&script.pcap(), &["--suite", "registration"])
}

/// A registration for this long, which is refreshed after about a minute.
fn granting(seconds: u32) -> Script {
    let mut script = run("8.2");
    script.end_after("reg 200 REGISTER#2");
    script.at("reg 200 REGISTER").replace_in(
        "Contact",
        "expires=120",
        format!("expires={seconds}").as_str(),
    );
    script
}

#[test]
fn a_late_refresh_fails_whatever_is_granted() {
    assert_eq!(results(&detect(&granting(130))), ["34.229-1/8.1 pass"]);
    let judged = detect(&granting(70));
    assert_eq!(results(&judged), ["34.229-1/8.1 fail"]);
    assert!(judged.failures().all(|it| it.check == "sequence.timer"), "{judged}");
}

#[test]
fn a_registration_that_expires_fails_only_a_phone_that_is_still_there() {
    let mut script = granting(300);
    script.end_after("sub 200 NOTIFY");
    for (seconds, verdict) in [(200, "pass"), (900, "inconclusive")] {
        script.linger = Duration::from_secs(seconds);
        assert_eq!(detect(&script).verdicts(), [verdict]);
    }
    let mut script = run("12.12");
    script.at("reg 200 REGISTER").replace_in("Contact", "expires=600000", "expires=300");
    assert_eq!(detect(&script).verdicts(), ["pass"]);
    script.delay("call INVITE", 200.0);
    assert_eq!(detect(&script).verdicts(), ["fail"]);
}

#[test]
fn a_phone_must_register_anew_after_a_500_for_its_refresh() {
    let mut script = run("6.3");
    script.end_after("reg 500 REGISTER");
    script.linger = Duration::from_secs(100);
    assert_eq!(results(&detect(&script)), ["34.229-5/6.3 fail"]);
    for (status, verdict) in [("500 Server Internal Error", "fail"), ("403 No", "inconclusive")] {
        let mut script = granting(3600);
        script.at("reg 200 REGISTER#2").start_line = format!("SIP/2.0 {status}");
        script.linger = Duration::from_secs(100);
        assert_eq!(detect(&script).verdicts(), [verdict]);
    }
}

#[test]
fn a_capture_that_starts_at_a_giba_refresh_or_at_auts_fails_nobody() {
    for (number, nth) in [("8.12", 2), ("9.2", 2), ("6.8", 3)] {
        let mut script = run(number);
        script.messages.drain(..script.position(&format!("reg REGISTER#{nth}")));
        let judged = detect(&script);
        assert_eq!(judged.verdicts(), ["inconclusive"], "{number}: {judged}");
    }
}

#[test]
fn with_giba_the_first_register_of_a_call_id_needs_its_subscribe() {
    let mut script = run("8.10");
    script.end_after("reg 200 REGISTER");
    script.messages.iter_mut().for_each(|message| _ = message.set("CSeq", "1 REGISTER"));
    script.linger = Duration::from_secs(100);
    assert_eq!(results(&detect(&script)), ["34.229-1/8.10 fail"]);
}
