//! Profiles and configs that users write, and the pages that are generated from the built-in ones.

mod lab;

use std::path::Path;

use lab::judged::{check, imstrace};
use lab::{Setup, case};

/// The example of the manual, so that it stays one that works.
fn manual_example(page: &str) -> String {
    let text = std::fs::read_to_string(Path::new("docs").join(page)).unwrap();
    text.split("```toml\n").nth(1).unwrap().split("```").next().unwrap().to_owned()
}

fn folder_with(name: &str, text: impl AsRef<[u8]>) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), text).unwrap();
    folder
}

fn path(folder: &tempfile::TempDir) -> &str {
    folder.path().to_str().unwrap()
}

fn error_of(arguments: &[&str]) -> String {
    let run =
        imstrace().args(["check", "samples/19.4.1-pass.pcap"]).args(arguments).assert().code(2);
    String::from_utf8(run.get_output().stderr.clone()).unwrap()
}

#[test]
fn new_case_is_one_toml_file() {
    let folder = folder_with("busy.toml", manual_example("profiles.md"));
    let mut script = case("19.1.3c").script(&Setup::default());
    script.at("sos 503 INVITE").start_line = "SIP/2.0 480 Temporarily Unavailable".into();
    let lacking = check(&script.pcap(), &["--profiles", path(&folder)]);
    assert_eq!(lacking.0[0].case, "acme/1");
    assert_eq!(
        lacking.failures().map(|failure| &*failure.check).collect::<Vec<_>>(),
        ["acme.priority"]
    );

    script.at("sos INVITE").add("Priority", "emergency");
    assert_eq!(check(&script.pcap(), &["--profiles", path(&folder)]).verdicts(), ["pass"]);
    assert_eq!(check(&script.pcap(), &[]).verdicts(), ["inconclusive"]);
}

#[test]
fn own_table_replaces_the_built_in_one_of_its_name() {
    let lenient = "table = \"amr\"\ntitle = \"Any codec\"\nreference = \"Our lab\"\n";
    let folder = folder_with("amr.toml", lenient);
    let capture = case("19.1.1").faulty_script(&Setup::default(), &lab::fault::NO_AMR).pcap();
    assert_eq!(check(&capture, &[]).verdicts(), ["fail"]);
    assert_eq!(check(&capture, &["--profiles", path(&folder)]).verdicts(), ["pass"]);
}

#[test]
fn mistake_in_a_profile_gets_file_line_and_suggestion() {
    let example = manual_example("profiles.md");
    for (right, wrong, suggestion) in [
        ("\"C.20\"", "\"C.2O\"", "did you mean `C.2"),
        ("access =", "acess =", "did you mean `access`?"),
        ("\"A7\"", "\"A77\"", "did you mean `A7`?"),
        ("\"ACK\"", "\"AKC\"", "ACK"),
        ("header.Priority", "Prioritty", "unknown field"),
        ("equals", "equal", "did you mean `equals`?"),
        ("amend.invite", "amend.invit", "did you mean `invite`?"),
    ] {
        let line = 1 + example[..example.find(right).unwrap()].matches('\n').count();
        let folder = folder_with("mine.toml", example.replacen(right, wrong, 1));
        let error = error_of(&["--profiles", path(&folder)]);
        assert!(
            error.contains(&format!("mine.toml:{line}:")) && error.contains(suggestion),
            "{error}"
        );
    }
}

#[test]
fn mistake_in_a_config_gets_file_line_and_suggestion() {
    for (text, suggestion) in [
        ("[ue]\nlocaton = true", "did you mean `location`?"),
        ("[lab]\nhome_domian = \"x\"", "did you mean `home_domain`?"),
        ("\n[timer]", "did you mean `timers`?"),
        ("[ue]\nlocation = \"yes\"", "true or false"),
        ("[timers]\ntolerance = \"2\"", "a number, without quotes"),
        ("[ue]\nlocation =\u{a0}true", "no-break space"),
        ("[lab]\nimei = \"12\"", "14 or 15 digits"),
        ("\ncampaign = [\"19.4.11\"]", "19.4.1"),
    ] {
        let folder = folder_with("lab.toml", text);
        let error = error_of(&["--config", &format!("{}/lab.toml", path(&folder))]);
        assert!(error.contains("lab.toml:2:") && error.contains(suggestion), "{error}");
    }
}

#[test]
fn config_opens_as_windows_saves_it() {
    let text = "\u{feff}[ue]\r\nlocation = false # indoors\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &utf16] {
        let folder = folder_with("lab.toml", bytes);
        let config = folder.path().join("lab.toml");
        imstrace()
            .args(["check", "samples/19.4.1-pass.pcap", "--config"])
            .arg(config)
            .assert()
            .code(1);
    }
}

#[test]
fn config_of_the_manual_opens() {
    let folder = folder_with("lab.toml", manual_example("config.md"));
    let config = folder.path().join("lab.toml");
    let run = imstrace().args(["check", "samples/11.6-pass.pcap", "--config"]).arg(config).assert();
    // The campaign has a case that this capture lacks.
    run.code(3);
}

#[test]
fn manual_names_every_key_of_the_config_and_every_predicate() {
    let listed = |wrong: &str| {
        let folder = folder_with("lab.toml", wrong);
        let error = error_of(&["--config", &format!("{}/lab.toml", path(&folder))]);
        let (_, choices) = error.split_once("choose from").unwrap_or_else(|| panic!("{error}"));
        let names = choices.split(',').map(|name| name.trim_matches([' ', '`', '\n', '.', ':']));
        names.map(str::to_owned).collect::<Vec<_>>()
    };
    let source = std::fs::read_to_string("src/profile/predicate.rs").unwrap();
    let rows = source.split("\npredicates! {").nth(1).unwrap().lines();
    let predicates = rows.filter_map(|row| row.split('"').nth(1)).map(str::to_owned).collect();
    for (page, names) in [
        ("docs/config.md", listed("ue.\"?\" = true")),
        ("docs/config.md", listed("lab.\"?\" = \"\"")),
        ("docs/profiles.md", predicates),
    ] {
        let text = std::fs::read_to_string(page).unwrap();
        let missing: Vec<_> =
            names.iter().filter(|name| !text.contains(&format!("`{name}`"))).collect();
        assert!(names.len() > 3 && missing.is_empty(), "{page} lacks {missing:?}");
    }
}

#[test]
fn generated_pages_are_current() {
    for (flag, page) in [("--markdown", "docs/cases.md"), ("--schema", "docs/profile.schema.json")]
    {
        let run = imstrace().args(["cases", flag]).assert().success();
        let is_current = run.get_output().stdout == std::fs::read(page).unwrap();
        assert!(is_current, "run `cargo run -- cases {flag} > {page}`");
    }
}

#[test]
fn cases_explains_a_case_and_a_check() {
    let output = |name: &str| {
        String::from_utf8(
            imstrace().args(["cases", name]).assert().success().get_output().stdout.clone(),
        )
        .unwrap()
    };
    let case = output("10.9");
    assert!(case.contains("offer.evs") && case.contains("TS 34.229-1 A.2.1"), "{case}");
    assert!(!case.contains("invite.preferred-identity"), "a row for registered calls is listed");
    let check = output("invite.from.anonymous");
    assert!(check.contains("34.229-1/19.4.1") && !check.contains("34.229-1/19.1.1"), "{check}");
    assert!(case.lines().chain(check.lines()).all(|line| line.chars().count() <= 100));
}

#[test]
fn source_holds_no_case_number_outside_examples_and_tests() {
    fn visit(folder: &Path, numbers: &[&str]) {
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.file_stem().is_some_and(|stem| stem == "tests") {
                continue;
            } else if path.is_dir() {
                visit(&path, numbers);
                continue;
            }
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text
                .split("#[cfg(test)]")
                .flat_map(|it| it.split("#[cfg(all(test,"))
                .next()
                .unwrap();
            for line in
                code.lines().filter(|line| !line.contains("imstrace ") && !line.contains("//"))
            {
                let mut words = line.split(|c: char| !c.is_alphanumeric() && c != '.');
                assert!(!words.any(|word| numbers.contains(&word)), "{}: {line}", path.display());
            }
        }
    }
    visit(Path::new("src"), &lab::CASES.each_ref().map(|case| case.number));
}
