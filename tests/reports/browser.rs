//! The HTML report in headless Chromium.

use std::io::Write;
use std::time::Duration;

use super::*;

/// The document once its scripts have run; `None` if there is no browser.
fn render(bench: &Bench, page: &str) -> Option<String> {
    let is_there = |name: &&str| Command::new(name).arg("--version").output().is_ok();
    let Some(browser) =
        ["chromium", "chromium-browser", "google-chrome"].into_iter().find(is_there)
    else {
        assert!(std::env::var_os("IMSTRACE_TEST_TOOLS").is_none(), "Chromium is not installed");
        // Past the test harness, which would swallow it.
        std::io::stderr().write_all(b"SKIPPED: Chromium is not installed\n").unwrap();
        return None;
    };
    let output = assert_cmd::Command::new(browser)
        .args(["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"])
        .args(["--host-resolver-rules=MAP * ~NOTFOUND", "--virtual-time-budget=5000", "--dump-dom"])
        .arg(format!("--user-data-dir={}", bench.path("browser").display()))
        // The least that it allows. The scenario narrows the page further.
        .args(page.starts_with("narrow").then_some("--window-size=500,900"))
        .arg(format!("file://{}", bench.path(page).display()))
        .timeout(Duration::from_secs(180))
        .unwrap();
    Some(String::from_utf8(output.stdout).unwrap())
}

/// Runs a scenario of `browser.js` on `r.html`. The page loses its content security policy, so
/// that the scenario can run, and so that the policy is not what keeps hostile text inert.
fn play(bench: &Bench, scenario: &str) {
    let page = bench.read("r.html").replacen("Content-Security-Policy", "x", 1);
    let script = include_str!("browser.js").replace("</script", "<\\/script");
    let name = format!("{scenario}.html");
    bench.write(&name, format!("{page}<script>{script}\nplay({scenario});</script>"));
    if let Some(document) = render(bench, &name) {
        let outcome = document.split("data-outcome=\"").nth(1).and_then(|it| it.split('"').next());
        assert_eq!(outcome, Some("done"));
    }
}

#[test]
fn lone_attempt_opens_at_its_offending_line_under_the_pages_own_policy() {
    let bench = Bench::new();
    bench.run("check fail.pcap -o r.html");
    assert!(
        !["src=", "href=\"http", "url(", "@import"]
            .iter()
            .any(|it| bench.read("r.html").contains(it))
    );
    if let Some(document) = render(&bench, "r.html") {
        assert_has(
            &document,
            &[r#"<div class="offending fail chosen"><span class="name">Via:</span>"#],
        );
        assert!(!document.contains("id=\"plain\""));
    }
}

#[test]
fn filters_clicks_and_keys_lead_to_the_finding() {
    let (bench, mut call) = (Bench::new(), script("11.6", 3, &[lab::fault::NO_RECV_INFO]));
    call.remove("sos ACK");
    call.repeat("sos 200 INVITE", 0.5);
    bench.write("ecall.pcap", call.pcap());
    bench.run("check pass.pcap fail.pcap ecall.pcap -o r.html");
    play(&bench, "postMortem");
}

#[test]
fn at_420_pixels_titles_times_and_results_stay_in_view() {
    let bench = Bench::new();
    bench.write("ecall.pcap", script("11.6", 3, &[lab::fault::NO_RECV_INFO]).pcap());
    bench.run("check pass.pcap fail.pcap ecall.pcap -o r.html");
    play(&bench, "narrowScreen");
    bench.run("flow ecall.pcap -o r.html");
    play(&bench, "narrowLadder");
}

#[test]
fn hostile_text_stays_text_in_every_view() {
    let bench = hostile::bench();
    bench.run("check hostile.pcap -o r.html");
    play(&bench, "hostileText");
}

#[test]
fn thousand_attempts_are_listed_a_page_at_a_time() {
    // Copies of one result, since a debug build takes its time to judge a thousand.
    let bench = Bench::new();
    let one =
        bench.run("check pass.pcap --with-messages --format json").json()["results"][0].take();
    let one = one.to_string();
    let copies = (1..=1000).map(|phone| one.replace("-000001-", &format!("-{phone:06}-")));
    let results = copies.collect::<Vec<_>>().join(",");
    let captures = r#"[{"name": "pass.pcap"}]"#;
    bench.write(
        "r.json",
        format!(r#"{{"schema": 1, "captures": {captures}, "results": [{results}]}}"#),
    );
    bench.run("merge r.json -q -o r.html");
    play(&bench, "thousandAttempts");
}

#[test]
fn calls_are_sorted_and_filtered_and_open_their_ladders() {
    let bench = Bench::new();
    bench.write("drive.nmf", lab::drive_test::nemo_log());
    bench.run("accept drive.nmf -o r.html");
    play(&bench, "driveTest");
}
