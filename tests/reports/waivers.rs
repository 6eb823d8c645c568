//! Waivers that name a step, a phone or a last day.

use super::*;
use lab::fault::NO_ACCESS_INFO;

fn bench() -> Bench {
    let bench = Bench::new();
    bench.write("fail.pcap", script("19.4.1", 2, &[NO_ACCESS_INFO]).pcap());
    bench
}

/// Checks `fail.pcap` under a waiver of its fault that has these further keys.
fn waived(bench: &Bench, keys: &str, options: &str) -> Run {
    let waiver =
        format!("[[waiver]]\ncheck = 'invite.access.present'\nreason = 'Ticket 42'\n{keys}\n");
    bench.write("lab.toml", waiver);
    bench.run(&format!("check fail.pcap --config lab.toml{options}"))
}

#[test]
fn waiver_holds_only_at_its_step() {
    let bench = bench();
    assert_eq!(waived(&bench, "step = 1", "").status, 0);
    assert_eq!(waived(&bench, "step = '1'", "").status, 0);
    let run = waived(&bench, "step = 5", "");
    assert_eq!(run.status, 1);
    assert_has(&run.out, &["Unused waiver", "invite.access.present at step 5"]);
}

#[test]
fn waiver_holds_only_for_its_phone() {
    let bench = bench();
    let names = |phone| {
        bench.write("fail.pcap", script("19.1.1", phone, &[NO_ACCESS_INFO]).pcap());
        let report = bench.run("check fail.pcap --format json").json();
        let phone = &report["results"][0]["phone"];
        let [imei, identity, address] =
            [&phone["imei"], &phone["identities"][0], &phone["addresses"][0]]
                .map(|name| name.as_str().unwrap().to_owned());
        let user = identity.split([':', '@']).nth(1).unwrap().to_owned();
        [imei.replace('-', ""), imei, user, identity, address]
    };
    for (other, own) in names(3).iter().zip(&names(2)) {
        assert_eq!(waived(&bench, &format!("ue = '{own}'"), "").status, 0, "{own}");
        let run = waived(&bench, &format!("ue = '{other}'"), " --redact --format json");
        assert_eq!(run.status, 1, "{other}");
        assert_ne!(run.json()["unused_waivers"][0]["ue"].as_str().unwrap(), other);
    }
}

#[test]
fn waiver_holds_through_its_last_day() {
    let bench = bench();
    for until in ["until = 2030-05-31", "until = '2030-05-31'"] {
        assert_eq!(waived(&bench, until, " --today 2030-05-31").status, 0);
        assert_eq!(waived(&bench, until, " --today 2030-06-01").status, 1);
    }
    for report in bench.all_formats("check fail.pcap --config lab.toml --today 2030-06-01") {
        assert_has(&report.to_lowercase(), &["expired", "2030-05-31"]);
    }
    assert_eq!(waived(&bench, "until = 9999-12-31", "").status, 0, "by the system's clock");
    assert_eq!(waived(&bench, "until = 2001-01-01", "").status, 1);
    assert_eq!(bench.run("check pass.pcap --config lab.toml").status, 0, "it only is reported");
}

#[test]
fn wrong_value_is_refused_with_its_line() {
    let bench = bench();
    let wrong: [(&str, &[&str]); 3] = [
        ("step", &["''", "1.5", "-1", "[1, 2]", "'1, 2'", "'step 1'"]),
        ("ue", &["' '", "'+'", "356224104838400", "'10.0.0.0/8'", "'3562*'"]),
        (
            "until",
            &["'01/02/2030'", "'30-05-31'", "'2030-02-30'", "20300531", "2030-05-31T12:00:00Z"],
        ),
    ];
    for (key, values) in wrong {
        for value in values {
            let run = waived(&bench, &format!("{key} = {value}"), "");
            assert_eq!(run.status, 2, "{value}");
            assert_has(&run.errors, &["lab.toml:4", &format!("`{key}` is not"), "write"]);
        }
    }
    assert_has(&waived(&bench, "", " --today tomorrow").errors, &["--today is not a day"]);
}
