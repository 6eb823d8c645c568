//! Text from a capture stays text.

use super::*;

const HOSTILE: &str = "</script><script>document.title='owned'</script><img src=x onerror=alert(1)>\
    ]]><!-- |a|b| ``` [x](http://e.example) \x1b[2J\x07\u{9b}\u{202e} &amp; ~~";

/// `hostile.pcap` has it in an offending header, the user agent, a reason phrase, a Call-ID and a body.
pub fn bench() -> Bench {
    let (bench, mut script) = (Bench::new(), script("19.4.1", 1, &[]));
    let call_id = script.get("sos INVITE").header("Call-ID").to_owned();
    script.substitute_from("sos INVITE", &call_id, "<b>\x1b[2J|]]>");
    script.substitute_from("sos 180 INVITE", "Ringing", "<i>\x1b[2J|]]>");
    let invite = script.at("sos INVITE");
    invite.set("User-Agent", HOSTILE).set("Geolocation-Routing", HOSTILE);
    invite.replace_in_body("GPS", "&lt;script>\u{202e}");
    let mut bytes = script.pcap();
    // Invalid UTF-8, of the same length.
    while let Some(at) = bytes.windows(7).position(|window| window == b"amp; ~~") {
        bytes[at + 5..at + 7].copy_from_slice(b"\xff\xc0");
    }
    bench.write("hostile.pcap", bytes);
    bench
}

fn report(arguments: &str) -> String {
    let run = bench().run(&format!("{arguments} hostile.pcap"));
    let active = |c: char| c.is_control() && c != '\n' || c == '\u{202e}';
    assert!(
        !run.out.contains(active) && !run.errors.contains(active),
        "{}",
        run.out.escape_debug()
    );
    run.out
}

#[test]
fn in_a_terminal_controls_are_spelled_out() {
    for command in ["check", "check --verbose", "flow", "flow --verbose"] {
        let text = report(command);
        assert_has(&text, &[r"\x1b[2J\x07\u{9b}\u{202e}", "\u{fffd}", "invite.location.routing"]);
        assert_fits(&text);
    }
}

#[test]
fn in_json_the_value_survives() {
    let report: Value = serde_json::from_str(&report("check --format json")).unwrap();
    let agent = report["results"][0]["phone"]["user_agent"].as_str().unwrap();
    assert_eq!(agent, HOSTILE.replace("~~", "\u{fffd}\u{fffd}"));
}

#[test]
fn in_junit_it_makes_no_element() {
    let xml = report("check --format junit");
    let (elements, text) = parse_xml(&xml);
    assert_eq!(elements, ["testsuites", "testsuite", "testcase", "failure", "system-out"]);
    assert!(!xml.contains("]]>"));
    assert_has(&text, &["<script>document.title='owned'</script>", "]]>"]);
}

#[test]
fn in_markdown_it_stays_in_its_fence_and_cell() {
    let bench = bench();
    // Only the name of a capture or a phone reaches a table.
    let name = if cfg!(unix) { "<b>|`[x](y).pcap" } else { "`[x](y).pcap" };
    fs::rename(bench.path("hostile.pcap"), bench.path(name)).unwrap();
    let text = bench.run(&format!("check {name} --format markdown --verbose")).out;
    let mut fence = None;
    for line in text.lines() {
        match fence {
            Some(open) if line.trim_start().starts_with(open) => fence = None,
            Some(_) => {}
            None if line.starts_with("```") => fence = Some(line.trim_end_matches("text")),
            None => {
                let bare = ["\\|", "\\`", "\\["]
                    .iter()
                    .fold(line.to_owned(), |it, sign| it.replace(sign, ""));
                assert!(!bare.contains(['<', '`', '[']), "{line}");
                assert!(matches!(bare.matches('|').count(), 0 | 6), "{line}");
            }
        }
    }
    assert!(fence.is_none() && !text.contains('\x1b'));
    assert_has(&text, &["````text", "<script>"]);
}

#[test]
fn in_html_it_opens_no_tag() {
    let html = report("check --format html");
    assert_eq!((html.matches("<script").count(), html.matches("</script").count()), (2, 2));
    assert!(!["<img", "<!--", "<i>"].iter().any(|tag| html.contains(tag)));
    assert_has(&html, &["&lt;script&gt;", r"\u003cscript>", "default-src 'none'"]);
}
