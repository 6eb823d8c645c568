//! Where reports go.

use std::process::Stdio;

use super::*;

#[test]
fn each_file_holds_what_its_format_prints() {
    let bench = Bench::new();
    for ((format, _), file) in FORMATS.iter().zip(bench.all_formats("check fail.pcap")) {
        let run = bench.run(&format!("check fail.pcap --format {format}"));
        assert_eq!((run.status, run.out), (1, file), "{format}");
    }
}

#[test]
fn formats_pair_up_with_outputs_and_text_goes_to_stdout() {
    let bench = Bench::new();
    let run = bench.run("check pass.pcap --format json -o a --format junit -o b");
    assert!(run.out.starts_with("PASS") && run.errors.is_empty());
    assert!(bench.read("a").starts_with('{') && bench.read("b").starts_with("<?xml"));
    assert_eq!(bench.run("check pass.pcap -q -o c.JSON").out, "");
    assert_eq!(bench.run("check pass.pcap --format json -o -").out, bench.read("c.JSON"));
    assert!(bench.run("check pass.pcap --format md -o d.xml -o d.html").out.starts_with("# "));
    assert_has(&bench.run("check pass.pcap --format json -o e.html").errors, &["e.html gets json"]);
}

#[test]
fn what_cannot_or_must_not_be_written_is_refused_and_nothing_changes() {
    let bench = Bench::new();
    bench.write("lab.toml", "keys = ['keys.txt']");
    bench.write("keys.txt", "");
    bench.run("check pass.pcap -o old.json");
    fs::hard_link(bench.path("pass.pcap"), bench.path("twin.json")).unwrap();
    let contents =
        || ["pass.pcap", "lab.toml", "old.json"].map(|it| fs::read(bench.path(it)).unwrap());
    let before = contents();
    for (arguments, cause) in [
        ("--format json -o ./pass.pcap", "this run reads that file"),
        ("--config lab.toml --format json -o lab.toml", "this run reads that file"),
        ("--config lab.toml -o keys.txt", "this run reads that file"),
        ("--baseline old.json -o old.json", "this run reads that file"),
        #[cfg(unix)]
        ("-o twin.json", "this run reads that file"),
        ("-o old.json -o pass.pcap/r.html", "in which you can create files"),
        ("-o old.json -o ./old.json", "two reports would go to"),
        ("--format json -o .", "it is a folder"),
        ("-o report.pdf", "cannot tell the format"),
        ("--format json --format html", "one --output for each"),
    ] {
        let run = bench.run(&format!("check fail.pcap pass.pcap {arguments}"));
        assert_eq!((run.status, &*run.out), (2, ""), "{arguments}");
        assert_has(&run.errors, &[cause, "help: "]);
    }
    assert_eq!(contents(), before);
}

#[cfg(target_os = "linux")]
#[test]
fn full_disk_is_an_error_and_the_other_reports_are_still_written() {
    let bench = Bench::new();
    let run = bench.run("check pass.pcap --format json -o /dev/full --format json -o r.json");
    assert_eq!(run.status, 2);
    assert_has(&run.errors, &["cannot write /dev/full"]);
    assert_has(&bench.read("r.json"), &["\"pass\""]);
}

#[test]
fn closed_pipe_is_quiet_and_keeps_the_exit_status() {
    let bench = Bench::new();
    let checks = FORMATS.map(|(format, _)| (format!("check fail.pcap --format {format}"), 1));
    let others = ["flow fail.pcap", "man", "completions bash"].map(|it| (it.to_owned(), 0));
    for (arguments, status) in checks.into_iter().chain(others) {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output =
            bench.command(&arguments).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert_eq!((output.status.code(), &*output.stderr), (Some(status), &[][..]), "{arguments}");
    }
}

#[test]
fn colour_needs_a_terminal_or_a_request_and_never_reaches_a_file() {
    let bench = Bench::new();
    let plain = bench.run("check fail.pcap").out;
    let coloured = bench.run("check fail.pcap --color always -o r.txt").out;
    assert!(!plain.contains('\x1b') && coloured.starts_with("\x1b[1;31mFAIL"));
    assert_eq!(anstream::adapter::strip_str(&coloured).to_string(), plain);
    assert_eq!(bench.read("r.txt"), plain);
}

#[test]
fn unreadable_input_is_named_on_stderr_and_in_every_report() {
    let bench = Bench::new();
    for (format, _) in FORMATS {
        let run = bench.run(&format!("check pass.pcap absent.pcap --format {format}"));
        assert_eq!(run.status, 2);
        assert!(run.errors.starts_with("error: absent.pcap: "), "{}", run.errors);
        assert_has(&run.out, &["absent.pcap", "19.4.1"]);
    }
}

#[test]
fn reports_in_the_archive_are_not_taken_for_captures() {
    let bench = Bench::new();
    bench.write("ecall.pcap", script("11.6", 3, &[lab::fault::MANUAL_URN]).pcap());
    let results = |[_, json, ..]: [String; 5]| {
        serde_json::from_str::<Value>(&json).unwrap()["results"].take()
    };
    let first = results(bench.all_formats("check . --with-messages"));
    assert_eq!(results(bench.all_formats("check . --with-messages")), first);
}

#[test]
fn every_command_has_examples_completions_and_a_section_of_the_manual() {
    let bench = Bench::new();
    let (help, manual) = (bench.run("--help").out, bench.run("man").out);
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<_> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"merge"), "{help}");
    for command in commands.into_iter().filter(|command| *command != "help") {
        let help = bench.run(&format!("{command} --help")).out;
        assert_has(&help, &["Examples:", &format!("imstrace {command}")]);
        assert_has(&manual, &[&format!(".SH \"IMSTRACE {}\"", command.to_uppercase())]);
    }
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert_has(&bench.run(&format!("completions {shell}")).out, &["baseline", "call-id"]);
    }
}
