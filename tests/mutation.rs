//! A short, seeded mutation of every kind of input, from the seeds of the fuzz targets.
//!
//! `MUTATION_SEED` chooses other mutants. What `tests/fuzz` finds becomes a test beside its cause.

mod lab;

use std::fs;
use std::path::Path;

use fastrand::Rng;
use imstrace::{Checker, Options};
use lab::judged::{assert_accounted_for, folder_of, imstrace};
use lab::seeds::seeds;
use lab::{Message, Setup};

const TELLING: [&[u8]; 14] = [
    b"\0",
    b"\xff\xff\xff\xff",
    b"\r\n",
    b"\r\n\r\n",
    b"\r\n ",
    b"\"",
    b"<",
    b">",
    b";",
    b"%",
    b"--",
    b"99999999999999999999",
    "\u{e9}\u{202e}".as_bytes(),
    b"\x1b[2J",
];

fn rng() -> Rng {
    Rng::with_seed(std::env::var("MUTATION_SEED").map_or(1, |seed| seed.parse().unwrap()))
}

/// One of the seeds, with a few bytes overwritten, inserted, removed, or taken from another.
fn mutant(rng: &mut Rng, seeds: &[Vec<u8>], keeps_length: bool) -> Vec<u8> {
    let mut bytes = rng.choice(seeds).unwrap().clone();
    for _ in 0..rng.usize(1..8) {
        let other = rng.choice(seeds).unwrap();
        let (at, from) = (rng.usize(..=bytes.len()), rng.usize(..=other.len()));
        let new = match rng.u8(..4) {
            0 => vec![rng.u8(..)],
            1 => other[from..other.len().min(from + rng.usize(..60))].to_vec(),
            _ => rng.choice(TELLING).unwrap().to_vec(),
        };
        let removed = if keeps_length { new.len() } else { rng.usize(..2) * rng.usize(..30) };
        bytes.splice(at..bytes.len().min(at + removed), new);
    }
    bytes
}

/// Every input is accounted for, every report is written, and a terminal can show them all.
fn assert_survives(files: &[Vec<u8>]) {
    let (inputs, reports) = (folder_of(files), tempfile::tempdir().unwrap());
    let mut check = imstrace();
    check.current_dir(reports.path()).arg("check").arg(inputs.path()).arg("--verbose");
    for keys in ["G.19.1-wifi.esp_sa", "G.19.1-wifi.ikev2"] {
        check.arg("--keys").arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("samples").join(keys));
    }
    let names = ["r.json", "r.xml", "r.html", "r.md", "r.txt"];
    let output = check.args(names.iter().flat_map(|name| ["-o", name])).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(matches!(output.status.code(), Some(0..=3)), "{}: {errors}", output.status);

    let texts = names.map(|name| fs::read_to_string(reports.path().join(name)).expect(&errors));
    assert!(texts.iter().all(|text| !text.contains(['\x1b', '\0', '\u{202e}'])));
    let report: serde_json::Value = serde_json::from_str(&texts[0]).unwrap();
    let captures = report["captures"].as_array().unwrap();
    // An archive gives one for each of its members.
    for name in (0..files.len()).map(lab::judged::file_name) {
        assert!(captures.iter().any(|it| it["name"].as_str().unwrap().contains(&name)), "{name}");
    }
    captures.iter().for_each(assert_accounted_for);
    let judged = report["results"].as_array().unwrap().len();
    assert!(judged > files.len() / 4, "only {judged} mutants came as far as the judge");
}

/// ECalls whose INVITE has been edited before it was sealed.
fn calls(count: usize, mut edit: impl FnMut(&mut Message)) -> Vec<Vec<u8>> {
    let script = lab::case("11.6").script(&Setup::default());
    let call = |_| {
        let mut script = script.clone();
        edit(script.at("sos INVITE"));
        script.pcap()
    };
    (0..count).map(call).collect()
}

#[test]
fn mutated_captures_and_logs_are_accounted_for() {
    let rng = &mut rng();
    for (target, keeps_length) in [("capture", true), ("log", false)] {
        let seeds = seeds(target);
        assert_survives(&Vec::from_iter((0..80).map(|_| mutant(rng, &seeds, keeps_length))));
    }
}

#[test]
fn mutated_headers_are_judged() {
    let rng = &mut rng();
    assert_survives(&calls(50, |invite| {
        for (_, value) in &mut invite.headers {
            if rng.u8(..4) == 0 {
                *value =
                    String::from_utf8_lossy(&mutant(rng, &[value.clone().into()], false)).into();
            }
        }
    }));
}

#[test]
fn mutated_bodies_are_judged() {
    let rng = &mut rng();
    assert_survives(&calls(50, |invite| {
        invite.body = mutant(rng, std::slice::from_ref(&invite.body), false)
    }));
}

#[test]
fn mutated_msds_are_judged() {
    let (rng, seeds) = (&mut rng(), seeds("msd"));
    assert_survives(&calls(50, |invite| {
        invite.set_body("application/EmergencyCallData.eCall.MSD", mutant(rng, &seeds, true));
    }));
}

#[test]
fn mutated_profiles_compile_or_say_where_they_do_not() {
    let (rng, seeds) = (&mut rng(), seeds("profile"));
    let folder = tempfile::tempdir().unwrap();
    let mut options = Options::default();
    options.profiles = vec![folder.path().into()];
    let call = lab::case("11.6").script(&Setup::default()).pcap();
    for _ in 0..40 {
        // Whole words keep it TOML, so that the compiler gets to see it.
        let text = String::from_utf8(rng.choice(&seeds).unwrap().clone()).unwrap();
        let mut pieces: Vec<_> = text.split('"').collect();
        let quoted = |rng: &mut Rng| 1 + 2 * rng.usize(..text.matches('"').count() / 2);
        pieces[quoted(rng)] = text.split('"').nth(quoted(rng)).unwrap();
        fs::write(folder.path().join("mine.toml"), pieces.join("\"")).unwrap();
        match Checker::new(&options) {
            Ok(checker) => {
                assert!(checker.check_bytes("", call.clone()).captures[0].error.is_none())
            }
            Err(mistake) => assert!(mistake.to_string().contains(".toml:"), "{mistake}"),
        }
    }
}
