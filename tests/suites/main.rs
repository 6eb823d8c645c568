//! Suites, and the attempts that are no emergency: which are detected, and what a user's cases can do.

#[path = "../lab/mod.rs"]
mod lab;

mod calls;
mod language;
mod mishaps;
mod registration;
mod selection;
mod upkeep;

/// A folder with one file.
fn folder_with(name: &str, text: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), text).unwrap();
    folder
}

fn results(judged: &lab::judged::Judged) -> Vec<String> {
    judged.0.iter().map(|it| format!("{} {}", it.case, it.verdict)).collect()
}

fn run(number: &str) -> lab::Script {
    lab::case(number).script(&lab::Setup::default())
}
