//! Every check of the test cases cites a clause, passes on some capture and objects to another.
//!
//! Conforming runs show where each check passes. The field that it looks at is then spoilt in that
//! very message, one way after another, until the check objects and blames that frame.
//! `verdicts.rs` does the same for the findings about the sequence, `keys.rs` for those about
//! the tunnel, `signalling/judging.rs` for radio and NAS, and `accept.rs` for `accept`.

mod lab;

use std::collections::BTreeMap;

use imstrace::{Attempt, Checker, Options, Verdict};
use lab::edits::spoil;
use lab::judged::imstrace;
use lab::{Case, Edition, FOUNDING, Script, Setup, Transport, Wire, all_cases, case, detours};
use rayon::prelude::*;

/// How many of the messages in which a check passes are spoilt before giving up.
const TRIES: usize = 4;

/// They object to a message being sent at all, which `attempts/messages.rs` shows.
const ABOUT_ITS_SENDING: [&str; 2] = ["deregister.emergency", "subscribe.emergency"];

/// They are about another message than that of their step, or about two fields at once. `suites/` shows them.
const ABOUT_MORE_THAN_A_FIELD: [&str; 3] =
    ["capabilities.smsip.before", "new-card.identity", "deregistration.expires"];

const CAPABILITIES: &str = "[ue]
mtsi = true
gruu = true
sms_over_ip = true
video_tag = true
audio_tag = true
accesstype_tag = true
ps_data_off = true
cs_to_ps_srvcc = true
cs_to_ps_srvcc_alerting = true
cs_to_ps_srvcc_mid_call = true
srvcc_alerting = true
srvcc_pre_alerting = true
early_media = true
session_timer = true
media_security = true
";

struct Run {
    script: Script,
    checker: Checker,
}

impl Run {
    fn new(case: &Case, setup: &Setup, mut script: Script) -> Run {
        let config = tempfile::NamedTempFile::new().unwrap();
        if setup.every_capability {
            embellish(&mut script);
            let (location, lab) = (setup.location, lab_values(&script));
            let reserves = |it: &lab::Message| it.body.windows(6).any(|line| line == b"a=des:");
            let preconditions = script.messages.iter().any(reserves);
            let text = format!(
                "{CAPABILITIES}location = {location}\npreconditions = {preconditions}\n[lab]\n{lab}"
            );
            std::fs::write(&config, text).unwrap();
        }
        let mut options = Options::default();
        options.cases = vec![case.id()];
        options.published_edition = setup.edition == Edition::V17;
        options.config = Some(config.path().to_owned());
        options.list_checks = true;
        Run { script, checker: Checker::new(&options).unwrap() }
    }

    fn judge(&self, script: &Script) -> (lab::Capture, Vec<Attempt>) {
        let capture = script.capture(&Wire::default());
        let results = self.checker.check_bytes("run", capture.pcap()).results;
        (capture, results)
    }

    /// Each check that passes, with the label of its message.
    fn passes(&self) -> Vec<(String, String)> {
        let (capture, results) = self.judge(&self.script);
        let [attempt] = &results[..] else { panic!("{results:#?}") };
        assert!(attempt.verdict != Verdict::Fail, "{}: {:#?}", attempt.case, attempt.findings);
        let steps = attempt.steps.iter().filter(|step| !step.frames.is_empty());
        let passes = steps.flat_map(|step| {
            let label = &capture.frames[step.frames[0] as usize - 1].label;
            step.passed_checks.iter().map(move |id| (id.clone(), label.clone()))
        });
        passes.collect()
    }

    fn can_break(&self, id: &str, field: &str, label: &str, others: &[lab::Message]) -> bool {
        let others = [&self.script.messages, others].concat();
        spoil(self.script.get(label), field, &others).into_iter().any(|spoilt| {
            let mut script = self.script.clone();
            *script.at(label) = spoilt;
            let (capture, results) = self.judge(&script);
            let frame = capture.frames_of(label)[0];
            let mut findings = results.iter().flat_map(|attempt| &attempt.findings);
            findings.any(|finding| finding.check == id && finding.frames.contains(&frame))
        })
    }
}

fn lab_values(script: &Script) -> String {
    let credentials = script.messages.iter().find_map(|message| message.get("Authorization"));
    let impi = credentials.and_then(|value| value.split('"').nth(1));
    let dialled = script.messages.iter().find(|message| message.label == "call INVITE");
    let values = [("impi", impi), ("callee_uri", dialled.map(|invite| invite.request_uri()))];
    values.iter().filter_map(|(key, value)| Some(format!("{key} = {:?}\n", (*value)?))).collect()
}

/// What a phone may add or write otherwise, and the generator's does not.
fn embellish(script: &mut Script) {
    let update = script.messages.iter().find(|message| message.label == "call UPDATE");
    if let Some(offer) = update.filter(|update| update.get("Geolocation").is_none()).cloned() {
        script
            .at("call PRACK")
            .set_body("application/sdp", offer.body)
            .add("Require", "precondition");
    }
    for message in script.messages.iter_mut().filter(|message| message.sender == lab::Sender::Ue) {
        if message.label.starts_with("sub SUBSCRIBE") {
            message.add("Session-ID", "f81d4fae7dec11d0a76500a0c91e6bf6");
        }
        if message.label.ends_with("REGISTER") {
            message.set("Contact", format!("{};expires=600000", message.header("Contact")));
        }
        if let Some(link) = message.get("Geolocation") {
            let old_style = format!("{link};routing-allowed=yes;inserted-by=ue.example.net");
            message.set("Geolocation", old_style);
        }
        if message.label == "call INVITE" {
            message
                .body
                .extend(b"a=3ge2ae:requested\r\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:x\r\n");
        }
    }
}

/// The phone also registers for emergency service before it is called.
fn add_second_address(script: &mut Script) {
    script.delay("in INVITE", 5.0);
    let other = case("19.1.1").script(&Setup::default()).messages.into_iter();
    let at = script.position("in INVITE");
    script.messages.splice(at..at, other.filter(|message| message.label.starts_with("sos-reg")));
}

fn runs() -> Vec<Run> {
    let base = Setup::default;
    let capable = Setup { every_capability: true, ..base() };
    let lost = Setup { location: false, ..capable.clone() };
    let plain = Setup { location: false, gruu: false, transport: Transport::Tcp, ..base() };
    let giba = Setup { giba: true, gruu: false, ..base() };
    let published = Setup { edition: Edition::V17, ..base() };
    let default = base();
    let named = |numbers: &'static [&str]| numbers.iter().map(|number| case(number));
    let mut plans = vec![(case("19.3.1"), &lost), (case("7.2"), &capable)];
    plans.extend(named(&["19.3.1", "19.4.1", "G.19.1", "19.1.1"]).map(|case| (case, &capable)));
    plans.extend(all_cases().map(|case| (case, &default)));
    plans.extend(named(&["8.10", "8.3"]).map(|case| (case, &plain)));
    plans.extend(named(&["12.13", "G.12.2"]).map(|case| (case, &capable)));
    plans.extend(named(&["12.13", "G.12.2", "7.1"]).map(|case| (case, &plain)));
    plans.extend(named(&["12.13", "7.11"]).map(|case| (case, &giba)));
    plans.extend(named(&["8.3"]).map(|case| (case, &capable)));
    plans.extend(named(&["19.3.1", "19.3.3", "G.19.1"]).map(|case| (case, &plain)));
    plans.extend(named(&["19.3.1", "19.3.3"]).map(|case| (case, &giba)));
    plans.extend(named(&FOUNDING).map(|case| (case, &published)));
    let listed = plans.into_par_iter().map(|(case, setup)| (case, setup, case.script(setup)));
    let detours = [
        ("19.1.1", detours::busy_call()),
        ("19.4.1", detours::abandoned_anonymous_call()),
        ("19.1.6", detours::deregistration_with_giba()),
        ("19.4.1", detours::renegotiated_anonymous_call()),
        ("G.12.2", detours::answer_on_acceptance()),
        ("12.13", detours::repeated_answer()),
        ("21.3", detours::cancelled_ecall(15.0)),
        ("21.13", detours::refused_ecall_and_deregistration()),
    ];
    let detours = detours.into_par_iter().map(|(number, script)| (case(number), &default, script));
    let with_two_addresses = ["12.13", "7.11"].into_par_iter().map(|number| {
        let mut script = case(number).script(&default);
        add_second_address(&mut script);
        (case(number), &default, script)
    });
    let chosen =
        with_two_addresses.chain(listed).chain(detours).filter(|(case, ..)| case.is_chosen());
    chosen.map(|(case, setup, script)| Run::new(case, setup, script)).collect()
}

/// The id, field and clause of every check that a table or a step of a test case has.
fn checks() -> Vec<[String; 3]> {
    let listing = imstrace().args(["cases", "--checks"]).assert().success();
    let listing = String::from_utf8(listing.get_output().stdout.clone()).unwrap();
    let row = |line: &str| {
        let cells = line.split("  ").map(str::trim).filter(|cell| !cell.is_empty());
        cells.map(str::to_owned).collect::<Vec<_>>().try_into().expect(line)
    };
    listing.lines().map(row).filter(|[_, field, _]: &[String; 3]| field != "-").collect()
}

#[test]
fn every_check_cites_a_clause() {
    let checks = checks();
    assert!(checks.len() > 400);
    for [id, _, clause] in checks {
        let (body, rest) = clause.split_once(' ').unwrap();
        assert!(["TS", "RFC", "EN"].contains(&body) && rest.contains(' '), "{id}: {clause}");
    }
}

#[test]
fn every_check_passes_on_one_capture_and_objects_to_another() {
    let runs = runs();
    let mut places: BTreeMap<String, Vec<(&Run, String)>> = BTreeMap::new();
    for run in &runs {
        for (id, label) in run.passes() {
            let known = places.entry(id).or_default();
            // Another kind of message, or of phone, is likelier to help than the same again.
            let route = |run: &Run, label: &str| {
                let message = run.script.get(label);
                (message.route.transport, message.headers.len())
            };
            if known
                .iter()
                .all(|(other, at)| *at != label || route(other, at) != route(run, &label))
            {
                known.push((run, label));
            }
        }
    }
    let located = case("19.1.1").script(&Setup::default()).get("sos INVITE").clone();
    let unproven = |[id, field, _]: [String; 3]| {
        let Some(places) = places.get(&id) else { return Some(format!("{id} never passes")) };
        let breaks = |(run, label): &(&Run, String)| {
            run.can_break(&id, &field, label, std::slice::from_ref(&located))
        };
        (!places.iter().take(TRIES).any(breaks)).then(|| format!("{id} never objects"))
    };
    let mut checks = checks();
    checks.retain(|[id, ..]| !id.starts_with("accept.") && !ABOUT_ITS_SENDING.contains(&&**id));
    checks.retain(|[id, ..]| !ABOUT_MORE_THAN_A_FIELD.contains(&&**id));
    checks.retain(|[_, field, _]| !lab::radio::is_field(field));
    if !all_cases().all(Case::is_chosen) {
        checks.retain(|[id, ..]| places.contains_key(id));
    }
    let unproven: Vec<_> = checks.into_par_iter().filter_map(unproven).collect();
    assert!(unproven.is_empty(), "{}", unproven.join("\n"));
}
