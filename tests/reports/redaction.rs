//! `--redact`

use super::*;
use lab::fault::{LTE_CELL, NOT_ANONYMOUS};

/// The value of a field of a decoded body, from a report with messages.
pub(super) fn decoded(report: &Value, title: &str, name: &str) -> String {
    let all = |value: &Value| value.as_array().cloned().unwrap();
    let messages = all(&report["results"]).into_iter().flat_map(|it| all(&it["messages"]));
    let parts = messages.flat_map(|it| all(&it["decoded"])).filter(|part| part["title"] == title);
    let field = parts.flat_map(|part| all(&part["fields"])).find(|field| field[0] == name);
    field.unwrap()[1].as_str().unwrap().to_owned()
}

#[test]
fn nothing_personal_is_left_in_any_report() {
    let bench = Bench::new();
    let phone = lab::sim::Phone::new(&Setup { phone: 7, ..Setup::default() }, lab::Access::Nr);
    let mut ecall = script("11.6", 7, &[LTE_CELL]);
    let invite = ecall.at("sos INVITE");
    invite.set("User-Agent", format!("Car/{}", phone.imei.replace('-', "")));
    invite.set("P-Preferred-Identity", "Erika Mustermann <sip:erika@example.net>");
    invite.add("X-Subscriber", format!("x{}x", phone.imsi));
    bench.write(&format!("in/{}.pcap", phone.msisdn), ecall.pcap());
    bench.write("in/named.pcap", script("19.4.1", 7, &[NOT_ANONYMOUS]).pcap());

    let clear = bench.run("check in --with-messages --format json");
    let report = clear.json();
    let msd =
        clear.out.split("\\r\\n").find(|it| it.len() > 60 && hex::decode(it).is_ok()).unwrap();
    let coordinates =
        [decoded(&report, "MSD", "position"), decoded(&report, "Location", "position")];
    let (vin, digits) = (decoded(&report, "MSD", "VIN"), phone.imei[..15].replace('-', ""));
    let mut secrets = vec![
        &phone.imsi[5..],
        &phone.msisdn[3..],
        &phone.imei[..15],
        &msd[10..30],
        &digits,
        "00101000101A2B01",
        "Mustermann",
        "erika",
    ];
    secrets.extend(coordinates.iter().flat_map(|pair| pair.split(' ')).chain([&*vin]));
    assert_has(&clear.out, &secrets);

    bench.write("clear.json", &clear.out);
    let commands = ["check in --with-messages -v", "merge clear.json --with-messages"];
    let mut reports = commands.map(|it| bench.all_formats(&format!("{it} --redact"))).concat();
    // Without messages there is less to learn the values from.
    reports.push(bench.run("check in --redact").out);
    reports.push(bench.run("flow in --merge --redact -v").out);
    for report in reports {
        assert_has(&report, &["77777777-777777-0"]);
        for secret in &secrets {
            let leak = report.lines().find(|line| line.contains(secret));
            assert!(leak.is_none(), "{secret} is in {:.300}", leak.unwrap());
        }
    }
}

#[test]
fn verdicts_stay_and_each_phone_keeps_its_stand_in() {
    let bench = Bench::new();
    bench.write("again.pcap", script("19.3.3", 1, &[]).pcap());
    let run = bench.run("check pass.pcap fail.pcap again.pcap --redact --format json");
    let report = run.json();
    let of = |path: &str| [0, 1, 2].map(|at| report["results"][at].pointer(path).unwrap().clone());
    assert_eq!(of("/phone/imei"), ["77777777-777777-0", "77777777-777778-0", "77777777-777777-0"]);
    assert_eq!(of("/verdict"), ["pass", "fail", "pass"]);
    assert_eq!((run.status, &report["redacted"]), (1, &Value::Bool(true)));
}
