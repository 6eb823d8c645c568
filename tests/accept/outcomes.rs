//! What becomes of each call and registration, and whose doing a failure is.

use std::time::Duration;

use serde_json::{Value, json};

use super::run::{
    CALLER, connect, dial, findings, items, live, of_input, registered, report, words,
};
use crate::lab::drive_test::logged_by_nemo;
use crate::lab::sim::{Binding, FULL_EXPIRY, Simulator};
use crate::lab::{Script, Setup, Wire, case};

/// What happens to a registered phone, and what its one record must say.
type Story = (&'static str, fn(&mut Simulator, &Binding));

pub fn refuse(sim: &mut Simulator, binding: &Binding, rings: bool, status: &str) {
    let mut call = dial(sim, binding);
    if rings {
        sim.ring(&mut call, false);
    }
    sim.reject(&call, sim.failure(&call, status));
}

fn give_up(sim: &mut Simulator, binding: &Binding, rings: bool, seconds: f64) {
    let mut call = dial(sim, binding);
    if rings {
        sim.ring(&mut call, false)
    } else {
        sim.trying(&call)
    }
    sim.wait(seconds);
    sim.cancel(&call);
}

pub fn hang_up(sim: &mut Simulator, binding: &Binding, by_phone: bool, reason: &str) {
    let mut call = connect(sim, binding);
    if by_phone {
        sim.ue_releases(&mut call)
    } else {
        sim.network_releases(&mut call)
    }
    sim.script.at("call BYE").add("Reason", reason);
}

fn unanswered(sim: &mut Simulator, label: &str, repeats: &[f64], linger: u64) {
    sim.script.end_after(label);
    repeats.iter().for_each(|seconds| sim.script.repeat(label, *seconds));
    sim.script.linger = Duration::from_secs(linger);
}

fn turn_down(sim: &mut Simulator, binding: &Binding, status: &str) {
    let call = sim.incoming(binding, CALLER);
    sim.send(sim.reply(&call, status));
}

/// Outcome, set-up, fault, and who ended it.
const CALLS: &[Story] = &[
    ("answered succeeded - phone", |s, b| hang_up(s, b, true, "RELEASE_CAUSE;cause=1")),
    ("answered succeeded - network", |s, b| hang_up(s, b, false, "Q.850;cause=16")),
    ("answered succeeded - -", |s, b| _ = connect(s, b)),
    ("dropped succeeded network network", |s, b| hang_up(s, b, false, "SIP;cause=503")),
    ("dropped succeeded network phone", |s, b| hang_up(s, b, true, "RELEASE_CAUSE;cause=2")),
    ("dropped succeeded undetermined phone", |s, b| hang_up(s, b, true, "SIP;cause=500")),
    ("dropped succeeded network network", |s, b| {
        let mut call = connect(s, b);
        let update = s.ue_request(&mut call, "UPDATE");
        let update = s.send(update);
        s.send(s.response(&update, "481 Call Does Not Exist", ""));
    }),
    ("busy succeeded - network", |s, b| refuse(s, b, false, "486 Busy Here")),
    ("rejected succeeded - network", |s, b| refuse(s, b, true, "480 No Answer")),
    ("rejected failed network network", |s, b| refuse(s, b, false, "480 Unavailable")),
    ("rejected failed network network", |s, b| refuse(s, b, true, "500 Server Error")),
    ("rejected failed undetermined network", |s, b| refuse(s, b, false, "403 Forbidden")),
    ("rejected failed phone network", |s, b| {
        refuse(s, b, false, "400 Bad Request");
        s.script.at("call INVITE").remove("Contact");
    }),
    ("rejected redirected - network", |s, b| {
        let call = dial(s, b);
        s.redirect(&call, None, None);
    }),
    ("cancelled succeeded - phone", |s, b| give_up(s, b, true, 40.0)),
    ("cancelled abandoned - phone", |s, b| give_up(s, b, false, 2.0)),
    ("cancelled failed network phone", |s, b| give_up(s, b, false, 20.0)),
    ("cancelled failed network phone", |s, b| {
        give_up(s, b, true, 2.0);
        s.script.at("call CANCEL").add("Reason", "RELEASE_CAUSE;cause=3");
    }),
    ("rejected failed network -", |s, b| {
        dial(s, b);
        unanswered(s, "call INVITE", &[0.5, 1.5, 3.5], 40);
    }),
    ("rejected failed network -", |s, b| {
        connect(s, b);
        unanswered(s, "call 100 INVITE", &[], 40);
    }),
    // The log ends too soon; and a phone that does not repeat itself got a response.
    ("unknown unknown - -", |s, b| {
        dial(s, b);
        unanswered(s, "call INVITE", &[0.5, 1.5], 5);
    }),
    ("unknown unknown - -", |s, b| {
        dial(s, b);
        unanswered(s, "call INVITE", &[], 40);
    }),
    ("unknown unknown - -", |s, b| {
        connect(s, b);
        unanswered(s, "call 180 INVITE", &[], 40);
    }),
    ("answered succeeded - phone", |s, b| {
        hang_up(s, b, true, "Q.850;cause=16");
        s.script.remove("call 200 INVITE");
    }),
    // The log begins within the call.
    ("dropped unknown network network", |s, b| {
        hang_up(s, b, false, "SIP;cause=503");
        s.script.messages.retain(|it| !it.label.contains("INVITE") && it.label != "call ACK");
    }),
    // A second INVITE with the same Call-ID is the same call.
    ("answered succeeded - -", |s, b| {
        refuse(s, b, false, "422 Session Interval Too Small");
        let first = s.script.get("call INVITE").header("Call-ID").to_owned();
        let second = connect(s, b).call_id;
        s.script.substitute_from("call INVITE#2", &second, &first);
    }),
    ("answered succeeded - network", |s, b| {
        let mut call = s.incoming(b, CALLER);
        s.pick_up(&mut call);
        s.network_releases(&mut call);
    }),
    ("busy succeeded - phone", |s, b| turn_down(s, b, "486 Busy Here")),
    ("rejected failed phone phone", |s, b| turn_down(s, b, "500 Server Error")),
    ("rejected failed undetermined phone", |s, b| turn_down(s, b, "488 Not Acceptable Here")),
    ("rejected failed undetermined -", |s, b| {
        s.incoming(b, CALLER);
        unanswered(s, "in INVITE", &[0.5, 1.5, 3.5], 40);
    }),
];

/// Kind, outcome and fault of the last registration.
const REGISTRATIONS: &[Story] = &[
    ("initial accepted -", |_, _| {}),
    ("refresh accepted -", |s, b| s.reregister(&mut b.clone(), FULL_EXPIRY)),
    ("initial rejected undetermined", |s, _| answer_register(s, "403 Forbidden")),
    ("initial rejected network", |s, _| answer_register(s, "504 Server Time-out")),
    ("initial rejected network", |s, _| unanswered(s, "reg REGISTER", &[0.5, 1.5, 3.5], 40)),
    ("initial unknown -", |s, _| unanswered(s, "reg REGISTER", &[], 1)),
    // A filter on port 5060 hides all that follows the challenge.
    ("initial unknown -", |s, _| unanswered(s, "reg 401 REGISTER", &[], 40)),
];

fn answer_register(sim: &mut Simulator, status: &str) {
    sim.script.end_after("reg 200 REGISTER");
    sim.script.at("reg 200 REGISTER").start_line = format!("SIP/2.0 {status}");
}

/// Each story by itself, so that no leg is taken for that of another.
fn tell(stories: &[Story]) -> Value {
    let play = |(nth, (_, story)): (u32, &Story)| {
        let mut sim = live(nth);
        let binding = sim.register().binding;
        story(&mut sim, &binding);
        sim.script.pcap()
    };
    report(&(1..).zip(stories).map(play).collect::<Vec<_>>(), "")
}

#[test]
fn each_call_gets_its_outcome_and_its_culprit() {
    let report = tell(CALLS);
    let told = |nth| {
        let calls = of_input(&report["calls"], nth).into_iter();
        calls
            .map(|call| words(call, &["outcome", "setup", "fault", "ended_by"]))
            .collect::<Vec<_>>()
    };
    let wrong = CALLS.iter().enumerate().filter(|(nth, story)| told(*nth) != [story.0]);
    let wrong: Vec<_> =
        wrong.map(|(nth, story)| format!("{nth}: {:?}, not {}", told(nth), story.0)).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert_eq!(findings(items(&report["results"])), ["accept/call fail accept.invite.contact"]);
}

#[test]
fn each_registration_gets_its_outcome_and_its_culprit() {
    let report = tell(REGISTRATIONS);
    let told = |nth| {
        words(of_input(&report["registrations"], nth).pop().unwrap(), &["kind", "outcome", "fault"])
    };
    let expected: Vec<_> = REGISTRATIONS.iter().map(|story| story.0).collect();
    assert_eq!((0..expected.len()).map(told).collect::<Vec<_>>(), expected);
}

#[test]
fn response_that_the_tap_lost_is_no_failure() {
    let (mut sim, binding) = registered();
    refuse(&mut sim, &binding, false, "486 Busy Here");
    sim.script.remove("call ACK");
    [0.5, 1.5].into_iter().for_each(|seconds| sim.script.repeat("call INVITE", seconds));
    sim.wait(40.0);
    connect(&mut sim, &binding);
    let mut capture = sim.script.capture(&Wire::default());
    capture.lose("call 486 INVITE");
    let call = &report(&[capture.pcap()], "")["calls"][0];
    assert_eq!(words(call, &["outcome", "fault"]), "unknown -");
    assert!(call["cause"].as_str().unwrap().contains("ESP packet"), "{call}");
}

#[test]
fn nemo_log_shows_silence_up_to_where_it_was_stopped() {
    let stopped_after = |seconds| {
        let (mut sim, binding) = registered();
        let call = dial(&mut sim, &binding);
        sim.trying(&call);
        sim.wait(seconds);
        logged_by_nemo(&sim)
    };
    let report = report(&[stopped_after(50.0), stopped_after(5.0)], "");
    let outcomes: Vec<_> = items(&report["calls"]).map(|call| &call["outcome"]).collect();
    assert_eq!(outcomes, ["rejected", "unknown"]);
}

#[test]
fn record_has_the_times_the_codec_the_cell_and_the_position() {
    let (mut sim, binding) = registered();
    let mut call = connect(&mut sim, &binding);
    sim.phone.cell = 0xbeef;
    sim.ue_releases(&mut call);
    let report = report(&[logged_by_nemo(&sim)], "");
    let call = &report["calls"][0];
    for (record, field, from, to) in [
        (call, "ringing_seconds", "call INVITE", "call 180 INVITE"),
        (call, "answer_seconds", "call INVITE", "call 200 INVITE"),
        (call, "duration_seconds", "call 200 INVITE", "call BYE"),
        (&report["registrations"][0], "delay_seconds", "reg REGISTER", "reg 200 REGISTER"),
    ] {
        let due = (sim.script.get(to).time - sim.script.get(from).time).as_secs_f64();
        assert!((record[field].as_f64().unwrap() - due).abs() < 0.002, "{field}: {record}");
    }
    assert_eq!(
        words(call, &["direction", "codec", "access", "cell", "end_cell"]),
        "outgoing AMR-WB 3GPP-E-UTRAN-FDD 00101000101A2B01 001010001000BEEF"
    );
    assert_eq!(call["position"], json!({"latitude": 43.6163, "longitude": 7.0553}));
}

#[test]
fn emergency_call_has_its_urn_caller_location_msd_and_380() {
    let script = |number, location| case(number).script(&Setup { location, ..Setup::default() });
    let mut unacknowledged = script("11.6", false);
    unacknowledged.at("sos 200 INVITE").replace_in_body("ref=\"", "ref=\"other");
    let scripts = [
        script("19.4.1", true),
        script("19.4.1", false),
        script("11.6", false),
        unacknowledged,
        script("19.3.3", true),
    ];
    let report = report(&scripts.each_ref().map(Script::pcap), "");
    let told = items(&report["calls"]).map(|call| {
        let emergency = &call["emergency"];
        let parts = [
            words(emergency, &["urn", "caller", "location"]),
            words(&emergency["msd"], &["activation", "acknowledgement", "updates"]),
            words(&emergency["alternative_service"], &["action"]),
        ];
        parts.join(", ")
    });
    assert_eq!(
        told.collect::<Vec<_>>(),
        [
            "urn:service:sos anonymous pidf-lo, - - -, -",
            "urn:service:sos anonymous none, - - -, -",
            "urn:service:sos.ecall.automatic registered msd, automatic received 0, -",
            "urn:service:sos.ecall.automatic registered msd, automatic none 0, -",
            "- registered none, - - -, emergency-registration",
            "urn:service:sos registered pidf-lo, - - -, emergency-registration",
        ]
    );
    assert_eq!(words(&report["figures"]["emergency_location"], &["count", "of"]), "4 5");
}
