//! Long registrations and calls are judged like short ones, or the limit is named.

use imstrace::Verdict;

use crate::lab::detours::{SOS, registered};
use crate::lab::results::{capture, judge_with};
use crate::lab::sim::{FULL_EXPIRY, Simulator, Target};
use crate::lab::{Access, Script, Setup};
use crate::{assert_fails, assert_passes, detected};

#[test]
fn every_call_of_a_long_registration_passes() {
    let (mut sim, _, emergency) = registered(Access::Lte, FULL_EXPIRY);
    for _ in 0..80 {
        let mut call = sim.emergency_call(&emergency, SOS);
        sim.ue_releases(&mut call);
    }
    assert_eq!(detected(&sim.script), vec![("19.1.1".to_owned(), Verdict::Pass); 80]);
}

#[test]
fn call_passes_after_thousands_of_refreshes_and_other_calls() {
    let mut sim = Simulator::new(&Setup::default(), Access::Lte);
    let (mut normal, mut all) = (sim.register().binding, Vec::new());
    for _ in 0..2100 {
        let request = sim.refresh(&mut normal);
        sim.grant(&mut normal, &request, FULL_EXPIRY);
        let call = sim.invite(&normal, Target::Number("+999200000042"), false);
        sim.reject(&call, sim.failure(&call, "486 Busy Here"));
        all.append(&mut sim.script.messages);
    }
    let emergency = sim.register_for_emergency(FULL_EXPIRY);
    let mut call = sim.emergency_call(&emergency, SOS);
    sim.ue_releases(&mut call);
    all.append(&mut sim.script.messages);
    let script = Script { messages: all, ..sim.script };
    assert_eq!(detected(&script), [("19.1.1".to_owned(), Verdict::Pass)]);
}

#[test]
fn every_transaction_of_a_long_call_is_judged() {
    let (mut sim, _, emergency) = registered(Access::Lte, FULL_EXPIRY);
    let mut call = sim.invite(&emergency, Target::Service(SOS), false);
    sim.ring(&mut call, true);
    (0..100).for_each(|_| sim.press_key(&mut call));
    sim.answer(&mut call, true);
    sim.network_updates(&mut call, "200 OK");
    (0..300).for_each(|_| sim.press_key(&mut call));
    sim.ue_releases(&mut call);
    assert_passes(&sim.script, "19.1.1");
    sim.script.at("sos INFO#390").remove("Route");
    assert_fails(&sim.script, "19.1.1", "other-request.route", "sos INFO#390");
}

#[test]
fn search_that_gives_up_is_named() {
    let (mut sim, _, emergency) = registered(Access::Lte, FULL_EXPIRY);
    let mut call = sim.emergency_call(&emergency, SOS);
    let mut all = std::mem::take(&mut sim.script.messages);
    for _ in 0..2100 {
        let options = sim.network_request(&mut call, "OPTIONS", &[]);
        sim.send(options);
        all.append(&mut sim.script.messages);
    }
    sim.ue_releases(&mut call);
    all.append(&mut sim.script.messages);
    let results = judge_with(&capture(&Script { messages: all, ..sim.script }), Some("19.1.1"), "");
    let finding = &results[0].findings[0];
    assert_eq!((results[0].verdict, &*finding.check), (Verdict::Inconclusive, "capture.limit"));
    assert!(finding.actual.contains("2048"), "{finding:?}");
}
