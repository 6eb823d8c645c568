//! `imstrace flow`

use std::time::Duration;

use super::*;

/// The lines with arrows, with runs of one character and of spaces shortened.
fn rungs(ladder: &str) -> Vec<String> {
    let squeeze = |line: &str| {
        let mut characters: Vec<_> = line.trim().chars().collect();
        characters.dedup_by(|a, b| a == b && " ─═·".contains(*a));
        String::from_iter(characters)
    };
    ladder.lines().filter(|line| line.contains('│')).map(squeeze).collect()
}

#[test]
fn ladder_shows_steps_protection_repeats_missing_steps_and_findings() {
    let (bench, mut call) = (Bench::new(), script("11.6", 1, &[lab::fault::NO_RECV_INFO]));
    call.remove("sos ACK");
    call.repeat("sos 200 INVITE", 0.5);
    bench.write("call.pcap", call.pcap());
    let run = bench.run("flow call.pcap");
    assert_eq!(run.status, 0);
    assert_fits(&run.out);
    let rungs = rungs(&run.out).join("\n");
    assert!(rungs.starts_with("0.000 1 │─ REGISTER ─>│ 1 UDP\n"), "{rungs}");
    assert_has(
        &rungs,
        &[
            "13 12 │═ INVITE urn:service:sos.ecall.automatic ═>│ 4 ESP/UDP",
            "│<═ 200 OK (INVITE), again ═│",
            "\n14 │· ACK, missing ·>│\n",
        ],
    );
    let mut lines = run.out.lines().skip_while(|line| !line.contains("═ INVITE urn"));
    assert_has(lines.nth(1).unwrap(), &["fail", "Recv-Info"]);
}

#[test]
fn filters_choose_phone_call_and_time() {
    let (bench, first) = (Bench::new(), script("19.3.3", 1, &[]));
    let mut capture = first.capture(&lab::Wire::default());
    capture
        .merge(script("19.4.1", 2, &[]).capture(&lab::Wire::default()), Duration::from_secs(100));
    bench.write("two.pcap", capture.pcap());
    let count = |filter: &str| rungs(&bench.run(&format!("flow two.pcap {filter}")).out).len();
    assert_eq!(count("--ue 00101000-000002-0"), 7);
    assert_eq!(count("--from 100"), 7);
    assert_eq!(count("--from 2026-03-02T10:01:40+01:00"), 7);
    assert_eq!(count("--to 2026-03-02T09:01:00"), first.messages.len());
    assert_eq!(count("--from 0 --to 0"), 1);
    assert_eq!(
        count(&format!("--call-id {}", &first.get("call INVITE").header("Call-ID")[..10])),
        3
    );
    assert_eq!(bench.run("flow two.pcap --call-id none").status, 3);
    assert_eq!(bench.run("flow two.pcap --from noon").status, 2);
    assert_eq!(bench.run("flow two.pcap --from 2 --to 1").status, 2);
}

#[test]
fn sip_between_proxies_gets_a_ladder_too() {
    let (bench, mut call) = (Bench::new(), script("19.4.1", 1, &[]));
    for message in &mut call.messages {
        message.add("Via", "SIP/2.0/UDP 192.0.2.77;branch=z9hG4bKearlier");
    }
    call.at("sos INVITE").replace_in("Contact", "10.0.0.9", "192.0.2.77");
    bench.write("core.pcap", call.pcap());
    let ladder = bench.run("flow core.pcap").out;
    assert!(
        ladder.starts_with("Messages on no phone's own leg\n  A         10.0.0.9\n"),
        "{ladder}"
    );
    assert_eq!(rungs(&ladder).len(), call.messages.len());
    assert_eq!(rungs(&ladder)[0], "0.000 1 │─>│ INVITE urn:service:sos 1 UDP");
    assert_fits(&ladder);
    let page = bench.run("flow core.pcap --format html").out;
    assert_has(&page, &["<b>10.0.0.9</b><b>192.0.2.10</b>", "branch=z9hG4bKearlier"]);
}

#[test]
fn page_has_every_rung_of_any_input_with_its_message() {
    let bench = Bench::new();
    let mut two = script("12.12", 1, &[]).capture(&lab::Wire::default());
    two.merge(script("19.4.1", 2, &[]).capture(&lab::Wire::default()), Duration::from_secs(100));
    bench.write("two.pcap", two.pcap());
    bench.write("call.nmf", lab::logs::nemo(&script("12.12", 1, &[])));
    bench.write("attach.pcap", include_bytes!("../../samples/19.4.1-attach-fail.pcap"));
    for (input, parts) in [
        ("two.pcap", &["href=\"#ladder-2\"", "34.229-1/19.4.1", "Security-Verify: "][..]),
        ("call.nmf", &["<span>Line</span>", "<h3>SDP</h3>"]),
        ("attach.pcap", &["establishment cause: emergency", "<code>attach.type</code>"]),
    ] {
        let run = bench.run(&format!("flow {input} -o new/ladder.html"));
        assert_eq!((run.status, &*run.out), (0, ""), "{}", run.errors);
        bench.run(&format!("flow {input} -o ladder.txt"));
        let (page, text) = (bench.read("new/ladder.html"), bench.read("ladder.txt"));
        assert_eq!(text, bench.run(&format!("flow {input}")).out);
        assert_eq!(page.matches("<pre>").count(), rungs(&text).len(), "{input}");
        assert_has(&page, parts);
    }
}

#[test]
fn page_says_why_it_is_empty_and_replaces_no_input() {
    let bench = Bench::new();
    let mut cut = script("19.4.1", 1, &[]).capture(&lab::Wire::default());
    cut.snap(60);
    bench.write("cut.pcap", cut.pcap());
    assert_eq!(bench.run("flow cut.pcap --call-id none -o l.html").status, 3);
    assert_has(&bench.read("l.html"), &["There is no message to show.", "tcpdump -s 0"]);
    assert_has(&bench.run("flow pass.pcap -o l.json").errors, &[".html or .txt"]);
    assert_eq!(bench.run("flow pass.pcap --format html -o pass.pcap").status, 2);
    assert_eq!(bench.run("check pass.pcap").status, 0);
}

#[test]
fn page_keeps_hostile_text_inert_and_can_be_redacted() {
    let bench = hostile::bench();
    let page = bench.run("flow hostile.pcap --format html").out;
    let main = &page[page.find("<main>").unwrap()..page.find("</main>").unwrap()];
    assert_has(main, &["&lt;script&gt;document.title", r"\x1b[2J"]);
    assert!(
        ["<script", "<img", "<i>", "<!--", "\x1b", "\u{202e}"].iter().all(|it| !main.contains(it))
    );

    bench.write("ecall.pcap", script("11.6", 1, &[lab::fault::NO_RECV_INFO]).pcap());
    let [plain, redacted] = ["", " --redact"]
        .map(|more| bench.run(&format!("flow ecall.pcap --format html{more}")).out);
    for value in ["00101000-000001-0", "999100000001", "10.0.0.9", "imstrace-lab"] {
        assert!(plain.contains(value) && !redacted.contains(value), "{value}");
    }
    assert_eq!(plain.matches("<pre>").count(), redacted.matches("<pre>").count());
}

#[test]
fn sip_between_nodes_in_a_log_without_addresses_has_a_ladder() {
    let (bench, mut call) = (Bench::new(), script("19.4.1", 1, &[]));
    let invite = call.at("sos INVITE");
    invite.headers.insert(0, ("Via".into(), "SIP/2.0/UDP 192.0.2.10;branch=z9hG4bKp".into()));
    invite.add("Record-Route", "<sip:192.0.2.10;lr>").add("P-Asserted-Identity", "<tel:+1>");
    invite.add("P-Charging-Vector", "icid-value=1");
    bench.write("core.txt", invite.bytes());
    assert_has(&bench.run("flow core.txt").out, &["requester", "responder", "INVITE"]);
}
