//! A call counts once, however many legs the inputs hold.

use std::time::Duration;

use super::outcomes::{hang_up, refuse};
use super::run::{CALLER, findings, items, live, registered, report, words};
use crate::lab::Wire;
use crate::lab::drive_test::logged_by_nemo;
use crate::lab::sim::Simulator;

/// One phone calls another, which answers or refuses with a 500.
fn two_legs(keeps_call_id: bool, is_refused: bool) -> [Simulator; 2] {
    let (mut caller, binding) = registered();
    let mut callee = live(2);
    let own = callee.register().binding;
    callee.now = caller.now + Duration::from_millis(200);
    let mut leg = callee.incoming(&own, &caller.phone.default_identity());
    if is_refused {
        refuse(&mut caller, &binding, false, "500 Server Error");
        callee.send(callee.reply(&leg, "500 Server Error"));
    } else {
        hang_up(&mut caller, &binding, false, "Q.850;cause=16");
        callee.pick_up(&mut leg);
        callee.ue_releases(&mut leg);
        callee.script.at("in BYE").add("Reason", "RELEASE_CAUSE;cause=3");
    }
    if keeps_call_id {
        let call_id = caller.script.get("call INVITE").header("Call-ID");
        callee.script.substitute_from("in INVITE", &leg.call_id, call_id);
    }
    [caller, callee]
}

#[test]
fn call_counts_once_in_one_capture_or_in_two_logs() {
    for (keeps_call_id, is_refused, told) in [
        (true, false, "outgoing dropped network"),
        (false, false, "outgoing dropped network"),
        (true, true, "outgoing rejected phone"),
    ] {
        let phones = two_legs(keeps_call_id, is_refused);
        let [mut both, other] = phones.each_ref().map(|sim| sim.script.capture(&Wire::default()));
        both.merge(other, Duration::ZERO);
        let logs = phones.each_ref().map(|sim| logged_by_nemo(sim).into_bytes());
        for report in [report(&[both.pcap()], ""), report(&logs, "")] {
            let [call] = &report["calls"].as_array().unwrap()[..] else {
                panic!("{}", report["calls"])
            };
            assert_eq!(words(call, &["direction", "outcome", "fault"]), told);
            assert_eq!(
                (items(&call["other_phones"]).count(), items(&call["results"]).count()),
                (1, 2)
            );
        }
    }
}

#[test]
fn fork_to_an_address_that_the_phone_has_left_is_not_held_against_it() {
    let (mut sim, binding) = registered();
    let mut call = sim.incoming(&binding, CALLER);
    sim.pick_up(&mut call);
    let mut stale = sim.script.get("in INVITE").clone();
    stale.unprotect().replace_in("Via", "z9hG4bK", "z9hG4bKstale").set_request_uri("sip:10.0.0.77");
    (stale.label, stale.route.ue) = ("stale".into(), "10.0.0.77:5060".parse().unwrap());
    sim.script.insert_after("sub 200 NOTIFY", 1.9, stale);
    [0.5, 1.5].into_iter().for_each(|seconds| sim.script.repeat("stale", seconds));
    let report = report(&[sim.script.pcap()], "");
    assert_eq!(
        items(&report["calls"]).map(|call| &call["outcome"]).collect::<Vec<_>>(),
        ["answered"]
    );
    assert_eq!(findings(items(&report["results"])), [""; 0]);
}
