//! What people type is taken, or explained.

use super::*;

#[test]
fn a_bare_file_a_pattern_a_list_and_a_new_folder_are_taken() {
    let bench = Bench::new();
    assert_eq!(bench.run("fail.pcap").out, bench.run("check fail.pcap").out);
    assert_has(&bench.run("chekc pass.pcap").errors, &["unrecognized subcommand"]);
    let run = bench.run("*.pcap --case 19.4.1,10.9 -o new/er/r.json");
    assert_has(&run.out, &["1 failed", "1 inconclusive", "1 passed"]);
    assert_has(&bench.read("new/er/r.json"), &["fail.pcap", "pass.pcap", "34.229-5/10.9"]);
    let run = bench.run("check *.pcapng");
    assert_eq!(run.status, 2);
    assert_has(&run.errors, &["*.pcapng"]);
}

#[test]
fn a_config_is_explained_where_it_was_not_meant_so() {
    let bench = Bench::new();
    for (config, status, words) in [
        ("[lab]\nemergency_numbers = [112, '000']", 0, ""),
        ("[lab]\nemergency_numbers = [112, 000]", 2, "put it in quotes"),
        ("[lab]\nemergency_numbers = [08, 112]", 2, "put it in quotes"),
        ("[lab]\nhome_domain = [1]", 2, "write a string"),
        ("[[sim]]\nk = 465b5ce8", 2, "write a string, in quotes"),
        ("sim = ['465b5ce8']", 2, "write a table: [[sim]]"),
        ("[sim]\nk = '465b5ce8'", 2, "write [[sim]], with two brackets"),
        ("[ue]\ncampaign = ['11.6']", 2, "move it to the top"),
        ("campaign = [19.4.1]", 2, "in quotes"),
        (r#"keys = ["C:\Users\lab\esp_sa"]"#, 2, "single quotes"),
        (r#"keys = ["C:\lab\esp_sa"]"#, 2, "single quotes"),
        (r#"keys = ["C:\temp\new"]"#, 2, "single quotes"),
        ("[[waiver]]\ncheck = 'invite.via.rprot'\nreason = 'r'", 0, "mean `invite.via.rport`"),
        ("[[waiver]]\ncheck = 'sequence.timer'\nreason = 'r'", 0, ""),
        ("[thresholds]\nsetup_success = 0.995", 0, "for 99.5 %, write 99.5"),
        ("[thresholds]\ndrop_rate = 0.5", 0, ""),
    ] {
        bench.write("lab.toml", config);
        let run = bench.run("check pass.pcap --config lab.toml");
        assert_eq!((run.status, run.errors.is_empty()), (status, words.is_empty()), "{config}");
        assert_has(&run.errors, &[words]);
    }
}

#[test]
fn a_key_in_place_of_a_key_file_is_not_printed() {
    let bench = Bench::new();
    let key = "000102030405060708090a0b0c0d0e0f";
    let pairs = Vec::from_iter((0..16).map(|at| &key[2 * at..][..2])).join(":");
    for typed in [key, &format!("0x{key}"), &format!("k={key}"), &pairs] {
        let run = bench.run(&format!("check pass.pcap --keys {typed}"));
        assert!(run.errors.contains("--k HEX") && !run.errors.contains("0f"), "{}", run.errors);
    }
    assert_has(&bench.run("check pass.pcap --keys 2026-12-01.keys").errors, &["2026-12-01.keys"]);
}

#[test]
fn a_key_without_its_option_is_not_printed() {
    let (bench, key) = (Bench::new(), "000102030405060708090a0b0c0d0e0f");
    for command in ["check pass.pcap", "flow pass.pcap", "accept pass.pcap", ""] {
        let run = bench.run(format!("{command} --k {key} {key}").trim());
        assert_eq!((run.status, run.out.as_str()), (2, ""));
        assert!(run.errors.contains("--opc") && !run.errors.contains("0f"), "{}", run.errors);
    }
    assert_eq!(bench.run(&format!("check pass.pcap --k {key} --opc {key}")).status, 0);
}

#[test]
fn case_numbers_need_no_quotes_and_key_files_may_be_a_pattern() {
    let bench = Bench::new();
    bench.write("lab.toml", "campaign = [11.6, 10.10, '19.4.1']");
    let json = bench.run("check pass.pcap --config lab.toml --format json").json();
    let cases = Vec::from_iter((0..3).map(|at| json["campaign"][at]["case"].clone()));
    assert_eq!(cases, ["34.229-1/19.4.1", "34.229-5/10.10", "34.229-5/11.6"]);
    bench.write("a.esp_sa", "no keys");
    assert_has(&bench.run("check pass.pcap --keys *.esp_sa").errors, &["a.esp_sa"]);
    assert_has(&bench.run("cases 11.6,10.9").errors, &["`; `imstrace cases`"]);
}

#[test]
fn the_wrong_part_and_a_legacy_code_page_are_named() {
    let bench = Bench::new();
    assert_has(&bench.run("check pass.pcap --case 34.229-1/10.9").errors, &["`34.229-5/10.9`"]);
    let report = bench.run("check fail.pcap --format json").out;
    let (head, tail) = report.split_once("fail.pcap").unwrap();
    bench.write("old.json", [head.as_bytes(), b"f\xe4il.pcap", tail.as_bytes()].concat());
    assert_has(&bench.run("check fail.pcap --baseline old.json").errors, &["code page"]);
}

#[test]
fn nothing_to_judge_says_what_is_there_and_what_judges_it() {
    let bench = Bench::new();
    bench.write("call.pcap", script("12.12", 1, &[]).pcap());
    let run = bench.run("check call.pcap");
    let words = Vec::from_iter(run.out.split_whitespace()).join(" ");
    assert_eq!(run.status, 3);
    assert_has(
        &words,
        &["1 registration, 1 ordinary call, no emergency call", "--suite all", "accept"],
    );
    assert_has(&bench.run("check fail.pcap").out, &["  1 of "]);
}

#[test]
fn options_may_come_first_and_lists_may_be_loose() {
    let bench = Bench::new();
    let plain = bench.run("check fail.pcap --case 19.4.1").out;
    for typed in [
        "--case 19.4.1 fail.pcap",
        "--case=19.4.1, -j1 -o r.xml fail.pcap",
        "--case 19.4.1 --color never check fail.pcap",
    ] {
        assert_eq!(bench.run(typed).out, plain, "{typed}");
    }
    let mut loose = bench.command("check fail.pcap");
    let loose = loose.args(["--case", "19.4.1, 10.9,", "--suite", "calls, emergency,"]).output();
    let tidy = bench.run("check fail.pcap --case 19.4.1,10.9 --suite calls,emergency");
    assert_eq!(loose.unwrap().stdout, tidy.out.as_bytes());
    assert_eq!(bench.run("check pass.pcap --case ,").status, 2);
    assert_has(&bench.run("--help pass.pcap").out, &["Commands:"]);
}

#[test]
fn every_command_warns_of_the_config() {
    let bench = Bench::new();
    bench.write("lab.toml", "[[waiver]]\ncheck = 'invite.via.rprot'\nreason = 'r'");
    for command in ["check", "accept", "flow", "messages", "export -o out.pcapng"] {
        let run = bench.run(&format!("{command} pass.pcap --config lab.toml"));
        assert_eq!(run.errors.matches("mean `invite.via.rport`").count(), 1, "{command}");
    }
}

#[test]
fn a_file_in_place_of_a_folder_and_a_filter_that_takes_nothing_are_named() {
    let bench = Bench::new();
    assert_has(&bench.run("pass.pcap -o fail.pcap/a/r.html").errors, &["fail.pcap is no folder"]);
    assert_has(&bench.run("flow pass.pcap --call-id zzz").errors, &["the options select none"]);
}
