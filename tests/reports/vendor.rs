//! `export --redact` and `messages --redact`: nothing planted is left, and the verdicts stay.

use std::time::Duration;

use super::*;
use lab::{Message, Script};

const WORD: &str = "Zanzibar";
const NUMBER: &str = "4917612345678";

/// The scripts one after the other, each from a phone of its own.
fn in_one(scripts: impl Iterator<Item = Script>) -> Vec<u8> {
    let mut all: Option<Script> = None;
    for mut script in scripts {
        script.speech.clear();
        let Some(all) = &mut all else {
            all = Some(script);
            continue;
        };
        let start = all.messages.last().unwrap().time + Duration::from_secs(1);
        script.messages.iter_mut().for_each(|message| message.time += start);
        all.messages.append(&mut script.messages);
    }
    all.unwrap().pcap()
}

fn setup(nth: usize) -> Setup {
    let phone = nth as u32 + 1;
    Setup { phone, seed: phone.into(), ipv6: nth.is_multiple_of(2), ..Setup::default() }
}

/// Those whose SIP is not inside a tunnel to an ePDG.
fn cases() -> impl Iterator<Item = &'static lab::Case> {
    lab::all_cases().filter(|case| case.script(&Setup::default()).tunnels.is_empty())
}

/// The case and the verdict of each attempt, with the checks that found something.
fn outcomes(bench: &Bench, file: &str) -> Vec<String> {
    let report = bench.run(&format!("check {file} --suite all --format json")).json();
    let outcome = |attempt: &Value| {
        let findings = attempt["findings"].as_array().unwrap().iter();
        let checks = findings.map(|it| format!(" {}:{}", it["severity"], it["check"]));
        format!("{} {}{}", attempt["case"], attempt["verdict"], checks.collect::<String>())
    };
    report["results"].as_array().unwrap().iter().map(outcome).collect()
}

fn assert_same(before: &[String], after: &[String]) {
    // These need the SIM's secret, which fits no stand-in for a nonce.
    let needs_key =
        |it: &str| ["authorization.digest", "distrust."].iter().any(|id| it.contains(id));
    let pairs = before.iter().zip(after);
    let changed: Vec<_> = pairs.filter(|(old, new)| old != new && !needs_key(old)).collect();
    assert!(changed.is_empty() && before.len() == after.len(), "{changed:#?}");
}

#[test]
fn conforming_runs_keep_their_verdicts() {
    let bench = Bench::new();
    bench.write("in", in_one(cases().enumerate().map(|(nth, case)| case.script(&setup(nth)))));
    bench.run("export in --redact -o out");
    let before = outcomes(&bench, "in");
    assert!(before.len() > 50);
    assert_same(&before, &outcomes(&bench, "out"));
}

/// Against the export in clear, since no export shows what ESP protected.
#[test]
fn faults_stay_the_same_faults() {
    let mut seen = std::collections::HashSet::new();
    let faults = cases().flat_map(|case| case.faults.iter().map(move |fault| (case, fault)));
    let faults = faults.filter(|(_, fault)| seen.insert(fault.name)).enumerate();
    let bench = Bench::new();
    bench.write("in", in_one(faults.map(|(nth, (case, it))| case.faulty_script(&setup(nth), it))));
    bench.run("export in -o clear");
    bench.run("export in --redact -o out");
    let before = outcomes(&bench, "clear");
    assert!(before.iter().filter(|it| it.contains("\"fail\"")).count() > 40);
    assert_same(&before, &outcomes(&bench, "out"));
}

fn plant(message: &mut Message) {
    let both = format!("{WORD} {NUMBER}");
    for (name, value) in &mut message.headers {
        *value = value.replace("<sip:", &format!("\"{both}\" <sip:"));
        if !["CSeq", "Call-ID"].contains(&name.as_str()) {
            *value += &format!(";{WORD}={NUMBER};id={NUMBER};note=\"{both}\" ({both})");
        }
    }
    message.add(&format!("X-{WORD}"), &both).add("Subject", &both);
    if !message.is_request() {
        message.start_line += &format!(" {both}");
    }
    let places = [
        ("\r\nm=", format!("\r\ni={both}\r\na={WORD}:{both}\r\na=crypto:1 X inline:{WORD}\r\nm=")),
        ("\r\na=ptime", format!(";{WORD}={NUMBER}\r\na=ptime")),
        ("</", format!("{both}<!-- {both} --><{WORD} id='{both}'><![CDATA[{both}]]></{WORD}></")),
    ];
    for (mark, planted) in places {
        if message.body.windows(mark.len()).any(|it| it == mark.as_bytes()) {
            message.replace_in_body(mark, planted);
        }
    }
    if message.body.is_empty() {
        message.set_body("text/plain", both);
    }
}

#[test]
fn nothing_planted_is_left() {
    let mut secrets = vec![WORD.to_owned(), NUMBER.to_owned()];
    let scripts = cases().enumerate().map(|(nth, case)| {
        let mut script = case.script(&setup(nth));
        let phone = lab::sim::Phone::new(&setup(nth), case.access);
        if nth < 4 {
            secrets.extend([phone.imsi, phone.imei[..15].to_owned()]);
            secrets.extend(script.messages.first().map(|it| it.route.ue.ip().to_string()));
            let challenges = script.messages.iter().filter_map(|it| it.get("WWW-Authenticate"));
            let nonces = challenges.filter_map(|it| it.split("nonce=\"").nth(1));
            secrets.extend(nonces.map(|it| it[..20].to_owned()));
        }
        script.messages.iter_mut().for_each(plant);
        script
    });
    let bench = Bench::new();
    bench.write("in", in_one(scripts));
    bench.run("export in --redact -o out");
    let outputs = [
        String::from_utf8_lossy(&std::fs::read(bench.path("out")).unwrap()).into_owned(),
        bench.run("messages in --redact --signalling --format jsonl").out,
        bench.run("check in --redact --with-messages --format json").out,
        bench.run("flow in --redact -v").out,
    ];
    for (nth, output) in outputs.iter().enumerate() {
        assert_has(output, &["INVITE"]);
        for secret in &secrets {
            let leak = output.lines().find(|line| line.contains(secret));
            assert!(leak.is_none(), "{secret} is in output {nth}: {:.600}", leak.unwrap());
        }
    }
}

#[test]
fn exported_msd_and_location_decode_to_other_values() {
    let bench = Bench::new();
    bench.write("in", script("11.6", 7, &[]).pcap());
    bench.run("export in --redact -o out");
    let [before, after] = ["in", "out"]
        .map(|it| bench.run(&format!("check {it} --with-messages --format json")).json());
    let of = |title, name| [&before, &after].map(|it| super::redaction::decoded(it, title, name));
    assert_eq!(of("MSD", "VIN")[1], "00000000000000000");
    assert_eq!(of("MSD", "position")[1], "1.000000 1.000000");
    assert!(of("Location", "position")[1].starts_with("01."));
    for [old, new] in ["time", "vehicle type", "propulsion", "occupants"].map(|it| of("MSD", it)) {
        assert_eq!(old, new);
    }
}

#[test]
fn what_a_finding_or_a_step_quotes_is_not_left() {
    let mut script = script("19.4.1", 1, &[]);
    let invite = script.at("sos INVITE");
    invite.start_line = invite.start_line.replace(":sos", &format!(":sos.{WORD}"));
    invite
        .add("Subject", format!("a\r\n{WORD}ian Lane"))
        .add("P-Preferred-Identity", "\"171 555 123\" <tel:1>");
    let mut odd = script.get("sos BYE").clone();
    odd.start_line = odd.start_line.replace("BYE", &format!("{WORD}er"));
    odd.set("CSeq", format!("77 {WORD}er")).replace_in("Via", "z9hG4bK", "z9hG4bK2").label.clear();
    script.insert_after("sos ACK", 0.5, odd);
    let bench = Bench::new();
    bench.write("in", script.pcap());
    bench.run("export in --redact -o out");
    let export = String::from_utf8_lossy(&fs::read(bench.path("out")).unwrap()).into_owned();
    let commands = ["flow in -v", "check in -v", "messages in", "accept in -v"];
    assert!(commands.iter().all(|command| bench.run(command).out.contains(WORD)));
    let outputs = commands.map(|command| bench.run(&format!("{command} --redact")).out);
    for output in outputs.iter().chain([&export]) {
        assert!(!output.contains(WORD) && !output.contains("171 555"), "{output}");
    }
}
