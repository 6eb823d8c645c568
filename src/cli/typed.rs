//! Makes of what people type what a shell and the parser would have got from them.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

fn is_pattern(path: &Path) -> bool {
    path.to_str().is_some_and(|text| text.contains(['*', '?'])) && !path.exists()
}

/// Expands the patterns that the shell left alone, as cmd.exe does. One that matches nothing
/// stays, so that opening it says so.
pub(super) fn expanded(paths: &[PathBuf]) -> Vec<PathBuf> {
    let options = glob::MatchOptions {
        case_sensitive: !cfg!(windows),
        require_literal_separator: true,
        require_literal_leading_dot: true,
    };
    let matches = |path: &Path| {
        let found = glob::glob_with(path.to_str().filter(|_| is_pattern(path))?, options).ok()?;
        let found = Vec::from_iter(found.map(|it| it.unwrap_or_else(|error| error.path().into())));
        (!found.is_empty()).then_some(found)
    };
    paths.iter().flat_map(|path| matches(path).unwrap_or_else(|| vec![path.clone()])).collect()
}

/// Puts `check` before a command line that begins with an input.
pub(super) fn with_command(
    mut words: Vec<OsString>,
    commands: impl FnOnce() -> clap::Command,
) -> Vec<OsString> {
    let is_input = |word: &OsString| {
        let path = Path::new(word);
        word == "-" || path.exists() || is_pattern(path) || path.extension().is_some()
    };
    let first =
        words.get(1).filter(|word| word.len() == 1 || !word.as_encoded_bytes().starts_with(b"-"));
    let is_command = |word: &OsString| word == "help" || commands().find_subcommand(word).is_some();
    if first.is_some_and(|word| is_input(word) && !is_command(word)) {
        words.insert(1, "check".into());
    }
    words
}
