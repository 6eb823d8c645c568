//! Text follows a narrow terminal, and nothing else does.

use super::*;

/// Runs in a terminal of `columns`, which util-linux's `script` provides.
fn in_terminal(bench: &Bench, columns: usize, environment: &str, arguments: &str) -> String {
    let binary = env!("CARGO_BIN_EXE_imstrace");
    let line =
        format!("stty rows 24 cols {columns}; env -u COLUMNS {environment} '{binary}' {arguments}");
    let mut script = Command::new("script");
    let script = script.args(["-qc", &line, "/dev/null"]).env("NO_COLOR", "1");
    let output = script.current_dir(bench.path("")).output().expect("`script` is installed");
    String::from_utf8(output.stdout).unwrap().replace('\r', "")
}

fn widest(text: &str) -> usize {
    text.lines().map(unicode_width::UnicodeWidthStr::width).max().unwrap_or(0)
}

#[test]
fn every_command_fits_and_keeps_what_matters() {
    let bench = hostile::bench();
    (3..9).for_each(|it| bench.write(&format!("more/{it}.pcap"), script("19.4.1", it, &[]).pcap()));
    bench.write("drive.nmf", lab::drive_test::nemo_log());
    for (arguments, parts) in [
        ("check fail.pcap hostile.pcap", &["invite.via.rport", "not observed", "200 (BYE)"][..]),
        ("check more fail.pcap", &["more/8.pcap", "00101000-000008-0", "invite.via.rport"]),
        ("accept drive.nmf", &["Drop rate", "3.6 %", "rejected"]),
        ("flow hostile.pcap -v", &["ACK", "invite.location.routing"]),
        ("cases", &["34.229-5/11.6"]),
        ("cases 19.4.1", &["invite.from.anonymous"]),
        ("check pass.pcap --case 99.9 --color never", &["error:", "99.9"]),
        ("check pass.pcap --there-is-no-such-option", &["error:"]),
    ] {
        for columns in [40, 60, 80] {
            let text = in_terminal(&bench, columns, "", arguments);
            assert!(widest(&text) <= columns, "{arguments} in {columns} columns:\n{text}");
            assert_has(&text, parts);
        }
    }
}

#[test]
fn headings_of_messages_are_folded_and_the_messages_are_not() {
    let bench = Bench::new();
    let split = |text: String| -> (Vec<_>, Vec<_>) {
        text.lines().map(str::to_owned).partition(|line| line.starts_with('#'))
    };
    let (headings, messages) = split(in_terminal(&bench, 40, "", "messages pass.pcap"));
    assert!(widest(&headings.join("\n")) <= 40 && headings.len() > 7);
    assert_eq!(messages, split(bench.run("messages pass.pcap").out).1);
}

#[test]
fn columns_outranks_the_terminal_and_pipes_and_files_follow_neither() {
    let bench = Bench::new();
    let piped = bench.run("check fail.pcap").out;
    assert_eq!(in_terminal(&bench, 200, "", "check fail.pcap"), piped);
    assert_eq!(in_terminal(&bench, 50, "COLUMNS=50", "check fail.pcap | cat"), piped);
    let narrow = in_terminal(&bench, 50, "COLUMNS=wide", "check fail.pcap -o r.txt");
    assert!(widest(&narrow) <= 50 && bench.read("r.txt") == piped);
    assert_eq!(in_terminal(&bench, 200, "COLUMNS=50", "check fail.pcap"), narrow);
    assert_eq!(widest(&in_terminal(&bench, 3, "", "flow fail.pcap")), 40);
}

#[test]
fn narrowest_ladder_still_tells_an_emergency_call() {
    let bench = Bench::new();
    bench.write("ecall.pcap", script("11.6", 1, &[]).pcap());
    assert_has(&in_terminal(&bench, 40, "", "flow ecall.pcap"), &["INVITE …sos.ecall"]);
}
