//! Makes of what people type what a shell and the parser would have got from them.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// More than a date with its time has.
const MIN_KEY_DIGITS: usize = 24;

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

/// Whether the word after this option is its value.
fn awaits_value(word: &str, program: &clap::Command) -> bool {
    let options = program.get_subcommands().flat_map(clap::Command::get_arguments);
    let mut with_values = options.filter(|option| option.get_action().takes_values());
    if let Some(long) = word.strip_prefix("--") {
        return with_values.any(|option| option.get_long() == Some(long));
    }
    // In `-vo` the last letter takes the next word, and in `-or.html` the first takes the rest.
    let shorts: Vec<_> = with_values.filter_map(clap::Arg::get_short).collect();
    word.find(&shorts[..]) == Some(word.len() - 1)
}

/// Whether a word that would be taken for an input is a key, which no message may repeat.
pub(super) fn has_stray_key(words: &[OsString], program: &clap::Command) -> bool {
    let is_key = |word: &str| {
        let digits = word.trim_start_matches("0x").replace([':', ' '], "");
        digits.len() >= MIN_KEY_DIGITS
            && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
            && !Path::new(word).exists()
    };
    let mut words = words.iter().skip(1).map(|word| word.to_str().unwrap_or(""));
    while let Some(word) = words.next() {
        if word.len() > 1 && word.starts_with('-') && awaits_value(word, program) {
            words.next();
        } else if is_key(word) {
            return true;
        }
    }
    false
}

/// Puts the command first, or `check` if there is only an input.
pub(super) fn with_command(mut words: Vec<OsString>, program: &clap::Command) -> Vec<OsString> {
    let mut at = 1;
    while let Some(option) = words.get(at).and_then(|word| word.to_str()) {
        if option == "-" || !option.starts_with('-') {
            break;
        }
        if matches!(option, "-h" | "--help" | "-V" | "--version") {
            return words;
        }
        at += 1 + usize::from(awaits_value(option, program));
    }
    let Some(word) = words.get(at) else { return words };
    let path = Path::new(word);
    if word == "help" || program.find_subcommand(word).is_some() {
        words[1..=at].rotate_right(1);
    } else if word == "-" || path.exists() || is_pattern(path) || path.extension().is_some() {
        words.insert(1, "check".into());
    }
    words
}

/// Takes the spaces and the spare commas out of the lists of cases and suites.
pub(super) fn with_tidy_lists(mut words: Vec<OsString>) -> Vec<OsString> {
    const LISTS: [&str; 2] = ["--case", "--suite"];
    let mut is_due = false;
    for word in words.iter_mut().take_while(|word| *word != "--") {
        let text = word.to_str().unwrap_or("");
        let start = match text.split_once('=') {
            _ if is_due => Some(0),
            Some((option, _)) if LISTS.contains(&option) => Some(option.len() + 1),
            _ => None,
        };
        is_due = LISTS.contains(&text);
        let Some((option, list)) = start.map(|start| text.split_at(start)) else { continue };
        let items: Vec<_> = list.split(',').map(str::trim).filter(|it| !it.is_empty()).collect();
        // An empty list stays a mistake: it may be a variable that was never set.
        if !items.is_empty() {
            *word = format!("{option}{}", items.join(",")).into();
        }
    }
    words
}
